"""The kinds of frame that are taken, and how each gives up its columns. Others are refused.

Frames in memory hand their columns to Polars, and so does Dask, so that missing values, levels and
dates mean the same in all of them. LazyFrames, DuckDB and Spark keep their rows and run a query.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.bridges import PandasBridge, from_arrow
from demoframe.frames.columns import Columns
from demoframe.frames.computed import Computed

Query = nw.LazyFrame[Any]

# {package: (its name, a frame that is taken)}
_REFUSED = {
    "modin": ("Modin", "modin.pandas.io.to_pandas(frame)"),
    "cudf": ("cuDF", "frame.to_pandas()"),
    "ibis": ("Ibis", "frame.to_pyarrow()"),
    "sqlframe": ("SQLFrame", "frame.toArrow()"),
    "pyspark.pandas": ("pandas-on-Spark", "frame.to_spark()"),
}


class Engine:
    """A frame's `columns`, and queries for them."""

    columns: Columns

    def select(self, columns: Mapping[str, str]) -> Query:
        """A query for just these columns, as {working name: the user's name}."""
        raise NotImplementedError

    def is_text(self, name: str) -> bool:
        """Whether a column holds plain text, as opposed to declared categories or other values."""
        return self.select({"column": name}).collect_schema()["column"] == nw.String


def engine_of(native: Any, name: str) -> Engine:
    """The engine that holds a frame, which messages call `name`."""
    if isinstance(native, pl.DataFrame):
        columns = Columns(native.columns, name, native)
        return InMemory(columns, native.height, partial(_polars_column, native))
    if isinstance(native, pd.DataFrame):
        return Pandas(native, name)
    if (inner := nw.to_native(native, pass_through=True)) is not native:
        return engine_of(inner, name)
    _refuse_by_name(native, name)
    wrapped = nw.from_native(native, pass_through=True)
    is_frame = isinstance(wrapped, nw.DataFrame | nw.LazyFrame)
    if not is_frame or wrapped.implementation not in _ENGINES:
        raise TypeError(
            f"{name} must be a Polars, pandas, Dask or Spark frame, a pyarrow Table or a DuckDB "
            f"relation, not {type(native).__name__}."
        )
    return _ENGINES[wrapped.implementation](native, name)


def _refuse_by_name(native: object, name: str) -> None:
    for package, (engine, cure) in _REFUSED.items():
        if any(f"{kind.__module__}.".startswith(f"{package}.") for kind in type(native).__mro__):
            raise TypeError(f"{name} is in {engine}, which is not supported. Pass {cure} instead.")


class InMemory(Engine):
    """`column` gives one column in Polars."""

    def __init__(self, columns: Columns, height: int, column: Callable[[str], pl.Series]) -> None:
        self.columns, self.height, self.column = columns, height, column

    def select(self, columns: Mapping[str, str]) -> Query:
        each = [self.column(name).alias(alias) for alias, name in columns.items()]
        return nw.from_native(pl.DataFrame(each).lazy())


def _polars_column(frame: pl.DataFrame, name: str) -> pl.Series:
    return cast(pl.Series, name.values) if isinstance(name, Computed) else frame[name]


def _arrow(table: Any, name: str) -> InMemory:
    columns = Columns(table.column_names, name)
    return InMemory(columns, table.num_rows, lambda column: from_arrow(table.select([column])))


class Pandas(InMemory):
    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        self.bridge = PandasBridge(frame)
        columns = Columns(self.bridge.names, name, frame)
        super().__init__(columns, len(frame), self.bridge.to_polars)

    def is_text(self, name: str) -> bool:
        return self.bridge.is_text(name)


