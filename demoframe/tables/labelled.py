"""Reading a whole column of labels, each distinct label once."""

from collections.abc import Callable

import polars as pl

from demoframe.errors import DataError
from demoframe.tables.groups import Groups
from demoframe.tables.labels import Label

_SCHEMA = {
    "kind": pl.String,
    "start": pl.Int64,
    "end": pl.Int64,
    "was_date": pl.Boolean,
    "problem": pl.String,
}


def read_labels(
    groups: Groups, table: pl.DataFrame, name: str, column: str, parse: Callable[[object], Label]
) -> pl.DataFrame:
    """Add `kind`, `start` and `end` for the labels in `name`, and leave out the total rows."""
    distinct = table[name].unique()
    rows = []
    for value in distinct:
        try:
            label = parse(value)
            rows.append((label.kind, label.start, label.end, label.was_date, None))
        except DataError as problem:
            rows.append((None, None, None, None, str(problem)))
    meanings = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    if distinct.dtype == pl.Null:
        table = table.join(meanings, how="cross")
    else:
        table = table.join(meanings.with_columns(distinct), on=name, nulls_equal=True)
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
