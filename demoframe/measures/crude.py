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
