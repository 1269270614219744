"""Files as demographers have them, read into Polars frames."""

from demoframe.files.formats import read

__all__ = ["read"]
