"""Century-month codes written out in other ways, with Python's own calendar."""

import calendar
from datetime import date

import polars as pl

from tests.survey.samples import SLOTS

DATES = ["v011", "v008", *SLOTS]


def _as(form):
    return lambda day: day.strftime(form)


def _share_of_year(day):
    return (day - date(day.year, 1, 1)).days / (365 + calendar.isleap(day.year))


FRENCH = (
    *("janv.", "févr.", "mars", "avril", "mai", "juin"),
    *("juil.", "août", "sept.", "oct.", "nov.", "déc."),
)
FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%Y%m", "%Y%m%d", "%Y.%m"),
    *("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%m/%Y", "%m.%Y"),
    *("%d %b %Y", "%d%b%Y", "%d-%b-%y", "%B %d, %Y", "%b %Y", "%b-%y", "%Y-%b-%d", "%m/%y"),
    *("%Y-%m-%dT10:30:00+05:30", "%d/%m/%Y 14:05", "%m/%d/%Y 2:05:00 PM", "%d%b%Y:00:00:00"),
    *("%A, %d %B %Y", "%a, %b %d, %Y"),
)
SPELLINGS = {form: _as(form) for form in FORMS} | {
    "code": lambda day: 12 * (day.year - 1900) + day.month,
    "date": lambda day: day,
    "no zeros": lambda day: f" {day.day}/{day.month}/{day.year} ",
    "Stata month": lambda day: f"{day.year}m{day.month}",
    "French": lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
    "Japanese": lambda day: f"{day.year}年{day.month}月{day.day}日",
    "198706": lambda day: 100 * day.year + day.month,
    "19870615.0": lambda day: float(day.strftime("%Y%m%d")),
    "serial": lambda day: (day - date(1899, 12, 30)).days,
    "serial with a time, as text": lambda day: str((day - date(1899, 12, 30)).days + 0.75),
    "year to the day": lambda day: day.year + _share_of_year(day),
    "year to mid-month": lambda day: day.year + (day.month - 0.5) / 12,
    "year with a comma": lambda day: f"{day.year + (day.month - 0.5) / 12:.3f}".replace(".", ","),
}
# Ways whose months the values leave in doubt.
UNSETTLED = {
    "year to the month": lambda day: round(day.year + (day.month - 1) / 12, 2),
    "month/12": lambda day: day.year + day.month / 12,
    "day/365": lambda day: day.year + day.timetuple().tm_yday / 365,
    "day/365.25": lambda day: day.year + day.timetuple().tm_yday / 365.25,
    "days since 1970/365.25": lambda day: 1970 + (day - date(1970, 1, 1)).days / 365.25,
    "year to the day, rounded": lambda day: round(day.year + _share_of_year(day), 2),
}


def spelled(women, spellings, rng, last_day=31):
    """`spellings` is one name, or {column: name}. Each date gets a day at random."""
    if isinstance(spellings, str):
        spellings = dict.fromkeys(DATES, spellings)

    def written(code, spelling):
        year, month = 1900 + (code - 1) // 12, (code - 1) % 12 + 1
        last = min(last_day, calendar.monthrange(year, month)[1])
        return (SPELLINGS | UNSETTLED)[spelling](date(year, month, int(rng.integers(1, last + 1))))

    return women.with_columns(
        pl.Series(name, [None if code is None else written(code, way) for code in women[name]])
        for name, way in spellings.items()
    )
