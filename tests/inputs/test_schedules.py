"""Schedules as users really have them: the right answer, or an error with a cure."""

import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected

INDIA = datasets.india_2000()
LABELS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
RATES = INDIA.select("asfr", age=pl.Series(LABELS))
COUNTS = INDIA.select("births", "women", age=pl.Series(LABELS))
COUNTED_TFR = 5 * sum(births / women for births, women in INDIA["births", "women"].rows())


def plus(frame, **row):
    return pl.concat([frame, pl.DataFrame([row])], how="diagonal_relaxed")


def at(age, column, value, frame=COUNTS):
    return frame.with_columns(pl.when(age=age).then(pl.lit(value)).otherwise(column).alias(column))


GOOD = {
    "a total row": (plus(COUNTS, age="Total", births=24851, women=249252), {}, COUNTED_TFR),
    "an empty row": (plus(RATES, age=None, asfr=None), {}, 3.15),
    "names in any case": (RATES.rename({"age": " Age ", "asfr": "ASFR"}), {}, 3.15),
    "per 1,000": (RATES.with_columns(pl.col("asfr") * 1000), {"per": 1000}, 3.15),
    "numbers as text": (RATES.with_columns(pl.format(" {} ", "asfr").alias("asfr")), {}, 3.15),
    "decimal commas": (
        RATES.with_columns(pl.col("asfr").cast(str).str.replace(r"\.", ",")),
        {},
        3.15,
    ),
    "counts that add up": (
        pl.concat([COUNTS, COUNTS.with_columns(pl.col("births", "women") * 2)]),
        {},
        COUNTED_TFR,
    ),
    "two spellings of an age": (
        pl.concat([COUNTS, COUNTS.with_columns(pl.col("age") + " years")]),
        {},
        COUNTED_TFR,
    ),
    "several years": (COUNTS.with_columns(pl.col("births") * 3), {"years": 3}, COUNTED_TFR),
    "a column of years": (COUNTS.with_columns(pl.col("births") * 3, years=3), {}, COUNTED_TFR),
    "exposure before women": (
        COUNTS.with_columns(exposure=pl.col("women") * 2),
        {},
        COUNTED_TFR / 2,
    ),
    "a named keyword wins": (INDIA, {"women": "women"}, COUNTED_TFR),
    "a span": (RATES, {"ages": (20, 39)}, 5 * (0.218 + 0.18 + 0.1 + 0.051)),
    "a gap outside the span": (
        RATES.filter(pl.col("age") != "40-44"),
        {"ages": (15, 24)},
        5 * 0.268,
    ),
    "open ends": (plus(plus(RATES, age="<15", asfr=0.002), age="50+", asfr=0.001), {}, 3.165),
    "open_width": (plus(RATES, age="50+", asfr=0.001), {"open_width": 2}, 3.152),
    "0-14 is under 15": (plus(RATES, age="0 - 14", asfr=0.002), {}, 3.16),
    "uneven labels": (
        pl.DataFrame({"age": ["15-17", "18-19", "20-44"], "asfr": [0.01, 0.05, 0.1]}),
        {},
        2.63,
    ),
    "uneven starts": (
        pl.DataFrame({"age": [15, 18, 20, 30, 40], "asfr": [0.01, 0.05, 0.1, 0.05, 0.01]}),
        {},
        1.73,
    ),
    "single years, then groups": (
        pl.DataFrame({"age": [*range(12, 20), *range(20, 50, 5)], "asfr": 0.1}),
        {},
        3.8,
    ),
    "women divided among birth orders": (
        pl.concat(
            COUNTS.with_columns(pl.col("births", "women") * share, order=order)
            for order, share in [(1, 0.3), (2, 0.7)]
        ),
        {},
        COUNTED_TFR,
    ),
    "working names": (
        RATES.with_columns(group=1, start=2, width=3, rows=4, key_0=5, kind=6),
        {"by": ["group", "start", "key_0", "kind"]},
        3.15,
    ),
    "a pattern for a name": (RATES.rename({"asfr": "^.*$"}), {"asfr": "^.*$"}, 3.15),
    "women beside each birth order": (
        pl.concat(
            COUNTS.with_columns(pl.col("births") * share, order=pl.lit(order))
            for order, share in [("1", 0.3), ("2+", 0.7), ("Total", 1.0)]
        ),
        {},
        COUNTED_TFR,
    ),
}


@pytest.mark.parametrize(("frame", "options", "tfr"), GOOD.values(), ids=GOOD)
def test_ordinary_tables(kind, frame, options, tfr):
    assert collected(kind(frame).fert.tfr(**options))["tfr"].item() == approx(tfr)


