"""Finding ages or years among the names of columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Literal, NamedTuple

from demoframe.errors import DataError
from demoframe.labels.intervals import MAX_AGE, Among, Label, Shape, parse_age, parse_period

Stub = tuple[str, ...]
Families = dict[Stub, list[str]]

_YEAR = r"(?<!\d)(?:1[5-9]|2[01])\d\d(?!\d)"
_PERIOD = rf"{_YEAR}(?:\.0$|-\d\d-\d\d.*| ?[-–_] ?(?:\d\d){{1,2}}(?!\d))?"
_WORD = rf"[^\W\d_]+|{_YEAR}"
_LAST_WORD = r"[^\W\d_]+$"
# v012, but not "per 1,000"; and what pandas and Polars call a column without a name.
_CODE = re.compile(r"(?<!\d)0(?!00)\d\d|^_*(unnamed|column)[:_ ]*\d+$", re.IGNORECASE)
_FOOTNOTED = re.compile(r"(?i)(?<![\da-z])([1-6]\d)[1-9](?!\d)")  # 45-49¹, saved as 45-491
_RUN_TOGETHER = re.compile(r"(?<!\d)(\d0(?=\d4)|\d5(?=\d9))(\d\d)(?!\d)")


class Across(NamedTuple):
    """`series` is {the words that tell one series from another: {column: its label}}."""

    axis: Literal["age", "year"]
    series: dict[str, dict[str, str]]
    unplaced: tuple[str, ...] = ()  # named like the ages, but not settled by them

    @property
    def columns(self) -> list[str]:
        return [column for series in self.series.values() for column in series]


def find_across(names: Sequence[str]) -> Across | None:
    """The columns that are named for ages or, failing that, for years."""
    ages = _ages(names)
    if ages.series:
        return ages
    return Across("year", series) if (series := _years(names)) else None


def hint(names: Sequence[str]) -> str:
    """For the error about an absent column: a pointer to `to_long`, if the table is wide."""
    across = find_across(names)
    if across is None or len(across.columns) < 2:
        return ""
    return (
        f" It has its {across.axis}s across the columns ({across.columns[0]!r} to "
        f"{across.columns[-1]!r}): call .fert.to_long() first, which will unpivot them."
    )


def _ages(names: Sequence[str]) -> Across:
    texts = {name: re.sub(r"(?<=\d)\.(?=[1-9])", "-", name) for name in names}  # R's X15.19
    groups = {n: m for n in names if (m := _RUN_TOGETHER.search(n)) and int(m[2]) - int(m[1]) == 4}
    if len(groups) >= 3:  # asfr1519, asfr2024, …
        texts |= {name: _RUN_TOGETHER.sub(r"\1-\2", name) for name in groups}
    texts = {name: text for name, text in texts.items() if not _CODE.search(text)}
    shapes = {name: Shape(re.sub(_YEAR, " ", text)) for name, text in texts.items()}
    stubs = {}
    for name, own in shapes.items():
        if len(own.numbers) in (1, 2) and max(own.numbers) <= MAX_AGE:
            stubs[name] = tuple(w for w in re.findall(_WORD, own.text) if w in own.words) + tuple(
                re.findall(_YEAR, texts[name])
            )
    placed: dict[str, Label] = {}
    found, unlike = {}, []
    # Under 16, Under 18 and Under 20 are no series of their own.
    unsigned = {stub for name, stub in stubs.items() if not shapes[name].sign}
    founders = [stub for stub in stubs.values() if stub in unsigned]
    for stub, members in _families(stubs, founders, least=3).items():
        labels = _settled({name: _without(stub, texts[name]) for name in members})
        if _are_ages(list(labels.values()), has_stub=bool(stub)):
            found[_title(stub, members)] = {name: _written(age) for name, age in labels.items()}
            placed |= labels
        else:
            unlike += members
    rest = [name for name in texts if name not in placed and name not in unlike] if found else []
    return Across("age", found, tuple(n for n in rest if _may_be_lost(texts[n], placed)))


def _may_be_lost(name: str, placed: dict[str, Label]) -> bool:
    """Whether a name has one age in it, or starts like the placed ones and has ages they lack."""
    is_alike = re.split(r"\d", name)[0] in {re.split(r"\d", other)[0] for other in placed}
    match [n for n in Shape(_FOOTNOTED.sub(r"\1", re.sub(_PERIOD, " ", name))).numbers if n >= 10]:
        case [age]:
            return 12 <= age <= 65
        case [first, _, *_] if first <= 55 and is_alike:
            return not any((x.start or 0) <= first < (x.end or first + 1) for x in placed.values())
    return False


def _settled(texts: dict[str, str]) -> dict[str, Label]:
    """The ages of those names that are surely meant as ages."""
    shapes = {name: Shape(text) for name, text in texts.items()}
    numbers = Counter(own.numbers for own in shapes.values())
    usual = _mostly([{*own.words, *own.joint.split()} for own in shapes.values()])
    units = _mostly([re.findall(_LAST_WORD, own.text) for own in shapes.values()]) - {"years"}

    def may_be_an_age(own: Shape) -> bool:
        # With words of their own, "Rate: 15-19" and "50-54 est." are ages, and "TFR 15-49" is not.
        groups = range(10, 55, 5) if own.wording.startswith("#") else range(15, 50, 5)
        is_needed = numbers[own.numbers] == 1 and own.numbers in [(a, a + 4) for a in groups]
        return len(own.numbers) == 1 or own.words <= usual or is_needed

    shapes = {name: own for name, own in shapes.items() if may_be_an_age(own)}
    among, labels = Among(texts[name] for name in shapes), {}
    for name, own in shapes.items():
        with suppress(DataError):
            label = parse_age(texts[name], among)
            if label.kind == "span" or not _names_an_indicator(own, usual, units):
                labels[name] = label
    return labels


def _mostly(words: Sequence[Iterable[str]]) -> set[str]:
    counts = Counter(word for each in words for word in each)
    return {word for word, count in counts.items() if count > max(1, len(words) / 2)}


def _names_an_indicator(own: Shape, usual: set[str], units: set[str]) -> bool:
    """Whether words of its own lead up to the number, as in cfr_50 and pop_50plus.

    Those of "under 15" and u15 are a sign, and "Menos de 15 años" ends as the other ages do.
    """
    lead = [word for word in re.findall(_WORD, own.wording.split("#")[0]) if word not in usual]
    if own.sign:
        return bool(lead) and Shape(own.text.replace(lead[0], "", 1)).sign == own.sign
    is_like_the_rest = lead in ([], ["u"], ["o"]) or units & {*re.findall(_LAST_WORD, own.text)}
    return len(own.words - usual) > 3 or not is_like_the_rest


def _are_ages(labels: list[Label], *, has_stub: bool) -> bool:
    """Not ASFR1 to ASFR5, a questionnaire's q1 to q40, or a DHS file's b3_01 to b3_20."""
    starts = sorted({label.start for label in labels if label.start is not None})
    if len(labels) < 3 or len(starts) < len(labels) / 2 or starts[-1] < 15 or starts[0] > 60:
        return False
    if not has_stub or sum(label.kind == "span" for label in labels) >= 2:
        return starts[0] != 1 or starts[-1] > 40
    is_even = {later - start for start, later in pairwise(starts)} <= {1, 4, 5}
    return is_even and starts[-1] >= 24 and (starts[0] == 0 or starts[0] >= 10)


def _years(names: Sequence[str]) -> dict[str, dict[str, str]]:
    labels, stubs = {}, {}
    for name in names:
        periods = {*re.findall(_PERIOD, name)}  # the World Bank's "1990 [YR1990]" has it twice
        with suppress(DataError, ValueError):
            (period,) = periods
            label = parse_period(period)
            labels[name] = str(label.start) if label.end is None else period.replace("_", "-")
            words = re.findall(_WORD, re.sub(rf"\[.*\]|\(.*\)|{_PERIOD}", " ", name.casefold()))
            stubs[name] = tuple(word for word in words if len(word) > 1 or not name[0].isdigit())
    alone: Families = {(): list(stubs) if () in stubs.values() else []}
    found = {}
    for stub, members in (_families(stubs, stubs.values(), least=2) or alone).items():
        # "2023 provisional" is one of the years, and "Change 2022-2023" is not.
        members = [n for n in members if stubs[n] == stub or n.lstrip()[0].isdigit()]
        if members:
            found[_title(stub, members)] = {name: labels[name] for name in members}
    return found


def _families(stubs: dict[str, Stub], founders: Iterable[Stub], least: int) -> Families:
    """The stubs that many founders have. A name with more words joins the nearest."""
    counts = Counter(founders)
    families: Families = {stub: [] for stub in counts if counts[stub] >= least}
    for name, words in stubs.items():
        near = [stub for stub in families if all(any(s in w for w in words) for s in stub)]
        # "50 y más" beside "De 15 a 19" lacks the stub.
        if near or len(families) == 1:
            families[max(near or families, key=len)].append(name)
    return families


def _without(stub: Stub, text: str) -> str:
    for word in stub:
        text = re.sub(rf"(?<![a-z]){word}", " ", text, count=1, flags=re.IGNORECASE)
    return re.sub(r"^[\s_.,:'(]+(?=\w)|^\W*[,:'] ?|(?<=\w)[\s_.,:]+$", "", text) if stub else text


def _title(stub: Stub, names: list[str]) -> str:
    """The stub, as the columns spell it."""
    spelled = {word.casefold(): word for name in names for word in re.findall(_WORD, name)}
    return "_".join(spelled.get(word, word) for word in stub)


def _written(label: Label) -> str:
    if label.start is None:
        return f"<{label.end}"
    if label.end is None or label.end == label.start + 1:
        return f"{label.start}{'+' if label.kind == 'above' else ''}"
    return f"{label.start}-{label.end - 1}"
