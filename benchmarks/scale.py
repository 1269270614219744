"""Streaming a census from Parquet: time and peak memory at 20 and at 200 million women.

Each figure comes from a process of its own. The files take about 1 GB of temporary disk.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.simulated_women import parities
from demoframe import DataWarning, fert

_WOMEN_PER_FILE = 5_000_000
_FILES = (4, 40)
_REGIONS = 10


def write(folder: Path) -> None:
    rng = np.random.default_rng(52_003)
    for number in range(max(_FILES)):
        region = rng.integers(_REGIONS, size=_WOMEN_PER_FILE, dtype=np.int8)
        parity = parities(rng, _WOMEN_PER_FILE, q=0.1 + 0.04 * region, lam=6 - 0.2 * region)
        weight = rng.uniform(0.2, 3, _WOMEN_PER_FILE).astype(np.float32)
        table = {"region": region, "parity": parity.astype(np.int8), "weight": weight}
        pl.DataFrame(table).write_parquet(folder / f"{number:02}.parquet")


def measure(method: str, files: list[str]) -> None:
    """Print the seconds taken and the peak resident memory in MB."""
    warnings.simplefilter("ignore", DataWarning)
    women, start = pl.scan_parquet(files), time.perf_counter()
    if method == "ppr":
        ratios = fert(women).ppr(by="region", weight="weight").collect()
        share = ratios["women"].sum() / (1.6 * _WOMEN_PER_FILE * len(files))
        right = abs(share - 1) < 1e-3
    else:
        fits = fert(women).stopping(by="region", weight="weight", seed=1, n_jobs=1, progress=False)
        right = np.allclose(fits.collect()["q"], 0.1 + 0.04 * np.arange(_REGIONS), atol=0.01)
    seconds = time.perf_counter() - start
    if not right:
        raise AssertionError(f"{method} missed the simulation's true values.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def run() -> None:
    print("| `scan_parquet` through | 20 million women | 200 million women | Time | Memory |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak memory, so even the writing is done in a child.
        command = [sys.executable, "-m", "benchmarks.scale"]
        subprocess.run([*command, "write", folder], check=True)
        files = sorted(map(str, Path(folder).iterdir()))
        for method in ("ppr", "stopping"):
            (small, least), (large, most) = (
                map(float, subprocess.check_output([*command, method, *files[:count]]).split())
                for count in _FILES
            )
            print(
                f"| `{method}` | {small:.1f} s, {least:,.0f} MB | {large:.1f} s, {most:,.0f} MB "
                f"| {large / small:.1f}× | {most / least:.1f}× |",
                flush=True,
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            run()
        case ["write", folder]:
            write(Path(folder))
        case [method, *files]:
            measure(method, files)
