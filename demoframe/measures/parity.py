"""Measures of completed parity. A tally has `women` at each `parity` from 0 up, in order."""

import polars as pl

women, parity, ppr = pl.col("women"), pl.col("parity"), pl.col("ppr")


def progression_ratios(tally: pl.DataFrame) -> pl.DataFrame:
    """PPR(j): of the women who reached parity j, the share who went on to j + 1."""
    at_least = pl.col("at_least")
    went_on = at_least.shift(-1, fill_value=0.0).over("group")
    return tally.with_columns(at_least=women.cum_sum(reverse=True).over("group")).with_columns(
        ppr=pl.when(~pl.col("open"), at_least > 0).then(went_on / at_least)
    )


def distribution(ratios: pl.DataFrame) -> pl.DataFrame:
    """The women of a cohort of `size` who end at each parity. A null last ratio keeps the rest."""
    reached = pl.col("size") * ppr.fill_null(0.0).cum_prod().shift(fill_value=1.0).over("group")
    return ratios.with_columns(women=reached * (1 - ppr.fill_null(0.0)))


def concavity(ratios: pl.DataFrame) -> pl.DataFrame:
    """PPR(j − 1) − PPR(j). A sharp drop at a low parity is the sign of parity-specific control."""
    return ratios.with_columns(ppr_drop=ppr.shift().over("group") - ppr)


def mean_parity(children: pl.Expr = parity) -> pl.Expr:
    """Children per woman: the TFR of survivors, or net of mortality if the dead are counted."""
    return (children * women).sum() / women.sum()
