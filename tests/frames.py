import pandas as pd
import polars as pl

KINDS = {
    "polars": lambda frame: frame,
    "lazy": lambda frame: frame.lazy(),
    "pandas": lambda frame: frame.to_pandas(),
}


def collected(result):
    """A result of any kind as a Polars DataFrame."""
    if isinstance(result, pd.DataFrame):
        return pl.from_pandas(result)
    return result.lazy().collect()
