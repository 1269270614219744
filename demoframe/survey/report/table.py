"""One table of a report, laid out as the web page and the workbook both show it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import polars as pl

from demoframe.frames.groups import Row
from demoframe.survey.report.lines import TOTAL

BRACKETS = {"thin": ("(", ")"), "truncated": ("[", "]")}
_HIDDEN, _UNKNOWN = "*", "–"
_LEGEND = {
    "thin": "( ) Use with care: 25-49 unweighted cases, or under 250 woman-years at some age.",
    _HIDDEN: "* Not shown: under 25 unweighted cases, or under 125 woman-years per age group.",
    "truncated": "[ ] Truncated: the survey sees only part of the age group in this period.",
    _UNKNOWN: f"{_UNKNOWN} Not known: no cases, too few answers, or women too young to tell.",
}


@dataclass(frozen=True)
class Quantity:
    """A column: a `statistic` of a `topic`. Neighbours share any words that are `over` them."""

    topic: str
    statistic: str
    heading: str
    decimals: int = 1
    over: str = ""
    #: What the file must have for it, beyond what its topic needs.
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cell:
    """A number with its `flag`, or else the mark that stands in its place."""

    value: float | str
    decimals: int = 0
    flag: str | None = None
    row: Row | None = None

    @classmethod
    def of(cls, row: Row | None, column: Quantity) -> "Cell":
        if row is None or row["estimate"] is None:
            return cls(_UNKNOWN)
        if row["flag"] == "too thin":
            return cls(_HIDDEN)
        return cls(row["estimate"], column.decimals, row["flag"], row)

    def __str__(self) -> str:
        if isinstance(self.value, str):
            return self.value
        opening, closing = BRACKETS.get(self.flag or "", ("", ""))
        return f"{opening}{self.value:,.{self.decimals}f}{closing}"


@dataclass(frozen=True)
class Line:
    """A variable's `heading`, which has no cells; one of its levels; or the total."""

    kind: Literal["heading", "level", "total"]
    label: str
    cells: Sequence[Cell] = ()


@dataclass(frozen=True)
class Table:
    title: str
    #: What the numbers are, in a sentence.
    subtitle: str
    columns: Sequence[Quantity]
    numbers: pl.DataFrame
    #: {variable: its heading}
    headings: dict[str, str]
    remark: str
    #: {why some columns are left out, with the cure: their headings}
    gaps: dict[str, str]

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper headings, each with its number of columns; none if no column has one."""
        runs = [(over, len(list(run))) for over, run in groupby(x.over for x in self.columns)]
        return runs if any(over for over, _ in runs) else []

    @property
    def notes(self) -> list[str]:
        """For the reader: the remark, what is left out, and the meaning of each mark used."""
        marks = {x.flag or x.value for line in self.lines() for x in line.cells}
        lost = f"Left out for lack of data: {'; '.join(self.gaps.values())}."
        legend = (words for mark, words in _LEGEND.items() if mark in marks)
        return list(filter(None, [self.remark, lost if self.gaps else "", *legend]))

    def lines(self) -> Iterator[Line]:
        rows = self.numbers.iter_rows(named=True)
        for variable, section in groupby(rows, lambda row: row["variable"]):
            if variable != TOTAL:
                yield Line("heading", self.headings[variable])
            for level, own in groupby(section, lambda row: row["level"]):
                found = {row["statistic"]: row for row in own}
                cells = [Cell.of(found.get(x.statistic), x) for x in self.columns]
                if variable == TOTAL:
                    yield Line("total", "Total", cells)
                else:
                    yield Line("level", "Missing" if level is None else level, cells)
