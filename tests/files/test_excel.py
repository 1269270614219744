import datetime

import openpyxl
import pytest

from demoframe import DataError, read

TALLY = [["parity", "women"], [0, 5], [1, 7]]


@pytest.fixture
def workbook(tmp_path):
    def save(*merged, hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
            for cells in merged:
                sheet.merge_cells(cells)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_stored_numbers_are_exact_whatever_the_text_beside_them(workbook):
    rows = [["age", "x", "y"], [15, 1.234, 1.234567890123e-12], [20, "0,5", 2], [25, 7, "#N/A"]]
    assert read(workbook(data=rows)).rows() == [
        (15, 1.234, 1.234567890123e-12),
        (20, 0.5, 2),
        (25, 7, None),
    ]


def test_stored_numbers_do_not_settle_text(workbook):
    path = workbook(data=[["asfr", "women"], [0.05, "48.407"], [0.218, "42.371"]])
    with pytest.raises(DataError, match="decimal="):
        read(path)
    assert read(path, decimal=",").rows() == [(0.05, 48407), (0.218, 42371)]


def test_ages_turned_into_dates_stay_recognisable(workbook):
    ages = ["0-4", datetime.datetime(2024, 5, 9), datetime.date(2014, 10, 1), 15, 17.5]
    frame = read(workbook(data=[["age", "women"], *([age, 9] for age in ages)]))
    assert frame["age"].to_list() == ["0-4", "2024-05-09", "2014-10-01", "15", "17.5"]


def test_dates_are_dates(workbook):
    born = datetime.date(1980, 2, 29)
    assert read(workbook(data=[["id", "born"], [1, born], [2, None]])).rows() == [
        (1, born),
        (2, None),
    ]


def test_merged_labels_are_repeated_but_merged_counts_are_not(workbook):
    rows = [
        ["Births and women"],
        ["year", "place", "age", "Counts"],
        [None, None, None, "births", "women"],
        [2000, "Peru", "40-44", 30, 500],
        [None, None, "45-49", None, 400],
    ]
    merged = ["A1:E1", "A2:A3", "B2:B3", "C2:C3", "D2:E2", "A4:A5", "B4:B5", "D4:D5"]
    frame = read(workbook(*merged, data=rows))
    assert frame.columns == ["year", "place", "age", "births", "women"]
    assert frame.rows() == [(2000, "Peru", "40-44", 30, 500), (2000, "Peru", "45-49", None, 400)]


def test_header_row_counts_as_the_spreadsheet_does(workbook):
    path = workbook(data=[[], [], [None, "age", 7], [None, 15, 0.5]])
    assert read(path, header_row=3).to_dicts() == [{"age": 15, "7": 0.5}]


def test_notes_and_hidden_sheets_are_passed_over(workbook):
    notes = [["Read me"], ["Source", "census"], ["Year", 2009], ["Unit", "women"]]
    path = workbook(notes=notes, old=TALLY[:2], data=TALLY, empty=[], hidden=["old"])
    assert read(path).rows() == [(0, 5), (1, 7)]


def test_several_tables_need_sheet(workbook):
    path = workbook(Peru=TALLY, Chad=TALLY[:2])
    with pytest.raises(DataError, match=r"\['Peru', 'Chad'\].*sheet="):
        read(path)
    assert read(path, sheet="chad").rows() == read(path, sheet=1).rows() == [(0, 5)]
    with pytest.raises(DataError, match="no sheet 'Mali'"):
        read(path, sheet="Mali")
