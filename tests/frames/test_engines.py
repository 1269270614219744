"""Every engine gives the result of a Polars DataFrame, or is refused by name."""

from datetime import timedelta, timezone
from functools import partial

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from demoframe import DataError, DataWarning, ParityInflatedNB, datasets, fert
from tests.frames.kinds import ENGINES, collected, to_spark
from tests.measures.test_properties import CALLS
from tests.model import samples
from tests.survey.samples import SLOTS, long_births, random_women

pytestmark = pytest.mark.filterwarnings("ignore:.*(rests on part of|Only part of)")

ON_A_CLUSTER = ("dask", "spark", "spark-connect")
INDIA = datasets.india_2000()
WOMEN = samples.women(600)
SURVEY = random_women(9, size=200)


@pytest.fixture(
    params=[pytest.param(x, marks=[pytest.mark.cluster] * (x in ON_A_CLUSTER)) for x in ENGINES]
)
def engine(request):
    return request.param


@pytest.fixture
def load(request, engine):
    convert = ENGINES[engine]
    return convert if callable(convert) else partial(to_spark, request.getfixturevalue(convert))


def agree(load, frame, measure):
    result, expected = collected(measure(fert(load(frame)))), measure(frame.fert)
    assert_frame_equal(result, expected, rel_tol=1e-10, check_dtypes=False)


def fit(formula, data, **options):
    return ParityInflatedNB.from_formula(formula, data, targets=(), **options).fit("map")


def fits_agree(load, frame, formula, **options):
    ours, expected = (fit(formula, data, **options) for data in (load(frame), frame))
    pd.testing.assert_frame_equal(ours.conf_int(), expected.conf_int(), rtol=1e-6)
    np.testing.assert_allclose(ours.predict(), expected.predict(), rtol=1e-6)


@pytest.mark.parametrize(("make", "method", "by", "options"), CALLS.values(), ids=CALLS)
def test_measures(load, make, method, by, options):
    agree(load, make(2), lambda x: getattr(x, method)(by=["place", *by], weight="w", **options))


def test_the_kind_of_a_result(engine, load):
    expected = {"lazy": pl.LazyFrame, "pandas": pd.DataFrame}.get(engine.partition("-")[0])
    assert type(fert(load(INDIA)).tfr()) is (expected or pl.DataFrame)


@pytest.mark.parametrize("measure", ["tfr", "asfr", "ppr", "birth_intervals"])
def test_surveys(load, measure):
    options = {"ages": (30, 49)} if measure == "ppr" else {}
    agree(load, SURVEY, lambda x: getattr(x.survey(), measure)(by="place", **options))


def test_a_survey_with_a_frame_of_births(load):
    survey = fert(load(SURVEY.drop(SLOTS))).survey(births=load(long_births(SURVEY)))
    assert_frame_equal(collected(survey.tfr()), SURVEY.fert.survey().tfr(), check_dtypes=False)


def test_a_model_with_a_design(load):
    design = {"weight": "wt", "cluster": "psu", "strata": "area"}
    fits_agree(load, WOMEN, "children ~ region + scale(age) | 1 | urban", **design)


@pytest.mark.parametrize("gap", [None, float("nan")])
def test_a_missing_count_is_an_error(load, gap):
    births = pl.Series([10.0, gap, 30.0, 20.0, 10.0, 5.0, 1.0])
    table = INDIA.select("age", births=births, women=pl.lit(100))
    with pytest.raises(DataError, match="no rate at age 20") as expected:
        table.fert.tfr()
    with pytest.raises(DataError) as found:
        collected(fert(load(table)).tfr())
    assert str(found.value) == str(expected.value)


@pytest.mark.parametrize("gap", [None, float("nan")])
def test_women_with_a_missing_value_are_dropped(load, gap):
    def with_gaps(frame, name):
        return frame.with_columns(frame[name].cast(pl.Float64).scatter([3, 8], gap))

    with pytest.warns(DataWarning, match="2 of 600"):
        fits_agree(load, with_gaps(WOMEN, "age"), "children ~ age")
    with pytest.warns(DataWarning, match="Dropped 2 of 200"):
        agree(load, with_gaps(SURVEY, "v011"), lambda x: x.survey().tfr())


def test_awkward_rows(load):
    frame = pl.DataFrame(
        {
            "a b.c": ["x", "x", "x", None, None],
            "parity": [0, 1, 1, 1, 1],
            "w": [100, 100, float("nan"), 1, 1],
            "women": 100,
        },
        schema_overrides={"women": pl.Int8, "parity": pl.Int8, "w": pl.Float64},
    )
    with pytest.warns(DataWarning, match="Dropped 100 of 500"):
        result = collected(fert(load(frame)).ppr(by="a b.c", weight="w"))
    expected = [("x", 1e4), ("x", 1e4), (None, 0), (None, 200)]
    assert result.select("a b.c", "women").rows() == expected
    with pytest.raises(DataError, match="negative"):
        collected(fert(load(frame.with_columns(w=pl.lit(-1)))).ppr(weight="w"))
    with pytest.raises(DataError, match="'i' tells"):
        collected(fert(load(pl.concat(INDIA.with_columns(i=i) for i in range(2)))).tfr())


