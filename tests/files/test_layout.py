"""Finding the table among titles and notes, without ever losing a row of data."""

import pytest

from demoframe import DataError, DataWarning

HEADER, BODY = "age,births,women\n", "15-19,24,484\n20-24,92,423\n25-29,71,397\n"
ROWS = [("15-19", 24, 484), ("20-24", 92, 423), ("25-29", 71, 397)]


@pytest.mark.parametrize(
    "above",
    [
        "\n\n",
        "Births by age,,\n,,\n",
        "Table 4, India, 2000\n",
        "Births, by age, India\n",
        "Births, by age, in India, all states, both sexes\n\n",
        "# Exported: 2015-02-25\n# Source: UN, 2019, table 3\n",
        "Country,India\nYear,2000\nRound,7\nUnit,persons\nSource,census\n\n",
        "Details,Values,\n",
        '"Births" by age\n',
        "```csv\n",
    ],
)
def test_titles_are_left_out(read_saved, above):
    frame = read_saved(above + HEADER + BODY)
    assert (frame.columns, frame.rows()) == (["age", "births", "women"], ROWS)


@pytest.mark.parametrize(
    "below",
    [
        ",,\n,,\n  \n",
        "Source: UN, 2019\n",
        "Source: UN, World Population Prospects, 2019, table 3\n",
        ",,\nProvisional,,\nAsk the office,,\n",
        "* Provisional,,\n(1) Estimated,,\n",
        "1 Includes births to younger women,,\n",
        "Figures are provisional.,,\n",
        "Compiled by the office\n",
        "\nSpecial value\n:,not available\n",
        "```\n",
    ],
)
def test_footnotes_are_left_out(read_saved, below):
    assert read_saved(HEADER + BODY + below).rows() == ROWS


@pytest.mark.parametrize(
    ("last", "label"),
    [
        ("30-34,,\n", "30-34"),
        ("\n30 to 34 years,,\n", "30 to 34 years"),
        ("50 And over,,\n", "50 And over"),
        ("Not stated,,\n", "Not stated"),
        ("\nAge not stated at all,NA,NA\n", "Age not stated at all"),
        ("\nUnknown,3 p,4 p\n", "Unknown"),
        ("Total,187,1304\n", "Total"),
        ("Source: clinic,3,4\n", "Source: clinic"),
    ],
)
def test_a_last_row_of_data_is_no_footnote(read_saved, last, label):
    assert read_saved(HEADER + BODY + last)["age"].to_list()[3:] == [label]


def test_a_doubtful_note_is_named(read_saved):
    with pytest.warns(DataWarning, match="Row 5 .*'Compiled by the office'"):
        assert read_saved(HEADER + BODY + "Compiled by the office,,\n").rows() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "parity\nNone\n1\n2\n3\n",
        "region,parity\nNorth,None\nSouth,1\nEast,2\nWest,3\n",
        "region,parity\nNorth,many\nNorth,1\nEast,2\nWest,3\n",
        "age,births\n<15,x\n15-19,1\n20-24,2\n25-29,3\n",
        "place,start,end\nPeru,1990,2000\nChad,1991,2001\nMali,1992,2002\nTogo,1993,2003\n",
        "age,1990,2000\n15-19,x,x\n20-24,1,2\n25-29,3,4\n30-34,5,6\n",
        "place,1990,2000\nPeru,x,x\nChad,1,2\nMali,3,4\nTogo,5,6\n",
        "place,a,b\nPeru,,\nChad,1,2\nMali,3,4\nTogo,5,6\n",
        "source,n\nSource: a,1\nSource: b,2\nSource: c,3\nSource: d,4\n",
        "place,parity\nPeru,None\nChad,6+\nMali,6+\nTogo,None\n",
    ],
)
def test_an_odd_first_row_is_no_header(read_saved, text):
    frame = read_saved(text)
    assert (frame.columns, frame.height) == (text.split("\n")[0].split(","), 4)


@pytest.mark.parametrize("title", ["", "Births by age,,,\n", "Births,Year,,\n"])
@pytest.mark.parametrize(
    "header", ["age,1990,2000,2010", "place,15,20,25", "place,15-19,20-24,25-29", "age,0,1,2"]
)
def test_years_or_ages_may_name_the_columns(read_saved, title, header):
    frame = read_saved(f"{title}{header}\na,7,3,9\nb,2,8,4\n")
    assert (frame.columns, frame.height) == (header.split(","), 2)


