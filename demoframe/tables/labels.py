"""Reading one age, parity or period label. Tables have few distinct labels, so this is Python."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from demoframe.errors import DataError

MAX_AGE = 130
MAX_PARITY = 40

Kind = Literal["start", "span", "below", "above", "total", "unknown", "blank"]


@dataclass(frozen=True)
class Label:
    """What a label stands for, from `start` up to but not including `end`.

    A bare number (`start`) has no end, and an open class (`below`, `above`) lacks one bound.
    """

    kind: Kind
    start: int | None = None
    end: int | None = None
    was_date: bool = False


_TOTAL = re.compile(r"(grand )?totals?\b.*|tot|all( ages| women| parities| orders| births)?|_t|sum")
_UNKNOWN = re.compile(
    r"(age |parity )?(unknown|unk|missing|not (stated|known|reported|specified|available|given)"
    r"|unspecified|unstated|no (answer|response)|(don'?t|do not) know|dk|refused|n\.?s\.?|n/s)"
)
_BLANK = re.compile(r"|\.+|:|-|\?|nan|null|n/?a|<na>")
_N = r"([0-9]{1,12})(?:\.0*)?"
_ABOVE = re.compile(
    rf"{_N} ?(?:\+|plus|p|(?:and|or|&) (?:over|more|above|older|up|higher))"
    rf"|(?:>=|≥|ge|at least) ?{_N}"
)
_STRICTLY_ABOVE = re.compile(rf"(?:>|gt|over|above|more than|older than) ?{_N}")
_BELOW = re.compile(rf"(?:<|lt|under|below|less than|younger than) ?{_N}")
_AT_OR_BELOW = re.compile(
    rf"{_N} ?(?:-|(?:and|or|&) (?:under|less|below|younger))|(?:<=|≤|le|up to) ?{_N}"
)
_SPAN = re.compile(rf"(?:from )?{_N} ?(?:--?|to|t|_|through|à|a|bis) ?{_N}")
_HALF_OPEN_SPAN = re.compile(rf"{_N} ?(?:to|-|and) ?(?:under|less than|<) ?{_N}")
_BOUND = r"(-?inf|-?[0-9]{1,12}(?:\.[0-9]+)?)"
_INTERVAL = re.compile(rf"([\[(]) ?{_BOUND} ?[,;] ?{_BOUND} ?([\])\[])")
_AGE_WORDS = re.compile(r"^(?:ages?d?[ _:]*|y_?(?=[0-9]|[gl][et]))|(?<![a-z])(?:of age|old)\b")
_AGE_UNITS = re.compile(r"(?<![a-z])(?:years?|yrs?|y|ans|años|anos|jahre)\b\.?")
_PARITY_WORDS = re.compile(
    r"(?<![a-z])(?:parity|child(?:ren)?|(?:live )?births?|kids?|ever born)\b"
)
_NUMBER_WORDS = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
    "eleven", "twelve",
)  # fmt: skip
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPANS_TAKEN_FOR_DATES = ({1, 4}, {5, 9}, {10, 14})


def _normalized(value: object) -> str:
    if value is None:
        return ""
    text = unicodedata.normalize("NFKC", str(value)).casefold().replace("’", "'")
    return " ".join(re.sub(r"[‐‑‒–—―−]", "-", text).split())


def _placeholder(text: str) -> Label | None:
    if _BLANK.fullmatch(text):
        return Label("blank")
    if _UNKNOWN.fullmatch(text):
        return Label("unknown")
    return Label("total") if _TOTAL.fullmatch(text) else None


def _numeric(text: str) -> Label | None:
    """Whole numbers, closed spans and open classes, once any words for the unit are gone."""

    def numbers(pattern: re.Pattern[str]) -> list[int]:
        match = pattern.fullmatch(text)
        return [int(number) for number in match.groups() if number] if match else []

    if found := numbers(re.compile(_N)):
        return Label("start", found[0])
    if found := numbers(_ABOVE):
        return Label("above", found[0])
    if found := numbers(_STRICTLY_ABOVE):
        return Label("above", found[0] + 1)
    if found := numbers(_BELOW):
        return Label("below", end=found[0])
    if found := numbers(_AT_OR_BELOW):
        return Label("below", end=found[0] + 1)
    if found := numbers(_SPAN):
        return Label("span", found[0], found[1] + 1)
    if found := numbers(_HALF_OPEN_SPAN):
        return Label("span", found[0], found[1])
    return _interval(text)


def _interval(text: str) -> Label | None:
    """The completed years that fall in a bin made by `cut`: (14, 19] and [15, 20) are 15-19."""
    match = _INTERVAL.fullmatch(text)
    if not match or match[2] == "inf" or match[3] == "-inf":
        return None
    low, high = float(match[2]), float(match[3])
    start = end = None
    if math.isfinite(low):
        start = max(0, math.ceil(low) if match[1] == "[" else math.floor(low) + 1)
    if math.isfinite(high):
        end = math.floor(high) + 1 if match[4] == "]" else math.ceil(high)
    if start is None:
        return None if end is None else Label("below", end=end)
    return Label("above", start) if end is None else Label("span", start, end)


def _span_taken_for_a_date(text: str) -> Label | None:
    """Spreadsheets turn 10-14 into 14 October or October 2014, and so with 1-4 and 5-9."""
    readings = []
    if match := re.fullmatch(r"([0-9]{4})-([0-9]{2})-([0-9]{2})([ t]00:00:00(\.0+)?)?", text):
        year, month, day = (int(part) for part in match.groups()[:3])
        readings = [{month, day}] + ([{month, year % 100}] if day == 1 else [])
    elif re.fullmatch(r"[a-z]{3}[- ][0-9]{1,2}|[0-9]{1,2}[- ][a-z]{3}", text):
        number, name = sorted(re.split("[- ]", text))
        readings = [{_MONTHS.index(name) + 1, int(number)}] if name in _MONTHS else []
    for reading in readings:
        if reading in _SPANS_TAKEN_FOR_DATES:
            return Label("span", min(reading), max(reading) + 1, was_date=True)
    return None


def parse_age(value: object) -> Label:
    """Read an age or an age group, in completed years."""
    text = _normalized(value)
    bare = " ".join(_AGE_UNITS.sub(" ", _AGE_WORDS.sub(" ", text)).split())
    label = _placeholder(text) or _numeric(bare) or _span_taken_for_a_date(text)
    if label is None:
        raise DataError(
            f"{value!r} is not an age. Write completed years (15), a range (15-19) or an open "
            "class (<15, 50+), and drop rows that hold anything else."
        )
    if label.kind == "start" and re.match(r"y[0-9]", text) and label.start is not None:
        label = Label("span", label.start, label.start + 1)  # Eurostat's Y15 is one year
    if label.end is not None and label.end <= (label.start or 0):
        raise DataError(f"{value!r} covers no age. Write the younger age first, as in 15-19.")
    if max(label.start or 0, (label.end or 0) - 1) > MAX_AGE:
        raise DataError(
            f"{value!r} is above {MAX_AGE}, the highest age allowed. If it is a code for missing, "
            "make it null; if it is a year, name the column of ages with age=."
        )
    return label


def parse_parity(value: object) -> Label:
    """Read a number of children, or an open last class such as 6+."""
    text = _normalized(value)
    if text in ("none", "no children", "no child", "no births", "childless", "nulliparous"):
        return Label("start", 0)
    words = _PARITY_WORDS.sub(" ", text).split()
    bare = " ".join(str(_NUMBER_WORDS.index(w)) if w in _NUMBER_WORDS else w for w in words)
    label = _placeholder(text) or _numeric(bare)
    if label is None or label.end is not None:
        raise DataError(
            f"{value!r} is not a parity. Write a whole number of children, or an open last class "
            "such as 6+; declare codes for missing with missing=[…]."
        )
    return label


def parse_period(value: object) -> Label:
    """Read a year, or a period of years such as 1950-1955 or 1950-54."""
    text = _normalized(value)
    if match := re.fullmatch(r"([0-9]{4})-[0-9]{2}-[0-9]{2}([ t].*)?", text):
        return Label("start", int(match[1]))
    label = _numeric(text)
    if label is not None and label.kind == "start":
        return label
    if label is not None and label.start is not None and label.end is not None:
        last = label.end - 1
        years = (last - label.start) % 100 if last < 100 else last - label.start
        if years >= 0:
            # 1950-1955 runs from mid-year to mid-year; 1950-1954 names its five years.
            shares_its_end = years == 1 or (years > 0 and years % 5 == 0)
            return Label("span", label.start, label.start + years + (not shares_its_end))
    raise DataError(f"{value!r} is not a year. Write a whole year (1980) or a period (1980-1984).")


def is_total(value: object) -> bool:
    """Whether a label of any sort marks a row of totals."""
    return bool(_TOTAL.fullmatch(_normalized(value)))
