"""Grouped measures against the code that users would otherwise write, and the cost of importing."""

import compileall
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import demoframe
from benchmarks.timing import best_times, header, row
from demoframe import datasets, fert
from demoframe.frames import meanings
from demoframe.inputs.by_age import patterns

UN_RATES = Path(__file__).resolve().parents[2] / "shared/data/wpp2019/fertility.parquet"


def progression(rng: np.random.Generator, size: int = 20_000_000) -> None:
    women = pl.DataFrame(
        {
            "place": rng.integers(2000, size=size, dtype=np.int32),
            "parity": rng.poisson(3, size).astype(np.int8),
            "weight": rng.uniform(0.2, 3, size),
            "age": rng.integers(40, 50, size),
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
    # Apart, since whatever runs after the eager query pays for the memory that it gave back.
    for name, peer in {"streaming": streaming, "eager": eager}.items():
        mine, theirs = best_times(ours, peer, rounds=9)
        work = "Weighted `ppr`, 20 million women with a column `age`, 2,000 groups"
        row(
            work,
            f"bare Polars group-by-sum, {name}",
            mine,
            theirs,
            f"{mine / theirs:.2f}× its time",
        )


def total_fertility(rng: np.random.Generator) -> None:
    ages = pl.DataFrame({"age": [f"{age}-{age + 4}" for age in range(15, 50, 5)]})
    places = pl.DataFrame({"place": [f"{code:x}" for code in rng.permutation(10**7)[:200_000]]})
    many = places.join(ages, how="cross")
    many = many.with_columns(asfr=rng.uniform(0, 0.3, many.height)).rechunk()
    shuffled = many[rng.permutation(many.height)]
    cases = {
        "200,000 groups with unsorted text keys": (many, ["place"]),
        "the same rows shuffled": (shuffled, ["place"]),
    }
    if UN_RATES.exists():
        cases["the UN's 2,814 groups"] = pl.read_parquet(UN_RATES), ["country", "period"]
    for name, (frame, by) in cases.items():

        def ours(frame: pl.DataFrame = frame, by: list[str] = by) -> pl.DataFrame:
            return fert(frame).tfr(by=by)

        def bare(frame: pl.DataFrame = frame, by: list[str] = by) -> pl.DataFrame:
            return frame.group_by(by).agg(tfr=5 * pl.sum("asfr")).sort(by)

        def first() -> pl.DataFrame:
            meanings._remembered.cache_clear()
            patterns._remembered.cache_clear()
            return ours()

        assert_frame_equal(ours(), bare())
        rounds = 9 if frame.height > 10**5 else 200
        cold, mine, theirs = best_times(first, ours, bare, rounds=rounds)
        ratios = f"{mine / theirs:.2f}× its time; {cold / theirs:.2f}× for ages not seen before"
        row(f"`tfr`, {name}", "bare Polars group, sum and sort", mine, theirs, ratios)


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
    compileall.compile_dir(Path(demoframe.__file__).parent, quiet=1)  # as an install does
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
    total_fertility(rng)
    progression(rng)
    reproduction(rng)
    importing()


if __name__ == "__main__":
    run()
