"""Files of one column or of one row, which give few clues to their layout."""

import pandas as pd
import pytest

from demoframe import DataError, DataWarning, read

TITLES = [
    "",
    "Kenya census\n",
    "Women aged 45-49, India\n\n",
    "Table 4, India, 2000\n",
    "Table 4. Children ever born\nKenya 1989\n\n",
    "Fertility; all women\n2010\n\n",
]
NOTES = ["", "\n\n", "Source: UN, 2019\n", "\nNote: see text; provisional\nSeen 3 May 2020\n"]


def in_every_setting(table):
    return [title + table + note for title in TITLES for note in NOTES]


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        ("3", [3]),
        ("|0||3|NA|2", [None, 0, None, 3, None, 2]),
        ('1|""|2', [1, None, 2]),
        ("None|1|6 or more||Not stated", ["None", "1", "6 or more", None, "Not stated"]),
        ("0,05|0,2|0,1", [0.05, 0.2, 0.1]),
        ("1 child|2 children", ["1 child", "2 children"]),
        ("1990|1991", [1990, 1991]),
        ("|".join(["1", "", "2"] * 300), [1, None, 2] * 300),
    ],
    ids=["one", "gaps", "quotes", "labels", "commas", "units", "years", "long"],
)
def test_one_column(read_saved, lines, values):
    for text in in_every_setting("children ever born\n" + lines.replace("|", "\n") + "\n"):
        assert read_saved(text).to_dict(as_series=False) == {"children ever born": values}, text


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_missing_women_in_one_column_are_counted(tmp_path, suffix):
    women, path = pd.DataFrame({"parity": [0, None, 2, 2, None, 1]}), tmp_path / f"women.{suffix}"
    (women.to_csv if suffix == "csv" else women.to_excel)(path, index=False)
    with pytest.warns(DataWarning, match="Dropped 2 of 6 women"):
        assert read(path).fert.ppr()["ppr"].to_list() == pytest.approx([3 / 4, 2 / 3, 0])


def test_the_ends_of_one_column(read_saved):
    assert read_saved('parity\n1\n""\n')["parity"].to_list() == [1, None]
    assert read_saved("parity\r\r\n1\r\r\n2\r\r\n0\r\r\n")["parity"].to_list() == [1, 2, 0]
    with pytest.warns(DataWarning, match="Row 5 .*taken for a note"):
        assert read_saved("parity\n1\n2\n\nCompiled by the office\n").height == 2


def test_one_column_of_words(read_saved):
    text = "region\nNorth\n\nSouth East\nSource: UN, 2019\n"
    assert read_saved(text)["region"].to_list() == ["North", None, "South East"]
    assert read_saved("Census\n" + text, header_row=2).columns == ["region"]


@pytest.mark.parametrize("text", ["0\n1\n2\n", "Parity\n0,5\n1,7\n2,9\n", "births\n1,234\n"])
def test_a_doubtful_column_is_refused(read_saved, text):
    with pytest.raises(DataError, match=r"header_row=|decimal="):
        read_saved(text)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "rows",
    [
        [("year", "tfr"), (2000, 3.1)],
        [("age", "asfr"), ("15-19", 0.05)],
        [("place", "births"), ("Lao P.D.R.", 2000)],
        [("place", "region"), ("Peru", "South America")],
        [("place", "births", "women"), ("Costa Rica", 12, None)],
        [("parity", "women"), ("0", 5), ("1+", 7)],
    ],
    ids=lambda rows: str(rows[1][0]),
)
def test_one_or_two_rows(read_saved, rows, separator):
    lines = (separator.join("" if cell is None else str(cell) for cell in row) for row in rows)
    for text in in_every_setting("\n".join(lines) + "\n"):
        frame = read_saved(text)
        assert [tuple(frame.columns), *frame.rows()] == rows, text


@pytest.mark.parametrize(
    "text", ["region,parity\nNorth,two\nSouth,1\nEast,2\n", "parity\ntwo\n1\n2\n"]
)
def test_a_first_row_of_words_is_not_lost_in_silence(read_saved, text):
    with pytest.warns(DataWarning, match="header_row=1 if it is data"):
        read_saved(text)
    assert read_saved(text, header_row=1).height == 3
    assert read_saved(text.replace("two", "Refused")).height == 3


def test_a_last_row_of_words_is_not_lost_in_silence(read_saved):
    with pytest.warns(DataWarning, match="Row 5 .*'North'"):
        read_saved("region,parity\nSouth,1\nEast,2\n\nNorth,two\n")


def test_names_with_spaces_after_their_commas_are_no_title(read_saved):
    frame = read_saved("Age group, Births 2010\nUnder fifteen,..\n15-19,1\n20-24,3\n")
    assert frame["Births 2010"].to_list() == [None, 1, 3]


def test_the_only_row_is_never_lost(read_saved):
    assert read_saved("place,births\nSt. Kitts and Nevis,\n").height == 1
    with pytest.raises(DataError, match="No data was found below row 1"):
        read_saved("place,births\nKorea: South,\n")
