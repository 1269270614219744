from datetime import date
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from demoframe import DataError
from demoframe.labels.intervals import Among, parse_age, parse_parity, parse_period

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
    ("total", None, None): [
        "Total",
        "TOTAL",
        "All ages",
        "Total 15-49",
        "_T",
        "Age, all ages",
        "Total incl. not stated",
    ],
    ("unknown", None, None): [
        "Unknown",
        "UNK",
        "Not stated",
        "Age not stated",
        "don’t know",
        "Unknown - Inconnu",
        "Age of mother, not stated",
    ],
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
        (["Not stated", "Unknown", "missing", "7 Refused"], ("unknown", None)),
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


def read_together(labels, parse=parse_age):
    among = Among(labels)
    return [(label.start, label.end) for label in (parse(text, among) for text in labels)]


# (under 15, a group from {a} to {b} inclusive or to {c} exclusive, 50 and over)
WORDINGS = {
    "INE": ("Menos de 15 años", "De {a} a {b} años", "50 y más años"),
    "DANE": ("14 y menos", "{a} a {b}", "Más de 49"),
    "IBGE": ("Menos de 15 anos", "{a} a {b} anos", "50 anos ou mais"),
    "INSEE": ("14 ans ou moins", "de {a} à {b} ans", "50 ans ou plus"),
    "Destatis": ("unter 15 Jahre", "{a} bis unter {c} Jahre", "50 Jahre und mehr"),
    "CBS": ("Jonger dan 15 jaar", "{a} tot {c} jaar", "50 jaar of ouder"),
    "Istat": ("fino a 14 anni", "{a}-{b} anni", "50 anni e più"),
    "KOSIS": ("15세 미만", "{a} - {b}세", "50세 이상"),
    "e-Stat": ("14歳以下", "{a}～{b}歳", "50歳以上"),
    "e-Stat, by signs": ("～14歳", "{a}〜{b}歳", "50歳～"),
    "e-Stat, half open": ("15歳未満", "{a}歳以上{c}歳未満", "50歳以上"),
    "Rosstat": ("моложе 15 лет", "{a}–{b} лет", "50 лет и старше"),
    "SCB": ("-14 år", "{a}-{b} år", "50+ år"),
    "StatFin": ("- 14", "{a} - {b}", "50 -"),
    "Statistics Canada": (
        "Age of mother, under 15 years",
        "Age of mother, {a} to {b} years",
        "Age of mother, 50 years and over",
    ),
    "a rate's name": ("<15", "Rate per 1,000 women {a} to {b} years", "50+"),
    "ABS": ("U15: Under 15", "A{a}{b}: {a}-{b}", "50OV: 50 and over"),
    "numbered levels": ("0. <15", "1. {a}-{b}", "8. 50+"),
    "a loose over": ("Under 15", "{a}-{b}", "Over 50"),
    "shared ends": ("<15", "{a}-{c}", "50+"),
    "footnotes": ("Under 15¹", "{a}-{b}*", "50 and over [note 2]"),
    "more footnotes": ("Under 15 (a)", "{a}-{b}¹", "50+ 2)"),
}


@pytest.mark.parametrize(("young", "group", "old"), WORDINGS.values(), ids=WORDINGS)
def test_neighbours_settle_groups_in_any_language(young, group, old):
    starts = range(15, 50, 5)
    labels = [young, *(group.format(a=a, b=a + 4, c=a + 5) for a in starts), old]
    assert read_together(labels) == [(None, 15), *((a, a + 5) for a in starts), (50, None)]


@pytest.mark.parametrize(
    ("young", "age", "old"),
    [
        ("Menos de 15 años", "{} años", "50 y más años"),
        ("14 ans ou moins", "{} ans", "Plus de 49 ans"),
        ("15세 미만", "{}세", "50세 이상"),
        ("Edad menor de 15", "Edad {}", "Edad 50 y más"),
        ("-14 år", "{} år", "50- år"),
    ],
)
def test_neighbours_settle_single_years(young, age, old):
    labels = [young, *map(age.format, range(15, 50)), old]
    assert read_together(labels) == [(None, 15), *((a, None) for a in range(15, 50)), (50, None)]


def test_a_singular_is_an_age_like_its_plurals():
    assert read_together(["0 Jahr", "1 Jahr", "2 Jahre", "3 Jahre"]) == [
        (age, None) for age in range(4)
    ]


def test_a_last_usual_group_keeps_its_end():
    assert read_together(["35-40", "40-45", "45-49"]) == [(35, 40), (40, 45), (45, 50)]


@pytest.mark.parametrize(
    ("label", "others"),
    [
        ("15 bis unter 20", []),
        ("15 tot 20 jaar", ["30 tot 35 jaar"]),
        ("50 y más", []),
        ("99 No consta", ["40-44", "45-49"]),
        ("Menos de 20", ["15-19", "20-24", "25-29"]),
        ("15 y más", ["15-19", "20-49", "50 y más"]),
        ("Urban 15-19", ["Rural 15-19", "Urban 20-24", "Rural 20-24"]),
        ("6 months", [str(age) for age in range(10)]),
        (-1, [0, 1, 2]),
        (-9, [10, 11, 12]),
        ("15-19+", ["10-14", "20-24"]),
        ("Menos de 20", ["Menos de 15", *(f"Edad {age}" for age in range(15, 25))]),
    ],
)
def test_what_the_neighbours_leave_in_doubt_is_refused(label, others):
    with pytest.raises(DataError):
        parse_age(label, Among([label, *others]))


words = st.text("bcdfжзиλμ歳세", min_size=2, max_size=5)


@seeded
@given(
    cuts=st.lists(st.integers(1, 16), min_size=4, unique=True).map(sorted),
    wording=st.lists(words, min_size=5, max_size=5, unique=True),
    included=st.tuples(*[st.booleans()] * 3),
    shuffle=st.randoms(),
)
def test_any_wording_of_adjoining_groups_reads_back(cuts, wording, included, shuffle):
    before, joint, unit, under, over = wording
    edges = [5 * cut for cut in cuts]
    truth = {
        f"{before} {a} {joint} {b - included[0]} {unit}": (a, b) for a, b in pairwise(edges)
    } | {
        f"{under} {edges[0] - included[1]} {unit}": (None, edges[0]),
        f"{edges[-1] - included[2]} {unit} {over}": (edges[-1], None),
    }
    labels = shuffle.sample(list(truth), len(truth))
    assert read_together(labels) == [truth[label] for label in labels]


def test_parities_among_their_neighbours():
    ipums = ["No children", "1 child", "2 children", "12 (12+ 1960-1990)"]
    assert parse_parity(ipums[-1], Among(ipums))[:2] == ("above", 12)
    assert parse_parity(ipums[-1], Among([*ipums, "13"]))[:2] == ("start", 12)
    assert {parse_parity(text).kind for text in ("NIU", "NIU (not in universe)")} == {"unknown"}
    assert parse_parity(">5", Among([3, 4, ">5"]))[:2] == ("above", 6)
    spanish = ["0 hijos", "1 hijo", "2 hijos", "3 hijos", "4 hijos y más"]
    assert [parse_parity(text, Among(spanish))[:2] for text in spanish] == [
        *(("start", parity) for parity in range(4)),
        ("above", 4),
    ]
    with pytest.raises(DataError):
        parse_parity("9 No sabe", Among([*range(9), "9 No sabe"]))
