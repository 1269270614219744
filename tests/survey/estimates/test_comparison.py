"""`compare`, against the measure computed again without each cluster."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.coverage import coverage
from demoframe import DataError, DataWarning
from tests.survey.samples import random_women

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on part of")


@pytest.fixture(scope="module")
def sample():
    return random_women(11, size=500).with_columns(rich=pl.col("factor") > 200)


def test_jackknife(sample):
    def contrasts(women):
        town, village = (
            np.average(x["factor"], weights=x["v005"])
            for x in women.sort("place").partition_by("place")
        )
        return np.array([village - town, np.log(village / town)])

    whole = contrasts(sample)
    changes = np.array([contrasts(sample.filter(pl.col("v021") != x)) - whole for x in range(8)])
    errors = np.sqrt(7 / 8 * (changes**2).sum(axis=0))
    row = sample.fert.survey().compare(
        "mean", column="factor", across="place", variance="jackknife", level=0.9, details=True
    )
    assert row.select("place", "unweighted").row(0) == ("village", 500)
    assert row.select("difference", "se", "ratio_upper").row(0) == pytest.approx(
        (whole[0], errors[0], np.exp(whole[1] + 1.644854 * errors[1]))
    )


def test_within_groups_and_across_years(sample):
    survey = sample.fert.survey()
    years = survey.compare("gfr", across="year", split="year", years=(2012, 2014), by="rich")
    assert years.select("rich", "year").rows() == [(x, y) for x in (0, 1) for y in (2013, 2014)]
    alone = sample.filter("rich").fert.survey()
    windows = alone.compare("gfr", across="window", years=[(2012, 2012), 2014])
    assert_frame_equal(years[-1].drop("rich", "year"), windows.drop("window"))


def test_a_level_without_births(sample):
    childless = sample.with_columns(pl.when(~pl.col("rich")).then(pl.col("^b3_.*$")))
    survey = childless.fert.survey()
    none = survey.compare("tfr", across="rich")
    assert none.select("ratio", "ratio_lower", "ratio_upper").row(0) == (0, None, None)
    assert none["se"][0] == pytest.approx(survey.tfr(by="rich")["se"][0])
    assert survey.compare("tfr", across="rich", reference=True)["ratio"][0] is None


def test_a_reference_that_is_absent_or_bad(sample):
    survey = sample.filter((pl.col("place") == "town") | pl.col("rich")).fert.survey()
    with pytest.raises(DataError, match="no rich=False to compare with for place='village'"):
        survey.compare("gfr", across="rich", by="place")
    with pytest.warns(DataWarning, match="no rich=False"):
        result = survey.compare("gfr", across="rich", by="place", errors="coerce")
    assert result["ratio"].is_null().to_list() == [False, True]
    bad = sample.with_columns(v005=pl.when("rich").then("v005").otherwise(-1)).fert.survey()
    with pytest.warns(DataWarning, match="negative"):
        assert bad.compare("gfr", across="rich", errors="coerce").row(0) == (True, *[None] * 8)


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        ("tft", {"across": "place"}, "Did you mean 'tfr'"),
        ("asfr", {"across": "place"}, "several numbers"),
        ("tfr", {"across": "plaec"}, "which across= names"),
        ("tfr", {"across": "window", "months": [36, 60]}, "needs a list"),
        ("tfr", {"across": "window", "months": [36]}, "nothing to compare"),
        ("tfr", {"across": "place", "reference": "city"}, "levels are 'town', 'village'"),
    ],
)
def test_bad_options(sample, measure, options, message):
    with pytest.raises(ValueError, match=message):
        sample.fert.survey().compare(measure, **options)


def test_a_slice_of_the_coverage_study():
    covered = coverage(surveys=8, level=0.5)
    # Half of the intervals, give or take three standard errors if 24 of them are independent.
    assert 0.19 < covered["covered"].mean() < 0.81


def test_a_level_in_few_clusters_gets_a_warning(sample):
    survey = sample.with_columns(coast=pl.col("v021") < 3).fert.survey()
    with pytest.warns(DataWarning, match="Only 3 clusters measure .* for coast=True"):
        survey.compare("mean", column="factor", across="coast")


def test_the_reference_may_be_an_interval_of_pandas(sample):
    women = sample.to_pandas()
    classes = pd.cut(women["factor"], [99, 200, 300])
    options = {"column": "factor", "across": classes, "reference": pd.Interval(200, 300)}
    low, high = (np.average(x.factor, weights=x.v005) for _, x in women.groupby("rich"))
    found = women.fert.survey().compare("mean", **options)
    assert found["difference"].item() == pytest.approx(low - high)


def test_a_distribution_is_compared_by_one_statistic(sample):
    with pytest.raises(ValueError, match="statistic='median'"):
        sample.fert.survey().compare("first_birth", across="place")
