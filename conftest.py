import pandas as pd
import polars as pl
import pytest

import demoframe


@pytest.fixture(autouse=True, scope="session")
def _names_in_docstring_examples(doctest_namespace):
    doctest_namespace.update(demoframe=demoframe, pd=pd, pl=pl)
