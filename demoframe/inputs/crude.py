"""The two totals of a crude rate, from a row for each group or from rows by age."""

import re
from typing import Literal

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import By, Columns
from demoframe.frames.groups import Errors, Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age import ages as intervals
from demoframe.inputs.by_age.ages import CHILDBEARING, Ages, overlaps
from demoframe.inputs.by_age.counts import (
    Counts,
    caution_about_total,
    find_exposure,
    mothers_given,
    positive,
)
from demoframe.inputs.by_age.table import AgeTable, refuse_birth_histories
from demoframe.inputs.schedule import refuse_repeated_total

_UNDER_FIVE: Ages = (0, 4)
_A_WHOLE_POPULATION: Ages = (0, 59)

events, exposure = pl.col("events"), pl.col("exposure")


def find_count(
    columns: Columns, keyword: str, by_age: str | None, total: str | float | None
) -> tuple[str | None, str | float | None]:
    """A count given by age (`keyword`) or for the whole group (`total_<keyword>`), never both."""
    if by_age is not None and total is not None:
        raise ValueError(f"Pass {keyword}= or total_{keyword}=, not both.")
    whole = None if by_age is not None else columns.number_or_column(f"total_{keyword}", total)
    if isinstance(whole, float) and not 0 <= whole < float("inf"):
        raise DataError(f"total_{keyword}= must be a count, not {whole:g}.")
    return (None, whole) if whole is not None else (columns.find(keyword, by_age), None)


def summed_births(
    groups: Groups, table: pl.DataFrame, name: str, column: str, total: str
) -> pl.DataFrame:
    """Replace births by age with the group's sum. A blank counts as none outside ages 15-49."""
    refuse_repeated_total(groups, table, name, column, f"Pass it as {total}={column!r}.")
    table = groups.check(
        table,
        pl.col(name).is_null() & overlaps(CHILDBEARING),
        lambda row: (
            f"Column {column!r} is missing at age {row['age']}{row['where']}. Fill it in, or pass "
            f"the group's total as {total}=."
        ),
    )
    return table.with_columns(pl.col(name).sum().over("group"))


