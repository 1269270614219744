"""Decompositions, ratios and tests by term, and tables of models."""

from functools import cache

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special
from statsmodels.iolib.summary2 import summary_col

from demoframe import DataError, ParityInflatedNB
from tests.model import samples

WOMEN = samples.women()
PARTS = ["change", "stopping", "independent", "interaction"]


@cache
def fit(method, **options):
    formula = "children ~ educ + urban | educ | urban"
    model = ParityInflatedNB.from_formula(formula, WOMEN, targets=[2, 3], top=7, **options)
    return model.fit(method, seed=1)


def by_the_paper(p, level, reference, weights):
    """Its formulas for rural and for urban women, averaged. `p` is one draw or many."""

    def group(educ, urban):
        lam = np.exp(
            p["lambda_Intercept"] + p.get(f"lambda_educ[T.{educ}]", 0) + p["lambda_urban"] * urban
        )
        if "log_shape" in p:
            shape = np.exp(p["log_shape"])
            lam = special.gammainc(shape * np.arange(1, 200), shape * lam).sum()
        q = special.expit(p["q_Intercept"] + p.get(f"q_educ[T.{educ}]", 0))
        s = q + (1 - q) * special.expit(p["q0_Intercept"] + p["q0_urban"] * urban)
        return s, q * (3 - special.expit(2 * p["b_2"])) / s, lam

    def parts(urban):
        (s, m, lam), (s2, m2, lam2) = group(reference, urban), group(level, urban)
        before = s * m + (1 - s) * lam
        change = s2 * m2 + (1 - s2) * lam2 - before
        stopping, independent = s2 * m2 + (1 - s2) * lam - before, (1 - s) * (lam2 - lam)
        return np.array([change, stopping, independent, change - stopping - independent])

    share = np.average(WOMEN["urban"], weights=weights)
    return (1 - share) * parts(0) + share * parts(1)


def bounds(row):
    return [[row[f"{part}{end}"] for part in PARTS] for end in ("", "_lower", "_upper")]


def test_the_decomposition_of_a_posterior_is_the_papers_in_each_draw():
    results = fit("emcee")
    table = results.decompose("educ", alpha=0.1)
    assert table["educ"].tolist() == ["primary", "secondary"]
    for _, row in table.iterrows():
        draws = by_the_paper(results.draws, row["educ"], "none", None)
        assert_allclose(
            bounds(row), [draws.mean(axis=1), *np.quantile(draws, [0.05, 0.95], axis=1)]
        )
    assert_allclose(table["change"], results.get_margeff()["effect"][:2])


def test_the_decomposition_of_a_peak_has_the_designs_delta_method_intervals():
    results = fit("map", count="gamma", weight="wt", cluster="psu", strata="area")
    row = results.decompose("educ", reference="secondary").iloc[0]

    def parts(shift):
        return by_the_paper(results.params + shift, "none", "secondary", WOMEN["wt"])

    slopes = np.array([parts(h) - parts(-h) for h in 1e-5 * np.eye(len(results.params))]) / 2e-5
    margin = 1.959964 * np.sqrt(np.diag(slopes.T @ results.cov_params().to_numpy() @ slopes))
    assert_allclose(bounds(row), [parts(0), parts(0) - margin, parts(0) + margin], atol=1e-5)


def test_what_cannot_be_decomposed_is_named():
    with pytest.raises(DataError, match=r"no covariate 'edu'.*Did you mean 'educ'"):
        fit("emcee").decompose("edu")
    with pytest.raises(DataError, match=r"no level 'higher'.*'none', 'primary'"):
        fit("emcee").decompose("educ", reference="higher")
    women = WOMEN.with_columns(pl.col("wt").round(2))
    smooth = ParityInflatedNB.from_formula("children ~ wt", women, targets=(), childless=False)
    with pytest.raises(DataError, match=r"more than 200 values.*cut\(wt"):
        smooth.fit("map").decompose("wt")


def test_terms_and_ratios_are_those_of_statsmodels_negative_binomial():
    formula, women = "children ~ educ * urban + region", WOMEN.to_pandas()
    model = ParityInflatedNB.from_formula(formula, women, targets=(), childless=False)
    ours, theirs = (
        model.fit("mle"),
        smf.negativebinomial(formula, women).fit(disp=0, method="newton"),
    )
    options = {"combine_terms": ["educ"], "scalar": True}
    found, expected = (x.wald_test_terms(**options).table for x in (ours, theirs))
    names = [*(f"lambda_{name}" for name in expected.index[:-1]), "educ"]
    assert sorted(found.index) == sorted(names)
    assert_allclose(found.loc[names], expected.astype(float), rtol=2e-3, atol=1e-8)
    ratios = ours.ratios(0.1).drop(columns="kind").rename(lambda x: x.removeprefix("lambda_"))
    logs = np.c_[theirs.params, theirs.conf_int(0.1)][1:-1]
    assert len(ratios) == len(logs)
    assert_allclose(ratios.loc[theirs.params.index[1:-1]], np.exp(logs), rtol=1e-3)


def test_each_part_has_its_own_terms_and_kind_of_ratio():
    results = fit("emcee")
    draws = results.draws[["q_educ[T.primary]", "q_educ[T.secondary]"]]
    table = results.wald_test_terms(True, [("same", "lambda_urban = q0_urban")]).table
    assert list(table.index) == ["lambda_educ", "q_educ", "same"]
    statistic = draws.mean() @ np.linalg.solve(draws.cov(), draws.mean())
    assert table["statistic"]["q_educ"] == pytest.approx(statistic)
    assert results.ratios()["kind"].tolist() == ["rate ratio"] * 3 + ["odds ratio"] * 3


def test_levels_in_the_place_of_an_intercept_are_no_ratios():
    for levels in ("educ", "I(educ == 'none') + I(educ != 'none')"):
        model = ParityInflatedNB.from_formula(f"children ~ 0 + {levels} + urban", WOMEN, targets=())
        assert list(model.fit("map").ratios().index) == ["lambda_urban"]
    arrays = ParityInflatedNB(
        WOMEN["children"], WOMEN["educ", "urban"].to_dummies("educ"), targets=()
    )
    assert list(arrays.fit("map").ratios().index) == ["lambda_urban"]


def test_summary_col_sets_models_side_by_side():
    fits = [fit("emcee"), fit("map", count="gamma", weight="wt", cluster="psu", strata="area")]
    table = summary_col(fits, info_dict={"N": lambda x: x.nobs}).tables[0]
    assert list(table) == ["children I", "children II"]
    assert table.loc["q0_urban"].tolist() == [f"{x.params['q0_urban']:.4f}" for x in fits]
    assert table.loc["log_shape"].iloc[0] == ""
    assert table.loc["N"].tolist() == [1500, 1500]
