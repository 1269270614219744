import pytest

from demoframe import ParityInflatedNB
from tests.model.results.by_hand import FORMULA, WOMEN


@pytest.fixture(scope="session")
def posterior():
    return ParityInflatedNB.from_formula(FORMULA, WOMEN).fit(seed=1)


@pytest.fixture(scope="session")
def peak():
    return ParityInflatedNB.from_formula(FORMULA, WOMEN).fit("map")