def test_two_header_rows_are_combined_where_needed(read_saved):
    frame = read_saved("age,Urban,,Rural,\n,births,women,births,women\n15,1,2,3,4\n20,5,6,7,8\n")
    assert frame.columns == ["age", "Urban births", "Urban women", "Rural births", "Rural women"]


def test_a_row_of_units_is_left_out(read_saved):
    assert read_saved(HEADER + ",-,-\n" + BODY).rows() == ROWS
    with pytest.warns(DataWarning, match="units.*thousands.*not rescaled"):
        assert read_saved(HEADER + "years,number,(thousands)\n" + BODY).rows() == ROWS


def test_repeated_pages_make_one_table(read_saved):
    assert read_saved(("India,,\n" + HEADER + BODY + ",,\n") * 2).rows() == ROWS * 2


def test_stacked_tables_are_never_pooled(read_saved):
    with pytest.raises(DataError, match=r"Row 6 \('Nepal'\) starts another table"):
        read_saved("India,,\n" + HEADER + BODY + "Nepal,,\n" + HEADER + BODY)


def test_a_grand_total_without_an_age_is_left_out(read_saved):
    with pytest.warns(DataWarning, match="Row 4 is a total"):
        frame = read_saved("place,age,births\nPeru,15,1\nPeru,20,2\nTotal,,3\n")
    assert frame["births"].sum() == 3


def test_details_above_a_narrow_table(read_saved):
    text = "Country,Peru\nYear,2000\n\nparity,women\n0,5\n1,7\n"
    with pytest.warns(DataWarning, match="header_row=4"):
        assert read_saved(text).rows() == [(0, 5), (1, 7)]
    assert read_saved(text, header_row=4).columns == ["parity", "women"]


def test_a_year_above_a_narrow_table_is_no_header(read_saved):
    frame = read_saved("Census,\nYear,2010\n,\nparity,women\n0,5\n1,7\n6+,2\n")
    assert (frame.columns, frame.height) == (["parity", "women"], 3)


def test_a_label_seen_above_is_no_footnote(read_saved):
    text = "place,n\nRegion: North,1\nLao P.D.R.,2\nRegion: North,\nLao P.D.R.,\n"
    assert read_saved(text)["n"].to_list() == [1, 2, None, None]


def test_a_single_column_with_notes(read_saved):
    text = "Women aged 45\n\nparity\n0\n3\n2\na/ Estimated.\nNote: see text\n"
    assert read_saved(text).to_dict(as_series=False) == {"parity": [0, 3, 2]}


def test_a_short_row_is_kept_with_a_warning(read_saved):
    with pytest.warns(DataWarning, match="Row 2 has fewer fields"):
        assert read_saved(HEADER + "10-14,1\n" + BODY).rows() == [("10-14", 1, None), *ROWS]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (HEADER + BODY + "30-34,35,1,360\n", 5),
        (HEADER + BODY * 200 + "30-34,35,1,360\n" + BODY, 602),
        ("age,asfr\n15,0,05\n20,0,218\n", 2),
    ],
    ids=["last", "late", "all"],
)
def test_a_long_row_is_refused(read_saved, text, row):
    with pytest.raises(DataError, match=f"Row {row} has more fields"):
        read_saved(text)


def test_a_table_without_names_is_refused(read_saved):
    with pytest.raises(DataError, match=r"No row of column names.*header_row="):
        read_saved(BODY)


def test_unnamed_and_repeated_names(read_saved):
    assert read_saved(",women\n0,5\n1,7\n").columns == ["column_1", "women"]
    with pytest.warns(DataWarning, match="repeats the name 'n'"):
        assert read_saved("age,n,n\n15,1,2\n").columns == ["age", "n", "n_3"]
    assert read_saved("row,^a.*$,*\n1,2,3\n").columns == ["row", "(^a.*$)", "(*)"]


def test_a_header_alone_gives_an_empty_frame(read_saved):
    frame = read_saved(HEADER)
    assert (frame.columns, frame.height) == (["age", "births", "women"], 0)
