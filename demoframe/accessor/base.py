"""What the accessor's groups of methods have in common."""

from collections.abc import Callable, Mapping
from typing import Generic, Protocol, TypeVar, cast

import polars as pl

from demoframe.tables.groups import Groups
from demoframe.tables.source import Schema, Source

FrameT = TypeVar("FrameT")
TableT = TypeVar("TableT")
TableT_co = TypeVar("TableT_co", covariant=True)


class Reader(Protocol[TableT_co]):
    """Knows its columns when it is made, and reads rows when it is asked."""

    source: Source
    by: list[str]

    def read(self) -> tuple[Groups, TableT_co]: ...


class Methods(Generic[FrameT]):
    """Methods on one frame, which return frames of the kind `FrameT`."""

    def __init__(self, frame: object) -> None:
        self._frame = frame

    @property
    def _source(self) -> Source:
        # Made anew for each call, since pandas keeps an accessor while its frame's columns change.
        return Source(self._frame)

    def _summarize(self, reader: Reader[pl.DataFrame], **formulas: pl.Expr) -> FrameT:
        """One row a group, with a column for each formula."""
        return self._run(reader, lambda table: per_group(table, formulas), floats(*formulas))

    def _run(
        self, reader: Reader[TableT], measure: Callable[[TableT], pl.DataFrame], schema: Schema
    ) -> FrameT:
        """Reduce and check, compute, and hand back."""
        return self._run_in_groups(reader, lambda _, table: measure(table), schema)

    def _run_in_groups(
        self,
        reader: Reader[TableT],
        measure: Callable[[Groups, TableT], pl.DataFrame],
        schema: Schema,
    ) -> FrameT:
        """The same, for a measure that has something to say about its groups."""

        def compute() -> pl.DataFrame:
            groups, table = reader.read()
            return groups.attach(measure(groups, table).select("group", *schema))

        return cast(FrameT, reader.source.deliver(compute, reader.by, schema))


def per_group(table: pl.DataFrame, formulas: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """Each formula's value in each group."""
    return table.group_by("group").agg(**formulas)


def floats(*names: str) -> Schema:
    """The schema of result columns that are all floats."""
    return dict.fromkeys(names, pl.Float64)
