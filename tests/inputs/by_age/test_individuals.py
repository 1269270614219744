"""A census's people, a row each: men and codes for missing must not pass for women and births."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected

random = np.random.default_rng(3)
SIZE = 8000
is_female, is_mother = pl.col("sex") == "F", pl.col("age").is_between(15, 49)
PEOPLE = pl.DataFrame(
    {
        "age": random.integers(0, 70, SIZE),
        "sex": random.choice(["F", "M"], SIZE),
        "births": (random.random(SIZE) < 0.15).astype(int),
        "w": random.uniform(5, 15, SIZE),
    }
).with_columns(pl.col("births") * (is_female & is_mother))
WOMEN = PEOPLE.filter(is_female, is_mother)
OF_WOMEN = {"weight": "w", "ages": (15, 49)}


def by_hand(women):
    sums = women.to_pandas().assign(born=lambda rows: rows.births * rows.w).groupby("age")
    return (sums.born.sum() / sums.w.sum()).sum()


@pytest.mark.parametrize("method", ["tfr", "asfr", "gfr", "grr"])
def test_men_are_refused_as_women(kind, method):
    with pytest.raises(DataError, match=r"'sex' has more than one sex.*women="):
        collected(getattr(kind(PEOPLE).fert, method)(women=1, **OF_WOMEN))


def test_a_column_of_ones_counts_men_too():
    with pytest.raises(DataError, match="more than one sex"):
        PEOPLE.with_columns(women=1).fert.tfr(**OF_WOMEN)


def test_the_cure_picks_the_women():
    assert PEOPLE.fert.tfr(women=is_female, **OF_WOMEN).item() == approx(by_hand(WOMEN))


def test_men_who_were_not_asked_are_dropped():
    asked = PEOPLE.with_columns(births=pl.when(is_female).then("births"))
    with pytest.warns(DataWarning, match="Dropped"):
        assert asked.fert.tfr(women=1, **OF_WOMEN).item() == approx(by_hand(WOMEN))


@pytest.mark.parametrize("otherwise", [None, "no birth"])
def test_a_childs_sex_is_no_sign_of_men(otherwise):
    child = pl.when(pl.col("w") > 7).then(pl.lit("boy")).otherwise(pl.lit("girl"))
    sex = pl.when(pl.col("births") > 0).then(child).otherwise(pl.lit(otherwise))
    assert WOMEN.with_columns(sex=sex).fert.tfr(women=1, **OF_WOMEN).item() == approx(
        by_hand(WOMEN)
    )


def test_a_pyramid_needs_the_children_of_both_sexes_and_only_the_women():
    options = {"children": pl.col("age") < 5, "weight": "w", "method": "itfr"}
    with pytest.raises(DataError, match="men would count as women"):
        PEOPLE.fert.pyramid_tfr(women=1, **options)
    with pytest.raises(DataError, match="boys count too"):
        PEOPLE.filter(is_female).fert.pyramid_tfr(women=1, **options)
    expected = 7 * PEOPLE.filter(pl.col("age") < 5)["w"].sum() / WOMEN["w"].sum()
    assert PEOPLE.fert.pyramid_tfr(women=is_female, **options).item() == approx(expected)


@pytest.mark.parametrize("women", [1, "one"])
@pytest.mark.parametrize("weight", [None, "w"])
def test_a_code_for_missing_is_not_nine_births(kind, women, weight):
    coded = pl.concat([WOMEN, WOMEN.head(20).with_columns(births=pl.lit(9, pl.Int64))])
    with pytest.raises(DataError, match=r"9 births to one woman.*make it null"):
        collected(kind(coded.with_columns(one=1)).fert.asfr(women=women, weight=weight))


def test_a_woman_may_have_more_births_in_a_longer_period():
    women = WOMEN.with_columns(pl.col("births") * 6)
    assert women.fert.tfr(women=1, years=10, **OF_WOMEN).item() == approx(0.6 * by_hand(WOMEN))


def test_rows_of_no_weight_are_nobody(kind):
    coded = WOMEN.head(20).with_columns(births=pl.lit(9, pl.Int64), w=0.0)
    rows = pl.concat([PEOPLE.with_columns(pl.col("w") * is_female), coded])
    assert collected(kind(rows).fert.tfr(women=1, **OF_WOMEN)).item() == approx(by_hand(WOMEN))


def test_men_spoil_only_the_groups_that_they_share_with_women():
    apart = PEOPLE.fert.tfr(women=1, by=is_female.alias("female"), **OF_WOMEN)
    assert apart["tfr"].to_list() == approx([0, by_hand(WOMEN)])
    places = pl.concat(x.with_columns(place=n) for n, x in enumerate([PEOPLE, *[WOMEN] * 12]))
    with pytest.warns(DataWarning, match="more than one sex for place=0"):
        result = places.fert.tfr(women=1, by="place", errors="coerce", **OF_WOMEN)
    assert result["tfr"].to_list() == approx([None, *[by_hand(WOMEN)] * 12])


def test_men_are_refused_in_a_frame_without_ages():
    with pytest.raises(DataError, match="more than one sex"):
        PEOPLE.filter(is_mother).drop("age").fert.gfr(women=1)


def test_codes_matter_at_the_ages_that_are_used():
    is_asked = pl.col("age").is_between(15, 44)
    coded = PEOPLE.filter(is_female).with_columns(
        births=pl.when(is_asked).then("births").otherwise(9)
    )
    expected = by_hand(WOMEN.filter(is_asked))
    assert coded.fert.tfr(women=1, weight="w", ages=(15, 44)).item() == approx(expected)
    with pytest.raises(DataError, match="9 births to one woman"):
        coded.filter(pl.col("age").is_between(13, 44)).fert.asfr(women=1)


def test_quintuplets_are_no_code():
    women = pl.concat([WOMEN, WOMEN.head(1).with_columns(births=pl.lit(5, pl.Int64))])
    assert women.fert.tfr(women=1, **OF_WOMEN).item() == approx(by_hand(women))


@pytest.mark.filterwarnings("ignore:Dropped 7 row")
@pytest.mark.parametrize("of_men", [{"births": None}, {"births": 0, "women": 0}])
def test_a_tables_rows_of_men_that_add_nothing_are_harmless(of_men):
    women = datasets.india_2000().select("age", "births", "women", sex=pl.lit("F"))
    table = pl.concat(
        [women, women.with_columns(sex=pl.lit("M"), **of_men)], how="vertical_relaxed"
    )
    assert table.fert.tfr().item() == approx(5 * (women["births"] / women["women"]).sum())
