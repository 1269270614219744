"""Trends, reproduction, means, shares and details, against plain sums and the other methods."""

import inspect
import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, Survey
from tests.survey.samples import SLOTS, count_months, random_women

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on part of")

LIFE_TABLE = pl.DataFrame({"age": range(15, 50, 5), "Lx": [4.8, 4.7, 4.6, 4.4, 4.2, 4.0, 3.7]})


@pytest.fixture(scope="module")
def sample():
    return random_women(5, size=600).with_columns(
        v201=pl.sum_horizontal(pl.col(SLOTS).is_not_null()),
        years=(pl.col("v008") - pl.col("v011")) // 12,
        had_one=pl.col("factor") > 260,
    )


def in_polars(frame):
    return frame.lazy().collect() if hasattr(frame, "lazy") else pl.from_pandas(frame)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("mean_age", {"months": [36, (13, 48)], "details": True}),
        ("nrr", {"life_table": LIFE_TABLE, "years": (2013, 2014), "split": "year"}),
        ("mean", {"column": "had_one"}),
        ("shares", {"column": "v022"}),
        ("compare", {"measure": "tfr", "across": "had_one"}),
    ],
)
def test_every_kind_of_frame(sample, kind, measure, options):
    found = getattr(kind(sample).fert.survey(), measure)(by="place", **options)
    expected = getattr(sample.fert.survey(), measure)(by="place", **options)
    assert_frame_equal(in_polars(found), expected, check_dtypes=False)


@pytest.mark.parametrize(("measure", "ages"), [("asfr", (10, 44)), ("gfr", (15, 44))])
def test_a_trend_is_each_period_alone(sample, measure, ages):
    method = getattr(sample.fert.survey(), measure)
    windows = method(months=[(49, 60), 36], ages=ages, by="place")
    assert windows["window"].unique(maintain_order=True).to_list() == ["49-60", "1-36"]
    years = method(years=(2012, 2014), split="year", ages=ages, by="place")
    assert years["year"].unique().sort().to_list() == [2012, 2013, 2014]
    for part, alone in [
        (windows.filter(window="49-60").drop("window"), {"months": (49, 60)}),
        (years.filter(year=2013).drop("year"), {"years": 2013}),
    ]:
        assert_frame_equal(part, method(ages=ages, by="place", **alone))


def test_a_period_that_cannot_be_seen(sample):
    survey = sample.fert.survey()
    with pytest.raises(DataError, match="age 45-49 for window='73-108'"):
        survey.tfr(months=[36, (73, 108)])
    with pytest.raises(DataError, match="age 40-44 for window='133-168'"):
        survey.gfr(months=[36, (133, 168)])
    with pytest.warns(DataWarning, match="1 of 2 group"):
        result = survey.tfr(months=[36, (73, 108)], errors="coerce")
    assert result["tfr"].to_list() == [pytest.approx(survey.tfr()[0, 0]), None]


def test_two_numbers_are_still_one_span(sample):
    survey = sample.fert.survey()
    assert_frame_equal(survey.gfr(months=[13, 48]), survey.gfr(months=(13, 48)))


def test_nrr_with_a_life_table_for_each_group(sample):
    tables = pl.concat(
        LIFE_TABLE.with_columns(pl.col("Lx") * share, place=pl.lit(place))
        for place, share in [("village", 0.8), ("town", 1.0)]
    )
    survey = sample.fert.survey()
    rates = survey.asfr(by="place").with_columns(pl.col("age").str.head(2).cast(pl.Int64))
    net = (pl.col("asfr") * pl.col("Lx") / 2.05).sum()
    expected = rates.join(tables, on=["place", "age"]).group_by("place").agg(net).sort("place")
    found = survey.nrr(life_table=tables, by="place", sex_ratio=105)
    assert found["nrr"].to_list() == pytest.approx(expected["asfr"].to_list())
    with pytest.warns(DataWarning, match="1 of 2 group"):
        partly = survey.nrr(life_table=tables[:7], by="place", sex_ratio=105, errors="coerce")
    assert partly["nrr"].to_list() == [None, pytest.approx(found["nrr"][1])]
    flat = survey.nrr(life_table=LIFE_TABLE.with_columns(Lx=4.0))
    assert flat.row(0) == pytest.approx([0.8 * x for x in survey.grr().row(0)])
    options = {"life_table": tables, "by": "place", "ages": (15, 44)}
    trend = survey.nrr(months=[(13, 48), 36], **options)
    assert trend.filter(window="1-36")["nrr"].to_list() == pytest.approx(
        survey.nrr(**options)["nrr"]
    )
    with pytest.raises(DataError, match="at age 30-34, but 'Lx' has no value"):
        survey.nrr(life_table=LIFE_TABLE[:3])


