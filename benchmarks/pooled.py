"""Random intercepts against NumPyro's NUTS, and against the reference posterior.

Run with ``python -m benchmarks.pooled``; add ``--cpu`` on a busy machine to count processor time,
and ``--all-forms`` to search again for the form that suits NUTS best. Speed is as in
`benchmarks.sampler`, over the sds and every intercept too. The DHS case needs that file.
"""

import sys
import time
import warnings
from dataclasses import dataclass
from statistics import median

import pandas as pd
import polars as pl

from benchmarks import simulated_women
from benchmarks.pooled_peer import FORMS, Form, nuts
from benchmarks.sampler import DHS_WOMEN, SEEDS, Timed, agreeing, ours, posterior_of
from benchmarks.sampler_peers import Clock
from demoframe import DataWarning, ParityInflatedNB

DHS = "v201 ~ v106 + (1|v022) | v106 + (1|v022)"
REFERENCE = DHS_WOMEN.parents[2] / "expected/pooled_posterior.csv"


@dataclass(frozen=True)
class Case:
    name: str
    formula: str
    frame: pl.DataFrame
    best_form: Form


def dhs_women() -> pl.DataFrame:
    return pl.read_parquet(DHS_WOMEN).filter(pl.col("v012") >= 40)


def cases() -> list[Case]:
    found = [
        Case(
            f"{groups} groups of 400",
            simulated_women.POOLED,
            simulated_women.pooled(groups, 400, SEEDS[0]),
            Form((True, True), dense),
        )
        for groups, dense in ((50, "all"), (300, "nothing"))
    ]
    if DHS_WOMEN.exists():
        form = Form((True, False), "the common parameters")
        found.insert(0, Case("DHS 40-49, 27 strata", DHS, dhs_women(), form))
    return found


def against_the_reference() -> None:
    """Every mean must be within 0.15 of its sd, and every sd within 15%."""
    expected = pd.read_csv(REFERENCE, index_col="quantity")
    model = ParityInflatedNB.from_formula(DHS, dhs_women())
    print("| Seed | Largest gap in a mean, in sds | Largest gap in an sd |\n|---|---|---|")
    for seed in SEEDS:
        results = model.fit(seed=seed, progress=False)
        draws = results.draws[expected.index]
        shift = ((draws.mean() - expected["mean"]).abs() / expected["sd"]).max()
        stretch = (draws.std() / expected["sd"] - 1).abs().max()
        print(f"| {seed} | {shift:.3f} | {stretch:.1%} |", flush=True)
        if not results.converged or max(shift, stretch) > 0.15:
            raise AssertionError(f"Seed {seed} does not give the reference posterior.")
    print()


def against_nuts(chosen: list[Case], clock: Clock, *, all_forms: bool) -> None:
    print("| Case | Seconds | ESS/s | × NUTS without compiling | Its form |\n|---|---|---|---|---|")
    for case in chosen:
        fits = [ours(case.formula, case.frame, seed, clock) for seed in SEEDS]
        seconds, speed = median(x.seconds for x in fits), median(x.speed for x in fits)
        posterior, start = posterior_of(case.formula, case.frame), fits[0].draws[0, -1]
        for form in FORMS if all_forms else [case.best_form]:
            run = Timed(*nuts(posterior, start, form, clock, chains=4 if len(start) < 150 else 2))
            peer = (run if all_forms else agreeing(run, fits[0])).speed
            ratio = f"{speed / peer:.1f} ({peer:,.0f} ESS/s)"
            print(f"| {case.name} | {seconds:.1f} | {speed:,.0f} | {ratio} | {form} |", flush=True)


def run(clock: Clock = time.perf_counter, *, all_forms: bool = False) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        # Imports are on nobody's clock.
        ours(simulated_women.POOLED, simulated_women.pooled(5, 400, 0), 0, clock)
        if REFERENCE.exists():
            against_the_reference()
        against_nuts(cases(), clock, all_forms=all_forms)


if __name__ == "__main__":
    timer = time.process_time if "--cpu" in sys.argv else time.perf_counter
    run(timer, all_forms="--all-forms" in sys.argv)
