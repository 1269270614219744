"""DuckDB and Spark give what Polars gives, and only sums leave them."""

import duckdb
import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import ENGINES
from tests.survey.samples import SLOTS, long_births, random_women, with_fates

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(rests on part of|Only part of|ever-married women only|value in 'v(509|022))",
    "ignore:All the women at risk",
)

CALLS = [
    ("tfr", {"by": "place", "variance": "jackknife"}),
    ("asfr", {"years": (2012, 2014), "marital": True}),
    ("gfr", {}),
    ("ppr", {"ages": (30, 49)}),
    ("exposure", {"months": 60, "split": ["year", "order", "parity"]}),
    ("birth_intervals", {}),
    ("mean_age", {"months": [36, (13, 48)], "details": True}),
    ("grr", {"years": (2013, 2014), "split": "year", "fraction_female": "observed"}),
    ("mean", {"column": "v509", "ages": (30, 49), "all_women": False}),
    ("shares", {"column": "v022", "missing": 2, "details": True}),
    ("period_ppr", {"months": 60, "top": 2}),
    ("tfr", {"method": "progression", "top": 2, "months": [60, (1, 90)]}),
    ("compare", {"measure": "gfr", "across": "place"}),
    ("nrr", {"life_table": pl.DataFrame({"age": range(0, 55, 5), "Lx": 4.5})}),
    ("first_birth", {}),
    ("preceding_interval", {}),
    ("wanted_tfr", {}),
]
EACH_CALL = pytest.mark.parametrize(("measure", "options"), CALLS, ids=[x for x, _ in CALLS])
DESCRIBED = {"all_women_factor": "factor", "marriage_end": "ended"}


@pytest.fixture(params=["duckdb", pytest.param("spark", marks=pytest.mark.cluster)])
def load(request):
    if request.param == "spark":
        spark = request.getfixturevalue("spark")
        return lambda frame: spark.createDataFrame(frame.to_arrow())
    connection = duckdb.connect()
    return lambda frame: connection.from_arrow(frame.to_arrow())


@pytest.fixture(scope="module")
def sample():
    sexes = {slot.replace("b3", "b4"): 1 + pl.col(slot) % 2 for slot in SLOTS}
    women = random_women(9, size=200)
    return women.with_columns(awfactt="factor", v000=pl.lit("XA1"), v020=1, **sexes)


@pytest.fixture(scope="module")
def many(sample):
    """So many women in so few clusters that sums are far fewer than the rows."""
    copies = pl.concat([with_fates(sample)] * 25)
    return copies.with_columns(caseid=pl.int_range(pl.len()))


@pytest.fixture
def fetched(monkeypatch):
    """The height of each table that leaves DuckDB or Spark."""
    heights, collect = [], nw.LazyFrame.collect

    def counting(query, *args, **options):
        table = collect(query, *args, **options)
        if not query.implementation.is_polars():
            heights.append(len(table))
        return table

    monkeypatch.setattr(nw.LazyFrame, "collect", counting)
    return heights


@EACH_CALL
def test_measures(load, many, fetched, measure, options):
    result = getattr(fert(load(many)).survey(**DESCRIBED), measure)(**options)
    assert_frame_equal(result, getattr(many.fert.survey(**DESCRIBED), measure)(**options))
    assert 0 < sum(fetched) < many.height / 2


@pytest.mark.cluster
@EACH_CALL
def test_dask_hands_its_columns_to_polars(many, measure, options):
    result = getattr(fert(ENGINES["dask"](many)).survey(**DESCRIBED), measure)(**options)
    assert_frame_equal(result, getattr(many.fert.survey(**DESCRIBED), measure)(**options))


@pytest.mark.filterwarnings("ignore:.*(clusters|degrees of freedom|theta is)")
@pytest.mark.parametrize(
    "fit",
    [
        lambda survey: survey.regress("place"),
        lambda survey: survey.model("count ~ place", targets=(), childless=False).fit("map"),
    ],
    ids=["regress", "model"],
)
def test_formulas(load, many, fetched, fit):
    women = many.drop("awfactt", "v020").with_columns(count=pl.col("factor") % 17 // 2)
    found, expected = (fit(fert(x).survey()).conf_int() for x in (load(women), women))
    pd.testing.assert_frame_equal(found, expected)
    assert 0 < sum(fetched) < many.height / 2


def test_the_design_effect_of_spells(load, sample):
    """It needs each woman's spells together, so these do leave the engine."""
    options = {"months": 60, "top": 2, "details": True}
    found, expected = (fert(x).survey(**DESCRIBED) for x in (load(sample), sample))
    assert_frame_equal(found.period_ppr(**options), expected.period_ppr(**options))


def test_births_frame_without_a_design(load, sample):
    design = {"cluster": None, "strata": None}
    survey = fert(load(sample.drop(SLOTS))).survey(births=load(long_births(sample)), **design)
    assert_frame_equal(survey.tfr(), sample.fert.survey(**design).tfr())


@pytest.mark.parametrize("recent", [{}, {"age": "age", "recent_births": "had_one"}])
def test_replicates(load, sample, recent):
    weights = {f"rep_{x}": pl.col("v005") * (0.5 + (pl.col("v021") // x) % 2) for x in (1, 2, 4)}
    age, had_one = (pl.col("v008") - pl.col("v011")) // 12, pl.col("factor") > 260
    women = sample.with_columns(**weights, age=age, had_one=had_one)
    described = {"replicates": "rep_*", "replicate_method": "fay", "rho": 0.5, **recent}
    result = fert(load(women)).survey(**described).tfr(details=True)
    assert_frame_equal(result, women.fert.survey(**described).tfr(details=True))


def test_dates_of_every_kind(load, sample):
    def date(name):
        return pl.date(1900 + (pl.col(name) - 1) // 12, (pl.col(name) - 1) % 12 + 1, 9).alias(name)

    mixed = sample.with_columns(
        date("v011"),
        date("b3_01").cast(pl.String),
        date("b3_02").cast(pl.Datetime) + pl.duration(hours=12),
        pl.col("b3_03").cast(pl.Float64).fill_null(float("nan")),
        pl.col("b3_04").cast(pl.String).fill_null(""),
        pl.col("v008").cast(pl.Float64),
    )
    assert_frame_equal(fert(load(mixed)).survey().tfr(), sample.fert.survey().tfr())


def test_checks(load, sample):
    def first_has(name, value):
        changed = pl.when(pl.col("caseid") == "w0").then(value).otherwise(name).alias(name)
        return fert(load(sample.with_columns(changed))).survey()

    with pytest.raises(DataError, match=r"after the interview.*caseid='w0'"):
        first_has("b3_01", 9999).tfr()
    with pytest.warns(DataWarning, match="Dropped 1 of 200"):
        result = first_has("v011", None).exposure(split="year")
    assert_frame_equal(result, sample[1:].fert.survey().exposure(split="year"))


def test_what_comes_back_does_not_grow_with_the_women(load, sample, fetched):
    for copies in (1, 5):
        fert(load(pl.concat([sample] * copies))).survey().tfr()
    assert max(fetched) <= 8 * 7
    assert fetched[: len(fetched) // 2] == fetched[len(fetched) // 2 :]