def test_a_daughter_must_be_known_as_one(sample):
    with pytest.raises(DataError, match="each child's sex"):
        sample.lazy().fert.survey().grr(fraction_female="observed")
    sexes = {slot.replace("b3", "b4"): pl.col(slot) % 2 for slot in SLOTS}
    with pytest.raises(DataError, match="sex is missing or can't be read"):
        sample.with_columns(**sexes).fert.survey().grr(fraction_female="observed")


def test_shares_are_means_of_flags(sample):
    survey = sample.with_columns(many=pl.col("v201") >= 4).fert.survey()
    options = {"by": "place", "ages": (30, 49), "details": True}
    shares = survey.shares("v201", top=4, **options)
    assert shares["v201"].to_list() == ["0", "1", "2", "3", "4+"] * 2
    assert_frame_equal(
        shares.filter(v201="4+").drop("v201").rename({"share": "mean"}),
        survey.mean("many", **options),
    )


def test_the_women_whom_a_factor_adds(sample):
    survey, weight = sample.fert.survey(all_women_factor="factor"), sample["v005"]
    everyone = (weight * sample["factor"] / 100).sum()
    assert survey.mean("v201")[0, 0] == pytest.approx((weight * sample["v201"]).sum() / everyone)
    childless = 1 - weight.filter(sample["v201"] > 0).sum() / everyone
    assert survey.shares("v201")["share"][0] == pytest.approx(childless)
    had_one = weight.filter(sample["had_one"]).sum()
    assert survey.mean("had_one", all_women=True)[0, 0] == pytest.approx(had_one / everyone)
    with pytest.warns(DataWarning, match="ever-married women only"):
        assert survey.mean("had_one")[0, 0] == pytest.approx(had_one / weight.sum())


def test_missing_and_unreadable_values(sample):
    coded = sample.with_columns(v201=pl.when("had_one").then(99).otherwise("v201"))
    survey, known = coded.fert.survey(), sample.filter(~pl.col("had_one"))
    for method in survey.mean, survey.shares:
        with pytest.raises(DataError, match="declare it with missing="):
            method("v201")
    with pytest.warns(DataWarning, match=f"Dropped {600 - known.height} of 600"):
        found = survey.mean("v201", missing=99)[0, 0]
    assert found == pytest.approx(np.average(known["v201"], weights=known["v005"]))
    with pytest.raises(DataError, match=r"no finite number.*shares"):
        survey.mean("place")
    with pytest.raises(DataError, match="no column 'v2001'"):
        survey.mean("v2001")


def test_details_of_rates_count_the_women_interviewed(sample):
    survey = sample.fert.survey(all_women_factor="factor")
    rates, years = survey.asfr(details=True), count_months(sample, months=(1, 36))[3]
    assert_frame_equal(rates.drop("unweighted", "deft", "flag"), survey.asfr())
    assert rates["unweighted"].to_list() == pytest.approx([years[x] for x in sorted(years)])
    assert survey.tfr(details=True)["unweighted"][0] == pytest.approx(sum(years.values()))
    assert min(years.values()) < 250 < sum(years.values())
    assert survey.tfr(details=True)["flag"][0] == "thin"


