"""Crude rates, of `events` over `exposure`, and the TFR that they suggest."""

import polars as pl

_YEARS_OF_CHILDBEARING = 30
_PEOPLE_PER_WOMAN_OF_THOSE_AGES = 4.5


def crude_rate(per: float) -> pl.Expr:
    """Events for every `per` person-years: the CBR, GFR or child-woman ratio, by who is counted."""
    return per * pl.col("events").sum() / pl.col("exposure").sum()


def tfr_from_gfr(gfr: pl.Expr) -> pl.Expr:
    """The rule of thumb TFR ≈ 30 × GFR, with the GFR per woman."""
    return _YEARS_OF_CHILDBEARING * gfr


def tfr_from_cbr(cbr: pl.Expr) -> pl.Expr:
    """The same, by way of GFR ≈ 4.5 × CBR."""
    return tfr_from_gfr(_PEOPLE_PER_WOMAN_OF_THOSE_AGES * cbr)


def implied_tfr(ratio: pl.Expr, q5: pl.Expr) -> pl.Expr:
    """Hauer and Schmertmann's iTFR, from the children under 5 for each woman aged 15-49."""
    return 7 * _with_dead_children(ratio, q5)


def extended_tfr(ratio: pl.Expr, q5: pl.Expr, share: pl.Expr) -> pl.Expr:
    """Their xTFR, which allows for the `share` of those women who are aged 25-34."""
    return (10.65 - 12.55 * share) * _with_dead_children(ratio, q5)


def _with_dead_children(ratio: pl.Expr, q5: pl.Expr) -> pl.Expr:
    return ratio / (1 - 0.75 * q5)
