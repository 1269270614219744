"""Women by age and marital status, their births, and a standard schedule to set them against."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.groups import Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import (
    CHILDBEARING,
    caution_about_open_ends,
    end,
    overlaps,
    refuse_missing,
    spanning,
    start,
)
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.table import AgeInput, find_age
from demoframe.inputs.by_age.totals import caution_about_total, find_count, summed_births
from demoframe.inputs.schedule import ScheduleInput

# Weighted sums of the same women may differ in their last digits.
_SUMMING_ERROR = 1 + 1e-9
_MOTHERS = {"births": "women", "marital_births": "married_women"}


def standard_schedule(standard: Any) -> ScheduleInput:
    """An input for rates given as a frame, as {age: rate}, or as a list for ages 15 to 49."""
    if isinstance(standard, pd.Series) and list(standard.index) != list(range(len(standard))):
        standard = standard.to_dict()
    elif hasattr(standard, "ndim") and standard.ndim == 1:
        standard = list(standard)
    if isinstance(standard, Mapping):
        standard = pl.DataFrame({"age": map(str, standard), "asfr": map(float, standard.values())})
    elif isinstance(standard, Sequence | pl.Series):
        if len(standard) not in (7, 35):
            raise DataError(
                f"standard= has {len(standard)} rates. Give 7 for the ages 15-19 to 45-49, 35 for "
                "single years, or a mapping from age to rate."
            )
        standard = pl.DataFrame(
            {"age": range(15, 50, 35 // len(standard)), "asfr": map(float, standard)}
        )
    return ScheduleInput(Source(standard, "The standard"))


class PrincetonInput(AgeInput):
    """By age: `women`, `married_women` and the standard's `rate`; in all: the two kinds of births.

    Whatever has no column is left out; `available` lists the rest.
    """

    age: str

    def __init__(self, source: Source, standard: ScheduleInput, **options: Any) -> None:
        super().__init__(source, find_age(source, options.get("age")), options)
        columns, self.standard = source.columns, standard
        if options.get("women") is None and options.get("exposure") is None:
            options["women"] = columns.match("women")  # in the same unit as the married women
        self.counts = Counts.of_people(columns, options, "women", are_mothers=True)
        if married := columns.find("married_women", options.get("married_women")):
            self.counts.at_risk["married_women"] = married
        found = {name: find_count(columns, name, options) for name in _MOTHERS}
        self.counts.events = {name: x for name, (x, _) in found.items() if x is not None}
        self.totals = {name: x for name, (_, x) in found.items() if x is not None}
        self.available, self.of_span = {**self.counts.named, **self.totals}, self.counts.named

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_rows()
        table = self.as_intervals(groups, table, of_mothers=True)
        table = spanning(groups, table, self.age, self.ages)
        table = self._with_standard(table)
        caution_about_open_ends(groups, table, self.age, self.ages or CHILDBEARING, self.open_width)
        for name, total in list(self.totals.items())[:1]:
            caution_about_total(groups, f"total_{name}", total, self.ages)
        for name, column in self.counts.at_risk.items():
            table = refuse_missing(groups, table, name, column, pl.col("rate") > 0)
        table = self._check_part(groups, table, "married_women", "women")
        for name, column in self.counts.events.items():
            table = self._check_mothers(groups, table, name, column)
        if len(self.counts.events) == 2:
            table = self._check_part(groups, table, "marital_births", "births")
        for name, column in self.counts.events.items():
            table = summed_births(groups, table, name, column, f"total_{name}")
        table = self._check_part(groups, table.with_columns(age=None), "marital_births", "births")
        return groups, self._check_totals(groups, table)

    def _with_standard(self, table: pl.DataFrame) -> pl.DataFrame:
        """The standard's mean rate over each interval; it is 0 outside the standard's ages."""
        try:
            standard = self.standard.read()[1].select(first="start", last="end", rate="asfr")
        except DataError as problem:
            cure = str(problem).replace("pass per=1000", "divide them by 1,000")
            raise DataError(f"standard= is no fertility schedule. {cure}") from None
        shared = (pl.min_horizontal(end, "last") - pl.max_horizontal(start, "first")).clip(0)
        rates = (
            table.select("start", "end").unique()
            .join(standard, how="cross")
            .group_by("start", "end")
            .agg(rate=(pl.col("rate") * shared / (end - start)).sum())
        )  # fmt: skip
        return table.join(rates, on=["start", "end"], maintain_order="left")

    def _check_mothers(
        self, groups: Groups, table: pl.DataFrame, name: str, column: str
    ) -> pl.DataFrame:
        mothers = _MOTHERS[name]
        if mothers not in self.available:
            return table
        return groups.check(
            table,
            (pl.col(name) > 0) & (pl.col(mothers) == 0) & overlaps(CHILDBEARING),
            lambda row: (
                f"Column {column!r} has births at age {row['age']}{row['where']}, but there is no "
                f"exposure: {self.available[mothers]!r} is 0. Correct one of them."
            ),
        )

    def _check_part(
        self, groups: Groups, table: pl.DataFrame, part: str, whole: str
    ) -> pl.DataFrame:
        if not {part, whole} <= self.available.keys():
            return table
        return groups.check(
            table,
            pl.col(part) > pl.col(whole) * _SUMMING_ERROR,
            lambda row: (
                f"There are more {part.replace('_', ' ')} ({row[part]:,.10g}) than {whole} "
                f"({row[whole]:,.10g})"
                + ("" if row["age"] is None else f" at age {row['age']}")
                + f"{row['where']}. Check that {self.available[part]!r} and "
                f"{self.available[whole]!r} are not swapped, and are in the same unit."
            ),
        )

    def _check_totals(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        for name, mothers in _MOTHERS.items():
            if {name, mothers} <= self.available.keys():
                table = groups.check(
                    table,
                    pl.col(name) > pl.col(mothers).sum().over("group"),
                    lambda row: (
                        f"There are {row[name]:,.10g} {name.replace('_', ' ')}{row['where']}, more "
                        f"than one a year for each of {self.available[mothers]!r}. Put both in the "
                        "same unit, or pass years= if the births span several years."
                    ),
                )
        return table
