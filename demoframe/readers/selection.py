"""Which of a file's columns `columns=` asks for."""

import difflib
import fnmatch
from collections.abc import Sequence

from demoframe.errors import DataError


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
