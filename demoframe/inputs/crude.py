"""The two totals of a crude rate, from a row for each group or from rows by age."""

import re
from typing import Any, Literal, get_args

import polars as pl

from demoframe.frames.columns import Column, Columns
from demoframe.frames.groups import Groups, check_choice
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import (
    CHILDBEARING,
    Ages,
    caution_about_open_ends,
    end,
    kind,
    overlaps,
    refuse_missing,
    spanning,
    start,
    within,
)
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.table import AgeInput, refuse_birth_histories
from demoframe.inputs.by_age.totals import (
    caution_about_total,
    find_count,
    refuse_repeated_total,
    summed_births,
)

PyramidMethod = Literal["xtfr", "itfr"]

_UNDER_FIVE: Ages = (0, 4)
_A_WHOLE_POPULATION: Ages = (0, 59)
_PRIME: Ages = (25, 34)
_FITTED_SHARES = (0.215, 0.365)  # of the women in their prime: 22% to 36%, before rounding
_SHARE_OF_NO_ANSWER = 0.8  # the xTFR's multiplier reaches 0 at 0.85
_MOST_UNDER_FIVE = 2  # for each woman, which is a TFR of 14

events, exposure = pl.col("events"), pl.col("exposure")


def _find_any_age(columns: Columns, age: Column | None, ages: Ages | None) -> str | None:
    column = columns.find("age", age)
    likely = [x for x in columns.names if re.match(r"\s*age[_ ]?(gr|cl|band|cat)", x.lower())]
    if column is None and (likely or ages is not None):
        raise columns.absent(
            "age",
            f"If {likely[0]!r} holds the ages, name it with age=; if not, drop it." if likely
            else "ages= picks rows by age: name that column with age=, or leave ages= out.",
        )  # fmt: skip
    return column


class CrudeInput(AgeInput):
    """One row a group, with the `events` and `exposure` of the CBR, GFR or child-woman ratio."""

    ages: Ages
    values: tuple[str, ...] = ("events", "exposure")

    def __init__(
        self, source: Source, measure: Literal["cbr", "gfr", "cwr"], **options: Any
    ) -> None:
        columns, get = source.columns, options.get
        super().__init__(source, _find_any_age(columns, get("age"), get("ages")), options)
        self.measure, self.ages = measure, self.ages or CHILDBEARING
        self.from_population = False
        self.events_total = self.people_total = None
        self.events: str | None
        if measure == "cwr":
            self.events = self._find_children(get("children"), get("population"))
            if get("women") is None:
                options["women"] = columns.require("women")
        else:
            self.events, self.events_total = find_count(columns, "births", options)
            if self.events is None and self.events_total is None:
                refuse_birth_histories(columns)
                raise columns.absent("births", "Name them with births= or total_births=.")
        self.people: str | float | None
        if measure == "cbr":
            self.people, self.people_total = find_count(columns, "population", options)
            if self.people is None and self.people_total is None:
                raise columns.absent("population", "Name it with population= or total_population=.")
            self.counts = Counts(
                at_risk={"exposure": self.people} if self.people else {},
                years=columns.positive("years", get("years")),
                weight=columns.if_named("weight", get("weight")),
            )
        else:
            self.counts = Counts.of_people(
                columns, options, "exposure", are_mothers=measure == "gfr"
            )
            self.people, self.of_span = self.counts.at_risk.get("exposure"), ["exposure"]
            if self.people is None:
                raise columns.absent(
                    "women", "Name them with women=, or person-years with exposure=."
                )
        if measure == "cwr":  # a ratio of two head counts
            self.counts.years = None
        self.counts.events = {"events": self.events} if self.events else {}
        self.totals = {
            "events": self.events_total,
            "exposure": self.people_total,
            "period": self.counts.years if self.people is None else None,
        }

    def _find_children(self, children: Column | None, population: Column | None) -> str:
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
        groups, table = self.read_rows()
        caution_about_total(groups, "total_births", self.events_total, None)
        if self.age:
            table = self._over_ages(groups, table, self.age)
        if "period" in table.columns:
            table = table.with_columns(exposure * pl.col("period"))
        names = f"{self.events or self.events_total!r}", f"{self.people or self.people_total!r}"
        table = groups.check(
            table.group_by("group").agg(pl.col(self.values).first()),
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
        table = within(groups, self.as_intervals(groups, table, of_mothers=False), age, None)
        if self.from_population:
            table = self._sum_over(groups, table, "events", str(self.events), _UNDER_FIVE)
        elif self.events:
            if self.measure == "cbr":
                spanning(groups, table, age, None)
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
                start.min(), end.max(), holed=exposure.has_nulls(), open=(kind == "above").any()
            ),
            (start > 0) | ((end <= _A_WHOLE_POPULATION[1]) & ~pl.col("open")) | pl.col("holed"),
            lambda row: f"Column {self.people!r} doesn't cover all ages{row['where']}. {cure}",
        )
        return groups.sound(table).with_columns(exposure.sum().over("group"))

    def _sum_over(
        self, groups: Groups, table: pl.DataFrame, name: str, column: object, ages: Ages
    ) -> pl.DataFrame:
        if ages != _UNDER_FIVE:
            caution_about_open_ends(groups, table, str(self.age), ages, self.open_width)
        span = refuse_missing(groups, spanning(groups, table, str(self.age), ages), name, column)
        return table.drop(name).join(span.group_by("group").agg(pl.col(name).sum()), on="group")


