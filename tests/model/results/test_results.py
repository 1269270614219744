"""Parameters, summaries and pickles."""

import io
import pickle
import re
import threading
from html.parser import HTMLParser

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from demoframe import DataError, ParityInflatedNB, Priors
from tests.model.results.by_hand import NEW, WOMEN, averaged


def test_the_summaries_of_the_draws_agree_with_them(posterior):
    draws = posterior.draws[posterior.params.index]
    np.testing.assert_allclose(posterior.params, draws.mean())
    np.testing.assert_allclose(posterior.bse, draws.std())
    np.testing.assert_allclose(posterior.cov_params(), draws.cov())
    np.testing.assert_allclose(posterior.conf_int(0.1), draws.quantile([0.05, 0.95]).T)
    assert list(posterior.diagnostics) == ["ess_bulk", "ess_tail", "r_hat", "geweke_z"]
    assert posterior.diagnostics.index.equals(posterior.params.index)
    assert posterior.converged
    assert posterior.diagnostics["ess_bulk"].min() >= 1000


def test_the_draws_hold_averages_over_the_women(posterior):
    draws = posterior.draws
    for which in ("q", "q0", "lambda"):
        np.testing.assert_allclose(draws[which], averaged(draws, which))
    children = draws["q"] * sum(t * draws[f"target_{t}"] for t in range(1, 6))
    np.testing.assert_allclose(draws["stopper_mean"], children / (draws["q"] + draws["q0"]))
    np.testing.assert_allclose(draws["theta"], np.exp(draws["log_theta"]))


def test_a_peak_has_wald_intervals_and_no_diagnostics(peak):
    np.testing.assert_allclose(peak.conf_int()[1], peak.params + 1.959964 * peak.bse, rtol=1e-5)
    with pytest.raises(AttributeError, match="needs method='emcee'"):
        _ = peak.diagnostics
    with pytest.raises(AttributeError, match=r"needs method='mle'.*loo"):
        _ = peak.aic
    with pytest.raises(ValueError, match="needs method='emcee'"):
        peak.loo()


def test_hypotheses_can_name_any_parameter(peak):
    a, b = "lambda_educ[T.primary]", "lambda_I(age^2)"
    p, v = peak.params, peak.cov_params()
    test = peak.t_test(f"{a} - 2 * {b} = 0.1")
    z = (p[a] - 2 * p[b] - 0.1) / np.sqrt(v[a][a] - 4 * v[a][b] + 4 * v[b][b])
    assert test.statistic.item() == pytest.approx(z)
    assert test.pvalue == pytest.approx(2 * stats.norm.sf(abs(z)))
    assert len(test.summary_frame()) == 1
    chi2 = p[[a, b]] @ np.linalg.solve(v.loc[[a, b], [a, b]], p[[a, b]])
    matrix = np.array([p.index == a, p.index == b])
    for hypotheses in (f"{a} = 0, `{b}` = 0", [a, b, f"{a} + {b}"], matrix, (matrix, [0, 0])):
        joint = peak.wald_test(hypotheses)
        assert (joint.statistic, joint.df_denom) == (pytest.approx(chi2), 2)
        assert joint.pvalue == pytest.approx(stats.chi2.sf(chi2, 2))
    with pytest.raises(ValueError, match="Can't read the hypothesis"):
        peak.t_test("lambda_ages = 0")


def test_arviz_gets_the_ensembles_as_chains(posterior):
    from arviz_stats.base import array_stats

    chains = posterior.to_arviz().posterior["lambda_I(age^2)"].to_numpy()
    np.testing.assert_array_equal(chains.ravel(), posterior.draws["lambda_I(age^2)"])
    r_hat = posterior.diagnostics.loc["lambda_I(age^2)", "r_hat"]
    assert array_stats.rhat(chains) == pytest.approx(r_hat, abs=1e-4)


def test_the_summary_shows_each_coefficient(posterior):
    text = str(posterior.summary())
    row = next(line for line in text.splitlines() if line.startswith("q_urban"))
    expected = [posterior.params, posterior.bse, *(posterior.conf_int()[end] for end in (0, 1))]
    assert row.split()[1:5] == [f"{values['q_urban']:.4f}" for values in expected]
    assert all(name in text for name in posterior.params.index)


