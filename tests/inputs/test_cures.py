"""Each error about a table's layout names a cure, and following it gives the right number.

A cure takes the frame and what its pattern found in the message, so it does just as it is told.
"""

import re
from ast import literal_eval

import polars as pl
import pytest
from pytest import approx

import demoframe
from demoframe import DataError
from tests.frames.kinds import collected
from tests.inputs.agencies import (
    COUNTS,
    GROUPS,
    RATES,
    SINGLE_TFR,
    SINGLE_YEARS,
    STARTS,
    plus,
    stacked,
)

age = pl.col("age")


def passing(keyword):
    return lambda frame, told: (frame, {keyword: literal_eval(told)})


def reshaped(**options):
    return lambda frame, _: (frame.fert.to_long(), options)


def without_ages(frame, told):
    return frame.filter(~age.is_in(literal_eval(told))), {}


def averaged(frame, told):
    keys = literal_eval(told)
    return frame.group_by(keys).agg(pl.mean("asfr")), {"by": [key for key in keys if key != "age"]}


def triangles(column, years=(2001,)):
    rows = stacked(stacked(SINGLE_YEARS, "upper", [0, 1]), "year", years)
    rates = pl.col("asfr") * (0.9 + 0.2 * pl.col("upper"))
    return rows.select("year", "age", column, rates)


COHORT = pl.col("year") - age - pl.col("upper")
BY, AGES, FILTER = r"pass by=(\[.*\])", r"ages=(\(\d+, \d+\))", r"filter out (\[.*\])"
AVERAGE = r"Lexis triangles.*average the two rates for each of (\[.*\])"
AGES_ACROSS = pl.DataFrame([dict(RATES.rows())])
YEARS_ACROSS = RATES.select("age", pl.col("asfr").alias("2001"), (2 * pl.col("asfr")).alias("2002"))
HEADINGS = plus(pl.DataFrame({"age": ["North"]}), *RATES.to_dicts())
ONE_AGE = plus(stacked(RATES, "year", [2022]), {"age": "Y_GE50", "asfr": 0.0001, "year": 2023})
HALVES = stacked(COUNTS.with_columns(pl.col("births") / 2), "sex", "MF")
EUROSTAT = pl.concat([SINGLE_YEARS.with_columns(age=pl.format("Y{}", age)), RATES])

