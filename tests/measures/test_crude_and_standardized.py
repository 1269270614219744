import pandas as pd
import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected

TOWN = pl.DataFrame(
    {
        "age": ["0-4", "5-14", "15-29", "30-44", "45-49", "50+", "Total"],
        "births": [None, 2, 150, 45, 3, None, 200],
        "women": [400, 700, 1000, 800, 200, 900, 4000],
        "population": [820, 1420, 2000, 1600, 400, 1760, 8000],
    }
)
BERLIN = datasets.berlin_1900()
COALE = [0.300, 0.550, 0.502, 0.447, 0.406, 0.222, 0.061]


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("cbr", {}, 25),
        ("cbr", {"years": 2, "per": 1}, 0.0125),
        ("cbr", {"total_population": 10_000, "years": 2}, 10),
        ("gfr", {}, 100),
        ("gfr", {"ages": (15, 44)}, 200 / 1.8),
        ("gfr", {"total_births": 300}, 150),
        ("cwr", {}, 410),
        ("cwr", {"ages": (15, 44)}, 820 / 1.8),
        ("approximate_tfr", {}, 3),
    ],
)
def test_crude_rates_by_age(kind, method, options, expected):
    assert collected(getattr(kind(TOWN).fert, method)(**options)).item() == approx(expected)


def test_crude_rates_from_totals_chain_into_an_approximate_tfr(kind):
    totals = kind(
        pl.DataFrame(
            {
                "town": ["a", "a", "b"],
                "births": [10, 30, 9],
                "women": [100, 300, 100],
                "population": [500, 1500, 450],
            }
        )
    )
    assert collected(totals.fert.gfr(by="town").fert.approximate_tfr(by="town"))[
        "tfr"
    ].to_list() == approx([3, 2.7])
    assert collected(totals.fert.cbr(by="town").fert.approximate_tfr(by="town"))[
        "tfr"
    ].to_list() == approx([2.7, 2.7])


@pytest.mark.parametrize(
    ("frame", "method", "message"),
    [
        (TOWN.with_columns(population=8000), "cbr", "total_population="),
        (TOWN.with_columns(births=200), "gfr", "total_births="),
        (TOWN[2:5], "cbr", "doesn't cover all ages"),
        (TOWN[:4], "gfr", r"ages=\(15, 44\)"),
        (TOWN.rename({"age": "age_group"}), "gfr", "age="),
        (TOWN.with_columns(pl.col("women") / 1000), "gfr", "same unit"),
        (pl.DataFrame({"gfr": [0.08]}), "approximate_tfr", "per=1 "),
    ],
)
def test_crude_rates_refuse(frame, method, message):
    with pytest.raises(DataError, match=message):
        getattr(frame.fert, method)()


DEATHS = pl.DataFrame(
    {"age": ["0-39", "40-64", "65+"], "deaths": [2, 10, 120], "population": [1000, 1000, 2000]}
)
STANDARD = pl.DataFrame(
    {"age": ["0-39", "40-64", "65+"], "mx": [0.001, 0.02, 0.05], "population": [600, 300, 100]}
)


def test_direct_standardization_of_deaths(kind):
    finer = pl.DataFrame(
        {"age": ["0-19", "20-39", "40-64", "65-79", "80+"], "population": [300, 300, 300, 70, 30]}
    )
    for standard in (STANDARD, finer):
        result = collected(kind(DEATHS).fert.standardize(standard, per=1000))
        assert result.row(0, named=True) == approx({"crude": 33, "standardized": 1.2 + 3 + 6})


def test_indirect_standardization_of_deaths(kind):
    expected = {"crude": 0.033, "standardized": 132 / 121 * 0.0116, "ratio": 132 / 121}
    by_age = kind(DEATHS).fert.standardize(STANDARD, method="indirect")
    in_all = kind(DEATHS.drop("deaths")).fert.standardize(
        STANDARD, method="indirect", total_events=132
    )
    for result in (by_age, in_all):
        assert collected(result).row(0, named=True) == approx(expected)


def test_a_standard_may_list_people_who_are_not_at_risk():
    standard = pl.DataFrame(
        {"age": [0, *range(15, 55, 5)], "women": [882, 270, 248, 245, 232, 209, 182, 164, 574]}
    )
    result = datasets.france_rates().fert.standardize(standard)
    assert result["standardized"].item() == approx(88.888 / 3006)


