"""Simulated women for the benchmarks of the stopping model, drawn without the package's help."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import expit

TARGET_SHARES = (0.1, 0.45, 0.3, 0.1, 0.05)
CATEGORICAL = "parity ~ education + wealth + urban | education + urban"
CONTINUOUS = "parity ~ x | x"
POOLED = "parity ~ urban + (1 | country) | urban + (1 | country)"


def parities(
    rng: np.random.Generator,
    size: int,
    *,
    q: float | np.ndarray,
    lam: float | np.ndarray,
    q0_of_rest: float | np.ndarray = 0.05,
    theta: float = 15.0,
    shares: ArrayLike = TARGET_SHARES,
) -> np.ndarray:
    counts = rng.poisson(lam * rng.gamma(theta, 1 / theta, size))
    counts[rng.random(size) < q0_of_rest] = 0
    return np.where(rng.random(size) < q, rng.choice([1, 2, 3, 4, 5], size, p=shares), counts)


def categorical(size: int, seed: int) -> pl.DataFrame:
    """Women for CATEGORICAL, which has 20 parameters."""
    rng = np.random.default_rng(seed)
    education, wealth, urban = (rng.integers(levels, size=size) for levels in (4, 5, 2))
    lam = np.exp(1.8 - 0.1 * education - 0.04 * wealth - 0.08 * urban)
    q = expit(-1.5 + 0.4 * education + 0.4 * urban)

    def factor(codes: np.ndarray) -> pl.Series:
        levels = [f"level {code}" for code in range(codes.max() + 1)]
        return pl.Series(levels, dtype=pl.Enum(levels)).gather(codes)

    return pl.DataFrame(
        {
            "parity": parities(rng, size, q=q, lam=lam).astype(np.int8),
            "education": factor(education),
            "wealth": factor(wealth),
            "urban": urban.astype(np.int8),
        }
    )


def continuous(size: int, seed: int) -> pl.DataFrame:
    """Women for CONTINUOUS, no two with the same covariate."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=size)
    parity = parities(rng, size, q=expit(-1 + 0.5 * x), lam=np.exp(1.7 - 0.15 * x))
    return pl.DataFrame({"parity": parity, "x": x})


def pooled(
    groups: int, each: int, seed: int, sds: tuple[float, float] = (0.2, 0.6)
) -> pl.DataFrame:
    """Women for POOLED. `sds` are those of the countries' effects on log lambda and logit q."""
    rng = np.random.default_rng(seed)
    country, urban = np.repeat(np.arange(groups), each), rng.integers(2, size=groups * each)
    on_lam, on_q = rng.normal(0, sds, (groups, 2))[country].T
    lam, q = np.exp(1.7 - 0.15 * urban + on_lam), expit(-1.2 + 0.5 * urban + on_q)
    parity = parities(rng, groups * each, q=q, lam=lam)
    return pl.DataFrame({"parity": parity, "urban": urban, "country": country})
