"""A survey's dates as month codes. Their spellings are settled by their values, never guessed."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import narwhals.stable.v2 as nw
import polars as pl
from narwhals.stable.v2.dtypes import DType

from demoframe.errors import DataError
from demoframe.frames.reduce import TEXT
from demoframe.frames.source import Query, collect
from demoframe.labels import date_orders, dates, decimal_years
from demoframe.labels.dates import FIRST_YEAR, YEARS, Digits, Order, Words, month_in_words
from demoframe.survey.histories.dialect import dialect, in_own_dialect
from demoframe.survey.histories.values import (
    UNREADABLE,
    as_float,
    as_month,
    as_months,
    is_present,
    number_in,
    whole_month,
)

# So few decimal years may all fall at the turn of a month.
_FEW_FRACTIONS = 4
# No survey is older than this spreadsheet day, in 1972. Counted from 1960, it is in 2032.
_FIRST_SERIAL_INTERVIEW = 26_299
_LEAST_SERIAL = 10_000
# Only in Nepal are women born at these codes. Its later codes look like years.
_NEPALI_BIRTHS = (1500, 1799)

_Schema = Mapping[str, DType]


@dataclass(frozen=True)
class _Reading:
    """One column's spellings."""

    words: tuple[Words, ...]
    digits: tuple[Digits, ...]
    latest_year: int
    has_numbers: bool

    def of_numbers(self, value: nw.Expr) -> nw.Expr:
        return whole_month(nw.coalesce(*(way.code(value) for way in self.digits), value))

    def of_text(self, value: nw.Expr, first_group: str = "${1}") -> nw.Expr:
        value = _tidy(value)
        codes = [way.code(value, self.latest_year, first_group) for way in self.words]
        codes += [self.of_numbers(_number(value))] if self.has_numbers else []
        unreadable = nw.when(is_present(value)).then(float(UNREADABLE))
        return whole_month(nw.coalesce(*codes, unreadable))