class _Dask(Engine):
    def __init__(self, frame: Any, name: str) -> None:
        self._frame = frame
        empty = pd.DataFrame(columns=frame.columns).astype(frame.dtypes)
        empty.index = pd.Index([], dtype=frame.index.dtype, name=frame.index.name)
        self._empty = Pandas(empty, name)
        self.columns = Columns(self._empty.columns.names, name)

    def select(self, columns: Mapping[str, str]) -> Query:
        # All in one computation, since another may give the rows in another order.
        needed = [name for name in self._frame.columns if str(name) in columns.values()]
        return Pandas(self._frame[needed].compute(), self.columns.frame).select(columns)

    def is_text(self, name: str) -> bool:
        return self._empty.is_text(name)


class _LazyPolars(Engine):
    def __init__(self, frame: pl.LazyFrame, name: str) -> None:
        self._frame = frame
        self.columns = Columns(frame.collect_schema().names(), name, frame)

    def select(self, columns: Mapping[str, str]) -> Query:
        each = {alias: self._expression(name) for alias, name in columns.items()}
        return nw.from_native(self._frame.select(**each))

    def _expression(self, name: str) -> Any:
        # By position, because Polars reads '*' and '^…$' in a name as patterns.
        return name.values if isinstance(name, Computed) else pl.nth(self.columns.names.index(name))


class _Lazy(Engine):
    _query: Query

    def select(self, columns: Mapping[str, str]) -> Query:
        position = self.columns.names.index
        return self._query.select(
            nw.nth(position(name)).alias(alias) for alias, name in columns.items()
        )


class _DuckDB(_Lazy):
    """Columns go by their positions, since names that differ by case alone are one name here."""

    def __init__(self, relation: Any, name: str) -> None:
        names = relation.columns
        plain = ", ".join(f"#{position + 1} AS column_{position}" for position in range(len(names)))
        self._query = nw.from_native(relation.project(plain))
        # DuckDB loads the second of two such names with _1 or :1 after it.
        stems = {x: x[:-2] for x in names if x[-2:] in ("_1", ":1") and f"{x[:-1]}2" not in names}
        self.columns = _CaseBlindColumns(names, name, "DuckDB", stems)


class _Spark(_Lazy):
    """By position too, for the same reason and because a dot is a path into a struct."""

    def __init__(self, frame: Any, name: str) -> None:
        names = frame.columns
        self._query = nw.from_native(frame.toDF(*(f"column_{n}" for n in range(len(names)))))
        # Spark reads two such names from a CSV file with their positions after them.
        stems = {x: x.removesuffix(str(n)) for n, x in enumerate(names)}
        self.columns = _CaseBlindColumns(names, name, "Spark", stems)


class _CaseBlindColumns(Columns):
    """`stems` has the names that the engine may have made, each with the name it was made from."""

    def __init__(
        self, names: Sequence[str], frame: str, engine: str, stems: Mapping[str, str]
    ) -> None:
        super().__init__(names, frame)
        self._engine = engine
        spellings: dict[str, dict[str, str]] = {}
        for name in names:
            stem = stems.get(name, name)
            spellings.setdefault(stem.lower(), {})[stem] = name
        # {a name that no column has: (the column that may have had it, the one it clashed with)}
        self._lost = {
            stem: (column, next(other for other in alike.values() if other != column))
            for alike in spellings.values()
            for stem, column in alike.items()
            if len(alike) > 1 and stem not in names
        }

    def match(self, name: str) -> str | None:
        if name not in self._lost:
            return super().match(name)
        column, other = self._lost[name]
        if name in ("lx", "Lx"):  # every life table has this pair, so the clash is no guess
            return column
        raise DataError(
            f"Columns {other!r} and {column!r} could each be {name!r}: {self._engine} renames "
            "columns whose names differ only by case. Name the one you mean as it is spelled "
            "here, or rename them."
        )


_ENGINES: dict[nw.Implementation, Callable[[Any, str], Engine]] = {
    nw.Implementation.POLARS: _LazyPolars,
    nw.Implementation.PYARROW: _arrow,
    nw.Implementation.DASK: _Dask,
    nw.Implementation.DUCKDB: _DuckDB,
    nw.Implementation.PYSPARK: _Spark,
    nw.Implementation.PYSPARK_CONNECT: _Spark,
}
