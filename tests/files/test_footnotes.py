"""Columns and blocks of footnotes, which look like numbers and like rows."""

import pytest

from demoframe import DataError, DataWarning

TABLE = "area,year,age,births\nA,2001,15-19,20\nA,2001,20-24,60\n"
ROWS = [("A", 2001, "15-19", 20), ("A", 2001, "20-24", 60)]


def with_notes(separator, name, notes="1,2"):
    rows = [["area", "value", name], ["A", "12.345", f'"{notes}"'], ["B", "9.416", "2"]]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize("name", ["Value Footnotes", "notes", "OBS_FLAG"])
def test_a_list_of_footnotes_sets_no_decimal_mark(read_saved, separator, name):
    frame = read_saved(with_notes(separator, name))
    assert frame.rows() == [("A", 12.345, "1,2"), ("B", 9.416, "2")]


@pytest.mark.parametrize("separator", ",\t")
def test_what_may_be_a_list_leaves_the_mark_to_the_user(read_saved, separator):
    with pytest.raises(DataError, match=r"12345 or 12\.345.*decimal="):
        read_saved(with_notes(separator, "Ref"))
    frame = read_saved(with_notes(separator, "Ref"), decimal=".")
    assert frame.rows() == [("A", 12.345, "1,2"), ("B", 9.416, "2")]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["asfr", "Taux de fécondité", "Geburtenziffer"])
def test_a_column_named_as_a_rate_is_no_list(read_saved, separator, name):
    text = f'{name}|women\n"1,5"|48.407\n2|50.123\n'.replace("|", separator)
    assert read_saved(text).rows() == [(1.5, 48407), (2, 50123)]


@pytest.mark.parametrize(
    ("text", "first"),
    [("A;B\n1,5;48.407\n2;50.123\n", 1.5), ('A,B\n"7,5",48.407\n2,50.123\n', 7.5)],
    ids=["semicolons", "falling"],
)
def test_a_likely_decimal_comma_is_taken_with_a_warning(read_saved, text, first):
    with pytest.warns(DataWarning, match="'48.407' in column 'B'.*decimal='.'"):
        assert read_saved(text).rows() == [(first, 48407), (2, 50123)]
    assert read_saved(text, decimal=",").rows() == [(first, 48407), (2, 50123)]


@pytest.mark.parametrize("separator", ",;\t")
def test_decimal_commas_with_a_gap_still_set_the_mark(read_saved, separator):
    text = 'A|tfr\n"1,5"|"1,532"\n|"1,645"\n"1,7"|"2,003"\n'.replace("|", separator)
    with pytest.warns(DataWarning, match="'1,532' in column 'tfr'"):
        assert read_saved(text).rows() == [(1.5, 1.532), (None, 1.645), (1.7, 2.003)]


@pytest.mark.parametrize(("name", "last"), [("value", None), ("rate", "3")])
def test_a_gap_or_a_rate_in_thousands_outweighs_the_semicolons(read_saved, name, last):
    text = f"{name};Ref\n12.345;1,2\n9.416;{last or ''}\n"
    with pytest.raises(DataError, match=r"12345 or 12\.345"):
        read_saved(text)
    assert read_saved(text, decimal=".").rows() == [(12.345, "1,2"), (9.416, last)]


def test_a_mark_at_school_is_no_footnote(read_saved):
    assert read_saved("note;women\n11,5;48.407\n12,05;9\n").rows() == [(11.5, 48407), (12.05, 9)]


def test_a_list_stays_text_beside_decimal_points(read_saved):
    assert read_saved('rate,Ref\n0.5,"1,2"\n12.345,3\n').rows() == [(0.5, "1,2"), (12.345, "3")]


def test_numbered_lines_set_no_decimal_mark(read_saved):
    with pytest.raises(DataError, match=r"1532 or 1\.532"):
        read_saved("line;tfr\n1.1;1,532\n1.2;1,645\n")


def test_decimals_out_of_order_number_no_lines(read_saved):
    assert read_saved("A;births\n2.1;32,733\n1.4;11,759\n").rows() == [(2.1, 32733), (1.4, 11759)]


def test_rates_whose_digits_rise_still_set_the_mark(read_saved):
    assert read_saved("tfr;women\n1,5;48.407\n1,7;41.200\n").rows() == [(1.5, 48407), (1.7, 41200)]


@pytest.mark.parametrize(
    "block",
    [
        '\n"footnoteSeqID","Footnote"\n"1","A made-up note."\n',
        "footnoteSeqID,Footnote\n1,Provisional\n",
        "\nid,text\n1,A made-up note.\n2,Provisional\n",
        ",,,\nNotes de bas de page,,,\n1,Données provisoires,,\n2,Estimation de 2001,,\n",
        '\nSymbol legend:\nF,too unreliable\n\nFootnotes:\n1,"Two\nlines"\n\nHow to cite: 13\n',
        '"---"\n"Dataset: made up"\n"---"\n"1. Rates are per 1,000."\n',
        "\nFootnotes\n" + "".join(f"{number},See page {number}.\n" for number in range(400)),
    ],
    ids=["UN", "joined", "unknown", "French", "Canada", "WONDER", "long"],
)
def test_a_block_of_footnotes_is_left_out(read_saved, block):
    assert read_saved(TABLE + block).rows() == ROWS


def test_numbered_notes_without_a_heading_are_named(read_saved):
    with pytest.warns(DataWarning, match="Row 5 .*A made-up note"):
        assert read_saved(TABLE + "\n1,A made-up note.\n").rows() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "id,place,births\n1,North West,20\n2,South,30\n\n3,North East,\n",
        "id,place,births\n1,North,20\n---,,\n3,East,..\n",
        "id,place,births\n1,North,20\nNotes,,\n3,East,30\n",
    ],
)
def test_rows_that_resemble_notes_are_kept(read_saved, text):
    assert read_saved(text).height == 3
