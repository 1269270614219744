"""Separators, quotes, encodings and the types of columns in text files."""

import datetime
import gzip

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["12-", "13", "55+"], None),
        (["None", "1", "6+"], None),
        (["1", "Not stated", "2"], None),
        (["NA", "ZA", "KE"], None),
        (["007", "07", "7"], None),
        (["12E3", "12000", "1"], None),
        (["12345678901234567890", "12345678901234567891"], None),
        (["5-9", "Oct-14", "15-19"], None),
        (["0.05", "#DIV/0!", "0.1"], None),
        (["Nan", "Phrae"], None),
        (["9007199254740993", "9007199254740992"], [9007199254740993, 9007199254740992]),
        (["1", "NA", "..", " 2 ", ":"], [1, None, None, 2, None]),
        (["0.5", "NaN", "1e+05"], [0.5, None, 100000.0]),
        (["１５", "20"], [15, 20]),
        (["primary", "NA", "", " higher "], ["primary", None, None, "higher"]),
        (["Co\u0302te\u00a0d'Or", "Côte d'Or"], ["Côte d'Or", "Côte d'Or"]),
        (["TRUE", "false", ""], [True, False, None]),
        (["2000-01-31", ""], [datetime.date(2000, 1, 31), None]),
        (["2000-01-31", "2000-13-45"], None),
        (["NA", "NA"], [None, None]),
    ],
)
@pytest.mark.parametrize("title", ["", "A title\n\n"])
def test_columns_get_their_type_and_lose_nothing(read_saved, values, expected, title):
    frame = read_saved(title + "x,women\n" + "".join(f"{value},5\n" for value in values))
    assert repr(frame["x"].to_list()) == repr(values if expected is None else expected)


@pytest.mark.parametrize("late", ["55+", "007", "0.5"])
def test_a_late_value_counts_towards_the_type(read_saved, late):
    column = read_saved("x,y\n" + "1,2\n" * 5000 + f"{late},2\n")["x"]
    assert (len(column), str(column[-1])) == (5001, late)


def test_namibia_alone_is_a_country(read_saved):
    assert read_saved("iso2,tfr\nNA,3.4\n").rows() == [("NA", 3.4)]


def test_caseid_keeps_its_padding(read_saved):
    frame = read_saved("caseid,v201\n    1 101,1\n   11 101,2\n")
    assert frame["caseid"].to_list() == ["    1 101", "   11 101"]


def test_a_dash_is_missing_with_a_warning(read_saved):
    with pytest.warns(DataWarning, match=r"Dashes in \['births'\].*zero"):
        assert read_saved("age,births\n40,3\n45,-\n")["births"].to_list() == [3, None]


@pytest.mark.parametrize(
    ("text", "women"),
    [
        ("women;asfr\n48.407;0,05\n987;0,1\n", [48407, 987]),
        ("women;asfr\n48,407;0,05\n1,000;0,1\n", [48.407, 1.0]),
        ('women,asfr\n"48,407",0.05\n987,0.1\n', [48407, 987]),
        ("women,age\n48.407,15\n987,20\n", [48.407, 987]),
        ("women\tage\n48 407\t15\n987\t20\n", [48407, 987]),
    ],
)
def test_the_whole_file_settles_the_decimal_mark(read_saved, text, women):
    assert read_saved(text, columns="women")["women"].to_list() == women


@pytest.mark.parametrize(
    ("text", "decimal"),
    [
        ('parity,women\n0,"22,275"\n1,"15,151"\n', "."),
        ("parity;women\n0;22.275\n1;15.151\n", ","),
        ("parity\twomen\n0\t22.275\n1\t15.151\n", ","),
        ("order;women\n1.;22.275\n2.;15.151\n", ","),
    ],
)
def test_an_ambiguous_mark_needs_decimal(read_saved, text, decimal):
    with pytest.raises(DataError, match=r"table\.csv: Column 'women'.*22275 or 22\.275.*decimal="):
        read_saved(text)
    frame = read_saved(text, columns="women", decimal=decimal)
    assert frame["women"].to_list() == [22275, 15151]


