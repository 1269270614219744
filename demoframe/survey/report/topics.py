"""The numbers of a fertility chapter. Each topic is a long table with the columns of `SCHEMA`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.errors import DataWarning, warn
from demoframe.frames.columns import listed
from demoframe.survey.checks.age_limits import follows_age
from demoframe.survey.checks.codes import check_unread, named, unread
from demoframe.survey.estimates.first_birth import age_at_first_birth, first_births
from demoframe.survey.estimates.preceding_interval import (
    IS_CLOSED,
    closed_intervals,
    interval_columns,
    intervals,
)
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.estimates.statistic import Result, Statistic, grid
from demoframe.survey.estimates.wanted import NonNumeric, wanted_columns, wanted_rates
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.layout import Layout
from demoframe.survey.report.lines import AGE, Breakdown, span_label
from demoframe.survey.totals.by_woman import age_at_interview, check_counts, tally
from demoframe.survey.totals.design import Totals
from demoframe.survey.variance import Design
from demoframe.survey.window import AgeGroups, Span, Window

SCHEMA = {
    **dict.fromkeys(("variable", "level", "statistic"), pl.String),
    **dict.fromkeys(("estimate", "se", "lower", "upper", "unweighted"), pl.Float64),
    "flag": pl.String,
}
TOP_PARITY = 10
TRENDS = [Window(first, first + 59, is_calendar=False) for first in (1, 61, 121, 181)]
TEENS = (15, 19)
_AGES_OF_MOTHERS = ((15, 19), (20, 29), (30, 39), (40, 49))

years, children, pregnant = pl.col("years"), pl.col("children"), pl.col("pregnant")


@dataclass(frozen=True)
class Plan:
    """What the user asked for. `request` and `rates` take `by` and any further needs."""

    layout: Layout
    request: Callable[..., Request]
    rates: Callable[..., Rates]
    #: The needs of a request that reads her age, and no histories.
    aged: Mapping[str, bool]
    ages: AgeGroups
    window: Window
    non_numeric: NonNumeric
    level: float
    variance: str

    def within(self, *spans: Span) -> list[Span]:
        """What the survey's ages leave of these."""
        cut = ((max(x, self.ages.first), min(y, self.ages.last)) for x, y in spans)
        return list(dict.fromkeys((first, last) for first, last in cut if first <= last))

    @property
    def method(self) -> str:
        """How the numbers were weighted and their errors made, in words."""
        layout = self.layout
        weights = f"are weighted by {layout.weight!r}" if layout.weight else "are not weighted"
        factors = ", with all-women factors" if layout.factor([])[0] else ""
        design = f"over the clusters of {layout.cluster!r}" if layout.cluster else "over women"
        if layout.replicates:
            errors = f"come from {len(layout.replicates.columns)} replicate weights"
        elif self.variance == "jackknife":
            errors = f"come from a jackknife {design}"
        else:
            strata = f", in the strata of {listed(layout.strata)}" if layout.strata else ""
            errors = f"are linearized {design}{strata}"
        return f"Estimates {weights}{factors}. Standard errors {errors}."

    @property
    def cohorts(self) -> list[Span]:
        """Those old enough for a median age at first birth."""
        return self.within((20, 49), (25, 49))

    @property
    def rate_ages(self) -> AgeGroups:
        """With 10-14, if the histories show it."""
        has_girls = self.ages.first == TEENS[0] and not self.layout.recent_births
        return replace(self.ages, first=10) if has_girls else self.ages


