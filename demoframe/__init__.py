"""Fertility measures on Polars and pandas frames, and a model of parity-specific stopping."""

from demoframe.errors import DataError, DataWarning

__all__ = ["DataError", "DataWarning"]
