"""The keywords of `read`: their checks, and the columns that they name."""

import fnmatch
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from demoframe.errors import DataError
from demoframe.files.null_values import EVERY_COLUMN, Mark, Marks
from demoframe.frames.columns import listed, suggestion
from demoframe.labels.numbers import check_decimal


@dataclass(frozen=True)
class Options:
    columns: str | Sequence[str] | None = None
    table: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    names: Sequence[str] | None = None
    null_values: Marks = field(default_factory=dict)
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    labels: bool = True

    def __post_init__(self) -> None:
        check_decimal(self.decimal)
        row, separator, names = self.header_row, self.separator, self.names
        if row is not None and (type(row) is not int or row < 1):
            raise ValueError(f"header_row is a row number counted from 1, not {row!r}.")
        if separator is not None and (len(separator.encode()) != 1 or separator in '"\r\n'):
            raise ValueError(f"separator must be one character, such as ';', not {separator!r}.")
        if not isinstance(self.labels, bool):
            raise ValueError(f"labels must be True or False, not {self.labels!r}.")
        if names is not None and (
            isinstance(names, str)
            or not all(isinstance(name, str) and name for name in names)
            or not 0 < len(set(names)) == len(names)
        ):
            raise ValueError(f"names must be a list of distinct column names, not {names!r}.")

    def given(self) -> list[str]:
        """The keywords that are not at their default."""
        defaults = vars(Options())
        return [name for name, value in vars(self).items() if value is not defaults[name]]


def marks_by_column(names: Sequence[str], null_values: Marks) -> Marks:
    """The marks under the file's own names, in the place of patterns."""
    found: dict[str, list[Mark]] = defaultdict(list)
    for wanted, marks in null_values.items():
        for name in names if wanted == EVERY_COLUMN else select(names, wanted):
            found[name] += marks
    return found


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
    cure = suggestion(wanted, names) or f" Choose from {listed(names)}."
    raise DataError(f"There is no column {wanted!r}.{cure}")


def _fold(name: str) -> str:
    """Case is ignored, except that a life table's lx is never its Lx."""
    name = name.strip()
    return name if name == "lx" else name.upper()
