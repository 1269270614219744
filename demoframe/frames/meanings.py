"""Reading a whole column of labels, each distinct label once."""

from collections.abc import Callable
from typing import Any, get_args

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.groups import Groups
from demoframe.labels.intervals import Among, Kind, Label

Parse = Callable[[object, Among], Label]

KIND = pl.Enum(get_args(Kind))
_DOUBT = pl.Enum(["date", "side"])
_SCHEMA: dict[str, Any] = {"kind": KIND, "start": int, "end": int, "doubt": _DOUBT, "problem": str}


def with_meanings(table: pl.DataFrame, name: str, parse: Parse) -> pl.DataFrame:
    """Add a `Label`'s fields, or else the `problem`; `slot` numbers the meanings in order."""
    distinct = table[name].unique()
    among = Among(() if distinct.dtype.is_numeric() else distinct)
    rows: list[tuple[object, ...]] = []
    for value in distinct:
        try:
            rows.append((*parse(value, among), None))
        except DataError as problem:
            rows.append((None, None, None, None, str(problem)))
    slot = pl.struct(pl.col("start", "end").fill_null(-1), pl.col("kind").to_physical())
    meanings = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    # As levels, the problems add little to the rows that they are joined to.
    levels = pl.col("problem").cast(pl.Enum(meanings["problem"].drop_nulls().unique()))
    meanings = meanings.with_columns(levels, slot=slot.rank("dense").fill_null(0))
    if distinct.dtype == pl.Null:
        return table.join(meanings, how="cross")
    meanings = meanings.with_columns(distinct)
    return table.join(meanings, on=name, nulls_equal=True, maintain_order="left")


def checked_labels(groups: Groups, table: pl.DataFrame, name: str, column: str) -> pl.DataFrame:
    """Refuse the labels that have no meaning, and leave out the total rows."""
    table = groups.check(
        table,
        pl.col("problem").is_not_null(),
        lambda row: f"Column {column!r}{row['where']}: {row['problem']}",
    )
    groups.caution(
        table,
        pl.col("doubt") == "date",
        lambda row: (
            f"Column {column!r} has {row[name]!r}{row['where']}, which is read as ages "
            f"{row['start']}-{row['end'] - 1} that a spreadsheet turned into a date. Store the "
            "labels as text to keep them."
        ),
    )
    return table.filter(pl.col("kind") != "total").drop("doubt", "problem")


def read_labels(
    groups: Groups, table: pl.DataFrame, name: str, column: str, parse: Parse
) -> pl.DataFrame:
    """Add `kind`, `start`, `end` and `slot` for the labels in `name`, less the total rows."""
    return checked_labels(groups, with_meanings(table, name, parse), name, column)
