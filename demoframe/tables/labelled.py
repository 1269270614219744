"""Reading a whole column of labels, each distinct label once."""

from collections.abc import Callable
from typing import get_args

import polars as pl

from demoframe.errors import DataError
from demoframe.tables.groups import Groups
from demoframe.tables.labels import Kind, Label

KIND = pl.Enum(get_args(Kind))

_SCHEMA: dict[str, pl.DataType | type[pl.DataType]] = {
    "kind": KIND,
    "start": pl.Int64,
    "end": pl.Int64,
    "was_date": pl.Boolean,
    "problem": pl.String,
}


def read_labels(
    groups: Groups, table: pl.DataFrame, name: str, column: str, parse: Callable[[object], Label]
) -> pl.DataFrame:
    """Add `kind`, `start` and `end` for the labels in `name`, and leave out the total rows.

    `slot` numbers the distinct meanings in ascending order.
    """
    distinct = table[name].unique()
    rows: list[tuple[object, ...]] = []
    for value in distinct:
        try:
            label = parse(value)
            rows.append((label.kind, label.start, label.end, label.was_date, None))
        except DataError as problem:
            rows.append((None, None, None, None, str(problem)))
    meanings = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    slot = pl.struct(pl.col("start", "end").fill_null(-1), pl.col("kind").to_physical())
    meanings = meanings.with_columns(slot=slot.rank("dense").fill_null(0))
    if distinct.dtype == pl.Null:
        table = table.join(meanings, how="cross")
    else:
        meanings = meanings.with_columns(distinct)
        table = table.join(meanings, on=name, nulls_equal=True, maintain_order="left")
    table = groups.check(
        table,
        pl.col("problem").is_not_null(),
        lambda row: f"Column {column!r}{row['where']}: {row['problem']}",
    )
    groups.caution(
        table,
        pl.col("was_date"),
        lambda row: (
            f"Column {column!r} has {row[name]!r}{row['where']}, which is read as ages "
            f"{row['start']}-{row['end'] - 1} that a spreadsheet turned into a date. Store the "
            "labels as text to keep them."
        ),
    )
    return table.filter(pl.col("kind") != "total").drop("was_date", "problem")
