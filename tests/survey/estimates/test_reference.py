"""The DHS model survey, against the R packages demogsurv and DHS.rates."""

import pandas as pd
import polars as pl
import pytest

from demoframe import DataError, DataWarning, fert, read
from tests.frames.kinds import collected

pytestmark = pytest.mark.filterwarnings("ignore:A stratum with one cluster")

CALLS = {
    "asfr, 36 months": ("asfr", {}),
    "tfr, 36 months": ("tfr", {}),
    "tfr by v025, 36 months": ("tfr", {"by": "v025"}),
    "tfr by v106, 36 months": ("tfr", {"by": "v106"}),
    "tfr, 120 months": ("tfr", {"months": 120}),
    "asfr, years 2012-2014": ("asfr", {"years": (2012, 2014)}),
}
EVER_MARRIED = "ever_married.csv: tfr, 36 months, awfactt"
# DHS.rates leaves out the births before age 15, which DHS counts.
GFR = "gfr per 1000, 36 months"


def to_its_digits(printed):
    return pytest.approx(float(printed), abs=0.5 * 10.0 ** -len(printed.split(".")[1]))


@pytest.fixture(scope="module")
def expected(shared):
    return pl.read_csv(shared / "expected/dhs_rates.csv", infer_schema=False)


def assert_reproduces(frame, expected, **described):
    rows = expected.filter(~pl.col("case").is_in([EVER_MARRIED, GFR]))
    assert set(rows["case"]) == set(CALLS)
    for (case, variance), reference in rows.group_by("case", "variance"):
        measure, options = CALLS[case]
        # demogsurv starts 2012 at code 12 × 112 = 1344, which is December 2011.
        survey = frame.fert.survey(calendar_offset=1 if "years" in options else 0, **described)
        result = collected(getattr(survey, measure)(variance=variance, **options))
        if "by" in options:
            assert result[options["by"]].to_list() == reference["group"].to_list()
        if measure == "asfr":
            assert result["age"].to_list() == reference["age"].to_list()
        estimates = [
            # No births at two ages, where demogsurv's Poisson regression stops at 3e-8, not at 0.
            pytest.approx(float(value), abs=5e-7) if group == "higher" else to_its_digits(value)
            for group, value in reference.select("group", "estimate").rows()
        ]
        assert result[measure].to_list() == estimates, case
        assert result["se"].to_list() == pytest.approx(
            [float(v) for v in reference["se"]], rel=1e-3
        ), case


def test_wide_histories(dhs, expected, kind):
    assert_reproduces(kind(dhs), expected)


def test_births_frame(dhs, dhs_births, expected, kind):
    women = dhs.drop(pl.selectors.starts_with("b3_"))
    assert_reproduces(kind(women), expected, births=kind(dhs_births))


def test_stata_file_as_pandas_reads_it(shared, expected):
    assert_reproduces(pd.read_stata(shared / "data/dhs/women.dta"), expected)


def test_ever_married_sample(ever_married, expected, kind):
    printed = expected.filter(case=EVER_MARRIED)["estimate"].item()
    assert collected(kind(ever_married).fert.survey().tfr())["tfr"].item() == to_its_digits(printed)


def test_calendar_years_run_from_january_to_december(dhs, dhs_births):
    january_2012, december_2014 = 1345, 1380
    born = dhs_births["b3"].is_between(january_2012, december_2014).sum()
    table = dhs.fert.survey().exposure(years=(2012, 2014), ages=(5, 49), age_width=1)
    assert table["births_unweighted"].sum() == born


def test_jackknife_is_centred_on_the_estimate_as_in_dhs_reports(dhs):
    assert dhs.fert.survey().tfr(variance="jackknife")["se"].item() == to_its_digits("0.217022")


@pytest.mark.parametrize(
    ("by", "printed"),
    [("v024", ["0.180", "0.289", "0.402", "0.249"]), ("v025", ["0.305", "0.144"])],
)
def test_jackknife_of_a_group_is_what_dhs_prints(dhs, by, printed):
    errors = dhs.fert.survey().tfr(by=by, variance="jackknife")["se"]
    assert errors.to_list() == list(map(to_its_digits, printed))


def test_the_gfr_is_what_dhs_prints(dhs, kind):
    survey = kind(dhs).fert.survey()
    assert collected(survey.gfr())["gfr"].item() == to_its_digits("163.")
    assert collected(survey.gfr(by="v025"))["gfr"].round().to_list() == [119, 200]


