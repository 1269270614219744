"""Surveys whose dates are not Gregorian, so that `years=` would mean another period."""

import re
from datetime import date

import polars as pl

from demoframe.errors import warn
from demoframe.labels.dates import month_code, month_in_words
from demoframe.survey.histories.request import Request
from demoframe.survey.layout import UsualOffset, local_calendar

# {DHS country code: (country, calendar, months to the Gregorian)}
_CALENDARS = {
    "ET": ("Ethiopia", "Ethiopian", 92),
    "NP": ("Nepal", "Nepali", -681),
    "AF": ("Afghanistan", "Afghan", 255),
}
OFFSETS_IN_WORDS = ", ".join(f"{months} for {land}" for land, _, months in _CALENDARS.values())

_DHS_SURVEY = re.compile(f"({'|'.join(_CALENDARS)})[0-9]", re.IGNORECASE)


def warn_of_other_calendars(request: Request, cells: pl.DataFrame) -> None:
    """For a call that speaks of calendar years."""
    layout = request.layout
    if isinstance(layout.offset, str) or cells.is_empty():
        return
    surveys = cells.select("survey", *request.origins).unique().sort("survey").drop("survey")
    signs = [_sign(request, row) for row in surveys.to_dicts() or [{}]]
    found = [sign for sign in signs if sign]
    calendars = {sign and sign[1] for sign in signs}
    is_unsaid = isinstance(layout.offset, UsualOffset)
    if found and (is_unsaid or (layout.offset and len(calendars) > 1)):
        evidence, code = found[0]
        country, calendar, months = _CALENDARS[code]
        cure = f"calendar_offset={months}"
        if len(calendars) > 1:
            cure = f"calendar_offset= with a column that has {months} for it, and each other's own"
        warn(
            f"{evidence} is a survey of {country}, whose dates are usually in the {calendar} "
            f"calendar, so these are not the Gregorian years. Pass {cure}, or calendar_offset=0 "
            "to take the dates as they are."
        )
    elif is_unsaid:
        last = cells.select(pl.max("last_interview")).item()
        if last > month_code(date.today().year, 12):
            warn(
                f"The last interview is in {month_in_words(last)}, so the dates are in another "
                f"calendar and these are not the Gregorian years. Pass calendar_offset= "
                f"({OFFSETS_IN_WORDS}), or calendar_offset=0 to take the dates as they are."
            )


def _sign(request: Request, origins: dict[str, object]) -> tuple[str, str] | None:
    """What shows that a survey has another calendar, and its country's code."""
    interview = str(request.layout.interview)
    if suffix := local_calendar(interview):
        return f"The one with dates in {interview!r}", suffix
    if interview.strip().casefold() == "intdatecmc":  # IPUMS has converted these
        return None
    for name, value in origins.items():
        text, evidence = str(value).strip(), f"{request.origins[name]}={value!r}"
        if survey := _DHS_SURVEY.match(text):
            return evidence, survey[1].upper()
        for code, (country, _, _) in _CALENDARS.items():
            if interview.strip().casefold() == "v008" and country.casefold() in text.casefold():
                return evidence, code
    return None
