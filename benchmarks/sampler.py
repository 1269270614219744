"""The default `fit()` of the stopping model, against stock emcee and NumPyro's NUTS.

Run with ``python -m benchmarks.sampler``; add ``--cpu`` on a busy machine to count processor time.
Speed is the smallest bulk ESS of any parameter, by ArviZ, per second. Our time runs from the frame
to the results, formula and diagnostics included. No peer's figure is used unless its posterior
agrees with ours. The two DHS cases are left out where that file is absent.
"""

import sys
import time
import tracemalloc
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl
from arviz_stats.base import array_stats

from benchmarks import simulated_women
from benchmarks.sampler_peers import Clock, nuts, stretch
from benchmarks.simulated_women import CATEGORICAL, CONTINUOUS
from demoframe import DataWarning, ParityInflatedNB, Priors, datasets
from demoframe.model.density.posterior import Posterior

DHS_WOMEN = Path(__file__).resolve().parents[2] / "shared/data/dhs/women.parquet"
SEEDS = (7101, 7102, 7103, 7104, 7105)


@dataclass
class Timed:
    draws: np.ndarray
    seconds: float

    @property
    def ess(self) -> np.ndarray:
        return array_stats.ess(self.draws, chain_axis=0, draw_axis=1, method="bulk")

    def error(self, statistic: str) -> np.ndarray:
        """The Monte Carlo error of each parameter's "mean" or "sd"."""
        return array_stats.mcse(self.draws, chain_axis=0, draw_axis=1, method=statistic)

    @property
    def speed(self) -> float:
        return self.ess.min() / self.seconds


def ours(formula: str, frame: pl.DataFrame, seed: int, clock: Clock) -> Timed:
    started = clock()
    results = ParityInflatedNB.from_formula(formula, frame).fit(seed=seed, progress=False)
    seconds = clock() - started
    if not results.converged:
        raise AssertionError(f"{formula} did not converge with seed {seed}.")
    return Timed(results._fit.chains, seconds)


def posterior_of(formula: str, frame: pl.DataFrame) -> Posterior:
    return Posterior(ParityInflatedNB.from_formula(formula, frame)._spec.data.cells, Priors())


def agreeing(peer: Timed, fit: Timed) -> Timed:
    """The peer, if its means are within 0.15 sd and its sds within 15%, or Monte Carlo error."""
    sd = fit.draws.std(axis=(0, 1))
    shift = np.abs(peer.draws.mean(axis=(0, 1)) - fit.draws.mean(axis=(0, 1))) / sd
    ratio = peer.draws.std(axis=(0, 1)) / sd
    mean_error, sd_error = (np.hypot(peer.error(x), fit.error(x)) / sd for x in ("mean", "sd"))
    allowed = np.maximum(0.15, 3.5 * np.array([mean_error, sd_error]))
    if (np.array([shift, np.abs(ratio - 1)]) > allowed).any():
        raise AssertionError(f"The posteriors differ: means by {shift} sd, sds by {ratio}.")
    return peer


def nuts_speeds(posterior: Posterior, fit: Timed, clock: Clock, **size: int) -> list[float]:
    """With compiling, and without."""
    draws, compiling, running = nuts(posterior, SEEDS[0], clock, **size)
    ess = agreeing(Timed(draws, running), fit).ess.min()
    return [ess / (compiling + running), ess / running]


def cases() -> dict[str, tuple[str, pl.DataFrame]]:
    found = {"US 1934 table": ("parity ~ 1", datasets.us_1934_parity())}
    if DHS_WOMEN.exists():
        women = pl.read_parquet(DHS_WOMEN)
        found["DHS 45-49"] = "v201 ~ 1", women.filter(pl.col("v012") >= 45)
        found["DHS 40-49, 16 parameters"] = (
            "v201 ~ v106 + v190 | v025",
            women.filter(pl.col("v012") >= 40),
        )
    found["5,000 women, 20 parameters"] = CATEGORICAL, simulated_women.categorical(5000, SEEDS[0])
    return found


def against_peers(clock: Clock) -> None:
    print("| Case | Seconds | ESS/s | × stock emcee | × NUTS with compiling | × NUTS without |")
    print("|---|---|---|---|---|---|")
    for name, (formula, frame) in cases().items():
        fits = [ours(formula, frame, seed, clock) for seed in SEEDS]
        speed, posterior = median(fit.speed for fit in fits), posterior_of(formula, frame)
        peers = [
            agreeing(Timed(*stretch(posterior, SEEDS[0], clock)), fits[0]).speed,
            *nuts_speeds(posterior, fits[0], clock, chains=4, draws=1000),
        ]
        ratios = [f"{speed / peer:.1f} ({peer:,.0f} ESS/s)" for peer in peers]
        _row(name, f"{median(fit.seconds for fit in fits):.2f}", f"{speed:,.0f}", *ratios)


def many_women(clock: Clock) -> None:
    print("| Women, 20 parameters | Seconds | × the time for 700 |\n|---|---|---|")
    seconds = {}
    for size in (700, 5_000_000):
        frames = ((simulated_women.categorical(size, seed), seed) for seed in SEEDS)
        seconds[size] = median(ours(CATEGORICAL, *each, clock).seconds for each in frames)
        _row(f"{size:,}", f"{seconds[size]:.2f}", f"{seconds[size] / seconds[700]:.2f}")


def distinct_rows(clock: Clock) -> None:
    print("| Distinct rows | Seconds | Peak MB | ESS/s | × NUTS with compiling | × NUTS without |")
    print("|---|---|---|---|---|---|")
    for size in (5000, 50_000):
        frame = simulated_women.continuous(size, SEEDS[0])
        fits = (ours(CONTINUOUS, frame, seed, clock) for seed in SEEDS)
        fit = sorted(fits, key=lambda each: each.speed)[len(SEEDS) // 2]
        tracemalloc.start()
        ours(CONTINUOUS, frame, SEEDS[0], clock)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        peers = nuts_speeds(posterior_of(CONTINUOUS, frame), fit, clock, chains=2, draws=1000)
        ratios = [f"{fit.speed / peer:.1f} ({peer:,.0f} ESS/s)" for peer in peers]
        _row(f"{size:,}", f"{fit.seconds:.1f}", f"{peak:.0f}", f"{fit.speed:,.0f}", *ratios)


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def run(clock: Clock = time.perf_counter) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        # Imports are on nobody's clock.
        ours(CATEGORICAL, simulated_women.categorical(700, 0), 0, clock)
        for table in (against_peers, many_women, distinct_rows):
            table(clock)
            print()


if __name__ == "__main__":
    run(time.process_time if "--cpu" in sys.argv else time.perf_counter)