def as_decimals(frame, scale=2):
    return frame.with_columns(pl.selectors.numeric().cast(pl.Float64).cast(pl.Decimal(18, scale)))


def test_decimal_tables(load):
    rates = as_decimals(INDIA.select("asfr", age=pl.int_range(15, 50, 5), year=2000), 3)
    assert collected(fert(load(rates)).tfr(by="year")).rows() == [(2000, approx(3.15))]
    parities = WOMEN.select(parity="children")
    assert collected(fert(load(as_decimals(parities))).ppr())["ppr"].to_list() == approx(
        parities.fert.ppr()["ppr"].to_list()
    )


def test_decimal_surveys(load):
    result = collected(fert(load(as_decimals(SURVEY))).survey().tfr())
    assert_frame_equal(result, SURVEY.fert.survey().tfr(), check_dtypes=False)


def test_decimal_models(load):
    women, design = WOMEN.drop("wt"), {"cluster": "psu", "strata": "area"}
    ours, expected = (
        fit("children ~ age + C(urban)", data, **design)
        for data in (load(as_decimals(women)), women)
    )
    pd.testing.assert_frame_equal(ours.conf_int(), expected.conf_int(), rtol=1e-6)


def test_levels_keep_their_order(engine, load):
    levels = ["secondary", "unused", "none", "primary"]
    women = WOMEN.with_columns(pl.col("educ").cast(pl.String).cast(pl.Enum(levels)))
    used = [level for level in levels if level != "unused"]
    # Spark has no type for levels, so they are text there.
    order = sorted(used) if engine.startswith("spark") else used
    means = fert(load(women)).tfr(parity="children", by="educ")
    assert list(collected(means)["educ"] if engine == "lazy" else means["educ"]) == order
    names = fit("children ~ educ", load(women)).params.index[1:3]
    assert list(names) == [f"lambda_educ[T.{level}]" for level in order[1:]]


