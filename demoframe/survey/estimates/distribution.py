"""The median and the shares of something that is counted in completed years or months."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from demoframe.arrays import Array, Integers
from demoframe.frames.groups import check_choice
from demoframe.survey.estimates.statistic import Result, Statistic, grid
from demoframe.survey.totals.design import Totals
from demoframe.survey.variance import Design
from demoframe.survey.window import Span

#: The value of someone to whom it has not happened, which is above every other.
NOT_YET = 9999
# A share that falls short of a half by less than this is rounding.
_ROUNDING = 1e-12


def distribution(
    design: Design, column: str, classes: Mapping[str, Span], rests_on: str = "the women"
) -> Result:
    """The `median` of a column of the cells, and the share in each of the `classes`.

    As in DHS reports, those at the median value are spread evenly from it to the next. The cells
    have `ones`, and any who are `added` are at `NOT_YET`.
    """
    cells = design.cells
    own, ones = cells[column].to_numpy(), cells["ones"].to_numpy()
    firsts, lasts = np.array(list(classes.values())).T

    def totals_from(values: Integers) -> Totals:
        """A column from each of the `values` up to the next."""
        added = [(cells["added"].to_numpy(), len(values) - 1)] if "added" in cells.columns else []
        return Totals.of(len(values), (ones, np.searchsorted(values, own, "right") - 1), *added)

    values = np.union1d(cells[column].unique().to_numpy(), [NOT_YET])
    if design.draws.method == "linearized":
        # The medians are held fixed, so hundreds of values can be pooled into the few that matter.
        medians = values[_middle(design.total(totals_from(values)).cumsum(axis=1))]
        edges = np.concatenate([values[[0, -1]], firsts, lasts + 1, medians, medians + 1])
        values = np.unique(edges.clip(max=NOT_YET))
    starts = np.where(values < NOT_YET, values, np.nan)
    opens, closes = np.searchsorted(values, firsts), np.searchsorted(values, lasts, "right")

    def measure(totals: Array) -> Array:
        below = np.pad(totals, ((0, 0), (1, 0))).cumsum(axis=1)
        whole, rows = below[:, -1], np.arange(len(totals))
        middle = _middle(below[:, 1:].real)
        median = starts[middle] + (whole / 2 - below[rows, middle]) / totals[rows, middle]
        return np.column_stack([median, (below[:, closes] - below[:, opens]) / whole[:, None]])

    estimates = design.estimate(measure, totals_from(values), cases=Totals.of(1, (ones, 0)))
    rows = grid(design.groups, pl.Series("statistic", ["median", *classes]))
    most = np.array([np.inf, *[1] * len(classes)])
    return Result(design.groups, estimates, rows, limits=(0, most), rests_on=rests_on)


def _middle(cumulative: Array) -> Integers:
    """In each row, the first column that reaches half of the last."""
    middle: Integers = (cumulative >= (0.5 - _ROUNDING) * cumulative[:, -1:]).argmax(axis=1)
    return middle


def narrowed(whole: Statistic, classes: Mapping[str, Span], statistic: str | None) -> Statistic:
    """With `statistic`, only that number of a `distribution`, so that it can be compared."""
    if statistic is None:
        return whole
    names = ("median", *classes)
    check_choice("statistic", statistic, names)
    one = [names.index(statistic)]

    def compute() -> Result:
        result = whole.compute()
        estimates, details = result.estimates, result.estimates.details
        estimates = replace(
            estimates,
            values=estimates.values[:, one],
            effects=estimates.effects[:, one],
            is_alone=estimates.is_alone[:, one],
            details=details
            and replace(details, **{x: y[:, one] for x, y in vars(details).items()}),
        )
        limits = (0, np.inf if statistic == "median" else 1)
        return replace(result, estimates=estimates, rows=None, limits=limits)

    return replace(whole, compute=compute, labels={})
