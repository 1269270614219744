"""Wanted births: those conceived while a woman had fewer living children than her ideal."""

from dataclasses import replace
from functools import partial
from typing import Literal

import polars as pl

from demoframe.errors import warn
from demoframe.frames.groups import Row, check_choice
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.checks.codes import check_unread, named, unread
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.histories.counting import NEVER, with_births_before
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.layout import Layout
from demoframe.survey.totals.schedule import Schedule

NonNumeric = Literal["wanted", "unwanted"]

_NON_NUMERIC, _MISSING = (91, 98), 99
_IN_YEARS = (300, 399)
_PREGNANCY, _HALF_A_YEAR = 9, 6
# Shares of the mothers. A few don't answer; if many have no ideal, they were not asked.
_FEW_MISSING, _MOST_MISSING = 0.02, 0.25


def wanted_columns(layout: Layout) -> tuple[str, ...]:
    """The `others` that the request needs."""
    unit = ("age_at_death",) if layout.others.get("age_at_death") else ()
    return ("ideal_number", "alive", "months_at_death", *unit)


def wanted_rates(rates: Rates, non_numeric: NonNumeric) -> Rates:
    """The same rates, of wanted births on everyone's exposure."""
    check_choice("non_numeric", non_numeric, ("wanted", "unwanted"))
    return replace(
        rates,
        counted=partial(_wanted_only, non_numeric=non_numeric),
        revised=(partial(_checked, rates.request), *rates.revised),
    )


def _wanted_only(women: Women, non_numeric: NonNumeric) -> Women:
    ex, dates, stated = women.ex, women.dates, women.ex.col("ideal_number")
    places, losses, undated = {}, {}, []
    for slot, name in enumerate(dates):
        date, alive, lived = women.columns(name, f"alive_{slot}", f"months_at_death_{slot}")
        birth = ex.when(date != NEVER).then(date)
        if "age_at_death" in women.request.others:
            is_in_years = ex.col(f"age_at_death_{slot}").is_between(*_IN_YEARS)
        else:  # interviewers record whole years from the second birthday
            is_in_years = (lived >= 24) & (lived % 12 == 0)
        death = birth + lived + ex.when(is_in_years).then(_HALF_A_YEAR).otherwise(0)
        # The last month of a birth that was conceived in this child's lifetime.
        losses[f"loss_{slot}"] = ex.when(alive == 0).then(death + _PREGNANCY).fill_null(NEVER)
        # Whichever twin is the elder, as many of them are wanted.
        places[f"place_{slot}"] = (birth * MAX_PARITY + slot).fill_null(NEVER)
        undated.append(ex.when(alive.is_null() | ((alive == 0) & lived.is_null())).then(birth))
    is_mother = ex.col("children") > 0
    query = women.query.with_columns(
        **places,
        **losses,
        **unread(women),
        ideal=ex.when(stated < _NON_NUMERIC[0])
        .then(stated)
        .otherwise(
            ex.when(stated.is_between(*_NON_NUMERIC))
            .then(MAX_PARITY * (non_numeric == "wanted"))
            .otherwise(0)
        ),
        lacks_ideal=ex.when(is_mother).then(stated.fill_null(_MISSING) == _MISSING),
        lacks_death=~ex.max_horizontal(undated).is_null(),
    )
    query = with_births_before(
        query, list(places), {f"elder_{x}": y for x, y in zip(dates, places, strict=True)}
    )
    query = with_births_before(query, list(losses), {f"lost_{x}": x for x in dates})
    wanted = {
        x: ex.when(ex.col(f"elder_{x}") - ex.col(f"lost_{x}") < ex.col("ideal"))
        .then(x)
        .otherwise("never")
        for x in dates
    }
    keys = [*women.keys, "unread", "lacks_ideal", "lacks_death"]
    return replace(women, query=query.with_columns(**wanted), keys=keys)


def _checked(request: Request, schedule: Schedule) -> Schedule:
    groups, women = schedule.groups, pl.col("women")
    cells = check_unread(request, groups, schedule.cells)
    mothers = cells.drop_nulls("lacks_ideal").group_by("group")
    lacking = mothers.agg(share=women.filter("lacks_ideal").sum() / women.sum())

    def no_ideal(row: Row) -> str:
        return (
            f"{row['share']:.0%} of the mothers{row['where']} have no answer in "
            f"{named(request, 'ideal_number')}, so none of their births counts as wanted. If they "
            "were not asked, keep only the women who were."
        )

    groups.check(lacking, pl.col("share") > _MOST_MISSING, no_ideal)
    groups.caution(lacking, pl.col("share") > _FEW_MISSING, no_ideal)
    if cells["lacks_death"].any():
        warn(
            f"Some children have no value in {named(request, 'alive')}, or died and have none in "
            f"{named(request, 'months_at_death')}. They count as living, which may lower the "
            "wanted rate."
        )
    return schedule
