"""Whether the intervals of random intercepts can be trusted, on simulated women.

Run with ``python -m benchmarks.pooled_calibration``, or name a study after it: ranks, coverage.
A rank is the share of the draws below the truth. Fits that don't converge stay in.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit

from benchmarks.simulated_women import parities
from demoframe import DataWarning, ParityInflatedNB, Priors

FORMULA = "parity ~ (1 | group) | (1 | group)"
PROPER = Priors(lam=(12, 3), theta=(4, 0.4), q=(2, 4))
UNEVEN = np.geomspace(5, 300, 12).round().astype(int)
RANKINGS, SAMPLES = 400, 50


def groups_of(
    rng: np.random.Generator, sizes: np.ndarray, lam: float, q: float, sds: np.ndarray
) -> tuple[dict[str, float], pd.DataFrame]:
    """The true values by name, and each woman's group, lambda and q."""
    truth = {"lambda_Intercept": np.log(lam), "q_Intercept": logit(q)}
    group, effects = np.repeat(range(len(sizes)), sizes), rng.normal(0, sds, (len(sizes), 2)).T
    for part, sd, values in zip(("lambda", "q"), sds, effects, strict=True):
        truth[f"{part}_sd(group)"] = sd
        truth |= {f"{part}_group[{n}]": value for n, value in enumerate(values)}
    on_lam, on_q = effects[:, group]
    women = {"group": group, "lam": lam * np.exp(on_lam), "q": expit(logit(q) + on_q)}
    return truth, pd.DataFrame(women)


def ranks_of(truth: dict[str, float], women: pd.DataFrame, seed: int, **options: Any) -> pd.Series:
    results = ParityInflatedNB.from_formula(FORMULA, women, **options).fit(
        seed=seed, progress=False
    )
    ranks = (results.draws[list(truth)] < pd.Series(truth)).mean()
    ranks["converged"] = float(results.converged)
    return ranks


def from_the_priors(seed: int) -> pd.Series:
    """If the sampler is right, these ranks are uniform."""
    rng = np.random.default_rng([15, 1, seed])
    while True:
        sds, theta = np.abs(rng.normal(0, [0.5, 1])), rng.gamma(4, 1 / 0.4)
        truth, women = groups_of(rng, UNEVEN, rng.gamma(12, 1 / 3), rng.beta(2, 4), sds)
        # With two targets b is (x, −x), and two logistic densities make expit(x) a Beta(2, 2).
        target = 2 + (rng.random(len(women)) > expit(2 * logit(rng.beta(2, 2))))
        count = rng.negative_binomial(theta, theta / (theta + women["lam"]))
        women["parity"] = np.where(rng.random(len(women)) < women["q"], target, count)
        # The model refuses higher parities. A choice by the data alone keeps ranks uniform.
        if women["parity"].max() <= 40:
            return ranks_of(truth, women, seed, targets=[2, 3], childless=False, priors=PROPER)


def at_fixed_truths(seed: int, sds: tuple[float, float]) -> pd.Series:
    """The default model and priors."""
    rng = np.random.default_rng([15, 2, seed, round(100 * sds[0])])
    truth, women = groups_of(rng, np.full(20, 150), 5.5, 0.25, np.array(sds))
    women["parity"] = parities(rng, len(women), q=women["q"].values, lam=women["lam"].values)
    return ranks_of(truth, women, seed)


def report(title: str, fits: list[pd.Series], *, is_uniform: bool) -> None:
    ranks = pd.DataFrame(fits)
    print(f"\n{title}: {ranks.pop('converged').sum():.0f} of {len(ranks)} fits converged.\n")
    print("| Quantity | In the 95% interval | In the 50% interval | Mean rank | Uniform, p |")
    print("|---|---|---|---|---|")
    for name, columns in ranks.T.groupby(lambda name: name.split("[")[0]):
        values = columns.to_numpy()
        wide, narrow = ((np.abs(values - 0.5) <= half).mean() for half in (0.475, 0.25))
        # A fit's intercepts are not independent, so the test takes one from each, in turn.
        one_each = values[np.arange(len(ranks)) % len(values), np.arange(len(ranks))]
        p = f"{stats.kstest(one_each, 'uniform').pvalue:.2f}" if is_uniform else ""
        print(f"| {name} | {wide:.1%} | {narrow:.1%} | {values.mean():.2f} | {p} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    studies = sys.argv[1:] or ["ranks", "coverage"]
    if "ranks" in studies:
        fits = [from_the_priors(seed) for seed in range(RANKINGS)]
        report("Truths from the priors", fits, is_uniform=True)
    for sds in [(0.2, 0.6), (0.03, 0.1)] if "coverage" in studies else []:
        fits = [at_fixed_truths(seed, sds) for seed in range(SAMPLES)]
        report(f"sds of {sds}", fits, is_uniform=False)