# (the frame, keywords of tfr, the cure in the message, following it, the TFRs)
CURES = {
    "ages across": (AGES_ACROSS, {}, r"(to_long)\(\)", reshaped(), [1.5]),
    "years across": (YEARS_ACROSS, {}, r"(to_long)\(\)", reshaped(by="year"), [1.5, 3]),
    "years across, by year": (YEARS_ACROSS, {"by": "year"}, "(to_long)", reshaped(), [1.5, 3]),
    "headings": (HEADINGS, {}, "(to_long)", reshaped(), [1.5]),
    "headings in another column": (
        HEADINGS.rename({"age": "x"}),
        {},
        "(to_long)",
        reshaped(),
        [1.5],
    ),
    "ages under another name": (
        RATES.rename({"age": "edad"}),
        {},
        "with (age)=",
        lambda frame, told: (frame, {told: "edad"}),
        [1.5],
    ),
    "rates per 1,000": (
        RATES.with_columns(pl.col("asfr") * 1000),
        {},
        r"pass per=(\d+)",
        passing("per"),
        [1.5],
    ),
    "several years": (stacked(RATES, "year", [1, 2]), {}, BY, passing("by"), [1.5, 1.5]),
    "years and places": (
        stacked(stacked(RATES, "year", [1, 2]), "place", "ab").with_row_index(),
        {"by": "year"},
        BY,
        passing("by"),
        [1.5] * 4,
    ),
    "years, by age reached": (
        stacked(SINGLE_YEARS, "year", [2001, 2002]).with_columns(cohort=pl.col("year") - age),
        {},
        BY,
        passing("by"),
        [SINGLE_TFR] * 2,
    ),
    "copied rows": (
        pl.concat([SINGLE_YEARS] * 2).with_columns(id=pl.format("row {}", pl.int_range(70))),
        {},
        "(Drop the repeated rows)",
        lambda frame, _: (frame.unique("age"), {}),
        [SINGLE_TFR],
    ),
    "triangles": (triangles(COHORT.alias("Cohort")), {}, AVERAGE, averaged, [SINGLE_TFR]),
    "triangles of several years": (
        triangles(COHORT.alias("Jahrgang"), [2001, 2002, 2003]),
        {"by": "year"},
        AVERAGE,
        averaged,
        [SINGLE_TFR] * 3,
    ),
    "triangles by name": (
        triangles(pl.col("upper").alias("Lexis"), [2001, 2002]),
        {},
        AVERAGE,
        averaged,
        [SINGLE_TFR] * 2,
    ),
    "triangles beside their counts": (
        triangles(COHORT.alias("Cohort")).with_columns(B=pl.col("asfr") * 500.5, E=500.5),
        {},
        "(births= and exposure=)",
        lambda frame, _: (frame, {"births": "B", "exposure": "E"}),
        [SINGLE_TFR],
    ),
    "groups beside single years": (EUROSTAT, {}, FILTER, without_ages, [SINGLE_TFR]),
    "a subtotal": (plus(RATES, {"age": "15-49", "asfr": 0.04}), {}, FILTER, without_ages, [1.5]),
    "an open subtotal": (
        plus(RATES, {"age": "40+", "asfr": 0.01}),
        {},
        FILTER,
        without_ages,
        [1.5],
    ),
    "one part": (plus(RATES, {"age": "15-17", "asfr": 0.01}), {}, FILTER, without_ages, [1.5]),
    "both parts": (
        plus(RATES, {"age": "15-17", "asfr": 0.01}, {"age": "18-19", "asfr": 0.035}),
        {},
        FILTER,
        without_ages,
        [1.5],
    ),
    "a code for under 15": (
        plus(RATES, {"age": "15", "asfr": 0.002}),
        {},
        r"'15' is a bare number.* as (<15)",
        lambda frame, told: (frame.with_columns(age.replace("15", told)), {}),
        [1.51],
    ),
    "codes of groups": (
        RATES.with_columns(age=pl.int_range(1, 8)),
        {},
        r"(10 \+ 5 \* code)",
        lambda frame, _: (frame.with_columns(age=10 + 5 * age), {}),
        [1.5],
    ),
    "a row that is no age": (
        plus(RATES, {"age": "TFR", "asfr": 1.5}),
        {},
        "('TFR') is not an age.*drop other rows",
        lambda frame, told: without_ages(frame, f"[{told}]"),
        [1.5],
    ),
    "a short span": (
        RATES[1:5],
        {},
        f"age.? 15-19 and ages 40-44.*{AGES}",
        passing("ages"),
        [1.35],
    ),
    "missing rates": (
        RATES.with_columns(pl.when(age < "40").then("asfr")),
        {},
        rf"40-44 \(nor at '45-49'\).*{AGES}",
        passing("ages"),
        [1.45],
    ),
    "a gap": (
        RATES.filter(age != "25-29"),
        {},
        r"no row for ages (25-29)\. Add it",
        lambda frame, told: (plus(frame, {"age": told, "asfr": 0.1}), {}),
        [1.5],
    ),
    "a gap in bare ages": (
        RATES.with_columns(age=pl.Series(STARTS)).filter(age != 25),
        {},
        "(Add the missing ages)",
        lambda frame, _: (plus(frame, {"age": 25, "asfr": 0.1}), {}),
        [1.5],
    ),
    "a span that cuts a group": (
        RATES,
        {"ages": (15, 40)},
        r"which is ages 40-(44)",
        lambda frame, told: (frame, {"ages": (15, int(told))}),
        [1.49],
    ),
    "one age reported": (
        ONE_AGE,
        {"by": "year"},
        r"year=(2023), with no row for ages 15-44\. Add the missing ages, drop that group",
        lambda frame, told: (frame.filter(pl.col("year") != int(told)), {}),
        [1.5],
    ),
    "a lone age": (
        pl.DataFrame({"age": [15], "asfr": [0.02]}),
        {"ages": (15, 19)},
        "pass (open_width)=",
        lambda frame, told: (frame, {told: 5}),
        [0.1],
    ),
    "births without women": (
        plus(COUNTS, {"age": "<15", "births": 5}),
        {},
        "leave that age out with (ages)=",
        lambda frame, told: (frame, {told: (15, 49)}),
        [1.5],
    ),
    "sexes and their total": (
        pl.concat([HALVES, stacked(COUNTS, "sex", ["Total"])]),
        {},
        "keep only the rows where 'sex' is '(.*)'",
        lambda frame, told: (frame.filter(sex=told), {}),
        [1.5],
    ),
    "sexes": (HALVES, {}, "add ('sex') to by=, and add up", passing("by"), [0.75, 0.75]),
    "an order without a row": (
        stacked(COUNTS.with_columns(pl.col("births") / 2), "order", [1, 2]).with_columns(
            pl.when(age="45-49", order=2).then(0).otherwise("women").alias("women")
        ),
        {},
        "(Give every order a row with all the women)",
        lambda frame, _: (frame.with_columns(pl.max("women").over("age")), {}),
        [1.5],
    ),
}


