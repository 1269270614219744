"""Women by age and marital status, their births, and a standard schedule to set them against."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import By
from demoframe.frames.groups import Errors, Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age import ages as intervals
from demoframe.inputs.by_age.ages import CHILDBEARING, Ages, end, start
from demoframe.inputs.by_age.counts import Counts, caution_about_total, find_exposure, mothers_given
from demoframe.inputs.by_age.table import AgeTable, find_age
from demoframe.inputs.crude import find_count, summed_births
from demoframe.inputs.schedule import ScheduleInput

# Weighted sums of the same women may differ in their last digits.
_SUMMING_ERROR = 1 + 1e-9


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


class PrincetonInput:
    """By age: `women`, `married_women` and the standard's `rate`; in all: the two kinds of births.

    Whatever has no column is left out; `available` lists the rest.
    """

    def __init__(
        self,
        source: Source,
        standard: ScheduleInput,
        *,
        by: By = None,
        age: str | None = None,
        women: str | float | None = None,
        exposure: str | None = None,
        married_women: str | None = None,
        births: str | None = None,
        marital_births: str | None = None,
        total_births: str | float | None = None,
        total_marital_births: str | float | None = None,
        years: str | float | None = None,
        weight: str | None = None,
        ages: Ages | None = None,
        open_width: float | None = None,
        errors: Errors = "raise",
    ) -> None:
        columns = source.columns
        self.source, self.by, self.standard = source, columns.by(by), standard
        self.age = find_age(source, age)
        self.ages = intervals.checked_span(ages)
        self.open_width = intervals.checked_width(open_width)
        if women is None and exposure is None:
            women = columns.match("women")  # in the same unit as the married women
        people, lived = find_exposure(columns, exposure, women, years)
        at_risk = {"women": people, "married_women": columns.find("married_women", married_women)}
        given = {
            "births": find_count(columns, "births", births, total_births),
            "marital_births": find_count(
                columns, "marital_births", marital_births, total_marital_births
            ),
        }
        self.counts = Counts(
            {name: column for name, (column, _) in given.items() if column is not None},
            {name: column for name, column in at_risk.items() if column is not None},
            lived,
            None if weight is None else columns.named("weight", weight),
            mothers_given(columns, exposure, women),
        )
        self.totals = {name: total for name, (_, total) in given.items() if total is not None}
        self.available = {**self.counts.named, **self.totals}
        self.table = AgeTable(
            source,
            self.by,
            self.age,
            self.counts,
            totals=self.totals,
            errors=errors,
            spans=dict.fromkeys(self.counts.named, self.ages) if self.ages else {},
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.table.read()
        table = intervals.refuse_age_codes(groups, table, self.age)
        table = intervals.with_widths(groups, table, open_width=self.open_width, of_mothers=True)
        table = intervals.spanning(groups, table, self.age, self.ages)
        table = self._with_standard(table)
        intervals.caution_about_open_ends(
            groups, table, self.age, self.ages or CHILDBEARING, self.open_width
        )
        for name, total in list(self.totals.items())[:1]:
            caution_about_total(groups, f"total_{name}", total, self.ages)
        for name, column in self.counts.at_risk.items():
            table = self._check_known(groups, table, name, column)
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

    def _check_known(
        self, groups: Groups, table: pl.DataFrame, name: str, column: object
    ) -> pl.DataFrame:
        return groups.check(
            table,
            pl.col(name).is_null() & (pl.col("rate") > 0),
            lambda row: (
                f"Column {column!r} is missing at age {row['age']}{row['where']}. Fill it in."
            ),
        )

    def _check_mothers(
        self, groups: Groups, table: pl.DataFrame, name: str, column: str
    ) -> pl.DataFrame:
        mothers = "women" if name == "births" else "married_women"
        if mothers not in self.available:
            return table
        return groups.check(
            table,
            (pl.col(name) > 0) & (pl.col(mothers) == 0) & intervals.overlaps(CHILDBEARING),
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
        for name, mothers in (("births", "women"), ("marital_births", "married_women")):
            if {name, mothers} <= self.available.keys():
                table = groups.check(
                    table,
                    pl.col(name) > pl.col(mothers).sum().over("group"),
                    lambda row, name=name, mothers=mothers: (  # type: ignore[misc]
                        f"There are {row[name]:,.10g} {name.replace('_', ' ')}{row['where']}, more "
                        f"than one a year for each of {self.available[mothers]!r}. Put both in the "
                        "same unit, or pass years= if the births span several years."
                    ),
                )
        return table
