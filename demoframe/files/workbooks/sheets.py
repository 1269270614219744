"""Workbooks: choose the sheet, and read it as a grid without rounding its numbers."""

import datetime
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import ParseError

import polars as pl

from demoframe.errors import DataError
from demoframe.files.grid import eurostat
from demoframe.files.grid.cells import SAMPLE_ROWS, YEAR, is_number, present, to_grid
from demoframe.files.grid.dtypes import with_dtypes
from demoframe.files.grid.table import find_table
from demoframe.files.null_values import NULL_CELL, without_codes
from demoframe.files.options import Options, marks_by_column
from demoframe.files.workbooks.extent import check_area, check_extent, check_open_document

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook


def read_excel(file: Path, options: Options) -> pl.DataFrame:
    values = _sheet_values(file, options.sheet)
    grid = to_grid([[_as_text(value) for value in row] for row in values])
    if (frame := eurostat.long_frame(grid, options)) is not None:
        return frame
    table = find_table(grid, options)
    # A cell stored as a fraction needs no decimal mark, and says nothing about those in text.
    rows = [values[row] for row in table.rows]
    fractions = {
        text.name: _fractions([row[column] for row in rows], text)
        for text, column in zip(table.cells, table.columns, strict=True)
    }
    rest = pl.DataFrame([text.set(fractions[text.name].is_not_null(), "") for text in table.cells])
    typed = with_dtypes(rest, options, "doubtful")
    columns = [
        _with_fractions(column, fractions[column.name], table.cells[column.name])
        for column in typed
    ]
    return without_codes(pl.DataFrame(columns), marks_by_column(rest.columns, options.null_values))


def _with_fractions(typed: pl.Series, fractions: pl.Series, text: pl.Series) -> pl.Series:
    if fractions.is_null().all():
        return typed
    # Beside fractions, single digits are no codes and an office's marks no labels.
    if typed.dtype == pl.String:
        digits = present(typed)
        typed = digits.cast(pl.Int64) if digits.str.contains("^[0-9]$").all() else typed
    if typed.dtype.is_numeric():
        return fractions.zip_with(fractions.is_not_null(), typed.cast(pl.Float64))
    return text.zip_with(fractions.is_not_null(), typed.cast(pl.String))


def _fractions(values: list[object], text: pl.Series) -> pl.Series:
    found = [each if isinstance(each, float) and not each.is_integer() else None for each in values]
    return pl.Series(text.name, found, dtype=pl.Float64).set(text == NULL_CELL, None)


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)


def _sheet_values(file: Path, sheet: str | int | None) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        check_open_document(file)
        with file.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        name = (
            _only_data_sheet(file, workbook)
            if sheet is None
            else _sheet_name(workbook.sheet_names, sheet)
        )
        return _unmerged(_load(file, workbook, name))
    except (CalamineError, ParseError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(
            f"The workbook can't be opened ({error}). Save it again, without a password."
        ) from error


def _load(file: Path, workbook: "CalamineWorkbook", name: str) -> "CalamineSheet":
    check_extent(file, name)
    sheet = workbook.get_sheet_by_name(name)
    if sheet.end is not None:
        check_area(file, name, sheet.end[0] + 1, sheet.end[1] + 1)
    return sheet


def _sheet_name(names: list[str], sheet: str | int) -> str:
    if type(sheet) is int and 0 <= sheet < len(names):
        return names[sheet]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise DataError(f"There is no sheet {sheet!r}. Pass sheet= with one of {names}.")


def _only_data_sheet(file: Path, workbook: "CalamineWorkbook") -> str:
    """The one visible sheet with data; sheets of notes don't count."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    visible = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    if len(visible) == len(workbook.sheet_names) == 1:
        return visible[0]
    tops = {name: _load(file, workbook, name).to_python(nrows=SAMPLE_ROWS) for name in visible}
    with_data = [name for name, top in tops.items() if _has_numbers(top)]
    with_data = with_data or [name for name, top in tops.items() if top]
    if not with_data:
        raise DataError(f"No visible sheet holds data. Its sheets are {workbook.sheet_names}.")
    if len(with_data) > 1:
        raise DataError(
            f"The sheets {with_data} all hold data. Choose one: sheet={with_data[0]!r}."
        )
    return with_data[0]


def _has_numbers(rows: list[list[Any]]) -> bool:
    """Whether there are numbers, beyond the odd year that notes mention."""
    cells = (_as_text(value).strip() for row in rows for value in row)
    numbers = list(filter(is_number, cells))
    return len(numbers) > 2 or not all(map(YEAR.fullmatch, numbers))


def _unmerged(sheet: "CalamineSheet") -> list[list[Any]]:
    """The cells, with a label that is merged down several rows repeated on each."""
    values = sheet.to_python(skip_empty_area=False)
    ranges = sorted(sheet.merged_cell_ranges or [], key=lambda corners: corners[0][1])
    repeated = set()
    for (top, left), (bottom, _) in ranges:
        if top >= len(values) or left >= len(values[top]):
            continue
        value = values[top][left]
        # A year at the left edge is a label. A count further right must not be counted twice.
        is_stub = all((top, i) in repeated or values[top][i] == "" for i in range(left))
        if bottom > top and (is_stub or not is_number(_as_text(value).strip())):
            for row in range(top, min(bottom + 1, len(values))):
                values[row][left] = value
                repeated.add((row, left))
    return values
