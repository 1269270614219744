import sys

import matplotlib
import pandas as pd
import polars as pl
import pytest

import demoframe

matplotlib.use("Agg")


@pytest.fixture(autouse=True, scope="session")
def _names_in_docstring_examples(doctest_namespace):
    doctest_namespace.update(demoframe=demoframe, pd=pd, pl=pl)


@pytest.fixture(autouse=True)
def _figures_are_closed():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
