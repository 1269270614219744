"""Pointwise values, compare() and sensitivity(), against sums over single women."""

import dataclasses
import io
import pickle
from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from demoframe import (
    DataError,
    DataWarning,
    ParityInflatedNB,
    ParityInflatedNBResults,
    PoissonLimitWarning,
    Priors,
    compare,
    datasets,
)
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.checks import goodness
from tests.model import samples

WOMEN = samples.women(500).with_columns(wt=pl.col("wt") * (1 + 2 * pl.col("urban")))
PLAIN = {"targets": (), "childless": False}
DESIGNS = {
    "none": {},
    "weights": {"weight": "wt"},
    "strata": {"weight": "wt", "strata": "area"},
    "clusters": {"weight": "wt", "strata": "area", "cluster": "psu"},
}


def fit(terms, data=WOMEN, **options):
    """Results with a few draws near the mean, since the sums hold for any draws."""
    model = ParityInflatedNB.from_formula(f"children ~ {terms}", data, **PLAIN, **options)
    size = len(model.exog_names)
    draws = np.random.default_rng(0).normal([1.5, *[-0.1] * (size - 2), 2], 0.02, (1, 400, size))
    flags = np.zeros(size, bool)
    fitted = Fit("emcee", 0, draws[0].mean(axis=0), np.cov(draws[0].T), draws, None, True, flags)
    return ParityInflatedNBResults(model, fitted)


def by_woman(results, women=WOMEN):
    """Plain importance sampling, which needs no smoothing where no woman sways the fit."""
    draws = results.draws
    columns = {"Intercept": np.ones(len(women)), "urban": women["urban"]}
    columns |= {f"educ[T.{level}]": women["educ"] == level for level in samples.LEVELS}
    lam = np.exp(
        sum(np.outer(draws.get(f"lambda_{k}", np.zeros(400)), x) for k, x in columns.items())
    )
    theta = draws[["theta"]].to_numpy()
    logs = stats.nbinom.logpmf(women["children"].to_numpy(), theta, theta / (theta + lam))
    return np.log(len(draws)) - special.logsumexp(-logs, axis=0)


def total_and_error(gaps, weight=None, strata=None, cluster=None):
    if weight is None:
        return gaps.sum(), np.sqrt(len(gaps) * gaps.var())
    w = WOMEN[weight] / WOMEN[weight].mean()
    women = WOMEN.with_row_index().with_columns(z=w * (gaps - np.average(gaps, weights=w)), all=0)
    totals = women.group_by(strata or "all", cluster or "index").agg(pl.col("z").sum())
    variance = totals.group_by(strata or "all").agg(pl.col("z").var() * pl.len())["z"].sum()
    return w.to_numpy() @ gaps, np.sqrt(variance)


def reopened(results, **options):
    results.save(file := io.BytesIO(), **options)
    return ParityInflatedNBResults.load(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.parametrize("terms", ["urban", "educ + urban", "1"])
def test_differences_and_their_errors_are_those_of_paired_women(terms, design):
    fits = {"a": reopened(fit("educ", **design)), "b": fit(terms, **design)}
    table = compare(fits)
    best, other = (by_woman(fits[name]) for name in table["model"])
    assert list(table) == ["model", "elpd", "elpd_diff", "se_diff"]
    assert table["elpd"][0] == fits[table["model"][0]].loo().elpd > table["elpd"][1]
    expected = [(0, 0), total_and_error(other - best, **design)]
    assert_allclose(table[["elpd_diff", "se_diff"]], expected, rtol=2e-3, atol=1e-3)


def test_tallies_orders_and_lost_rows_change_nothing():
    def table(first, second):
        return compare({"a": first, "b": second}).drop(columns="model")

    tally, shuffled = samples.tally(WOMEN, "educ", "urban"), WOMEN.sample(500, shuffle=True, seed=0)
    assert_allclose(
        table(fit("educ", tally), fit("urban", tally)), table(fit("educ"), fit("urban"))
    )
    bare = reopened(fit("educ + urban", shuffled), remove_data=True)
    assert_allclose(table(fit("educ", tally), bare), table(fit("educ"), fit("educ + urban")))
    apart = table(fit("educ"), fit("urban"))
    assert_allclose(table(reopened(fit("educ")), reopened(fit("urban"))), apart)
    for other in (fit("urban", shuffled), reopened(fit("urban"), remove_data=True)):
        assert_allclose(table(fit("educ"), other), apart)
        with pytest.raises(DataError, match=r"which woman.*one frame"):
            table(reopened(fit("educ")), reopened(other))


def test_frames_that_agree_only_in_the_order_of_their_parities_are_not_paired_by_position():
    fits = {x: fit(x, WOMEN.sort("children", x)) for x in ("educ", "urban")}
    error = total_and_error(by_woman(fits["educ"]) - by_woman(fits["urban"]))[1]
    assert compare(fits)["se_diff"][1] == pytest.approx(error, rel=2e-3)
    with pytest.warns(DataWarning, match="sorted by parity"):
        compare({name: reopened(results) for name, results in fits.items()})


def test_one_warning_names_the_fits_whose_values_are_unreliable(monkeypatch):
    monkeypatch.setattr(goodness, "MAX_PARETO_K", -np.inf)
    for call, named in (
        (lambda: compare({"a": fit("1"), "b": fit("urban")}), "500 women in 'a', 500 women in 'b'"),
        (fit("1").sensitivity, "in 'as fitted', .* in 'gamma count'"),
        (fit("1").loo, r"for 500 women \(Pareto"),
    ):
        with pytest.warns(DataWarning, match=named) as caught:
            call()
        assert sum("Pareto" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (WOMEN.head(499), {}, "500 and 499 women"),
        (samples.women(500, seed=1), {}, "parities differ"),
        (WOMEN, {"top": 8}, "open classes"),
        (WOMEN, {"weight": "wt"}, "weights differ"),
        (WOMEN, {"cluster": "psu"}, "designs differ"),
    ],
)
def test_fits_of_other_samples_are_refused(data, options, cause):
    with pytest.raises(DataError, match=cause):
        compare({"a": fit("1"), "b": fit("1", data, **options)})


