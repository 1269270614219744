"""The women of some ages, summed by something that each one has."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import warn
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.checks.age_limits import SurveyGroups, keep_groups_of_these_ages
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.cells import Sums, checked_sums, weighted
from demoframe.survey.window import Span


def tally(
    request: Request,
    ages: Span | None,
    trait: str,
    *,
    is_summed: bool = False,
    keys: Callable[[Women], Mapping[str, nw.Expr]] = lambda _: {},
    any_age: bool = False,
) -> tuple[SurveyGroups, pl.DataFrame]:
    """The cells of the women of these `ages` at the interview whose `trait` is known.

    The `trait` is a column of `Women`, or one of the further `keys`. It is a key too or, if it
    `is_summed`, the value `summed`, with its `least` and `most`. The values `ones` and `added`
    count the women and those whom an all-women factor adds. With `any_age`, other ages stay too.
    """

    def plan(women: Women) -> Sums:
        ex, more = women.ex, keys(women)
        value, is_of_age = ex.col(trait), women.is_aged(ages) if ages else ex.lit(True)
        query = women.query.with_columns(**more, is_of_age=is_of_age)
        if not any_age:  # women of other ages stay, because their clusters count in the design
            query = query.with_columns(ex.when(ex.col("is_of_age")).then(value).alias(trait))
        query = query.with_columns(is_known=~value.is_null())
        if women.is_marked:  # only the women who count need to be checked for repeats
            query = query.with_columns(mark=ex.when(ex.col("is_known")).then("mark"))
        names = [*women.keys, *more, "is_of_age", "is_known", *[trait] * (not is_summed)]
        values = {"ones": ex.lit(1.0, ex.Float64), "added": women.added}
        extremes = [value.min().alias("least"), value.max().alias("most")] if is_summed else []
        values |= {"summed": value} if is_summed else {}
        women = replace(women, query=query, keys=list(dict.fromkeys(names)))
        return weighted(women, values, *extremes)

    groups, cells = checked_sums(request, plan)
    of_age = cells.filter("is_of_age")
    if ages is not None:
        keep_groups_of_these_ages(groups, cells, of_age)
    column = {**request.numbers, **request.labels}.get(trait)
    if dropped := of_age.filter(~pl.col("is_known"))["women"].sum():
        total = of_age["women"].sum()
        warn(f"Dropped {dropped:,} of {total:,} women with a missing value in {column!r}.")
    members = cells.filter("is_known", pl.col("weight") > 0)
    aged = f" aged {ages[0]}-{ages[1]}" if ages else ""
    known = f" and a value in {column!r}" if column else ""
    groups.check_present(
        members,
        lambda row: (
            f"There is no woman{aged} with a positive weight{known}{row['where']}. "
            + groups.cure(row, "Choose other ages with ages=")
        ),
    )
    return groups, groups.sound(members)


def age_at_interview(women: Women) -> dict[str, nw.Expr]:
    """The key `years`, in completed years."""
    born, interview = women.columns("born", "interview")
    return {"years": (interview - born) // 12}


def check_counts(
    groups: SurveyGroups, cells: pl.DataFrame, count: pl.Expr, column: str | None
) -> pl.DataFrame:
    """The cells of the groups whose `count` is always a number of children."""
    return groups.check(
        cells,
        ~count.is_between(0, MAX_PARITY) | (count != count.floor()),
        lambda row: (
            f"Column {column!r} has a value{row['where']} that is no whole number of children "
            f"from 0 to {MAX_PARITY}. If it is a code for missing, declare it with missing=, or "
            "make it null."
        ),
    )
