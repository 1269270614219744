"""Strata of several columns, pooled surveys, generators as seeds, and the balanced priors."""

import numpy as np
import polars as pl
import pytest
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
