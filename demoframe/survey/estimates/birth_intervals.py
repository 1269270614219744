"""Median birth intervals by parity: without parity-specific control they hardly differ."""

from dataclasses import replace

import polars as pl

from demoframe.survey.checks.age_limits import keep_groups_of_these_ages
from demoframe.survey.histories.counting import deliveries
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import RESPONDENT_AGES, Women
from demoframe.survey.totals.cells import Sums, checked_sums
from demoframe.survey.window import Span, Window

_COMPARED = 5


def median_intervals(request: Request, window: Window | None, ages: Span | None) -> pl.DataFrame:
    """The closed intervals that begin at each parity: their number and median, in months."""
    in_years = window is not None and window.is_calendar
    groups, cells = checked_sums(
        request, lambda women: _by_length(women, window, ages), in_years=in_years
    )
    if ages is not None:
        keep_groups_of_these_ages(groups, cells, cells.filter(pl.col("of_age") > 0))
    cells = cells.drop_nulls("months")
    groups.check_present(
        cells,
        lambda row: (
            f"No birth{row['where']} closes an interval{f' in {window}' if window else ''}. "
            + groups.cure(row, "Widen the window or the ages")
        ),
    )
    medians = (
        cells.group_by("group", "parity")
        .agg(
            intervals=pl.sum("weight"),
            intervals_unweighted=pl.sum("count"),
            median=_weighted_median(pl.col("months"), pl.col("weight")),
        )
        .sort("group", "parity")
    )
    compared = pl.col("median").filter(pl.col("parity") <= _COMPARED)
    variance = pl.when(compared.len() == _COMPARED).then(compared.var())
    return groups.attach(medians.with_columns(variance=variance.over("group")))


def _by_length(women: Women, window: Window | None, ages: Span | None) -> Sums:
    ex, is_of_age = women.ex, women.is_aged(ages or RESPONDENT_AGES)
    birth, interview, weight = women.columns("birth", "interview", "weight")
    query = women.query.with_columns(of_age=is_of_age.cast(ex.Int8))
    conditions = [ex.col("parity") > 0, weight > 0, ex.col("of_age") == 1]
    if window is not None:
        start, end = window.bounds(interview, women.offset)
        conditions.append(birth.is_between(start, end, "left"))
    closed = deliveries(query, women.dates).filter(conditions)
    closed = closed.with_columns(months=birth - ex.col("previous"), is_first=ex.lit(0, ex.Int8))
    # Each woman has a row too, so that the checks see those with no interval.
    own = query.with_columns(
        parity=ex.lit(0, ex.Int8), months=ex.lit(None, ex.Int32), is_first=ex.lit(1, ex.Int8)
    )
    rows = ex.concat([own, closed.select(own.collect_schema().names())])
    women = replace(women, query=rows, keys=[*women.keys, "parity", "months"], is_split=True)
    return women, [weight.sum(), ex.len().alias("count"), ex.col("of_age").max()]


def _weighted_median(values: pl.Expr, weights: pl.Expr) -> pl.Expr:
    """The value with half the weight on each side; midway between two that divide it evenly."""
    ordered = values.sort()
    share = weights.sort_by(values).cum_sum() / weights.sum()
    rounding = 1e-12
    lower, upper = (ordered.filter(share > 0.5 + slack).first() for slack in (-rounding, rounding))
    return (lower + upper) / 2
