"""The user's frame, whichever engine holds it: columns out, results back."""

from collections.abc import Callable, Collection, Mapping
from math import isnan
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.computed import label_of
from demoframe.frames.engines import InMemory, Pandas, engine_of
from demoframe.frames.engines import Query as Query

Schema = Mapping[str, pl.DataType | type[pl.DataType] | str]

# Fewer rows are summed before the streaming engine would have started.
_WORTH_STREAMING = 20_000


class Source:
    """A frame of any kind that `engines` takes."""

    def __init__(self, native: Any, name: str = "The frame") -> None:
        self.native = native
        self._engine = engine_of(native, name)
        self.columns = self._engine.columns
        height = self._engine.height if isinstance(self._engine, InMemory) else None
        self.is_in_memory = height is not None
        self.is_small = height is not None and height < _WORTH_STREAMING

    def select(self, columns: Mapping[str, str]) -> Query:
        """A query for just these columns, as {working name: the user's name}.

        Working names can't collide with the user's, since no other column comes along. They must
        differ from each other by more than case, which DuckDB and Spark ignore.
        """
        return self._engine.select(columns)

    def rows(self, columns: Mapping[str, str]) -> pl.DataFrame:
        """All the rows of the same, with NaN as null."""
        if not isinstance(self._engine, InMemory):
            return collect(without_nan(self.select(columns)))
        each = (self._engine.column(name).alias(alias) for alias, name in columns.items())
        return pl.DataFrame([x.fill_nan(None) if _has_nan(x) else x for x in each])

    def is_text(self, name: str) -> bool:
        """Whether a column holds plain text, as opposed to declared categories or other values."""
        return self._engine.is_text(name)

    def is_unordered(self, name: str) -> bool:
        """Whether a column that `select` may give as an Enum has levels in no declared order."""
        engine, is_own = self._engine, name in self.columns.names
        return is_own and isinstance(engine, Pandas) and not engine.bridge.is_ordered(name)

    def deliver(self, compute: Callable[[], pl.DataFrame], by: list[str], schema: Schema) -> Any:
        """What `compute` returns, in the caller's kind of frame, and lazily for a LazyFrame.

        The result has the `by` columns, then those of `schema`. A name in the place of a dtype
        means that the column repeats that column of the input, and keeps its dtype.
        """
        labels = [label_of(column) for column in [*by, *schema]]
        for label in labels[: len(by)]:
            if labels[: len(by)].count(label) > 1:
                raise DataError(
                    f"Two columns of by= are both called {label!r}. Give one another name, with "
                    ".alias() in Polars or .rename() in pandas."
                )
            if labels.count(label) > 1:
                raise DataError(
                    f"by= names {label!r}, which is also a column of the result. Rename it first."
                )
        columns: Schema = {**{column: column for column in by}, **schema}
        repeated = {label_of(x): name for x, name in columns.items() if isinstance(name, str)}

        def result() -> pl.DataFrame:
            table = compute()
            return pl.DataFrame(
                {
                    label_of(x): table[x] if isinstance(dtype, str) else table[x].cast(dtype)
                    for x, dtype in columns.items()
                }
            )

        if isinstance(self.native, pl.LazyFrame):
            known = self.select(repeated).to_native().collect_schema()
            dtypes = {label_of(x): known.get(label_of(x), dtype) for x, dtype in columns.items()}
            # Not pl.defer, which in Polars 1.x turns a DataError into a ComputeError.
            return pl.LazyFrame({"start": [0]}).map_batches(
                lambda _: result(),
                schema=dtypes,
                predicate_pushdown=False,
                projection_pushdown=False,
                slice_pushdown=False,
            )
        if isinstance(self.native, pd.DataFrame) and isinstance(self._engine, Pandas):
            return self._engine.bridge.from_polars(result(), repeated)
        return result()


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


def without_nan(query: Query, but: Collection[str] = ()) -> Query:
    """NaN as null, so that there is one way to be missing."""
    floats = [x for x, dtype in query.collect_schema().items() if dtype.is_float() and x not in but]
    return query.with_columns(nw.col(floats).fill_nan(None)) if floats else query


def never_negative_or_missing(query: Query, names: Collection[str]) -> list[str]:
    """Which of these columns are so, in a query of rows that are in memory."""
    whole = (x for x in collect(query, is_small=True) if x.name in names and not x.has_nulls())
    lowest: dict[str, Any] = {x.name: x.min() for x in whole if _are_numbers(x)}
    return [name for name, value in lowest.items() if value is not None and value >= 0]


def _are_numbers(values: pl.Series) -> bool:
    return values.dtype.is_numeric() and not _has_nan(values)


def _has_nan(values: pl.Series) -> bool:
    return values.dtype.is_float() and isnan(values.sum())
