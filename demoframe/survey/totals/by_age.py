"""Births and exposure, summed by age."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import polars as pl

from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.rows import warn_of_mothers_only
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.spells import (
    cut_at_birthdays,
    cut_at_births,
    cut_at_new_year,
    in_windows,
    with_all_births,
    within_ages,
)
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.cells import Sums, checked_sums, weighted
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
    windows: Sequence[Window],
    ages: AgeGroups,
    *,
    split: Collection[str] = (),
    unweighted: bool = False,
    any_age: bool = False,
    counted: Callable[[Women], Women] | None = None,
) -> Tabulation:
    """Weighted births and months of exposure by age.

    `split` may hold "year", which adds the key `year`, and "parity", which adds `parity` and
    `litter`: a birth then stands for a delivery of `litter` children. `unweighted` adds sums named
    `unweighted_births_0` and so on, and `any_age` adds `all_births`, for the window's births at
    any age. Several `windows` add the key `window`. `counted` keeps some of the births' dates.
    """
    months = max(window.months for window in windows)
    longest = min(months, 12 * sum(ages.widths))
    pieces = ages.most_crossed(12 if "year" in split else longest)

    def plan(women: Women) -> Sums:
        ex, women = women.ex, counted(women) if counted else women
        spells = in_windows(women, windows)
        if not any_age:
            spells = within_ages(spells, ages)
        if "parity" in split:
            spells = cut_at_births(spells)
        if "year" in split:
            spells = cut_at_new_year(spells, months if any_age else longest)
        if any_age:
            spells = within_ages(with_all_births(spells), ages)
        spells, values = cut_at_birthdays(spells, ages, pieces)
        others = [ex.col("longest").max()]
        if unweighted:
            observed = ex.col("is_observed") if "parity" in split else 1
            plain = {
                f"unweighted_{name}": x.cast(ex.Float64) * observed for name, x in values.items()
            }
            spells = replace(spells, query=spells.query.with_columns(**plain))
            others.append(ex.col(list(plain)).sum())
        if request.factor:
            values |= {
                x: values[x] * ex.col("stands_for") for x in values if x.startswith("months")
            }
            values |= {"added": spells.added} if request.details else {}
        if any_age:
            values["all_births"] = ex.col("all_births")
        return weighted(spells, values, *others)

    in_years = windows[0].is_calendar or "year" in split
    groups, cells = checked_sums(request, plan, in_years=in_years)
    warn_of_mothers_only(cells)
    return Tabulation(groups, cells, pieces)
