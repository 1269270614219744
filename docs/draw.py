"""Draw the manual's pictures again, from the code above each: `python -m docs.draw`."""

import contextlib
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import polars as pl

from demoframe import PoissonLimitWarning
from tests.run_page import run_page

DOCS = Path(__file__).resolve().parent


def save(path: Path) -> None:
    plt.savefig(path, dpi=100, metadata={"Software": None})
    plt.close("all")
    print(path.name)


if __name__ == "__main__":
    plt.switch_backend("agg")
    warnings.simplefilter("ignore", PoissonLimitWarning)
    for page in sorted(DOCS.glob("*.md")):
        if "](pictures/" in page.read_text(encoding="utf-8"):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), pl.Config():
                run_page(page, save)