class CrudeInput:
    """One row a group, with the `events` and `exposure` of the CBR, GFR or child-woman ratio."""

    def __init__(
        self,
        source: Source,
        measure: Literal["cbr", "gfr", "cwr"],
        *,
        by: By = None,
        age: str | None = None,
        births: str | None = None,
        total_births: str | float | None = None,
        children: str | None = None,
        population: str | None = None,
        total_population: str | float | None = None,
        exposure: str | None = None,
        women: str | float | None = None,
        years: str | float | None = None,
        weight: str | None = None,
        ages: Ages | None = None,
        open_width: float | None = None,
        errors: Errors = "raise",
    ) -> None:
        columns = source.columns
        self.source, self.by, self.measure = source, columns.by(by), measure
        self.age = self._find_age(age, ages)
        self.ages = intervals.checked_span(ages) or CHILDBEARING
        self.open_width = intervals.checked_width(open_width)
        self.from_population = False
        self.events_total = self.people_total = None
        self.events: str | None
        if measure == "cwr":
            self.events = self._find_children(children, population)
        else:
            self.events, self.events_total = find_count(columns, "births", births, total_births)
            if self.events is None and self.events_total is None:
                refuse_birth_histories(columns)
                raise columns.absent("births", "Name them with births= or total_births=.")
        self.people: str | float | None
        if measure == "cbr":
            self.people, self.people_total = find_count(
                columns, "population", population, total_population
            )
            lived = positive("years", columns.number_or_column("years", years))
            if self.people is None and self.people_total is None:
                raise columns.absent("population", "Name it with population= or total_population=.")
        else:
            if measure == "cwr" and women is None:
                women = columns.require("women")
            self.people, lived = find_exposure(columns, exposure, women, years)
            if self.people is None:
                raise columns.absent(
                    "women", "Name them with women=, or person-years with exposure=."
                )
        counts = Counts(
            {"events": self.events} if self.events else {},
            {"exposure": self.people} if self.people else {},
            None if measure == "cwr" else lived,
            None if weight is None else columns.named("weight", weight),
            mothers_given(columns, exposure, women) if measure == "gfr" else None,
        )
        totals = {
            "events": self.events_total,
            "exposure": self.people_total,
            "period": lived if self.people is None else None,
        }
        spans = {} if measure == "cbr" else {"exposure": self.ages}
        self.table = AgeTable(
            source, self.by, self.age, counts, totals=totals, errors=errors, spans=spans
        )

    def _find_age(self, age: str | None, ages: Ages | None) -> str | None:
        columns = self.source.columns
        column = columns.find("age", age)
        likely = [
            name for name in columns.names if re.match(r"\s*age[_ ]?(gr|cl|band|cat)", name.lower())
        ]
        if column is None and (likely or ages is not None):
            raise columns.absent(
                "age",
                f"If {likely[0]!r} holds the ages, name it with age=; if not, drop it." if likely
                else "ages= picks rows by age: name that column with age=, or leave ages= out.",
            )  # fmt: skip
        return column

    def _find_children(self, children: str | None, population: str | None) -> str:
        columns = self.source.columns
        column = None if population is not None else columns.find("children", children)
        if column is None and self.age and (column := columns.find("population", population)):
            self.from_population = True
        if column is None:
            raise columns.absent(
                "children",
                "Name the children under 5 with children=, or people of both sexes by age with "
                "population=.",
            )
        return column

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.table.read()
        caution_about_total(groups, "total_births", self.events_total, None)
        if self.age:
            table = self._over_ages(groups, table, self.age)
        if "period" in table.columns:
            table = table.with_columns(exposure * pl.col("period"))
        names = f"{self.events or self.events_total!r}", f"{self.people or self.people_total!r}"
        table = groups.check(
            table.group_by("group").agg(events.first(), exposure.first()),
            ~(events.is_not_null() & (exposure > 0)).fill_null(False),
            lambda row: (
                f"{names[0]} is missing, or {names[1]} is missing or 0{row['where']}. Fill it in, "
                "or pass errors='coerce' for a null result."
            ),
        )
        return groups, groups.check(
            table,
            events > exposure * (5 if self.measure == "cwr" else 1),
            lambda row: (
                f"There are {row['events']:,.6g} in {names[0]} for only {row['exposure']:,.6g} in "
                f"{names[1]}{row['where']}. Put both in the same unit; one may be in thousands."
            ),
        )

    def _over_ages(self, groups: Groups, table: pl.DataFrame, age: str) -> pl.DataFrame:
        """Put each group's two totals on all of its rows."""
        table = intervals.refuse_age_codes(groups, table, age)
        table = intervals.with_widths(groups, table, open_width=self.open_width)
        table = intervals.within(groups, table, age, None)
        if self.from_population:
            table = self._sum_over(groups, table, "events", str(self.events), _UNDER_FIVE)
        elif self.events:
            if self.measure == "cbr":
                intervals.spanning(groups, table, age, None)
            if self.measure == "cwr":
                refuse_repeated_total(
                    groups, table, "events", self.events, "Keep it on one row only."
                )
                table = table.with_columns(
                    pl.when(events.count() > 0).then(events.sum()).over("group")
                )
            else:
                table = summed_births(groups, table, "events", self.events, "total_births")
        if self.measure != "cbr":
            return self._sum_over(groups, table, "exposure", self.people, self.ages)
        if self.people is None:
            return table
        cure = "Pass the whole population as total_population=."
        refuse_repeated_total(groups, table, "exposure", str(self.people), cure)
        groups.check(
            table.group_by("group").agg(
                pl.col("start").min(),
                pl.col("end").max(),
                holed=exposure.has_nulls(),
                open=(pl.col("kind") == "above").any(),
            ),
            (pl.col("start") > 0)
            | ((pl.col("end") <= _A_WHOLE_POPULATION[1]) & ~pl.col("open"))
            | pl.col("holed"),
            lambda row: f"Column {self.people!r} doesn't cover all ages{row['where']}. {cure}",
        )
        return groups.sound(table).with_columns(exposure.sum().over("group"))

    def _sum_over(
        self, groups: Groups, table: pl.DataFrame, name: str, column: object, ages: Ages
    ) -> pl.DataFrame:
        if ages != _UNDER_FIVE:
            intervals.caution_about_open_ends(groups, table, str(self.age), ages, self.open_width)
        span = groups.check(
            intervals.spanning(groups, table, str(self.age), ages),
            pl.col(name).is_null(),
            lambda row: (
                f"Column {column!r} is missing at age {row['age']}{row['where']}. Fill it in."
            ),
        )
        return table.drop(name).join(span.group_by("group").agg(pl.col(name).sum()), on="group")


class PublishedRateInput:
    """A finished GFR or CBR for each group, as `events` over an `exposure` of `per`."""

    def __init__(
        self, source: Source, column: str, per: float, *, by: By = None, errors: Errors = "raise"
    ) -> None:
        self.source, self.by, self.column, self.per = source, source.columns.by(by), column, per
        self.table = AgeTable(source, self.by, None, rates={"events": column}, errors=errors)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.table.read()
        # No population has had a birth rate below 1 in 1,000, or above 1.
        return groups, groups.check(
            table.with_columns(exposure=self.per),
            (events > self.per) | ((events > 0) & (events < self.per / 1000)),
            lambda row: (
                f"Column {self.column!r} is {row['events']:g}{row['where']}, which is no birth "
                f"rate per {self.per:,g}. Pass per=1 for rates per person, or per=1000."
            ),
        )