class DateInput:
    """Reads the dates of one call: first the women's, and then any of a births frame.

    Unless it `doubts_numbers`, it takes them for century-month codes without a look at the rows.
    """

    def __init__(self, dayfirst: bool | None, *, doubts_numbers: bool) -> None:
        self._dayfirst, self._doubts_numbers = dayfirst, doubts_numbers
        self._names: dict[str, str] = {}
        # {working name: its distinct values, as `raw`, tidy `text`, `number` and at last `code`}
        self._values: dict[str, pl.DataFrame] = {}
        self._readings: dict[str, _Reading] = {}
        self._latest_year = date.today().year

    def read(self, query: Query, schema: _Schema, columns: Mapping[str, str]) -> Query:
        """With month codes in `columns`, which is {working name: the user's name}.

        The query comes back `in_own_dialect`.
        """
        self._names |= columns
        spelled = [
            name
            for name in columns
            if isinstance(schema[name], TEXT)
            or (self._doubts_numbers and schema[name].is_numeric())
        ]
        if new := [name for name in spelled if name not in self._readings]:
            self._settle(query, schema, new)
        if spelled:
            query = query.with_columns(self._code(query, x, schema[x]).alias(x) for x in spelled)
        query = in_own_dialect(query)
        plain = {name: column for name, column in columns.items() if name not in spelled}
        return query.with_columns(as_months(dialect(query), plain, schema)) if plain else query

    def as_written(self, kind: str, code: int) -> str:
        """For a message: the value among the columns of a `kind` that was read as `code`."""
        for name in self._family(kind):
            written = self._values[name].filter(code=code)["raw"]
            if len(written) == 1 or (len(written) and abs(code) == -UNREADABLE):
                value = written[0][:60] if written.dtype == pl.String else _plain(written[0])
                return f"{self._names[name]!r} holds {value!r}"
        return f"a date is in {month_in_words(code)}"

    def unread_spelling(self) -> str | None:
        """Why dates are out of order, if it is a way of writing them that is not read."""
        numbers = {}
        for family in map(self._family, dict.fromkeys(map(_kind, self._values))):
            ends = dict.fromkeys(repr(self._names[name]) for name in (family[0], family[-1]))
            numbers[" … ".join(ends)] = pl.concat(
                self._values[x]["number"] for x in family
            ).drop_nulls()
        return None if self._has_nepali_codes() else dates.unread_spelling(numbers)

    def warn_of_unsettled_months(self, *, in_years: bool) -> None:
        """Where another convention for decimal years would change a result."""

        def read_as(way: Digits) -> list[str]:
            return [name for name, reading in self._readings.items() if way in reading.digits]

        days = read_as(dates.YEAR_AND_DAYS)
        decimal_years.warn_of_unsettled_days({self._names[x]: self._years(x) for x in days})
        twelfths = read_as(dates.YEAR_AND_TWELFTHS)
        # Moving every date by a month changes no age, and no time to the interview.
        if twelfths and (in_years or set(map(_kind, self._names)) != set(map(_kind, twelfths))):
            decimal_years.warn_of_unsettled_twelfths(self._names[twelfths[0]])

    def _code(self, query: Query, name: str, dtype: DType) -> nw.Expr:
        reading, values = self._readings[name], self._values[name]
        if dtype not in TEXT:
            return reading.of_numbers(as_float(nw.col(name), dtype, self._names[name]))
        if not query.implementation.is_polars():
            group = r"\1" if query.implementation.is_duckdb() else "$1"
            return reading.of_text(nw.col(name), group)
        # Looking a date up is many times quicker than parsing it again.
        old, new = values["raw"].to_list(), values["code"].to_list()
        if not old:
            return nw.lit(None, nw.Int32)
        return nw.col(name).cast(nw.String).replace_strict(old, new, return_dtype=nw.Int32)

    def _settle(self, query: Query, schema: _Schema, names: list[str]) -> None:
        self._values |= _distinct(query, schema, names)
        if "interview" in schema and "interview" not in self._values and self._with_short_years():
            last = as_month(
                nw.col("interview"), schema["interview"], self._names["interview"]
            ).max()
            self._interviews_end(collect(query.select(last)).item())
        if "interview" in names:  # first, since it settles the century of the others
            self._read(["interview"])
            self._interviews_end(self._values["interview"].select(pl.max("code")).item())
        self._read([name for name in names if name != "interview"])

    def _read(self, names: list[str]) -> None:
        alike: dict[tuple[_Reading, bool], list[str]] = {}
        for name in names:
            words, digits = tuple(self._words(name)), tuple(self._digits(name))
            has_numbers = self._values[name]["number"].count() > 0
            reading = _Reading(words, digits, self._latest_year, has_numbers)
            self._readings[name] = reading
            alike.setdefault((reading, self._values[name]["raw"].dtype == pl.String), []).append(
                name
            )
        for (reading, is_text), columns in alike.items():
            read = reading.of_text if is_text else reading.of_numbers
            values = _with(pl.concat(self._values[x] for x in columns), code=read(nw.col("raw")))
            self._values |= {name: values.filter(name=name) for name in columns}

    def _interviews_end(self, code: int | None) -> None:
        year = FIRST_YEAR + (code or 0) // 12 + 1
        if code and FIRST_YEAR < year < self._latest_year:
            self._latest_year = year

    def _with_short_years(self) -> list[str]:
        return [
            name for name, values in self._values.items() if date_orders.has_short_years(values)
        ]

    def _family(self, name: str) -> list[str]:
        """The columns that hold one kind of date, as `date_0`, `date_1`, … do."""
        return [other for other in self._values if _kind(other) == _kind(name)]

    def _words(self, name: str) -> list[Words]:
        return date_orders.spellings(self._names[name], self._values[name], self._orders(name))

    def _orders(self, name: str) -> list[Order]:
        """The orders of day, month and year that remain possible, after all that can be known."""

        def possible(name: str) -> list[Order]:
            return date_orders.possible_orders(self._names[name], self._values[name])

        orders = possible(name)
        if len(orders) > 1 and self._dayfirst is not None:
            told: Order = "day first" if self._dayfirst else "month first"
            orders = [told] if told in orders else orders
        if "year first" in orders and len(orders) > 1:
            # Nobody writes some two-digit years first and others last.
            others = map(possible, self._with_short_years())
            if any(found and "year first" not in found for found in others):
                orders.remove("year first")
        if len(orders) > 1 and self._values[name].height <= date_orders.FEW:
            siblings = [possible(x) for x in self._family(name) if self._values[x].height]
            orders = [x for x in orders if all(x in found for found in siblings)] or orders
        return orders

    def _digits(self, name: str) -> list[Digits]:
        numbers = self._values[name]["number"].drop_nulls()
        ways = [dates.YEAR_MONTH, dates.YEAR_MONTH_DAY]
        ways = [way for way in ways if numbers.is_between(way.least, way.most).any()]
        days = numbers.filter(numbers <= dates.SERIAL.most)
        if 2 * (days >= _LEAST_SERIAL).sum() > len(days):
            if name == "interview" and (days < _FIRST_SERIAL_INTERVIEW).all():
                other_days = (
                    f"Column {self._names[name]!r} holds {_plain(days[0])}, which looks like days "
                    "since 1960 (Stata, SAS) or 1970 (R), and not a spreadsheet's since 1900. "
                    "Convert such columns to real dates."
                )
                raise DataError(self.unread_spelling() or other_days)
            return [*ways, dates.SERIAL]
        if numbers.is_between(*YEARS).any() and not self._has_nepali_codes():
            born = self._years("born") if name == "interview" else None
            ways += decimal_years.decimal_spelling(self._names[name], self._years(name), born)
        return ways

    def _has_nepali_codes(self) -> bool:
        born = self._values.get("born")
        return born is not None and born["number"].is_between(*_NEPALI_BIRTHS).any()

    def _years(self, name: str) -> pl.Series:
        """A column's numbers that may be years, with its family's if they are too few to judge."""

        def of(names: list[str]) -> pl.Series:
            numbers = [self._values[x]["number"] for x in names if x in self._values]
            every = pl.concat([pl.Series(dtype=pl.Float64), *numbers])
            return every.filter(every.is_between(*YEARS))

        return own if len(own := of([name])) > _FEW_FRACTIONS else of(self._family(name))


