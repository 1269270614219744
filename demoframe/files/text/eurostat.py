"""Eurostat's bulk TSV: dimensions packed into one column, periods across, flags in the cells."""

import re
from collections.abc import Sequence

import polars as pl

from demoframe.errors import DataError
from demoframe.files.grid.cells import trimmed_rows
from demoframe.files.grid.table import find_table
from demoframe.files.selection import Marks, select, with_nulls, without_codes
from demoframe.labels.numbers import parse_numbers

KEY_HEADER = r"(?i)^\w+(,\w+)*(\\(time|time[_ ]period)|(?<=,time)\\\w+)"
_TIME = ("time", "time_period", "time period")
_FLAG = r"[\s@|a-zA-Z]*$"


def header_position(grid: pl.DataFrame) -> int | None:
    """The row that holds a cell like ``unit,age,geo\\TIME_PERIOD``, if there is one."""
    for position, row in enumerate(trimmed_rows(grid.head(20))):
        # "age\time" alone is the corner of somebody's own cross-table.
        if any(re.fullmatch(KEY_HEADER, cell) and "," in cell for cell in row):
            return position
    return None


def long_table(
    grid: pl.DataFrame,
    columns: str | Sequence[str] | None,
    decimal: str | None,
    null_values: Marks | None,
) -> pl.DataFrame:
    """One row a cell: the dimensions, `year`, `value` and `flag`."""
    cells = find_table(grid, (header_position(grid) or 0) + 1).cells
    key = next(name for name in cells.columns if re.fullmatch(KEY_HEADER, name))
    names = ["year" if name.lower() in _TIME else name for name in re.split(r"[,\\]", key)]
    *dimensions, across = names
    if len({*names, "value", "flag"}) < len(names) + 2:
        raise DataError(f"The header {key!r} repeats a name. Download the file again.")
    codes = cells[key].str.split(",")
    if not (is_whole := codes.list.len() == len(dimensions)).all():
        raise DataError(
            f"{cells[key].filter(~is_whole)[0]!r} does not give one code for each of "
            f"{dimensions}. Correct that row, or download the file again."
        )
    cell = pl.col("value").str.strip_chars()
    table = (
        cells.drop(key)
        .with_columns(
            codes.list.get(i).str.strip_chars().alias(name) for i, name in enumerate(dimensions)
        )
        .unpivot(index=dimensions, variable_name=across)
        .with_columns(
            value=cell.str.replace(r"([0-9:])" + _FLAG, "$1"),
            flag=cell.str.extract(f"[0-9:]({_FLAG})").str.strip_chars().replace("", None),
        )
    )
    table = with_nulls(table, null_values)
    if decimal is None and not table["value"].str.contains(",", literal=True).any():
        decimal = "."
    table = table.with_columns(parse_numbers(table["value"], decimal=decimal))
    table = without_codes(table, table.columns, null_values)
    if table["year"].str.contains("^[0-9]{4}$").all():
        table = table.cast({"year": pl.Int64})
    return table.select(select(table.columns, columns))
