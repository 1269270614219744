"""Century-month codes, and the ways to write a date, each as an expression for its code."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

import narwhals.stable.v2 as nw
import polars as pl

Order = Literal["day first", "month first", "year first"]
_Number = TypeVar("_Number", int, nw.Expr, pl.Expr)

FIRST_YEAR = 1900  # January 1900 has the century-month code 1

# How the months begin in English, French, Spanish, Portuguese and German.
_MONTHS = (
    *("jan|ene", "feb|fev|fév", "mar|mär", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil"),
    *("aug|aou|aoû|ago", "sep|set", "oct|okt|out", "nov", "dec|déc|dic|dez"),
)
_PARTS = {
    "Y": "[12][0-9]{3}",
    "y": "[0-9]{2}",
    "M": "0?[1-9]|1[0-2]",
    "N": f"(?:{'|'.join(_MONTHS)})[a-zçû]*",
    "D": "0?[1-9]|[12][0-9]|3[01]",
    "W": "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* )?",
    "_": "[^0-9a-z:]{1,3}",
    "~": "(?:st|nd|rd|th|er)?(?: de | of |[^0-9a-z:]{0,3})",
}
_TIME = "(?:[^0-9a-z]{0,2}|[ t:,]+[0-9]{1,2}:[0-9]{2}.*)"


def month_code(year: _Number, month: _Number | int) -> _Number:
    """The century-month code of a month."""
    return 12 * (year - FIRST_YEAR) + month


def year_of(code: nw.Expr) -> nw.Expr:
    """The calendar year of a century-month code."""
    # Counted from year 0, because engines disagree on how to divide a negative number.
    return (code + (12 * FIRST_YEAR - 1)) // 12


def month_in_words(code: int) -> str:
    """A century-month code as, say, '2015-06 (code 1386)'."""
    year, month = divmod(code - 1, 12)
    return f"{FIRST_YEAR + year}-{month + 1:02} (code {code})"


@dataclass(frozen=True)
class Words:
    """A date in lower-case text. `form` is a regular expression with the signs of `_PARTS`."""

    form: str
    order: Order | None = None

    @property
    def is_short(self) -> bool:
        """Whether its year has two digits."""
        return "y" in self.form

    def pattern(self, captured: str = "") -> str:
        """The regular expression, with a group around the part that is `captured`."""

        def part(sign: re.Match[str]) -> str:
            return f"({'' if sign[0] in captured else '?:'}{_PARTS[sign[0]]})"

        return "^" + re.sub(f"[{''.join(_PARTS)}]", part, self.form) + _TIME + "$"

    def code(self, text: nw.Expr, latest_year: int, first_group: str = "${1}") -> nw.Expr:
        """Null for other text. A year of two digits is the last such, up to `latest_year`."""

        def part(signs: str) -> nw.Expr:
            found = text.str.replace_all(self.pattern(signs), first_group)
            return nw.when(text.str.contains(self.pattern())).then(found)

        year = part("Yy").cast(nw.Float64)
        if self.is_short:
            year = latest_year - (latest_year - year) % 100
        if "M" in self.form:
            return month_code(year, part("M").cast(nw.Float64))
        month = nw.coalesce(
            nw.when(text.str.contains(f"(?:^|[^a-z])(?:{start})")).then(float(number))
            for number, start in enumerate(_MONTHS, start=1)
        )
        return month_code(year, month)


WORDS = (
    Words("Y-M-[0-9]{2}.*"),  # 1987-06-15, whatever follows
    Words("Y_M_D"),  # 1987/06/15
    Words("Y[^0-9.,:]M"),  # 1987-06, 1987m6
    Words("M_Y"),  # 06/1987
    Words("M[-/]y"),  # 06/87
    Words("D_M_Y", "day first"),
    Words("D_M_y", "day first"),
    Words("M_D_Y", "month first"),
    Words("M_D_y", "month first"),
    Words("y_M_D", "year first"),
    Words("W(?:D~)?N~Y"),  # 15 Jun 1987, 15jun1987, June 1987
    Words("(?:D~)?N~y"),  # 15-Jun-87, Jun-87
    Words("WN~D(?:st|nd|rd|th)?_Y"),  # June 15, 1987, perhaps after its weekday
    Words("N~D(?:st|nd|rd|th)?_y"),
    Words("Y~N(?:~D)?"),  # 1987-Jun-15
)


@dataclass(frozen=True)
class Digits:
    """A date as a number from `least` to `most`. Any other number is a century-month code."""

    least: float
    most: float
    convert: Callable[[nw.Expr], nw.Expr]

    def code(self, number: nw.Expr) -> nw.Expr:
        """Null for other numbers."""
        return self.convert(nw.when(number.is_between(self.least, self.most)).then(number))


def _year_and_month(number: nw.Expr) -> nw.Expr:
    month = number.floor() % 100
    return nw.when(month.is_between(1, 12)).then(month_code((number / 100).floor(), month))


def _months_from_march(day: nw.Expr) -> nw.Expr:
    """Every five months from March have 153 days. `day` is 0 on the first of March."""
    return ((5 * day + 2) / 153).floor()


def _serial(number: nw.Expr) -> nw.Expr:
    day = number.floor() - 61  # from 1 March 1900; four years have 1,461 days
    years = ((4 * day + 3) / 1461).floor()
    return 12 * years + 3 + _months_from_march(day - (1461 * years / 4).floor())


def _year_and_days(number: nw.Expr) -> nw.Expr:
    year = number.floor()
    leap = (year % 4 == 0).cast(nw.Float64)
    # The margin allows for rounding, and for years of 365.25 days.
    day = ((number - year) * (365 + leap) + 0.3).floor()
    later = (3 + _months_from_march(day - 59 - leap)).clip(2, 12)
    return month_code(year, nw.when(day < 31).then(1.0).otherwise(later))


YEARS = (1800, 2200)
YEAR_MONTH = Digits(180_001, 260_012, _year_and_month)
YEAR_MONTH_DAY = Digits(18_000_100, 26_001_299, lambda number: _year_and_month(number / 100))
SERIAL = Digits(61, 73_050, _serial)  # a spreadsheet's days, to the end of 2099
YEAR_POINT_MONTH = Digits(*YEARS, lambda number: _year_and_month(100 * number + 0.5))
YEAR_AND_TWELFTHS = Digits(*YEARS, lambda number: (month_code(number, 1) + 0.5).floor())
YEAR_AND_DAYS = Digits(*YEARS, _year_and_days)


def unread_spelling(columns: Mapping[str, pl.Series]) -> str | None:
    """The cause and the cure, if any of {columns in words: numbers} has a spelling that isn't read.

    Such numbers can also be codes or a spreadsheet's days, so ask only once those make no sense.
    """
    for is_spelled, what, cure in _UNREAD:
        spelled = {name: numbers.filter(is_spelled(numbers)) for name, numbers in columns.items()}
        # A few of the distinct values may be codes for missing.
        if found := [name for name in columns if len(spelled[name]) > 0.6 * len(columns[name])]:
            example = f"{spelled[found[0]][0]:.10g}"
            return f"The dates in {', '.join(found)} are {what}, such as {example}. {cure}"
    return None


def _is_year(numbers: pl.Series) -> pl.Series:
    return numbers.is_between(*YEARS) & (numbers % 1 == 0)


def _is_month_and_year(numbers: pl.Series) -> pl.Series:
    fits = (numbers // 10_000).is_between(1, 12) & _is_year(numbers % 10_000)
    # A spreadsheet's days of one year, such as 42015, look like a single month from 1 to 4.
    return fits & ((numbers.filter(fits) // 10_000).n_unique() > 1 or numbers >= 50_000)


_TO_CODES = "That spelling is not read. Convert each such number x to a century-month code:"
_UNREAD: tuple[tuple[Callable[[pl.Series], pl.Series], str, str], ...] = (
    (
        _is_year,
        "years alone",
        "A date needs its month too: name columns that have both, or make century-month codes as "
        "12 * (year - 1900) + month.",
    ),
    (
        _is_month_and_year,
        "a month run into its year",
        f"{_TO_CODES} 12 * (x % 10000 - 1900) + x // 10000.",
    ),
    (
        lambda numbers: numbers.is_between(1, 13) & _is_year((numbers % 1 * 10_000).round()),
        "a month with its year as decimals",
        f"{_TO_CODES} 12 * (round(10000 * x) % 10000 - 1900) + x // 1.",
    ),
)
