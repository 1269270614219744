"""Births and exposure by age group, ready to estimate from: of histories, or of the last year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError
from demoframe.frames.groups import Row
from demoframe.labels.intervals import MAX_AGE
from demoframe.survey.checks.age_limits import SurveyGroups, age_gaps, with_age_limits, without_gaps
from demoframe.survey.checks.coverage import Coverage, girls_weights, has_girls
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.by_age import tabulate
from demoframe.survey.totals.by_woman import age_at_interview, tally
from demoframe.survey.totals.design import Totals, a_row_of_each, pairs
from demoframe.survey.window import AgeGroups, Window

_MOST_IN_A_YEAR = 6
# No population comes near this share of women with a birth in one year.
_MOST_MOTHERS, _ENOUGH_WOMEN = 0.8, 20


@dataclass(frozen=True)
class Schedule:
    """Totals with a column an age group. `years_seen` is the exposure of the women interviewed."""

    groups: SurveyGroups
    cells: pl.DataFrame
    births: Totals
    exposure: Totals
    years_seen: Totals
    #: With `details`, groups × single ages: the share of the window in which each can be seen.
    shares: Array | None = None


def from_histories(
    request: Request,
    windows: Sequence[Window],
    ages: AgeGroups,
    *,
    period: str | None = None,
    is_general: bool = False,
    by_age: bool = True,
    any_age: bool = False,
    counted: Callable[[Women], Women] | None = None,
) -> Schedule:
    """The groups are split by the `period`, "window" or "year". Births at `any_age` are one column.

    A general rate makes no claim for any one age group, and so evens none out.
    """
    is_weighted = has_girls(ages) and not (is_general or request.marital)
    cut = replace(ages, width=1) if is_weighted else ages
    split = ["year"] if period == "year" else []
    table = tabulate(request, windows, cut, split=split, any_age=any_age, counted=counted)
    groups, cells, seen = in_periods(
        request,
        table.groups,
        table.cells,
        windows,
        ages,
        period,
        by_age=by_age,
        is_weighted=is_weighted,
        has_shares=is_weighted or request.details,
    )

    def by_age_group(name: str, times: Array | float, weights: Array | None = None) -> Totals:
        first_age = cells["first_age"].to_numpy()
        pieces = (
            (cells[f"{name}_{x}"].to_numpy() * times, first_age + x) for x in range(table.pieces)
        )
        totals = Totals.of(len(cut.spans), *pieces)
        if weights is not None:
            sight = cells["sight"].to_numpy()[totals.cell]
            totals = replace(totals, value=totals.value * weights[sight, totals.column])
        return replace(totals, size=len(ages.spans), column=totals.column * cut.width // ages.width)

    of_births, of_exposure = girls_weights(seen, ages) if is_weighted else (None, None)
    if any_age:
        births = Totals.of(1, (cells["all_births"].to_numpy(), 0))
    else:
        births = by_age_group("births", 1, of_births)
    exposure = years_seen = by_age_group("months", 1 / 12, of_exposure)
    if not request.details:
        return Schedule(groups, cells, births, exposure, years_seen)
    if request.factor or is_weighted:
        added = cells["added"].to_numpy() if request.factor else 0
        years_seen = by_age_group("months", 1 / 12 / (1 + added))
    return Schedule(groups, cells, births, exposure, years_seen, best_shares(groups, cells, seen))


def in_periods(
    request: Request,
    groups: SurveyGroups,
    cells: pl.DataFrame,
    windows: Sequence[Window],
    ages: AgeGroups,
    period: str | None,
    *,
    by_age: bool = True,
    is_weighted: bool = False,
    has_shares: bool = False,
) -> tuple[SurveyGroups, pl.DataFrame, Array]:
    """Split the groups by the `period`, and check what the survey can see of each.

    With `has_shares`, a cell's `sight` is its row in the table of `Coverage.shares_of_cells`.
    """
    of_each_window = [cells]
    if period == "window":
        cells = cells if len(windows) > 1 else cells.with_columns(window=0)
        labels = pl.lit(pl.Series([window.label for window in windows])).gather(pl.col("window"))
        groups, cells = groups.split(cells.with_columns(women="rows"), "window", labels)
        of_each_window = [cells.filter(window=number) for number in range(len(windows))]

    parts, seen = [], np.empty((0, sum(ages.widths)))
    for window, own in zip(windows, of_each_window, strict=True):
        coverage = Coverage(request, groups, own, window, ages, by_age=by_age)
        coverage.warn_of_partial_ages(is_weighted=is_weighted)
        parts.append(coverage.cells)
        if has_shares:
            row, shares = coverage.shares_of_cells()
            parts[-1] = parts[-1].with_columns(sight=row + len(seen))
            seen = np.vstack([seen, shares])
    cells = pl.concat(parts)
    if period == "year":
        is_lived = (pl.max("longest") > 0).over("group", "year")
        groups, cells = groups.split(cells.filter(is_lived), "year", pl.col("year"))
    return groups, cells, seen


def best_shares(groups: SurveyGroups, cells: pl.DataFrame, seen: Array) -> Array:
    """A group sees what any of its surveys sees."""
    group, sight = cells["group"].to_numpy(), cells["sight"].to_numpy()
    cell = a_row_of_each(pairs(group, sight))
    shares = np.zeros((groups.keys.height, seen.shape[1]))
    np.maximum.at(shares, group[cell], seen[sight[cell]])
    return shares


def from_recent_births(
    request: Request, ages: AgeGroups, *, by_age: bool = True, any_age: bool = False
) -> Schedule:
    """Each woman is one year of exposure, at her age at the interview."""
    groups, cells = tally(
        request, (ages.first, ages.last), "recent", keys=age_at_interview, any_age=any_age
    )
    cells = _checked_counts(request, groups, cells)
    years = cells["years"].to_numpy()
    is_inside = (years >= ages.first) & (years <= ages.last)
    column: Integers = np.where(is_inside, (years - ages.first) // ages.width, -1)
    ones, size = cells["ones"].to_numpy(), len(ages.spans)
    counts = ones * cells["recent"].to_numpy()
    births = Totals.of(1, (counts, 0)) if any_age else Totals.of(size, (counts, column))
    exposure = Totals.of(size, (ones + cells["added"].to_numpy(), column))
    shares = _ages_asked(groups, cells, by_age=by_age)[:, ages.first : ages.last + 1]
    _warn_of_partial_ages(groups, ages, shares)
    return Schedule(groups, cells, births, exposure, Totals.of(size, (ones, column)), shares)


def _ages_asked(groups: SurveyGroups, cells: pl.DataFrame, *, by_age: bool) -> Array:
    """Groups × single ages: 1 where any of a group's surveys has such women, and otherwise 0."""
    # Ages that are all multiples of five stand for whole groups.
    is_grouped = (pl.col("years") % 5 == 0).all().over("survey")
    gaps = age_gaps(cells.filter(~is_grouped))
    limits = with_age_limits(groups, cells, by_age=by_age).select(
        "group", "survey", pl.col("youngest") // 12, pl.col("oldest") // 12 + 4 * is_grouped
    )
    shares = np.zeros((groups.keys.height, MAX_AGE + 1))
    for group, survey, youngest, oldest in limits.unique().iter_rows():
        for first, last in without_gaps((youngest, oldest), gaps.get(survey, [])):
            shares[group, first : last + 1] = 1
    return shares


