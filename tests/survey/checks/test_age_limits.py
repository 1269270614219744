"""Ages that a sample sees only in part, and groups that are themselves ages."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning
from tests.frames.kinds import collected
from tests.survey.samples import count_months, random_women

age = pl.col("age")


@pytest.mark.parametrize("measure", ["asfr", "tfr", "gfr", "exposure"])
@pytest.mark.parametrize(
    ("kept", "options", "group"),
    [
        ((15, 19), {"ages": (15, 19)}, "15-19"),
        ((15, 19), {"ages": (15, 19), "months": 12}, "15-19"),
        ((15, 20), {"ages": (15, 19)}, "15-19"),
        ((15, 39), {"ages": (15, 39)}, "35-39"),
        ((18, 49), {"ages": (15, 39)}, "15-19"),
        ((25, 49), {"ages": (20, 39), "months": 60}, "20-24"),
        ((15, 49), {"ages": (15, 44), "months": (61, 120)}, "40-44"),
        ((15, 49), {"ages": (15, 39), "years": (2000, 2004)}, "35-39"),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:There is no exposure at age 45-49")
def test_an_unevenly_seen_group_gets_a_warning(women, measure, kept, options, group):
    survey = women.filter(age.is_between(*kept)).fert.survey()
    with pytest.warns(DataWarning, match=f"rate for {group} rests on part.*{kept[0]}-{kept[1]} at"):
        getattr(survey, measure)(**options)


@pytest.mark.parametrize("measure", ["asfr", "gfr", "exposure"])
@pytest.mark.parametrize(
    ("gap", "options", "group"),
    [
        ((20, 24), {}, "15-19"),
        ((20, 24), {"months": 60}, "15-19"),
        ((20, 24), {"years": (2012, 2014), "by": "residence"}, "15-19"),
        ((30, 34), {}, "25-29"),
        ((35, 39), {"ages": (30, 34)}, "30-34"),
    ],
    ids=str,
)
def test_so_does_one_beside_a_gap_in_the_ages(women, measure, gap, options, group):
    survey = women.filter(~age.is_between(*gap)).fert.survey()
    match = (
        f"rate for {group} rests on part.*15-49 at the interview, with none of {gap[0]}-{gap[1]}"
    )
    with pytest.warns(DataWarning, match=match):
        getattr(survey, measure)(**options)


def test_a_gap_is_its_own_surveys_and_one_stray_does_not_fill_it(pooled):
    in_gap = (pl.col("country") == "Borvia") & age.is_between(20, 24)
    stray = (in_gap & (age == 22)).cum_sum() == 1
    survey = pooled.filter(year=2015).filter(~in_gap | (stray & (age == 22))).fert.survey()
    with pytest.warns(DataWarning, match="country='Borvia'.*none of 20-24.*by age.$"):
        survey.tfr(by="country")


def test_a_gap_that_biases_no_rate_or_is_chance_gets_no_warning(women):
    women.filter(~age.is_between(30, 34)).fert.survey().asfr(ages=(15, 24))
    for gap, size in ((21, 22), 100), ((25, 41), 20):
        few = women.filter(~age.is_between(*gap)).head(size)
        few.fert.survey(cluster=None, strata=None).asfr(ages=(15, 24))


def test_evenly_seen_groups_get_none(women):
    for months in (12, 36, 60, 120, 180):
        women.fert.survey().tfr(months=months, by="education")
    women.fert.survey().tfr(months=(37, 72), ages=(15, 44))
    young = women.filter(age < 25).fert.survey().asfr(ages=(15, 19))
    assert young["asfr"].item() == pytest.approx(women.fert.survey().asfr()["asfr"][0])
    women.filter(age < 20).fert.survey().asfr(ages=(15, 19), age_width=1)


def test_a_weight_of_zero_is_a_filter(women):
    with pytest.warns(DataWarning, match="15-19 rests on part"):
        women.with_columns(pl.col("v005") * (age < 20)).fert.survey().asfr(ages=(15, 19))


def test_one_survey_of_a_pool_has_its_own_limits(pooled):
    recent = pooled.filter((pl.col("country") != "Borvia") | (age < 40), year=2015)
    with pytest.warns(DataWarning, match="country='Borvia'.*35-39 rests on part"):
        recent.fert.survey().tfr(by="country", ages=(15, 39))


@pytest.mark.parametrize("measure", ["asfr", "tfr", "gfr", "exposure"])
def test_a_group_made_by_age_has_its_own_limits(women, measure):
    survey = women.with_columns(band=age // 5 * 5).fert.survey()
    with pytest.warns(DataWarning, match="band=15, .*15-19 rests on part"):
        result = getattr(survey, measure)(by=["residence", "band"], ages=(15, 19))
    assert result["band"].to_list() == [15, 20, 15, 20]


@pytest.mark.parametrize("errors", ["raise", "coerce"])
def test_ages_picks_the_women_when_by_is_an_age(women, kind, errors):
    survey, alone = kind(women).fert.survey(), women.filter(age.is_between(30, 34)).fert.survey()
    for measure in ("ppr", "birth_intervals"):
        result = collected(getattr(survey, measure)(ages=(30, 34), by="v012", errors=errors))
        assert result["v012"].unique(maintain_order=True).to_list() == [30, 31, 32, 33, 34]
        expected = getattr(alone, measure)(ages=None, by="v012")
        assert_frame_equal(result[:, :5], expected[:, :5], check_dtypes=False)


def test_another_group_without_those_ages_is_not_dropped_in_silence(women):
    survey = women.filter((age < 45) | (pl.col("residence") == "rural")).fert.survey()
    with pytest.warns(DataWarning, match="residence='urban', so that group is left out"):
        assert set(survey.ppr(by="residence")["residence"]) == {"rural"}
    with pytest.warns(DataWarning, match="1 of 2 group"):
        assert survey.ppr(by="residence", errors="coerce")["ppr"][0] is None
    with pytest.raises(DataError, match="no woman aged 55-59"):
        survey.ppr(by="v012", ages=(55, 59))


def test_one_mistyped_birth_date_does_not_hide_that_all_are_teenagers(pooled):
    teenagers = pooled.filter(age < 20).with_columns(caseid=pl.int_range(pl.len()))
    teenagers = teenagers.with_columns(pl.col("v011") - 120 * (pl.col("caseid") == 0))
    with pytest.warns(DataWarning, match="rate for 15-19 rests on part"):
        teenagers.fert.survey(survey_id=None, cluster=None, strata=None).asfr(ages=(15, 19))


class TestGirls:
    WOMEN = random_women(12, 1200)

    def expected(self, women, months, weights, share):
        births, exposure, *_ = count_months(women, months=months, ages=(10, 14), age_width=1)
        sums = [sum(weights[key[-1] - 10] * n for key, n in x.items()) for x in (births, exposure)]
        return pytest.approx(share * sums[0] / sums[1])

    @pytest.mark.parametrize(
        ("months", "weights", "share"),
        [
            ((1, 36), [0, 0, 1, 1 / 3, 1 / 5], 3 / 5),
            ((1, 48), [0, 1, 1 / 3, 1 / 5, 1 / 7], 4 / 5),
            ((1, 60), [1, 1 / 3, 1 / 5, 1 / 7, 1 / 9], 1),
            ((61, 120), [1] * 5, 1),
        ],
    )
    def test_each_age_is_weighted_by_the_share_seen(self, months, weights, share):
        survey = self.WOMEN.fert.survey()
        rates = survey.asfr(months=months, ages=(10, 24))["asfr"]
        assert rates[0] == self.expected(self.WOMEN, months, weights, share)
        assert_frame_equal(
            rates[1:].to_frame(), survey.asfr(months=months, ages=(15, 24))[["asfr"]]
        )
        assert survey.tfr(months=months, ages=(10, 24))["tfr"][0] == pytest.approx(5 * rates.sum())

    def test_a_survey_that_asks_girls_needs_no_weights(self):
        girls = self.WOMEN.with_columns(pl.col("v011") + 60, v000=pl.lit("XA1"))
        pooled = pl.concat([girls, self.WOMEN.with_columns(v000=pl.lit("XB1"))])
        rates = pooled.fert.survey().asfr(ages=(10, 14), by="v000")["asfr"]
        assert rates[0] == self.expected(girls, (1, 36), [1] * 5, 1)
        assert rates[1] == self.expected(self.WOMEN, (1, 36), [0, 0, 1, 1 / 3, 1 / 5], 3 / 5)

    def test_what_is_not_weighted_gets_a_warning(self):
        survey = self.WOMEN.fert.survey()
        for call in (
            lambda: survey.asfr(ages=(10, 14), months=12),
            lambda: survey.asfr(ages=(10, 19), age_width=10),
            lambda: survey.exposure(ages=(10, 14), months=60),
            lambda: survey.gfr(ages=(10, 49), months=60),
        ):
            with pytest.warns(DataWarning, match="rate for 10-1. rests on part"):
                call()
