"""Finding the column that a keyword means."""

import difflib
from collections.abc import Sequence
from typing import Any

import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.computed import Column as Column
from demoframe.frames.computed import Computed, holds_values, is_expression, name_for, selected
from demoframe.labels.column_names import hint

By = Column | Sequence[Column] | None

_MOST_LISTED = 12


def _folded(name: str) -> str:
    stripped = name.strip().lstrip("\ufeff")
    # Survivors and person-years sit side by side in a life table, told apart by case alone.
    return stripped if stripped in ("lx", "Lx") else stripped.casefold().replace("lx", "l_x")


def listed(values: Sequence[object]) -> str:
    """Quote values for a message, cutting a long list short."""
    shown = ", ".join(repr(value) for value in values[:_MOST_LISTED])
    return shown + (", …" if len(values) > _MOST_LISTED else "")


def nearest(name: str, choices: Sequence[str], likeness: float = 0.6) -> str | None:
    """The choice that is spelled most like `name`, if any is near."""
    folded = {choice.strip().casefold(): choice for choice in choices}
    found = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=likeness)
    return folded[found[0]] if found else None


def suggestion(name: str, choices: Sequence[str]) -> str:
    """' Did you mean …?' for the nearest choice, or nothing when none is near."""
    choice = nearest(name, choices)
    return "" if choice is None else f" Did you mean {choice!r}?"


class Columns:
    """The column names of a frame, looked up without regard to case or surrounding spaces.

    Expressions and Series are worked out on the `native` frame.
    """

    def __init__(
        self, names: Sequence[str], frame: str = "The frame", native: object = None
    ) -> None:
        self.names = list(names)
        self.frame = frame
        #: What else to say of a name that is none of them.
        self.if_unknown = ""
        self._native = native
        self._alike: dict[str, list[str]] = {}
        for name in self.names:
            self._alike.setdefault(_folded(name), []).append(name)

    def match(self, name: str) -> str | None:
        """The column that `name` spells, if there is one."""
        if isinstance(name, Computed) and name.frame is self._native:
            return name
        alike = self._alike.get(_folded(name), [])
        matches = [column for column in alike if column == name] or alike
        if len(matches) > 1:
            raise DataError(
                f"Columns {listed(matches)} could each be {name!r}. Rename or drop all but one."
            )
        return matches[0] if matches else None

    def named(self, keyword: str, name: Column) -> str:
        """The column that the user passed as `keyword=name`."""
        if holds_values(name):
            return name_for(self._native, keyword, name, lambda x: _folded(x) in self._alike)
        if not isinstance(name, str):
            raise TypeError(f"{keyword}= takes the name of a column, not {type(name).__name__}.")
        column = self.match(name)
        if column is None:
            raise DataError(
                f"{self.frame} has no column {name!r}, which {keyword}= names."
                f"{hint(self.names) or suggestion(name, self.names)}{self.if_unknown} Its columns "
                f"are {listed(self.names)}."
            )
        return column

    def if_named(self, keyword: str, name: Column | None) -> str | None:
        """The same, for a column that is used only when it is named."""
        return None if name is None else self.named(keyword, name)

    def find(self, keyword: str, name: Column | None = None) -> str | None:
        """The named column, or else the one that has the keyword's own name, or else None."""
        return self.match(keyword) if name is None else self.named(keyword, name)

    def require(self, keyword: str, name: Column | None = None, *, cure: str = "") -> str:
        """As `find`, but a column that isn't there is an error."""
        column = self.find(keyword, name)
        if column is None:
            raise self.absent(keyword, cure or f"Name the column that holds it with {keyword}=.")
        return column

    def absent(self, keyword: str, cure: str) -> DataError:
        """The error for a column that is needed and was neither named nor found."""
        wide = hint(self.names)
        cure = f"{wide} If not: {cure}" if wide else f"{suggestion(keyword, self.names)} {cure}"
        return DataError(
            f"{self.frame} has no column {keyword!r}.{cure} Its columns are {listed(self.names)}."
        )

    def number_or_column(self, keyword: str, given: float | Column | None) -> float | str | None:
        """For keywords that take either: the number, or the column as `find` gives it."""
        if given is None or isinstance(given, str | pl.Series | pd.Series) or is_expression(given):
            return self.find(keyword, given)
        try:
            return float(given)
        except TypeError:
            raise TypeError(
                f"{keyword}= takes a number or the name of a column, not {type(given).__name__}."
            ) from None

    def positive(self, keyword: str, given: float | Column | None) -> float | str | None:
        """The same, where a number must be positive."""
        value = self.number_or_column(keyword, given)
        if isinstance(value, float) and not 0 < value < float("inf"):
            raise ValueError(f"{keyword}= must be positive, not {value:g}.")
        return value

    def first_of(self, *names: object) -> str | None:
        """The first of these names that spells a column."""
        return next(filter(None, (self.match(x) for x in names if isinstance(x, str))), None)

    def by(self, by: By, *, without: Sequence[str | None] = ()) -> list[str]:
        """The grouping columns. Those in `without` already index the result's rows."""
        return [column for column in self.several("by", by) if column not in without]

    def several(self, keyword: str, given: By) -> list[str]:
        """The distinct columns of a keyword that takes one or a list."""
        return list(dict.fromkeys(self.each(keyword, given)))

    def each(self, keyword: str, given: By) -> list[str]:
        """The same, with any that are named twice."""
        return [
            self.named(keyword, name)
            for one in self._listed(given)
            for name in selected(self._native, keyword, one) or [one]
        ]

    def _listed(self, given: Any) -> list[Any]:
        if given is None:
            return []
        if isinstance(given, str) or is_expression(given) or not hasattr(given, "__iter__"):
            return [given]
        # An Index or a Series may also list names, as `frame.columns[:2]` does.
        is_column = holds_values(given) and not (
            len(given) <= len(self.names)
            and all(isinstance(name, str) and _folded(name) in self._alike for name in given)
        )
        return [given] if is_column else list(given)
