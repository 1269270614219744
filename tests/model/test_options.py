"""Strata of several columns, pooled surveys, generators as seeds, balanced priors, and offsets."""

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from demoframe import DataError, DataWarning, ParityInflatedNB, Priors
from tests.model import samples

WOMEN = samples.women(900)
PLAIN = {"targets": (), "childless": False}


def test_the_error_of_pooled_surveys_is_the_textbook_one():
    design = {"weight": "wt", "cluster": "psu", "strata": ["area", "urban"], "survey_id": "region"}
    from_frame = ParityInflatedNB.from_formula("children ~ 1", WOMEN, **design, **PLAIN)
    from_arrays = [
        ParityInflatedNB(
            WOMEN["children"],
            weight=WOMEN["wt"],
            cluster=WOMEN["psu"],
            strata=strata,
            survey_id=WOMEN["region"],
            **PLAIN,
        )
        for strata in (WOMEN["area", "urban"], [WOMEN["area"], WOMEN["urban"].to_numpy()])
    ]
    # The plain negative binomial's lambda is the weighted mean.
    mean, strata = np.average(WOMEN["children"], weights=WOMEN["wt"]), ["region", "area", "urban"]
    totals = WOMEN.group_by(*strata, "psu").agg(
        z=((pl.col("children") - mean) * pl.col("wt")).sum()
    )
    variance = totals.group_by(strata).agg(pl.col("z").var() * pl.len())["z"].sum()
    for model in (from_frame, *from_arrays):
        error = model.fit("mle").bse["lambda_Intercept"]
        assert error == pytest.approx(np.sqrt(variance) / WOMEN["wt"].sum() / mean, rel=1e-4)


def test_stopping_keeps_surveys_apart():
    options = {"parity": "children", "cluster": "psu", "seed": 1, **PLAIN}
    joined = WOMEN.with_columns(both=pl.format("{} {}", "region", "area"))
    apart = WOMEN.fert.stopping(strata=["area"], survey_id="region", **options)
    assert apart.equals(joined.fert.stopping(strata="both", **options))


def test_a_lonely_stratum_and_an_absent_column_are_named():
    women = WOMEN.filter(
        (pl.col("region") != "east") | (pl.col("area") != 3) | (pl.col("psu") == 1)
    )
    design = {"cluster": "psu", "strata": "area", **PLAIN}
    with pytest.warns(DataWarning, match="'east / 3'"):
        ParityInflatedNB.from_formula("children ~ 1", women, survey_id="region", **design).fit(
            "map"
        )
    with pytest.raises(DataError, match="'wave', which survey_id= names"):
        ParityInflatedNB.from_formula("children ~ 1", women, survey_id=["region", "wave"])


def test_a_generator_is_a_seed_that_moves_on():
    model = ParityInflatedNB.from_formula("children ~ 1", WOMEN, targets=[2])
    results = model.fit("map")
    for call in (
        lambda seed: model.fit("map", seed=seed).draws["q"].tolist(),
        lambda seed: results.simulate(seed=seed).to_list(),
    ):
        rng = np.random.default_rng(5)
        assert call(np.random.default_rng(5)) == call(rng) != call(rng)


def test_the_balanced_prior_of_theta_is_exponential_in_one_over_its_root():
    theta = np.array([0.3, 2, 40, 900])
    assert_allclose(Priors.balanced().theta.cdf(theta), stats.expon.sf(theta**-0.5, scale=1 / 3))


def test_an_offset_is_that_of_statsmodels():
    women = WOMEN.with_columns(years=pl.col("psu") + 15).to_pandas()
    formula = "children ~ urban + offset(log(years))"
    ours = ParityInflatedNB.from_formula(formula, women, **PLAIN).fit("mle")
    theirs = smf.negativebinomial("children ~ urban", women, exposure=women["years"])
    theirs = theirs.fit(disp=0, method="newton", start_params=[-1.5, 0, 0.3])
    assert_allclose(ours.llf, theirs.llf)
    assert_allclose(ours.params[:2], theirs.params[:2], atol=1e-5)
    assert_allclose(ours.bse[:2], theirs.bse[:2], rtol=1e-4)
    assert_allclose(ours.predict(), theirs.predict(), rtol=1e-5)
    assert_allclose(
        ours.predict(women.assign(years=1)), theirs.predict() / women["years"], rtol=1e-5
    )

    per_year = np.exp(theirs.params["Intercept"] + theirs.params["urban"] * np.array([0, 1]))
    gap = np.diff(per_year).item() * women["years"].mean()
    effects = {"urban": gap, "years": per_year[women["urban"]].mean()}
    assert ours.get_margeff()["effect"].to_dict() == pytest.approx(effects, rel=1e-4)
    assert ours.decompose("urban")["independent"].item() == pytest.approx(gap, rel=1e-4)
    theta = 1 / theirs.params["alpha"]
    childless = stats.nbinom.pmf(0, theta, theta / (theta + theirs.predict())).sum()
    assert ours.gof(samples=1).table["expected"]["0"] == pytest.approx(childless, rel=1e-4)
    longest = ours.simulate(replicates=200, seed=1)[women["years"] == 26].to_numpy().mean()
    assert longest == pytest.approx(theirs.predict()[women["years"] == 26].mean(), abs=0.1)


def test_the_prior_of_lambda_applies_at_the_mean_offset():
    plain, shifted = (
        ParityInflatedNB.from_formula(f"children ~ offset({x})", WOMEN, **PLAIN).fit("map")
        for x in ("urban", "urban + 9")
    )
    assert_allclose(plain.params - shifted.params, [9, 0], atol=1e-5)
