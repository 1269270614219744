"""Years with decimals: how they were made, as far as their values show it."""

from collections.abc import Mapping

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.labels.dates import YEAR_AND_DAYS, YEAR_AND_TWELFTHS, YEAR_POINT_MONTH, Digits

# In months. Conventions and rounding move a date by five days at most.
_NEAR_THE_TURN = 0.17


def decimal_spelling(column: str, years: pl.Series, born: pl.Series | None) -> list[Digits]:
    """Nothing for whole years, which are no dates. `born` is given for a column of interviews."""
    if _are_whole(years * (2 if born is None else 1), 0.001).all():
        return []
    if _end_in_months(years).all():
        # Fieldwork early in a year has such fractions too, but women are born all year.
        if born is None or (len(born) and _end_in_months(born).all()):
            return [YEAR_POINT_MONTH]
    elif _are_whole(12 * years, 0.07).all():
        return [YEAR_AND_TWELFTHS]
    elif not (_are_whole(10 * years, 0.002) | _end_in_months(years)).all():
        return [YEAR_AND_DAYS]
    raise DataError(
        f"Column {column!r} holds years such as {years.filter(years % 1 > 0)[0]}, whose decimals "
        "don't tell the month. Convert it to real dates."
    )


def warn_of_unsettled_days(columns: Mapping[str, pl.Series]) -> None:
    """For years to the day, unless they are seen to count the days gone by since New Year."""
    starts_at_zero = any((years % 1 == 0).any() for years in columns.values())
    for column, years in columns.items():
        share, length = years % 1, 365 + (years.floor() % 4 == 0).cast(pl.Int16)
        if _are_whole(share * length, 0.2).all():
            continue
        if starts_at_zero and _are_whole(share * 365.25, 0.01).all():
            continue
        if len(doubtful := years.filter(_are_whole(12 * years, _NEAR_THE_TURN))):
            warn(
                f"Column {column!r} holds decimal years that are rounded, or count days in a way "
                f"of their own, so a date such as {doubtful[0]:.4f} may be read in the wrong "
                "month, and rates be a little off. Convert the decimal years to real dates."
            )
            return


def warn_of_unsettled_twelfths(column: str) -> None:
    """No value tells year + (month - 1)/12 from year + month/12."""
    warn(
        f"Column {column!r} is read as year + (month - 1)/12. If it was made as year + month/12, "
        "its dates are a month late. To say which, convert it to century-month codes: "
        "round(12 * (x - 1900)) + 1 for the first, and without the 1 for the second."
    )


def _are_whole(numbers: pl.Series, margin: float) -> pl.Series:
    return (numbers - numbers.round()).abs() < margin


def _end_in_months(years: pl.Series) -> pl.Series:
    """As 1987.06 may."""
    return _are_whole(100 * years, 0.02) & (years % 1).is_between(0.005, 0.125)
