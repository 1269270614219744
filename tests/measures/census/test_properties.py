import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from scipy.stats import beta

import demoframe
from demoframe import DataWarning, datasets
from demoframe.measures.census.gompertz import booth
from tests.frames.kinds import ENGINES, collected
from tests.measures.census.samples import AGES, completed, error_free, microdata, stacked

CODED = {
    "parity": "ceb",
    "births": "last_year",
    "weight": "w",
    "missing": [98, 99],
    "missing_births": 9,
    "unknown": "el-badry",
    "age_basis": "census",
}
quietly = pytest.mark.filterwarnings("ignore::demoframe.DataWarning")


@pytest.mark.parametrize("basis", ["census", "completed"])
def test_pf_ratio_gives_constant_rates_their_tfr_back_however_many_births_are_missed(basis):
    rng = np.random.default_rng(1)
    tfrs = rng.uniform(2, 7, 12)
    censuses = {
        place: error_free(completed(tfr, rng.uniform(2.3, 3), rng.uniform(3.3, 4.5)), basis=basis)
        for place, tfr in enumerate(tfrs)
    }
    missed = stacked(censuses).with_columns(pl.col("asfr") * (1 - pl.col("place") / 30))
    adjusted = missed.fert.pf_ratio(by="place", age_basis=basis)
    assert adjusted.fert.tfr(by="place")["tfr"].to_numpy() == approx(tfrs, rel=0.01)


@pytest.mark.parametrize(("basis", "years"), [("completed", 1), ("census", 1), ("census", 2)])
def test_gompertz_finds_the_model_that_made_the_census(basis, years):
    truths = np.random.default_rng(2).uniform([3, -0.1, 0.95], [7, 0.15, 1.1], (6, 3))

    def model(tfr, alpha, slope):
        return lambda age: tfr * np.exp(-np.exp(-alpha - slope * booth(age)))

    censuses = {i: error_free(model(*x), basis=basis, years=years) for i, x in enumerate(truths)}
    missed = stacked(censuses).with_columns(pl.col("asfr") * 0.7)
    fits = missed.fert.gompertz(by="place", age_basis=basis, years=years)
    assert fits.fert.tfr(by="place")["tfr"].to_numpy() == approx(truths[:, 0], rel=0.01)
    assert fits.filter(age="10-14")["alpha", "beta"].to_numpy() == approx(truths[:, 1:], abs=0.02)


@pytest.mark.parametrize("method", ["pf_ratio", "gompertz"])
def test_falling_fertility_looks_like_missing_births_and_warns(method):
    census = error_free(completed(4, 2.4), fall=0.02)
    with pytest.warns(DataWarning, match="rise with age.*Falling fertility"):
        adjusted = getattr(census.fert, method)(age_basis="census")
    assert adjusted.fert.tfr().item() > 4 * 1.05


@pytest.mark.parametrize(
    ("fall", "errors"),
    [(0, [2, 1, 4]), (0.005, [3, 3, 8]), (0.01, [5, 6, 12]), (0.03, [11, 16, 27])],
)
def test_the_docs_table_of_declines_is_current(fall, errors, recwarn):
    fert = error_free(completed(4, 2.4), fall=fall).fert
    results = [fert.pf_ratio(age_basis="census", match_ages=(20, last)) for last in (24, 34)]
    results.append(fert.gompertz(age_basis="census"))
    assert [round(100 * (x.fert.tfr().item() / 4 - 1)) for x in results] == errors
    assert any("Falling" in str(warning.message) for warning in recwarn) == (fall >= 0.01)


@quietly
def test_one_chain_goes_from_coded_women_to_each_districts_tfr(kind):
    women = stacked({"a": microdata(1, 60_000, 4), "b": microdata(2, 60_000, 6)})
    result = kind(women).fert.pf_ratio(by="place", **CODED).fert.tfr(by="place")
    assert collected(result)["tfr"].to_list() == approx([4, 6], rel=0.05)