class PyramidInput(CrudeInput):
    """The child-woman ratio's counts, `q5` and, for the xTFR, the women in their `prime`."""

    def __init__(
        self, source: Source, method: PyramidMethod, q5: Column | float | None, **options: Any
    ) -> None:
        check_choice("method", method, get_args(PyramidMethod))
        super().__init__(source, "cwr", **options)
        self.q5 = source.columns.number_or_column("q5", q5) or 0.0
        self.totals = {**self.totals, "q5": self.q5}
        self.values += ("q5", "prime") if method == "xtfr" else ("q5",)
        if method == "xtfr" and self.age is None:
            raise source.columns.absent(
                "age", "The xTFR needs women by age: name it with age=, or pass method='itfr'."
            )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = super().read()
        table = groups.check(
            table,
            ~pl.col("q5").is_between(0, 1, closed="left"),
            lambda row: (
                f"q5= is {row['q5']:g}{row['where']}, but it is the probability of dying before "
                "age 5, from 0 to below 1. Divide deaths per 1,000 births by 1,000."
            ),
        )
        table = groups.check(
            table,
            events > exposure * _MOST_UNDER_FIVE,
            lambda row: (
                f"Column {self.events!r} has {row['events'] / row['exposure']:.3g} children for "
                f"each woman{row['where']}. Count the children under 5, not those ever born."
            ),
        )
        if "prime" in self.values:
            table = groups.check(
                table.with_columns(share=pl.col("prime") / exposure),
                pl.col("share") > _SHARE_OF_NO_ANSWER,
                lambda row: (
                    f"Nearly all the women aged 15-49{row['where']} are aged 25-34, so there is no "
                    "xTFR. Check the women of the other ages, or pass errors='coerce'."
                ),
            )
            groups.caution(
                table,
                ~pl.col("share").is_between(*_FITTED_SHARES),
                lambda row: (
                    f"Of the women aged 15-49{row['where']}, {row['share']:.1%} are aged 25-34. "
                    "The xTFR was fitted to shares of 22% to 36%, and may be far off beyond them."
                ),
            )
        return groups, table

    def _over_ages(self, groups: Groups, table: pl.DataFrame, age: str) -> pl.DataFrame:
        if not self.from_population:
            is_late = start.is_between(40, 49)
            is_by_age = events.filter(events > 0).n_unique().over("group") > 1
            table = groups.check(
                table,
                is_late & (events > exposure) & is_by_age,
                lambda row: (
                    f"Column {self.events!r} has more children than there are women aged "
                    f"{row['age']}{row['where']}. Count the children under 5, not those ever born."
                ),
            )
        table = super()._over_ages(groups, table.with_columns(prime=exposure), age)
        if "prime" not in self.values:
            return table
        table = groups.check(
            table,
            overlaps(_PRIME) & ((start < _PRIME[0]) | (end > _PRIME[1] + 1)),
            lambda row: (
                f"The xTFR needs the women aged 25-34, and {age!r} has {row['age']}{row['where']}. "
                "Use narrower ages, or pass method='itfr'."
            ),
        )
        return table.with_columns(pl.col("prime").filter(overlaps(_PRIME)).sum().over("group"))


class PublishedRateInput(AgeInput):
    """A finished GFR or CBR for each group, as `events` over an `exposure` of `per`."""

    def __init__(self, source: Source, column: str, **options: Any) -> None:
        super().__init__(source, None, options)
        self.column, self.rates = column, {"events": column}

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_rows()
        # No population has had a birth rate below 1 in 1,000, or above 1.
        return groups, groups.check(
            table.with_columns(exposure=self.per),
            (events > self.per) | ((events > 0) & (events < self.per / 1000)),
            lambda row: (
                f"Column {self.column!r} is {row['events']:g}{row['where']}, which is no birth "
                f"rate per {self.per:,g}. Pass per=1 for rates per person, or per=1000."
            ),
        )
