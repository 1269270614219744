from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from demoframe import DataError
from demoframe.tables.labels import parse_age, parse_parity, parse_period

seeded = settings(derandomize=True, database=None, max_examples=400, deadline=None)

AGES = {
    ("start", 15, None): [15, 15.0, "15", " 15 ", "15.0", "015", "15 years", "Age 15", "１５"],
    ("span", 15, 20): [
        "15-19",
        "15–19",
        "15—19",
        "15 - 19",
        "15 to 19 years",
        "15 to 19",
        "[15, 20)",
        "[15,20[",
        "[15, 19]",
        "(14, 19]",
        "[15.0, 20.0)",
        pd.Interval(15, 20, closed="left"),
        "Y15-19",
        "Y15T19",
        "15_19",
        "Aged 15-19",
        "15-19 yrs",
        "15-19y",
        "15\u00a0-\u00a019",
        "15 to under 20",
        "age_15_19",
        "15-19 years old",
        "15 à 19 ans",
    ],
    ("span", 1, 5): ["01-4", "1-4", "4-Jan"],
    ("span", 5, 10): [
        "05-09",
        "9-May",
        "May-09",
        "05-Sep",
        date(2024, 5, 9),
        "2024-09-05 00:00:00",
    ],
    ("span", 10, 15): ["Oct-14", "14-Oct", date(2014, 10, 1), pd.Timestamp("2024-10-14")],
    ("span", 15, 16): ["Y15"],
    ("above", 50, None): [
        "50+",
        "50 +",
        "Y_GE50",
        ">=50",
        "≥ 50",
        ">49",
        "50 and over",
        "50 years and over",
        "50 or older",
        "50 plus",
        "[50, inf)",
        "50+ years",
    ],
    ("below", None, 15): [
        "<15",
        "< 15",
        "Under 15",
        "Y_LT15",
        "14-",
        "≤14",
        "14 and under",
        "Less than 15 years",
    ],
    ("total", None, None): ["Total", "TOTAL", "All ages", "Total 15-49", "_T"],
    ("unknown", None, None): ["Unknown", "UNK", "Not stated", "Age not stated", "don’t know"],
    ("blank", None, None): [None, "", " ", float("nan"), "NA"],
}


@pytest.mark.parametrize(
    ("label", "meaning"), [(label, meaning) for meaning, labels in AGES.items() for label in labels]
)
def test_age_spellings(label, meaning):
    parsed = parse_age(label)
    assert (parsed.kind, parsed.start, parsed.end) == meaning


@pytest.mark.parametrize(
    "label",
    ["19-15", 17.5, -1, 1985, "teen", "15-19-24", "6 months", date(2024, 3, 7), True, "1e1"],
)
def test_what_is_no_age(label):
    with pytest.raises(DataError):
        parse_age(label)


@pytest.mark.parametrize(
    ("labels", "meaning"),
    [
        ([0, "0", "None", "no children", "Childless", "zero"], ("start", 0)),
        ([2, 2.0, " 2", "2 children", "Two", "Parity 2"], ("start", 2)),
        (["6+", "6 +", "6 or more", "6 or more children", "six or more", ">5", "≥6"], ("above", 6)),
        (["Not stated", "Unknown", "missing"], ("unknown", None)),
    ],
)
def test_parity_spellings(labels, meaning):
    assert {(parse_parity(label).kind, parse_parity(label).start) for label in labels} == {meaning}


@pytest.mark.parametrize("label", ["4-5", 2.5, -1, "<2", "many", float("inf")])
def test_what_is_no_parity(label):
    with pytest.raises(DataError):
        parse_parity(label)


@pytest.mark.parametrize("label", ["1995-2000", "1995-1999", "1995-99", "1995–00"])
def test_five_year_periods(label):
    assert (parse_period(label).start, parse_period(label).end) == (1995, 2000)


@seeded
@given(
    first=st.integers(0, 100),
    width=st.integers(1, 30),
    form=st.sampled_from(
        ["{a}{d}{b}", "{a:02}{d}{b:02}", "Y{a}{d}{b}", "{a}{d}{b} years", "[{a}, {c})"]
    ),
    dash=st.sampled_from(["-", " - ", "–", " to ", "−"]),
    margin=st.text(" \t\u00a0", max_size=2),
    case=st.sampled_from([str.upper, str.lower]),
)
def test_any_written_range_reads_back(first, width, form, dash, margin, case):
    text = case(form.format(a=first, b=first + width - 1, c=first + width, d=dash))
    parsed = parse_age(margin + text + margin)
    assert (parsed.start, parsed.end) == (first, first + width)


PIECES = [
    "0",
    "1",
    "5",
    "19",
    "99999999",
    "-",
    "+",
    "<",
    ">",
    " ",
    "to",
    "y",
    "[",
    ")",
    "]",
    ",",
    ".",
    "inf",
    "oct",
    "٣",
    "²",
]


@seeded
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
@pytest.mark.parametrize("parse", [parse_age, parse_parity, parse_period])
def test_any_text_is_read_or_refused(parse, text):
    try:
        parsed = parse(text)
    except DataError as error:
        assert repr(text) in str(error)  # noqa: PT017
        return
    if parsed.start is not None and parsed.end is not None:
        assert 0 <= parsed.start < parsed.end
    if parsed.kind == "start" and text.isascii() and text.strip().isdigit():
        assert parsed.start == int(text)
