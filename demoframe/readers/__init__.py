"""Files as demographers have them, read into Polars frames."""

from demoframe.readers.files import read

__all__ = ["read"]
