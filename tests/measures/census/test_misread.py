"""Files and chains that would give a plausible, wrong number."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected
from tests.measures.census.samples import AGES, microdata

MALAWI = datasets.malawi_2008()
COUNTS = datasets.bangladesh_1974().drop("mean_parity", "asfr")
WOMEN = (
    microdata(1, 8000, left_blank=0, refused=0)
    .filter(pl.col("last_year") != 9)
    .select("age", parity="ceb", births="last_year")
)
CENSUS = {"age_basis": "census"}

pytestmark = pytest.mark.filterwarnings("ignore:P/F ratios rise", "ignore:Mean parity falls")
both_methods = pytest.mark.parametrize("method", ["pf_ratio", "gompertz"])


def with_men(parity, births):
    men = WOMEN.with_columns(parity=pl.lit(parity, pl.Int8), births=pl.lit(births, pl.Int8))
    return pl.concat([WOMEN.with_columns(SEX=2), men.with_columns(SEX=1)])


@pytest.mark.parametrize("answer", [0, None])
def test_men_are_not_childless_women(kind, answer):
    people = kind(with_men(answer, answer)).fert
    with pytest.raises(DataError, match="'SEX' has more than one sex"):
        collected(people.mean_parity(unknown="childless"))
    with pytest.raises(DataError, match="'SEX' has more than one sex"):
        collected(people.gompertz(**CENSUS, p_ages=None))


def test_a_flag_picks_the_women_and_their_codes_are_not_births():
    people = with_men(99, 9).with_columns(female=pl.col("SEX") == 2).fert
    options = {**CENSUS, "women": "female", "missing": 99}
    with pytest.raises(DataError, match=r"missing_births=\[9\]"):
        people.pf_ratio(**options)
    assert_frame_equal(people.pf_ratio(**options, missing_births=9), WOMEN.fert.pf_ratio(**CENSUS))


def test_blanks_that_are_half_of_the_older_women_are_hardly_childless():
    with pytest.warns(DataWarning, match="50% have no parity.*men, totals"):
        with_men(None, None).drop("SEX").fert.mean_parity(unknown="childless")


@both_methods
@pytest.mark.filterwarnings("ignore:Alpha is")
def test_yes_and_no_are_read_but_not_their_codes_1_and_2(method):
    def result(births):
        return getattr(WOMEN.with_columns(births=births).fert, method)(**CENSUS)

    words = pl.col("births").replace_strict({0: "No", 1: "YES"})
    assert_frame_equal(result(words), result("births"))
    with pytest.raises(DataError, match="0 is the code for no birth"):
        result(2 - pl.col("births"))


@pytest.mark.parametrize("skipped", [17, 19, 33])
def test_a_table_that_skips_a_single_year(skipped):
    table = WOMEN.group_by("age").agg(pl.sum("births"), children=pl.sum("parity"), women=pl.len())
    fert = table.filter(pl.col("age") != skipped).fert
    with pytest.raises(DataError, match=f"jumps from {skipped - 1} to {skipped + 1}"):
        fert.mean_parity()
    with pytest.raises(DataError, match="jumps from"):
        fert.gompertz(**CENSUS, p_ages=None)


@both_methods
def test_a_result_is_neither_shifted_nor_adjusted_again(method):
    result = getattr(MALAWI.fert, method)(**CENSUS).fert
    for following in (result.asfr, result.mean_age):
        with pytest.raises(DataError, match="shifted twice"):
            following(**CENSUS)
    with pytest.raises(DataError, match="already adjusted"):
        result.gompertz(**CENSUS, asfr="asfr", p_ages=None)


def test_the_reported_rates_of_a_result_are_still_the_censuss():
    result = MALAWI.fert.pf_ratio(**CENSUS)
    assert_frame_equal(result.fert.pf_ratio(**CENSUS, asfr="reported"), result)


def test_births_of_several_years_came_half_that_time_ago():
    assert COUNTS.fert.mean_age(**CENSUS, years=3).item() == approx(
        COUNTS.fert.mean_age().item() - 1.5
    )
    with pytest.raises(ValueError, match="last 12 months"):
        COUNTS.fert.asfr(**CENSUS, years=2)
    with pytest.raises(DataError, match="must be one number"):
        COUNTS.with_columns(years=2).fert.mean_age(**CENSUS)


@both_methods
def test_tiny_districts_warn_and_what_they_give_chains(method):
    places = WOMEN.with_columns(place=pl.int_range(pl.len()) % 100).fert
    with pytest.warns(DataWarning) as caught:
        result = getattr(places, method)(**CENSUS, by="place", errors="coerce")
    assert any("recent births for place=" in str(warning.message) for warning in caught)
    kept = result.drop_nulls("asfr")
    assert 0 < kept.fert.tfr(by="place").height == kept["place"].n_unique() < 100


def test_a_table_of_few_births_warns():
    with pytest.warns(DataWarning, match="only 41 recent births"):
        COUNTS.with_columns(pl.exclude("age") // 50_000).fert.pf_ratio(**CENSUS)


@pytest.mark.filterwarnings("ignore:Women aged 20-29")
def test_no_rate_is_scaled_above_a_birth_a_year():
    ragged = MALAWI.with_columns(asfr=pl.Series([0.02, 0.05, 0.05, 0.05, 0.4, 0.0, 0.0]))
    with pytest.raises(DataError, match="An adjusted rate would be"):
        ragged.fert.pf_ratio(age_basis="completed")


def test_children_ever_born_are_not_the_children_of_a_pyramid():
    def tfr(children):
        table = pl.DataFrame({"age": AGES, "women": 100, "children": children})
        return table.fert.pyramid_tfr(method="itfr").item()

    with pytest.raises(DataError, match="not those ever born"):
        tfr([2, 20, 70, 130, 160, 170, 175])
    assert tfr([2, 20, 55, 65, 40, 15, 3]) == tfr([None] * 6 + [200]) == approx(2)


def test_a_warning_points_at_the_call():
    with pytest.warns(DataWarning, match="Mean parity falls") as caught:
        COUNTS.fert.gompertz(**CENSUS)
    assert {warning.filename for warning in caught} == {__file__}
