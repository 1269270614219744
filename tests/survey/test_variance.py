"""Standard errors against slow, dense computations."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataWarning
from demoframe.survey.variance import stratified_covariance
from tests.survey.samples import SLOTS, count_months, random_women


def textbook_variance(scores, strata):
    total = 0.0
    for stratum in set(strata):
        own = scores[strata == stratum]
        total += len(own) * own.var(ddof=1) if len(own) > 1 else (own[0] - scores.mean()) ** 2
    return total


def test_covariance_of_totals():
    totals = np.random.default_rng(0).normal(3, 1, (9, 2))
    strata = np.array([7, 2, 7, 2, 2, 5, 9, 9, 7])
    covariance = stratified_covariance(totals, strata)
    for direction in np.array([[1, 0], [0, 1], [1, 1]]):
        expected = textbook_variance(totals @ direction, strata)
        assert direction @ covariance @ direction == pytest.approx(expected)


def errors(statistic, totals, strata, members):
    """Linearized by numerical derivatives, and jackknifed by leaving each of `members` out."""
    whole, step = totals.sum(axis=0), 1e-6
    scores = [statistic(whole + step * own) - statistic(whole - step * own) for own in totals]
    changes = np.array([statistic(whole - own) - statistic(whole) for own in totals[members]])
    return {
        "linearized": textbook_variance(np.array(scores) / (2 * step), strata) ** 0.5,
        "jackknife": ((len(changes) - 1) / len(changes) * (changes**2).sum()) ** 0.5,
    }


@pytest.fixture(scope="module")
def sample():
    """The town has nobody in cluster 0, which still counts in its linearized variance."""
    women = random_women(7, size=250).with_columns(woman=pl.int_range(pl.len()))
    return women.with_columns(
        place=pl.when(pl.col("v021") == 0).then(pl.lit("village")).otherwise("place")
    )


@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
@pytest.mark.parametrize(
    ("cluster", "strata"), [("v021", "v022"), ("v021", None), (None, "v022"), (None, None)]
)
def test_tfr_of_a_group(sample, variance, cluster, strata):
    unit = cluster or "woman"
    units = sample.select(unit, "v022").unique().sort(unit)
    tallies = count_months(sample.filter(place="town"), by=[unit], months=(1, 36))[:2]
    totals = [
        [[tally[psu, None, None, None, age] for age in range(15, 50, 5)] for tally in tallies]
        for psu in units[unit]
    ]
    codes = units["v022"].to_numpy() * bool(strata)
    members = np.isin(units[unit], sample.filter(place="town")[unit])
    expected = errors(lambda sums: 5 * (sums[0] / sums[1]).sum(), np.array(totals), codes, members)
    survey = sample.fert.survey(cluster=cluster, strata=strata)
    town = survey.tfr(by="place", variance=variance).filter(place="town")
    assert town["se"].item() == pytest.approx(expected[variance])


@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
def test_ppr_with_an_all_women_factor(sample, variance):
    older = sample.filter(pl.col("v008") - pl.col("v011") >= 30 * 12, place="town")
    result = sample.fert.survey(all_women_factor="factor").ppr(
        by="place", ages=(30, 49), variance=variance
    )
    children, weight = pl.sum_horizontal(pl.col(SLOTS).is_not_null()), pl.col("v005") / 1e6
    for parity in range(4):
        reached = weight * (children >= parity if parity else pl.col("factor") / 100)
        sums = [(weight * (children > parity)).sum().alias("on"), reached.sum()]
        totals = np.array([older.filter(v021=psu).select(sums).row(0) for psu in range(8)])
        row = result.filter(place="town", parity=parity).row(0, named=True)
        assert row["at_least"] == pytest.approx(totals[:, 1].sum())
        assert row["ppr"] == pytest.approx(totals[:, 0].sum() / totals[:, 1].sum())
        assert row["se"] == pytest.approx(
            errors(lambda t: t[0] / t[1], totals, np.arange(8) // 3, np.arange(8) > 0)[variance]
        )


@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
@pytest.mark.parametrize("measure", ["tfr", "asfr", "gfr", "ppr"])
def test_a_pooled_survey_gives_what_it_gives_alone(pooled, women, measure, variance):
    uneven = pooled.filter((pl.col("country") == "Borvia") | (pl.col("v021") < 50))
    options = {"variance": variance, "by": ["country", "decade", "residence"]}
    together = getattr(uneven.fert.survey(), measure)(**options)
    alone = getattr(women.fert.survey(), measure)(**options)
    assert_frame_equal(together.filter(country="Borvia", decade=1), alone)


@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
def test_pooled_surveys_stay_apart_outside_by(pooled, variance):
    renumbered = pooled.with_columns(
        v021=pl.format("{}/{}", "v000", "v021"), v022=pl.format("{}/{}", "v000", "v022")
    )
    assert_frame_equal(
        pooled.fert.survey().tfr(variance=variance),
        renumbered.drop("v000").fert.survey().tfr(variance=variance),
    )


def test_surveys_that_share_a_code_are_noticed(pooled):
    merged = pooled.filter(country="Borvia").with_columns(v000=pl.lit("XB1"))
    with pytest.warns(DataWarning, match=r"24[0-9] months apart.*survey_id="):
        merged.fert.survey().tfr()
    assert_frame_equal(
        merged.fert.survey(survey_id=["v000", "year"]).tfr(),
        pooled.filter(country="Borvia").fert.survey().tfr(),
    )


def test_cluster_numbers_may_restart_in_each_stratum(women):
    restarted = women.with_columns(pl.col("v021").rank("dense").over("v022"))
    for variance in ("linearized", "jackknife"):
        assert_frame_equal(
            restarted.fert.survey().tfr(variance=variance),
            women.fert.survey().tfr(variance=variance),
        )


def test_intervals(women):
    row = women.fert.survey().tfr(level=0.9).row(0, named=True)
    assert row["upper"] - row["tfr"] == pytest.approx(1.644854 * row["se"])
    assert row["tfr"] - row["lower"] == pytest.approx(1.644854 * row["se"])
    ratios = women.fert.survey().ppr(by="education").drop_nulls()
    assert (ratios["lower"].min(), ratios["upper"].max()) == (0, 1)


def test_one_cluster_gives_no_error_rather_than_zero(women):
    with pytest.warns(DataWarning, match="One cluster has all the exposure"):
        result = women.fert.survey().tfr(by="v021", ages=(15, 34), age_width=20)
    assert result["se"].null_count() == result.height
    assert result["tfr"].null_count() == 0


@pytest.mark.filterwarnings("ignore:.*with none of 45-48")
def test_jackknife_cannot_leave_out_the_only_cluster_with_an_age(women):
    one_has_the_old = women.filter(
        (pl.col("age") < 45)
        | (pl.col("age") == 49) & (pl.col("v021") == pl.col("v021").filter(age=49).first())
    )
    with pytest.warns(DataWarning, match="jackknife standard error is null"):
        assert one_has_the_old.fert.survey().tfr(variance="jackknife")["se"].item() is None