def _kind(name: str) -> str:
    return name.split("_")[0]


def _distinct(query: Query, schema: _Schema, names: list[str]) -> dict[str, pl.DataFrame]:
    """Each column's values, in order. Text has the `way` that `date_orders` reads."""
    found: dict[str, pl.DataFrame] = {}
    for is_text in (True, False):
        alike = [name for name in names if (schema[name] in TEXT) == is_text]
        if not alike:
            continue
        columns = query.select(nw.col(alike).cast(nw.String if is_text else nw.Float64))
        stacked = columns.unpivot(alike, variable_name="name", value_name="raw")
        values = collect(stacked.drop_nulls("raw").unique()).sort("raw")
        if is_text:
            values = _with(values, text=_tidy(nw.col("raw")))
            values = values.with_columns(way=date_orders.ways_that_fit())
            values = _with(values, number=nw.when(nw.col("way") == 0).then(_number(nw.col("text"))))
        else:
            values = values.drop_nans("raw").with_columns(text=pl.lit(""), way=0, number="raw")
        found |= {name: values.filter(name=name) for name in alike}
    return found


def _tidy(value: nw.Expr) -> nw.Expr:
    return value.cast(nw.String).str.strip_chars().str.to_lowercase()


def _number(value: nw.Expr) -> nw.Expr:
    """A year may have a decimal comma."""
    is_year = value.str.contains("^[0-9]{4},[0-9]+$")
    return number_in(nw.when(is_year).then(value.str.replace_all(",", ".")).otherwise(value))


def _with(values: pl.DataFrame, **columns: nw.Expr) -> pl.DataFrame:
    return nw.from_native(values).with_columns(**columns).to_native()


def _plain(value: float) -> float:
    return int(value) if value.is_integer() else value
