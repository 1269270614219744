"""Random intercepts. Expected values are worked out from `draws` with SciPy, or come from NUTS."""

import io
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from scipy.special import expit, gammainc, logsumexp

from demoframe import DataError, DataWarning, ParityInflatedNB, compare

FORMULA = "parity ~ urban + (1 | country) | (1 | country)"
COUNTRIES = ["Chad", "Kenya", "Mali", "Peru", "Togo"]


def fitted(formula, frame, seed=1, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        results = ParityInflatedNB.from_formula(formula, frame, **options).fit(seed=seed)
    assert results.converged
    return results


@pytest.fixture(scope="module")
def women():
    rng = np.random.default_rng(5)
    country, urban = rng.integers(5, size=1500), rng.integers(2, size=1500)
    lam = np.exp(1.6 - 0.2 * urban + np.array([0.4, 0, 0.2, -0.4, -0.2])[country])
    stops = rng.random(1500) < expit(-1 + np.array([-1, 0.5, -0.5, 1, 0])[country])
    parity = np.where(stops, 2, rng.poisson(lam * rng.gamma(8, 1 / 8, 1500)))
    return pd.DataFrame({"parity": parity, "urban": urban, "country": np.array(COUNTRIES)[country]})


@pytest.fixture(scope="module")
def results(women):
    return fitted(FORMULA, women, targets=[2], childless=False)


def by_hand(draws, rows):
    """lambda, q and theta, with the axes (draw, row)."""
    on_lam, on_q = (
        draws[[f"{part}_country[{name}]" for name in rows["country"]]].to_numpy()
        for part in ("lambda", "q")
    )
    fixed = draws[["lambda_Intercept", "lambda_urban"]].to_numpy() @ [rows.urban**0, rows.urban]
    q = expit(draws[["q_Intercept"]].to_numpy() + on_q)
    return np.exp(fixed + on_lam), q, draws[["theta"]].to_numpy()


def chances(draws, rows):
    (lam, q, theta), y = by_hand(draws, rows), rows["parity"].to_numpy()
    return (1 - q) * stats.nbinom.pmf(y, theta, theta / (theta + lam)) + q * (y == 2)


@pytest.mark.parametrize("seed", range(1, 6))
def test_the_posterior_agrees_with_nuts(shared, seed):
    expected = pd.read_csv(shared / "expected/pooled_posterior.csv", index_col="quantity")
    dhs = pl.scan_parquet(shared / "data/dhs/women.parquet").filter(pl.col("v012") >= 40)
    draws = fitted("v201 ~ v106 + (1|v022) | v106 + (1|v022)", dhs, seed).draws[expected.index]
    assert ((draws.mean() - expected["mean"]).abs() / expected["sd"]).max() < 0.15
    assert (draws.std() / expected["sd"] - 1).abs().max() < 0.15


def test_the_sds_are_parameters_and_the_effects_a_frame(results, women):
    assert list(results.params.index[-2:]) == ["lambda_sd(country)", "q_sd(country)"]
    assert results.cov_params().shape == (6, 6)
    assert results.conf_int().shape == (6, 2)
    assert results.pvalues.isna().tolist() == [False] * 4 + [True] * 2
    assert results.t_test("lambda_urban = 0").pvalue < 0.001
    with pytest.raises(ValueError, match="can't be negative"):
        results.t_test("q_sd(country) = 0")
    ratio = np.exp(results.draws["lambda_urban"].mean())
    assert results.ratios()["ratio"].to_dict() == pytest.approx({"lambda_urban": ratio})
    terms = results.wald_test_terms().table
    assert list(terms.index) == ["lambda_Intercept", "lambda_urban", "q_Intercept"]
    kenya, draws = results.random_effects.loc["q_country[Kenya]"], results.draws["q_country[Kenya]"]
    assert kenya[:3].tolist() == ["q", "Kenya", (women["country"] == "Kenya").sum()]
    expected = [draws.mean(), draws.std(), *draws.quantile([0.025, 0.975])]
    assert kenya[3:].tolist() == pytest.approx(expected)
    assert len(results.diagnostics) == 6 + 10
    assert re.search(r"(?s)q_sd\(country\).*5 groups of country", results.summary().as_text())


def test_predictions_and_effects_use_each_womans_group(results, women):
    cells = women.value_counts().reset_index()
    (lam, q, _), share = by_hand(results.draws, cells), cells["count"] / len(women)
    assert results.predict(cells).tolist() == pytest.approx(((1 - q) * lam + 2 * q).mean(axis=0))
    assert results.draws["q"].tolist() == pytest.approx(q @ share)
    stopper = (q * (cells["parity"] == 2).to_numpy() / chances(results.draws, cells)).mean(axis=0)
    assert results.predict(cells, "stopper").tolist() == pytest.approx(stopper)
    rural, urban = (by_hand(results.draws, cells.assign(urban=x))[0] @ share for x in (0, 1))
    effects = results.get_margeff("lambda")["effect"].to_dict()
    assert effects == pytest.approx({"urban": (urban - rural).mean()})
    gap = (1 - q) * (by_hand(results.draws, cells.assign(urban=1))[0])
    gap -= (1 - q) * (by_hand(results.draws, cells.assign(urban=0))[0])
    assert results.decompose("urban")["independent"].item() == pytest.approx((gap @ share).mean())
    with pytest.raises(DataError, match="only random intercepts"):
        results.decompose("country")


def test_a_gamma_count_whose_groups_are_also_in_a_term(women):
    """The effect of a term of the year leaves each woman the intercept of her own year."""
    years = women.assign(year=women["country"].map(COUNTRIES.index)).query("year < 3")
    options = {"targets": (), "childless": False, "count": "gamma"}
    results = fitted("parity ~ I(year > 0) + (1 | year)", years, **options)
    draws, share = results.draws, years["year"].value_counts(normalize=True).sort_index()
    shape, births = draws[["shape"]].to_numpy(), np.arange(1, 81)[:, None, None]
    early = draws[["lambda_Intercept"]].to_numpy() + draws.filter(like="lambda_year[").to_numpy()
    before, after = (
        gammainc(shape * births, shape * np.exp(x)).sum(axis=0).mean(axis=0) @ share
        for x in (early, early + draws.iloc[:, [1]].to_numpy())
    )
    assert results.get_margeff()["effect"].item() == pytest.approx(after - before, abs=1e-4)
    assert results.decompose("year")["change"].item() == pytest.approx(after - before, abs=1e-4)


def test_checks_of_fit_use_each_womans_group(results, women):
    cells = women.value_counts().reset_index()
    at_means = results.draws.mean().to_frame().T.assign(theta=lambda x: np.exp(x["log_theta"]))
    assert results.llf == pytest.approx(np.log(chances(at_means, cells)[0]) @ cells["count"])
    logs = np.log(chances(results.draws, cells))
    elpd = (np.log(len(logs)) - logsumexp(-logs, axis=0)) @ cells["count"]
    assert results.loo().elpd == pytest.approx(elpd, abs=0.5)
    plain = fitted("parity ~ 1", women, targets=[2], childless=False)
    gaps = results.loo().pointwise["elpd"] - plain.loo().pointwise["elpd"]
    worse = compare({"plain": plain, "pooled": results}).loc[1, ["elpd_diff", "se_diff"]]
    assert worse.tolist() == pytest.approx([-gaps.sum(), gaps.std(ddof=0) * len(gaps) ** 0.5])
    test = results.gof(samples=500)
    childless = chances(results.draws, cells.assign(parity=0)).mean(axis=0) @ cells["count"]
    assert test.table.loc["0", "expected"] == pytest.approx(childless)
    assert test.nb_pvalue < 0.01


def test_a_new_group_draws_its_effect(results):
    rows, draws = pd.DataFrame({"urban": 0, "country": ["Fiji", "Kenya", None]}), results.draws
    with (
        pytest.warns(DataWarning, match="lack a covariate"),
        pytest.warns(DataWarning, match="not fitted: 'Fiji'"),
    ):
        table = results.get_prediction(rows, "lambda", alpha=0.2)
    level, sd = draws["lambda_Intercept"], draws["lambda_sd(country)"]
    below = [stats.norm.cdf(np.log(x), level, sd).mean() for x in table.loc[0, ["lower", "upper"]]]
    assert below == pytest.approx([0.1, 0.9], abs=0.015)
    assert table.loc[1, "lambda"] == pytest.approx(by_hand(draws, rows[1:2])[0].mean())
    assert table.loc[2].isna().all()


def test_simulated_women_share_the_effect_of_their_group(results):
    rows = pd.DataFrame({"urban": 0, "country": np.repeat(["Chad", "Fiji", "Laos"], 400)})
    with pytest.warns(DataWarning, match="not fitted"):
        means = results.simulate(rows, replicates=200, seed=1).groupby(rows["country"]).mean().T
    assert means["Chad"].mean() == pytest.approx(results.predict(rows[:1])[0], abs=0.08)
    assert (means["Fiji"] - means["Laos"]).std() > 4 * means["Chad"].std()


def test_a_table_of_counts_gives_the_same_draws_and_pickles(results, women):
    table = pl.from_pandas(women.value_counts().rename("women").reset_index())
    table = table.with_columns(pl.col("country").cast(pl.Enum(COUNTRIES[::-1])))
    again = pickle.loads(pickle.dumps(fitted(FORMULA, table, targets=[2], childless=False)))
    pd.testing.assert_frame_equal(again.random_effects, results.random_effects)
    again.save(file := io.BytesIO(), remove_data=True)
    loaded = type(again).load(io.BytesIO(file.getvalue()))
    pd.testing.assert_series_equal(loaded.predict(women), results.predict())


def test_the_caterpillar_is_in_order(results):
    from matplotlib.figure import Figure

    ax = results.plot_random_effects(ax=Figure().subplots())
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == ["Peru", "Togo", "Kenya", "Mali", "Chad"]


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        ("(urban | country)", {}, "no random slopes"),
        ("(1 + urban || country)", {}, "no random slopes"),
        ("(1 | country/urban)", {}, "Nested groups"),
        ("(1 | country:urban)", {}, "must name one column"),
        ("(1 | country) + (1 | urban)", {}, "Crossed"),
        ("urban * (1 | country)", {}, "interaction"),
        ("1 | 1 | (1 | country)", {}, "q0 none"),
        ("country + (1 | country)", {}, "already give each group"),
        ("1 | 0 + country + (1 | country)", {}, "already give each group"),
        ("0 + (1 | country)", {}, "around an intercept"),
        ("1 | (1 | country)", {"targets": ()}, "has no q"),
        ("(1 | country)", {"weight": "id"}, "survey design"),
        ("(1 | country)", {"cluster": "id"}, "survey design"),
        ("(1 | country)", {"strata": "urban"}, "survey design"),
        ("(1 | id)", {}, "1,500 groups.*at most 400"),
        ("(1 | planet)", {}, "only the group 'Earth'"),
    ],
)
def test_what_is_not_supported_is_refused(women, terms, options, message):
    frame = women.assign(id=women.index + 1, planet="Earth")
    with pytest.raises((ValueError, DataError), match=message):
        ParityInflatedNB.from_formula(f"parity ~ {terms}", frame, **options)


@pytest.mark.parametrize("method", ["map", "mle"])
def test_peaks_are_refused(results, method):
    with pytest.raises(ValueError, match="need method='emcee'"):
        results.model.fit(method)


@pytest.mark.parametrize(
    ("labels", "dtype"),
    [
        (["1", "10"], pl.Int64),
        (["1", "10"], pl.Float64),
        (["0.5", "10"], pl.Decimal(5, 2)),
        (["2010-01-01", "2015-06-30"], pl.Date),
    ],
)
def test_a_group_has_one_label_in_any_dtype_and_frame(labels, dtype):
    text = pl.DataFrame({"parity": [1, 4, 4], "wave": [*labels, labels[0]]})
    typed = pl.read_csv(io.StringIO(text.write_csv()), schema_overrides={"wave": dtype})
    for frame in (text, typed, typed.to_pandas()):
        model = ParityInflatedNB.from_formula("parity ~ (1 | wave)", frame)
        assert model._spec.all_names[-2:] == [f"lambda_wave[{label}]" for label in labels]