def test_three_decimals_in_a_tsv_are_no_thousands(read_saved):
    assert read_saved("year\ttfr\n1956\t2.293\n1957\t2.242\n")["tfr"].to_list() == [2.293, 2.242]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("place,n\nKenya;urban,1\nKenya;rural,2\n", [("Kenya;urban", 1), ("Kenya;rural", 2)]),
        ("place;n\nKorea, Rep.;1,5\nIran, I.R.;2\n", [("Korea, Rep.", 1.5), ("Iran, I.R.", 2)]),
        ("place|n\nSri Lanka|1\n", [("Sri Lanka", 1)]),
        ('place, n\n"Korea, Rep.", 1\n "a", "2"\n', [("Korea, Rep.", 1), ("a", 2)]),
        ('place,n\n5" wide,1\n6" wide,2\n', [('5" wide', 1), ('6" wide', 2)]),
        ('place,n\n"two\nlines",1\n"say ""a""",2\n', [("two\nlines", 1), ('say "a"', 2)]),
        ('"place" "n"\n"Sri Lanka" 1\n"Peru" 2\n', [("Sri Lanka", 1), ("Peru", 2)]),
        ("place   n\nPeru   0,5\nChad   1,5\n", [("Peru", 0.5), ("Chad", 1.5)]),
        ("sep=:\nplace:n\nPeru:1\n", [("Peru", 1)]),
    ],
)
def test_separators_and_quotes(read_saved, text, rows):
    frame = read_saved(text)
    assert (frame.columns, frame.rows()) == (["place", "n"], rows)


def test_separator_can_be_named(read_saved):
    assert read_saved("asfr\n0,05\n0,1\n", separator=";")["asfr"].to_list() == [0.05, 0.1]


@pytest.mark.parametrize("text", ['a,n\nx,1\n"y,2\nz,3\n', 'a,n\nx,1\n"y,2\n"z,3\n'])
def test_an_open_quote_never_swallows_rows(read_saved, text):
    with pytest.raises(DataError, match="Row 3 opens a quote"):
        read_saved(text)


@pytest.mark.parametrize("place", ["São Tomé", "Côte d’Ivoire", "Thüringen – Süd", "Conceição"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_usual_encodings_just_read(read_saved, place, encoding):
    frame = read_saved(f"place,n\r\n{place},1\r\n".encode(encoding))
    assert frame.to_dicts() == [{"place": place, "n": 1}]


@pytest.mark.parametrize(
    ("place", "encoding"),
    [
        ("Москва", "cp1251"),
        ("北京", "gbk"),
        ("東京都", "cp932"),
        ("서울", "cp949"),
        ("Małopolska", "cp1250"),
        ("Côte", "mac_roman"),
    ],
)
def test_other_code_pages_need_encoding(read_saved, place, encoding):
    content = f"place,n\n{place},1\n".encode(encoding)
    with pytest.raises(DataError, match=r"line 2.*encoding="):
        read_saved(content)
    assert read_saved(content, encoding=encoding).rows() == [(place, 1)]


def test_a_stray_byte_in_utf8_is_located(read_saved):
    with pytest.raises(DataError, match="is UTF-8, but line 3"):
        read_saved("place,n\nPérou,1\n".encode() + "Bénin,2\n".encode("cp1252"))


def test_a_large_file_equals_the_frame_that_wrote_it(read_saved):
    row = pl.int_range(20_000, eager=True)
    frame = pl.DataFrame(
        {"place": "Korea, Rep. " + (row % 7).cast(str), "n": row.replace(9, None), "x": row / 7}
    )
    assert_frame_equal(read_saved(frame.write_csv()), frame, check_exact=True)
    packed = gzip.compress(frame.write_csv().encode())
    assert_frame_equal(read_saved(packed, "table.csv.gz"), frame, check_exact=True)


@pytest.mark.parametrize("place", [100, 197, 198, 300, 400, 401, 500])
@pytest.mark.parametrize(
    ("line", "rows"),
    [
        ("", []),
        (",", []),
        ("place,n", []),
        ('"a\nb,1\nc",2', [("a\nb,1\nc", 2)]),
        ('5" wide,1\n6" wide,2', [('5" wide', 1), ('6" wide', 2)]),
        ('"say ""a""",2', [('say "a"', 2)]),
    ],
)
def test_an_odd_line_reads_alike_anywhere_in_a_long_file(read_saved, place, line, rows):
    plain = [(f"p{number}", number) for number in range(600)]
    lines = [f"{name},{number}" for name, number in plain]
    text = "\n".join(["Title", "place,n", *lines[:place], line, *lines[place:], "Note: none"])
    assert read_saved(text).rows() == [*plain[:place], *rows, *plain[place:]]


PIECES = ["age", "n", "1", "2000", "0,5", "1.234", "6+", "Total", "Note: a", "-", "NA", "é", '"']


@pytest.mark.filterwarnings("ignore::demoframe.DataWarning")
@settings(
    derandomize=True, deadline=None, max_examples=400, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.sampled_from([*PIECES, *",,;\t \n\n\n"]), max_size=30).map("".join))
def test_any_text_gives_a_frame_or_a_data_error(read_saved, text):
    try:
        frame = read_saved(text)
    except DataError:
        return
    assert frame.height <= text.count("\n")
