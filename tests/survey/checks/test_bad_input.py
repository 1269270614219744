"""Bad data and bad options are refused or reported, never turned into a number."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning
from tests.frames.kinds import collected
from tests.survey.samples import long_births

CHILDREN = pl.selectors.starts_with("b3_")


def spoiled(women, **values):
    """The women, with new values for the first rural mother."""
    victim = women.filter(pl.col("children") > 0, pl.col("v509") > 0, residence="rural")["caseid"][
        0
    ]
    is_victim = pl.col("caseid") == victim
    return women.with_columns(
        pl.when(is_victim).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


BAD_RECORDS = [
    ({"b3_01": pl.col("v011") - 1}, "before the mother's own in 'v011'"),
    ({"b3_01": 0}, "before the mother's own"),
    ({"b3_01": pl.col("v008") + 1}, "after the interview in 'v008'"),
    ({"b3_01": float("inf")}, "after the interview"),
    ({"b3_01": 10**12}, "after the interview"),
    ({"b3_01": pl.lit("last spring")}, "can't be read"),
    ({"v011": 9999}, "younger than 10"),
    ({"v011": 1985, "v008": 2015}, "century-month codes"),
    ({"v008": 10**12}, "older than 110"),
    ({"v005": -1}, "weight in 'v005' that is negative"),
    ({"v005": float("inf")}, "infinite"),
    ({"v005": pl.lit("heavy")}, "no number"),
]


@pytest.mark.parametrize(("values", "message"), BAD_RECORDS, ids=[m for _, m in BAD_RECORDS])
def test_bad_records(women, values, message):
    survey = spoiled(women, **values).fert.survey()
    pattern = f"1 woman for residence='rural' .*{message}"
    with pytest.raises(DataError, match=pattern):
        survey.tfr(by="residence")
    with pytest.raises(DataError, match=pattern):
        survey.exposure(by="residence", split=["year", "parity"])
    with pytest.raises(DataError, match=pattern):
        survey.birth_intervals(by="residence")


def test_the_error_names_the_woman(women, kind):
    bad = spoiled(women, b3_01=9999)
    with pytest.raises(DataError, match=f"caseid='{bad.filter(b3_01=9999)['caseid'].item()}'"):
        collected(kind(bad).fert.survey().tfr())


@pytest.mark.parametrize("measure", ["tfr", "asfr", "gfr", "ppr", "exposure", "birth_intervals"])
def test_coercion_keeps_the_sound_groups(women, measure):
    bad = getattr(spoiled(women, v005=-1).fert.survey(), measure)
    with pytest.warns(DataWarning, match="1 of 2 group"):
        result = bad(by="residence", errors="coerce")
    sound = getattr(women.fert.survey(), measure)(by="residence")
    assert_frame_equal(result.filter(residence="urban"), sound.filter(residence="urban"))
    assert set(result.filter(residence="rural").drop("residence").row(0)) == {None}
    with pytest.warns(DataWarning, match="1 of 1 group"):
        assert set(bad(errors="coerce").row(0)) == {None}


@pytest.mark.parametrize("column", ["v005", "v011", "v008"])
@pytest.mark.parametrize("missing", [None, float("nan")])
def test_women_with_a_missing_value_are_dropped(women, column, missing):
    gappy = spoiled(women, **{column: missing})
    rest = gappy.fill_nan(None).drop_nulls(column).fert.survey()
    for measure, options in {"tfr": {}, "exposure": {"split": "order"}}.items():
        with pytest.warns(DataWarning, match=f"Dropped 1 of 1,500 women.*{column}"):
            result = getattr(gappy.fert.survey(), measure)(**options)
        assert_frame_equal(result, getattr(rest, measure)(**options))


def test_missing_parts_of_the_design(women):
    with pytest.raises(DataError, match=r"no column 'v005'.*weight=None"):
        women.drop("v005").fert.survey()
    with pytest.raises(DataError, match=r"Every woman has a missing value.*'v005'"):
        women.with_columns(v005=None).fert.survey().tfr()
    for column, keyword in {"v021": "cluster", "v022": "strata"}.items():
        with pytest.warns(DataWarning, match=f"no column '{column}'.*{keyword}=None"):
            women.drop(column, "cluster").fert.survey()
        with pytest.raises(DataError, match=f"'{column}' is missing.*{keyword}=None"):
            spoiled(women, **{column: None}).fert.survey().tfr()


def test_lonely_strata_are_named_with_their_survey(pooled):
    is_moved = (pl.col("v000") == "XA2") & (pl.col("v021") == 1)
    lonely = pooled.with_columns(v022=pl.when(is_moved).then(99).otherwise("v022")).fert.survey()
    with pytest.warns(DataWarning, match="v000='XA2', country='Aldara', v022=99"):
        lonely.tfr()
    lonely.tfr(variance="jackknife")


def test_a_births_file_passed_as_women(women):
    births = long_births(women).join(women.drop(CHILDREN), on="caseid")
    with pytest.raises(DataError, match="'b3' belongs to a births file"):
        births.fert.survey()
    with pytest.raises(DataError, match="'b3' belongs to a births file"):
        long_births(women).fert.survey()
    renamed = births.rename({"b3": "child"})
    with pytest.raises(DataError, match="this is a births file"):
        renamed.fert.survey(birth_dates="child", parity=None).tfr()
    with pytest.raises(DataError, match="rows of women share a value of 'caseid'"):
        renamed.fert.survey(births=long_births(women)).tfr()


def test_births_that_do_not_link(pooled, women):
    births = long_births(women)
    with pytest.raises(DataError, match="survey_id="):
        pooled.fert.survey(births=long_births(pooled)).tfr()
    with pytest.raises(DataError, match=r"None of the .* births"):
        women.fert.survey(births=births.with_columns(pl.col("caseid") + "x")).tfr()
    with pytest.raises(DataError, match="40 is the most"):
        women.fert.survey(births=pl.concat([births] * 41)).tfr()
    with pytest.raises(DataError, match="id="):
        women.drop("caseid").fert.survey(births=births)
    undated = pl.concat([births, births.head(2).with_columns(b3=None)])
    with pytest.warns(DataWarning, match="Dropped 2 birth"):
        women.fert.survey(births=undated).tfr()


def test_a_history_cut_short(women):
    short = women.drop(f"b3_{slot:02}" for slot in range(6, 21))
    longer = (women["children"] > 5).sum()
    with pytest.warns(DataWarning, match=f"{longer} women .*don't add up.*'v201'"):
        short.fert.survey().exposure(split="order")


def test_bad_factors_marriages_and_parities(women):
    with pytest.raises(DataError, match="percentage"):
        women.with_columns(awfactt=1.2).fert.survey().tfr()
    for absent in (None, 0):
        with pytest.raises(DataError, match="'awfactt' is missing for some"):
            spoiled(women.with_columns(awfactt=120), awfactt=absent).fert.survey().tfr()
    with pytest.raises(DataError, match="'v509' don't run in order"):
        spoiled(women, v509=9998).fert.survey().tfr(marital=True)
    with pytest.raises(DataError, match="date of marriage"):
        women.drop("v509").fert.survey().tfr(marital=True)
    for parity in (99, -1, 2.5):
        with pytest.raises(DataError, match=r"'v201'.*no whole number"):
            spoiled(women, v201=parity).fert.survey().ppr(ages=None)


def test_nothing_to_count(women):
    with pytest.raises(DataError, match="no rows"):
        women.clear().fert.survey().tfr()
    with pytest.raises(DataError, match="no woman aged 55-59"):
        women.fert.survey().ppr(ages=(55, 59))
    with pytest.raises(DataError, match="closes an interval in 1950"):
        women.fert.survey().birth_intervals(years=1950)
    with pytest.raises(DataError, match="no exposure"):
        women.with_columns(v005=0).fert.survey().tfr()


@pytest.mark.parametrize("measure", ["tfr", "asfr", "gfr", "exposure"])
@pytest.mark.parametrize("years", [(2020, 2022), (1950, 1952)])
def test_an_empty_window_gives_the_dates_seen(women, measure, years):
    with pytest.raises(DataError, match=r"from 2015-04 \(code 1384\) to 2015-08.*calendar_offset="):
        getattr(women.fert.survey(), measure)(years=years)


class TestWhatTheSurveyCannotSee:
    @pytest.mark.filterwarnings("ignore:.*rests on part of that age group")
    def test_an_unobserved_age_is_not_zero_fertility(self, women):
        survey = women.fert.survey()
        for measure in (survey.tfr, survey.gfr):
            with pytest.raises(DataError, match=r"no exposure at age 40-44 in 2000-2004.*ages="):
                measure(years=(2000, 2004))
        with pytest.warns(DataWarning, match="no exposure at age 45-49"):
            rates = survey.asfr(years=(2006, 2009))
        assert rates["asfr"].is_null().to_list() == [False] * 6 + [True]
        table = survey.exposure(years=(2000, 2004), age_width=1)
        assert table.filter(exposure=0)["age"].to_list() == list(range(40, 50))
        assert survey.tfr(years=(2000, 2004), ages=(15, 39))["tfr"].item() > 0

    def test_an_age_group_seen_in_part(self, women):
        with pytest.warns(DataWarning, match="In 2012, .* ages 15-47, so the rate for 45-49"):
            women.fert.survey().tfr(years=2012)
        with pytest.warns(DataWarning, match="ages 17-49, so the rate for 15-19"):
            women.filter(pl.col("age") >= 20).fert.survey().tfr()

    def test_a_year_seen_in_part(self, women):
        survey = women.fert.survey()
        with pytest.warns(DataWarning, match="Only part of 2012"):
            survey.exposure(split="year", ages=(15, 44))
        with pytest.warns(DataWarning, match="Only part of 2015"):
            survey.exposure(split="year", years=(2013, 2015), ages=(15, 44))
        with pytest.warns(DataWarning, match="nothing is known of 2016"):
            survey.tfr(years=(2013, 2016))


@pytest.mark.parametrize(
    "options",
    [
        {"months": 0},
        {"months": 1.5},
        {"months": True},
        {"months": (72, 37)},
        {"months": 36, "years": (2012, 2014)},
        {"years": (2014, 2012)},
        {"years": "2012"},
        {"years": [2012, 2013, 2014]},
        {"ages": (49, 15)},
        {"age_width": 0},
        {"variance": "bootstrap"},
        {"level": 95},
        {"per": 0},
        {"errors": "ignore"},
    ],
    ids=str,
)
def test_bad_options_are_refused_at_once(women, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        women.lazy().fert.survey().asfr(**options)


def test_bad_descriptions_are_refused_at_once(women):
    lazy = women.lazy()
    with pytest.raises(ValueError, match="split="):
        lazy.fert.survey().exposure(split="cohort")
    with pytest.raises(ValueError, match="top="):
        lazy.fert.survey().exposure(top=5)
    with pytest.raises(ValueError, match="calendar_offset="):
        lazy.fert.survey(calendar_offset=7.7)
    with pytest.raises(DataError, match="Did you mean 'weight'"):
        lazy.fert.survey(weight="wieght")
    with pytest.raises(DataError, match="born="):
        lazy.drop("v011").fert.survey()
    with pytest.raises(DataError, match="birth_dates="):
        lazy.drop(CHILDREN).fert.survey().tfr()
    with pytest.raises(DataError, match="no child's birth date"):
        lazy.fert.survey(birth_dates="v0*")
    with pytest.raises(DataError, match="also a column of the result"):
        lazy.fert.survey().asfr(by="age")


def test_a_schedule_method_on_a_raw_file_points_to_survey(women):
    for frame in (women, women.select(pl.selectors.matches("^(v[0-9]|b3)"))):
        with pytest.raises(DataError, match=r"\.survey\(\)"):
            frame.fert.tfr()


@pytest.mark.parametrize("idle", [0, None])
def test_an_empty_finer_factor_beside_a_real_overall_one(women, idle):
    women = women.with_columns(awfactt=120, awfactu=pl.lit(idle, pl.Int32))
    with pytest.warns(DataWarning, match="'awfactu' is empty.*all_women_factor='awfactt'"):
        uncorrected = women.fert.survey().tfr(by="v025")
    cured = women.fert.survey(all_women_factor="awfactt").tfr(by="v025")
    assert cured["tfr"].to_list() == pytest.approx(uncorrected["tfr"] / 1.2)
