import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from demoframe import DataError, DataWarning, ParityInflatedNB
from tests.model import samples

WOMEN = samples.women()
DESIGN = {"weight": "weight", "cluster": "psu", "strata": "stratum"}
# Real surveys have few women above the targets, targets at which none stop, and thin strata.
FEW_ABOVE = pytest.mark.filterwarnings(
    "ignore::demoframe.WeakDataWarning",
    "ignore::demoframe.IdentificationWarning",
    "ignore:Strata with one cluster",
)
PLAIN = {"targets": (), "childless": False}


def fit(data, method="map", formula="children ~ urban | urban", **options):
    return ParityInflatedNB.from_formula(formula, data, **options).fit(method, seed=1)


def sandwich_by_hand(data, params, weight, cluster, strata):
    """The plain NB's, from SciPy's probabilities and numerical derivatives, a woman at a time."""
    y, urban = data["children"].to_numpy(), data["urban"].to_numpy()

    def slopes(function, point, step):
        shifts = step * np.eye(3)
        return np.stack([function(point + h) - function(point - h) for h in shifts], -1) / (
            2 * step
        )

    def log_pmf(point):
        lam, theta = np.exp(point[0] + point[1] * urban), np.exp(point[2])
        return weight * stats.nbinom.logpmf(y, theta, theta / (theta + lam))

    bread = np.linalg.inv(slopes(lambda x: slopes(log_pmf, x, 1e-5).sum(axis=0), params, 1e-3))
    totals = pd.DataFrame(slopes(log_pmf, params, 1e-5)).groupby([strata, cluster]).sum()
    meat = sum(len(x) * np.cov(x.T) for _, x in totals.groupby(level=0))
    return bread @ meat @ bread


@pytest.mark.parametrize(
    "design",
    [
        {"weight": "wt"},
        {"weight": "wt", "strata": "area"},
        {"cluster": "psu"},
        {"weight": "wt", "cluster": "psu", "strata": "area"},
    ],
    ids=" ".join,
)
def test_the_mle_has_the_sandwich_covariance(design):
    results = fit(WOMEN, "mle", "children ~ urban", **PLAIN, **design)
    defaults = {"weight": np.ones(1500), "cluster": np.arange(1500), "strata": np.zeros(1500)}
    columns = defaults | {keyword: WOMEN[name].to_numpy() for keyword, name in design.items()}
    expected = sandwich_by_hand(WOMEN, results.params.to_numpy(), **columns)
    np.testing.assert_allclose(results.cov_params(), expected, rtol=1e-3, atol=1e-8)


@pytest.mark.parametrize("method", ["emcee", "map"])
def test_the_posterior_spreads_as_the_sandwich(method):
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(150), 20)
    lam = 4 * rng.gamma(8, 1 / 8, 150)[cluster]
    data = pl.DataFrame(
        {
            "children": samples.parities(rng, 3000, q=0, q0=0, lam=lam, theta=10),
            "urban": cluster % 2,
            "psu": cluster,
            "wt": rng.lognormal(0, 0.5, 3000),
        }
    )
    results = fit(data, method, "children ~ urban", weight="wt", cluster="psu", **PLAIN)
    expected = sandwich_by_hand(
        data, results.params.to_numpy(), data["wt"].to_numpy(), cluster, np.zeros(3000)
    )
    np.testing.assert_allclose(results.bse[:2], np.sqrt(expected.diagonal()[:2]), rtol=0.1)
    np.testing.assert_allclose(results.draws.iloc[:, :3].std(), results.bse, rtol=0.05)
    assert (results.bse / fit(data, "map", "children ~ urban", **PLAIN).bse).iloc[1] > 2


def design_based(women, values):
    """The weighted mean of each column of `values`, and its linearized error."""
    share = women["weight"].to_numpy() / women["weight"].sum()
    mean = share @ values
    totals = pd.DataFrame(share[:, None] * (values - mean))
    totals = totals.groupby([women[name].to_numpy() for name in ("stratum", "psu")]).sum()
    strata = (x for _, x in totals.groupby(level=0))
    variances = (len(x) * x.var() if len(x) > 1 else x.iloc[0] ** 2 for x in strata)
    return mean, np.sqrt(sum(variances)).to_numpy()


def mean_and_shares(results, row, parities):
    mean = results.get_prediction(row).select("mean", "se").to_numpy()
    shares = results.get_prediction(row, "prob").select("prob", "se").to_numpy()
    return np.vstack([mean, shares[:parities]]).T


def nsfg(shared):
    return pl.read_csv(shared / "data/parity/nsfg_women.csv", infer_schema_length=None)


