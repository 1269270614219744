"""Reading files of the shape of a DHS women's file, and a long CSV with one odd quote.

Run with ``python -m benchmarks.reading [rows]``. The files are simulated. Each reading has a
process of its own, as a user's first one has, and is timed by the CPU seconds of all its threads.
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from benchmarks.timing import header, row
from demoframe import read

COLUMNS = 5000
ROUNDS = 3


def write_bytes(path: Path, rows: int) -> None:
    """No labels and no gaps, so that every column is widened to Int64."""
    values = np.random.default_rng(0).integers(0, 50, (rows, COLUMNS), dtype=np.int8)
    pd.DataFrame(values).add_prefix("v").to_stata(path, write_index=False)


def write_survey(path: Path, rows: int) -> None:
    """Labelled answers, counts and dates. Most are asked of some women only, and some of none."""
    random = np.random.default_rng(0)
    answers = {0: "no", 1: "yes", 2: "sometimes", 8: "don't know", 9: "missing"}
    kinds = [(0, 3, "i1", answers)] * 7 + [(0, 20, "i1", {0: "none", 98: "don't know"})] * 2
    kinds += [(1000, 1400, "i2", None)]
    columns, labels = {"caseid": [f"{woman:15}" for woman in range(rows)]}, {}
    for number in range(1, COLUMNS):
        low, high, dtype, meanings = kinds[number % len(kinds)]
        is_skipped = random.random(rows) >= random.choice([0, 0.05, 0.5, 1])
        values = random.integers(low, high, rows, dtype=dtype)
        columns[f"v{number}"] = pd.arrays.IntegerArray(values, is_skipped)
        if meanings:
            labels[f"v{number}"] = meanings
    pd.DataFrame(columns).to_stata(path, write_index=False, value_labels=labels)


def write_tables(plain: Path, quoted: Path, rows: int) -> None:
    number = pl.int_range(rows, eager=True)
    table = pl.DataFrame({"place": "District " + (number % 500).cast(str), "weight": number / 7})
    table = table.with_columns((number % (7 + i)).alias(f"v{i}") for i in range(8))
    table.write_csv(plain)
    table[rows // 2, "place"] = 'The "old" town'
    table.write_csv(quoted)


def check_agreement(path: Path) -> None:
    ours, theirs = read(path), pd.read_stata(path)
    for name in ours.columns[::97]:
        cells = theirs[name].astype(object).where(theirs[name].notna(), None).replace("none", 0)
        assert ours[name].to_list() == cells.tolist(), name


def cpu_seconds(reader: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    reader(path)
    return time.process_time() - start


def compare(work: str, peer: str, *readings: tuple[Callable[[Path], object], Path]) -> None:
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        times = [
            [pool.submit(cpu_seconds, *reading).result() for reading in readings]
            for _ in range(ROUNDS)
        ]
    ours, theirs = np.min(times, axis=0)
    row(work, peer, ours, theirs, f"{ours / theirs:.2f}× its time")


def main(rows: int) -> None:
    header()
    with tempfile.TemporaryDirectory() as folder:
        stata, plain, quoted = (Path(folder, name) for name in ("a.dta", "a.csv", "b.csv"))
        for kind, write in ("bytes", write_bytes), ("labelled answers", write_survey):
            write(stata, rows)
            check_agreement(stata)
            work = f"A Stata file of {rows:,} × {COLUMNS:,} {kind}"
            compare(work, "`pd.read_stata`", (read, stata), (pd.read_stata, stata))
        write_tables(plain, quoted, 100 * rows)
        assert read(quoted).equals(pl.read_csv(quoted))
        work = f"A CSV of {quoted.stat().st_size / 1e6:.0f} MB with one escaped quote"
        compare(work, "`read` without the quote", (read, quoted), (read, plain))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30_000)
