import numpy as np
import polars as pl
import pytest

from tests.survey.samples import random_women


@pytest.fixture(scope="session")
def dhs(shared):
    return pl.read_parquet(shared / "data/dhs/women.parquet")


@pytest.fixture(scope="session")
def women():
    """Simulated: 500 women in 40 clusters, whose numbers start anew in each of 4 strata."""
    rng = np.random.default_rng(0)
    return random_women(0, 500).with_columns(
        v021=rng.integers(0, 10, 500),
        v022=rng.integers(0, 4, 500),
        school=rng.integers(0, 13, 500),
        score=rng.normal(size=500),
    )
