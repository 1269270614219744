import inspect
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import demoframe
from demoframe.accessor.plot import Plots
from tests.run_page import run_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CODE = [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")]


@pytest.mark.filterwarnings("ignore:.*leave-one-out")  # the tutorial speaks of it
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_every_python_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, drawn = page.read_text(encoding="utf-8"), []
    with pl.Config():
        assert run_page(page, drawn.append) == text.count("```python")
    # So `python -m docs.draw` draws every picture again.
    assert len(drawn) == text.count("](pictures/")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([\w./-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8")
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_method_has_an_example():
    classes = [
        demoframe.FertilityAccessor,
        Plots,
        demoframe.Survey,
        demoframe.ParityInflatedNB,
        demoframe.ParityInflatedNBResults,
    ]
    undocumented = [
        name
        for owner in [*classes, demoframe, demoframe.datasets]
        for name, member in inspect.getmembers(owner, inspect.isroutine)
        if not name.startswith("_") and ">>>" not in (member.__doc__ or "")
    ]
    assert undocumented == []


def test_the_tour(tmp_path):
    shown = subprocess.check_output([sys.executable, "-m", "demoframe"], cwd=tmp_path, text=True)
    assert "| 1934   | 1.494 |" in shown
    assert re.search(r"Converged:\s+True", shown)
