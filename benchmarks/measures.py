"""Grouped measures against the code that users would otherwise write, and the cost of importing."""

import subprocess
import sys

import numpy as np
import polars as pl
from numpy.testing import assert_allclose

from benchmarks.timing import best_times, header, row
from demoframe import datasets, fert


def progression(rng: np.random.Generator, size: int = 20_000_000) -> None:
    women = pl.DataFrame(
        {
            "place": rng.integers(2000, size=size, dtype=np.int32),
            "parity": rng.poisson(3, size).astype(np.int8),
            "weight": rng.uniform(0.2, 3, size),
        }
    )

    def ours() -> pl.DataFrame:
        return fert(women).ppr(by="place", weight="weight")

    def streaming() -> pl.DataFrame:
        sums = women.lazy().group_by("place", "parity").agg(pl.sum("weight"))
        return sums.collect(engine="streaming")

    def eager() -> pl.DataFrame:
        return women.group_by("place", "parity").agg(pl.sum("weight"))

    assert_allclose(
        ours().filter(pl.col("women") > 0)["women"], eager().sort("place", "parity")["weight"]
    )
    mine, *peers = best_times(ours, streaming, eager, rounds=7)
    for name, theirs in zip(("streaming", "eager"), peers, strict=True):
        work = "Weighted `ppr`, 20 million women, 2,000 groups"
        row(
            work,
            f"bare Polars group-by-sum, {name}",
            mine,
            theirs,
            f"{mine / theirs:.2f}× its time",
        )


def reproduction(rng: np.random.Generator, groups: int = 20_000) -> None:
    india = datasets.india_2000().select("age", "asfr", "Lx")
    rates = pl.DataFrame({"place": range(groups)}).join(india, how="cross")
    frame = rates.with_columns(pl.col("asfr") * rng.uniform(0.3, 2, rates.height)).to_pandas()

    def ours() -> np.ndarray:
        return fert(frame).nrr(by="place")["nrr"].to_numpy()

    def applied() -> np.ndarray:
        by_place = frame.groupby("place")[["asfr", "Lx"]]
        return by_place.apply(lambda g: 0.4886 * (g["asfr"] * g["Lx"]).sum() / 1000).to_numpy()

    assert_allclose(ours(), applied())
    mine, theirs = best_times(ours, applied, rounds=7)
    row(
        "`nrr`, pandas frame of 20,000 groups",
        "`groupby.apply`",
        mine,
        theirs,
        f"{theirs / mine:.0f}× faster",
    )


def importing() -> None:
    mine, theirs = best_times(
        lambda: subprocess.run([sys.executable, "-c", "import demoframe"], check=True),
        lambda: subprocess.run([sys.executable, "-c", "import polars, pandas"], check=True),
        rounds=15,
    )
    row(
        "`import demoframe`",
        "`import polars, pandas`",
        mine,
        theirs,
        f"{mine / theirs:.2f}× its time",
    )


def run() -> None:
    rng = np.random.default_rng(52_001)
    header()
    progression(rng)
    reproduction(rng)
    importing()


if __name__ == "__main__":
    run()
