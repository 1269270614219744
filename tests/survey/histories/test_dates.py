"""Any usual spelling of dates gives the codes' result, or an error that names the spelling."""

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import collected
from tests.survey.samples import SLOTS, long_births, random_women
from tests.survey.spelled import DATES, SPELLINGS, UNSETTLED, spelled

WOMEN = random_women(11, 200)


def written(spellings, women=WOMEN, **options):
    return spelled(women, spellings, np.random.default_rng(0), **options)


def assert_reads_as_codes(frame, codes=WOMEN, years=(2011, 2014), **described):
    options = {"years": years, "ages": (15, 44), "age_width": 1}
    result = collected(fert(frame).survey(**described).exposure(**options))
    assert_frame_equal(result, codes.fert.survey().exposure(**options))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(spelling):
    assert_reads_as_codes(written(spelling))


MIXED = dict(
    zip(
        DATES,
        [
            *("%d/%m/%y", "year to mid-month", "serial", "%m/%d/%Y", "%d%b%Y", "198706", "code"),
            *("date", "%Y%m%d", "%m/%Y", "year to the day"),
        ],
        strict=True,
    )
)


def test_each_column_has_its_own_spelling(kind):
    assert_reads_as_codes(kind(written(MIXED)))


def test_spellings_in_duckdb():
    assert_reads_as_codes(duckdb.from_arrow(written(MIXED).to_arrow()))


@pytest.mark.cluster
def test_spellings_in_spark(spark):
    frame = written({"v011": "%d/%m/%y", "b3_01": "serial", "b3_02": "%d%b%Y"})
    assert_reads_as_codes(spark.createDataFrame(frame.to_arrow()))


@pytest.mark.parametrize("spelling", ["%d.%m.%Y", "%d/%m/%y", "serial", "year to mid-month"])
@pytest.mark.parametrize("column", ["v011", "v008", "b3"])
def test_one_column_beside_codes_with_a_frame_of_births(column, spelling):
    women, births = WOMEN.drop(SLOTS), long_births(WOMEN)
    if column == "b3":
        births = written({column: spelling}, births)
    else:
        women = written({column: spelling}, women)
    # Alone, 23/06/15 could be in 2023.
    described = {"dayfirst": True} if (column, spelling) == ("v008", "%d/%m/%y") else {}
    assert_reads_as_codes(women, births=births, **described)


def test_marriage_dates():
    frame = written({"v509": "serial", "ended": "%b %Y"})
    ours, codes = (x.fert.survey(marriage_end="ended").tfr(marital=True) for x in (frame, WOMEN))
    assert_frame_equal(ours, codes)


def test_two_digit_years_end_at_the_interview():
    earlier = WOMEN.with_columns(pl.col(DATES) - 12 * 42)  # born from 1923
    for spellings in ("%d/%m/%y", {"v011": "%d-%b-%y"}):
        assert_reads_as_codes(written(spellings, earlier), earlier, years=(1969, 1972))


@pytest.mark.parametrize(("spelling", "dayfirst"), [("%d/%m/%Y", True), ("%m/%d/%y", False)])
@pytest.mark.parametrize("column", ["v011", "v008", "b3_02"])
def test_an_order_that_the_column_does_not_settle(column, spelling, dayfirst):
    others = written({name: "%d/%m/%Y" for name in DATES if name != column})
    frame = written({column: spelling}, others, last_day=12)
    with pytest.raises(DataError, match=f"'{column}' holds '../../.*day first.*dayfirst=True"):
        frame.fert.survey().tfr()
    assert_reads_as_codes(frame, dayfirst=dayfirst)


def test_each_column_makes_its_decimal_years_in_its_own_way():
    ways = ["year to the day", "year to the month", "%Y.%m"]
    with pytest.warns(DataWarning, match="'b3_02' is read as year"):
        assert_reads_as_codes(written(dict(zip(SLOTS, ways * 3, strict=True))))


@pytest.mark.parametrize(("spelling", "first"), [("year to the month", 1), ("month/12", 0)])
def test_twelfths_get_a_warning_where_their_first_month_matters(spelling, first):
    frame = written(spelling)
    assert_frame_equal(frame.fert.survey().tfr(), WOMEN.fert.survey().tfr())
    with pytest.warns(DataWarning, match="a month late"):
        frame.fert.survey().tfr(years=(2012, 2014))
    with pytest.warns(DataWarning, match="'v011' is read as.*a month late"):
        written({"v011": spelling}).fert.survey().tfr()
    assert_reads_as_codes(frame.with_columns(((pl.col(DATES) - 1900) * 12).round() + first))