def test_only_posteriors_by_name_are_compared():
    with pytest.raises(ValueError, match="Comparing 'b' needs method='emcee'"):
        compare({"a": fit("1"), "b": fit("1").model.fit("map")})
    with pytest.raises(TypeError, match="by name"):
        compare([fit("1"), fit("1")])


def test_pointwise_values_follow_the_rows_and_leave_the_released_result_alone():
    women = WOMEN.to_pandas().set_index("region")
    women["wt"] *= np.arange(500) != 3
    results = fit("educ", women, weight="wt")
    loo, expected = results.loo(), by_woman(results)
    expected[3] = np.nan
    assert list(dataclasses.asdict(loo)) == ["elpd", "se", "p_loo", "max_pareto_k"]
    assert pickle.loads(pickle.dumps(loo)) == loo
    assert loo.pointwise.index.equals(women.index)
    assert_allclose(loo.pointwise["elpd"], expected, atol=0.01)
    assert loo.pointwise["pareto_k"].max() == loo.max_pareto_k


@cache
def us_1934(method, **options):
    table, options = datasets.us_1934_parity(), {"targets": (2, 3)} | options
    return ParityInflatedNB.from_formula("parity ~ 1", table, **options).fit(method, seed=1)


def test_each_variant_is_the_fit_that_a_user_would_make():
    changes = {
        "as fitted": {},
        "balanced priors": {"priors": Priors.balanced()},
        "gamma count": {"count": "gamma"},
        "without target 3": {"targets": (2,)},
    }
    table = us_1934("emcee").sensitivity(alpha=0.2).set_index("variant")
    assert list(table.index) == list(changes)
    for name, options in changes.items():
        results, row = us_1934("emcee", **options), table.loc[name]
        for which in ("q", "lambda"):
            draws, found = results.draws[which], row[[which, f"{which}_lower", f"{which}_upper"]]
            assert_allclose(found.tolist(), [draws.mean(), *draws.quantile([0.1, 0.9])])
        gaps = results.loo().pointwise["elpd"] - us_1934("emcee").loo().pointwise["elpd"]
        gaps = np.repeat(gaps.to_numpy(), datasets.us_1934_parity()["women"])
        assert_allclose(row[["elpd_diff", "se_diff"]].tolist(), total_and_error(gaps), atol=1e-9)


def test_the_variants_of_a_peak_lead_back_to_the_defaults():
    table = us_1934("map", count="gamma", priors=Priors.balanced()).sensitivity()
    assert table["variant"][1:3].tolist() == ["default priors", "negative-binomial count"]
    assert table["q"][1] == pytest.approx(us_1934("map", count="gamma").predict(which="q")[0])
    assert table["elpd_diff"].isna().all()


def test_the_warning_and_the_summary_point_to_sensitivity():
    with pytest.warns(PoissonLimitWarning, match=r"sensitivity\(\)"):
        us_1934("mle").model.fit("mle")
    assert "sensitivity()" in str(us_1934("emcee", count="gamma").summary())
