"""Measures of a fertility schedule: a rate `asfr` for each interval of `width` from age `start`."""

import polars as pl

asfr, start, width = pl.col("asfr"), pl.col("start"), pl.col("width")
midpoint = start + width / 2

_YEARS_OF_CHILDBEARING = 30
_PEOPLE_PER_WOMAN_OF_THOSE_AGES = 4.5


def ratio(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """A quotient that is null, not NaN or infinite, where there is nothing to divide by."""
    return pl.when(denominator > 0).then(numerator / denominator)


def tfr(rates: pl.Expr = asfr) -> pl.Expr:
    """Total fertility: the births of a woman who lives through every age at these rates."""
    return (rates * width).sum()


def mean_age(births: pl.Expr = asfr * width) -> pl.Expr:
    """The mean age of mothers, given the births that a synthetic cohort has in each interval."""
    return ratio((births * midpoint).sum(), births.sum())


def crude_rate(per: float) -> pl.Expr:
    """Events for every `per` person-years: the CBR, GFR or child-woman ratio, by who is counted."""
    return per * pl.col("events").sum() / pl.col("exposure").sum()


def tfr_from_gfr(gfr: pl.Expr) -> pl.Expr:
    """The rule of thumb TFR ≈ 30 × GFR, with the GFR per woman."""
    return _YEARS_OF_CHILDBEARING * gfr


def tfr_from_cbr(cbr: pl.Expr) -> pl.Expr:
    """The same, by way of GFR ≈ 4.5 × CBR."""
    return tfr_from_gfr(_PEOPLE_PER_WOMAN_OF_THOSE_AGES * cbr)
