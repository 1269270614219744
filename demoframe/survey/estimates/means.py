"""The mean of any column of the women, and their shares at each of its values."""

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.errors import warn
from demoframe.survey.checks.codes import SPECIAL_CODES, warn_of_special_codes
from demoframe.survey.estimates.statistic import Result, Statistic, grid
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.values import UNREADABLE
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.by_woman import check_counts, tally
from demoframe.survey.totals.design import Totals
from demoframe.survey.variance import Design
from demoframe.survey.window import Span

least, most = pl.col("least"), pl.col("most")


def mean(
    request: Request, ages: Span | None, all_women: bool | None, *, doubts_codes: bool
) -> Statistic:
    """Of the request's number `trait`. With `all_women`, those whom a factor adds have 0."""
    column = request.numbers["trait"]
    is_parity = column == request.layout.parity

    def apart_by_code(women: Women) -> dict[str, nw.Expr]:
        trait = women.ex.col("trait")
        return {"code": women.ex.when(trait.is_in(list(SPECIAL_CODES))).then(trait)}

    def compute() -> Result:
        groups, cells = tally(request, ages, "trait", is_summed=True, keys=apart_by_code)
        cells = groups.check(
            cells,
            (least == UNREADABLE) | least.is_infinite() | most.is_infinite(),
            lambda row: (
                f"Column {column!r} has a value{row['where']} that is no finite number. Make it "
                "numbers, or true and false, or use shares() for labels."
            ),
        )
        for extreme in (least, most) if is_parity else ():
            cells = check_counts(groups, cells, extreme, column)
        if doubts_codes and not is_parity:
            extremes = cells.group_by("code").agg(least.min(), most.max())
            warn_of_special_codes(column, [*extremes["least"], *extremes["most"]])
        ones, added = cells["ones"].to_numpy(), cells["added"].to_numpy()
        if not (all_women or is_parity):
            cure = "Pass all_women=True if it is 0 for the never-married, or else all_women=False."
            added = _without(added, column, cure)
        means = Design(request, groups, cells).estimate(
            np.divide,
            Totals.of(1, (cells["summed"].to_numpy(), 0)),
            Totals.of(1, (ones + added, 0)),
            cases=Totals.of(1, (ones, 0)),
        )
        is_positive, is_share = cells.select((least >= 0).all(), (most <= 1).all()).row(0)
        limits = (0, 1 if is_share else np.inf) if is_positive else (-np.inf, np.inf)
        return Result(groups, means, limits=limits)

    return Statistic("mean", request, compute)


def shares(request: Request, ages: Span | None, top: int | None) -> Statistic:
    """At each value of the request's `trait`: a label, or a count whose last class is `top`."""
    column = {**request.numbers, **request.labels}["trait"]
    classes = pl.Enum([*map(str, range(top)), f"{top}+"]) if top else None

    def compute() -> Result:
        groups, cells = tally(request, ages, "trait")
        if request.numbers:
            cells = check_counts(groups, cells, pl.col("trait"), column)
            position = cells["trait"].to_numpy().astype(np.intp).clip(0, top)
            counts = pl.Series(range(position.max(initial=0) + 1))
            labels = classes.categories.cast(classes) if classes else counts
        else:
            labels = cells["trait"].unique().sort()
            position = cells["trait"].rank("dense").to_numpy().astype(np.intp) - 1
        ones, added = cells["ones"].to_numpy(), cells["added"].to_numpy()
        if column != request.layout.parity:
            added = _without(added, column, "Pass survey(all_women_factor=None) to accept that.")
        estimates = Design(request, groups, cells).estimate(
            lambda women: women / women.sum(axis=1, keepdims=True),
            Totals.of(max(len(labels), 1), (ones, position), (added, 0)),
            cases=Totals.of(1, (ones, 0)),
        )
        return Result(groups, estimates, grid(groups, labels.alias("trait")), limits=(0, 1))

    dtype = classes or (pl.Int64 if request.numbers else column)
    return Statistic("share", request, compute, {column: dtype}, renamed={"trait": column})


def _without(added: Array, column: str, cure: str) -> Array:
    """Nothing says what the women whom an all-women factor adds would have answered."""
    if added.any():
        warn(f"{column!r} is known of ever-married women only, so the result is theirs. {cure}")
    return np.zeros_like(added)
