"""Censuses whose true fertility is known."""

import numpy as np
import polars as pl
from scipy.stats import beta

AGES = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
# The middle of each month of age from 15 to 49.
MONTHS = 15 + (np.arange(420) + 0.5) / 12


def completed(tfr, a=2.2, b=3.6):
    """The children that a woman has by each exact age, on a curve that no method assumes."""
    return lambda age: tfr * beta.cdf((age - 13.5) / 36.5, a, b)


def error_free(children_by, *, years=1, basis="census", fall=0.0):
    """A census of such women. Their past rates were higher by the share `fall` for each year."""
    lag = years if basis == "census" else 1e-4
    rates = (children_by(MONTHS) - children_by(MONTHS - lag)) / lag
    ago = np.arange(0, 40, 0.25)[:, None]
    quarters = children_by(MONTHS - ago) - children_by(MONTHS - ago - 0.25)
    parities = (quarters * (1 + fall * ago)).sum(axis=0)
    means = (x.reshape(7, -1).mean(axis=1) for x in (parities, rates))
    return pl.DataFrame([AGES, *means], schema=["age", "mean_parity", "asfr"], orient="col")


def microdata(seed, size, tfr=6.0, *, reported=0.8, left_blank=0.3, refused=0.03):
    """A row a woman aged 12-54. Some births are missed, and some childless women have code 99."""
    rng, children_by = np.random.default_rng(seed), completed(tfr)
    age = rng.uniform(12, 55, size)
    recent = rng.random(size) < children_by(age) - children_by(age - 1)
    # Five chances of a birth or more at any age, so that hardly anyone is over the limits.
    chances = np.maximum(np.floor((age - 12) / 1.7), 1).astype(int)
    ever = rng.binomial(chances, children_by(age) / chances)
    ever = np.where((ever == 0) & (rng.random(size) < left_blank), 99, ever)
    births = recent & (rng.random(size) < reported)
    return pl.DataFrame(
        {
            "age": age.astype(np.int8),
            "ceb": np.where(rng.random(size) < refused, 98, ever).astype(np.int8),
            "last_year": np.where(rng.random(size) < 0.01, 9, births).astype(np.int8),
            "w": rng.uniform(0.5, 20, size),
        }
    )


def stacked(tables, name="place"):
    return pl.concat(table.with_columns(pl.lit(key).alias(name)) for key, table in tables.items())
