import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected

INDIA = datasets.india_2000()


def series(years, ages):
    return pl.DataFrame({"year": years, "tfr": 1.5, "mean_age": ages})


def test_tempo_never_bridges_a_missing_year(kind):
    frame = series([2000, 2001, 2002, 2004, 2005, 2006], [27.0, 27.1, 27.4, 28.0, 28.3, 28.5])
    result = collected(kind(frame).fert.tempo())
    assert result["tfr_adjusted"].to_list() == approx(
        [None, 1.5 / 0.8, None, None, 1.5 / 0.75, None]
    )


def test_tempo_never_bridges_a_year_of_nulls_or_another_group(kind):
    frame = pl.concat(
        INDIA.select(
            "age",
            pl.col("asfr") * pl.lit(None if year == 3 else 1.0, pl.Float64),
            year=year,
            place=year // 7,
        )
        for year in range(10)
    )
    result = collected(kind(frame).fert.tempo(by=["place", "year"]))
    assert result["tfr_adjusted"].to_list() == approx(
        [None, 3.15, None, None, None, 3.15, None, None, 3.15, None]
    )


def test_tempo_is_null_where_ages_rise_a_year_a_year(kind):
    with pytest.warns(DataWarning, match="1 − r ≤ 0"):
        result = collected(kind(series([1, 2, 3, 4], [25.0, 26.5, 27.0, 27.0])).fert.tempo())
    assert result["tfr_adjusted"].to_list() == approx([None, None, 2, None])


def test_tempo_over_periods():
    frame = series(["1980-1985", "1985-1990", "1990-1995"], [27.0, 27.5, 29.0])
    assert frame.fert.tempo()["tfr_adjusted"].to_list() == approx([None, 1.5 / 0.8, None])
    with pytest.warns(DataWarning, match="method='interval'"):
        series([1980, 1985, 1990], [27.0, 27.5, 29.0]).fert.tempo()


def test_a_bad_year_is_null_when_coerced():
    frame = pl.concat(
        INDIA.select("age", "asfr", year=year)[: 3 if year == 4 else 7] for year in range(5)
    )
    with pytest.raises(DataError, match="year=4"):
        frame.fert.tempo()
    with pytest.warns(DataWarning, match="year=4") as caught:
        result = frame.fert.tempo(errors="coerce")
    assert len(caught) == 1
    assert result["tfr_adjusted"].to_list() == approx([None, 3.15, 3.15, None, None])


def test_a_total_among_the_orders_is_doubted():
    frame = pl.concat(
        INDIA.select("age", "asfr", a=pl.col("asfr") * 0.6, b=pl.col("asfr") * 0.4, year=year)
        for year in range(3)
    )
    with pytest.warns(DataWarning, match="sum of the others"):
        frame.fert.tempo(asfr=["asfr", "a", "b"])


def test_an_order_missing_from_one_year_is_refused():
    frame = pl.concat(
        INDIA.select("age", "asfr", year=year, order=order) for year in range(3) for order in (1, 2)
    )
    with pytest.raises(DataError, match="Some birth orders"):
        frame.filter((pl.col("year") != 1) | (pl.col("order") != 2)).fert.tempo()


def by_cohort(years, width):
    """Rates that depend on the cohort alone, so that a wrong diagonal shows."""
    rows = [
        (year, age, 0.1 - (year - age - 1900) / 2000)
        for year in years
        for age in range(15, 50, width)
    ]
    return pl.DataFrame(rows, schema=["year", "age", "asfr"], orient="row")


@pytest.mark.parametrize("width", [1, 5])
def test_cohorts_follow_the_diagonals(kind, width):
    cohorts = kind(by_cohort(range(1950, 2000, width), width)).fert.to_cohort()
    assert collected(cohorts).columns == ["cohort", "age", "asfr"]
    with pytest.raises(DataError, match="not zero fertility"):
        collected(cohorts.fert.tfr(by="cohort"))
    with pytest.warns(DataWarning):
        finished = collected(cohorts.fert.tfr(by="cohort", errors="coerce")).drop_nulls()
    assert finished["cohort"].to_list() == list(range(1935, 1951, width))
    assert finished["tfr"].to_list() == approx(
        [35 * (0.1 - (c - 1900) / 2000) for c in finished["cohort"]]
    )


def test_a_cohort_spends_five_years_in_a_five_year_age_group():
    cohorts = by_cohort(range(1950, 1956), 5).fert.to_cohort().filter(age=15).drop_nulls()
    assert cohorts["cohort"].to_list() == [1935, 1936]
    assert cohorts["asfr"].to_list() == approx([0.1 - 37 / 2000, 0.1 - 38 / 2000])


def test_cohorts_from_labelled_periods():
    rates = by_cohort(range(1950, 2000, 5), 5)
    labelled = rates.with_columns(year=pl.format("{}-{}", "year", pl.col("year") + 5))
    assert labelled.fert.to_cohort().equals(rates.fert.to_cohort())


@pytest.mark.parametrize(
    "labels", [["2010-2011", "2012-2013", "2014-2015"], ["2010-12", "2012-14", "2014-16"]]
)
def test_the_next_period_shows_whether_an_end_is_included(labels):
    result = series(labels, [27.0, 27.5, 27.8]).fert.tempo()
    assert result["tfr_adjusted"].to_list() == approx([None, 1.5 / 0.8, None])


def test_snapshots_hold_no_cohort():
    with pytest.raises(DataError, match="No cohort"):
        by_cohort(range(1950, 2000, 10), 5).fert.to_cohort()


def test_unused_columns_by_order_are_pointed_out():
    half = pl.col("asfr") / 2
    frame = pl.concat(
        INDIA.select("age", "asfr", ASFR1=half, ASFR2p=half, year=y) for y in range(3)
    )
    with pytest.warns(DataWarning, match=r"asfr=\['ASFR1', 'ASFR2p'\]"):
        assert frame.fert.tempo().equals(frame.fert.tempo(asfr="asfr"))


def test_one_long_interval_among_single_years_is_doubted():
    frame = series([1987, 1988, 1989, 2009, 2010], [25.0, 25.1, 25.2, 29.2, 29.3])
    with pytest.warns(DataWarning, match="after 1989 is taken over 20 years"):
        frame.fert.tempo(method="interval")
