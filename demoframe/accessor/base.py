"""What the accessor's groups of methods have in common."""

from collections.abc import Callable, Mapping
from typing import Generic, Protocol, TypeVar, cast

import polars as pl

from demoframe.tables.groups import Groups
from demoframe.tables.source import Schema, Source

FrameT = TypeVar("FrameT")


class Reader(Protocol):
    """Knows its columns when it is made, and reads rows when it is asked."""

    source: Source
    by: list[str]

    def read(self) -> tuple[Groups, pl.DataFrame]: ...


class Methods(Generic[FrameT]):
    """Methods on one frame, which return frames of the kind `FrameT`."""

    def __init__(self, frame: object) -> None:
        self._frame = frame

    @property
    def _source(self) -> Source:
        # Made anew for each call, since pandas keeps an accessor while its frame's columns change.
        return Source(self._frame)

    def _run(
        self,
        reader: Reader,
        measure: Callable[[pl.DataFrame], pl.DataFrame],
        schema: Schema,
        echoes: Mapping[str, str] | None = None,
    ) -> FrameT:
        """Reduce and check, compute, and hand back."""

        def compute() -> pl.DataFrame:
            groups, table = reader.read()
            return groups.attach(measure(table).select("group", *(echoes or {}), *schema))

        return cast(FrameT, reader.source.deliver(compute, reader.by, schema, echoes))


def floats(*names: str) -> Schema:
    """The schema of result columns that are all floats."""
    return dict.fromkeys(names, pl.Float64)