def test_ages_without_a_rate_must_be_declared_not_at_risk():
    marriages = DEATHS.rename({"deaths": "marriages"})[1:]
    with pytest.raises(DataError, match=r"Age 0-39 of the standard.*ages="):
        marriages.fert.standardize(STANDARD)
    assert marriages.fert.standardize(STANDARD, ages=(40, 64))["standardized"].item() == approx(
        0.003
    )


def test_a_standard_with_rows_for_each_sex_is_refused():
    both = pl.concat(datasets.world_standard().with_columns(sex=pl.lit(sex)) for sex in "fm")
    with pytest.raises(DataError, match="'sex' tells"):
        datasets.france_rates().fert.standardize(both)


@pytest.mark.parametrize(
    "standard",
    [
        COALE,
        [rate for rate in COALE for _ in range(5)],
        {f"{age}-{age + 4}": rate for age, rate in zip(range(15, 50, 5), COALE, strict=True)},
        pl.DataFrame({"age": range(15, 50, 5), "asfr": COALE}),
        pd.Series(COALE),
        pd.Series(COALE, range(15, 50, 5))[::-1],
    ],
)
def test_princeton_with_the_users_standard(standard):
    assert BERLIN.fert.princeton(standard=standard).row(0) == approx(
        (0.2168, 0.3943, 0.4674, 0.0611), abs=5e-5
    )


def test_princeton_on_single_years_and_births_by_age(kind):
    single = pl.concat(
        BERLIN.select(pl.col("age") + i, pl.col("women", "married_women") / 5) for i in range(5)
    )
    single = single.with_columns(
        births=49638 * pl.col("married_women") / pl.col("married_women").sum(),
        marital_births=42186 * pl.col("married_women") / pl.col("married_women").sum(),
    )
    assert collected(kind(single).fert.princeton()).row(0) == approx(
        (0.2168, 0.3943, 0.4674, 0.0611), abs=5e-5
    )


@pytest.mark.parametrize(
    ("columns", "indices"),
    [
        (["women", "total_births"], {"If": 0.2168}),
        (["women", "married_women"], {"Im": 0.4674}),
        (["married_women", "total_marital_births"], {"Ig": 0.3943}),
    ],
)
def test_princeton_gives_what_the_columns_allow(kind, columns, indices):
    result = collected(kind(BERLIN.select("age", *columns)).fert.princeton())
    assert result.row(0, named=True) == approx(indices, abs=5e-5)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (BERLIN.rename({"total_births": "births"}), "total_births='births'"),
        (BERLIN.with_columns(pl.col("married_women") * 2), "more married women .* at age 25"),
        (BERLIN.with_columns(total_marital_births=50_000), "more marital births"),
        (BERLIN.with_columns(total_births=pl.col("women") / 10), "one value for the whole group"),
        (BERLIN.with_columns(pl.col("women", "married_women") / 1000), "same unit"),
        (BERLIN.select("age", "women"), "married_women"),
    ],
)
def test_princeton_refuses(frame, message):
    with pytest.raises(DataError, match=message):
        frame.fert.princeton()


def test_one_total_for_several_groups_is_doubted():
    towns = pl.concat(BERLIN.select("age", "women", town=town) for town in (1, 2))
    with pytest.warns(DataWarning, match="every group"):
        towns.fert.princeton(by="town", total_births=49638)


@pytest.mark.parametrize("events", ["births", "deaths", "marriages"])
def test_a_population_is_its_own_standard(events):
    india = datasets.india_2000().with_columns(marriages=pl.col("deaths") * 3, years=3)
    result = india.fert.standardize(india, method="indirect", events=events, per=1000)
    crude = 1000 * india[events].sum() / india["women"].sum() / 3
    assert result.row(0) == approx((crude, crude, 1))


def test_a_standard_of_another_event_or_unit_is_refused():
    india, rates = datasets.india_2000(), datasets.france_rates()
    with pytest.raises(DataError, match="no column 'rate'"):
        india.fert.standardize(rates, method="indirect", events="deaths")
    with pytest.raises(DataError, match="below 1 at every age"):
        india.fert.standardize(rates, method="indirect", per=1000)


def test_a_total_is_not_cut_to_a_span():
    with pytest.warns(DataWarning, match="leaves out people but not their events"):
        BERLIN.fert.princeton(ages=(20, 39))


@pytest.mark.parametrize("method", ["gfr", "princeton"])
def test_an_open_class_of_women_may_hold_the_old(method):
    frame = BERLIN.with_columns(age=pl.col("age").cast(str).replace("45", "45+"))
    with pytest.warns(DataWarning, match="open class 45"):
        doubted = getattr(frame.fert, method)()
    assert doubted.equals(getattr(frame.fert, method)(open_width=5))
