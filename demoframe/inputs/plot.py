"""The columns of a finished result, by group, for drawing."""

from collections.abc import Mapping
from itertools import takewhile
from math import inf

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import By, Column
from demoframe.frames.duplicates import cure_for_duplicates
from demoframe.frames.groups import Groups, key_names
from demoframe.frames.meanings import read_labels
from demoframe.frames.reduce import with_numbers
from demoframe.frames.source import Source
from demoframe.labels.intervals import parse_years_named

_OF_TIME = ("year", "period", "cohort", "window")


def keys_of(source: Source, *values: str) -> list[str]:
    """A result's own `by` columns, which come before the first of its `values`."""
    return list(takewhile(lambda name: name not in values, source.columns.names))


def keys_apart(source: Source, value: str, along: str) -> list[str]:
    """The fewest of a result's first columns within which no value of `along` is repeated."""
    keys = [name for name in keys_of(source, value) if name != along]
    rows = source.rows(key_names([along, *keys]))
    sizes = (n for n in range(len(keys) + 1) if rows[:, : n + 1].n_unique() == rows.height)
    columns = dict(zip(keys, rows[:, 1:], strict=True))
    chosen = [name for name in keys[: next(sizes, 0)] if not columns[name].dtype.is_float()]
    return list(dict.fromkeys(_in_words(name, columns) for name in chosen))


def _in_words(name: str, columns: Mapping[str, pl.Series]) -> str:
    """In the place of a column of codes, one that has a name for each."""
    codes = columns[name]
    if not codes.dtype.is_integer():
        return name
    texts = {x: y for x, y in columns.items() if y.dtype in (pl.String, pl.Enum, pl.Categorical)}
    for other, words in texts.items():
        if codes.n_unique() == words.n_unique() == pl.DataFrame([codes, words]).n_unique():
            return other
    return name


def find_time(source: Source, year: Column | None) -> str:
    """The column that `year=` names, or else the frame's years, periods or cohorts."""
    columns = source.columns
    return columns.require("year", columns.first_of(*_OF_TIME) if year is None else year)


def bounds_of(source: Source, column: str) -> dict[str, str]:
    """The columns of the `lower` and `upper` ends of this column's interval, if it has one."""
    columns, ends = source.columns, ("lower", "upper")
    lower, upper = (columns.match(f"{column}_{end}") for end in ends)
    if lower and upper:
        return {"lower": lower, "upper": upper}
    lower, upper = map(columns.match, ends)
    if not (lower and upper):
        return {}
    own = _off_centre(source, column, lower, upper)
    # A result has one interval: that of the column before its error, or else of the most central.
    se = columns.match("se")
    rivals = keys_of(source, se)[-1:] if se else keys_of(source, lower, upper)
    bar = inf if se else own / 2
    if any(_off_centre(source, x, lower, upper) < bar for x in rivals if x != column):
        return {}
    return {"lower": lower, "upper": upper} if own < inf else {}


def _off_centre(source: Source, column: str, lower: str, upper: str) -> float:
    """How far a column is from the middle of the intervals; infinite unless it is mostly inside."""
    rows = source.rows({"value": column, "lower": lower, "upper": upper})
    if not all(dtype.is_numeric() for dtype in rows.dtypes):
        return inf
    value, middle = pl.col("value"), pl.mean_horizontal("lower", "upper")
    share, distance = rows.select(
        share=value.is_between("lower", "upper").mean(), distance=(value - middle).abs().median()
    ).row(0)
    return float(distance) if share is not None and share > 0.5 else inf


def read_result(
    source: Source,
    by: By,
    numbers: Mapping[str, str],
    *,
    year: str | None = None,
    along: str | None = None,
) -> tuple[Groups, pl.DataFrame]:
    """`group`, the `numbers` ({working name: column}) and, given a column of years, `time`.

    A period's time is its middle, and `start` its first year. `along` is the one of these that a
    line follows: each group must have each value once.
    """
    keys = source.columns.by(by, without=[year])
    columns = {**key_names(keys), **numbers, **({"year": year} if year else {})}
    table = with_numbers(source.rows(columns), numbers)
    if not table.height:
        raise DataError("The frame has no rows. Check the filter that made it.")
    groups, table = Groups.number(table, keys)
    if year:
        table = _with_time(groups, table.drop_nulls("year"), year)
    if along:
        shown = "year" if year else along
        table = groups.check(
            table.drop_nulls(along).sort("group", along),
            pl.len().over("group", along) > 1,
            lambda row: (
                f"{_written(row[shown])} appears more than once{row['where']}, so no line can be "
                "drawn. "
                + cure_for_duplicates(source, keys, [year or numbers[along]], [*numbers.values()])
            ),
        )
    return groups, table


def _with_time(groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
    year, dtype = pl.col("year"), table.schema["year"]
    if dtype.is_float():
        return table.with_columns(time=year, start=year)
    if dtype == pl.Date or isinstance(dtype, pl.Datetime):
        time = year.dt.year() + (year.dt.ordinal_day() - 1) / 366
        return table.with_columns(time=time, start=time)
    # A year is drawn at its own number, so 2012-2014 belongs where 2013 does.
    table = read_labels(groups, table, "year", column, parse_years_named)
    return table.with_columns(time=pl.mean_horizontal("start", "end"))


def _written(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
