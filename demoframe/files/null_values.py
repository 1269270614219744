"""Make null what `null_values=` declares missing."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import polars as pl

Mark = str | float
NullValues = Mark | Iterable[Mark] | Mapping[str, Mark | Iterable[Mark]]
# The marks under each column name or pattern.
Marks = Mapping[str, Sequence[Mark]]
EVERY_COLUMN = "*"
# What a marked cell of a grid becomes. An empty one would change the table's shape.
NULL_CELL = ".."


def as_marks(null_values: NullValues | None) -> Marks:
    if null_values is None:
        return {}
    given = null_values if isinstance(null_values, Mapping) else {EVERY_COLUMN: null_values}
    marks: dict[str, list[Any]] = {
        name: list(group) if isinstance(group, Iterable) and not isinstance(group, str) else [group]
        for name, group in given.items()
    }
    are_marks = all(isinstance(mark, str | Real) for group in marks.values() for mark in group)
    if not are_marks or not all(isinstance(name, str) for name in marks):
        raise ValueError(
            "null_values must be a mark, a list of marks or a dictionary of them by column, "
            f"not {null_values!r}."
        )
    return marks


def with_nulls(frame: pl.DataFrame, marks: Marks, null: str | None = None) -> pl.DataFrame:
    marked = (name for name in frame.columns if marks.get(name))
    return frame.with_columns(without_marks(frame[name], marks[name], null) for name in marked)


def without_codes(typed: pl.DataFrame, marks: Marks) -> pl.DataFrame:
    """Only the file's decimal mark tells whether "9.999" is the code 9999."""
    codes = {name: [mark for mark in marks[name] if not isinstance(mark, str)] for name in marks}
    return with_nulls(typed, codes)


def without_marks(column: pl.Series, marks: Sequence[Mark], null: str | None = None) -> pl.Series:
    """A number matches however it is written: 99 is also "99.0" and "99,0"."""
    if not marks:
        return column
    if column.dtype.is_numeric():
        codes = pl.Series([str(mark).strip() for mark in marks]).cast(pl.Float64, strict=False)
        stored = column.dtype if column.dtype.is_float() else pl.Float64
        is_mark = column.cast(stored).is_in(codes.cast(stored).implode())
    elif column.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Date, pl.Datetime):
        days = column.dt.date() if column.dtype == pl.Datetime else column
        cell = days.cast(pl.String).str.strip_chars()
        is_mark = cell.is_in([mark.strip() for mark in marks if isinstance(mark, str)])
        if numbers := [float(mark) for mark in marks if not isinstance(mark, str)]:
            # Three digits after a point may be thousands.
            plain = cell.str.replace(r",([0-9]{1,2})$", ".$1")
            plain = plain.str.replace(r"^[1-9].*\.[0-9]{3}$", "")
            is_mark |= plain.cast(pl.Float64, strict=False).is_in(numbers)
        if null is not None:  # A grid's empty cells show where its table ends.
            is_mark &= cell != ""
    else:
        return column
    return column.zip_with(~is_mark.fill_null(False), pl.Series([null], dtype=column.dtype))
