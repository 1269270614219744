"""The user's frame, whichever engine holds it: columns out, results back."""

from collections.abc import Callable, Mapping
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.tables.columns import Columns
from demoframe.tables.pandas_bridge import PandasBridge

Query = nw.LazyFrame[Any]
Schema = Mapping[str, pl.DataType | type[pl.DataType] | str]

# Fewer rows are summed before the streaming engine would have started.
_WORTH_STREAMING = 20_000


class Source:
    """A Polars or pandas frame, a DuckDB relation or a Spark DataFrame."""

    def __init__(self, native: Any, name: str = "The frame") -> None:
        self.native = native
        self.is_in_memory = isinstance(native, pl.DataFrame | pd.DataFrame)
        self.is_small = self.is_in_memory and len(native) < _WORTH_STREAMING
        self._pandas = PandasBridge(native) if isinstance(native, pd.DataFrame) else None
        if self._pandas:
            self.columns = Columns(self._pandas.names, name)
            return
        if isinstance(native, pl.DataFrame):
            self.columns = Columns(native.columns, name)
            return
        wrapped = nw.from_native(native, pass_through=True)
        if not isinstance(wrapped, nw.DataFrame | nw.LazyFrame):
            raise TypeError(
                f"{name} must be a Polars or pandas frame, a DuckDB relation or a Spark "
                f"DataFrame, not {type(native).__name__}."
            )
        self._query: Query = wrapped.lazy()
        self.columns = Columns(self._query.collect_schema().names(), name)
        if wrapped.implementation.is_spark_like():
            # Spark reads a dot in a name, as R users write them, as a path into a struct.
            plain = (f"column_{position}" for position in range(len(self.columns.names)))
            self._query = nw.from_native(native.toDF(*plain))

    def select(self, columns: Mapping[str, str]) -> Query:
        """A query for just these columns, as {working name: the user's name}.

        Working names can't collide with the user's, since no other column comes along.
        """
        if self.is_in_memory:
            get = self._pandas.to_polars if self._pandas else self.native.get_column
            return nw.from_native(
                pl.LazyFrame({alias: get(name) for alias, name in columns.items()})
            )
        # By position, because Polars reads '*' and '^…$' in a name as patterns.
        position = self.columns.names.index
        return self._query.select(
            nw.nth(position(name)).alias(alias) for alias, name in columns.items()
        )

    def is_text(self, name: str) -> bool:
        """Whether a column holds plain text, as opposed to declared categories or other values."""
        if self._pandas:
            return self._pandas.is_text(name)
        return self.select({"column": name}).collect_schema()["column"] == nw.String

    def deliver(self, compute: Callable[[], pl.DataFrame], by: list[str], schema: Schema) -> Any:
        """What `compute` returns, in the caller's kind of frame, and lazily for a LazyFrame.

        The result has the `by` columns, then those of `schema`. A name in the place of a dtype
        means that the column repeats that column of the input, and keeps its dtype.
        """
        for column in by:
            if column in schema:
                raise DataError(
                    f"by= names {column!r}, which is also a column of the result. Rename it first."
                )
        columns: Schema = {**{column: column for column in by}, **schema}

        def result() -> pl.DataFrame:
            table = compute()
            return pl.DataFrame(
                [
                    table[column] if isinstance(dtype, str) else table[column].cast(dtype)
                    for column, dtype in columns.items()
                ]
            )

        if isinstance(self.native, pl.LazyFrame):
            known = self.native.collect_schema()
            dtypes = {
                column: known[dtype] if isinstance(dtype, str) else dtype
                for column, dtype in columns.items()
            }
            # Not pl.defer, which in Polars 1.x turns a DataError into a ComputeError.
            return pl.LazyFrame({"start": [0]}).map_batches(
                lambda _: result(),
                schema=dtypes,
                predicate_pushdown=False,
                projection_pushdown=False,
                slice_pushdown=False,
            )
        repeated = {column: name for column, name in columns.items() if isinstance(name, str)}
        return self._pandas.from_polars(result(), repeated) if self._pandas else result()


def collect(query: Query, *, is_small: bool = False) -> pl.DataFrame:
    """Run a query in its own engine and bring the rows to Polars."""
    native = query.to_native()
    if isinstance(native, pl.LazyFrame):
        return native.collect(engine="in-memory" if is_small else "streaming")
    table: pl.DataFrame = query.collect(backend="polars").to_native()
    # Arrow carries an enum's values but not their order.
    return table.with_columns(
        pl.col(name).cast(pl.String).cast(pl.Enum(dtype.categories))
        for name, dtype in query.collect_schema().items()
        if isinstance(dtype, nw.Enum)
    )


def without_nan(query: Query) -> Query:
    """NaN as null, so that there is one way to be missing."""
    floats = [name for name, dtype in query.collect_schema().items() if dtype.is_float()]
    return query.with_columns(nw.col(floats).fill_nan(None)) if floats else query
