"""Whether "mle" and "map" find the highest peak, on simulated regressions with strong covariates.

Run with ``python -m benchmarks.peaks``. The peer is SciPy's L-BFGS from 50 random starts, on a
density that is written without the package.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit

from benchmarks.calibration import print_table, repeated
from benchmarks.reference_density import Density
from benchmarks.simulated_women import parities
from demoframe import DataWarning, ParityInflatedNB

REGRESSIONS = 120
STARTS = 50
# In log-density. A likelihood-ratio test can't see less.
TOLERANCE = 0.01

# Each part's columns, and the same space of columns in other coordinates.
TERMS = {
    ("age",): "I(1990 - age)",
    ("school",): "I(100 - 12 * school)",
    ("age", "school"): "I(age - school) + I(age + school)",
    ("age", "age2"): "poly(age, 2)",
    ("school", "urban"): "C(urban, Sum) + scale(school)",
    ("age", "age2", "school"): "I(1990 - age) + I((1990 - age)^2) + school",
}


@dataclass(frozen=True)
class Regression:
    women: pl.DataFrame
    parts: list[tuple[str, ...]]
    targets: tuple[int, ...]

    def params(self, method: str, *, rewritten: bool = False) -> tuple[float, np.ndarray]:
        terms = [TERMS[x] if rewritten and x else " + ".join(x) or "1" for x in self.parts]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            results = ParityInflatedNB.from_formula(
                f"parity ~ {' | '.join(terms)}", self.women, targets=self.targets
            ).fit(method)
        return results.llf, results.params.to_numpy()

    def density(self, method: str) -> Density:
        cells = self.women.group_by("parity", *sorted({x for p in self.parts for x in p})).len()
        cells = cells.sort(pl.all())
        designs = [np.reshape([cells[x] for x in p], (len(p), len(cells))).T for p in self.parts]
        parity, women = cells["parity"].to_numpy(), cells["len"].to_numpy()
        return Density(parity, women, designs, self.targets, prior=method == "map")


def regression(seed: int) -> Regression:
    """Half are of all ages, where childlessness falls steeply. Most formulas are not the truth."""
    rng = np.random.default_rng([11, seed])
    size, all_ages = int(rng.choice([400, 1000, 3000])), rng.random() < 0.5
    age = rng.integers(15 if all_ages else 40, 50, size)
    school, urban = rng.binomial(14, rng.beta(2, 2, size)), rng.integers(2, size=size)
    x = np.column_stack([(v - v.mean()) / v.std() for v in (age, school, urban)])
    lam = np.exp(rng.uniform(1, 1.9) + x @ rng.normal(0, 0.15, 3))
    q = expit(rng.uniform(-2.5, 0.5) + x @ rng.normal(0, 1.5, 3))
    q0 = expit(rng.uniform(-4, -1) + x @ rng.normal(0, 1.5, 3))
    if all_ages:
        started = expit((age - rng.uniform(17, 23) - 0.3 * school) / rng.uniform(0.7, 3))
        lam, q, q0 = lam * (age - 13) / 36, q * started, 1 - (1 - q0) * started
    targets = [(), (2, 3), (1, 2, 3, 4, 5), (1, 2, 3, 4, 5)][rng.integers(4)]
    parity = parities(rng, size, q=q * bool(targets), lam=lam, q0_of_rest=q0)
    women = pl.DataFrame({"parity": parity, "age": age, "school": school, "urban": urban})
    parts = [list(TERMS)[k] for k in rng.integers(len(TERMS), size=3)]
    parts[1] = parts[1] if targets else ()
    return Regression(women.with_columns(age2=pl.col("age") ** 2), parts, targets)


def best_of_random_starts(density: Density, seed: int, starts: int = STARTS) -> float:
    points = density.random_starts(np.random.default_rng([12, seed]), starts)
    return max(density.climb(point)[0] for point in points)


def shortfalls(seed: int, starts: int = STARTS) -> dict[str, float]:
    """How far below the peer's each maximum is, and how far the rewritten model's is from it."""
    case, found = regression(seed), {}
    for method in ("map", "mle"):
        density, (llf, params) = case.density(method), case.params(method)
        height = density(density.from_reported(params))[0][0]
        found[method] = best_of_random_starts(density, seed, starts) - height
    return found | {"rewritten": abs(case.params("mle", rewritten=True)[0] - llf)}


def run() -> None:
    found = pl.DataFrame(repeated(shortfalls, REGRESSIONS))
    names = {
        "mle": f'`"mle"` against the best of {STARTS} starts',
        "map": f'`"map"` against the best of {STARTS} starts',
        "rewritten": '`"mle"` against the same model in other coordinates',
    }
    print_table(
        [
            {
                "Maximum": name,
                f"Short by over {TOLERANCE}": f"{(found[key] > TOLERANCE).sum()} of {REGRESSIONS}",
                "Largest shortfall": f"{max(found[key].max(), 0):.4f}",
            }
            for key, name in names.items()
        ]
    )


if __name__ == "__main__":
    from benchmarks import peaks

    peaks.run()