def dhs(shared):
    women = pl.read_parquet(shared / "data/dhs/women.parquet").filter(pl.col("v012") >= 40)
    return women.select("v025", parity="v201", weight="v005", psu="v021", stratum="v022")


@FEW_ABOVE
@pytest.mark.parametrize("method", ["emcee", "map", "mle"])
def test_what_the_dhs_identifies_has_the_design_based_errors(shared, method):
    women = dhs(shared)
    y = women["parity"].to_numpy()[:, None]
    expected = design_based(women, np.hstack([y, y == [0, 1, 2]]))[1]
    errors = mean_and_shares(fit(women, method, "parity ~ 1", **DESIGN), women[:1], 3)[1]
    np.testing.assert_allclose(errors, expected, rtol=0.2)


@FEW_ABOVE
@pytest.mark.parametrize("method", ["emcee", "map", "mle"])
def test_what_the_nsfg_identifies_has_the_errors_of_svymean(shared, method):
    women = nsfg(shared)
    estimates, errors = mean_and_shares(fit(women, method, "parity ~ 1", **DESIGN), women[:1], 5)
    expected = np.array([0.047, 0.0089, 0.0108, 0.0174, 0.0155, 0.0128])
    np.testing.assert_allclose(errors, expected, rtol=0.2)
    assert np.abs((estimates - [2.115, 0.145, 0.164, 0.334, 0.214, 0.102]) / expected).max() < 0.3


@FEW_ABOVE
@pytest.mark.parametrize("method", ["emcee", "map", "mle"])
def test_each_level_of_the_dhs_has_the_error_of_its_own_mean(shared, method):
    women = dhs(shared)
    results = fit(women, method, "parity ~ v025 | v025 | v025", **DESIGN)
    for place in ("urban", "rural"):
        domain = women.with_columns(pl.col("weight") * (pl.col("v025") == place))
        values = np.column_stack([women["parity"], women["parity"] == 0])
        means, expected = design_based(domain, values)
        estimates, errors = mean_and_shares(results, women.filter(v025=place)[:1], 1)
        np.testing.assert_allclose(errors, expected, rtol=0.2)
        assert np.abs((estimates - means) / expected).max() < 0.5


@FEW_ABOVE
@pytest.mark.parametrize("method", ["map", "mle"])
def test_an_effect_on_the_mean_has_the_error_of_the_difference_of_means(shared, method):
    women = nsfg(shared).with_columns(college=pl.col("educ_years") > 12)
    results = fit(women, method, "parity ~ college | college | college", **DESIGN)
    y, college, weight = (women[name].to_numpy() for name in ("parity", "college", "weight"))
    parts = [
        x * (y - np.average(y, weights=weight * x)) / np.average(x, weights=weight)
        for x in (college, ~college)
    ]
    expected = design_based(women, (parts[0] - parts[1])[:, None])[1]
    np.testing.assert_allclose(results.get_margeff()["se"], expected, rtol=0.2)


@pytest.mark.parametrize("method", ["emcee", "map", "mle"])
def test_copies_in_one_cluster_give_the_predictions_of_the_women_themselves(method):
    copies = pl.concat([WOMEN.with_row_index("id")] * 4)
    plain = fit(WOMEN, method, "children ~ 1", targets=[2, 3])
    clustered = fit(copies, method, "children ~ 1", targets=[2, 3], cluster="id")
    found, expected = (mean_and_shares(x, WOMEN[:1], 4)[1] for x in (clustered, plain))
    np.testing.assert_allclose(found, expected, rtol=0.1)


def test_equal_weights_change_nothing_even_where_only_the_prior_holds():
    data = WOMEN.filter(pl.col("children") > 0).with_columns(wt=7.3)
    weighted, plain = fit(data, "emcee", weight="wt"), fit(data, "emcee")
    np.testing.assert_allclose(weighted.params, plain.params, rtol=1e-9)
    np.testing.assert_allclose(weighted.bse, plain.bse, rtol=1e-3)
    assert weighted.gof(samples=10).design_effect == pytest.approx(1, abs=1e-3)


def test_draws_depend_on_neither_the_scale_of_the_weights_nor_the_frame():
    design = {"weight": "wt", "cluster": "psu", "strata": "area"}
    other = WOMEN.reverse().with_columns(pl.col("wt") * 1e6, pl.col("psu").cast(pl.Float64))
    first, second = (fit(data, "emcee", **design).draws for data in (WOMEN, other.to_pandas()))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_copies_of_each_woman_in_her_own_cluster_add_no_information():
    once = WOMEN.with_row_index("id")
    single, copied = (
        fit(data, "mle", targets=[2, 3], cluster="id") for data in (once, pl.concat([once] * 4))
    )
    np.testing.assert_allclose(copied.bse, single.bse, rtol=1e-3)
    tests = single.gof(samples=10), copied.gof(samples=10)
    assert tests[1].design_effect == pytest.approx(4, rel=1e-3)
    assert tests[1].statistic == pytest.approx(tests[0].statistic, rel=1e-3)
    assert copied.aic + 2 * copied.llf == pytest.approx(2 * 4 * len(copied.params), rel=1e-2)


