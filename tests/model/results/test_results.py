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
from scipy.special import expit, logsumexp

from demoframe import DataError, DataWarning, ParityInflatedNB, Priors
from tests.model import samples

WOMEN = samples.women()
FORMULA = "children ~ educ + age + I(age^2) | urban"
NEW = pl.DataFrame(
    {"educ": ["secondary", "none", "none"], "age": [41, 48, 41], "urban": [1, 0, 1]}
).with_columns(children=pl.Series([2, 0, 7]))


@pytest.fixture(scope="module")
def posterior():
    return ParityInflatedNB.from_formula(FORMULA, WOMEN).fit(seed=1)


@pytest.fixture(scope="module")
def peak():
    return ParityInflatedNB.from_formula(FORMULA, WOMEN).fit("map")


def linear(p, educ, age, urban):
    """The three linear predictors, for one set of parameters or a frame of draws."""
    slopes = p["lambda_age"] * age + p["lambda_I(age^2)"] * age**2
    log_lambda = p["lambda_Intercept"] + p.get(f"lambda_educ[T.{educ}]", 0) + slopes
    return log_lambda, p["q_Intercept"] + p["q_urban"] * urban, p["q0_Intercept"]


def quantities(draws, educ, age, urban):
    log_lambda, logit_q, logit_q0 = linear(draws, educ, age, urban)
    lam, q = np.exp(log_lambda), expit(logit_q)
    q0, target = (1 - q) * expit(logit_q0), sum(t * draws[f"target_{t}"] for t in range(1, 6))
    return {"lambda": lam, "q": q, "q0": q0, "mean": (1 - q - q0) * lam + q * target}


def averaged(draws, which, data=WOMEN):
    groups = data.group_by("educ", "age", "urban").len().rows()
    return sum(n * quantities(draws, *row)[which] for *row, n in groups) / len(data)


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


@pytest.mark.parametrize("which", ["mean", "lambda", "q", "q0"])
def test_predictions_and_their_intervals_come_from_the_draws(posterior, which):
    each = np.array([quantities(posterior.draws, *row[:3])[which] for row in NEW.rows()])
    np.testing.assert_allclose(posterior.predict(NEW, which), each.mean(axis=1))
    expected = [each.mean(axis=1), each.std(axis=1, ddof=1), *np.quantile(each, [0.1, 0.9], axis=1)]
    np.testing.assert_allclose(
        posterior.get_prediction(NEW, which, alpha=0.2).to_numpy().T, expected
    )


@pytest.mark.parametrize("top", [None, 5])
@pytest.mark.filterwarnings("ignore::demoframe.IdentificationWarning")
def test_probabilities_and_stoppers_are_those_of_scipy(top):
    results = ParityInflatedNB.from_formula(FORMULA, WOMEN, top=top).fit("map")
    p, table, stopper = (
        results.params,
        results.predict(NEW, "prob"),
        results.predict(NEW, "stopper"),
    )
    last = top or WOMEN["children"].max() + 1
    assert table.columns[-2:] == [str(last - 1), f"{last}+"]
    for (*row, y), probabilities, chance in zip(NEW.rows(), table.rows(), stopper, strict=True):
        expected = [samples.probability(p, n, *linear(p, *row), top=last) for n in range(last + 1)]
        np.testing.assert_allclose(probabilities, [total for total, _ in expected])
        total, stopped = expected[min(y, last)]
        assert chance == pytest.approx(stopped / total)
    long = results.get_prediction(NEW, "prob")
    np.testing.assert_allclose(long.filter(row=1).sort("parity")["prob"], table.row(1))
    np.testing.assert_allclose(results.get_prediction(NEW, "stopper")["stopper"], stopper)


def test_a_woman_in_an_open_class_is_a_stopper_by_its_whole_tail(peak):
    chance = peak.predict(NEW.head(1).with_columns(children=pl.lit("4+")), "stopper")[0]
    p = peak.params
    tail = np.sum([samples.probability(p, y, *linear(p, *NEW.row(0)[:3])) for y in range(4, 99)], 0)
    assert chance == pytest.approx(tail[1] / tail[0])


@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas, "duckdb"])
def test_new_data_of_any_kind_keeps_its_rows(peak, convert):
    holes = pl.concat([NEW, NEW]).with_columns(
        age=pl.Series([41, np.nan, 41, 41, 48, 41], strict=False),
        educ=pl.Series(["secondary", "none", None, "secondary", "none", "none"]),
    )
    data = duckdb.from_arrow(holes.to_arrow()) if convert == "duckdb" else convert(holes)
    with pytest.warns(DataWarning, match="2 of 6 rows lack a covariate"):
        predicted = np.asarray(peak.predict(data))
    expected = np.tile(peak.predict(NEW), 2)
    expected[1:3] = np.nan
    np.testing.assert_allclose(predicted, expected)


@pytest.mark.parametrize("which", ["mean", "prob", "stopper"])
def test_no_rows_or_no_complete_rows_are_no_error(peak, which):
    assert (
        len(peak.predict(NEW.clear(), which)) == len(peak.get_prediction(NEW.clear(), which)) == 0
    )
    with pytest.warns(DataWarning, match="3 of 3 rows"):
        assert np.isnan(peak.predict(NEW.with_columns(educ=None, age=None), which).to_numpy()).all()


def test_new_data_that_does_not_fit_the_model_is_refused(peak, kind):
    with pytest.raises(DataError, match=r"level 'Primary'.*Did you mean 'primary'"):
        peak.predict(kind(NEW.with_columns(educ=pl.lit("Primary"))))
    with pytest.raises(DataError, match="no column 'age'"):
        peak.predict(kind(NEW.drop("age")))
    with pytest.raises(DataError, match="'age' must hold numbers"):
        peak.predict(kind(NEW.with_columns(age=pl.lit("old"))))
    with pytest.raises(DataError, match="needs the parity"):
        peak.predict(kind(NEW.drop("children")), "stopper")
    with pytest.raises(ValueError, match="which="):
        peak.predict(which="linear")


