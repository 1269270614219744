"""A formula that is too big is refused before the work, and many rows are taken in blocks."""

import tracemalloc

import numpy as np
import polars as pl
import pytest

from demoframe import DataError, ParityInflatedNB
from demoframe.formula import limits
from tests.model import samples

RNG = np.random.default_rng(0)
NAMES = [f"a{n}" for n in range(40)]
FACTORS = pl.DataFrame({name: RNG.choice(["no", "yes"], 2000) for name in NAMES}).with_columns(
    y=RNG.poisson(3, 2000)
)
SUM = " + ".join(NAMES[:10])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (":".join(NAMES[:10]), "gives 1,024 columns"),
        (":".join(NAMES), "gives 1,099,511,627,776 columns"),
        (" + ".join(":".join(NAMES[n : n + 7]) for n in range(30)), "at least 1,984 columns"),
        (" / ".join(NAMES), "gives 256 columns"),
        (" * ".join(NAMES[:10]), "1,024 terms"),
        (" * ".join(NAMES), "too many terms"),
        (f"({SUM})^9", "too many terms"),
        (f"({SUM})^(9)", "too many terms"),
        (f"(({SUM})^4)**4", "too many terms"),
        (":".join([f"({SUM})"] * 9), "too many terms"),
        (".^3", "too many terms"),
        ("a0^1000000000", "too many terms"),
    ],
    ids=range(12),
)
def test_too_many_interactions(terms, message):
    with pytest.raises(DataError, match=message):
        ParityInflatedNB.from_formula(f"y ~ 1 | {terms}", FACTORS)


def test_the_largest_interactions_are_taken():
    for terms in (":".join(NAMES[:7]), " * ".join(NAMES[:7]), f"({' + '.join(NAMES[:7])})^4"):
        ParityInflatedNB.from_formula(f"y ~ {terms}", FACTORS)


@pytest.mark.parametrize(
    "terms",
    [
        "bs(x, df=190)",
        "bs(x, degree=190)",
        "ns(x, df=190)",
        "poly(x, 190)",
        "poly(x, 190, raw=True)",
        "cr(x, df=190, constraints='center')",
        "cc(x, knots=np.linspace(0.1, 0.9, 190))",
        "I(2 * bs(x, df=190))",
        "bs(x, df=13):bs(I(x^2), df=13)",
    ],
)
def test_too_many_entries_are_refused_before_they_are_made(monkeypatch, terms):
    rows = 30_000
    women = pl.DataFrame({"x": RNG.random(rows), "y": RNG.poisson(3, rows)})
    ParityInflatedNB.from_formula("y ~ cr(x, df=3)", women.head(99))  # imports take memory too
    monkeypatch.setattr(limits, "MAX_ENTRIES", rows * 100)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=r"30,000 distinct rows of 1\d\d columns"):
            ParityInflatedNB.from_formula(f"y ~ {terms}", women)
        assert tracemalloc.get_traced_memory()[1] < 8 * limits.MAX_ENTRIES
    finally:
        tracemalloc.stop()


def test_too_many_knots():
    with pytest.raises(DataError, match="100,003 columns"):
        ParityInflatedNB.from_formula(
            "y ~ bs(y2, knots=np.linspace(1, 2, 10^5))", FACTORS.with_columns(y2="y")
        )


def test_a_term_that_runs_out_of_memory_says_so():
    def greedy(x):
        raise MemoryError

    with pytest.raises(DataError, match=r"greedy\(a0\) needs more memory"):
        ParityInflatedNB.from_formula("y ~ greedy(a0)", FACTORS)


def test_blocks_of_rows_change_nothing(monkeypatch):
    def fit(terms):
        return ParityInflatedNB.from_formula(f"children ~ {terms}", samples.women()).fit("map")

    terms = "cr(age, df=3) + cc(wt, df=3, constraints='center') + C(age > 44) + region"
    whole = fit(terms)
    monkeypatch.setattr(limits, "_BLOCK", 400)
    np.testing.assert_allclose(fit(terms).predict(), whole.predict(), rtol=1e-6)
    with pytest.raises(DataError, match="is a combination of 'age', 'wt'"):
        fit("age + wt + I(age - wt)")
