"""The grid that text files and sheets are read into, and what its cells look like.

A grid is a frame of text without names. An empty cell is ""; null marks a field that
its line did not have at all.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest

import polars as pl

from demoframe.errors import DataError
from demoframe.labels.numbers import (
    ANY_NUMBER,
    FULL_WIDTH,
    LETTER_MARKS,
    NO_NUMBER,
    without_missing,
)

Row = Sequence[str]

# How many rows at the top, and at the bottom, are searched for titles and notes
SAMPLE_ROWS = 200
YEAR = re.compile(r"(1[6-9]|2[01])[0-9]{2}")

_NUMBER = re.compile(ANY_NUMBER)
_NARROW = str.maketrans(FULL_WIDTH)
# A survey's thousands of columns repeat the same few codes.
_REMEMBERED = 4096
_MAX_PADDING = 50_000_000


def to_grid(rows: Sequence[Row]) -> pl.DataFrame:
    widths = list(map(len, rows))
    if widths and max(widths) * len(rows) - sum(widths) > _MAX_PADDING:
        raise DataError(
            f"Row {widths.index(max(widths)) + 1} has {max(widths)} fields, far more than the "
            "others. Correct or remove that row."
        )
    return pl.DataFrame(
        [
            pl.Series(f"column_{number}", column, dtype=pl.String)
            for number, column in enumerate(zip_longest(*rows), start=1)
        ]
    )


def trimmed_rows(grid: pl.DataFrame) -> list[Row]:
    return [[(cell or "").strip() for cell in row] for row in grid.iter_rows()]


def filled(row: Row) -> set[int]:
    return {column for column, cell in enumerate(row) if cell}


def first_cell(row: Row) -> str:
    return next(filter(None, row), "")


@lru_cache(_REMEMBERED)
def is_number(cell: str) -> bool:
    return _NUMBER.match(cell.translate(_NARROW)) is not None


@lru_cache(_REMEMBERED)
def is_missing(cell: str) -> bool:
    # A life table calls its ages x.
    return cell.lower() in NO_NUMBER and cell.lower() not in LETTER_MARKS


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def present(text: pl.Series) -> pl.Series:
    return without_missing(text, NO_NUMBER)


def distinct(text: pl.Series) -> pl.Series:
    return present(text.unique(maintain_order=True)).drop_nulls()


def as_name(cell: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(cell.split()))
    # Polars would take these for patterns that select columns.
    return f"({name})" if re.fullmatch(r"\*|\^.*\$", name) else name
