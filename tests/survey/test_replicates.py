"""Replicate errors against the whole measure computed again under each weight."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning
from demoframe.survey import variance
from tests.survey.samples import SLOTS, random_women

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on part of")

NAMES = ["w1", "w2", "w3", "w10"]


@pytest.fixture(scope="module")
def sample():
    women, rng = random_women(3, size=400), np.random.default_rng(0)
    weights = {name: women["v005"] * rng.uniform(0.3, 1.7, women.height) for name in NAMES}
    children = pl.sum_horizontal(pl.col(SLOTS).is_not_null())
    return women.with_columns(**weights, v201=children, w="v005")


def described(women, **options):
    return women.fert.survey(**{"replicates": "w*", "replicate_method": "brr", **options})


@pytest.mark.parametrize(
    ("measure", "column", "options"),
    [
        ("asfr", "asfr", {"by": "place", "months": [36, (13, 48)], "marital": True}),
        ("gfr", "gfr", {"years": (2013, 2014), "split": "year"}),
        ("ppr", "ppr", {"ages": (30, 49)}),
        ("shares", "share", {"column": "v201", "top": 3}),
        ("compare", "difference", {"measure": "mean_age", "across": "place"}),
    ],
)
def test_every_statistic(sample, measure, column, options):
    def run(survey):
        return getattr(survey, measure)(**options)

    factor, scales = {"all_women_factor": "factor"}, [0.1, 0.2, 0.3, 0.4]
    whole, *each = (run(sample.fert.survey(weight=x, **factor))[column] for x in ["v005", *NAMES])
    result = run(described(sample, replicate_scale=scales, **factor))
    expected = sum(scale * (x - whole) ** 2 for scale, x in zip(scales, each, strict=True)).sqrt()
    assert result[column].to_list() == pytest.approx(whole.to_list())
    assert result["se"].to_list() == pytest.approx(expected.to_list())


@pytest.mark.parametrize(("method", "scale"), [("brr", 1 / 4), ("jackknife", 3 / 4)])
def test_usual_scales(sample, kind, method, scale):
    whole, *each = (np.average(sample["v201"], weights=sample[x]) for x in ["v005", *NAMES])
    result = described(kind(sample), replicate_method=method).mean("v201")
    result = result.collect() if isinstance(result, pl.LazyFrame) else result
    assert result["se"][0] == pytest.approx((scale * ((np.array(each) - whole) ** 2).sum()) ** 0.5)


def test_totals_too_large_to_take_at_once(sample, monkeypatch):
    surveys = described(sample), sample.fert.survey()
    at_once = [survey.asfr(by="place", details=True) for survey in surveys]
    monkeypatch.setattr(variance, "_MOST_AT_ONCE", 45)
    for survey, expected in zip(surveys, at_once, strict=True):
        assert_frame_equal(survey.asfr(by="place", details=True), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicate_method": None}, "Pass replicate_method="),
        ({"replicate_method": "jk"}, "must be 'jackknife' or"),
        ({"replicate_method": "fay"}, "needs rho="),
        ({"rho": 0.5}, "rho= belongs to"),
        ({"replicates": None}, "Name their columns"),
        ({"replicates": "rep*"}, "finds none"),
        ({"replicates": ["w1", "w1"]}, "two or more distinct"),
        ({"replicates": ["w1", "w4"]}, "no column 'w4'"),
        ({"replicate_scale": [1, 2]}, "each of the 4"),
        ({"replicate_scale": -1}, "positive number"),
    ],
)
def test_bad_options(sample, options, message):
    with pytest.raises(ValueError, match=message):
        described(sample, **options)


def test_bad_weights(sample):
    def without(women, value):
        return described(sample.with_columns(w2=pl.when(women).then(value).otherwise("w2")))

    with pytest.raises(DataError, match="'w2' is 0 for every woman"):
        without(True, 0).tfr()
    one = pl.col("caseid") == sample.filter(place="town")["caseid"][50]
    with pytest.raises(DataError, match=r"'w2' is missing.*place='town'"):
        without(one, None).tfr(by="place")
    with pytest.warns(DataWarning, match="1 of 2 group"):
        result = without(one, None).tfr(by="place", errors="coerce")
    assert result["se"].is_null().to_list() == [True, False]
    with pytest.warns(DataWarning, match="replicate standard error is null"):
        result = without(pl.col("v008") - pl.col("v011") >= 45 * 12, 0).tfr()
    assert (result["tfr"][0], result["se"][0]) == (
        pytest.approx(described(sample).tfr()[0, 0]),
        None,
    )
    with pytest.warns(DataWarning, match="seem to be factors"):
        described(sample.with_columns(**dict.fromkeys(NAMES, 1.0))).tfr()
    with pytest.warns(DataWarning, match="unweighted and the replicates are weighted"):
        described(sample, weight=None).tfr()
    with pytest.raises(ValueError, match="Leave variance= out"):
        described(sample).tfr(variance="jackknife")
