"""Stata's storage types and clocks, with pandas as the independent reader and writer."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from demoframe import DataError, DataWarning, read
from demoframe.files.packages import stata


@pytest.mark.parametrize("version", [114, 117, 118, 119])
@pytest.mark.parametrize("byteorder", "<>")
def test_every_storage_type_to_its_limits(tmp_path, monkeypatch, version, byteorder):
    monkeypatch.setattr(stata, "_BLOCK_BYTES", 70)
    columns = {
        "byte": ("Int8", [-127, 100, None, 0, 1]),
        "text": (object, ["  1  2", "é", "", "a ", "b"]),
        "int": ("Int16", [-32_767, 32_740, None, 0, 1]),
        "long": ("Int32", [-2_147_483_647, 2_147_483_620, None, 0, 1]),
        "float": ("float32", [-0.25, 2.0**126, None, 0, 1]),
        "double": ("float64", [0.1, 1e300, None, 0, 1]),
        "whole": ("float64", [-5, 2**53, None, 0, 1]),
        "unasked": ("Int8", [None] * 5),
    }
    frame = pd.DataFrame({f"a_{name}": pd.Series(v, dtype=t) for name, (t, v) in columns.items()})
    frame.to_stata(tmp_path / "a.dta", version=version, byteorder=byteorder, write_index=False)
    ours = read(tmp_path / "a.dta")
    assert [column.to_list() for column in ours] == [
        [None if value == "" else value for value in values] for _, values in columns.values()
    ]
    assert ours.dtypes == [pl.Int64, pl.String, *[pl.Int64] * 2, *[pl.Float64] * 2, *[pl.Int64] * 2]


def test_long_strings_stand_among_the_other_columns(tmp_path):
    frame = pd.DataFrame({"a": [1, 2], "note": ["é" * 3000, "short"], "b": [3, 4]})
    frame.to_stata(tmp_path / "a.dta", version=118, write_index=False, convert_strl=["note"])
    assert read(tmp_path / "a.dta").rows() == [(1, "é" * 3000, 3), (2, "short", 4)]


@pytest.mark.parametrize("version", [114, 118])
def test_a_cut_file_is_refused(tmp_path, read_saved, version):
    pd.DataFrame({"n": range(1000)}).to_stata(tmp_path / "a.dta", version=version)
    with pytest.raises(DataError, match="fresh copy"):
        read_saved((tmp_path / "a.dta").read_bytes()[:-500], "cut.dta")


def saved(tmp_path, counts, display, suffix="dta", **options):
    path, frame = tmp_path / f"a.{suffix}", pd.DataFrame({"born": np.array(counts, dtype=float)})
    write = getattr(pyreadstat, f"write_{suffix}")
    write(frame, str(path), variable_format={"born": display}, **options)
    return path


@pytest.mark.parametrize(
    "display",
    ["%tm", "%tmMon_CCYY", "%td", "%tdDD/NN/CCYY", "%d", "%tw", "%tq", "%th", "%tcDDmonCCYY_HH:MM"],
)
def test_dates_are_those_of_pandas(tmp_path, display):
    path = saved(tmp_path, [660, -13, 0, 51, None], display)
    theirs = pd.read_stata(path)["born"]
    ours = read(path)["born"].cast(pl.Datetime).to_list()
    assert ours == [*theirs[:4], None]


def test_a_monthly_date_is_no_century_month_code(tmp_path):
    assert read(saved(tmp_path, [660], "%-tm")).item() == datetime.date(2015, 1, 1)
    assert read(saved(tmp_path, [2015], "%ty")).item() == 2015


@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize("code", [99, -1, 99_999_999_999, 9e15])
@pytest.mark.parametrize("display", ["DATE11", "ADATE10", "MOYR8"])
def test_an_spss_user_missing_date_is_null(tmp_path, display, code, labels):
    day = datetime.date(1980, 2, 1)
    seconds = (day - datetime.date(1582, 10, 14)).total_seconds()
    path = saved(tmp_path, [seconds, code], display, "sav", missing_ranges={"born": [code]})
    with pytest.warns(DataWarning, match="became null: born="):
        assert read(path, labels=labels)["born"].to_list() == [day, None]


def test_a_labelled_or_impossible_date_is_null_and_named(tmp_path):
    labels = {"born": {9998: "don't know"}}
    path = saved(tmp_path, [0, 9998, 1e9], "%td", variable_value_labels=labels)
    with pytest.warns(DataWarning, match="born=9998.*born=1000000000"):
        assert read(path)["born"].to_list() == [datetime.date(1960, 1, 1), None, None]


@pytest.mark.parametrize(
    ("encoding", "letter"), [("latin-1", "é"), ("mac_roman", "È"), ("MS-CYRL", "й")]
)
def test_an_encoding_by_pythons_name_or_by_iconvs(tmp_path, encoding, letter):
    pd.DataFrame({"name": ["é"]}).to_stata(tmp_path / "a.dta", write_index=False)
    assert read(tmp_path / "a.dta", encoding=encoding).item() == letter


def test_a_duration_is_not_wrapped_round_the_clock(tmp_path):
    assert read(saved(tmp_path, [3600], "TIME8", "sav")).item() == datetime.time(1)
    assert read(saved(tmp_path, [3600, 90_000], "TIME8", "sav")).rows() == [(3600,), (90_000,)]
