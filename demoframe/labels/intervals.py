"""Reading an age, parity or period label. Tables have few distinct labels, so this is Python.

The numbers in a label, and how they meet those of the labels that it is `among`, settle its
interval in any language. Signs, and the English for them, also settle a label that stands alone.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from math import ceil, floor
from typing import Literal, NamedTuple

from demoframe.errors import DataError

MAX_AGE = 130
MAX_PARITY = 40

Kind = Literal["start", "span", "below", "above", "total", "unknown", "blank"]


class Label(NamedTuple):
    """From `start` up to but not including `end`. A bare number or an open class lacks a bound."""

    kind: Kind
    start: int | None = None
    end: int | None = None
    doubt: Literal["date", "side"] | None = None  # was a date; is open on a side that none states


# Labels that mean one thing anywhere. Spreadsheets turn 10-14 into 14 October or October 2014.
_FIXED = {
    Label("blank"): r"|\.+|:|-|\?|nan|null|n/?a|<na>",
    Label("total"): r"(grand )?totals?\b.*|(\D*[,:] )?(tot(al)?|all( ages| women| parities| orders"
    r"| births)?|both sexes)|_t|sum",
    Label("unknown"): r"((\D* |\d+\W* )?(unknown|not (stated|known|reported|given|specified"
    r"|available))|(age |parity |\d+\W* )?(unk|missing|unspecified|unstated|no (answer|response)|dk"
    r"|refused|niu|(don'?t|do not) know|not in universe|n\.?s\.?|n/s))( ?[-/(]\D*| or \D*| age)?",
    Label("span", 1, 5, "date"): r"jan.0?4|0?4.jan|apr.0?1|0?1.apr|....-(01-04|04-01)|..04-01-01",
    Label("span", 5, 10, "date"): r"may.0?9|0?9.may|sep.0?5|0?5.sep|....-(05-09|09-05)"
    r"|..(05-09|09-05)-01",
    Label("span", 10, 15, "date"): r"oct.14|14.oct|....-10-14|..14-10-01",
}
# {(the open side, what to add to the number for the bound): wording}
_SIGNS: dict[tuple[Kind, int], str] = {
    ("above", 0): r"(>=|≥|^ge|at least) ?#|# ?(\+|plus|p$|(and|or|&) (over|more|above|older|up"
    r"|higher))",
    ("below", 1): r"(<=|≤|^le|up to) ?#|# ?(-$|(and|or|&) (under|less|below|younger))",
    ("above", 1): r"(>|^gt|\b(over|above|more than|older than)) ?#",
    ("below", 0): r"(<|^lt|\b(under|below|less than|younger than)) ?#",
}
_UP_TO = r"(to|-|and) ?(under|less than|<)"
_THROUGH = r"|--?|~|to|t|through|à|a|bis"
# Units; "per 1,000"; a code before the label; a footnote or a remark after it.
_ASIDES = (
    r"^ages?d?[ :]*|^y(?= ?(\d|[gl][et]))|(\b1[ ,.]?000\b|^\w+: |^\d+\. (?!.*\d\.))(?=.*\d)"
    r"|(?<![a-z])((of )?age[sd]?|old|from|years?|yrs?|y|ans|a[ñn]os|jahre)\b\.?"
    r"|(?<=[\w+]) ?(\(([^)]*\d[^)]*|\w)\)|\[[^]]*\]| \d[)/])$"
)
_PARITY_UNITS = r"(?<![a-z])(parity|child(ren)?|(live )?births?|kids?|ever born)\b"
_BIN = r"([\[(]) ?(?:-inf|{0}) ?[,;] ?(?:inf|{0}) ?([\])\[])".format(r"(-?\d{1,12}(?:\.\d+)?)")
NUMERALS = "zero one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905


class Shape:
    """A label's whole `numbers`, its `wording` with # for each, and the `words` around them."""

    def __init__(self, value: object) -> None:
        text = "" if value is None else re.sub("[⁰¹²³⁴-⁹⁽⁾*†‡#]|[ T]00:00:00[.0]*$", "", str(value))
        text = unicodedata.normalize("NFKC", text).casefold().replace("’", "'").replace("〜", "~")
        self.text = text = " ".join(re.sub(r"[‐‑‒–—―−]", "-", text).split())
        self.fixed = next((x for x, form in _FIXED.items() if re.fullmatch(form, text)), _bin(text))
        parts = re.split(r"(\d{1,12})(?:\.0*(?!\d))?", re.sub(_ASIDES, " ", text.replace("_", " ")))
        self.numbers = () if re.search(r"\d\.0*[1-9]", text) else tuple(map(int, parts[1::2]))
        self.wording = " ".join("#".join(parts[::2]).split())
        self.joint = parts[2].strip() if len(parts) == 5 else ""
        outside = re.sub("#.*#", "#", self.wording)
        self.sign = next((key for key, form in _SIGNS.items() if re.search(form, outside)), None)
        self.words = frozenset(re.findall(r"[^\W\d]+|[-~]", outside))


