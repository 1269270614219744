"""Fertility against its natural level: Coale and Trussell's model, and Bongaarts's."""

import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.measures.schedule import asfr, start, tfr


def _by_age(first: int, *values: float) -> pl.Expr:
    ages = [float(first + 5 * i) for i in range(len(values))]
    return start.replace_strict(ages, values, return_dtype=pl.Float64)


# Coale and Trussell (1978): natural marital fertility, and the pattern of departure from it.
n = _by_age(20, 0.460, 0.431, 0.395, 0.322, 0.167, 0.024)
v = _by_age(20, 0.0, -0.279, -0.667, -1.042, -1.414, -1.671)

# Bongaarts (2015): how fecund users are against all exposed women, and fecundity itself.
_OF_USERS = _by_age(15, 0.6167, 0.8099, 0.9902, 1.0767, 1.1359, 1.2550, 1.6187)
_FECUNDITY = _by_age(15, 679.0, 631.0, 588.0, 514.0, 380.0, 192.0, 60.0)
_TOTAL_FECUNDITY = 15.36

_MOST_STEPS, _LONGEST_STEP = 1000, 0.5


def coale_trussell_ols(rates: pl.DataFrame) -> pl.DataFrame:
    """Least squares on log(r / n) = log M + m·v. The `deviance` is the residual sum of squares."""
    x, y = pl.col("v"), pl.col("y")
    dx, dy = x - x.mean(), y - y.mean()
    spread = (dx**2).sum()
    m = (dx * dy).sum() / spread
    squares = ((dy - m * dx) ** 2).sum()
    variance = squares / (pl.len() - 2)
    return (
        rates.with_columns(v=v, y=(asfr / n).log())
        .group_by("group")
        .agg(
            M=(y.mean() - m * x.mean()).exp(),
            m=m,
            log_M_se=(variance * (1 / pl.len() + x.mean() ** 2 / spread)).sqrt(),
            m_se=(variance / spread).sqrt(),
            deviance=squares,
        )
    )


def coale_trussell_poisson(counts: pl.DataFrame) -> pl.DataFrame:
    """Broström's fit: births are Poisson with mean exposure·n·M·exp(m·v). Groups share their ages.

    At the maximum the fitted births have the observed total, which gives M, and the observed mean
    of v, which Newton's method solves for m.
    """
    keys = counts.select(pl.col("group").unique(maintain_order=True))
    columns = counts.select("births", natural=pl.col("exposure") * n, v=v)
    births, natural, x = (c.to_numpy().reshape(keys.height, -1 if len(c) else 1) for c in columns)

    def total(values: Array) -> Array:
        sums: Array = values.sum(axis=1, keepdims=True)
        return sums

    everyone = total(births)
    m, observed = np.zeros_like(everyone), total(births * x) / everyone
    for _ in range(_MOST_STEPS):
        shape = natural * np.exp(m * x)
        share = shape / total(shape)
        mean = total(share * x)
        variance = total(share * (x - mean) ** 2)
        step = (observed - mean) / variance
        if (np.abs(step) < 1e-12).all():
            break
        m += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    fit = {
        "M": everyone / total(shape),
        "m": m,
        "log_M_se": np.sqrt((1 + mean**2 / variance) / everyone),
        "m_se": np.sqrt(1 / (variance * everyone)),
        "deviance": 2 * total(births * np.log(np.where(births > 0, births / everyone / share, 1))),
    }
    return keys.with_columns(pl.Series(name, values.ravel()) for name, values in fit.items())


def proximate_determinants() -> dict[str, pl.Expr]:
    """The share of fertility that each determinant leaves, and the TFR that they predict."""
    interval = 18.5 + pl.col("postpartum").first()
    averted = pl.col("abortion_rate").first() * 14 / interval
    unprotected = (1 - _OF_USERS * pl.col("protected")).clip(0.1)
    cm = tfr() / tfr((asfr / pl.col("exposed")).fill_nan(0.0))
    cc = (unprotected * _FECUNDITY).sum() / _FECUNDITY.sum()
    ca = tfr() / (tfr() + averted)
    ci = 20 / interval
    predicted = cm * cc * ca * ci * _TOTAL_FECUNDITY
    return {"Cm": cm, "Cc": cc, "Ca": ca, "Ci": ci, "predicted_tfr": predicted}
