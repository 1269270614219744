"""The census methods on 10,000 simulated districts, against the plain TFR of the same table."""

import warnings
from functools import partial

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from benchmarks.timing import best_times, header, row
from demoframe import DataWarning, datasets, fert


def districts(count: int = 10_000, seed: int = 16) -> pl.DataFrame:
    """Malawi's table at random levels, with the noise of some thousands of women an age."""
    rng = np.random.default_rng(seed)
    table = datasets.malawi_2008()[np.tile(np.arange(7), count)]
    women = rng.integers(2_000, 20_000, table.height)
    expected = women * rng.uniform(0.5, 1.2, count).repeat(7)
    return pl.DataFrame(
        {
            "district": np.arange(count).repeat(7),
            "age": table["age"],
            "women": women,
            "children": rng.poisson(expected * table["mean_parity"].to_numpy()),
            "births": rng.poisson(expected * table["asfr"].to_numpy()),
        }
    )


def run() -> None:
    counts = districts()
    women = pl.col("women")
    rates = counts.select(
        "district", "age", mean_parity=pl.col("children") / women, asfr=pl.col("births") / women
    )
    header()
    for method in ("pf_ratio", "gompertz"):
        for name, table in (("rates", rates), ("counts", counts)):
            ours = partial(getattr(fert(table), method), by="district", age_basis="census")
            alone = getattr(fert(rates.tail(7)), method)(by="district", age_basis="census")
            assert_frame_equal(ours().tail(alone.height), alone)
            mine, plain = best_times(ours, partial(fert(table).tfr, by="district"), rounds=30)
            work = f"`{method}`, {name} of 10,000 districts"
            row(work, "our `tfr` of the same table", mine, plain, f"{mine / plain:.1f}× its time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    run()
