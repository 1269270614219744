"""Reading an age, parity or period label. Tables have few distinct labels, so this is Python.

The numbers in a label, and how they meet those of the labels that it is `among`, settle its
interval in any language. Signs, and the English for them, also settle a label that stands alone.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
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


_PLACEHOLDERS: dict[Kind, str] = {
    "blank": r"|\.+|:|-|\?|nan|null|n/?a|<na>",
    "total": r"(grand )?totals?\b.*|(\D*[,:] )?(tot(al)?|all( ages| women| parities| orders"
    r"| births)?|both sexes)|_t|sum",
    "unknown": r"((\D* |\d+\W* )?(unknown|not (stated|known|reported|given|specified|available))"
    r"|(age |parity |\d+\W* )?(unk|missing|unspecified|unstated|no (answer|response)|refused|dk|niu"
    r"|(don'?t|do not) know|not in universe|n\.?s\.?|n/s))( ?[-/(]\D*| or \D*| age)?",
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
_BOUND = r"(-?[0-9]{1,12}(?:\.[0-9]+)?)"
_NUMERALS = "zero one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_MONTHS = {"jan": 1, "apr": 4, "may": 5, "sep": 9, "oct": 10}


class Shape:
    """A label's whole `numbers`, its `wording` with # for each, and the `words` around them."""

    def __init__(self, text: str) -> None:
        text = re.sub("[⁰¹²³⁴-⁹⁽⁾*†‡#]", "", text)
        text = unicodedata.normalize("NFKC", text).casefold().replace("’", "'").replace("〜", "~")
        self.text = text = " ".join(re.sub(r"[‐‑‒–—―−]", "-", text).split())
        kinds = [kind for kind, form in _PLACEHOLDERS.items() if re.fullmatch(form, text)]
        self.placeholder = Label(kinds[0]) if kinds else None
        parts = re.split(r"(\d{1,12})(?:\.0*(?!\d))?", re.sub(_ASIDES, " ", text.replace("_", " ")))
        self.numbers = () if re.search(r"\d\.0*[1-9]", text) else tuple(map(int, parts[1::2]))
        self.wording = " ".join("#".join(parts[::2]).split())
        self.joint = parts[2].strip() if len(parts) == 5 else ""
        outside = re.sub("#.*#", "#", self.wording)
        self.sign = next((key for key, form in _SIGNS.items() if re.search(form, outside)), None)
        self.words = frozenset(re.findall(r"[^\W\d]+|[-~]", outside))


_shape_of_text = lru_cache(maxsize=1024)(Shape)


def shape(value: object) -> Shape:
    return _shape_of_text("" if value is None else str(value))


class Among:
    """The labels of one column."""

    def __init__(self, values: Iterable[object] = ()) -> None:
        shapes = [s for s in map(shape, values) if not s.placeholder and len(s.numbers) in (1, 2)]
        shapes = [s for s in shapes if max(s.numbers) <= MAX_AGE]
        self.shapes = shapes if len(shapes) < 3 * MAX_AGE else []  # more are no ages at all
        words = Counter(word for s in self.shapes for word in s.words)
        self.common = {word for word, n in words.items() if n > max(1, len(self.shapes) / 2)}


_ALONE = Among()


def _range(own: Shape, among: Among) -> Label | None:
    """15-20 stops short of 20 where ranges so worded end on the number that starts the next."""
    first, last = own.numbers
    ranges = [s for s in among.shapes if len(s.numbers) == 2]
    has_twin = any(s.numbers == own.numbers and s.words != own.words for s in ranges)
    if own.sign or (own.words and has_twin):  # "Urban 15-19" beside "Rural 15-19"
        return None
    starts = {s.numbers[0] for s in ranges if s.numbers[0] < s.numbers[1]}
    ends = {s.numbers[1] for s in ranges if s.joint == own.joint}
    adjoin = any(s.numbers[0] - 1 in ends - starts for s in among.shapes)
    is_usual = last % 5 == 4 and last - first in (4, 5)  # 45-49 after 40-45; the bin 14-19
    if re.fullmatch(_UP_TO, own.joint) or (ends & starts and not adjoin and not is_usual):
        return Label("span", first, last)
    return Label("span", first, last + 1) if adjoin or re.fullmatch(_THROUGH, own.joint) else None


def _single(own: Shape, among: Among) -> Label | None:
    """A number with words of its own is an open class if it meets an end of the other labels."""
    (n,), (side, step) = own.numbers, own.sign or (None, 0)
    if own.wording == "#":
        return Label("start", n)
    said = side and (Label(side, n + step) if side == "above" else Label(side, end=n + step))
    others = [s for s in among.shapes if s.numbers != own.numbers or not own.words <= s.words]
    spans = [_range(s, among) if s.numbers[1:] else Label("start", s.numbers[0]) for s in others]
    covered = {a for s in spans if s for a in range(s.start or 0, s.end or (s.start or 0) + 1)}
    if said and not own.wording.endswith("-"):  # the HFD's "12-" is below, and Finland's "50-" not
        follows = side == "above" and n not in covered and any(s and s.end == n for s in spans)
        return Label("above", n) if follows else said  # "over 50" after 45-49
    if not covered or not own.words or (own.wording[0] == "-" and not 10 <= n <= min(covered)):
        return said
    is_unique, adjoins = all(s.wording != own.wording for s in others), {n - 1, n + 1} & covered
    if own.words <= among.common and not (is_unique and n in covered):
        return Label("start", n) if adjoins or own.wording[0] == "#" else None
    if n not in covered and adjoins and (len(adjoins) == 2 or n < 2):  # a singular among plurals
        return said or Label("start", n)
    if min(covered) in (n, n + 1) and is_unique:
        return said or Label("below", end=min(covered), doubt="side")
    return Label("above", max(covered) + 1, doubt="side") if max(covered) in (n - 1, n) else said