@pytest.mark.parametrize("spelling", [way for way in UNSETTLED if "day" in way])
def test_days_counted_in_another_way_get_a_warning(spelling):
    with pytest.warns(DataWarning, match="'v011' holds decimal years.*wrong month"):
        written({"v011": spelling}).fert.survey().tfr()


def test_a_column_of_few_births_has_the_order_of_the_others():
    codes = WOMEN.with_columns(b3_09=pl.when(pl.int_range(pl.len()) > 180).then("b3_09"))
    others = written(dict.fromkeys(DATES[:-1], "%m/%d/%Y"), codes)
    assert_reads_as_codes(written({"b3_09": "%m/%d/%Y"}, others, last_day=12), codes)
    unlike = written({"b3_01": "%m/%d/%Y", "b3_02": "%Y-%m"}, codes)
    with pytest.raises(DataError, match=r"'b3_09' holds.*dayfirst="):
        written({"b3_09": "%d/%m/%Y"}, unlike, last_day=12).fert.survey().tfr()


def with_text(spelling, change):
    return written(spelling).with_columns(v011=change(pl.col("v011")))


def half_converted(text):
    swapped = text.str.to_date("%m/%d/%Y", strict=False).cast(pl.String)
    return swapped.fill_null(text)


REFUSED = {
    "no one order": lambda: with_text(
        "%d/%m/%Y", lambda x: pl.when(pl.col("v021") == 0).then(pl.lit("06/25/1980")).otherwise(x)
    ),
    "spreadsheet has converted": lambda: with_text("%d/%m/%Y", half_converted),
    "can't be read.*'v011' holds 'spring": lambda: with_text("%Y-%m", lambda x: "spring " + x),
    "can't be read.*holds '31/13": lambda: with_text("%Y-%m", lambda _: pl.lit("31/13/1980")),
    "can't be read.*'v011' holds '[0-9]{8}'": lambda: written("date").with_columns(
        pl.col("v011").dt.strftime("%d%m%Y")
    ),
    "'v008' holds .*year first": lambda: written("date").with_columns(
        pl.col(DATES).dt.strftime("%y-%m-%d")
    ),
    "days since 1960": lambda: written("date").with_columns(pl.col(DATES).cast(pl.Int32) + 3653),
    "'v008' holds years": lambda: WOMEN.with_columns(v008=2016),
    "'v011' holds years.*don't tell the month": lambda: with_text(
        "year to the day", lambda x: x.round(1)
    ),
    "'v008' holds years such as 2016.08": lambda: WOMEN.with_columns(v008=2016.08),
    "after the interview.*'b3_0.' holds 8888": lambda: WOMEN.with_columns(
        pl.col(SLOTS).fill_null(8888)
    ),
    "before the mother's own.*holds -99": lambda: WOMEN.with_columns(pl.col(SLOTS).fill_null(-99)),
    "holds 999999": lambda: written("198706").with_columns(pl.col(SLOTS).fill_null(999_999)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_named(message):
    with pytest.raises(DataError, match=message):
        REFUSED[message]().fert.survey().tfr()


# {what the error calls it: (from a real date, back to a code by the error's cure)}
UNREAD = {
    "a month run into its year": (
        lambda day: day.dt.strftime("%m%Y"),
        lambda x: 12 * (x % 10000 - 1900) + x // 10000,
    ),
    "a month with its year as decimals": (
        lambda day: day.dt.strftime("%m.%Y").cast(pl.Float64),
        lambda x: 12 * ((10000 * x).round() % 10000 - 1900) + x // 1,
    ),
}
NAMED = {
    tuple(DATES): "'v011', 'v008', 'b3_01' … 'b3_09'",
    ("v011",): "'v011'",
    ("v008",): "'v008'",
    tuple(SLOTS): "'b3_01' … 'b3_09'",
}


@pytest.mark.parametrize("columns", NAMED, ids=["all", "born", "interview", "births"])
class TestSpellingsThatAreNotRead:
    @pytest.mark.parametrize("what", UNREAD)
    def test_the_error_names_it_and_the_cure_works(self, columns, what):
        write, cure = UNREAD[what]
        women = written(dict.fromkeys(columns, "date")).with_columns(write(pl.col(columns)))
        with pytest.raises(DataError, match=f"^The dates in {NAMED[columns]} are {what}"):
            women.fert.survey().tfr()
        assert_reads_as_codes(
            women.with_columns(cure(pl.col(columns).cast(pl.Float64)).name.keep())
        )

    @pytest.mark.parametrize("dtype", [pl.Int16, pl.Float64, pl.String])
    def test_years_alone(self, columns, dtype):
        years = pl.col(columns).dt.year().cast(dtype)
        women = written(dict.fromkeys(columns, "date")).with_columns(years)
        with pytest.raises(DataError, match=f"{NAMED[columns]} (are|holds) years.*its month"):
            women.fert.survey().tfr()


@pytest.mark.parametrize("spelling", ["serial", "Nepali"])
def test_one_bad_date_is_not_blamed_on_a_spelling_that_looks_unread(spelling):
    women = written("serial").with_columns(v008=pl.lit(42_200))  # 15 July 2015, or 04 2200
    if spelling == "Nepali":
        women = WOMEN.with_columns(pl.col(DATES) + 681)
    women = women.with_columns(v011=pl.when(caseid="w0").then("v008").otherwise("v011"))
    with pytest.raises(DataError, match=r"^Found 1 woman whom.*younger than 10"):
        women.fert.survey().tfr()


class TestCalendars:
    @staticmethod
    def local(offset, **columns):
        labels = {name: pl.lit(value) for name, value in columns.items()}
        return WOMEN.with_columns(pl.col(DATES) - offset, **labels)

    @pytest.mark.parametrize(
        ("offset", "label", "calendar"),
        [
            (92, {"v000": "ET7"}, "Ethiopian"),
            (92, {"country": "Ethiopia"}, "Ethiopian"),
            (-681, {"V000": "np7"}, "Nepali"),
            (255, {"v000": "AF7"}, "Afghan"),
            (-681, {}, "another"),
        ],
    )
    @pytest.mark.filterwarnings("ignore:Only part of")
    def test_calendar_years_need_an_offset(self, offset, label, calendar):
        women, year = self.local(offset, **label), 2013 - offset // 12
        survey, ages = women.fert.survey(), (15, 39)
        for call in (
            lambda: survey.tfr(years=year, ages=ages),
            lambda: survey.exposure(split="year", ages=ages),
            lambda: survey.birth_intervals(years=year),
        ):
            with pytest.warns(
                DataWarning, match=f"{calendar} calendar.*calendar_offset=.*{offset}"
            ):
                call()
        assert_frame_equal(survey.tfr(), WOMEN.fert.survey().tfr())
        assert_reads_as_codes(women, calendar_offset=offset)
        women.fert.survey(calendar_offset=0).tfr(years=year, ages=ages)

    def test_the_country_is_known_whatever_tells_surveys_apart(self):
        with pytest.warns(DataWarning, match="v000='ET7'"):
            self.local(92, v000="ET7").fert.survey(survey_id=None).tfr(years=2005, ages=(15, 39))

    def test_one_offset_for_two_calendars(self):
        pooled = pl.concat([self.local(92, v000="ET7"), self.local(0, v000="KE7")])
        with pytest.warns(DataWarning, match="Ethiopian calendar.*with a column"):
            pooled.fert.survey(calendar_offset=92).tfr(years=2013, ages=(15, 29))

    def test_nepali_codes_are_not_decimal_years(self):
        women = self.local(-681).with_columns(pl.col(DATES) + 0.4)
        assert_frame_equal(women.fert.survey().tfr(), WOMEN.fert.survey().tfr())

    def test_ipums_names_say_the_calendar(self):
        women = self.local(92).select(
            *SLOTS, DOBCMC_ET="v011", INTDATECMC_ET="v008", INTDATECMC=pl.col("v008") + 92
        )
        with pytest.raises(DataError, match="different calendars"):
            women.fert.survey(born="dobcmc_et", interview="intdatecmc")
        survey = women.fert.survey(born="dobcmc_et", interview="intdatecmc_et")
        with pytest.warns(DataWarning, match="Ethiopian calendar"):
            survey.tfr(years=2005, ages=(15, 39))
