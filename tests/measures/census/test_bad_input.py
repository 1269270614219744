import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected
from tests.measures.census.samples import AGES, microdata, stacked

MALAWI = datasets.malawi_2008()
WOMEN = microdata(1, 20_000, left_blank=0, refused=0).filter(pl.col("last_year") != 9)
OF_WOMEN = {"parity": "ceb", "births": "last_year", "age_basis": "census"}
TALLY = pl.DataFrame({"age": "15-19", "parity": [0, 1, 5, 6, None], "women": [70, 20, 2, 1, 7]})
noisy = pytest.mark.filterwarnings("ignore:P/F ratios rise", "ignore:Mean parity falls")


def changed(table, column, age, value):
    return table.with_columns(pl.when(age=age).then(value).otherwise(column).alias(column))


def with_blanks(childless, blank):
    shares = {0: childless, 1: 1 - np.add(childless, blank), None: blank}
    tables = (pl.DataFrame({"age": AGES, "parity": k, "women": n}) for k, n in shares.items())
    return pl.concat(tables, how="vertical_relaxed")


def test_each_treatment_of_the_unknown():
    def row(**options):
        return TALLY.fert.mean_parity(edit=True, details=True, **options).row(0)

    assert row(unknown="exclude") == ("15-19", 100, 70, 8, approx(30 / 92), 1)
    assert row(unknown="childless") == ("15-19", 100, 78, 0, approx(0.3), 1)
    with pytest.warns(DataWarning, match="8.0% of the women have no parity"):
        assert row() == row(unknown="exclude")
    with pytest.warns(DataWarning, match="parity 6 at age 15-19.*edit=True"):
        assert TALLY.fert.mean_parity(unknown="childless")["mean_parity"].item() == approx(0.36)


def test_the_limits_of_editing():
    limits = [5, 8, 12, 15, 18, 22, 25]
    women = pl.DataFrame({"age": AGES * 2, "parity": limits + [most + 1 for most in limits]})
    result = women.fert.mean_parity(women=1, edit=True, unknown="exclude")
    assert result["mean_parity"].to_list() == limits


def test_codes_are_never_added_up_as_children():
    coded = TALLY.filter(pl.col("parity").ne_missing(6)).fill_null(99)
    with pytest.raises(DataError, match=r"missing=\[99\]"):
        coded.fert.mean_parity()
    for cure in ({"missing": 99}, {"edit": True}):
        assert coded.fert.mean_parity(unknown="exclude", **cure)["not_stated"].item() == 7
    with pytest.raises(DataError, match=r"missing=\[99\]"):
        coded.drop("women").rename({"parity": "children"}).fert.mean_parity(women=1)
    with pytest.raises(DataError, match="parity='children'"):
        coded.rename({"parity": "children"}).fert.mean_parity()
    with pytest.raises(DataError, match="no code for missing"):
        changed(MALAWI, "mean_parity", "15-19", 9.9).fert.pf_ratio(age_basis="census")


def test_an_open_class_counts_as_its_lowest_parity_and_may_differ_by_age():
    tally = pl.DataFrame(
        {"age": [20, 20, 25, 25, 25], "parity": ["0", "2+", "2", "3+", "Total"], "women": 10}
    )
    with pytest.warns(DataWarning, match=r"'2\+' of 'parity' counts as 2"):
        assert tally.fert.mean_parity()["mean_parity"].to_list() == [1, 2.5]


def test_totals_of_children(kind):
    table = datasets.bangladesh_1974()
    result = collected(kind(table).fert.mean_parity(ages=(20, 49)))
    assert result["mean_parity"].to_list() == approx(table["mean_parity"][1:].to_list(), abs=5e-4)
    assert result["childless"].count() == 0
    with pytest.raises(ValueError, match="unknown= needs each woman's parity"):
        table.fert.mean_parity(unknown="el-badry")


def test_a_tally_must_have_its_counts():
    with pytest.raises(DataError, match="counts were not named"):
        TALLY.rename({"women": "mujeres"}).fert.mean_parity()
    holed = TALLY.with_columns(women=pl.Series([70, None, 2, None, 0]))
    with pytest.raises(DataError, match="missing at age 15-19 and parity 1"):
        holed.fert.mean_parity()
    assert holed.filter(pl.col("parity") != 1).fert.mean_parity()["women"].item() == 72


def test_women_without_an_age_or_a_weight_are_reported():
    women = pl.DataFrame({"age": [20, 20, None], "parity": [1, 2, 3], "w": [2.0, None, 1.0]})
    with pytest.warns(DataWarning, match="no age"), pytest.warns(DataWarning, match="in 'w'"):
        assert women.fert.mean_parity(weight="w").row(0) == ("20-24", 2, 0, 0, 1)


