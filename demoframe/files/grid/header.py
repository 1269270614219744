"""Tell a table's row of names from the titles, units and data around it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.files.grid.cells import (
    YEAR,
    Row,
    as_name,
    filled,
    first_cell,
    is_number,
    is_word,
    trimmed_rows,
)
from demoframe.files.grid.notes import NOTE
from demoframe.labels.numbers import NO_NUMBER

NO_HEADER = (
    "No row of column names was found above the data. Give them with names=, or point to them "
    "with header_row= (and pass separator= if the fields were split wrongly)."
)
_UNIT = re.compile(
    r"[-–—=_]+|%|[(\[].*[)\]]|(in )?(years|persons|number|count|percent|thousands|millions|'?000s?)"
    r"|(\w+ )?per \w.*",
    re.IGNORECASE,
)
_HOLDS_NUMBER = re.compile(r"(^|[\s<>])\d")
VALUE_WORD = re.compile(
    r"(?i)none|zero|no children|childless|unknown|missing|refused|dk|do(n.t| not) know|#.+[!?]"
    r"|not (stated|known|reported)"
)


@dataclass(frozen=True)
class Shape:
    """The columns that a table's rows usually fill, and those that hold numbers."""

    used: frozenset[int]
    numeric: frozenset[int]

    @classmethod
    def of(cls, rows: list[Row]) -> "Shape":
        plain = [row for row in rows if not NOTE.match(first_cell(row))]
        if sum(len(filled(row)) > 1 for row in plain) > 1 or any(map(is_number, chain(*plain))):
            rows = plain
        wide = [row for row in rows if len(filled(row)) > 1]
        if len(wide) < 2 and sum(is_number(first_cell(row)) for row in rows) > len(wide):
            wide = rows
        with_numbers = [row for row in wide if any(map(is_number, row))]
        body = with_numbers or wide or rows
        # Fuller rows count for more, so that a list of "key, value" lines can't outvote them.
        weights: Counter[int] = Counter()
        balance: Counter[int] = Counter()
        for row in body:
            columns = filled(row)
            weights.update(dict.fromkeys(columns, len(columns)))
            balance.update({i: is_number(row[i]) - is_word(row[i]) for i in columns})
        total = sum(len(filled(row)) for row in body)
        used = frozenset(column for column, weight in weights.items() if weight > total / 2)
        return cls(used, frozenset(column for column in used if balance[column] > 0))

    def has_numbers(self, row: Row) -> bool:
        return any(is_number(row[column]) for column in self.numeric)

    def is_record(self, row: Row) -> bool:
        return sum(is_number(row[column]) for column in self.numeric) > len(self.numeric) / 2

    def is_note(self, row: Row) -> bool:
        """Whether the row starts as a note does, and is not a record that happens to."""
        has_values = any(is_number(cell) and not YEAR.fullmatch(cell) for cell in row)
        return bool(NOTE.match(first_cell(row))) and not (has_values and self.is_record(row))

    def is_spanned_by(self, row: Row) -> bool:
        """Whether the row fills most columns. The corner of a cross-table may be empty."""
        columns = filled(row) & self.used
        return len(columns) > len(self.used) / 2 or columns == set(sorted(self.used)[1:]) != set()

    def is_named_by(self, row: Row) -> bool:
        """Whether the row gives each column a name of its own."""
        names = [row[column] for column in sorted(self.used)]
        return all(names[1:]) and len(set(names)) == len(names)

    def may_be_names(self, row: Row) -> bool:
        words = sum(is_word(row[column]) for column in self.numeric)
        return self.is_spanned_by(row) and not self.has_numbers(row) and words > 0


def without_prose(grid: pl.DataFrame) -> list[Row]:
    """The trimmed rows, less a title such as "Table 4, India, 2000" that its commas split up.

    It has a space after each comma, and the names below it have none.
    """
    rows = trimmed_rows(grid)
    written = [(i, [c for c in row if c is not None]) for i, row in enumerate(grid.rows())]
    split = [(i, row) for i, row in written if len(filled(rows[i])) > 1]
    for (position, row), (after, below) in pairwise(split[:-1]):
        if not all(cell.startswith(" ") for cell in row[1:]):
            break
        are_names = all(
            c[:1] != " " and is_word(c) and not _reads_like_a_value(c) for c in below if c
        )
        is_unlike = len(row) != len(below) or any(map(is_number, rows[position]))
        is_sentence = row[0].istitle() and row[1].islower() and " " in row[1].strip()
        if are_names and (is_unlike or is_sentence or after > position + 1):
            return [[""] * grid.width] * (position + 1) + rows[position + 1 :]
    return rows


def _reads_like_a_value(cell: str) -> bool:
    return bool(_HOLDS_NUMBER.search(cell) or VALUE_WORD.fullmatch(cell))