def _bin(text: str) -> Label | None:
    """The completed years that fall in a bin made by `cut`: (14, 19] and [15, 20) are 15-19."""
    match = re.fullmatch(rf"([\[(]) ?(?:-inf|{_BOUND}) ?[,;] ?(?:inf|{_BOUND}) ?([\])\[])", text)
    if not match or not (match[2] or match[3]):
        return None
    start, end = (
        None if bound is None else max(0, ceil(float(bound)) if up else floor(float(bound)) + 1)
        for bound, up in ((match[2], match[1] == "["), (match[3], match[4] != "]"))
    )
    return Label("below" if start is None else "above" if end is None else "span", start, end)


def _taken_for_a_date(own: Shape) -> Label | None:
    """Spreadsheets turn 10-14 into 14 October or October 2014, and so with 1-4 and 5-9."""
    readings = [{_MONTHS.get(own.wording.strip("#- "), 0), *own.numbers}]
    if iso := re.fullmatch(r"\d\d(\d\d)-(\d\d)-(\d\d)([ t]00:00:00(\.0+)?)?", own.text):
        year, month, day = map(int, iso.groups()[:3])
        readings = [{month, day}, {month, year if day == 1 else day}]
    span = next((reading for reading in readings if reading in ({1, 4}, {5, 9}, {10, 14})), None)
    return Label("span", min(span), max(span) + 1, "date") if span else None


def _numbered(own: Shape, among: Among) -> Label | None:
    read = {1: _single, 2: _range}.get(len(own.numbers))
    return _bin(own.text) or (read(own, among) if read else None)


def parse_age(value: object, among: Among = _ALONE) -> Label:
    """Read an age or an age group, in completed years."""
    own = shape(value)
    label = own.placeholder or _taken_for_a_date(own) or _numbered(own, among)
    if label is None:
        raise DataError(
            f"{value!r} is not an age, or none that the labels beside it settle. Write completed "
            "years (15), a range (15-19) or an open class (<15, 50+), and drop other rows."
        )
    if label.kind == "start" and re.match(r"y[0-9]", own.text) and label.start is not None:
        label = Label("span", label.start, label.start + 1)  # Eurostat's Y15 is one year
    if label.end is not None and label.end <= (label.start or 0):
        raise DataError(f"{value!r} covers no age. Write the younger age first, or drop the row.")
    if max(label.start or 0, (label.end or 0) - 1) > MAX_AGE:
        raise DataError(
            f"{value!r} is above {MAX_AGE}, the highest age allowed. If it is a code for missing, "
            "make it null; if it is a year, name the column of ages with age=."
        )
    return label


def parse_parity(value: object, among: Among = _ALONE) -> Label:
    """Read a number of children, or an open last class such as 6+."""
    given = shape(value)
    if re.fullmatch("none|no (child(ren)?|births)|childless|nulliparous", given.text):
        return Label("start", 0)
    words = re.sub(_PARITY_UNITS, " ", given.text).split()
    own = shape(" ".join(str(_NUMERALS.index(w)) if w in _NUMERALS else w for w in words))
    label = given.placeholder or _numbered(own, among)
    # A last 8 or 9 with words of its own may as well be a code, as in "9 No sabe".
    if label is None or label.end is not None or (label.doubt and label.start in (8, 9)):
        raise DataError(
            f"{value!r} is not a parity. Write a whole number of children, or an open last class "
            "such as 6+; declare codes for missing with missing=[…]."
        )
    is_last = not any(own.numbers < s.numbers <= (MAX_PARITY,) for s in among.shapes)
    # IPUMS writes "12 (12+ 1960-1990)".
    return Label("above", label.start) if is_last and f"({label.start}+" in given.text else label


def parse_period(value: object, among: Among = _ALONE) -> Label:
    """Read a year, or a period of years such as 1950-1955 or 1950-54."""
    own = shape(value)
    if dated := re.fullmatch(r"([0-9]{4})(-[0-9]{2}-[0-9]{2}([ t].*)?| ?[^ -~])", own.text):
        return Label("start", int(dated[1]))
    match None if own.words else _numbered(own, _ALONE):
        case Label("start") as label:
            return label
        case Label("span", int(first), int(end)) if end > first or end <= 100:
            years = (end - 1 - first) % 100 if end <= 100 else end - 1 - first
            # 1950-1955 runs from mid-year to mid-year; 1950-1954 names its five years.
            shares_its_end = years == 1 or (years > 0 and years % 5 == 0)
            return Label("span", first, first + years + (not shares_its_end))
    raise DataError(f"{value!r} is not a year. Write a whole year (1980) or a period (1980-1984).")


def is_total(value: object) -> bool:
    """Whether a label of any sort marks a row of totals."""
    return shape(value).placeholder == Label("total")
