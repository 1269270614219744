"""Tables without a row of names."""

import openpyxl
import pytest

from demoframe import DataError, read

NAMES = ["age", "asfr"]
RATES = [(15, 0.02), (20, 0.06), (25, 0.1), (30, 0.08), (35, 0.03), (40, 0.008), (45, 0.002)]


@pytest.mark.parametrize("line", [" {}  {}\n", "{},{}\n", "{}\t{}\t\n", '"{}";"{}"\n'])
@pytest.mark.parametrize("title", ["", "Rates by age\n", "# Rates, 2001\n\n"])
def test_names_are_the_cure_for_a_table_without_any(read_saved, line, title):
    text = title + "".join(line.format(*row) for row in RATES) + "Source: made up\n"
    frame = read_saved(text, "rates.dat", names=NAMES)
    assert frame.rows() == RATES
    assert frame.fert.tfr().item() == pytest.approx(1.5)


def test_the_error_points_to_names(read_saved):
    with pytest.raises(DataError, match="names="):
        read_saved(" 15  0.020\n 20  0.060\n 25  0.100\n")


@pytest.mark.parametrize("first", ["North,", "North East Region,", "Under 15 years,..", ",0.5"])
def test_a_first_row_with_a_gap_is_kept(read_saved, first):
    assert read_saved(f"{first}\nSouth,0.1\nEast,0.2\n", names=NAMES).height == 3


@pytest.mark.parametrize("header", ["Edad,Tasa", "Age,2001"])
def test_a_header_is_replaced_only_on_request(read_saved, header):
    text = f"{header}\n15,0.02\n20,0.06\n"
    with pytest.raises(DataError, match="header_row=1"):
        read_saved(text, names=NAMES)
    assert read_saved(text, names=NAMES, header_row=1).rows() == RATES[:2]


def test_one_column(read_saved):
    frame = read_saved("0\n1\n\n2\n", names=["parity"])
    assert frame["parity"].to_list() == [0, 1, None, 2]


def test_a_workbook_with_columns_and_null_values(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], [None, 15, 0.02], [None, 20, -1]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    frame = read(tmp_path / "a.xlsx", "ASFR", names=NAMES, null_values={"asfr": -1})
    assert frame.to_dict(as_series=False) == {"asfr": [0.02, None]}


@pytest.mark.parametrize("names", [["a", "b"], ["a", "b", "c", "d"]])
def test_each_column_needs_a_name(read_saved, names):
    with pytest.raises(DataError, match=f"{len(names)} names, and the table has 3 columns"):
        read_saved("15,1,2\n20,3,4\n", names=names)


@pytest.mark.parametrize("names", ["age", [], ["a", "a"], [0, 1]])
def test_bad_names_are_refused(read_saved, names):
    with pytest.raises(ValueError, match="names must be"):
        read_saved("15,1\n20,3\n", names=names)