def test_labels_stay_text_in_html_and_latex():
    label = r"z<b>50% & $x_1$ \input{a}^~#"
    data = WOMEN.select(
        pl.col("children").alias("<i>y"), pl.col("region").replace("south", label).alias("<u>")
    )
    summary = ParityInflatedNB.from_formula("`<i>y` ~ `<u>` + 1", data).fit("map").summary()
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(summary.as_html())
    assert tags == {"table", "caption", "tr", "th", "td", "p", "span"}
    assert f"lambda_<u>[T.{label}]" in "".join(texts)
    latex = summary.as_latex()
    assert r"50\% \& \$x\_1\$ \textbackslash{}input\{a\}\textasciicircum{}" in latex
    assert not re.search(r"(?<!\\)[%$#_]|[<>~^]|\\input", latex)


class _PlainUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.startswith("numpy") or name.startswith("ParityInflatedNB"), (module, name)
        return super().find_class(module, name)


def reloaded(results):
    return _PlainUnpickler(io.BytesIO(pickle.dumps(results))).load()


def test_results_survive_pickling_as_plain_data(posterior):
    copy = reloaded(posterior)
    assert str(copy.summary()) == str(posterior.summary())
    pd.testing.assert_frame_equal(copy.draws, posterior.draws)
    assert copy.predict(which="stopper").equals(posterior.predict(which="stopper"))
    assert copy.gof(samples=500).pvalue == posterior.gof(samples=500).pvalue
    assert len(pickle.dumps(posterior)) < 1.2 * posterior._fit.chains.nbytes + 200_000


def test_pickling_keeps_transforms_priors_and_the_callers_functions():
    knee = 44
    bent = lambda x: np.maximum(x - knee, 0)  # noqa: E731, F841
    formula = "children ~ bs(age, df=4) + C(educ, Sum) | bent(age) + I(urban - urban.mean())"
    priors = Priors(theta=stats.lognorm(1, scale=10))
    results = ParityInflatedNB.from_formula(formula, WOMEN, priors=priors).fit("map")
    copy = reloaded(results)
    assert copy.predict(NEW).equals(results.predict(NEW))
    pd.testing.assert_frame_equal(copy.get_margeff(), results.get_margeff())
    pd.testing.assert_series_equal(copy.model.fit("map").params, results.params)


def test_a_function_that_cannot_be_pickled_costs_only_new_predictions():
    lock = threading.Lock()

    def guarded(x):
        with lock:
            return x / 2

    results = ParityInflatedNB.from_formula("children ~ guarded(age)", WOMEN).fit("map")
    copy = reloaded(results)
    assert copy.predict().equals(results.predict())
    with pytest.raises(DataError, match="'guarded' could not be saved"):
        copy.predict(NEW)


def test_a_database_is_not_pickled():
    relation = duckdb.from_arrow(WOMEN.to_arrow())
    results = ParityInflatedNB.from_formula("children ~ age", relation).fit("map")
    copy = reloaded(results)
    assert copy.predict(WOMEN).equals(results.predict())
    with pytest.raises(DataError, match="Pass the frame as data"):
        copy.predict()


def test_a_later_format_is_refused(peak, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("demoframe.storage.FORMAT", 99)
        saved = pickle.dumps(peak)
    with pytest.raises(pickle.UnpicklingError, match="Upgrade demoframe"):
        pickle.loads(saved)


def test_the_saved_fields_are_those_of_format_2():
    """Whoever changes them must raise the format, and convert older states."""
    model = ParityInflatedNB.from_formula("children ~ educ", WOMEN, targets=(), weight="wt")
    found = {}

    def visit(value):
        if isinstance(value, tuple) and isinstance(value[1], dict):
            found[value[0]] = " ".join(value[1])
        if isinstance(value, tuple | list | dict):
            for item in value.values() if isinstance(value, dict) else value:
                visit(item)

    visit([model.__getstate__(), model.fit(seed=1).__getstate__()])
    assert model.__getstate__()["format"] == 2
    assert found == {
        "Specification": "formula response missing design profiles data priors own_rows",
        "Design": "covariates factors products names offsets intercepts",
        "Covariate": "alias column kind categories",
        "Encoding": "expression levels reference full_names reduced_names contrasts",
        "Expression": "label code known",
        "Profiles": "arrays shares",
        "Observations": "cells women nobs sampling",
        "Cells": (
            "parity count exog exog_q exog_q0 targets childless top process offset groups "
            "group_sizes"
        ),
        "Sampling": "cell stratum cluster women weight squares stratum_names",
        "Priors": "lam theta q q0 target lam_slopes q_slopes q0_slopes shape",
        "Rows": "matrices which kind index parity is_open women weight",
        "Fit": "method seed params covariance chains diagnostics converged at_boundary",
        "Diagnostics": "ess_bulk ess_tail r_hat geweke_z",
    }
