"""What `columns=` asks for, and what `null_values=` declares missing."""

import difflib
import fnmatch
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import polars as pl

from demoframe.errors import DataError

Mark = str | float
NullValues = Mark | Iterable[Mark] | Mapping[str, Mark | Iterable[Mark]]
# The marks under each column name or pattern.
Marks = Mapping[str, Sequence[Mark]]
EVERY_COLUMN = "*"
# What a marked cell of a grid becomes. An empty one would change the table's shape.
NULL = ".."


def select(names: Sequence[str], columns: str | Sequence[str] | None) -> list[str]:
    """The file's own names for the wanted columns, in the order asked."""
    if columns is None:
        return list(names)
    wanted = [columns] if isinstance(columns, str) else list(columns)
    if not wanted or not all(isinstance(name, str) for name in wanted):
        raise ValueError(f"columns must be one or more column names, not {columns!r}.")
    return list(dict.fromkeys(name for each in wanted for name in _matches(names, each)))


def _matches(names: Sequence[str], wanted: str) -> list[str]:
    if wanted in names:
        return [wanted]
    key = _fold(wanted)
    same = [name for name in names if _fold(name) == key]
    if len(same) > 1:
        raise DataError(f"{wanted!r} could be any of the columns {same}. Give the exact name.")
    pattern = key.replace("[", "[[]")
    if found := same or [name for name in names if fnmatch.fnmatchcase(_fold(name), pattern)]:
        return found
    folded = {_fold(name): name for name in names}
    if nearest := difflib.get_close_matches(key, folded, n=1):
        raise DataError(f"There is no column {wanted!r}. Did you mean {folded[nearest[0]]!r}?")
    listed = ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
    raise DataError(f"There is no column {wanted!r}. Choose from {listed}.")


def _fold(name: str) -> str:
    """Case is ignored, except that a life table's lx is never its Lx."""
    name = name.strip()
    return name if name == "lx" else name.upper()


def as_marks(null_values: NullValues) -> Marks:
    def listed(marks: Any) -> list[Any]:
        return (
            list(marks) if isinstance(marks, Iterable) and not isinstance(marks, str) else [marks]
        )

    given = null_values if isinstance(null_values, Mapping) else {EVERY_COLUMN: null_values}
    marks = {name: listed(group) for name, group in given.items()}
    are_marks = all(isinstance(mark, str | Real) for group in marks.values() for mark in group)
    if not are_marks or not all(isinstance(name, str) for name in marks):
        raise ValueError(
            "null_values must be a mark, a list of marks or a dictionary of them by column, "
            f"not {null_values!r}."
        )
    return marks


def by_column(names: Sequence[str], marks: Marks | None) -> dict[str, list[Mark]]:
    found: dict[str, list[Mark]] = defaultdict(list)
    for wanted, group in (marks or {}).items():
        for name in names if wanted == EVERY_COLUMN else select(names, wanted):
            found[name] += group
    return found


def with_nulls(frame: pl.DataFrame, marks: Marks | None, null: str | None = None) -> pl.DataFrame:
    groups = by_column(frame.columns, marks).items()
    marked = [without_marks(frame[name], group, null) for name, group in groups if group]
    return frame.with_columns(marked) if marked else frame


def without_codes(typed: pl.DataFrame, names: Sequence[str], marks: Marks | None) -> pl.DataFrame:
    """Only the file's decimal mark tells whether "9.999" is the code 9999."""
    codes = {
        name: [mark for mark in group if not isinstance(mark, str)]
        for name, group in by_column(names, marks).items()
    }
    return typed.with_columns(
        without_marks(column, codes[column.name]) for column in typed if codes.get(column.name)
    )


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
