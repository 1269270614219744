"""Agencies' marks for a missing number, and those that `null_values=` adds."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from demoframe import DataError, read

MARKS = ["[x]", "[c]", "Not Available", "Suppressed", "not applicable", "(X)", "x", "np", "*", "/"]


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize("place", range(3))
def test_an_agencys_mark_among_numbers_is_null(read_saved, mark, place):
    values = [50.5, 60.0]
    values.insert(place, None)
    rows = (f"{area},{value or mark}\n" for area, value in zip("ABC", values, strict=True))
    assert read_saved("area,gfr\n" + "".join(rows))["gfr"].to_list() == values


def test_marks_leave_the_thousands_as_the_file_has_them(read_saved):
    text = "women;asfr\n48.407;0,05\nx;0,1\n42.371;0,2\n"
    assert read_saved(text)["women"].to_list() == [48407, None, 42371]


@pytest.mark.parametrize(
    "values",
    [
        ["Suppressed", "Published"],
        ["x", "y"],
        ["1", "2", "X"],
        ["1"] * 200 + ["X"],
        ["*", "*"],
        ["1", "2", "Not applicable"],
        ["2001-05-09", "Suppressed"],
    ],
    ids=["words", "letters", "codes", "late", "flags", "answers", "dates"],
)
def test_among_labels_or_codes_a_mark_is_a_label(read_saved, values):
    text = "status,n\n" + "".join(f"{value},25\n" for value in values)
    assert read_saved(text)["status"].to_list() == values


def test_a_life_table_may_call_its_ages_x(read_saved):
    assert read_saved("x,lx\n0,1000\n1,950\n").columns == ["x", "lx"]


def test_a_legend_of_marks_is_no_data(read_saved):
    text = "area,births,women\nA,12,300\nB,[x],400\n\n[x],not available\n..,suppressed\n"
    assert read_saved(text).rows() == [("A", 12, 300), ("B", None, 400)]


def test_a_withheld_count_never_passes_for_zero(read_saved):
    frame = read_saved("age,births,women\n15-19,20,100\n20-24,Suppressed,100\n25-29,30,100\n")
    with pytest.raises(DataError, match="20-24"):
        frame.fert.tfr(ages=(15, 29))


@pytest.mark.parametrize(
    ("null_values", "rows"),
    [
        (99, [(None, 1), (None, 98), (2, None)]),
        ("99", [(None, 1), (99, 98), (2, None)]),
        (np.array([98, 99]), [(None, 1), (None, None), (2, None)]),
        ({"PARITY": range(97, 100)}, [(None, 1), (None, 98), (2, 99)]),
        ({"p*": 2, "*": [1]}, [(99, None), (99, 98), (None, 99)]),
        ([], [(99, 1), (99, 98), (2, 99)]),
    ],
)
def test_null_values_for_all_columns_or_some(read_saved, null_values, rows):
    assert read_saved("parity,id\n99,1\n99.0,98\n2,99\n", null_values=null_values).rows() == rows


def test_a_first_or_last_row_of_declared_marks_is_data(read_saved):
    text = "area,births,women\nA,geheim,geheim\nB,1,2\nC,3,4\nD, geheim ,geheim\n"
    assert read_saved(text, null_values="geheim")["births"].to_list() == [None, 1, 3, None]


def test_a_code_is_not_found_in_the_header_or_in_thousands(read_saved):
    frame = read_saved("area;9;rate\nA;9.000;0,5\nB;9;9,0\n", null_values=9, header_row=1)
    assert (frame.columns, frame.rows()) == (
        ["area", "9", "rate"],
        [("A", 9000, 0.5), ("B", None, None)],
    )


def test_null_values_in_workbooks_parquet_and_eurostat(read_saved, tmp_path):
    book = openpyxl.Workbook()
    for row in [["n", "rate"], [99, 0.5], [2, -9.9], ["tbc", 0.25]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    pl.DataFrame(
        {"n": [99, 2, None], "rate": pl.Series([0.5, -9.9, 0.25], dtype=pl.Float32)}
    ).write_parquet(tmp_path / "a.parquet")
    for name in "a.xlsx", "a.parquet":
        frame = read(tmp_path / name, null_values=[99, -9.9, "tbc"])
        assert frame.rows() == [(None, 0.5), (2, None), (None, 0.25)]
    text = "freq,geo\\TIME_PERIOD\t2022\t2023\nA,XX\t-1 p\t0.5\n"
    assert read_saved(text, null_values=-1)["value"].to_list() == [None, 0.5]


@pytest.mark.parametrize(("first", "mark"), [(0.5, "Suppressed"), (2, "x"), (120, "[x]")])
def test_a_mark_among_a_workbooks_stored_numbers_is_null(tmp_path, first, mark):
    book = openpyxl.Workbook()
    for row in [["area", "rate"], ["A", first], ["B", mark], ["C", 0.25]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx")["rate"].to_list() == [first, None, 0.25]


def test_the_cure_for_an_unknown_mark_works(read_saved):
    text = "area,gfr\nNorth,50.0\nSouth,tbc\nEast,60.0\n"
    with pytest.raises(DataError, match="null_values='tbc'"):
        read_saved("age,asfr\n15-19,0.1\n20-24,tbc\n").fert.tfr()
    assert read_saved(text, null_values="tbc")["gfr"].to_list() == [50, None, 60]


@pytest.mark.parametrize("null_values", [[None], {0: 9}, [[9]], {"pariti": 9}])
def test_bad_null_values_are_refused(read_saved, null_values):
    with pytest.raises(ValueError, match=r"null_values must|Did you mean 'parity'"):
        read_saved("parity,id\n9,1\n", null_values=null_values)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("rate,n\n1.500,99.000\n2.250,3.000\n", 99),
        ("rate,n\n1.5,99.999\n2.5,3\n", 99.999),
        ('rate,n\n1.5,"9,999"\n2.5,3\n', 9999),
        ("rate;n\n0,5;9 999\n2,5;3\n", 9999),
        ("rate;n\n0,5;-9,999\n2,5;3\n", -9.999),
    ],
)
def test_a_code_is_found_however_the_file_writes_it(read_saved, text, code):
    assert read_saved(text, "t.csv", columns="n", null_values={"*": code, "rate": 0}).rows() == [
        (None,),
        (3,),
    ]


def test_a_code_with_three_decimals_in_a_workbook(tmp_path):
    pd.DataFrame({"area": ["A", "B"], "n": [99.999, 3]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert read(tmp_path / "a.xlsx", null_values=99.999)["n"].to_list() == [None, 3]


def test_declaring_the_empty_cell_missing_changes_nothing(read_saved):
    text = "age,births,women\n15,1,\n20,3,4\n,,\nCompiled by hand,,\n"
    assert read_saved(text, null_values=["", "NA"]).rows() == [(15, 1, None), (20, 3, 4)]


def test_a_declared_code_among_padded_ids_is_null(read_saved):
    frame = read_saved("caseid,n\n  1  2,1\n99,2\n", null_values=99)
    assert frame["caseid"].to_list() == ["  1  2", None]


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet", "to_stata"])
def test_a_date_may_be_declared_missing(tmp_path, writer):
    born = pd.DataFrame({"born": pd.to_datetime(["1900-01-01", "1980-02-29"]), "n": [5, 7]})
    path = tmp_path / ("a.dta" if writer == "to_stata" else "a")
    getattr(born, writer)(path)
    dates = read(path, null_values="1900-01-01")["born"].cast(pl.Date)
    assert dates.to_list() == [None, datetime.date(1980, 2, 29)]


def test_a_doubtful_column_with_marks_does_not_stop_the_others(read_saved):
    text = 'age,asfr,births,women\n15-19,20,"5,479",90000\n20-24,60,[x],90000\n'
    frame = read_saved(text)
    assert frame.rows() == [("15-19", 20, "5,479", 90000), ("20-24", 60, "[x]", 90000)]
    with pytest.raises(DataError, match=r"5479 or 5\.479.*decimal='\.'"):
        frame.drop("asfr").fert.tfr(ages=(15, 19))
    assert read_saved(text, decimal=".")["births"].to_list() == [5479, None]


def test_withheld_rows_after_a_gap_are_no_footnotes(read_saved):
    text = "parity,women\n0,10\n1,20\n\n2,Not available\n"
    assert read_saved(text).rows() == [(0, 10), (1, 20), (2, None)]