@quietly
def test_microdata_give_what_their_tables_give():
    women = microdata(3, 5000)
    adults = women.filter(pl.col("age").is_between(15, 49)).with_columns(pl.col("age") // 5 * 5)

    def mean(column, codes):
        stated = adults.filter(~pl.col(column).is_in(codes)).group_by("age")
        return stated.agg((pl.col(column) * pl.col("w")).sum() / pl.sum("w"))

    table = mean("ceb", [98, 99]).join(mean("last_year", [9]), on="age")
    for method in ("pf_ratio", "gompertz"):
        assert_frame_equal(
            getattr(women.fert, method)(**CODED | {"unknown": "exclude"}),
            getattr(table.fert, method)(age_basis="census", mean_parity="ceb", asfr="last_year"),
        )


@quietly
@pytest.mark.parametrize("method", ["mean_parity", "pf_ratio", "gompertz"])
def test_a_grouped_result_equals_each_group_alone(method):
    places = {place: microdata(place, 4000, tfr) for place, tfr in enumerate([3, 5, 7])}
    options = {**CODED, "details": True}
    if method == "mean_parity":
        options = {name: x for name, x in options.items() if "b" not in name}
    women = stacked(places).sample(fraction=1, shuffle=True, seed=1)
    alone = {place: getattr(rows.fert, method)(**options) for place, rows in places.items()}
    together = getattr(women.fert, method)(by="place", **options)
    assert_frame_equal(together, stacked(alone), check_column_order=False)


def test_small_places_that_each_lack_other_ages():
    women = microdata(6, 900).with_columns(place=pl.int_range(900) % 40)
    stated = women.filter(pl.col("age").is_between(15, 49), pl.col("ceb") < 98)
    expected = stated.group_by("place", pl.col("age") // 5).agg(pl.mean("ceb")).sort("place", "age")
    result = women.fert.mean_parity(by="place", parity="ceb", missing=[98, 99], unknown="exclude")
    assert result["mean_parity"].drop_nulls().to_list() == approx(expected["ceb"].to_list())


@quietly
@pytest.mark.parametrize("engine", ["pandas-nullable", "pandas-arrow", "pyarrow", "duckdb"])
def test_every_engine_gives_the_same(engine):
    women = stacked({"a": microdata(4, 3000), "b": microdata(5, 3000)})
    result = demoframe.fert(ENGINES[engine](women)).gompertz(by="place", **CODED)
    assert_frame_equal(collected(result), women.fert.gompertz(by="place", **CODED))


@quietly
def test_counts_rates_per_1000_and_single_years_agree():
    counts = datasets.bangladesh_1974().drop("mean_parity", "asfr")
    each = pl.col("children", "births") / pl.col("women")
    rates = counts.select("age", each).rename({"children": "mean_parity", "births": "asfr"})
    expected = rates.fert.pf_ratio(age_basis="census")
    assert_frame_equal(counts.fert.pf_ratio(age_basis="census"), expected)
    for table in (counts, rates):
        single = table[np.arange(35) // 5].with_columns(age=pl.int_range(15, 50))
        assert_frame_equal(single.fert.pf_ratio(age_basis="census"), expected)
    thousands = rates.with_columns(pl.col("asfr") * 1000).fert.pf_ratio(
        age_basis="census", per=1000
    )
    assert_frame_equal(thousands, expected.with_columns(pl.col("reported", "asfr") * 1000))
    two_years = counts.with_columns(pl.col("births") * 2).fert
    assert_frame_equal(
        two_years.pf_ratio(age_basis="completed", years=2),
        rates.fert.pf_ratio(age_basis="completed"),
    )


def test_el_badry_undoes_the_blanks_that_it_assumes():
    childless = np.array([0.8, 0.35, 0.15, 0.08, 0.05, 0.04, 0.04])
    refused, left_blank = 0.03, 0.25
    stated = 1000 * (1 - refused)
    women = {
        0: stated * childless * (1 - left_blank),
        2: stated * (1 - childless),
        None: 1000 * refused + stated * childless * left_blank,
    }
    tally = pl.concat(
        (pl.DataFrame({"age": AGES, "parity": k, "women": n}) for k, n in women.items()),
        how="vertical_relaxed",
    )
    result = tally.fert.mean_parity(unknown="el-badry", details=True)
    assert result["mean_parity"].to_numpy() == approx(2 * (1 - childless))
    assert result["childless"].to_numpy() == approx(stated * childless)
    assert result["intercept", "slope", "r_squared"].row(0) == approx((refused, 1 / 3, 1))


def test_the_age_shift_makes_no_negative_rate_from_a_small_places():
    ragged = pl.DataFrame({"age": AGES, "asfr": [0.05, 0.2, 0.15, 0.1, 0.05, 0.0, 0.06]})
    moved = ragged.fert.asfr(age_basis="census")
    assert moved["asfr"].min() >= 0
    assert moved.fert.tfr().item() == approx(3.05)


@pytest.mark.filterwarnings("ignore:Alpha is")
def test_gompertz_warns_where_the_standard_does_not_suit_the_young():
    late_start = error_free(lambda age: 5 * beta.cdf((age - 14) / 36, 3, 4.4)).fert
    with pytest.warns(DataWarning, match=r"fitted TFR is 5\.[45].*P/F method gives 5\.0"):
        late_start.gompertz(age_basis="census")
    cured = late_start.gompertz(age_basis="census", f_ages=(20, 39), p_ages=(20, 34))
    assert cured.fert.tfr().item() == approx(5, rel=0.04)


def test_a_warning_names_every_district_that_it_is_about():
    falls = {"a": 0.01, "b": 0, "c": 0.03, "d": 0.02}
    census = stacked({name: error_free(completed(4, 2.4), fall=x) for name, x in falls.items()})
    with pytest.warns(DataWarning, match=r"place='a'.*2 more group\(s\): c; d\.$"):
        census.fert.pf_ratio(by="place", age_basis="census")


@quietly
def test_a_district_that_was_coerced_stays_null_down_the_chain(kind):
    sound = error_free(completed(4, 2.4))
    census = kind(stacked({"a": sound.with_columns(asfr=0.0), "b": sound}))
    rates = census.fert.pf_ratio(by="place", age_basis="census", errors="coerce")
    assert collected(rates.fert.tfr(by="place"))["tfr"].to_list() == [None, approx(4, rel=0.01)]