def test_women_with_a_weight_equal_repeated_rows():
    rows = WOMEN.with_columns(pl.col("wt").round() + 1)
    table = samples.tally(rows, "urban", "wt", "area")
    repeated, counted = (fit(data, weight="wt", strata="area") for data in (rows, table))
    pd.testing.assert_frame_equal(repeated.cov_params(), counted.cov_params(), check_exact=True)
    assert counted.nobs == 1500


def test_weights_move_the_estimates_as_counts_would():
    rows = WOMEN.with_columns(wt=1 + 3 * (pl.col("children") > 5))
    weighted, counted = (fit(rows, "mle", targets=[2, 3], **{k: "wt"}) for k in ("weight", "women"))
    np.testing.assert_allclose(weighted.params, counted.params, atol=1e-3)
    assert weighted.llf == pytest.approx(counted.llf * 1500 / counted.nobs)


def test_women_of_weight_zero_are_left_out():
    data = WOMEN.with_columns(pl.col("wt") * (pl.col("area") > 0))
    zeroed, dropped = fit(data, weight="wt"), fit(data.filter(pl.col("wt") > 0), weight="wt")
    pd.testing.assert_series_equal(zeroed.bse, dropped.bse)
    assert zeroed.nobs == dropped.nobs


def test_a_weighted_fit_says_what_its_likelihood_is():
    results = fit(WOMEN, "mle", targets=[2, 3], weight="wt")
    assert "Log-Pseudolikelihood" in results.summary().as_text()
    with pytest.raises(AttributeError, match="no meaning under a survey design"):
        _ = results.bic


def test_a_thin_design_is_named():
    lonely = WOMEN.with_columns(psu=pl.when(area=3).then(0).otherwise("psu"))
    with pytest.warns(DataWarning, match="Strata with one cluster.*'3'"):
        fit(lonely, cluster="psu", strata="area")
    with pytest.warns(DataWarning, match="4 degrees of freedom"):
        fit(WOMEN, cluster="area")
    with pytest.raises(DataError, match="one cluster"):
        fit(WOMEN.with_columns(psu=1), cluster="psu")


@pytest.mark.parametrize("formula", ["children ~ g", "children ~ 1 | g"])
def test_a_level_in_few_clusters_is_named(formula):
    women = WOMEN.with_columns(id=pl.int_range(pl.len()) // 30).with_columns(g=pl.col("id") < 4)
    with pytest.warns(DataWarning, match=r"Too few clusters .* of 'g = (1|True) \(4\)', so"):
        fit(women, "map", formula, cluster="id")


def test_a_posterior_that_one_heavy_woman_sways_is_flagged():
    heavy = pl.DataFrame({"children": [19], "wt": [150.0]})
    women = pl.concat([WOMEN.select("children", "wt"), heavy])
    with pytest.warns(DataWarning, match="too narrow.*Use method='map'"):
        fit(women, "emcee", "children ~ 1", weight="wt")
    cured = fit(women, "map", "children ~ 1", weight="wt").get_prediction(women[:1])["se"]
    women = women.with_columns(weight="wt", stratum=0, psu=pl.int_range(pl.len()))
    np.testing.assert_allclose(cured, design_based(women, women[:, :1].to_numpy())[1], rtol=0.2)


@FEW_ABOVE
def test_a_saved_sandwich_with_mixed_directions_gives_sound_predictions():
    women = WOMEN.filter(pl.col("children") != 5, pl.col("children") != 1)
    results = fit(women, "mle", weight="wt")
    flat, expected = results._fit.at_boundary, results.get_prediction(women[:1])["se"]
    results._fit = replace(results._fit, covariance=results._fit.covariance + np.diag(1e6 * flat))
    assert flat.any()
    opened = pickle.loads(pickle.dumps(results))
    np.testing.assert_allclose(opened.get_prediction(women[:1])["se"], expected, rtol=1e-3)


def test_loo_charges_for_the_design_effect():
    copies = pl.concat([WOMEN.with_row_index("id")] * 4)
    plain, clustered = (
        fit(copies, "emcee", "children ~ urban", **PLAIN, cluster=name).loo()
        for name in (None, "id")
    )
    assert clustered.p_loo == pytest.approx(4 * plain.p_loo, rel=0.2)
    assert clustered.se == pytest.approx(2 * plain.se, rel=0.01)
