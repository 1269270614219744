"""Simulated women, and the model's probabilities written out with SciPy alone."""

import numpy as np
import polars as pl
from scipy import stats
from scipy.special import expit, softmax

LEVELS = ["none", "primary", "secondary"]
TARGET_SHARES = [0.1, 0.45, 0.3, 0.1, 0.05]


def parities(rng, size, *, q, lam, q0=0.04, theta=6.0):
    counts = rng.poisson(rng.gamma(theta, 1 / theta, size) * lam)
    stops = rng.choice([1, 2, 3, 4, 5], size, p=TARGET_SHARES)
    kind = rng.random(size)
    return np.where(kind < q, stops, np.where(kind < q + q0, 0, counts))


def women(size=1500, seed=0):
    rng = np.random.default_rng(seed)
    level, urban = rng.choice(3, size, p=[0.5, 0.3, 0.2]), rng.integers(2, size=size)
    # Skewed, so that the distinct ages have another mean and other quantiles than the women.
    age = 40 + rng.binomial(12, 0.25, size)
    lam = np.exp(1.8 - 0.15 * level + 0.02 * (age - 43))
    return pl.DataFrame(
        {
            "children": parities(rng, size, q=expit(-1 + 0.8 * urban), lam=lam),
            "educ": pl.Series([LEVELS[n] for n in level], dtype=pl.Enum(LEVELS)),
            "urban": urban,
            "age": age,
            "region": rng.choice(["north", "east", "south"], size),
            "wt": rng.lognormal(0, 0.5, size),
            "psu": rng.integers(12, size=size),
            "area": rng.integers(5, size=size),
        }
    )


def tally(frame, *columns):
    return frame.group_by("children", *columns).agg(women=pl.len())


def probability(params, y, log_lambda, logit_q, logit_q0, *, targets=(1, 2, 3, 4, 5), top=None):
    """P(y) and the stoppers' part of it, for one woman."""
    theta, lam, q = np.exp(params["log_theta"]), np.exp(log_lambda), expit(logit_q)
    q0 = (1 - q) * expit(logit_q0)
    b = [params[f"b_{target}"] for target in targets[:-1]]
    shares = dict(zip(targets, softmax([*b, -sum(b)]), strict=True))
    count = stats.nbinom(theta, theta / (theta + lam))
    is_open = top is not None and y >= top
    stopped = q0 * (y == 0) + q * shares.get(top if is_open else y, 0)
    return (1 - q - q0) * (count.sf(top - 1) if is_open else count.pmf(y)) + stopped, stopped
