"""Which decimal mark a column has, on the evidence of the whole table."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import polars as pl

from demoframe.errors import warn
from demoframe.files.grid.cells import distinct
from demoframe.labels import numbers

# How to take 1.234 when nothing in the file settles it.
PointRule = Literal["decimal", "likely decimal", "doubtful"]

_DOUBT, _LIKELY_COMMA = "?", ",?"
_COUNT_NAME = re.compile(r"(?i)births|women|married|deaths|exposure|pop|count\b|total|^n$|^[lt]x$")
_RATE_NAME = re.compile(
    r"(?i)(\b|_)(asfr|tfr|gfr|[gn]rr|cbr|isf|icf|tgf|rates?|ratio|mean|percent|taux|ta[sx]a|tasso)"
    r"(\b|_)(?!.*(ref|fn|source))|ziffer|%"
)
_NOTES_NAME = re.compile(r"(?i)(\b|_|foot|fu(ß|ss))(notes?|noten|notas?|flags?)(\b|_)|footnote")
_LIST = r"^[1-9][0-9]*(,[1-9][0-9]*)*$"
_OUTLINE = r"^[1-9][0-9]?(\.[1-9][0-9]?)?$"


@dataclass(frozen=True)
class Decimals:
    cells: pl.DataFrame
    given: str | None
    point_rule: PointRule

    @cached_property
    def evidence(self) -> set[str]:
        found = {each for column in self.cells if (each := _evidence(column, self.point_rule))}
        return found - {_DOUBT, _LIKELY_COMMA} or found

    def of(self, values: pl.Series) -> str | None:
        """The column's decimal mark; None if its own values settle it."""
        if self.given is not None or len(numbers.possible_decimals(values)) < 2:
            return self.given
        if not values.str.contains("[.,]").any():
            return "."
        if self.evidence in ({"."}, {","}):
            return min(self.evidence)
        is_rate_with_points = _RATE_NAME.search(values.name) and not values.str.contains(",").any()
        if _LIKELY_COMMA in self.evidence and not is_rate_with_points:
            if (example := numbers.ambiguous_value(values, trust_point=False)) is not None:
                warn(
                    f"{example!r} in column {values.name!r} was read with a decimal comma, which "
                    "another column seems to have. Pass decimal=',' to confirm, or decimal='.' "
                    "if that column lists footnotes."
                )
            return ","
        rule = "doubtful" if self.evidence else self.point_rule
        if rule == "decimal" and not values.str.contains(",", literal=True).any():
            return "."
        trust_point = rule != "doubtful" and not _COUNT_NAME.search(values.name)
        if (example := numbers.ambiguous_value(values, trust_point=trust_point)) is not None:
            raise numbers.ambiguity(values.name, example)
        return "."

    def is_footnotes(self, values: pl.Series) -> bool:
        """Whether "1,2" lists two notes. As text it loses nothing."""
        if not _may_be_lists(values):
            return False
        if _NOTES_NAME.search(values.name):
            return True
        if self.given == "," or "." in numbers.possible_decimals(values) or not _rise(values):
            return False
        return self.given == "." or self.evidence == {"."}


def _evidence(text: pl.Series, point_rule: PointRule) -> str | None:
    """The decimal mark that a column proves, or `_DOUBT` if it may hold no quantities at all."""
    # The point of an ordinal ("1.", "2.") is no evidence.
    values = distinct(text).str.strip_chars_end(".,")
    possible = numbers.possible_decimals(values)
    if len(possible) != 1:
        return None
    if _NOTES_NAME.search(text.name) and (possible == ["."] or _may_be_lists(values)):
        return None
    if possible == ["."]:
        return _DOUBT if point_rule == "doubtful" and _may_be_outline(values) else "."
    if not _may_be_lists(values):
        return ","
    # Footnotes rise within a cell, repeat, and leave most cells empty. Semicolons favour a comma.
    if point_rule != "decimal" and not _rise(values):
        return ","
    if (text.str.strip_chars() != "").sum() <= len(text) / 2:
        return _DOUBT
    if point_rule == "doubtful":
        return "," if text.str.contains(",").all() else _LIKELY_COMMA
    return _DOUBT if _rise(values) and values.str.contains(",").sum() == 1 else _LIKELY_COMMA


def _may_be_outline(values: pl.Series) -> bool:
    """Whether "1.1", "1.2" and "2" could number the lines of a table, which they do in order."""
    if _RATE_NAME.search(values.name) or not values.str.contains(_OUTLINE).all():
        return False
    lines = values.str.split(".").cast(pl.List(pl.Int64)).to_list()
    return lines == sorted(lines) and bool(values.str.ends_with(".1").any())


def _may_be_lists(values: pl.Series) -> bool:
    """Whether these could be the numbers of footnotes, as 0,5 and 1,05 could not."""
    are_lists = values.str.contains(_LIST).all() and values.str.contains(",").any()
    is_rate = _RATE_NAME.search(values.name) and not _NOTES_NAME.search(values.name)
    return bool(are_lists) and not is_rate


def _rise(lists: pl.Series) -> bool:
    parts = lists.str.split(",").cast(pl.List(pl.Float64))
    return bool((parts.list.diff().list.min().fill_null(1) > 0).all())
