"""Women at risk and births, summed by parity and by the months since the birth before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Array, Integers
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.rows import warn_of_mothers_only
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.spells import (
    cut_at_births,
    cut_at_new_year,
    in_windows,
    within_ages,
)
from demoframe.survey.histories.women import Women, numbered
from demoframe.survey.totals.cells import Sums, checked_sums, weighted
from demoframe.survey.totals.design import Totals, a_row_of_each, pairs
from demoframe.survey.totals.schedule import best_shares, in_periods
from demoframe.survey.window import AgeGroups, Window

# The durations that count, from 0: up to her 50th birthday, or to ten years after a birth.
_MONTHS_CHILDLESS, _MONTHS_AFTER_BIRTH = 600, 121


@dataclass(frozen=True)
class Durations:
    """A life table for each parity, side by side, with a column for each duration that has births.

    The women at risk are the running sum of `entries`. Each parity's columns begin at its `starts`.
    """

    groups: SurveyGroups
    cells: pl.DataFrame
    starts: Integers
    births: Totals
    entries: Totals
    #: A column a parity: the years at risk of the women interviewed.
    years_seen: Totals
    #: Groups × single ages: the share of the window in which each can be seen.
    shares: Array


def by_duration(
    request: Request,
    windows: Sequence[Window],
    ages: AgeGroups,
    *,
    top: int,
    period: str | None,
    any_age: bool,
) -> Durations:
    """Parities from `top` up are pooled. With `any_age`, months outside `ages` count too."""

    def plan(women: Women) -> Sums:
        if request.details:  # a design effect needs each woman's spells together
            women = replace(
                women, query=numbered(women.query, "woman"), keys=[*women.keys, "woman"]
            )
        spells = in_windows(women, windows)
        spells = cut_at_births(spells if any_age else within_ages(spells, ages))
        if period == "year":
            spells = cut_at_new_year(spells, windows[0].months)
        return _summed(spells)

    groups, cells = checked_sums(request, plan, in_years=windows[0].is_calendar or period == "year")
    warn_of_mothers_only(cells)
    groups, cells, seen = in_periods(request, groups, cells, windows, ages, period, has_shares=True)
    shares = best_shares(groups, cells, seen)
    starts, totals = _life_tables(cells, top)
    if request.details:
        woman = pairs(cells["group"].to_numpy(), cells["woman"].to_numpy())
        cells, totals = (
            cells[a_row_of_each(woman)],
            [replace(x, cell=woman[x.cell]) for x in totals],
        )
    births, entries, years_seen = totals
    return Durations(groups, cells, starts, births, entries, years_seen, shares)


def _summed(spells: Women) -> Sums:
    """A spell runs from the duration `since` up to `until`. It has a `litter` if it ends in one."""
    ex = spells.ex
    start, end, opened, birth = spells.columns("start", "end", "opened", "birth")
    start = ex.max_horizontal(start, opened + 1)
    is_lived = start < end
    query = spells.query.with_columns(
        since=ex.when(is_lived).then(start - opened).otherwise(0),
        until=ex.when(is_lived).then(end - opened).otherwise(0),
        litter=ex.when(is_lived & (birth < end)).then("litter").otherwise(0),
        longest=(end - start).clip(0),
    )
    spells = replace(spells, query=query, keys=[*spells.keys, "since", "until"])
    values = {"stands_for": ex.col("stands_for"), "ones": ex.col("is_observed").cast(ex.Float64)}
    return weighted(spells, values, ex.col("longest").max())


def _life_tables(cells: pl.DataFrame, top: int) -> tuple[Integers, list[Totals]]:
    """The `starts`, and the `births`, `entries` and `years_seen`, of `Durations`."""
    parity, litter, since, until = (
        cells[name].to_numpy().astype(np.intp) for name in ("parity", "litter", "since", "until")
    )
    women, ones = cells["stands_for"].to_numpy(), cells["ones"].to_numpy()
    # Each child puts the mother at risk at duration 0 of a new parity, where a twin is the event.
    mother = np.repeat(np.arange(len(litter)), litter)
    child = 1 + np.arange(len(mother)) - (litter.cumsum() - litter)[mother]
    cell = np.concatenate([np.arange(len(litter)), mother])
    has_birth = np.concatenate([litter > 0, child < litter[mother]])
    parity = np.concatenate([parity, parity[mother] + child]).clip(max=top)
    since, until = np.pad(since, (0, len(mother))), np.append(until, np.ones_like(mother))

    limit = np.where(parity == 0, _MONTHS_CHILDLESS, _MONTHS_AFTER_BIRTH)
    has_birth &= until <= limit
    is_at_risk = since < np.minimum(until, limit)
    first, after = (_MONTHS_CHILDLESS * parity + np.minimum(x, limit) for x in (since, until))
    origins = _MONTHS_CHILDLESS * np.arange(top + 1)
    columns = np.union1d(origins, after[has_birth] - 1)
    first_column, after_column = np.searchsorted(columns, first), np.searchsorted(columns, after)
    at_risk = women[cell] * is_at_risk
    totals = [
        Totals.of(len(columns), (women[cell] * has_birth, after_column - 1)),
        Totals.of(len(columns), (at_risk, first_column), (-at_risk, after_column)),
        Totals.of(top + 1, (ones[cell] * (after - first) / 12, parity)),
    ]
    return np.searchsorted(columns, origins), [replace(x, cell=cell[x.cell]) for x in totals]
