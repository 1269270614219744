"""Tables with ages or years across the columns, or with headings among their ages."""

import re

import pandas as pd
import polars as pl
import pytest
from pytest import approx

import demoframe
from demoframe import DataError
from tests.frames.kinds import collected
from tests.inputs.agencies import COUNTS, GROUPS, PER_1000, STARTS, WOMEN


def by_age(name, values=PER_1000):
    return {name.format(a=a, b=a + 4, c=a + 5): [v] for a, v in zip(STARTS, values, strict=True)}


def by_year(*names):
    rates = {name: [rate * (i + 1) for rate in PER_1000] for i, name in enumerate(names)}
    return pl.DataFrame({"age": GROUPS, **rates})


YEARBOOK = pl.DataFrame(
    [
        ("AFRICA - AFRIQUE", None, None),
        ("Examplia14", None, None),
        ("2001 (+C)", None, None),
        ("Total", 3000, 43),
        *((age, 10 * rate, rate) for age, rate in zip(GROUPS, PER_1000, strict=True)),
        ("Unknown - Inconnu", 0, None),
        ("2002* (U)", None, None),
        *((age, 20 * rate, 2 * rate) for age, rate in zip(GROUPS, PER_1000, strict=True)),
        ("Otheria", None, None),
        ("2001", None, None),
        *((age, 30 * rate, 3 * rate) for age, rate in zip(GROUPS, PER_1000, strict=True)),
        ("A note at the foot", None, None),
    ],
    schema=["area, year and age", "Number", "Rate"],
    orient="row",
)


@pytest.mark.parametrize(
    "name",
    [
        "{a}-{b}",
        "{a} to {b} years",
        "fertility_rate_{a}_{b}",
        "Age-specific rate, women aged {a}-{b}",
        "asfr{a}{b}",
        "ASFR.{a}.{b}",
        "De {a} a {b} años",
        "{a} bis unter {c}",
        "{a}～{b}歳",
        "Y{a}-{b}",
        "[{a}, {c})",
    ],
)
def test_ages_across(kind, name):
    others = {"ISO3_code": ["XXX"], "Year": [2001], "Total": [43.0], "GFR 15-44": [50.0]}
    others |= {"^.*$": ["a pattern"]}
    long = collected(kind(pl.DataFrame(others | by_age(name))).fert.to_long())
    assert long.columns == [*others, "age", "asfr"]
    assert [row[1:2] + row[-2:] for row in long.rows()] == list(
        zip([2001] * 7, GROUPS, PER_1000, strict=True)
    )


@pytest.mark.parametrize("name", ["{a}", "asfr_{a}", "X{a}", "age{a}", "{a}세"])
def test_bare_ages_across(name):
    assert pl.DataFrame(by_age(name)).fert.to_long("f").rows() == list(
        zip(STARTS, PER_1000, strict=True)
    )


@pytest.mark.parametrize(
    ("young", "name", "old"),
    [
        ("Under 15", "{a} to {b}", "50 and over"),
        ("asfr_under_15", "asfr_{a}_{b}", "asfr_50_plus"),
        ("asfr_lt15", "asfr_{a}_{b}", "asfr_50p"),
        ("Menos de 15 años", "De {a} a {b} años", "50 y más años"),
        ("14歳以下", "{a}～{b}歳", "50歳以上"),
        ("unter 15", "{a} bis unter {c}", "50 und mehr"),
    ],
)
def test_open_ages_across(young, name, old):
    long = pl.DataFrame({young: [1], **by_age(name), old: [1]}).fert.to_long()
    assert long["age"].to_list() == ["<15", *GROUPS, "50+"]


@pytest.mark.parametrize("name", ["{a}-{b}", "asfr_{a}", "f{a}", "{a} to {b} years"])
@pytest.mark.parametrize(
    "stray",
    ["cfr_50", "Childless at 50 years", "% married by 15", "pop_50plus", "asfr_cum_50", "q_lt15"],
)
def test_another_indicator_is_not_taken_for_an_open_age(name, stray):
    wide = pl.DataFrame({**by_age(name), stray: [1.5]})
    with pytest.raises(DataError, match=f"{stray!r} may be for an age"):
        wide.fert.to_long()
    assert wide.rename({stray: "other"}).fert.to_long().fert.tfr(per=1000).item() == approx(1.5)


@pytest.mark.parametrize("stray", ["Casadas a los 15 años", "50 plus population"])
def test_an_indicator_named_like_an_age_is_told_by_its_size(stray):
    with pytest.raises(DataError, match=f"{stray!r} is named like the ages"):
        pl.DataFrame({**by_age("{a}-{b} años"), stray: [25]}).fert.to_long()


@pytest.mark.parametrize("name", ["{a}-{b}", "ASFR{a}_{b}", "Rate at {a}-{b} (per 1,000 women)"])
def test_other_indicators_with_numbers_stay_columns(name):
    others = {"E0": [70], "MR1_4": [3], "Girls in school 10-14": [95], "Unnamed: 14": [7]}
    long = pl.DataFrame(others | by_age(name)).fert.to_long()
    assert long.columns == [*others, "age", "asfr"]
    assert long.fert.tfr(per=1000).item() == approx(1.5)


