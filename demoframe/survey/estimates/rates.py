"""The measures of a schedule of rates: each is a function of births and exposure by age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Array, Flags
from demoframe.frames.groups import Row
from demoframe.frames.source import Schema
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.coverage import has_girls, partial_ages, truncated_ages
from demoframe.survey.estimates.statistic import FEWEST_WOMAN_YEARS, Result, Statistic, grid
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.design import Totals, a_row_of_each, pairs, sum_by
from demoframe.survey.totals.schedule import Schedule, from_histories, from_recent_births
from demoframe.survey.variance import Design, Estimates, Measure
from demoframe.survey.window import AgeGroups, Window

_AGES_OF_DHS_GFR = (15, 44)
_PERIODS: Schema = {"year": pl.Int64, "window": pl.String}

#: From the groups to the years that a woman lives in each age group, as groups × age groups.
YearsLived = Callable[[SurveyGroups], Array]


@dataclass(frozen=True)
class Rates:
    """The rates of some age groups, in one window or in each `period`: "window" or "year".

    `counted` may keep only some of the births. Without histories, they are those of the last year.
    """

    request: Request
    windows: Sequence[Window]
    ages: AgeGroups
    period: str | None = None
    counted: Callable[[Women], Women] | None = None
    #: Steps that check or regroup the totals before anything is estimated.
    revised: tuple[Callable[[Schedule], Schedule], ...] = ()

    def asfr(self, per: float) -> Statistic:
        """Births over exposure at each age; null at an age that nobody lived through."""

        def compute() -> Result:
            schedule, design = self._read()
            is_seen = design.total(schedule.exposure) > 0
            self._check_observed(design.groups, is_seen, needed=0, otherwise="Its rate is null.")
            rates = design.estimate(
                lambda births, exposure: per * births / exposure,
                schedule.births,
                schedule.exposure,
                cases=schedule.years_seen,
            )
            result = replace(self._result(schedule, rates), rows=self._grid(design.groups))
            if schedule.shares is None:
                return result
            return replace(result, is_truncated=truncated_ages(schedule.shares, self.ages))

        return self.statistic("asfr", compute, age=pl.Series(self.ages.labels).dtype)

    def total(self, name: str, share: float = 1, lived: YearsLived | None = None) -> Statistic:
        """A `share` of the births to a woman who has `lived` all of each age group, or so much."""
        return self._summary(name, lambda births: share * births.sum(axis=1), lived)

    def mean_age(self) -> Statistic:
        """The middle of each age group, weighted by its part of the TFR; null without births."""
        middles = np.array([(first + last + 1) / 2 for first, last in self.ages.spans])
        if not self.request.histories:
            middles -= 0.5  # last year's births came half a year before the interview, on average
        return self._summary("mean_age", lambda births: births @ middles / births.sum(axis=1))

    def gfr(self, per: float) -> Statistic:
        """Births over exposure. As in DHS reports, ages 15-44 have the births at every age.

        Another span that ends at 44 has the births to the survey's last age.
        """
        rates, ages = self, self.ages
        if ages.last == _AGES_OF_DHS_GFR[1]:
            width = ages.width if ages.widths[-1] == ages.width else 1
            ages = replace(ages, width=width)
            rates = replace(self, ages=replace(ages, last=self.request.layout.ages[1]))
        any_age, size = (ages.first, ages.last) == _AGES_OF_DHS_GFR, len(ages.spans)

        def compute() -> Result:
            schedule, design = rates._read(is_general=True, any_age=any_age)
            exposure, years = (x.pooled(size) for x in (schedule.exposure, schedule.years_seen))
            # A group may simply have no women of some age. Its survey must see them all.
            is_seen = self._in_surveys(design, schedule.exposure) & (design.total(exposure) > 0)
            left_out = "Any births then are left out."
            rates._check_observed(design.groups, is_seen, needed=size, otherwise=left_out)
            estimates = design.estimate(
                lambda births, exposure: per * births / exposure,
                schedule.births.pooled(schedule.births.size),
                exposure,
                cases=years,
            )
            return rates._result(schedule, estimates)

        return self.statistic("gfr", compute)

    def _summary(self, name: str, measure: Measure, lived: YearsLived | None = None) -> Statistic:
        """One number, from the births that a woman would have in each age group."""

        def compute() -> Result:
            schedule, design = self._read()
            groups, widths = design.groups, self.ages.widths
            self._check_observed(groups, design.total(schedule.exposure) > 0, needed=len(widths))
            estimates = design.estimate(
                lambda births, exposure, years: measure(years * births / exposure),
                schedule.births,
                schedule.exposure,
                lived(groups) if lived else np.tile(widths, (groups.keys.height, 1)),
                cases=schedule.years_seen,
            )
            return self._result(schedule, estimates)

        return self.statistic(name, compute)

    def _read(self, *, is_general: bool = False, any_age: bool = False) -> tuple[Schedule, Design]:
        request, ages = self.request, self.ages
        # The general rate of, say, the women under 30 is theirs, whichever ages they lived through.
        is_whole = ages.first <= _AGES_OF_DHS_GFR[0] and ages.last >= _AGES_OF_DHS_GFR[1]
        by_age = not (is_general and is_whole)
        if request.histories:
            schedule = from_histories(
                request,
                self.windows,
                ages,
                period=self.period,
                is_general=is_general,
                by_age=by_age,
                any_age=any_age,
                counted=self.counted,
            )
        else:
            schedule = from_recent_births(request, ages, by_age=by_age, any_age=any_age)
        for revise in self.revised:
            schedule = revise(schedule)
        return schedule, Design(request, schedule.groups, schedule.cells)

    def statistic(
        self, name: str, compute: Callable[[], Result], **labels: pl.DataType
    ) -> Statistic:
        """One whose groups are split by this `period`."""
        period = {self.period: _PERIODS[self.period]} if self.period else {}
        return Statistic(name, self.request, compute, labels, period)

    def _result(self, schedule: Schedule, estimates: Estimates) -> Result:
        is_truncated = None
        if schedule.shares is not None:
            is_weighted = has_girls(self.ages) and not self.request.marital
            old = self.request.layout.oldest_ages[0]
            is_partial = partial_ages(schedule.shares, self.ages, old, is_weighted=is_weighted)
            is_truncated = np.logical_or.reduce(is_partial, axis=1, keepdims=True)
        return Result(
            schedule.groups,
            estimates,
            fewest_cases=FEWEST_WOMAN_YEARS,
            is_truncated=is_truncated,
            rests_on="the exposure at some age",
        )

    def _in_surveys(self, design: Design, totals: Totals) -> Flags:
        """Groups × columns: whether the surveys that a group is part of have any, in its period."""
        group, survey = (design.cells[name].to_numpy() for name in ("group", "survey"))
        if self.period:
            period = design.groups.keys.to_series(-1).rank("dense").fill_null(0).to_numpy()
            survey = pairs(survey, period[group].astype(np.intp))
        of_survey = totals.added(survey, range(survey.max(initial=0) + 1))
        cell = a_row_of_each(pairs(group, survey))
        return sum_by(group[cell], of_survey[survey[cell]], design.groups.keys.height) > 0

    def _check_observed(
        self, groups: SurveyGroups, is_seen: Flags, *, needed: int, otherwise: str = ""
    ) -> None:
        """No exposure is an error in the first `needed` age groups, and a warning in the rest."""
        is_empty = ~is_seen.ravel()
        if not is_empty.any():
            return
        when = "" if self.period else f" in {self.windows[0]}"
        later = " or a later window" if self.request.histories else ""

        def no_exposure(row: Row) -> str:
            return f"There is no exposure at age {row['age']}{when}{row['where']}."

        unobserved = groups.sound(self._grid(groups).filter(is_empty))
        groups.check(
            unobserved,
            pl.col("position") < needed,
            lambda row: (
                f"{no_exposure(row)} An age that wasn't observed is not zero fertility. "
                + groups.cure(row, f"Choose the observed span with ages={later}")
            ),
        )
        groups.caution(
            unobserved, pl.col("position") >= needed, lambda row: f"{no_exposure(row)} {otherwise}"
        )

    def _grid(self, groups: SurveyGroups) -> pl.DataFrame:
        return grid(groups, pl.Series("age", self.ages.labels))