DOUBTFUL = {
    "births of unknown age": (
        plus(COUNTS, age="Unknown", births=2485.1),
        "spread in proportion",
        COUNTED_TFR * 1.1,
    ),
    "a woman of no age": (
        plus(COUNTS, age=None, births=1, women=1),
        "Dropped 1 row.* missing age",
        COUNTED_TFR,
    ),
    "women without their births": (
        plus(COUNTS, age="20-24", births=None, women=9999),
        "Dropped 1 row.*'births'",
        COUNTED_TFR,
    ),
    "no rate past 49": (plus(RATES, age="50+", asfr=None), "adds nothing", 3.15),
    "a label that became a date": (plus(RATES, age="Oct-14", asfr=0.002), "spreadsheet", 3.16),
    "a doubtful last jump": (
        pl.DataFrame({"age": [15, 20, 25, 30, 40], "asfr": 0.1}),
        "jumps from 30 to 40",
        3.5,
    ),
    "births in thousands": (
        COUNTS.with_columns(pl.col("women") * 1000),
        "thousands",
        COUNTED_TFR / 1000,
    ),
    "the same women twice": (
        pl.concat(COUNTS.with_columns(pl.col("births") * share) for share in (0.49, 0.51)),
        "counts the women too often",
        COUNTED_TFR / 2,
    ),
}