def test_flags_of_women_and_no_design_effect_without_a_design():
    sizes = {"a": 24, "b": 25, "c": 49, "d": 50}
    women = pl.DataFrame({"part": [name for name, size in sizes.items() for _ in range(size)]})
    survey = women.with_columns(age=30, x=pl.int_range(pl.len()) % 7 - 3).fert.survey(age="age")
    result = survey.mean("x", by="part", details=True)
    assert result["flag"].to_list() == ["too thin", "thin", "thin", None]
    assert result["unweighted"].to_list() == list(sizes.values())
    assert (result["lower"] < 0).all()
    assert survey.mean("x", details=True)["deft"][0] == pytest.approx(1)


def test_rates_from_the_last_year(sample):
    census = sample.select("years", "had_one", w="v005")
    survey = census.fert.survey(age="years", recent_births="had_one", weight="w")
    had_one, w = pl.col("had_one"), pl.col("w")
    rates = census.group_by(pl.col("years") // 5).agg((had_one * w).sum() / w.sum()).sort("years")
    assert survey.asfr()["asfr"].to_list() == pytest.approx(rates["had_one"].to_list())
    assert survey.mean_age()[0, 0] == pytest.approx(
        np.average(range(17, 50, 5), weights=rates["had_one"])
    )
    general = census.select((had_one * w).sum() / w.filter(pl.col("years") < 45).sum()).item()
    assert survey.gfr(months=12)[0, 0] == pytest.approx(1000 * general)
    assert survey.nrr(life_table=LIFE_TABLE)[0, 0] == pytest.approx(
        survey.asfr().fert.nrr(life_table=LIFE_TABLE, age_basis="census").item()
    )
    with pytest.raises(ValueError, match="last 12 months"):
        survey.tfr(months=36)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"had_one": 2 - pl.col("had_one")}, "100% of the women"),
        ({"had_one": 9 * pl.col("had_one")}, "no count of births"),
        ({"years": pl.col("years").replace(20, 999)}, "no number from 0 to 110"),
        ({"years": pl.col("years").clip(upper_bound=44)}, "no exposure at age 45-49"),
    ],
)
def test_a_bad_census(sample, change, message):
    census = sample.select("years", "had_one").with_columns(**change)
    with pytest.raises(DataError, match=message):
        census.fert.survey(age="years", recent_births="had_one").tfr()


def test_a_census_may_have_people_who_were_not_asked(sample):
    women = sample.select("years", "had_one")
    everyone = pl.concat([women, pl.DataFrame({"years": [0, 7, 80]})], how="diagonal_relaxed")
    found, expected = (
        x.fert.survey(age="years", recent_births="had_one").tfr()[0, 0] for x in (everyone, women)
    )
    assert found == pytest.approx(expected)


def test_shared_keywords_are_spelled_out_and_checked(sample):
    assert inspect.signature(Survey.grr).parameters["level"].default == 0.95
    assert "design effect" in Survey.mean.__doc__
    with pytest.raises(TypeError, match="Did you mean 'months'"):
        sample.fert.survey().tfr(month=36)
    with pytest.raises(ValueError, match="not both"):
        sample.fert.survey().tfr(months=[12, (13, 24)], split="year")


@pytest.mark.parametrize(
    ("real", "codes"), [(30, [96, 99]), (2, [8, 9]), (95, [998]), (12, [-99, -88])]
)
def test_a_mean_points_out_special_codes(kind, real, codes):
    values = list(range(real))
    survey = kind(pl.DataFrame({"x": values + codes, "age": 30})).fert.survey(age="age")
    with pytest.warns(DataWarning, match=re.escape(f"Add {codes} to missing=")):
        in_polars(survey.mean("x"))
    with pytest.warns(DataWarning, match="Dropped"):
        assert in_polars(survey.mean("x", missing=codes))[0, 0] == pytest.approx(np.mean(values))
    assert in_polars(survey.mean("x", missing=[]))[0, 0] == pytest.approx(np.mean(values + codes))