@pytest.mark.parametrize(("frame", "options", "cure", "follow", "tfrs"), CURES.values(), ids=CURES)
def test_following_the_cure_gives_the_right_number(kind, frame, options, cure, follow, tfrs):
    with pytest.raises(DataError, match=cure) as error:
        collected(kind(frame).fert.tfr(**options))
    cured, further = follow(frame, re.search(cure, str(error.value))[1])
    assert collected(kind(cured).fert.tfr(**options | further))["tfr"].to_list() == approx(tfrs)


def test_a_code_is_blamed_and_not_the_group_that_it_meets(shared):
    table = demoframe.read(shared / "cases" / "not_available_outside_ages.txt")
    with pytest.raises(DataError, match="'15' is a bare number"):
        table.fert.tfr(age="Age of Mother Code", women="Female Population", ages=(15, 44))


def test_a_year_with_one_age_names_those_that_it_lacks(shared):
    table = demoframe.read(shared / "cases" / "one_age_reported.tsv")
    with pytest.raises(DataError, match=f"Y{GROUPS[0]} .*Y{GROUPS[-1]}.*year=2023") as error:
        table.fert.tfr(asfr="value", by="year")
    assert "ages=" not in str(error.value)


@pytest.mark.parametrize("flag", ["E", "p", " (p)", " [r]", "*", "¹", " (1)", " bp"])
@pytest.mark.parametrize("decimal", ".,")
def test_numbers_with_flags_are_kept_by_the_cure(flag, decimal):
    births = [f"{n:,.1f}".replace(",", " ").replace(".", decimal) for n in COUNTS["births"]]
    births[2] += flag  # 1 000.0
    flagged = COUNTS.with_columns(births=pl.Series(births))
    with pytest.raises(DataError, match="a number with a flag") as error:
        flagged.fert.tfr()
    pattern = literal_eval(re.search(r"extract\(('.*')\)", str(error.value))[1])
    by_polars = flagged.with_columns(pl.col("births").str.extract(pattern))
    by_pandas = flagged.to_pandas().assign(births=lambda x: x["births"].str.extract(pattern))
    assert [x.fert.tfr()["tfr"][0] for x in (by_polars, by_pandas)] == approx([1.5, 1.5])


@pytest.mark.parametrize(
    ("first", "extra"),
    [
        ("Under 20", ["Under 16", "Under 18"]),
        ("15-19", ["Under 18"]),
        ("15-19", ["Under 30", "30 and over"]),
        ("15-19", ["15-17", "40 and over"]),
    ],
)
def test_the_cure_for_overlaps_keeps_a_whole_schedule(first, extra):
    whole = plus(
        RATES.with_columns(pl.col("age").replace("15-19", first)), {"age": "50+", "asfr": 0}
    )
    table = plus(whole, *({"age": age, "asfr": 0.01} for age in extra))
    with pytest.raises(DataError, match=re.escape(f"filter out {extra!r}")):
        table.fert.tfr()
    assert table.filter(~pl.col("age").is_in(extra)).fert.tfr().item() == approx(1.5)
