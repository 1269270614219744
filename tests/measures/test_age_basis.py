"""Ages reached in the year, and ages at a census, are half a year above the age at the birth."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import brentq

import demoframe
from demoframe import DataError, DataWarning
from tests.frames.kinds import collected
from tests.inputs.agencies import RATES, SINGLE_TFR, SINGLE_YEARS, plus, stacked

MEAN_LABEL = np.average(SINGLE_YEARS["age"], weights=SINGLE_YEARS["asfr"])


def alive(age):
    return 0.9 - 0.004 * age


@pytest.mark.parametrize(
    ("basis", "offset"), [(None, 0.5), ("completed", 0.5), ("reached", 0), ("census", 0)]
)
def test_the_mean_age_moves_and_the_tfr_stays(kind, basis, offset):
    fert = kind(SINGLE_YEARS).fert
    assert collected(fert.mean_age(age_basis=basis)).item() == approx(MEAN_LABEL + offset)
    assert collected(fert.tfr(age_basis=basis)).item() == approx(SINGLE_TFR)
    assert collected(fert.grr(age_basis=basis)).item() == approx(SINGLE_TFR * 0.4886)


def test_a_column_ardy_implies_the_age_reached(shared):
    rates = demoframe.read(shared / "cases" / "age_reached.txt")
    assert rates.fert.mean_age(age="ARDY").item() == approx(30.436, abs=5e-4)
    assert rates.fert.mean_age().item() == approx(30.436, abs=5e-4)
    assert rates.fert.mean_age(age_basis="completed").item() == approx(30.936, abs=5e-4)
    cohorts = rates.fert.to_cohort(age_basis="reached").drop_nulls().drop("agedef")
    assert sorted(cohorts.rows()) == sorted(rates["Cohort", "ARDY", "ASFR"].rows())


@pytest.mark.parametrize("name", ["age_reached", "Âge atteint dans l'année", "Age (ARDY)"])
def test_a_name_may_spell_out_the_age_reached(name):
    assert SINGLE_YEARS.rename({"age": name}).fert.mean_age(age=name).item() == approx(MEAN_LABEL)


@pytest.mark.parametrize("definitions", [("ACY", "ARDY"), ("COMPLET", "REACH")])
def test_a_column_agedef_tells_each_groups_basis(kind, definitions):
    both = stacked(SINGLE_YEARS, "AgeDef", definitions)
    result = collected(kind(both).fert.mean_age(by="AgeDef"))
    assert result["mean_age"].to_list() == approx([MEAN_LABEL + 0.5, MEAN_LABEL])
    with pytest.raises(DataError, match=r"by=\['AgeDef'\]"):
        both.select("age", "AgeDef", births="asfr").fert.mean_age(women=1)


@pytest.mark.parametrize("rates", [SINGLE_YEARS, RATES], ids=["single years", "groups"])
@pytest.mark.parametrize("separate", [False, True])
def test_mothers_survive_to_their_age_at_the_birth(rates, separate):
    width = 35 // rates.height
    labelled = np.arange(15, 50, width) + width / 2
    table = rates.with_columns(Lx=width * alive(labelled))
    options = {"life_table": table.drop("asfr")} if separate else {}
    result = (rates if separate else table).fert.summary(age_basis="reached", radix=1, **options)

    age = labelled - 0.5
    daughters = 0.4886 * width * rates["asfr"].to_numpy() * alive(age)
    assert result["nrr"].item() == approx(daughters.sum())
    assert result["generation_length"].item() == approx(np.average(age, weights=daughters))
    growth = brentq(lambda r: (daughters * np.exp(-r * age)).sum() - 1, -1, 1)
    assert result["growth_rate"].item() == approx(growth)


def test_tempo_moves_its_mean_ages_alone():
    years = pl.concat(
        SINGLE_YEARS.with_columns(pl.col("asfr") * (1 + step * pl.col("age") / 200), year=step)
        for step in range(3)
    )
    completed, reached = years.fert.tempo(), years.fert.tempo(age_basis="reached")
    assert reached["mean_age"].to_list() == approx((completed["mean_age"] - 0.5).to_list())
    assert reached["tfr_adjusted"][1] == approx(completed["tfr_adjusted"][1])


def test_census_rates_are_moved_as_fertestr_moves_them(shared, kind):
    census = pl.read_csv(shared / "data/census/parity_and_births.csv")
    expected = pl.read_csv(shared / "expected/census.csv", infer_schema=False)
    expected = expected.filter(pl.nth(0) == "age_shift")[:, 5].cast(pl.Float64)
    moved = collected(kind(census).fert.asfr(by="case", age_basis="census"))
    assert moved.columns == ["case", "age", "asfr"]
    assert moved["asfr"].to_list() == approx(expected.to_list(), abs=1e-6)


def test_census_rates_in_single_years_are_shared_with_the_age_below():
    rates = plus(pl.DataFrame({"age": [14], "asfr": [0.0]}), *SINGLE_YEARS.to_dicts())
    moved = rates.fert.asfr(age_basis="census")
    assert moved.filter(age=20)["asfr"].item() == approx((0.05 + 0.055) / 2)
    assert moved.fert.summary()["tfr", "mean_age"].row(0) == approx((SINGLE_TFR, MEAN_LABEL))
    cohorts = stacked(rates, "year", [2000, 2001]).fert.to_cohort(age_basis="census")
    assert cohorts.filter(cohort=1980, age=20)["asfr"].item() == approx(0.0525)


def test_census_rates_keep_their_tfr_beside_outer_groups():
    rates = plus(RATES, {"age": "10-14", "asfr": 0.001}, {"age": "50-54", "asfr": 0.001})
    assert rates.fert.asfr(age_basis="census").fert.tfr().item() == approx(1.51)
    assert rates.with_columns(asfr=0.0).fert.asfr(age_basis="census")["asfr"].sum() == 0


def test_rates_by_age_reached_stay_as_they_are():
    assert SINGLE_YEARS.fert.asfr(age_basis="reached").drop("agedef").equals(SINGLE_YEARS)


def test_results_by_age_reached_chain_to_the_same_mean_age(kind):
    rates = kind(SINGLE_YEARS).fert.asfr(age_basis="reached")
    assert collected(demoframe.fert(rates).mean_age()).item() == approx(MEAN_LABEL)
    periods = kind(stacked(SINGLE_YEARS, "year", range(1975, 2010)))
    cohorts = collected(periods.fert.to_cohort(age_basis="reached"))
    assert cohorts.filter(cohort=1960).fert.mean_age().item() == approx(MEAN_LABEL)


@pytest.mark.parametrize("method", ["asfr", "to_cohort"])
@pytest.mark.parametrize(
    "rates",
    [SINGLE_YEARS.rename({"age": "ARDY"}), SINGLE_YEARS.with_columns(agedef=pl.lit("REACH"))],
)
def test_a_result_that_loses_an_implied_basis_warns(rates, method):
    with pytest.warns(DataWarning, match="age_basis='reached'"):
        result = getattr(rates.with_columns(year=2000).fert, method)()
    assert result.columns[-2:] == ["age", "asfr"]


def test_a_basis_that_is_kept_or_completed_needs_no_warning():
    both = stacked(SINGLE_YEARS, "agedef", ["ACY", "ARDY"])
    means = both.fert.asfr(by="agedef").fert.mean_age(by="agedef")
    assert means["mean_age"].to_list() == approx([MEAN_LABEL + 0.5, MEAN_LABEL])
    assert both.filter(agedef="ACY").fert.asfr().equals(SINGLE_YEARS)


def test_what_cannot_be_moved_is_refused():
    with pytest.raises(DataError, match="only in single years"):
        pl.DataFrame({"age": ["15-29", "30-49"], "asfr": 0.1}).fert.asfr(age_basis="census")
    with pytest.raises(ValueError, match="filter the result"):
        SINGLE_YEARS.fert.asfr(age_basis="census", ages=(20, 29))
    with pytest.raises(ValueError, match="'completed' or 'reached' or 'census'"):
        SINGLE_YEARS.fert.tfr(age_basis="exact")
