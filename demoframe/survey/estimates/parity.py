"""Parity progression ratios of a survey's older women."""

import numpy as np
import polars as pl

from demoframe.survey.estimates.statistic import Result, Statistic, grid
from demoframe.survey.histories.request import Request
from demoframe.survey.totals.by_woman import check_counts, tally
from demoframe.survey.totals.design import Totals
from demoframe.survey.variance import Design
from demoframe.survey.window import Span


def progression(request: Request, ages: Span | None, top: int | None) -> Statistic:
    """Of the women of these ages who reached each parity, the share who went on; null at `top`."""

    def compute() -> Result:
        groups, cells = tally(request, ages, "children")
        count = pl.col("children").cast(pl.Float64)
        cells = check_counts(groups, cells, count, request.layout.parity)
        children, ones, added = (cells[x].to_numpy() for x in ("children", "ones", "added"))
        children = children.clip(0, top)
        size = int(children.max(initial=0)) + 1
        reached = [(ones * (children >= parity), parity) for parity in range(size)]
        at_least = Totals.of(size + 1, *reached, (added, 0))

        design = Design(request, groups, cells)
        unless_open = np.where(np.arange(size) == top, np.nan, 1)
        ratios = design.estimate(
            lambda women: unless_open * women[:, 1:] / women[:, :-1],
            at_least,
            cases=Totals.of(size, *reached),
        )
        totals = design.total(at_least)
        women = design.total(Totals.of(size, (ones, children.astype(np.intp)), (added, 0)))
        rows = grid(groups, pl.Series("parity", range(size)))
        rows = rows.with_columns(women=women.ravel(), at_least=totals[:, :-1].ravel())
        return Result(groups, ratios, rows.filter(pl.col("at_least") > 0), limits=(0, 1))

    labels = {"parity": pl.Int64, "women": pl.Float64, "at_least": pl.Float64}
    return Statistic("ppr", request, compute, labels)