def on_the_first(name, hour):
    """A century-month code as a time on the first day of its month."""
    code = pl.col(name).cast(pl.Int32) - 1
    return pl.datetime(1900 + code // 12, code % 12 + 1, 1, hour).alias(name)


def test_a_time_has_the_date_of_its_own_zone(engine, load):
    # DuckDB and Spark keep one zone for the session, not for a column. Any zone has these dates.
    has_zones = not engine.startswith(("duckdb", "spark"))
    times = SURVEY.with_columns(
        (on_the_first(name, 1) + timedelta(days=0 if has_zones else 9)).dt.replace_time_zone(
            "Asia/Kolkata"
        )
        for name in ["v008", "v011", *SLOTS]
    )
    result = collected(fert(load(times)).survey().asfr())
    assert_frame_equal(result, SURVEY.fert.survey().asfr(), check_dtypes=False)
    years = pl.datetime(2020 - pl.col("age"), 1, 1 if has_zones else 9, 1, time_zone="Asia/Kolkata")
    ours = fit("children ~ I(born.dt.year)", load(WOMEN.with_columns(born=years)))
    np.testing.assert_allclose(ours.params, fit("children ~ I(2020 - age)", WOMEN).params, 1e-5)


@pytest.mark.parametrize(
    "convert",
    [lambda x: x, pa.table, lambda x: x.convert_dtypes(dtype_backend="pyarrow")],
    ids=["pandas", "pyarrow", "pandas-arrow"],
)
@pytest.mark.parametrize("minutes", [330, -210, 120])
def test_times_at_a_fixed_offset(convert, minutes):
    zone, names = timezone(timedelta(minutes=minutes)), ["v008", "v011", *SLOTS]
    times = SURVEY.with_columns(on_the_first(name, 1) for name in names).to_pandas()
    times = times.assign(**{name: times[name].dt.tz_localize(zone) for name in names})
    result = collected(fert(convert(times)).survey().asfr())
    assert_frame_equal(result, SURVEY.fert.survey().asfr(), check_dtypes=False)


def life_table(names):
    """With a radix that only `lx` gives away."""
    table = pl.DataFrame({"age": range(0, 50, 5), "asfr": [0, 0, 0, *INDIA["asfr"]]}, strict=False)
    lx = 2000 - 10.0 * pl.col("age")
    return table.with_columns(lx=lx, Lx=5 * (lx - 25)).select("age", "asfr", *names)


# Each rate × the share of girls × the person-years of a radix of 1.
NRR = INDIA["asfr"].dot(pl.Series([5 * (1975 - 10.0 * x) / 2000 for x in range(15, 50, 5)])) / 2
BOTH_ORDERS = pytest.mark.parametrize("names", [["lx", "Lx"], ["Lx", "lx"]], ids="-".join)


def nrr_of(frame):
    return collected(fert(frame).summary(sex_ratio=1))["nrr"].item()


@BOTH_ORDERS
def test_lx_beside_Lx(load, names):
    assert nrr_of(load(life_table(names))) == approx(NRR)
    rates, table = life_table([]), load(life_table(names).drop("asfr"))
    assert rates.fert.nrr(life_table=table, sex_ratio=1).item() == approx(NRR)


@BOTH_ORDERS
def test_lx_beside_Lx_as_duckdb_reads_and_selects_them(tmp_path, names):
    life_table(names).write_csv(path := tmp_path / "table.csv")
    relation = duckdb.read_csv(path)
    assert nrr_of(relation) == approx(NRR)
    assert nrr_of(relation.project(f"age, asfr, #3 AS {names[0]}, #4 AS {names[1]}")) == approx(NRR)


@pytest.mark.cluster
@BOTH_ORDERS
def test_lx_beside_Lx_as_spark_reads_them(spark, tmp_path, names):
    life_table(names).write_csv(path := tmp_path / "table.csv")
    assert nrr_of(spark.read.csv(str(path), header=True, inferSchema=True)) == approx(NRR)


def test_other_names_that_differ_only_by_case(engine, load):
    frame = load(INDIA.select("age", ASFR=2 * pl.col("asfr"), asfr="asfr"))
    options = {}
    if engine == "duckdb":
        with pytest.raises(DataError, match="'ASFR' and 'asfr_1' could each be 'asfr': DuckDB"):
            fert(frame).tfr()
        options = {"asfr": "asfr_1"}
    assert collected(fert(frame).tfr(**options)).item() == approx(3.15)


def test_numbered_columns_in_duckdb_are_no_clash():
    table = INDIA.select("age", ASFR="asfr", asfr_1=pl.col("asfr") / 2, asfr_2=pl.col("asfr") / 2)
    assert fert(ENGINES["duckdb"](table)).tfr().item() == approx(3.15)


def test_arrow_chunks_with_levels_of_their_own():
    chunks = [
        pa.DictionaryArray.from_arrays(codes, levels, ordered=True)
        for codes, levels in [([1, 0], ["low", "mid"]), ([2, None], ["low", "mid", "high"])]
    ]
    table = pa.table({"level": pa.chunked_array(chunks), "parity": [1, 2, 3, 4]})
    result = fert(table).tfr(parity="parity", by="level")
    assert result.rows() == [("low", 2), ("mid", 1), ("high", 3), (None, 4)]


@pytest.mark.cluster
def test_a_dask_index_counts_as_a_column():
    assert fert(ENGINES["dask"](INDIA).set_index("age")).tfr().item() == approx(3.15)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("modin.pandas.dataframe", "Modin"),
        ("cudf.core.dataframe", "cuDF"),
        ("ibis.expr.types.relations", "Ibis"),
        ("sqlframe.duckdb.dataframe", "SQLFrame"),
        ("pyspark.pandas.frame", "pandas-on-Spark"),
    ],
)
def test_other_engines_are_refused_by_name(module, name):
    stand_in = type("DataFrame", (), {"__module__": module})()
    for call in (
        fert,
        partial(fit, "children ~ 1"),
        lambda frame: INDIA.fert.nrr(life_table=frame),
        lambda frame: SURVEY.drop(SLOTS).fert.survey(births=frame),
    ):
        with pytest.raises(TypeError, match=f"is in {name}, which is not supported. Pass"):
            call(stand_in)


@pytest.mark.parametrize("value", [{"age": [15]}, INDIA["asfr"], np.ones((2, 2)), "rates.csv"])
def test_what_is_no_frame(value):
    with pytest.raises(TypeError, match=f"not {type(value).__name__}"):
        fert(value)


def test_to_long(load):
    ages = ["15-19", "20-24", "25-29"]
    for wide in (
        pl.DataFrame({"year": [2001], **{age: [rate] for rate, age in enumerate(ages)}}),
        pl.DataFrame({"age": ages, "2001": [1.0, 2.0, None], "2002": [4.0, 5.0, 6.0]}),
        pl.DataFrame({"age": ["North", *ages, "South", *ages], "asfr": [None, 1.0, 2.0, 3.0] * 2}),
    ):
        agree(load, wide, lambda fert: fert.to_long())


def test_pandas_categories_keep_their_order_in_arrow():
    levels = pd.Categorical(["high", "low"], categories=["low", "high"])
    table = pa.Table.from_pandas(pd.DataFrame({"educ": levels, "births": 1, "population": 50}))
    assert fert(table).cbr(by="educ")["educ"].to_list() == ["low", "high"]