def _warn_of_partial_ages(groups: SurveyGroups, ages: AgeGroups, shares: Array) -> None:
    is_partial = np.column_stack([np.ptp(shares[:, years], axis=1) > 0 for years in ages.slices])

    def explain(row: Row) -> str:
        position = is_partial[row["group"]].argmax()
        first, last = ages.spans[position]
        unseen = first + np.flatnonzero(shares[row["group"], ages.slices[position]] == 0)
        return (
            f"No women{row['where']} are aged {' or '.join(map(str, unseen))}, so the rate for "
            f"{first}-{last} rests on part of that age group. Choose a span that is seen in full "
            "with ages=, or don't filter or group the women by age."
        )

    rows = groups.keys.select("group").with_columns(
        is_partial=np.logical_or.reduce(is_partial, axis=1)
    )
    groups.caution(rows, pl.col("is_partial"), explain)


def _checked_counts(request: Request, groups: SurveyGroups, cells: pl.DataFrame) -> pl.DataFrame:
    count, column = pl.col("recent"), request.layout.recent_births
    cure = "Make it her births in the last 12 months, or true and false, with null if not known."
    cells = groups.check(
        cells,
        ~count.is_between(0, _MOST_IN_A_YEAR) | (count != count.floor()),
        lambda row: (
            f"Column {column!r} has a value{row['where']} that is no count of births. {cure}"
        ),
    )
    women, mothers = cells.select(
        pl.sum("women"), mothers=pl.col("women").filter(count > 0).sum()
    ).row(0)
    if women >= _ENOUGH_WOMEN and mothers > _MOST_MOTHERS * women:
        raise DataError(
            f"Column {column!r} gives {mothers / women:.0%} of the women a birth in one year, so "
            f"it holds codes, or is blank for those who had none. {cure}"
        )
    return cells
