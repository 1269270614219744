"""Real files against the numbers that the UN, the HMD, the HFD and Eurostat publish."""

import polars as pl
import pytest

from demoframe import DataError, DataWarning, read
from tests.frames.kinds import collected

UN = ["country_code", "period"]
ORDERS = ["1", "2", "3", "4", "5p"]


@pytest.fixture(scope="module")
def load(shared):
    return lambda name: read(shared / "data" / name)


def errors(result, published, on, ours, theirs):
    published = published.select(*on, published=theirs).drop_nulls()
    both = collected(result).drop_nulls(ours).join(published, on=on)
    assert both.height == published.height
    return (both[ours] - both["published"]).abs()


def test_un_mean_age(load, kind):
    result = kind(load("wpp2019/fertility.parquet")).fert.mean_age(by=UN)
    error = errors(result, load("wpp2019/published.csv"), UN, "mean_age", "mac")
    assert len(error) == 2814
    assert error.max() < 0.0006


def test_un_nrr(load, kind):
    result = kind(load("wpp2019/fertility.parquet")).fert.nrr(
        by=UN, sex_ratio="srb", life_table=kind(load("wpp2019/female_mortality.parquet"))
    )
    error = errors(result, load("wpp2019/published.csv"), UN, "nrr", "nrr")
    assert error.median() < 0.0005
    assert error.quantile(0.99) < 0.003
    assert error.max() < 0.0125


def test_un_life_expectancy(load, kind):
    tables = collected(kind(load("wpp2019/female_mortality.parquet")).fert.life_table(by=UN))
    error = errors(tables.filter(age=0), load("wpp2019/published.csv"), UN, "ex", "e0_female")
    assert error.median() < 0.0035
    assert error.quantile(0.99) < 0.085
    assert tables["qx"].is_between(0, 1).all()


@pytest.mark.parametrize(("columns", "within"), [(["mx", "ax"], 0.0095), (["mx"], 0.0435)])
def test_hmd_life_expectancy(load, kind, columns, within):
    hmd = load("hmd/USA.fltper_5x1.txt")
    tables = collected(kind(hmd.select("Year", "Age", *columns)).fert.life_table(by="Year"))
    assert errors(tables.filter(age="0"), hmd.filter(Age="0"), ["Year"], "ex", "ex").max() < within


def test_hfd_tfr_and_mean_age(load, kind):
    result = kind(load("hfd/DEUTEasfrRR.txt")).fert.summary(by="Year")
    assert errors(result, load("hfd/DEUTEtfrRRbo.txt"), ["Year"], "tfr", "TFR").max() < 0.0006
    assert errors(result, load("hfd/DEUTEmabRRbo.txt"), ["Year"], "mean_age", "MAB").max() < 0.006


def adjusted_tfr_errors(load, result):
    result = collected(result).rename({"year": "Year"})
    assert result["tfr_adjusted"].count() == 39
    return errors(result, load("hfd/DEUTEadjtfrRRbo.txt"), ["Year"], "tfr_adjusted", "adjTFR")


def test_hfd_adjusted_tfr_from_rates(load, kind):
    result = kind(load("hfd/DEUTEasfrRRbo.txt")).fert.tempo(asfr=[f"ASFR{o}" for o in ORDERS])
    assert adjusted_tfr_errors(load, result).max() < 0.002


def test_hfd_adjusted_tfr_from_counts(load, kind):
    births = load("hfd/DEUTEbirthsRRbo.txt")
    exposure = load("hfd/DEUTEexposRR.txt").rename({"Age": "start"})
    counts = births.with_columns(start=pl.col("Age").str.strip_chars("+-").cast(pl.Int64)).join(
        exposure, on=["Year", "start"]
    )
    wide = kind(counts).fert.tempo(births=[f"B{o}" for o in ORDERS])
    long = counts.unpivot(
        ["Total", *(f"B{o}" for o in ORDERS)],
        index=["Year", "Age", "Exposure"],
        variable_name="order",
        value_name="births",
    )
    for result in (wide, kind(long).fert.tempo()):
        assert adjusted_tfr_errors(load, result).max() < 0.00051


