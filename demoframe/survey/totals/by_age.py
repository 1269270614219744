"""Births and exposure, summed by age."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.rows import warn_of_mothers_only
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.spells import (
    cut_at_birthdays,
    cut_at_births,
    cut_at_new_year,
    in_window,
)
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.cells import Sums, checked_sums
from demoframe.survey.window import AgeGroups, Window


@dataclass(frozen=True)
class Tabulation:
    """Sums over the spells that agree on the women's keys, any splits, and `first_age`.

    `first_age` numbers the age group in which those spells start. `births_0` and `months_0` fall
    in that group, `births_1` and `months_1` in the next, and so on for `pieces` groups. `longest`
    is the months of the longest spell.
    """

    groups: SurveyGroups
    cells: pl.DataFrame
    pieces: int


def tabulate(
    request: Request,
    window: Window,
    ages: AgeGroups,
    *,
    split: Collection[str] = (),
    unweighted: bool = False,
    any_age: bool = False,
) -> Tabulation:
    """Weighted births and months of exposure by age.

    `split` may hold "year", which adds the key `year`, and "parity", which adds `parity` and
    `litter`: a birth then stands for a delivery of `litter` children. `unweighted` adds sums named
    `unweighted_births_0` and so on, and `any_age` adds `all_births`, for the window's births at
    any age.
    """
    longest = min(window.months, 12 * sum(ages.widths))
    pieces = ages.most_crossed(12 if "year" in split else longest)

    def plan(women: Women) -> Sums:
        spells = in_window(women, window, ages, any_age=any_age)
        if "parity" in split:
            spells = cut_at_births(spells)
        if "year" in split:
            spells = cut_at_new_year(spells, longest)
        spells, sums = cut_at_birthdays(spells, ages, pieces, unweighted=unweighted)
        sums += ["all_births"] if any_age else []
        return spells, [spells.ex.col(sums).sum(), spells.ex.col("longest").max()]

    in_years = window.is_calendar or "year" in split
    groups, cells = checked_sums(request, plan, in_years=in_years)
    warn_of_mothers_only(cells)
    return Tabulation(groups, cells, pieces)