class Among(list[Shape]):
    """Those of a column's labels that could be ages; none, if they are too many to be."""

    def __init__(self, labels: Iterable[object]) -> None:
        found = [s for s in map(Shape, labels) if not s.fixed and len(s.numbers) in (1, 2)]
        found = [s for s in found if max(s.numbers) <= MAX_AGE]
        super().__init__(found if len(found) < 3 * MAX_AGE else [])


def _bin(text: str) -> Label | None:
    """The completed years that fall in a bin made by `cut`: (14, 19] and [15, 20) are 15-19."""
    if not (match := re.fullmatch(_BIN, text)) or not (match[2] or match[3]):
        return None
    start, end = (
        None if bound is None else max(0, ceil(float(bound)) if up else floor(float(bound)) + 1)
        for bound, up in ((match[2], match[1] == "["), (match[3], match[4] != "]"))
    )
    return Label("below" if start is None else "above" if end is None else "span", start, end)


def _range(own: Shape, among: Sequence[Shape]) -> Label | None:
    """15-20 stops short of 20 where ranges so worded end on the number that starts the next."""
    first, last = own.numbers
    ranges = [s for s in among if len(s.numbers) == 2]
    has_twin = any(s.numbers == own.numbers and s.words != own.words for s in ranges)
    if own.sign or (own.words and has_twin):  # "Urban 15-19" beside "Rural 15-19"
        return None
    starts = {s.numbers[0] for s in ranges if s.numbers[0] < s.numbers[1]}
    ends = {s.numbers[1] for s in ranges if s.joint == own.joint}
    adjoin = not (ends - starts).isdisjoint(s.numbers[0] - 1 for s in among)
    is_usual = last % 5 == 4 and last - first in (4, 5)  # 45-49 after 40-45; the bin 14-19
    if re.fullmatch(_UP_TO, own.joint) or (ends & starts and not adjoin and not is_usual):
        return Label("span", first, last)
    return Label("span", first, last + 1) if adjoin or re.fullmatch(_THROUGH, own.joint) else None


