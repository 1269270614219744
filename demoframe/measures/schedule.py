"""Measures of a fertility schedule: a rate `asfr` for each interval of `width` from age `start`."""

import numpy as np
import polars as pl

from demoframe.arrays import Array

asfr, start, width = pl.col("asfr"), pl.col("start"), pl.col("width")
midpoint = start + width / 2


def ratio(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """A quotient that is null, not NaN or infinite, where there is nothing to divide by."""
    return pl.when(denominator > 0).then(numerator / denominator)


def tfr(rates: pl.Expr = asfr) -> pl.Expr:
    """Total fertility: the births of a woman who lives through every age at these rates."""
    return (rates * width).sum()


def mean_age(births: pl.Expr = asfr * width) -> pl.Expr:
    """The mean age of mothers, given the births that a synthetic cohort has in each interval."""
    return ratio((births * midpoint).sum(), births.sum())


def sd_age() -> pl.Expr:
    """The standard deviation of those ages, with each interval's births at its midpoint."""
    return ratio(tfr(asfr * (midpoint - mean_age()) ** 2), tfr()).sqrt()


def single_years(schedule: pl.DataFrame) -> pl.DataFrame:
    """The yearly steps of a monotone spline through cumulated fertility, as `age` and `asfr`.

    The five-year groups that are `on_spline` follow one another; the others have no births.
    """
    sized = schedule.filter("on_spline").with_columns(
        size=pl.len().over("group"),
        early=start.min().over("group") < 15,
        late=(start + width).max().over("group") > 50,
    )
    slopes = [schedule.filter(~pl.col("on_spline")).with_columns(left=0.0, right=0.0)]
    shapes = sized.partition_by("size", "early", "late", as_dict=True, include_key=False)
    for (size, early, late), alike in shapes.items():
        d = _spline_slopes(alike["asfr"].to_numpy().reshape(-1, size), early=early, late=late)
        slopes.append(alike.with_columns(left=d[:, :-1].ravel(), right=d[:, 1:].ravel()))

    def cumulated(age: pl.Expr) -> pl.Expr:
        """Hermite's cubic: the births from the start of the interval up to this age."""
        t = (age - start) / width
        bend = t * (1 - t) * ((1 - t) * pl.col("left") - t * pl.col("right"))
        return width * (asfr * t**2 * (3 - 2 * t) + bend)

    age = pl.col("age")
    return (
        pl.concat(slopes)
        .sort("group", "start")
        .with_columns(age=pl.int_ranges(start.cast(pl.Int64), (start + width).cast(pl.Int64)))
        .explode("age")
        .with_columns(asfr=(cumulated(age + 1) - cumulated(age)).clip(0))
    )


def _spline_slopes(f: Array, *, early: bool, late: bool) -> Array:
    """For each row of rates, the slopes at the ends of its groups, after Hyman's filter.

    A schedule that starts `early` or ends `late`, beyond 15-49, does so at a rate of 0. Left free,
    its curve would turn up again, and give more births at age 10 than at 13.
    """
    knots = f.shape[1] + 1
    system = np.eye(knots, k=-1) + 4 * np.eye(knots) + np.eye(knots, k=1)
    system[0, 0] = system[-1, -1] = 1
    first = 2 * f[:, 0] + (f[:, 0] - 2 * f[:, 1] + f[:, 2]) / 6
    last = 2 * f[:, -1] + (f[:, -1] - 2 * f[:, -2] + f[:, -3]) / 6
    sums = np.column_stack([first, 3 * (f[:, :-1] + f[:, 1:]), last])
    if early:
        system[0, 1] = sums[:, 0] = 0
    if late:
        system[-1, -2] = sums[:, -1] = 0
    beside = np.pad(f, ((0, 0), (1, 1)), mode="edge")
    steepest = 3 * np.minimum(beside[:, :-1], beside[:, 1:])
    slopes: Array = np.clip(np.linalg.solve(system, sums.T).T, 0, steepest)
    return slopes
