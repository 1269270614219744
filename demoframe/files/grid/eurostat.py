"""Eurostat's bulk TSV: dimensions packed into one column, periods across, flags in the cells."""

import re

import polars as pl

from demoframe.errors import DataError
from demoframe.files.grid.cells import trimmed_rows
from demoframe.files.grid.table import find_table
from demoframe.files.null_values import with_nulls, without_codes
from demoframe.files.options import Options, marks_by_column, select
from demoframe.labels.numbers import parse_numbers

KEY_HEADER = r"(?i)^\w+(,\w+)*(\\(time|time[_ ]period)|(?<=,time)\\\w+)"
_TIME = ("time", "time_period", "time period")
_FLAG = r"[\s@|a-zA-Z]*$"


def long_frame(grid: pl.DataFrame, options: Options) -> pl.DataFrame | None:
    """One row a cell: the dimensions, `year`, `value` and `flag`. None for another's table."""
    # A key is like "unit,age,geo\TIME_PERIOD". "age\time" is the corner of any cross-table.
    rows = enumerate(trimmed_rows(grid.head(20)), 1)
    keyed = [i for i, row in rows for cell in row if "," in cell and re.fullmatch(KEY_HEADER, cell)]
    if not keyed or options.names is not None:
        return None
    cells = find_table(grid, Options(header_row=keyed[0])).cells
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
    frame = (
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
    marks, decimal = marks_by_column(frame.columns, options.null_values), options.decimal
    frame = with_nulls(frame, marks)
    if decimal is None and not frame["value"].str.contains(",", literal=True).any():
        decimal = "."
    frame = without_codes(frame.with_columns(parse_numbers(frame["value"], decimal=decimal)), marks)
    if frame["year"].str.contains("^[0-9]{4}$").all():
        frame = frame.cast({"year": pl.Int64})
    return frame.select(select(frame.columns, options.columns))
