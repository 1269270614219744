"""Survey TFR with its jackknife error, against a hand-written Polars query with no checks;
and the TFR with 80 replicate weights, against the plain TFR.

Run with ``python -m benchmarks.survey [women.parquet]``. Without a DHS women's file, a simulated
survey of the same size is used.
"""

import math
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.timing import best_times, header, row
from demoframe import DataWarning, fert
from demoframe.datasets import simulated_survey

DHS_WOMEN = Path(__file__).resolve().parents[2] / "shared/data/dhs/women.parquet"


def by_hand(women: pl.DataFrame) -> tuple[float, float]:
    """The DHS guide's method: two age groups a woman, births in the window, cluster totals."""
    lazy, cell = women.lazy(), ["v000", "v021", "age"]
    weight, born, interview = pl.col("v005") / 1e6, pl.col("v011"), pl.col("v008")
    older = (interview - born - 1) // 60
    months = (interview - born - 60 * older).clip(upper_bound=36)
    exposure = pl.concat(
        lazy.select("v000", "v021", age=age, exposure=weight * part / 12)
        for age, part in ((older, months), (older - 1, 36 - months))
    )
    births = pl.concat(
        lazy.filter((interview - date).is_between(1, 36)).select(
            "v000", "v021", age=(date - born) // 60, births=weight
        )
        for date in (pl.col(name) for name in women.columns if name.startswith("b3_"))
    )
    totals = (
        exposure.group_by(cell)
        .sum()
        .join(births.group_by(cell).sum(), on=cell, how="left")
        .filter(pl.col("age").is_between(3, 9))
        .fill_null(0)
    )
    b, e = pl.col("births"), pl.col("exposure")
    totals = totals.with_columns(all_b=b.sum().over("age"), all_e=e.sum().over("age")).collect()
    rate = pl.col("all_b") / pl.col("all_e")
    tfr = totals.unique("age").select(5 * rate.sum()).item()
    changes = totals.group_by("v000", "v021").agg(
        change=5 * ((pl.col("all_b") - b) / (pl.col("all_e") - e) - rate).sum()
    )["change"]
    return tfr, math.sqrt((1 - 1 / len(changes)) * (changes**2).sum())


def with_demoframe(women: pl.DataFrame) -> tuple[float, float]:
    return fert(women).survey().tfr(variance="jackknife").select("tfr", "se").row(0)


def with_replicates(women: pl.DataFrame) -> pl.DataFrame:
    """80 columns of weights, each of which halves some clusters and raises the others."""
    cluster = women["v021"].rank("dense").to_numpy() - 1
    factors = np.random.default_rng(0).choice([0.5, 1.5], (80, cluster.max() + 1))
    return women.with_columns(
        (women["v005"] * own[cluster]).alias(f"rep_{number}") for number, own in enumerate(factors)
    )


def tfr(women: pl.DataFrame, **described: object) -> pl.DataFrame:
    return fert(women).survey(**described).tfr()


def run(path: Path = DHS_WOMEN) -> None:
    """Print Markdown rows for one survey, and for 100 copies pooled."""
    if path.exists():
        women, name = pl.read_parquet(path), "DHS"
    else:
        women, name = simulated_survey(women=8348).filter(v000="XA1"), "simulated"
    copies = (women.with_columns(v000=pl.lit(f"S{copy}")) for copy in range(100))
    header()
    with_80 = []
    for frame, rounds in (women, 40), (pl.concat(copies, rechunk=True), 9):
        answers = with_demoframe(frame), by_hand(frame)
        if not all(math.isclose(a, b, rel_tol=1e-9) for a, b in zip(*answers, strict=True)):
            raise AssertionError(f"The answers differ: {answers}")
        ours, theirs = best_times(
            partial(with_demoframe, frame), partial(by_hand, frame), rounds=rounds
        )
        work = f"Survey TFR with jackknife error, {frame.height:,} {name} women"
        row(work, "hand-written Polars, no checks", ours, theirs, f"{ours / theirs:.2f}× its time")
        replicated = partial(
            tfr, with_replicates(frame), replicates="rep_*", replicate_method="fay", rho=0.5
        )
        ours, theirs = best_times(replicated, partial(tfr, frame), rounds=rounds)
        work = f"Survey TFR with 80 replicates, {frame.height:,} {name} women"
        row(work, "our linearized TFR", ours, theirs, f"{ours / theirs:.2f}× its time")
        with_80.append(ours)
    one, hundred = with_80
    row("The same", "itself, on one copy", hundred, one, f"{hundred / one:.0f}× its time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    run(*map(Path, sys.argv[1:]))