def test_a_declared_level_that_no_fitted_woman_had_is_refused():
    data = WOMEN.filter(pl.col("educ") != "secondary")
    with pytest.raises(DataError, match="level 'secondary'"):
        ParityInflatedNB.from_formula("children ~ educ", data).fit("map").predict(WOMEN)


def test_predictions_without_data_line_up_with_the_rows_as_they_were_fitted():
    rows = WOMEN.to_pandas().set_index(["region", "psu"]).astype({"children": float})
    rows.iloc[0, rows.columns.get_loc("children")] = np.nan
    rows["age"] = rows["age"].mask(np.arange(len(rows)) == 1)
    with pytest.warns(DataWarning, match="Dropped 1 of"):
        results = ParityInflatedNB.from_formula("children ~ age + region", rows).fit("map")
    original = rows.copy()
    rows["age"] = 40
    with pytest.warns(DataWarning, match="1 of 1,500 rows"):
        own, again, saved = (
            results.predict(),
            results.predict(original),
            pickle.loads(pickle.dumps(results)).predict(),
        )
    assert own.index.equals(original.index)
    assert own.isna().tolist()[:3] == [False, True, False]
    pd.testing.assert_series_equal(own, again)
    pd.testing.assert_series_equal(own, saved)


@pytest.mark.parametrize("which", ["mean", "lambda", "q"])
def test_marginal_effects_are_changes_in_the_average_prediction(posterior, which):
    draws, effects = posterior.draws, posterior.get_margeff(which)

    def at(**columns):
        return averaged(draws, which, WOMEN.with_columns(**columns))

    expected = {
        "educ[T.primary]": at(educ=pl.lit("primary")) - at(educ=pl.lit("none")),
        "educ[T.secondary]": at(educ=pl.lit("secondary")) - at(educ=pl.lit("none")),
        "age": (at(age=pl.col("age") + 1e-3) - at(age=pl.col("age") - 1e-3)) / 2e-3,
        "urban": at(urban=1) - at(urban=0),
    }
    assert list(effects.index) == list(expected)
    for name, values in expected.items():
        summary = [values.mean(), values.std(), *values.quantile([0.025, 0.975])]
        np.testing.assert_allclose(effects.loc[name].iloc[:4].astype(float), summary, atol=1e-6)


def test_marginal_effects_of_steps_and_chosen_references():
    def effects(terms):
        model = ParityInflatedNB.from_formula(f"children ~ {terms}", WOMEN, targets=[2])
        results = model.fit("map")
        return results, results.get_margeff("lambda")

    results, found = effects("I(age >= 44)")
    assert found["contrast"].to_dict() == {"age[T.44]": "44 vs 40"}
    young, old = results.predict(pl.DataFrame({"age": [40, 44]}), "lambda")
    assert found["effect"].item() == pytest.approx(old - young)

    results, found = effects("age + I(age >= 44)")
    slope = results.params["lambda_age"] * results.predict(which="lambda").mean()
    assert found["effect"].item() == pytest.approx(slope, rel=1e-5)
    assert found["contrast"].item() == "per unit, between steps"

    results, found = effects("C(area, 2) | area")
    means = results.predict(pl.DataFrame({"area": [0, 1, 3, 4, 2]}), "lambda").to_numpy()
    np.testing.assert_allclose(found["effect"], means[:4] - means[4])

    found = effects("C(educ, 'primary') + factor(area, levels=c(4, 3, 2, 1, 0))")[1]
    assert found["contrast"].tolist()[:3] == ["none vs primary", "secondary vs primary", "3 vs 4"]
    with pytest.warns(DataWarning, match="Left out the effect of 'age'"):
        assert list(effects("rank(age) + urban")[1].index) == ["urban"]


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (0, 1e-9), (1e9, 1)])
def test_a_slope_is_exact_however_skewed_or_far_from_zero_the_covariate(origin, unit):
    noise = np.random.default_rng(0).normal(8, 3, len(WOMEN))
    data = WOMEN.with_columns(x=origin + unit * np.exp(noise + WOMEN["children"].to_numpy() / 5))
    model = ParityInflatedNB.from_formula("children ~ log(x)", data, targets=(), childless=False)
    results = model.fit("mle")
    slopes = results.params["lambda_log(x)"] * results.predict() / data["x"]
    assert results.get_margeff()["effect"].item() == pytest.approx(slopes.mean(), rel=1e-4, abs=0)


def test_simulated_parities_follow_the_predicted_probabilities(peak):
    drawn = peak.simulate(NEW[[0] * 20_000], seed=1)
    expected = np.array(peak.predict(NEW, "prob").row(0))
    expected = np.append(expected[:12], expected[12:].sum())
    observed = np.bincount(drawn.to_numpy().clip(max=12))
    assert stats.chisquare(observed, 20_000 * expected).pvalue > 0.001
    assert drawn.equals(peak.simulate(NEW[[0] * 20_000], seed=1))


def test_a_tally_simulates_each_of_its_women_up_to_top():
    table = samples.tally(WOMEN).cast({"children": pl.String})
    table = pl.concat([table, table.sum().with_columns(children=pl.lit("Total"))])
    results = ParityInflatedNB.from_formula("children ~ 1", table, top=9).fit("map")
    drawn = results.simulate(replicates=2, seed=1)
    assert drawn.shape == (1500, 2)
    assert drawn.max().row(0) == (9, 9)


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
