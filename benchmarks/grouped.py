"""313 grouped fits in parallel, against the same fits one after another."""

import time
import warnings

import numpy as np
import polars as pl

from benchmarks.simulated_women import parities
from benchmarks.timing import header, row
from demoframe import DataWarning, ParityInflatedNB, fert


def samples(count: int = 313, seed: int = 52_002) -> pl.DataFrame:
    """Simulated samples that range as the paper's do: 115 to 5,000 women, q from .01 to .84."""
    rng = np.random.default_rng(seed)
    frames = []
    for sample in range(count):
        size = int(np.clip(rng.lognormal(6.7, 0.8), 115, 5000))
        q = float(np.clip(rng.lognormal(-2.5, 1), 0.01, 0.84))
        lam = max(2.0, 7.2 - 6 * q + rng.normal(0, 1 - q))
        drawn = parities(rng, size, q=q, lam=lam, q0_of_rest=0.035, theta=rng.uniform(8, 60))
        frames.append(pl.DataFrame({"sample": sample, "parity": drawn}))
    return pl.concat(frames)


def run() -> None:
    women = samples()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        start = time.perf_counter()
        together = fert(women).stopping(by="sample", seed=1, n_jobs=2, progress=False)
        middle = time.perf_counter()
        alone = []
        for sample in women.partition_by("sample"):
            results = ParityInflatedNB.from_formula("parity ~ 1", sample).fit(
                seed=2, progress=False
            )
            results.gof()
            alone.append(results.draws["q"].agg(["mean", "std"]))
        end = time.perf_counter()
    means, deviations = np.array(alone).T
    if np.any(np.abs(together["q"].to_numpy() - means) > 0.25 * deviations):
        raise AssertionError("The grouped and the single fits differ.")
    ours, theirs = middle - start, end - middle
    header()
    row(
        f"`stopping(by=)`, 313 samples on two cores, {together['converged'].sum()} converged",
        "313 single fits, each with its `gof()`",
        ours,
        theirs,
        f"{theirs / ours:.2f}× faster",
    )


if __name__ == "__main__":
    run()
