"""Files of one column, where no separator tells a value from a title, and a gap is a value."""

import re
from itertools import pairwise

import polars as pl

from demoframe.errors import DataError
from demoframe.files.grid.cells import SAMPLE_ROWS, YEAR, is_number, is_word
from demoframe.files.grid.header import NO_HEADER, VALUE_WORD, warn_of_two_headers
from demoframe.files.grid.notes import is_plainly_a_note, reads_like_a_note, warn_of_note

_GROUP_OR_DATE = re.compile(
    r"(?i)(under |over |[<>≥] ?|y)?\d+( ?(-|–|to) ?\d+| ?[+-]| (or|and) [a-z]+)?"
    r"( years?| child(ren)?| births?)?"
    r"|\d{4}-\d\d-\d\d"
)
_SEPARATOR = re.compile(r"[\t;|]|,(?! )|\S {2,}\S")


def is_one_column(lines: list[str]) -> bool:
    """Whether these lines of a text file are a name and its values, among titles and notes."""
    cells = [line.strip(" \n") for line in lines]
    bare = [cell.removeprefix('"').removesuffix('"') for cell in cells]
    header = _header(bare)
    if header is None or ("," in cells[header] and cells[header] == bare[header]):
        return False
    below = list(filter(None, bare[header + 1 :]))
    below = below[: next((i for i, cell in enumerate(below) if is_plainly_a_note(cell)), None)]
    others = [cell for cell in below if not _is_value(cell)]
    # "15 120" is one number under "births", but two under "age births".
    is_aligned = " " in bare[header] and any(" " in cell and is_number(cell) for cell in below)
    is_split = any(map(_SEPARATOR.search, [bare[header], *others]))
    return len(others) <= len(below) / 2 and not (is_aligned or is_split or _is_tally(below))


def _is_tally(cells: list[str]) -> bool:
    """Whether "0,5", "1,7", "2,9" count up before the comma, and so are no decimals."""
    starts = [cell.partition(",")[0] for cell in cells if "," in cell]
    if len(starts) < 2 or not all(map(str.isdecimal, starts)):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(starts)}
    return steps in ({1}, {5})


def find_column(
    text: pl.Series, header_row: int | None, *, is_named: bool
) -> tuple[str, pl.Series]:
    """The column's name, and the positions of its values, the missing ones included."""
    cells = text.fill_null("").str.strip_chars()
    top = cells.head(SAMPLE_ROWS).to_list()
    if not is_named and header_row is None:
        if (above := _header(top)) is not None:
            raise DataError(f"Row {above + 1} is no value. Pass header_row={above + 1} to skip it.")
        return "", pl.int_range(_end(text, cells, 0), eager=True)
    header = _header(top) if header_row is None else header_row - 1
    if header is None and not any(map(is_number, top)):  # only words: the first is the name
        header = next(
            (i for i, cell in enumerate(top) if cell and not is_plainly_a_note(cell)), None
        )
    if header is None:
        raise DataError(NO_HEADER)
    if header_row is None and header and top[header - 1].isidentifier():
        warn_of_two_headers(header)
    rows = pl.int_range(header + 1, _end(text, cells, header + 1), eager=True)
    is_gap = cells.gather(rows) == ""
    is_double_spaced = len(rows) > 4 and is_gap.gather_every(2).all()
    if is_double_spaced:
        rows = rows.gather_every(2, offset=1)
    return cells[header], rows.filter(cells.gather(rows) != cells[header])


def _is_value(cell: str) -> bool:
    return not is_word(cell) or bool(_GROUP_OR_DATE.fullmatch(cell) or VALUE_WORD.fullmatch(cell))


def _header(cells: list[str]) -> int | None:
    """The last line of words above the first value."""
    lines = [(position, cell) for position, cell in enumerate(cells) if cell]
    is_value = [_is_value(cell) for _, cell in lines]
    header: int | None = None
    for i, (position, cell) in enumerate(lines):
        if is_value[i]:
            is_title = YEAR.fullmatch(cell) and any(is_value[i + 1 :]) and not is_value[i + 1]
            if not is_title and re.search(r"\w", cell):
                return header
        elif header is None or (not is_plainly_a_note(cell) and cells.count(cell) == 1):
            header = position
    return None


def _end(text: pl.Series, cells: pl.Series, start: int) -> int:
    """Where the notes below the values, and the empty lines before those, begin."""
    first = max(start, len(cells) - SAMPLE_ROWS)
    tail = cells[first:].to_list()
    after_values = max(
        (i + 1 for i, cell in enumerate(tail) if cell and _is_value(cell)), default=0
    )
    end = len(tail)
    for i, cell in enumerate(tail[after_values:], after_values):
        if is_plainly_a_note(cell) or (after_values and reads_like_a_note(cell)):
            if tail.count(cell) > 1:
                continue
            if not is_plainly_a_note(cell):
                warn_of_note(first + i, cell)
            end = i
            break
    # A last line of two quotes is how pandas writes a missing value.
    while end and not tail[end - 1] and not (end == len(tail) and text[-1] == ""):
        end -= 1
    return first + end
