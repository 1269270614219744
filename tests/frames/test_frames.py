"""The rules that hold whichever engine has the rows."""

import inspect
import subprocess
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pytest import approx

import demoframe
from demoframe import DataWarning, datasets
from tests.frames.kinds import collected
from tests.measures.test_properties import CALLS

RATES = datasets.india_2000().select("age", "asfr")


def three_groups(keys):
    return pl.concat(
        RATES.with_columns(pl.col("asfr") * (i + 1), i=i) for i in range(3)
    ).with_columns(key=keys.gather([i for i in range(3) for _ in range(7)]))


@pytest.mark.parametrize(
    "keys",
    [
        pl.Series([None, 10, 9], dtype=pl.Int8),
        pl.Series([float("nan"), 2.5, 1.5]),
        pl.Series([None, "b", "a"]),
        pl.Series([None, "b", "a"], dtype=pl.Categorical),
        pl.Series([None, "high", "low"], dtype=pl.Enum(["low", "unused", "high"])),
        pl.Series([None, True, False]),
        pl.Series([None, date(2001, 1, 1), date(2000, 1, 1)]),
    ],
    ids=lambda keys: str(keys.dtype),
)
@pytest.mark.parametrize("lazy", [False, True])
def test_polars_keys_keep_their_dtype_and_order(keys, lazy):
    frame = three_groups(keys)
    result = collected((frame.lazy() if lazy else frame).fert.tfr(by="key"))
    assert result["key"].dtype == keys.dtype
    assert result["key"].to_list() == [keys[2], keys[1], None]
    assert result["tfr"].to_list() == approx([9.45, 6.3, 3.15])


@pytest.mark.parametrize(
    "keys",
    [
        pd.Series([None, 10, 9], dtype="Int8"),
        pd.Series([None, 2**60 + 1, 2**60], dtype="int64[pyarrow]"),
        pd.Series([None, 2.5, 1.5], dtype="float32"),
        pd.Series([None, "b", "a"], dtype=object),
        pd.Series([None, "b", "a"], dtype="string[python]"),
        pd.Series([None, "b", "a"], dtype="string[pyarrow]"),
        pd.Series([None, "a", 10], dtype=object),
        pd.Series([None, 10, 9], dtype=object),
        pd.Series([None, True, False], dtype="boolean"),
        pd.Series(pd.Categorical([None, "high", "low"], ["low", "unused", "high"], ordered=True)),
        pd.Series(pd.Categorical([None, 10, 9])),
        pd.Series(pd.cut([float("nan"), 7, 1], [0, 5, 10])),
        pd.Series(pd.to_datetime([None, "2001-01-01", "2000-01-01"], utc=True)),
        pd.Series([None, "2001", "2000"], dtype="period[Y]"),
        pd.Series(pd.to_datetime([None, "2001-01-01 00:00+05:30", "2000-01-01 00:00+05:30"])),
        pd.Series(pd.to_datetime([None, "2001", "2000"]).tz_localize("Asia/Kathmandu")),
        pd.Series([None, 10**9, 0], dtype=pd.ArrowDtype(pa.timestamp("s", "-03:30"))),
        pd.Series([None, date(2001, 1, 1), date(2000, 1, 1)]),
        pd.Series([None, Decimal("10.5"), Decimal("9.5")]),
        pd.Series([None, Decimal(10), Decimal(9)], dtype=pd.ArrowDtype(pa.decimal128(5))),
        pd.Series(
            pd.arrays.ArrowExtensionArray(
                pa.DictionaryArray.from_arrays([None, 1, 0], ["low", "high"], ordered=True)
            )
        ),
    ],
    ids=lambda keys: str(keys.dtype),
)
def test_pandas_keys_keep_their_dtype_and_order(keys):
    frame = three_groups(pl.Series([0, 1, 2])).to_pandas()
    frame["key"] = keys.take(frame["key"]).reset_index(drop=True)
    before = frame.copy(deep=True)
    result = frame.fert.tfr(by="key")
    pd.testing.assert_series_equal(result["key"], keys[::-1].reset_index(drop=True).rename("key"))
    assert result["tfr"].tolist() == approx([9.45, 6.3, 3.15])
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "dtype", ["Float64", "float64[pyarrow]", object, "category", "string", pd.SparseDtype(float)]
)
def test_pandas_values_of_any_dtype(dtype):
    assert RATES.to_pandas().astype({"asfr": dtype, "age": dtype}).fert.tfr()[
        "tfr"
    ].item() == approx(3.15)


