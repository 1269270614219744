"""Whether a converged fit holds all of the posterior, on simulated pools of unlike populations.

Run with ``python -m benchmarks.modes``. The peer finds peaks by SciPy's L-BFGS from random starts,
on a density that is written without the package, and weighs them by importance sampling.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import stats
from scipy.special import logsumexp, softmax

from benchmarks.calibration import fitted, print_table, repeated
from benchmarks.reference_density import Density

POOLS = 200
FORMULA = "parity ~ group | group"
STARTS = 30
# Each group is given this many new random values at each peak that matters.
RESTARTS = 6
DRAWS = 15_000
MOST_MISSED = 0.05


def pool(seed: int) -> pl.DataFrame:
    """From natural to very low fertility, each with its own targets, so that the model is wrong."""
    rng, tables = np.random.default_rng([21, seed]), []
    for group in range(rng.integers(3, 10)):
        size, stage = int(rng.choice([100, 300, 1000])), rng.beta(0.7, 0.7)
        # Births come more regularly than in a Poisson process.
        shape, rate = rng.uniform(1, 2), (7.5 - 6 * stage) * rng.lognormal(0, 0.15)
        counts = (rng.gamma(shape, 1 / shape, (size, 20)).cumsum(axis=1) < rate).sum(axis=1)
        shares = softmax(-np.abs(np.arange(1, 6) - 3.5 + 1.5 * stage) * 1.5 + rng.normal(0, 0.5, 5))
        stops = rng.random(size) < np.clip(0.75 * stage + rng.normal(0, 0.12), 0, 0.9)
        parity = np.where(stops, rng.choice(np.arange(1, 6), size, p=shares), counts)
        parity[rng.random(size) < rng.uniform(0.01, 0.05 + 0.3 * stage**2)] = 0
        tables.append(pl.DataFrame({"parity": parity, "group": f"c{group}"}))
    return pl.concat(tables).group_by("group", "parity").agg(women=pl.len()).sort(pl.all())


def density_of(table: pl.DataFrame) -> Density:
    dummies = table.select("group").to_dummies(drop_first=True).to_numpy()
    designs = [dummies, dummies, dummies[:, :0]]
    return Density(table["parity"].to_numpy(), table["women"].to_numpy(), designs, prior=True)


@dataclass
class Peak:
    centre: np.ndarray
    covariance: np.ndarray
    log_mass: float

    @property
    def shape(self) -> stats.multivariate_t:
        return stats.multivariate_t(self.centre, self.covariance, df=10)

    def distance(self, point: np.ndarray) -> float:
        offset = point - self.centre
        return np.sqrt(offset @ np.linalg.solve(self.covariance, offset))


def find_peaks(density: Density, rng: np.random.Generator) -> list[Peak]:
    starts, peaks = list(density.random_starts(rng, STARTS)), []
    while starts:
        height, point = density.climb(starts.pop())
        if any(peak.distance(point) < 0.5 for peak in peaks):
            continue
        steps = 1e-4 * np.eye(density.size)
        above, below = (density(point + h, gradient=True)[1] for h in (steps, -steps))
        sizes, axes = np.linalg.eigh((below - above) / 2e-4)
        sizes = sizes.clip(0.05)
        peaks.append(Peak(point, (axes / sizes) @ axes.T, height - np.log(sizes).sum() / 2))
        if peaks[-1].log_mass > max(peak.log_mass for peak in peaks) - 5:
            starts = _with_one_group_anew(density, point, rng) + starts
    return [one for one in peaks if one.log_mass > max(peak.log_mass for peak in peaks) - 9]


def _with_one_group_anew(
    density: Density, point: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    rows = np.unique(density.columns[0], axis=0)
    starts, groups = [], len(rows)
    for group in np.repeat(np.arange(groups), RESTARTS):
        values = point[: 2 * groups].reshape(2, groups) @ rows.T
        values[:, group] = rng.uniform(-2.5, 2.5), rng.uniform(-4, 4)
        starts.append(np.r_[np.linalg.solve(rows, values.T).T.ravel(), point[2 * groups :]])
    return starts


def weighted_draws(
    density: Density, peaks: list[Peak], rng: np.random.Generator, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    points = np.vstack([peak.shape.rvs(draws, random_state=rng) for peak in peaks])
    heights = np.concatenate([density(x)[0] for x in np.array_split(points, len(points) // 750)])
    return points, heights - logsumexp([peak.shape.logpdf(points) for peak in peaks], axis=0)


def weigh(density: Density, peaks: list[Peak], rng: np.random.Generator) -> np.ndarray:
    """Each peak's share of the mass. Their shapes are refitted to the draws on the way."""
    for _ in range(4):
        points, log_weights = weighted_draws(density, peaks, rng, DRAWS)
        nearest = basins(peaks, points)
        for k, peak in enumerate(peaks):
            own, weights = points[nearest == k], softmax(0.8 * log_weights[nearest == k])
            trust = 1 / (1 + 5 * density.size * weights @ weights)
            peak.centre = trust * weights @ own + (1 - trust) * peak.centre
            peak.covariance = (
                trust * np.cov(own.T, aweights=weights, ddof=0) + (1 - trust) * peak.covariance
            )
    return np.bincount(basins(peaks, points), softmax(log_weights), len(peaks))


def basins(peaks: list[Peak], points: np.ndarray) -> np.ndarray:
    return np.argmax([peak.shape.logpdf(points) for peak in peaks], axis=0)


def one_pool(seed: int) -> dict[str, float]:
    table, rng = pool(seed), np.random.default_rng([22, seed])
    density = density_of(table)
    results, _ = fitted(FORMULA, table, seed)
    peaks, shares, found = find_peaks(density, rng), np.ones(1), np.ones(1)
    if len(peaks) > 1:
        shares = weigh(density, peaks, rng)
        draws = density.from_reported(results.draws[results.params.index].to_numpy())
        found = np.bincount(basins(peaks, draws), minlength=len(peaks)) / len(draws)
    if (shares - found).clip(0).sum() > MOST_MISSED:
        # One heavy draw can give a peak that much, so a miss is confirmed on many more.
        points, log_weights = weighted_draws(density, peaks, rng, 20 * DRAWS)
        shares = np.bincount(basins(peaks, points), softmax(log_weights), len(peaks))
    missed = (shares - found).clip(0).sum()
    return {"converged": results.converged, "elsewhere": 1 - shares.max(), "missed": missed}


def run() -> None:
    pools = pl.DataFrame(repeated(one_pool, POOLS))
    converged = pools.filter("converged")["missed"]
    row = {
        "Pools": len(pools),
        "With over 5% outside the main peak": (pools["elsewhere"] > MOST_MISSED).sum(),
        "Converged": len(converged),
        "Converged, and over 5% missed": (converged > MOST_MISSED).sum(),
    }
    print_table([{name: str(value) for name, value in row.items()}])


if __name__ == "__main__":
    from benchmarks import modes

    modes.run()
