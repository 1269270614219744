import math

import numpy as np
import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected

ABRIDGED = [0, 1, *range(5, 105, 5)]
INDIA = datasets.india_2000().select("age", "asfr")


def gompertz(ages):
    """Exact death rates and person-years where the hazard is 0.0003·exp(0.07·age)."""
    fine = np.linspace(0, 140, 140_001)
    alive = np.exp(-0.0003 / 0.07 * np.expm1(0.07 * fine))
    lived = np.concatenate([[0], np.cumsum(alive[1:] + alive[:-1]) * 0.0005])
    edges = [age * 1000 for age in [*ages, 140]]
    Lx = np.diff(lived[edges])
    return pl.DataFrame(
        {"age": ages, "mx": -np.diff(alive[edges]) / Lx, "Lx": Lx, "lx": alive[edges[:-1]]}
    )


@pytest.mark.parametrize("ages", [ABRIDGED, list(range(101))], ids=["abridged", "single"])
def test_a_known_hazard(kind, ages):
    exact = gompertz(ages)
    table = collected(kind(exact.select("age", "mx")).fert.life_table(radix=1))
    assert table.columns == ["age", "mx", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    assert table["ex"][0] == approx(exact["Lx"].sum(), abs=0.005)
    assert table["lx"].to_list() == approx(exact["lx"].to_list(), abs=2e-4)
    assert table["dx"].sum() == approx(1)
    assert (table["dx"] / table["Lx"]).to_list() == approx(exact["mx"].to_list())


@pytest.mark.parametrize(
    ("sex", "m0", "expected"),
    [
        ("female", 0.05, [0.053 + 2.8 * 0.05, 1.522 - 1.518 * 0.05]),
        ("male", 0.05, [0.045 + 2.684 * 0.05, 1.651 - 2.816 * 0.05]),
        ("female", 0.2, [0.35, 1.361]),
    ],
)
def test_coale_demeny(sex, m0, expected):
    rates = pl.DataFrame({"age": ["0", "1", "5+"], "mx": [m0, 0.01, 0.02]})
    assert rates.fert.life_table(sex=sex)["ax"].to_list() == approx([*expected, 50])


def test_a_given_ax_and_counts(kind):
    counts = pl.DataFrame(
        {
            "age": ["0", "1-4", "5+"],
            "deaths": [10, 4, 20],
            "exposure": [100, 400, 1000],
            "ax": [0.3, 2, None],
        }
    )
    table = collected(kind(counts).fert.life_table())
    assert table["qx"].to_list() == approx([0.1 / 1.07, 0.04 / 1.02, 1])


@pytest.mark.parametrize("high", [0.3, 0.45, 0.8, 3, 19])
@pytest.mark.parametrize("ax", [None, 2.5])
def test_very_high_rates_stay_sound(high, ax):
    rates = gompertz(ABRIDGED).select(
        "age",
        mx=pl.when(pl.col("age") >= 60).then(high).otherwise("mx"),
        ax=pl.when(pl.col("age") >= 5).then(pl.lit(ax, pl.Float64)),
    )
    table = rates.fert.life_table()
    assert table["qx"].is_between(0, 1).all()
    assert table["ax"].is_between(0, 5).all()
    assert table["lx"].is_sorted(descending=True)
    assert table.filter(age=60)["ex"].item() == approx(1 / high)


def test_a_table_that_stops_short_has_no_life_expectancy():
    table = pl.DataFrame({"age": ["<1", "1-4", "5-9"], "mx": [0.05, 0.0, 0.001]}).fert.life_table()
    assert table["ex"].null_count() == 3
    assert table["Lx"][1] == approx(4 * table["lx"][1])
    with pytest.warns(DataWarning, match="taken as open"):
        pl.DataFrame({"age": [0, 1, 5], "mx": [0.05, 0.01, 0.02]}).fert.life_table()


def test_rates_per_1000():
    rates = gompertz(ABRIDGED).select("age", mx=pl.when(age=0).then(0.003).otherwise("mx"))
    scaled = rates.with_columns(pl.col("mx") * 1000)
    with pytest.raises(DataError, match="per=1000"):
        scaled.fert.life_table()
    assert scaled.fert.life_table(per=1000)["ex"][0] == approx(rates.fert.life_table()["ex"][0])


def exact_nrr():
    lived = gompertz(ABRIDGED).filter(pl.col("age").is_between(15, 45))["Lx"]
    return 0.4886 * (lived * INDIA["asfr"]).sum()


@pytest.mark.parametrize("ages", [ABRIDGED, list(range(101))], ids=["abridged", "single"])
@pytest.mark.parametrize("columns", [["mx"], ["Lx"], ["Lx", "lx"]])
@pytest.mark.parametrize("radix", [1, 1000, 100_000])
def test_nrr_from_a_separate_table(kind, ages, columns, radix):
    table = gompertz(ages).with_columns(pl.col("Lx", "lx") * radix).select("age", *columns)
    assert collected(kind(INDIA).fert.nrr(life_table=table)).item() == approx(exact_nrr(), abs=2e-5)


def test_nrr_from_deaths_that_stop_with_childbearing(kind):
    frame = gompertz(ABRIDGED).filter(pl.col("age") < 50).join(INDIA, on="age", how="left")
    frame = frame.select("age", pl.col("asfr").fill_null(0), women=1000, deaths=1000 * pl.col("mx"))
    assert collected(kind(frame).fert.nrr()).item() == approx(exact_nrr(), abs=2e-5)


def test_an_odd_radix_is_read_from_lx():
    table = gompertz(ABRIDGED).select("age", pl.col("Lx", "lx") * 54_321)
    assert INDIA.fert.nrr(life_table=table).item() == approx(exact_nrr())
    assert INDIA.fert.nrr(life_table=table.drop("lx"), radix=54_321).item() == approx(exact_nrr())
    with pytest.raises(DataError, match="radix="):
        INDIA.fert.nrr(life_table=table.drop("lx"))


def test_life_tables_are_matched_on_the_by_columns_they_have(kind):
    rates = pl.concat(
        INDIA.with_columns(year=year, area=pl.lit(area)) for year in (1, 2) for area in "ab"
    )
    tables = pl.concat(
        gompertz(ABRIDGED).select("age", Year=pl.lit(str(year)), Lx=pl.col("Lx") * share)
        for year, share in [(1, 1.0), (2, 0.9), (3, None)]
    )
    result = collected(kind(rates).fert.nrr(by=["area", "year"], life_table=tables.to_pandas()))
    assert result["nrr"].to_list() == approx([exact_nrr(), 0.9 * exact_nrr()] * 2)
    with pytest.raises(DataError, match=r"life table has no row.*year=2"):
        rates.fert.nrr(by=["area", "year"], life_table=tables.filter(Year="1"))
    with pytest.raises(DataError, match="'Year' tells"):
        INDIA.fert.nrr(life_table=tables)


@pytest.mark.parametrize("first_age", [0, 15])
def test_survivors_are_not_person_years(first_age):
    table = gompertz(ABRIDGED).filter(pl.col("age") >= first_age).select("age", "lx")
    for options in ({}, {"Lx": "lx"}):
        with pytest.raises(DataError, match="survivors"):
            INDIA.fert.nrr(life_table=table, **options)
    with pytest.raises(DataError, match="survivors"):
        INDIA.fert.nrr(life_table=table.rename({"lx": "Lx"}))


def test_mortality_must_cover_the_mothers():
    with pytest.raises(DataError, match=r"births at age 45.*'Lx' has no value"):
        INDIA.fert.nrr(life_table=gompertz(ABRIDGED).filter(pl.col("age") < 45))


def test_daughters(kind):
    india = datasets.india_2000()
    girls = india.with_columns(pl.col("asfr") * 0.4886, srb=105)
    summary = collected(kind(girls).fert.summary(daughters_only=True))
    assert summary.row(0) == approx(india.fert.summary().row(0))
    for ratio in (1.05, 105, "srb"):
        result = kind(india.with_columns(srb=105)).fert.grr(sex_ratio=ratio)
        assert collected(result).item() == approx(3.15 / 2.05)
    for options in (
        {"fraction_female": 1.05},
        {"fraction_female": 48.86},
        {"sex_ratio": 0.49},
        {"sex_ratio": math.nan},
    ):
        with pytest.raises(DataError, match="girls' share"):
            india.fert.grr(**options)


def test_summary_leaves_out_what_needs_mortality():
    assert INDIA.with_columns(cohort_size=100).fert.summary().columns == ["tfr", "grr", "mean_age"]


def test_no_births_give_nulls_not_nan():
    result = datasets.india_2000().with_columns(asfr=0.0).fert.summary()
    assert result.row(0) == (0, 0, 0, None, None, None)


def test_cohort_size_repeated_beside_births_by_age():
    frame = datasets.us_1934().select("age", births=pl.col("asfr") * pl.col("Lx"), cohort_size=1000)
    assert frame.fert.nrr(fraction_female=0.4877).item() == approx(1.494, abs=5e-4)


def test_a_life_table_of_another_country_is_doubted():
    table = gompertz(ABRIDGED).select("age", "Lx", country_code=404)
    with pytest.warns(DataWarning, match="life table is for country_code=404"):
        INDIA.with_columns(country_code=356).fert.nrr(life_table=table)
    assert INDIA.with_columns(country_code=404).fert.nrr(life_table=table).item() == approx(
        exact_nrr()
    )


def test_a_life_table_that_lacks_a_key_is_refused_before_it_is_matched():
    # Matching first would make 200 million rows.
    places = pl.DataFrame({"country": range(3000)})
    rates, table = places.join(INDIA, how="cross"), gompertz(ABRIDGED).select("age", "mx")
    tables = places.rename({"country": "code"}).join(table, how="cross")
    with pytest.raises(DataError, match="no column 'country' to match the groups of by="):
        rates.fert.nrr(by="country", life_table=tables)
    cured = rates.fert.nrr(by="country", life_table=tables.rename({"code": "country"}))
    assert cured["nrr"].to_numpy() == approx(INDIA.fert.nrr(life_table=table).item())


def test_deaths_of_populations_that_match_no_key_are_not_pooled_in_silence():
    table = gompertz(ABRIDGED).select("age", deaths=pl.col("mx") * 1000, exposure=1000)
    tables = pl.concat(table.with_columns(pl.col("exposure") * n, code=n) for n in (1, 2))
    with pytest.warns(DataWarning, match="Added up the 2 rows.* no column 'country'"):
        INDIA.with_columns(country=1).fert.nrr(by="country", life_table=tables)


def test_faults_in_life_tables_that_no_group_needs_do_not_count():
    table = gompertz(ABRIDGED).select("age", "mx")
    tables = pl.concat(table.with_columns(country=n) for n in (1, 2, 2))
    result = INDIA.with_columns(country=1).fert.nrr(by="country", life_table=tables)
    assert result["nrr"].item() == approx(INDIA.fert.nrr(life_table=table).item())
