import polars as pl
import pytest

from demoframe.datasets import simulated_survey


@pytest.fixture(scope="session")
def dhs(shared):
    return pl.read_parquet(shared / "data/dhs/women.parquet")


@pytest.fixture(scope="session")
def dhs_births(shared):
    return pl.read_parquet(shared / "data/dhs/births.parquet")


@pytest.fixture(scope="session")
def ever_married(shared):
    return pl.read_csv(shared / "data/dhs/ever_married.csv")


@pytest.fixture(scope="session")
def pooled():
    """Nine simulated surveys."""
    return simulated_survey(seed=1, women=1500)


@pytest.fixture(scope="session")
def women(pooled):
    """One simulated survey, with interviews from April to August 2015."""
    return pooled.filter(country="Borvia", year=2015).drop("year")


@pytest.fixture(scope="session")
def reference(shared):
    """{(case, quantity, group): (estimate, se)}, from R's packages survey and demogsurv."""
    rows = pl.read_csv(shared / "expected/surveys.csv").rows()
    return {(case, quantity, group): (x, se) for _, case, quantity, group, x, se, _ in rows}


@pytest.fixture(scope="session")
def dhs_in_full(shared, dhs):
    """With her ideal number, pregnancy, and her children's ages at death and intervals."""
    return dhs.join(pl.read_parquet(shared / "data/dhs/women_extra.parquet"), on="caseid")
