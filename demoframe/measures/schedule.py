"""Measures of a fertility schedule: a rate `asfr` for each interval of `width` from age `start`."""

import polars as pl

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
