"""The columns of a finished result, by group, for drawing."""

from collections.abc import Mapping
from itertools import takewhile

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import By
from demoframe.frames.duplicates import cure_for_duplicates
from demoframe.frames.groups import Groups, key_names
from demoframe.frames.meanings import read_labels
from demoframe.frames.reduce import with_numbers
from demoframe.frames.source import Source
from demoframe.labels.intervals import parse_period


def keys_of(source: Source, *values: str) -> list[str]:
    """A result's own `by` columns, which come before the first of its `values`."""
    return list(takewhile(lambda name: name not in values, source.columns.names))


def read_result(
    source: Source,
    by: By,
    numbers: Mapping[str, str],
    *,
    year: str | None = None,
    along: str | None = None,
) -> tuple[Groups, pl.DataFrame]:
    """`group`, the `numbers` ({working name: column}) and, given a column of years, `time`.

    `along` is the one of these that a line follows: each group must have each value once.
    """
    keys = source.columns.by(by, without=[year])
    columns = {**key_names(keys), **numbers, **({"year": year} if year else {})}
    table = with_numbers(source.rows(columns), numbers)
    if not table.height:
        raise DataError("The frame has no rows. Check the filter that made it.")
    groups, table = Groups.number(table, keys)
    if year:
        table = read_labels(groups, table.drop_nulls("year"), "year", year, parse_period)
        table = table.with_columns(time="start")
    if along:
        table = groups.check(
            table.drop_nulls(along).sort("group", along),
            pl.len().over("group", along) > 1,
            lambda row: (
                f"{row[along]:g} appears more than once{row['where']}, so no line can be drawn. "
                + cure_for_duplicates(source, keys, [year or numbers[along]], [*numbers.values()])
            ),
        )
    return groups, table