def test_a_large_open_age_is_taken_by_its_sign():
    assert pl.DataFrame({**by_age("{a}-{b}"), "50+": [25]}).fert.to_long().row(-1) == ("50+", 25)
    people = pl.DataFrame({"Under 15": 900, "15-49": 2000, "50-84": 800, "85+": 50})
    assert people.fert.to_long("population")["age"][0] == "<15"


def test_an_end_group_with_a_remark_is_not_left_behind():
    wide = pl.DataFrame({**by_age("{a}-{b}"), "50-54 (est.)": [2]})
    assert wide.fert.to_long().fert.tfr(per=1000).item() == approx(1.51)


def test_a_first_age_may_carry_the_name_of_the_series():
    wide = pl.DataFrame({"TFR 15-49": [1.5], **by_age("{a}-{b}세")})
    long = wide.rename({"15-19세": "모의 연령별출산율:15-19세"}).fert.to_long()
    assert long["age"].to_list() == GROUPS


def test_labels_in_an_unnamed_index_are_kept():
    long = pd.DataFrame({2001: PER_1000, 2002: PER_1000}, index=GROUPS).fert.to_long()
    assert list(long.fert.tfr(by="year", age="index", per=1000)["tfr"]) == approx([1.5, 1.5])


def test_a_total_may_be_a_heading():
    ages = [age for area in ("North", "Total Nacional") for age in (area, *GROUPS, "Total")]
    rates = [None, *PER_1000, None, None, *(2 * rate for rate in PER_1000), None]
    long = pl.DataFrame({"age": ages, "asfr": rates}).fert.to_long()
    assert long.fert.tfr(by="heading", per=1000).rows() == [
        ("North", approx(1.5)),
        ("Total Nacional", approx(3.0)),
    ]


@pytest.mark.parametrize("name", ["55 y más", "e15", "l50", "Women married by exact age 15"])
def test_an_age_that_cannot_be_placed_is_not_left_behind(name):
    with pytest.raises(DataError, match=f"{name!r} may be for an age"):
        pl.DataFrame({**by_age("{a}-{b}"), name: [1]}).fert.to_long()


@pytest.mark.parametrize("stubs", [[""], ["urban ", "rural "]])
@pytest.mark.parametrize(
    ("age", "name"),
    [
        ("45-49", "45–49 years2"),
        ("45-49", "45-491"),
        ("45-49", "45-49 2,3"),
        ("45-49", "45 and over1"),
        ("45-49", "45 to 54 (est.)"),
        ("10-14", "10-141"),
        ("10-14", "Under 151"),
    ],
)
def test_an_end_class_with_a_footnote_is_not_left_behind(stubs, age, name):
    rates = {"10-14": [4], **by_age("{a}-{b}")}
    wide = pl.DataFrame({stub + label: rates[label] for stub in stubs for label in rates})
    with pytest.raises(DataError, match=re.escape(f"{name}' may be for an age")):
        wide.rename({stub + age: stub + name for stub in stubs}).fert.to_long()
    long = wide.fert.to_long()
    assert long.fert.tfr(asfr=long.columns[-1], per=1000).item() == approx(1.52)


@pytest.mark.parametrize("name", ["v201", "GFR 15-44", "per 10,000", "per 100", "Change 2019-20"])
def test_other_numbered_columns_are_kept(name):
    assert pl.DataFrame({name: [1], **by_age("{a}-{b}")}).fert.to_long().columns[0] == name


def test_several_open_classes_are_ages_and_no_series():
    young = {"Under 16": [2], "Under 18": [9], "Under 20 [note 1]": [20]}
    long = pl.DataFrame(young | by_age("{a} to {b}")).drop("15 to 19").fert.to_long()
    assert long["age"].to_list() == ["<16", "<18", "<20", *GROUPS[1:]]


@pytest.mark.parametrize(
    "names",
    [
        ("2001", "2002"),
        ("2001 [YR2001]", "2002 [YR2002]"),
        ("X2001", "X2002"),
        ("asfr_2001", "asfr_2002"),
        ("2001", "2002 provisional"),
        ("2001-01-01", "2002-01-01"),
        ("2001.0", "2002.0"),
        ("2001년", "2002년"),
    ],
)
def test_years_across(kind, names):
    long = kind(by_year(*names)).fert.to_long()
    assert collected(long).columns == ["age", "year", "asfr"]
    result = collected(long.fert.tfr(by="year", per=1000))
    assert result.rows() == [(2001, approx(1.5)), (2002, approx(3.0))]


def test_periods_across_keep_their_labels():
    long = by_year("1950-1955", "1955-1960", "Change 1950-1960").fert.to_long()
    assert long.columns == ["age", "Change 1950-1960", "year", "asfr"]
    assert long["year"].head(2).to_list() == ["1950-1955", "1955-1960"]