def is_units(row: Row) -> bool:
    return any(row) and all(_UNIT.fullmatch(cell) for cell in row if cell)


def find_header(rows: list[Row], shape: Shape) -> int:
    """The position of the last row of names above the data."""
    header = None
    for position, row in enumerate(rows):
        if not any(row) or shape.is_note(row) or (header is not None and is_units(row)):
            continue
        if not shape.numeric and shape.is_spanned_by(row) and not any(map(is_number, row)):
            return position
        is_named = header is not None and shape.is_named_by(rows[header])
        follows_names = is_named and header == position - 1
        if shape.may_be_names(row):
            is_marks = all(row[column].lower() in NO_NUMBER for column in shape.numeric)
            if follows_names and (is_marks or _is_wordy_record(row, rows[position + 1 :])):
                break
            header = position
        elif header is None and _is_detail(rows[position:][:4], shape):
            continue
        elif _is_axis(row, shape) and not follows_names:
            below = next(filter(any, rows[position + 1 :]), [])
            if not (is_named and _is_axis(below, shape)):
                return position
            break
        elif header is not None and (shape.is_record(row) or (is_named and shape.has_numbers(row))):
            break
    if header is None or sum(map(shape.is_record, rows[:header])) > 2:
        raise DataError(NO_HEADER)
    if header and all(map(shape.is_named_by, rows[header - 1 : header + 1])):
        above = rows[header - 1]
        if len(filled(above)) > 1 and shape.may_be_names(above) and not shape.is_note(above):
            warn_of_two_headers(header)
    return _after_details(rows, header, shape)


def warn_of_two_headers(header: int) -> None:
    warn(
        f"Rows {header} and {header + 1} could each hold the column names, and row {header + 1} "
        f"was taken. Pass header_row={header + 1} to confirm, or header_row={header} if it is data."
    )


def _is_detail(rows: list[Row], shape: Shape) -> bool:
    """Whether the first row is one like "Year, 2000", with the names still to come."""
    return len(filled(rows[0])) <= 2 and any(_is_plain_header(row, shape) for row in rows[1:])


def _is_plain_header(row: Row, shape: Shape) -> bool:
    return shape.may_be_names(row) and not any(map(_HOLDS_NUMBER.search, row))


def _is_wordy_record(row: Row, below: list[Row]) -> bool:
    """Whether a row without plain numbers, such as "North, None", is data all the same."""
    recurs = any(
        cell and cell == other
        for later in below
        if later != row
        for cell, other in zip(row, later, strict=True)
    )
    return recurs or any(map(_reads_like_a_value, row))


def _is_axis(row: Row, shape: Shape) -> bool:
    """Whether the row's numbers are years or ages that name the columns."""
    numbers = [cell for cell in row if is_number(cell)]
    if not numbers or not shape.is_spanned_by(row) or not all(map(str.isdecimal, numbers)):
        return False
    if row[min(shape.used)][:1].isdigit():
        return False
    values = list(map(int, numbers))
    steps = {after - before for before, after in pairwise(values)}
    if all(map(YEAR.fullmatch, numbers)):
        is_ordered = all(step > 0 for step in steps) or all(step < 0 for step in steps)
        return is_ordered and (len(values) > 1 or len(shape.numeric) == 1)
    return len(values) > 2 and values[-1] <= 130 and steps <= {1, 4, 5, 10}


def _after_details(rows: list[Row], header: int, shape: Shape) -> int:
    """Above a narrow table, a few lines such as "Year, 2000" pass for a table themselves."""
    for position in range(header + 2, min(header + 8, len(rows) - 2)):
        row, above = rows[position], rows[header:position]
        if (
            not any(above[-1])
            and _is_plain_header(row, shape)
            and row != rows[header]
            and all(map(shape.is_record, rows[position + 1 : position + 3]))
            and not any(first_cell(detail)[:1].isdigit() for detail in above)
        ):
            warn(
                f"Rows {header + 1} to {position - 1} were taken for details above the table. "
                f"Pass header_row={position + 1} to confirm, or another row to correct this."
            )
            return position
    return header


def column_names(rows: list[Row], header: int, shape: Shape) -> list[str]:
    """The header's cells, completed from a row of group names just above; "" for no name."""
    names = [as_name(cell) for cell in rows[header]]
    above = [as_name(cell) for cell in rows[header - 1]] if header else []
    if not any(above[min(shape.used, default=0) + 1 :]):
        return names
    groups: Iterator[str] = accumulate(above, lambda left, cell: cell or left)
    counts = Counter(names)
    return [
        f"{group} {name}".strip() if name and counts[name] > 1 else name or over
        for name, over, group in zip(names, above, groups, strict=True)
    ]
