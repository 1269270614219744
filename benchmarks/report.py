"""A whole fertility chapter by four variables, against one TFR, and as the women grow.

Run with ``python -m benchmarks.report``. It fails if the chapter takes more than 40 times the TFR,
or grows faster than the women. Without the DHS model file, a simulated survey of its size is used.
"""

import warnings
from functools import partial

import polars as pl

from benchmarks.survey import DHS_WOMEN, tfr
from benchmarks.timing import best_times, header, row
from demoframe import DataWarning, fert
from demoframe.datasets import simulated_survey

BY = ["v025", "v024", "v106", "v190"]
MOST_TFRS = 40


def survey_women() -> tuple[pl.DataFrame, str]:
    """With the columns of all the tables."""
    if DHS_WOMEN.exists():
        more = pl.read_parquet(DHS_WOMEN.with_name("women_extra.parquet"))
        return pl.read_parquet(DHS_WOMEN).join(more, on="caseid"), "DHS"
    living = {f"b{x}_{slot:02}": y for slot in range(1, 21) for x, y in ((5, 1), (7, 999))}
    women = simulated_survey(women=8348).filter(v000="XA1")
    more = {"v024": pl.col("v022") % 4, "v213": 0, "v218": pl.col("v201"), "v613": 3}
    return women.with_columns(**living, **more), "simulated"


def report(women: pl.DataFrame) -> None:
    if left_out := fert(women).survey().report(by=BY).left_out:
        raise AssertionError(f"The chapter is not whole: {left_out}")


def run() -> None:
    """Print Markdown rows for one survey, and for 10 and 100 copies of it pooled."""
    warnings.simplefilter("ignore", DataWarning)
    women, name = survey_women()
    header()
    once, rate = best_times(partial(report, women), partial(tfr, women), rounds=15)
    work = f"Report by four variables, {women.height:,} {name} women"
    row(work, "our TFR", once, rate, f"{once / rate:.0f}× its time")
    misses = [f"it takes {once / rate:.0f} TFRs"] * (once > MOST_TFRS * rate)
    for copies in (10, 100):
        each = (women.with_columns(v000=pl.lit(f"S{copy}")) for copy in range(copies))
        (taken,) = best_times(partial(report, pl.concat(each, rechunk=True)), rounds=2)
        row(f"The same, {copies} copies", "one copy", taken, once, f"{taken / once:.0f}× its time")
        misses += [f"{copies} copies take {taken / once:.0f} times one"] * (taken > copies * once)
    if misses:
        raise AssertionError(f"The report is too slow: {'; '.join(misses)}.")


if __name__ == "__main__":
    run()
