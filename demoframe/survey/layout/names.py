"""Finding a producer's names, and the user's patterns, among a frame's columns."""

import fnmatch
import re
from typing import get_args

from demoframe.frames.columns import By, Columns
from demoframe.frames.groups import check_choice
from demoframe.survey.layout.producers import DHS, PRODUCERS, LayoutName, Producer

_LAST_NUMBER = re.compile(r"([0-9]+)[^0-9]*$")


def found(spec: str, *frames: Columns) -> list[str]:
    """The first alternative that all these frames have, as the first of them spells it."""
    for alternative in filter(None, spec.split("|")):
        names = alternative.split("+")
        if all(frame.match(name) for frame in frames for name in names):
            return [frames[0].match(name) or name for name in names]
    return []


def numbered(spec: str, columns: Columns) -> dict[str, int]:
    """{column: its birth's number}, for a producer's name of a wide history."""
    for alternative in (x for x in spec.split("|") if "#" in x):
        pattern = alternative.replace("_#", r"[_$. ]([0-9]+)").replace("#", "([0-9]{2})")
        name = re.compile(pattern, re.IGNORECASE)
        matches = {column: name.fullmatch(column.strip()) for column in columns.names}
        if numbers := {column: int(match[1]) for column, match in matches.items() if match}:
            return numbers
    return {}


def of_births_frame(spec: str) -> str:
    """A producer's name as a frame with one row a birth has it."""
    return spec.replace("_#", "")


def example(spec: str) -> str:
    """The usual column, for a message."""
    return spec.split("|")[0].split("+")[0].replace("#", "01")


def matching(keyword: str, given: By, columns: Columns) -> list[str]:
    """The columns that the user gave as a name, a pattern such as 'dob_*', or a list."""
    if isinstance(given, str) and not columns.match(given):
        pattern = re.compile(fnmatch.translate(given.strip()), re.IGNORECASE)
        if matches := [name for name in columns.names if pattern.match(name.strip())]:
            return matches
    return columns.several(keyword, given)


def number_of(column: str) -> int | None:
    """The birth's number in a name of the user's own."""
    digits = _LAST_NUMBER.search(column)
    return int(digits[1]) if digits else None


def producer_of(layout: LayoutName, columns: Columns, born: str) -> Producer:
    """The row of the layout that was asked for, or of the only one that the names fit."""
    check_choice("layout", layout, get_args(LayoutName))
    name: str | None = layout
    if layout == "auto":
        fitting = {row.layout for row in PRODUCERS if found(row.marks, columns)}
        # The World Fertility Survey has a `v011` and a `v008` too, but no such history.
        if "wfs" in fitting and not numbered(DHS.names["birth_dates"], columns):
            fitting.discard("dhs")
        name = fitting.pop() if len(fitting) == 1 else "dhs"
    rows = [row for row in PRODUCERS if row.layout == name]
    # A date that the user named says which calendar the others are to be in.
    rows = [row for row in rows if row.names["born"].casefold() == born.casefold()] or rows
    return next((row for row in rows if found(row.round_marks, columns)), rows[-1])