def test_hfd_adjusted_tfr_from_printed_summaries(load):
    both = load("hfd/DEUTEtfrRRbo.txt").join(load("hfd/DEUTEmabRRbo.txt"), on="Year")
    result = both.fert.tempo(tfr=[f"TFR{o}" for o in ORDERS], mean_age=[f"MAB{o}" for o in ORDERS])
    # Mean ages printed to 0.01 leave r uncertain by 0.005, and so the result by about 1%.
    assert adjusted_tfr_errors(load, result).max() < 0.02


def test_hfd_cohorts(load):
    rates = load("hfd/DEUTEasfrRR.txt")
    with pytest.warns(DataWarning):
        result = rates.fert.to_cohort().fert.tfr(by="cohort", errors="coerce")
    diagonal = rates.filter(pl.col("Year") - pl.col("Age").str.strip_chars("+-").cast(int) == 1950)
    assert result.filter(cohort=1950)["tfr"].item() == pytest.approx(diagonal["ASFR"].sum())
    assert result.drop_nulls()["cohort"].to_list() == list(range(1956 - 15, 2017 - 49 + 1))


def test_hmd_table_against_an_hfd_schedule(load, kind):
    rates = load("hfd/DEUTEasfrRR.txt").filter(pl.col("Year") <= 2013)
    hmd = load("hmd/USA.fltper_5x1.txt")
    with pytest.warns(DataWarning, match="interpolated"):
        result = collected(kind(rates).fert.nrr(by="Year", life_table=kind(hmd)))
    table = hmd.filter(Year=1960).with_columns(pl.col("Age").str.extract(r"(\d+)").cast(int))
    expected = 0
    for label, rate in rates.filter(Year=1960).select("Age", "ASFR").rows():
        age = int(label.strip("+-")) + 0.5
        lived, died = table.filter(Age=age // 5 * 5).select("Lx", "dx").row(0)
        expected += rate * (lived / 5 - died / 5 * (age % 5 - 2.5))
    assert result.filter(Year=1960)["nrr"].item() == pytest.approx(
        0.4886 * expected / 1e5, abs=1e-4
    )


def test_eurostat_tfr(load):
    rates = (
        load("eurostat/estat_demo_frate.tsv").filter(agedef="COMPLET", geo="FR").drop_nulls("value")
    )
    with pytest.raises(DataError, match=r"overlap.*'Y15-19'"):
        rates.fert.tfr(asfr="value", by="year")
    single_years = rates.filter(~pl.col("age").str.contains(r"^Y(15|[2-4]\d)-"))
    result = single_years.fert.tfr(asfr="value", by="year")
    assert errors(result, rates.filter(age="TOTAL"), ["year"], "tfr", "value").max() < 0.002


def test_eurostat_tfr_of_every_country(load):
    rates = load("eurostat/estat_demo_frate.tsv").filter(agedef="COMPLET").drop_nulls("value")
    single_years = rates.filter(~pl.col("age").str.contains(r"^Y(15|[2-4]\d)-"))
    with pytest.warns(DataWarning, match="bad data"):
        result = single_years.fert.tfr(asfr="value", by=["geo", "year"], errors="coerce")
    both = result.drop_nulls().join(rates.filter(age="TOTAL"), on=["geo", "year"])
    assert both.height > 1900
    assert (both["tfr"] - both["value"]).abs().max() < 0.01


def test_census_parities(load):
    census = load("parity/censuses.csv").filter(age="45-49")
    with pytest.warns(DataWarning, match="Dropped .* women"):
        result = census.fert.ppr(by="population", missing=[97, 98, 99])
    stated = census.filter(pl.col("parity") <= 40, population="Kenya census 1989")
    mothers = stated.filter(pl.col("parity") > 0)["women"].sum() / stated["women"].sum()
    assert result.filter(population="Kenya census 1989", parity=0)["ppr"].item() == pytest.approx(
        mothers
    )
