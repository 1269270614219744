"""Predictions, marginal effects and simulations."""

import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from demoframe import DataError, DataWarning, ParityInflatedNB
from tests.model import samples
from tests.model.results.by_hand import FORMULA, NEW, WOMEN, averaged, linear, quantities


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