@pytest.mark.parametrize("months", [36, 60])
@pytest.mark.parametrize("by", [None, "v025"])
def test_ages_10_to_14_are_weighted_as_in_dhs_reports(shared, dhs, months, by):
    rows = pl.read_csv(shared / "expected/surveys.csv", infer_schema=False).rows()
    reference = [
        (float(row[4]), float(row[5]))
        for row in rows
        if row[1:3] == (f"months=1-{months}", "asfr_10_14_lexis") and (row[3] == "all") == (not by)
    ]
    rates = dhs.fert.survey().asfr(ages=(10, 49), months=months, by=by).filter(age="10-14")
    assert rates.select("asfr", "se").rows() == [pytest.approx(row, rel=1e-7) for row in reference]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_stray_girl_does_not_change_those_weights(dhs):
    girl = dhs.filter(v012=15, v201=0).head(1).with_columns(caseid=pl.lit("girl"))
    women = pl.concat([dhs, girl.with_columns(v011=pl.col("v008") - 175)])
    rate = women.fert.survey().asfr(ages=(10, 14), per=1000)["asfr"].item()
    assert rate == pytest.approx(4.15, rel=0.005)  # she adds her own exposure


def test_wfs_codes_for_no_birth(shared):
    path, options = shared / "cases/no_birth_8888.dta", {"born": "v008", "interview": "v007"}
    with pytest.warns(DataWarning, match="became null"):
        survey = read(path).fert.survey(**options, birth_dates="b0*")
    assert survey.asfr(ages=(20, 24))["asfr"].item() == to_its_digits("0.3333")
    with pytest.raises(DataError, match=r"'b0.2' holds 8888.*codes for missing null"):
        read(path, labels=False).fert.survey(**options, birth_dates="b0*").tfr()


def test_the_lonely_stratum_is_named(dhs):
    with pytest.warns(DataWarning, match="one cluster.*v022=25"):
        dhs.fert.survey().tfr()


def tfr(women, **options):
    return fert(women).survey(parity=None).tfr(**options)["tfr"].item()


class TestKnownMistakes:
    """Each wrong TFR comes back when the data is bent to mimic the mistake, and not otherwise."""

    def test_exposure_from_mothers_only(self, dhs, dhs_births):
        with pytest.warns(DataWarning, match="are mothers"):
            assert tfr(dhs.filter(pl.col("v201") > 0)) == to_its_digits("6.022")
        with pytest.raises(DataError, match="births file"):
            dhs_births.join(dhs, on="caseid").fert.survey()

    def test_births_in_the_month_of_interview(self, dhs):
        dates = pl.selectors.starts_with("b3_")
        moved_back = dhs.with_columns(dates - (dates == pl.col("v008")).cast(pl.Int8))
        assert tfr(dhs) == to_its_digits("4.718")
        assert tfr(moved_back) == pytest.approx(4.817, abs=0.002)

    @pytest.mark.parametrize("dropped", [[], ["caseid"], ["caseid", "v201"]], ids=str)
    def test_women_joined_to_their_births(self, dhs, dhs_births, dropped):
        joined = dhs.join(dhs_births.select("caseid", dob="b3"), on="caseid", how="left")
        for dates in ("dob", None):
            with pytest.raises(DataError, match="repeated"):
                joined.drop(dropped).fert.survey(birth_dates=dates).tfr()

    def test_teenagers_alone(self, dhs):
        options = {"ages": (15, 19), "per": 1000}
        assert dhs.fert.survey().asfr(**options)["asfr"].item() == to_its_digits("119.0")
        with pytest.warns(DataWarning, match="rate for 15-19 rests on part"):
            rates = dhs.filter(pl.col("v012") < 20).fert.survey().asfr(**options)
        assert rates["asfr"].item() == to_its_digits("100.0")

    def test_twins_lost(self, dhs, dhs_births):
        def from_births(births):
            return dhs.fert.survey(births=births).tfr()["tfr"].item()

        assert from_births(dhs_births.select("caseid", "b3")) == to_its_digits("4.718")
        with pytest.warns(DataWarning, match="don't add up to the children in 'v201'"):
            assert from_births(dhs_births.unique(["caseid", "b3"])) == to_its_digits("4.607")

    def test_a_long_window_crosses_three_age_groups(self, dhs):
        assert tfr(dhs, months=120) == to_its_digits("5.415")

    def test_no_all_women_factor(self, ever_married):
        result = ever_married.fert.survey(all_women_factor=None).tfr()
        assert result["tfr"].item() == to_its_digits("2.919")