def test_several_series_become_a_column_each(kind):
    wide = by_age("births_{a}_{b}", COUNTS["births"]) | by_age("women_{a}_{b}", WOMEN)
    long = kind(pl.DataFrame(wide)).fert.to_long()
    assert collected(long).columns == ["age", "births", "women"]
    assert collected(long.fert.tfr()).item() == approx(1.5)


def test_years_and_ages_both_across(kind):
    wide = by_age("2001 {a}-{b}") | by_age("2002 {a}-{b}", [2 * rate for rate in PER_1000])
    result = kind(pl.DataFrame(wide)).fert.to_long().fert.tfr(by="year", per=1000)
    assert collected(result)["tfr"].to_list() == approx([1.5, 3.0])


def test_a_column_of_unknown_age_is_an_age():
    long = pl.DataFrame({**by_age("{a}-{b}"), "Not stated": [3]}).fert.to_long("births")
    assert long.row(-1) == ("Unknown", 3)


def test_text_among_the_values(kind):
    wide = by_year("2001").with_columns(pl.Series("2002", ["1,5", "..", *"23456"]))
    long = collected(kind(wide).fert.to_long())
    assert long["asfr"].head(4).to_list() == [20, 1.5, 60, None]
    with pytest.raises(DataError, match=r"'2002'.*'many'"):
        collected(kind(wide.with_columns(pl.lit("many").alias("2002"))).fert.to_long())


def test_headings_among_the_ages(kind):
    long = kind(YEARBOOK).fert.to_long()
    assert collected(long).columns == ["heading_2", "heading", "year", "age", "Number", "Rate"]
    assert collected(long.fert.tfr(by=["heading", "year"], asfr="Rate", per=1000)).rows() == [
        ("Examplia14", 2001, approx(1.5)),
        ("Examplia14", 2002, approx(3.0)),
        ("Otheria", 2001, approx(4.5)),
    ]


def test_headings_that_carry_totals_beside_years_across():
    block = by_year("2001", "2002")
    rows = [
        part
        for area in ("North", "South")
        for part in (pl.DataFrame({"age": area, "2001": 43, "2002": 86}), block)
    ]
    wide = pl.concat(rows, how="vertical_relaxed")
    result = wide.fert.to_long().fert.tfr(by=["heading", "year"], per=1000)
    assert result["tfr"].to_list() == approx([1.5, 3.0, 1.5, 3.0])
    with pytest.raises(DataError, match=r"collect\(\) before"):
        wide.lazy().fert.to_long().collect()


def test_a_pandas_pivot_comes_back():
    long = pd.DataFrame({"age": GROUPS, "year": 2001, "asfr": map(float, PER_1000)})
    for index, columns in [("age", "year"), ("year", "age")]:
        back = long.pivot(index=index, columns=columns, values="asfr").fert.to_long()
        pd.testing.assert_frame_equal(back[long.columns], long)


def test_a_lazy_frame_is_not_read():
    def fail(_):
        raise AssertionError

    by_year("2001", "2002").lazy().map_batches(fail).fert.to_long().collect_schema()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": [15], "asfr": [0.1]}, "Found no ages or years"),
        ({f"ASFR{order}": [0.1] for order in range(1, 6)}, "Found no ages"),
        ({f"q{item}": [1] for item in range(1, 40)}, "Found no ages"),
        ({f"v0{item}": [1] for item in range(10, 26)}, "Found no ages"),
        ({f"v{item}": [1] for item in range(101, 130)}, "Found no ages"),
        ({f"b{i}_{j:02}": [1] for i in range(18) for j in range(1, 21)}, "Found no ages"),
        ({"age": ["Ensemble", *GROUPS], "asfr": [43, *PER_1000]}, "no headings"),
        (by_age("{a}-{b}") | {"ASFR": [1]}, "another name with value="),
        (by_age("{a}-{b}") | {"15 to 19": [1]}, "each for age 15-19"),
        (by_age("{a}-{b}") | by_age("women {a}"), "not for the same ages"),
    ],
)
def test_what_cannot_be_reshaped(columns, message):
    with pytest.raises(DataError, match=message):
        pl.DataFrame(columns).fert.to_long()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("wide_by_age", {}, [1.5]),
        ("wide_prefixed_ages", {}, [1.5]),
        ("wide_by_year", {"by": "year"}, [1.5, 3.0]),
        ("headings_in_age_column", {"by": "heading", "asfr": "Rate"}, [1.5, 1.5]),
    ],
)
def test_files_as_downloaded(shared, name, options, expected):
    table = demoframe.read(shared / "cases" / f"{name}.csv")
    with pytest.raises(DataError, match="to_long"):
        table.fert.tfr(per=1000, **options)
    assert table.fert.to_long().fert.tfr(per=1000, **options)["tfr"].to_list() == approx(expected)


def test_counts_are_not_named_as_rates():
    wide = pl.DataFrame(by_age("women_{a}_{b}", WOMEN)).with_columns(children=10 * max(WOMEN))
    long = wide.fert.to_long()
    assert long.columns == ["children", "age", "women"]
    with pytest.raises(DataError, match="total repeated on each row"):
        long.fert.pyramid_tfr()
