"""Cut the table out of a grid, leaving titles, notes and empty rows behind."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.files.grid.cells import (
    SAMPLE_ROWS,
    Row,
    as_name,
    filled,
    first_cell,
    is_missing,
    is_number,
    trimmed_rows,
)
from demoframe.files.grid.header import Shape, column_names, find_header, is_units, without_prose
from demoframe.files.grid.notes import (
    KEYED_NOTE,
    NOTE,
    SENTENCE,
    explains_a_mark,
    reads_like_a_note,
    warn_of_note,
    without_note_block,
)
from demoframe.files.grid.one_column import find_column
from demoframe.files.null_values import EVERY_COLUMN, NULL_CELL, with_nulls
from demoframe.files.options import Options, marks_by_column

_ROW = "row"
_AGE_OR_PARITY = re.compile(
    r"(?i)(under|over|ages?|y)?[\s<>≥\[]*\d+([\s\d.,+)–-]|to|and|or|over|more|years|children)*"
)
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum")


@dataclass(frozen=True)
class Table:
    """Named columns of text, and where in the grid they came from."""

    cells: pl.DataFrame
    rows: pl.Series
    columns: list[int]


def find_table(grid: pl.DataFrame, options: Options, *, is_aligned: bool = False) -> Table:
    written, header_row, marks = grid, options.header_row, dict(options.null_values)
    names = None if options.names is None else list(options.names)
    # A row full of the user's marks must not pass for a header or a note.
    everywhere = dict.fromkeys(grid.columns, marks.pop(EVERY_COLUMN, []))
    grid = without_note_block(with_nulls(grid, everywhere, NULL_CELL))
    top = trimmed_rows(grid.head((header_row or 0) + SAMPLE_ROWS))
    if not any(map(any, top)):
        raise DataError("No table was found. If it starts far down, pass header_row=.")
    if header_row is not None and not any(map(any, top[header_row - 1 : header_row])):
        raise DataError(f"Row {header_row} is empty. Point header_row= to the column names.")
    used = set().union(*map(filled, top))
    if len(used) == 1 and not _with_values(grid, set(range(grid.width)) - used):
        text = grid.to_series(min(used))
        name, rows = find_column(text, header_row, is_named=names is None)
        (name,) = _given_names(names, [0]).values() if names else [as_name(name)]
        cells = text.gather(rows).fill_null("").to_frame(name)
        return Table(with_nulls(cells, marks_by_column([name], marks), NULL_CELL), rows, list(used))
    if header_row is not None:
        plain, shape, header = top, Shape.of(top[header_row:]), header_row - 1
    else:
        plain = without_prose(grid.head(SAMPLE_ROWS))
        shape = Shape.of(plain)
        header = (
            find_header(plain, shape) if names is None else _above_data(grid, top, shape, names)
        )
    body = grid.with_row_index(_ROW).slice(_first_data_row(top, header, shape))
    body = _without_footnotes(body, shape)
    body = _without_rows(body, _rows_like(body, [""] * grid.width))
    if header >= 0:
        body = _without_repeated_header(body, top[: header + 1], shape)
    body = _without_grand_total(body)
    if body.is_empty() and header_row is None and sum(map(any, top)) > 1:
        raise DataError(
            f"No data was found below row {header + 1}, which looks like the column names. If it "
            "is not, pass header_row= (and separator= if the fields were split wrongly)."
        )
    if names is None:
        _check_widths(body, grid.row(header), is_aligned)
        plain[header] = trimmed_rows(written.slice(header, 1))[0]
        named = _complete_names(body, column_names(plain, header, shape))
    else:
        columns = _with_values(body.drop(_ROW), range(grid.width))
        fields = sum(text.null_count() < len(text) for text in body.drop(_ROW))
        named = _given_names(names, list(range(fields)) if fields == len(names) else columns)
        _check_widths(body, ("name",) * (max(named) + 1), is_aligned)
    cells = pl.DataFrame({name: body.to_series(column + 1) for column, name in named.items()})
    return Table(
        with_nulls(cells, marks_by_column(cells.columns, marks), NULL_CELL), body[_ROW], list(named)
    )


def _above_data(grid: pl.DataFrame, rows: list[Row], shape: Shape, names: list[str]) -> int:
    """The last row of titles above a table that is said to have no names; -1 for none."""
    is_wide = (len(filled(row)) > 1 and not shape.is_note(row) for row in rows)
    first = next((position for position, found in enumerate(is_wide) if found), 0)
    is_names = shape.may_be_names(rows[first]) and not _is_data(rows[first], shape)
    if is_names or rows[first][0].lower() == names[0].lower():
        raise DataError(
            f"Row {first + 1} looks like column names, though names= was given. Pass "
            f"header_row={first + 1} to replace them, or null_values= if its words mean missing."
        )
    # A label with no values beside it is data, unless it stands apart or has no separator.
    for position in reversed(range(first)):
        row, is_bare_line = rows[position], grid[position, 1] is None
        if not any(row) or shape.is_note(row) or (is_bare_line and not _is_data(row, shape)):
            return position
    return -1


def _given_names(names: list[str], columns: list[int]) -> dict[int, str]:
    if len(names) != len(columns):
        raise DataError(
            f"names= gives {len(names)} names, and the table has {len(columns)} columns. Name "
            "each of them (and pass separator= if the fields were split wrongly)."
        )
    return dict(zip(columns, names, strict=True))


def _with_values(grid: pl.DataFrame, columns: Iterable[int]) -> list[int]:
    """Those of the columns that are not empty."""
    if not (columns := list(columns)):
        return []
    found = grid.select((pl.nth(columns).str.strip_chars() != "").any()).row(0)
    return list(compress(columns, found))


def _first_data_row(top: list[Row], header: int, shape: Shape) -> int:
    start = header + 1
    if shape.numeric and start < len(top) and is_units(top[start]):
        if units := [cell for cell in top[start] if re.search(r"[^-–—=_]", cell)]:
            warn(f"Row {start + 1} holds units {units} and was left out. Values are not rescaled.")
        return start + 1
    return start


def _without_footnotes(body: pl.DataFrame, shape: Shape) -> pl.DataFrame:
    tail = body.tail(SAMPLE_ROWS)
    rows = trimmed_rows(tail.drop(_ROW))
    after_data = max((i + 1 for i, row in enumerate(rows) if _is_data(row, shape)), default=0)
    labels = {first_cell(row) for row in rows[:after_data] if _is_data(row, shape)}
    for position in range(after_data, len(rows)):
        row, text = rows[position], first_cell(rows[position])
        if not text or text in labels:
            continue
        is_alone = len(filled(row)) == 1
        is_apart = position > 0 and not any(rows[position - 1])
        is_bare_line = len(shape.used) > 1 and tail[position, 2] is None
        is_only_row = body.height == len(rows) and not any(map(any, rows[:position]))
        starts_a_note = NOTE.match(text) or KEYED_NOTE.match(text)
        is_sure = starts_a_note or is_apart or is_bare_line or (is_alone and SENTENCE.search(text))
        if not is_sure and (is_only_row or not is_alone or not reads_like_a_note(text)):
            continue
        if not is_sure or (not starts_a_note and not is_alone and filled(row) == shape.used):
            warn_of_note(tail[position, 0], text)
        return body.head(body.height - len(rows) + position)
    return body


def _is_data(row: Row, shape: Shape) -> bool:
    if not any(row) or shape.is_note(row):
        return False
    if not shape.numeric or len(shape.used) == 1:
        return shape.is_spanned_by(row) and not KEYED_NOTE.match(first_cell(row))
    has_gaps = any(row[column] and is_missing(row[column]) for column in shape.numeric)
    has_label = any(_AGE_OR_PARITY.fullmatch(row[column]) for column in shape.used)
    is_legend = is_missing(first_cell(row)) and not shape.is_spanned_by(row)
    is_legend |= explains_a_mark(row)
    has_values = any(re.match(r"[<>~]?\d", row[column]) for column in shape.numeric - {0})
    has_values |= any(map(is_number, row)) and not KEYED_NOTE.match(first_cell(row))
    return shape.has_numbers(row) or has_values or has_label or (has_gaps and not is_legend)


def _rows_like(body: pl.DataFrame, row: Row) -> pl.Series:
    """The numbers of the rows that hold just these cells."""
    cells = list(zip(body.columns[1:], row, strict=True))
    # The first few columns rule out nearly every row, so the rest cost little.
    for some in filter(None, (cells[:1], cells[1:4], cells[4:])):
        if not body.is_empty():
            tests = [pl.col(name).fill_null("").str.strip_chars() == cell for name, cell in some]
            body = body.filter(body.select(pl.all_horizontal(tests)).to_series())
    return body[_ROW]


def _without_rows(body: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    return body if rows.is_empty() else body.filter(~pl.col(_ROW).is_in(rows.implode()))


def _without_repeated_header(body: pl.DataFrame, heading: list[Row], shape: Shape) -> pl.DataFrame:
    """Printed pages and joined files repeat their titles and their header."""
    repeats = _rows_like(body, heading[-1])
    if repeats.is_empty():
        return body
    for title in filter(any, heading[:-1]):
        body = _without_rows(body, _rows_like(body, title))
    before = body.filter(pl.col(_ROW).shift(-1).is_in(repeats.implode()))
    for number, row in zip(before[_ROW], trimmed_rows(before.drop(_ROW)), strict=True):
        if row != heading[-1] and not _is_data(row, shape):
            raise DataError(
                f"Row {number + 1} ({first_cell(row)!r}) starts another table. Make one table, "
                "with a column that tells the parts apart, or save each in a file of its own."
            )
    return _without_rows(body, repeats)


def _without_grand_total(body: pl.DataFrame) -> pl.DataFrame:
    """A last row "Total" with no age beside it would pass for women of unknown age."""
    if body.height < 3:
        return body
    (last,) = trimmed_rows(body.tail(1).drop(_ROW))
    label = min(filled(last))
    if not _TOTAL.fullmatch(last[label]) or label + 1 == len(last) or last[label + 1]:
        return body
    rest = body.head(-1)
    labels, beside = (rest.to_series(i).str.strip_chars() for i in (label + 1, label + 2))
    is_blank = beside.fill_null("") == ""
    if is_blank.all() or (is_blank & (labels == last[label])).any():
        return body
    warn(f"Row {body[-1, 0] + 1} is a total of the rows above and was left out.")
    return rest


def _check_widths(body: pl.DataFrame, header: tuple[str | None, ...], is_aligned: bool) -> None:
    fields = len(header) - header.count(None)
    if extra := body.columns[fields + 1 :]:
        long = body.filter(pl.any_horizontal(pl.col(extra).str.strip_chars() != ""))
        if not long.is_empty():
            raise DataError(
                f"Row {long[0, 0] + 1} has more fields than the {fields} of the header. Put quotes "
                "around values that hold the separator, or pass separator= or header_row=."
            )
    named = max(column for column, cell in enumerate(header) if cell and cell.strip()) + 1
    if body.to_series(named).has_nulls():
        short = body[_ROW].filter(body.to_series(named).is_null())
        found = f"Row {short[0] + 1} has fewer fields than the {named} of the header"
        if is_aligned:
            raise DataError(f"{found}. Write '.' for each missing value, or pass separator=.")
        warn(f"{found} ({len(short)} such rows in all). The last columns were left null there.")


def _complete_names(body: pl.DataFrame, names: list[str]) -> dict[int, str]:
    """A distinct name for each column that has a name or a value, by position in the grid."""
    complete: dict[int, str] = {}
    taken = set(names)
    seen = set()
    unnamed = set(_with_values(body.drop(_ROW), (i for i, name in enumerate(names) if not name)))
    for column, name in enumerate(names):
        if not name and column not in unnamed:
            continue
        unique = name
        if not name or name in seen:
            unique = f"{name or 'column'}_{column + 1}"
            while unique in taken:
                unique += "_"
            # An unnamed first column is the row labels of R, pandas or a cross-table.
            if complete:
                problem = f"repeats the name {name!r}" if name else "has no name"
                warn(f"Column {column + 1} {problem}, and is now called {unique!r}.")
        complete[column] = unique
        taken.add(unique)
        seen.add(name)
    return complete
