import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning
from tests.frames.kinds import collected
from tests.measures.census.samples import stacked

# 1,000 children under 5, and 2,100 women aged 15-49, of whom 625 are aged 25-34.
PYRAMID = pl.DataFrame({"age": range(0, 60, 5), "women": range(450, 150, -25)}).with_columns(
    population=1000 - 10 * pl.col("age")
)
XTFR = (10.65 - 12.55 * 625 / 2100) / 2.1


def test_both_methods_by_group_with_mortality(kind):
    places = stacked({0.0: PYRAMID, 0.2: PYRAMID}, "q5")
    fert = kind(places.with_columns(place="q5")).fert
    assert collected(fert.pyramid_tfr(by="place"))["tfr"].to_list() == approx([XTFR, XTFR / 0.85])
    implied = fert.pyramid_tfr(by="place", method="itfr", q5=0)
    assert collected(implied)["tfr"].to_list() == approx([7 / 2.1] * 2)


def test_weighted_people_give_what_their_table_gives():
    females = PYRAMID.select("age", w="women", female=True)
    males = PYRAMID.select("age", w=pl.col("population") - pl.col("women"), female=False)
    people = pl.concat([females, males]).with_columns(one=1)
    assert people.fert.pyramid_tfr(population="one", women="female", weight="w").item() == approx(
        XTFR
    )


def test_an_unusual_share_aged_25_to_34_warns():
    town = PYRAMID.with_columns(women=pl.when(age=25).then(900).otherwise("women"))
    with pytest.warns(DataWarning, match="44.9% are aged 25-34"):
        town.fert.pyramid_tfr()
    assert town.fert.pyramid_tfr(method="itfr").item() == approx(7000 / 2675)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PYRAMID, {"q5": 80}, "Divide deaths per 1,000"),
        (PYRAMID.filter(pl.col("age") < 45), {}, "45-49"),
        (PYRAMID.filter(pl.col("age").is_in([0, 5, 10, 15, 20, 30, 40, 50])), {}, "narrower"),
        (PYRAMID.with_columns(women=pl.when(age=25).then(900).otherwise(1)), {}, "Nearly all"),
        (pl.DataFrame({"children": [900], "women": [2000]}), {}, "method='itfr'"),
        (pl.DataFrame({"children": [6000], "women": [2000]}), {"method": "itfr"}, "ever born"),
    ],
)
@pytest.mark.filterwarnings("ignore:Column 'age' jumps")
def test_what_gives_no_tfr(table, options, message):
    with pytest.raises(DataError, match=message):
        table.fert.pyramid_tfr(**options)