def _read(own: Shape, among: Sequence[Shape]) -> Label | None:
    """A number with words of its own is an open class if it meets an end of the other labels."""
    if own.fixed or len(own.numbers) != 1:
        return own.fixed or (_range(own, among) if len(own.numbers) == 2 else None)
    (n,), (side, step) = own.numbers, own.sign or (None, 0)
    if own.wording == "#":  # Eurostat's Y15 is one year
        return Label("span", n, n + 1) if re.match(r"y\d", own.text) else Label("start", n)
    others = [s for s in among if s.numbers != own.numbers or not own.words <= s.words]
    spans = [span for s in others if len(s.numbers) == 2 and (span := _range(s, among))]
    held = {s.numbers[0] for s in others}.union(*(range(s.start or 0, s.end or 0) for s in spans))
    is_loose = own.wording.endswith("-") or (own.sign == ("above", 1) and spans)
    if side and not (is_loose and n == max(held, default=n) + 1):  # "over 50" or "50-" after 45-49
        return Label(side, n + step) if side == "above" else Label(side, end=n + step)
    if not held or not own.words or (own.wording[0] == "-" and not 10 <= n <= min(held)):
        return None
    meets, recurs = len({n - 1, n + 1} & held), any(s.wording == own.wording for s in others)
    is_usual = sum(own.words <= s.words for s in among) > max(1, len(among) / 2)
    if (is_usual and recurs) or (n not in held and (is_usual or meets == 2 or (meets and n < 2))):
        return Label("start", n) if meets or own.wording[0] == "#" else None
    if min(held) in (n, n + 1) and not recurs:
        return Label("below", end=min(held), doubt="side")
    return Label("above", max(held) + 1, doubt="side") if max(held) in (n - 1, n) else None


def parse_age(value: object, among: Sequence[Shape] = ()) -> Label:
    """Read an age or an age group, in completed years."""
    label = _read(Shape(value), among)
    if label is None or (label.end is not None and label.end <= (label.start or 0)):
        raise DataError(
            f"{value!r} is not an age, or none that the labels beside it settle. Write completed "
            "years (15), a rising range (15-19) or an open class (<15, 50+), and drop other rows."
        )
    if max(label.start or 0, (label.end or 0) - 1) > MAX_AGE:
        raise DataError(
            f"{value!r} is above {MAX_AGE}, the highest age allowed. If it is a code for missing, "
            "make it null; if it is a year, name the column of ages with age=."
        )
    return label


def parse_parity(value: object, among: Sequence[Shape] = ()) -> Label:
    """Read a number of children, or an open last class such as 6+ or IPUMS's 12 (12+ 1960-90)."""
    given = Shape(value)
    text = re.sub("^(none|no (child(ren)?|births)|childless|nulliparous)$", "0", given.text)
    words = re.sub(_PARITY_UNITS, " ", text).split()
    own = Shape(" ".join(str(NUMERALS.index(w)) if w in NUMERALS else w for w in words))
    label = given.fixed or (_read(own, among) if own.numbers else None)
    # A last 8 or 9 with words of its own may as well be a code, as in "9 No sabe".
    if label is None or label.end is not None or (label.doubt and label.start in (8, 9)):
        raise DataError(
            f"{value!r} is not a parity. Write a whole number of children, or an open last class "
            "such as 6+; declare codes for missing with missing=[…]."
        )
    is_last = not any(own.numbers < s.numbers <= (MAX_PARITY,) for s in among)
    return Label("above", label.start) if is_last and f"({label.start}+" in given.text else label


def parse_period(value: object, among: Sequence[Shape] = ()) -> Label:
    """Read a year (1950, 1950-07-01, 1950년), or a period such as 1950-1955 or 1950-54."""
    match label := parse_years_named(value):
        case Label("span", int(first), int(last)):
            # 1950-1955 runs from mid-year to mid-year; 1950-1954 names its five years.
            shares_its_end = last - first == 1 or (last > first and (last - first) % 5 == 0)
            return Label("span", first, last + (not shares_its_end))
    return label


def parse_years_named(value: object, among: Sequence[Shape] = ()) -> Label:
    """The same, where a period ends with the last year that it names."""
    own = Shape(re.sub(r"(?<=^\d{4})(-\d\d-\d\d([ t].*)?| ?[^ -~])$", "", Shape(value).text))
    match None if own.words else _read(own, ()):
        case Label("start") as label:
            return label
        case Label("span", int(first), int(end)) if end > first or end <= 100:
            years = (end - 1 - first) % 100 if end <= 100 else end - 1 - first
            return Label("span", first, first + years)
    raise DataError(f"{value!r} is not a year. Write a whole year (1980) or a period (1980-1984).")


def is_total(value: object) -> bool:
    """Whether a label of any sort marks a row of totals."""
    return Shape(value).fixed == Label("total")