def test_decimals():
    rates = RATES.with_columns(pl.Series("asfr", [Decimal(str(rate)) for rate in RATES["asfr"]]))
    assert rates.fert.tfr().item() == approx(3.15)
    assert rates.to_pandas().fert.tfr()["tfr"].item() == approx(3.15)


def test_pandas_index_levels_count_as_columns():
    frame = three_groups(pl.Series(["a", "b", "c"])).to_pandas().set_index(["key", "age"])
    assert frame.fert.tfr(by="key")["key"].tolist() == ["a", "b", "c"]


def test_pandas_intervals_as_ages_come_back():
    ages = pd.interval_range(15, 50, freq=5, closed="left")
    frame = pd.DataFrame({"age": ages, "asfr": RATES["asfr"].to_list()})
    assert frame.fert.asfr()["age"].tolist() == list(ages)
    assert frame.fert.mean_age()["mean_age"].item() == approx(27.38, abs=0.005)


def test_pandas_sees_a_column_added_later():
    frame = RATES.to_pandas()
    frame.fert.tfr()
    frame["half"] = frame["asfr"] / 2
    assert frame.fert.tfr(asfr="half")["tfr"].item() == approx(1.575)


def test_pandas_read_stata(shared):
    women = pd.read_stata(shared / "data/dhs/women.dta")
    ours = women[women["v012"] >= 45].fert.ppr(parity="v201", weight="v005", by="v106")
    older = pl.read_parquet(shared / "data/dhs/women.parquet").filter(
        pl.col("v012") >= 45, v106="primary"
    )
    weights = older["v005"].cast(float)
    mothers = weights.filter(older["v201"] > 0).sum() / weights.sum()
    assert ours.query("v106 == 'primary' and parity == 0")["ppr"].item() == approx(mothers)


@pytest.mark.parametrize(("make", "method", "by", "options"), CALLS.values(), ids=CALLS)
def test_a_lazy_frame_is_not_read_until_collected(make, method, by, options):
    frame, reads = make(0), []
    lazy = pl.defer(lambda: reads.append(1) or frame, schema=frame.schema)
    result = getattr(lazy.fert, method)(by=["place", *by], **options)
    schema = result.collect_schema()
    assert isinstance(result, pl.LazyFrame)
    assert not reads
    assert result.collect().schema == schema
    assert result.filter(place="b").select("place").head(1).collect().item() == "b"


def test_duckdb_enums_keep_their_order_and_names_stay_text():
    name = 'level"; drop table x; --'
    relation = duckdb.sql(
        """select unnest(['high', 'low', 'low'])::enum('low', 'high')
        as "level""; drop table x; --", 1 as parity"""
    )
    assert demoframe.fert(relation).tfr(parity="parity", by=name)[name].to_list() == ["low", "high"]


def test_help_shows_every_keyword():
    assert {"by", "Lx", "life_table", "sex_ratio"} <= set(
        inspect.signature(RATES.fert.nrr).parameters
    )
    assert "Column of survey weights" in RATES.fert.nrr.__doc__


def test_importing_loads_nothing_heavy():
    heavy = {"emcee", "statsmodels", "formulaic", "scipy", "matplotlib", "joblib", "pyreadstat"}
    code = f"import sys, demoframe; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_warning_points_at_the_users_line(kind):
    women = kind(pl.DataFrame({"parity": [0, 0, 1, None]}))
    with pytest.warns(DataWarning) as caught:
        collected(women.fert.ppr())
    assert Path(caught[0].filename).is_relative_to(Path(__file__).parents[1])


@pytest.mark.parametrize("dtype", [pl.Int8, pl.UInt8])
def test_a_forgotten_key_of_small_integers_is_named(dtype):
    with pytest.raises(demoframe.DataError, match="pass by="):
        three_groups(pl.Series([1, 2, 3], dtype=dtype)).fert.tfr()


def test_those_who_coerce_are_not_told_to():
    rates = three_groups(pl.Series(["a", "b", "c"])).slice(3)
    with pytest.warns(DataWarning, match=r"Add the missing ages.*drop that group\.$"):
        rates.fert.tfr(by="key", errors="coerce")