class Topics:
    """Each public method is a topic, for the lines of one `Breakdown`."""

    def __init__(self, plan: Plan, breakdown: Breakdown) -> None:
        self._plan, self._breakdown = plan, breakdown
        self._needs = {"by": breakdown.by, "labels": breakdown.labels}
        # For a table by age alone.
        self._whole = replace(breakdown, variables=[])

    def asfr(self) -> pl.DataFrame:
        rates = replace(self._rates(), ages=self._plan.rate_ages)
        return self._of_rates(rates.asfr(1000), "asfr_" + pl.col("age"))

    def tfr(self) -> pl.DataFrame:
        return self._of_rates(self._rates().total("tfr"))

    def gfr(self) -> pl.DataFrame:
        ages = self._plan.ages
        ages = replace(ages, last=min(ages.last, 44)) if ages.first < 44 else ages
        return self._of_rates(replace(self._rates(), ages=ages).gfr(1000))

    def wanted(self) -> pl.DataFrame:
        rates = self._rates(others=wanted_columns(self._plan.layout))
        rates = wanted_rates(rates, self._plan.non_numeric)
        # The answers are checked again by line, since one level may not have been asked.
        rates = replace(rates, revised=(*rates.revised, rates.revised[0]))
        return self._of_rates(rates.total("wanted_tfr"))

    def trends(self) -> pl.DataFrame:
        if not self._breakdown.is_whole:
            return pl.DataFrame(schema=SCHEMA)
        rates = self._plan.rates(by=[])
        request = replace(rates.request, errors="coerce")
        rates = replace(rates, request=request, windows=TRENDS, period="window")
        # Each step back loses an age group, as the table shows. `tfr` has judged the records.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            table = self._of_rates(
                rates.asfr(1000), "months_" + pl.col("window"), variable=pl.lit(AGE), level="age"
            )
        return table.drop_nulls("level")

    def intervals(self) -> pl.DataFrame:
        plan = self._plan
        others = interval_columns(plan.layout)
        request = plan.request(labels=self._breakdown.labels, by=[], others=others, all_women=False)
        _, cells = closed_intervals(
            request, 60, (plan.ages.first, plan.ages.last), age_at_interview
        )
        stacked = self._breakdown.stacked(cells, plan.within(*_AGES_OF_MOTHERS), IS_CLOSED)
        design = Design(request, *stacked)
        return pl.concat([self._in_percent(intervals(design)), _counted(design, "births")])

    def first_births(self) -> pl.DataFrame:
        if not self._breakdown.is_whole:
            return pl.DataFrame(schema=SCHEMA)
        request, cells = self._by_first_birth
        cohorts = list(dict.fromkeys(self._plan.ages.spans + self._plan.cohorts))
        design = Design(request, *self._whole.stacked(cells, cohorts))
        result = first_births(design, np.array([first for first, _ in cohorts] + [0]))
        table = pl.concat([self._in_percent(result), _counted(design, "women")])
        return table.filter(variable=AGE)

    def median_first_birth(self) -> pl.DataFrame:
        request, cells = self._by_first_birth
        tables = [pl.DataFrame(schema=SCHEMA)]
        for cohort in self._plan.cohorts:
            lines, own = self._breakdown.stacked(cells, among=years.is_between(*cohort))
            result = first_births(Design(request, lines, own), np.full(len(lines.keys), cohort[0]))
            medians = self._in_percent(result).filter(statistic="median")
            tables.append(medians.with_columns(statistic=pl.lit(f"median_{span_label(cohort)}")))
        return pl.concat(tables)

    def background(self) -> pl.DataFrame:
        values = {"percent_pregnant": pregnant}
        for span in self._plan.within((40, 49)):
            values["mean_parity"] = pl.when(years.is_between(*span)).then(children)
        return self._means(self._breakdown, values)

    def parities(self) -> pl.DataFrame:
        if not self._breakdown.is_whole:
            return pl.DataFrame(schema=SCHEMA)
        values = {f"percent_{parity}": children == parity for parity in range(TOP_PARITY)}
        values[f"percent_{TOP_PARITY}+"] = children >= TOP_PARITY
        values |= {"mean_parity": children, "mean_living": pl.col("living_children")}
        return self._means(self._whole, values, self._plan.ages.spans)

    def teenagers(self) -> pl.DataFrame:
        if not (teens := self._plan.within(TEENS)):
            return pl.DataFrame(schema=SCHEMA)
        values = {
            "percent_mothers": children > 0,
            "percent_first_pregnancy": pregnant * (children == 0),
            "percent_begun": (pregnant + children) > 0,
        }
        ages = [(age, age) for age in range(teens[0][0], teens[0][1] + 1)]
        return self._means(self._breakdown, values, ages, teens[0])

    @property
    def of_age(self) -> list[str]:
        """The variables that are ages or cohorts. Each of their levels sees only some ages."""
        _, cells = self._by_first_birth
        return [x for key, x in self._breakdown.labels.items() if follows_age(cells, key)]

    def _rates(self, **needs: object) -> Rates:
        rates = self._plan.rates(**self._needs, **needs)
        return replace(rates, revised=(self._breakdown.regrouped,))

    def _of_rates(
        self, rates: Statistic, name: pl.Expr | None = None, /, **lines: pl.Expr | str
    ) -> pl.DataFrame:
        statistic = pl.lit(rates.name) if name is None else name
        table = rates.table(self._plan.level)
        return _tidy(table.with_columns(statistic=statistic, estimate=rates.name, **lines))

    def _in_percent(self, result: Result) -> pl.DataFrame:
        """Every statistic but the median and the means."""
        table = result.table(result.columns("estimate", self._plan.level))
        name = pl.col("statistic")
        is_share = ~name.str.contains("^(median|mean)")
        return _tidy(table).with_columns(
            pl.col("estimate", "se", "lower", "upper") * pl.when(is_share).then(100).otherwise(1),
            statistic=pl.when(is_share)
            .then("percent_" + name.str.strip_prefix("percent_"))
            .otherwise(name),
        )

    @cached_property
    def _by_first_birth(self) -> tuple[Request, pl.DataFrame]:
        request = self._plan.request(**self._needs)
        _, cells = tally(
            request, None, "first", keys=lambda x: age_at_interview(x) | age_at_first_birth(x)
        )
        return request, cells

    @cached_property
    def _by_parity(self) -> tuple[Request, pl.DataFrame]:
        layout = self._plan.layout
        others = tuple(filter(layout.others.get, ("pregnant", "living_children")))
        needs = {**self._plan.aged, "parity": True} if layout.parity else {}
        request = self._plan.request(**self._needs, **needs, others=others)

        def keys(women: Women) -> dict[str, nw.Expr]:
            return (
                age_at_interview(women) | {key: women.ex.col(key) for key in others} | unread(women)
            )

        groups, cells = tally(request, None, "children", keys=keys)
        cells = check_counts(groups, check_unread(request, groups, cells), children, layout.parity)
        for key in others:
            if count := cells.filter(pl.col(key).is_null())["women"].sum():
                warn(f"Dropped {count:,} women from what needs {named(request, key)}: it is null.")
        return request, cells

    def _means(
        self,
        breakdown: Breakdown,
        values: Mapping[str, pl.Expr],
        ages: Sequence[Span] = (),
        among: Span | None = None,
    ) -> pl.DataFrame:
        """Of the `values` whose columns there are. The women whom a factor adds have 0 of each."""
        request, cells = self._by_parity
        values = {x: y for x, y in values.items() if set(y.meta.root_names()) <= set(cells.columns)}
        if not values:
            return pl.DataFrame(schema=SCHEMA)
        span = among or (self._plan.ages.first, self._plan.ages.last)
        lines, cells = breakdown.stacked(cells, ages, years.is_between(*span))
        own = cells.select(y.cast(pl.Float64).alias(x) for x, y in values.items()).to_numpy().T
        ones, added = cells["ones"].to_numpy(), cells["added"].to_numpy()

        def totals(parts: Array) -> Totals:
            return Totals.of(len(parts), *zip(parts, range(len(parts)), strict=True))

        design, is_known = Design(request, lines, cells), ~np.isnan(own)
        if is_known.all():  # one denominator serves them all
            is_known = is_known[:1]
        means = design.estimate(
            np.divide,
            totals(np.nan_to_num(own) * ones),
            totals(is_known * (ones + added)),
            cases=totals(is_known * ones),
        )
        most = np.array([1 if name.startswith("percent") else np.inf for name in values])
        result = Result(lines, means, grid(lines, pl.Series("statistic", list(values))), (0, most))
        return pl.concat([self._in_percent(result), _counted(design, "women")])


def _counted(design: Design, name: str) -> pl.DataFrame:
    """Each line's weighted number, which describes the sample and so has no error."""
    cells, lines = design.cells, design.groups
    ones = cells["ones"].to_numpy()
    added = cells["added"].to_numpy() if "added" in cells.columns else 0
    counts = lines.keys.select("group").with_columns(
        statistic=pl.lit(name),
        estimate=design.total(Totals.of(1, (ones + added, 0)))[:, 0],
        unweighted=np.bincount(cells["group"], ones * cells["cases"].to_numpy(), len(lines.keys)),
        **dict.fromkeys(("se", "lower", "upper", "flag")),
    )
    return _tidy(lines.attach(counts))


def _tidy(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(pl.col(name).cast(dtype) for name, dtype in SCHEMA.items())
