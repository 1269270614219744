"""The months from the birth before to each recent birth, as DHS reports give them."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.survey.checks.age_limits import SurveyGroups, keep_groups_of_these_ages
from demoframe.survey.checks.codes import check_unread, unread
from demoframe.survey.estimates.distribution import NOT_YET, distribution, narrowed
from demoframe.survey.estimates.statistic import Result, Statistic
from demoframe.survey.histories.counting import deliveries
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import RESPONDENT_AGES, Women
from demoframe.survey.layout import Layout
from demoframe.survey.totals.cells import Sums, checked_sums, weighted
from demoframe.survey.variance import Design
from demoframe.survey.window import Span

IS_CLOSED = pl.col("months").is_not_null() & (pl.col("weight") > 0)
_SPANS = ((0, 17), (18, 23), (24, 35), (36, 47), (48, 59))
CLASSES = {f"{first}-{last}": (first, last) for first, last in _SPANS} | {"60+": (60, NOT_YET)}


def interval_columns(layout: Layout) -> tuple[str, ...]:
    """The `others` to read. From DHS-7 they are reckoned from days, and so better than dates."""
    return tuple(filter(layout.others.get, ("preceding_interval", "months_since_birth")))


def preceding_interval(
    request: Request, months: int, ages: Span | None, statistic: str | None
) -> Statistic:
    """Of the births in the last `months`, to the women of these `ages` at the interview."""

    def compute() -> Result:
        groups, cells = closed_intervals(request, months, ages)
        cells = cells.filter(IS_CLOSED)
        groups.check_present(
            cells,
            lambda row: (
                f"No birth{row['where']} in the last {months} months follows an earlier one. "
                + groups.cure(row, "Widen months= or ages=")
            ),
        )
        return intervals(Design(request, groups, groups.sound(cells)))

    whole = Statistic("estimate", request, compute, {"statistic": pl.String})
    return narrowed(whole, CLASSES, statistic)


def intervals(design: Design) -> Result:
    return distribution(design, "months", CLASSES, rests_on="the births")


def closed_intervals(
    request: Request,
    months: int,
    ages: Span | None,
    keys: Callable[[Women], Mapping[str, nw.Expr]] = lambda _: {},
) -> tuple[SurveyGroups, pl.DataFrame]:
    """Cells of deliveries (`IS_CLOSED`) by the `months` since the last; `ones` counts children."""

    def plan(women: Women) -> Sums:
        more = {**keys(women), **unread(women), "is_of_age": women.is_aged(ages or RESPONDENT_AGES)}
        women = replace(women, query=women.query.with_columns(**more), keys=[*women.keys, *more])
        return _by_length(women, months)

    groups, cells = checked_sums(request, plan)
    cells = check_unread(request, groups, cells)
    if ages is not None:
        keep_groups_of_these_ages(groups, cells, cells.filter("is_of_age"))
    return groups, cells


def _by_length(women: Women, months: int) -> Sums:
    ex, others = women.ex, women.request.others
    birth, interview, previous = women.columns("birth", "interview", "previous")

    def stated(key: str, otherwise: nw.Expr) -> nw.Expr:
        if key not in others:
            return otherwise
        slots = enumerate(women.dates)
        own = (ex.when(ex.col(date) == birth).then(f"{key}_{slot}") for slot, date in slots)
        return ex.coalesce(ex.max_horizontal(own).floor().cast(ex.Int32), otherwise)

    closed = (
        deliveries(women.query.filter(ex.col("is_of_age")), women.dates)
        # Counting in days can make a birth one month more recent.
        .filter(~previous.is_null(), interview - birth <= months)
        .with_columns(
            since=stated("months_since_birth", interview - birth),
            months=stated("preceding_interval", birth - previous).cast(ex.Int32),
            is_first=ex.lit(0, ex.Int8),
        )
        .filter(ex.col("since") < months)
        .with_columns(ex.col("litter").cast(ex.Int8))
    )
    # Each woman has a row too, so that the checks and the design see those with no interval.
    own = women.query.with_columns(
        litter=ex.lit(0, ex.Int8), months=ex.lit(None, ex.Int32), is_first=ex.lit(1, ex.Int8)
    )
    rows = ex.concat([own, closed.select(own.collect_schema().names())])
    women = replace(women, query=rows, keys=[*women.keys, "months"], is_split=True)
    return weighted(women, {"ones": ex.col("litter").cast(ex.Float64)})