def test_a_mean_of_values_that_run_up_to_the_codes_has_no_warning():
    survey = pl.DataFrame({"x": range(100), "age": 30}).fert.survey(age="age")
    assert survey.mean("x")[0, 0] == 49.5


def test_the_parity_is_read_by_the_codes_of_its_layout():
    design = {"DOBCMC": 900, "INTDATECMC": 1400, "PERWEIGHT": 1}
    women = pl.DataFrame({"CHEB": ["None", "2", "4", "Missing"], **design})
    survey = women.fert.survey(cluster=None, strata=None)
    with pytest.warns(DataWarning, match="Dropped 1 of 4"):
        assert survey.mean("CHEB")[0, 0] == 2
    with pytest.warns(DataWarning, match="Dropped 1 of 4"):
        assert survey.shares("CHEB", top=1)["share"].to_list() == pytest.approx([1 / 3, 2 / 3])


def test_ppr_with_an_open_last_parity():
    survey = pl.DataFrame({"parity": [0, 1, 1, 2, 3, 7], "age": 47}).fert.survey(age="age")
    result = survey.ppr(top=2)
    assert result[:, :4].rows() == [(0, 1, 6, 5 / 6), (1, 2, 5, 3 / 5), (2, 3, 3, None)]
    assert_frame_equal(result[:2], survey.ppr()[:2])
    assert result["se"][2] is None


def test_a_census_has_the_ages_of_each_survey_and_each_age_group():
    women = pl.DataFrame({"years": np.repeat(range(15, 50), 260)})
    women = women.with_columns(had_one=pl.int_range(pl.len()) % 10 == 0)
    years = pl.col("years")

    def flags(frame, by, unseen):
        survey = frame.fert.survey(age="years", recent_births="had_one")
        with pytest.warns(DataWarning, match=f"{unseen}, so the rate for .* rests on part"):
            return survey.tfr(by=by, ages=(15, 24), details=True)["flag"].to_list()

    adults = women.filter(years >= 18).with_columns(survey=2)
    pooled = pl.concat([women.with_columns(survey=1), adults])
    assert flags(pooled, "survey", "survey=2 are aged 15 or 16 or 17") == [None, "truncated"]
    assert flags(women.filter(years != 21), None, "aged 21") == ["truncated"]
    survey = women.fert.survey(age="years", recent_births="had_one")
    with pytest.warns(DataWarning, match="=False are aged 18 or 19"):
        survey.asfr(by=years >= 18, ages=(15, 19))
    grouped = women.with_columns(years // 5 * 5).fert.survey(age="years", recent_births="had_one")
    assert grouped.tfr(details=True).select("tfr", "flag").row(0) == (pytest.approx(3.5), None)


@pytest.mark.parametrize(
    "call",
    [
        lambda survey, **x: survey.tfr(by="kind", **x),
        lambda survey, **x: survey.tfr(by="kind", months=[36, (13, 24)], **x),
        lambda survey, **x: survey.compare("tfr", across="kind", **x),
        lambda survey, **x: survey.preceding_interval(by="kind", **x),
    ],
)
@pytest.mark.filterwarnings("ignore:Only . clusters")
def test_too_few_women_without_a_value_are_counted(sample, call):
    is_unknown = (pl.col("v201") == 0).cum_sum().is_between(1, 3) & (pl.col("v201") == 0)
    survey = sample.with_columns(kind=pl.when(~is_unknown).then("place")).fert.survey()
    cure = "3 women have no value in 'kind'. Filter such women out"
    with pytest.raises(DataError, match=f"{cure}, or pass errors='coerce'"):
        call(survey)
    with pytest.warns(DataWarning, match=rf"{cure}\.$"):
        call(survey, errors="coerce")


@pytest.mark.filterwarnings("ignore:A stratum with one cluster")
def test_no_births_have_no_error_beside_a_lonely_stratum(sample):
    women = sample.with_columns(v022=pl.col("v021") // 7)
    rates = women.fert.survey().asfr(by=pl.col("v201") > 0).filter(~pl.col("v201"))
    assert set(rates["se"].drop_nulls()) == {0}