def test_a_sample_that_lacks_some_ages_of_a_group_warns():
    with pytest.warns(DataWarning, match="no woman aged 15, 16, 17"):
        WOMEN.filter(pl.col("age") >= 18).fert.mean_parity(parity="ceb")


def test_bare_ages_are_groups_if_they_all_start_one():
    fives = WOMEN.with_columns((pl.col("age") // 5 * 5).clip(12))
    assert_frame_equal(fives.fert.mean_parity(parity="ceb"), WOMEN.fert.mean_parity(parity="ceb"))
    with pytest.raises(DataError, match="Age 15 in 'age' doesn't lie within"):
        WOMEN.with_columns((pl.col("age") - 5) // 10 * 10 + 5).fert.mean_parity(parity="ceb")


def test_rates_win_over_births_that_are_not_named():
    fert = MALAWI.with_columns(births=pl.int_range(1000, 1007)).fert
    assert_frame_equal(fert.pf_ratio(age_basis="census"), MALAWI.fert.pf_ratio(age_basis="census"))


CHILDLESS = np.array([0.6, 0.3, 0.15, 0.1, 0.06, 0.05, 0.04])


@pytest.mark.parametrize(
    ("blank", "message"),
    [
        (0.5 * CHILDLESS - 0.01, "at -1.00%"),
        (0.1 - 0.1 * CHILDLESS, "doesn't rise"),
        (0.05 + 0 * CHILDLESS, "doesn't rise"),
        (0 * CHILDLESS, "imputed"),
    ],
)
def test_el_badry_refuses_a_line_that_makes_no_sense(blank, message):
    sound = with_blanks(CHILDLESS, 0.02 + 0.3 * CHILDLESS)
    both = stacked({"bad": with_blanks(CHILDLESS, blank), "good": sound}).fert
    with pytest.raises(DataError, match=message):
        both.mean_parity(by="place", unknown="el-badry")
    with pytest.warns(DataWarning, match="1 of 2 group"):
        result = both.mean_parity(by="place", unknown="el-badry", errors="coerce")
    assert result["mean_parity"].is_null().to_list() == [True] + [False] * 7


def test_el_badry_needs_blanks_and_all_ages():
    few = with_blanks(CHILDLESS, 0.001 + 0.01 * CHILDLESS)
    with pytest.warns(DataWarning, match="Under 2%"):
        few.fert.mean_parity(unknown="el-badry")
    with pytest.raises(DataError, match="no woman at age 45-49"):
        few.filter(pl.col("age") != "45-49").fert.mean_parity(unknown="el-badry")


@pytest.mark.parametrize("method", ["pf_ratio", "gompertz"])
class TestBothMethods:
    @pytest.mark.parametrize(
        ("table", "message"),
        [
            (MALAWI.head(6), "no rate of recent births at age 45-49"),
            (changed(MALAWI, "asfr", "30-34", None), "no rate of recent births at age 30-34"),
            (changed(MALAWI, "age", "15-19", pl.lit("12-19")), "doesn't lie within"),
            (changed(MALAWI, "age", "15-19", pl.lit("17-19")), "not all the other ages"),
            (changed(MALAWI, "mean_parity", "20-24", None), "no P/F ratio|has no value"),
            (MALAWI.with_columns(asfr=0.0), "no P/F ratio|has no value"),
            (MALAWI.with_columns(mean_parity=0.0), "no P/F ratio|has no value"),
            (MALAWI.with_columns(pl.col("asfr") * 1000), "per=1000"),
        ],
    )
    def test_a_bad_group_is_an_error_or_null(self, method, table, message):
        both = getattr(stacked({"bad": table, "good": MALAWI}).fert, method)
        with pytest.raises(DataError, match=message):
            both(by="place", age_basis="census")
        with pytest.warns(DataWarning, match="1 of 2 group"):
            result = both(by="place", age_basis="census", errors="coerce")
        assert result.filter(place="bad").drop("place").null_count().row(0) == (1,) * (
            result.width - 1
        )
        alone = getattr(MALAWI.fert, method)(age_basis="census")
        assert_frame_equal(result.filter(place="good").drop("place"), alone)

    def test_a_frame_of_only_bad_groups_is_null(self, method):
        young = WOMEN.filter(pl.col("age") < 15).fert
        with pytest.warns(DataWarning, match="1 of 1 group"):
            result = getattr(young, method)(**OF_WOMEN, unknown="el-badry", errors="coerce")
        assert result["asfr"].to_list() == [None]
        with pytest.warns(DataWarning, match="1 of 1 group"):
            result = getattr(MALAWI.head(3).fert, method)(age_basis="census", errors="coerce")
        assert result["asfr"].to_list() == [None]

    @pytest.mark.parametrize(
        ("table", "message"),
        [
            (datasets.bangladesh_1974(), "falls from age 40-44 to 45-49"),
            (MALAWI.with_columns(pl.col("asfr") * 4), "Check years="),
            (changed(MALAWI, "mean_parity", "15-19", 0.7), "ever married"),
        ],
    )
    @pytest.mark.filterwarnings("ignore:Alpha is")
    def test_doubtful_parities_warn(self, method, table, message, recwarn):
        getattr(table.fert, method)(age_basis="census")
        assert any(message in str(warning.message) for warning in recwarn)

    def test_the_basis_must_be_stated_and_a_result_is_no_census(self, method):
        with pytest.raises(TypeError, match="age_basis"):
            getattr(MALAWI.fert, method)()
        result = getattr(MALAWI.fert, method)(age_basis="census")
        with pytest.raises(DataError, match="already adjusted"):
            getattr(result.fert, method)(age_basis="census")


@noisy
def test_codes_are_never_added_up_as_births():
    coded = pl.concat([WOMEN, WOMEN.head(50).with_columns(last_year=pl.lit(9, pl.Int8))])
    with pytest.raises(DataError, match=r"missing_births=\[9\]"):
        coded.fert.pf_ratio(**OF_WOMEN)
    expected = WOMEN.fert.pf_ratio(**OF_WOMEN)["reported"]
    for women in (None, "one"):
        with pytest.warns(DataWarning, match="rates leave out"):
            result = coded.with_columns(one=1).fert.pf_ratio(
                **OF_WOMEN, women=women, missing_births=9
            )
        assert result["reported"].to_list() == approx(expected.to_list())


@noisy
def test_flags_tallies_and_repeated_rates_give_the_same():
    expected = WOMEN.fert.pf_ratio(**OF_WOMEN)
    assert_frame_equal(WOMEN.cast({"last_year": bool}).fert.pf_ratio(**OF_WOMEN), expected)
    tally = WOMEN.filter(pl.col("age").is_between(15, 49)).group_by(pl.col("age") // 5 * 5, "ceb")
    tally = tally.agg(pl.sum("last_year"), women=pl.len())
    assert_frame_equal(tally.fert.pf_ratio(**OF_WOMEN), expected)
    rates = tally.with_columns(asfr=(pl.sum("last_year") / pl.sum("women")).over("age"))
    assert_frame_equal(rates.fert.pf_ratio(parity="ceb", age_basis="census"), expected)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("pf_ratio", {"years": 2}, "last 12 months"),
        ("pf_ratio", {"match_ages": (20, 35)}, "match_ages= takes"),
        ("pf_ratio", {"edit": True}, "each woman's parity"),
        ("pf_ratio", {"missing_births": 9}, "each woman's births"),
        ("gompertz", {"years": 5}, "2 years= at most"),
        ("gompertz", {"f_ages": (15, 49)}, "from 15 to 44"),
        ("gompertz", {"f_ages": (20, 29), "p_ages": None}, "three points"),
    ],
)
def test_options_that_cannot_work(method, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(MALAWI.fert, method)(age_basis="census", **options)


def test_matching_at_15_to_19_warns():
    with pytest.warns(DataWarning, match="tiny at 15-19"):
        MALAWI.fert.pf_ratio(age_basis="census", match_ages=(15, 29))


@noisy
def test_a_point_without_a_value_is_refused_only_when_chosen():
    fert = datasets.bangladesh_1974().fert
    points = fert.gompertz(age_basis="census", details=True)
    assert points["p_y"].is_null().to_list() == [True, *[False] * 5, True, True]
    assert points.filter("p_used")["age"].to_list() == AGES[:4]
    used = np.vstack([points.filter(f"{s}_used")[f"{s}_x", f"{s}_y"] for s in "fp"])
    (slope, _), (squares,), *_ = np.polyfit(*used.T, 1, full=True)
    assert points["beta", "rmse"].row(0) == approx((slope, (squares / 9) ** 0.5))
    with pytest.raises(DataError, match="P point at 40-44 has no value"):
        fert.gompertz(age_basis="census", p_ages=(15, 44))


def test_gompertz_warns_far_from_the_standard_and_without_parities():
    late = pl.DataFrame({"age": AGES, "asfr": [0.005, 0.04, 0.1, 0.12, 0.06, 0.012, 0.001]})
    with pytest.warns(DataWarning, match="trusted only"):
        late.fert.gompertz(age_basis="completed", p_ages=None)
    with pytest.warns(DataWarning, match="level of the rates is not corrected"):
        MALAWI.drop("mean_parity").fert.gompertz(age_basis="census")
    with pytest.raises(DataError, match="no column 'mean_parity'"):
        late.fert.pf_ratio(age_basis="completed")