@pytest.mark.parametrize(("frame", "message", "tfr"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_doubtful_tables_warn(kind, frame, message, tfr):
    with pytest.warns(DataWarning, match=message):
        assert collected(kind(frame).fert.tfr())["tfr"].item() == approx(tfr)


SINGLE_YEARS = pl.DataFrame({"age": range(15, 50), "asfr": 0.05})
BAD = {
    "rates per 1,000": (
        RATES.with_columns(pl.col("asfr") * 1000),
        "'asfr' is 218 at age 20-24.*per=1000",
    ),
    "duplicated ages": (
        pl.concat([RATES, RATES]),
        "age 15-19 appears 2 times.*Drop the repeated rows",
    ),
    "a negative count": (at("20-24", "births", -1), "'births' has a negative value"),
    "a negative hidden in a sum": (
        plus(COUNTS, age="20-24", births=-1, women=5),
        "'births' has a negative",
    ),
    "an infinite count": (at("20-24", "women", float("inf")), "'women' has an infinite value"),
    "a word for a number": (
        at("20-24", "births", "many", COUNTS.cast(pl.String)),
        "'births' has 'many'",
    ),
    "births without exposure": (
        at("20-24", "women", 0),
        "'births' has 9,258 at age 20-24.*no exposure",
    ),
    "a missing rate": (at("20-24", "asfr", float("nan"), RATES), "no rate at age 20-24.*ages="),
    "missing births": (at("20-24", "births", None), "no rate at age 20-24"),
    "a repeated total": (COUNTS.with_columns(births=12000), "total repeated.*total_births="),
    "women in thousands": (COUNTS.with_columns(pl.col("women") / 1000), "same unit"),
    "a gap": (RATES.filter(pl.col("age") != "25-29"), "gap.*ages 25-29"),
    "a gap in starts": (
        INDIA.select("age", "asfr").filter(pl.col("age") != 25),
        "jumps from 20 to 30",
    ),
    "a gap near the end": (
        INDIA.select("age", "asfr").filter(pl.col("age") != 40),
        "jumps from 35 to 45",
    ),
    "a gap near the start": (
        INDIA.select("age", "asfr").filter(pl.col("age") != 20),
        "jumps from 15 to 25",
    ),
    "a gap in single years": (SINGLE_YEARS.filter(pl.col("age") != 27), "jumps from 26 to 28"),
    "a code for an age": (plus(SINGLE_YEARS, age=99, asfr=0.0), "jumps from 49 to 99"),
    "an overlap": (plus(RATES, age="15-17", asfr=0.02), "15-17 and 15-19 overlap"),
    "an open class in the middle": (plus(RATES, age="40+", asfr=0.02), "overlap"),
    "too short": (RATES[1:5], r"only ages 20-39.*ages=\(20, 39\)"),
    "not an age": (plus(RATES, age="TFR", asfr=3.15), "'TFR' is not an age"),
    "only a total": (pl.DataFrame({"age": ["Total"], "asfr": [0.1]}), "no row with an age"),
}


@pytest.mark.parametrize(("frame", "message"), BAD.values(), ids=BAD)
def test_bad_tables_are_refused_naming_the_group(kind, frame, message):
    with pytest.raises(DataError, match=message) as error:
        collected(kind(frame.with_columns(country=pl.lit("Kenya"))).fert.tfr(by="country"))
    assert "country='Kenya'" in str(error.value)


@pytest.mark.parametrize("frame", [frame for frame, _ in BAD.values()], ids=BAD)
def test_coercion_keeps_the_good_groups(frame):
    good, tfr = (RATES, 3.15) if "asfr" in frame.columns else (COUNTS, COUNTED_TFR)
    both = pl.concat([frame.with_columns(g=1), good.with_columns(g=2)], how="diagonal_relaxed")
    with pytest.warns(DataWarning, match="1 of 2 group") as caught:
        result = both.fert.tfr(by="g", errors="coerce")
    assert len(caught) == 1
    assert result["tfr"].to_list() == approx([None, tfr])


@pytest.mark.parametrize("method", ["asfr", "summary", "princeton", "gfr"])
def test_coercion_when_no_group_is_good(kind, method):
    with pytest.warns(DataWarning, match="1 of 1 group"):
        result = collected(
            getattr(kind(INDIA.with_columns(-pl.col("asfr", "births"))).fert, method)(
                errors="coerce"
            )
        )
    assert set(result.row(0)) == {None}


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (RATES.drop("asfr"), {}, "no column 'asfr'.*asfr="),
        (RATES.rename({"asfr": "asrf"}), {}, "Did you mean 'asrf'"),
        (RATES, {"by": "agee"}, "no column 'agee', which by= names. Did you mean 'age'"),
        (COUNTS.drop("women"), {}, "women=1"),
        (RATES, {"women": "mothers"}, "no column 'mothers'"),
        (COUNTS.with_columns(Years=2000), {}, "not its date"),
        (
            pl.concat(
                [
                    COUNTS.with_columns(order=1),
                    at("20-24", "women", 42370).cast(COUNTS.schema).with_columns(order=2),
                ]
            ),
            {},
            "repeats for the birth orders at some ages",
        ),
        (RATES.clear(), {}, "no rows"),
        (RATES, {"per": 1000}, "per woman"),
        (RATES, {"ages": (20, 40)}, "cuts through age 40-44"),
        (RATES.with_columns(age=pl.int_range(1, 8)), {}, "v013"),
        (RATES.with_columns(tfr=1), {"by": "tfr"}, "Rename"),
        (RATES.with_columns(ASFR=0, Asfr=0).drop("asfr"), {}, "could each be"),
        (pl.DataFrame([dict(RATES.select("age", "asfr").rows())]), {}, "unpivot"),
        (pl.DataFrame({"V008": [1386], "V011": [1000]}), {}, r"\.survey\(\)"),
        (
            pl.concat(
                RATES.with_columns(country=pl.lit("Kenya"), period=period, id=period + 7, note=0)
                for period in range(14)
            ),
            {"by": "country"},
            r"15-19 appears 14 times for country='Kenya'.*by=\['country', 'period'\]",
        ),
    ],
)
def test_other_errors_name_the_cure(kind, frame, options, message):
    with pytest.raises(DataError, match=message):
        collected(kind(frame).fert.tfr(**options))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"wieght": "w"}, TypeError, "Did you mean 'weight'"),
        ({"errors": "ignore"}, ValueError, "'raise' or 'coerce'"),
        ({"ages": 20}, ValueError, "first and the last"),
        ({"per": 0}, ValueError, "positive"),
        ({"asfr": "asfr", "births": "births"}, ValueError, "one or the other"),
        ({"open_mean": 7}, ValueError, "no effect without parity="),
        ({"parity": "age", "ages": (45, 49)}, ValueError, "Filter the frame"),
        ({"by": 5}, TypeError, "name of a column"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        INDIA.fert.tfr(**options)


def test_births_last_year_from_microdata(kind):
    rows = [
        (age, born, weight) for age in range(15, 50) for born, weight in [(1, 1), (0, 4), (0, 5)]
    ]
    women = pl.DataFrame(
        rows, schema={"age": pl.Int8, "births": pl.Int8, "weight": pl.Int8}, orient="row"
    )
    assert collected(kind(women).fert.tfr(women=1, weight="weight")).item() == approx(3.5)
    assert collected(kind(women).fert.tfr(women=1)).item() == approx(35 / 3)


def test_asfr_keeps_its_labels_and_unit_and_chains(kind):
    rates = kind(COUNTS.reverse()).fert.asfr(per=1000)
    assert collected(rates)["age"].to_list() == LABELS
    assert collected(rates.fert.tfr(per=1000)).item() == approx(COUNTED_TFR)


def test_another_group_shows_that_starts_are_missing():
    whole = INDIA.select("age", "asfr", g=1)
    holed = whole.filter(pl.col("age").is_in([15, 25, 30, 40])).with_columns(g=2)
    with pytest.warns(DataWarning, match="jumps from 15 to 25 for g=2"):
        pl.concat([whole, holed]).fert.tfr(by="g")
