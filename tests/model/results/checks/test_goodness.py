"""gof() and loo(), against sums written out."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.special import logsumexp

from demoframe import ParityInflatedNB
from tests.model.results.by_hand import WOMEN


def test_goodness_of_fit_is_pearsons_test():
    data = WOMEN.with_columns(pl.col("children").clip(upper_bound=12))
    results = ParityInflatedNB.from_formula("children ~ urban", data, top=12).fit("map")
    test, observed = results.gof(), np.bincount(data["children"])
    expected = results.predict(which="prob").sum().row(0)
    np.testing.assert_allclose(test.table[["observed", "expected"]].T, [observed, expected])
    # With no small cell, the simulated p-value is the chi-square distribution's.
    reference = stats.chisquare(observed, expected)
    assert test.statistic == pytest.approx(reference.statistic)
    assert test.pvalue == pytest.approx(reference.pvalue, abs=0.01)
    plain = ParityInflatedNB.from_formula(
        "children ~ urban", data, top=12, targets=(), childless=False
    ).fit("map")
    assert test.nb_statistic == pytest.approx(plain.gof(samples=1).statistic)
    assert test.nb_pvalue == 1 / 50_001


def test_loo_is_importance_sampling_over_each_woman():
    results = ParityInflatedNB.from_formula("children ~ 1", WOMEN, targets=(), childless=False)
    results = results.fit(seed=1)
    theta, lam = results.draws[["theta", "lambda"]].to_numpy().T
    y = WOMEN["children"].to_numpy()
    log_p = stats.nbinom.logpmf(np.arange(y.max() + 1)[:, None], theta, theta / (theta + lam))
    pointwise = (np.log(len(lam)) - logsumexp(-log_p, axis=1))[y]
    loo = results.loo()
    assert loo.elpd == pytest.approx(pointwise.sum(), abs=0.2)
    assert loo.se == pytest.approx(np.sqrt(len(y) * pointwise.var()), rel=1e-3)
    assert loo.p_loo == pytest.approx(2, abs=0.5)
    assert loo.max_pareto_k < 0.7
