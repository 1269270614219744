"""The keywords that methods by age share, and the values that they take."""

from numbers import Real
from typing import TypedDict

from demoframe.frames.columns import By, Column
from demoframe.frames.groups import Errors
from demoframe.inputs.by_age.ages import Ages


class AgeOptions(TypedDict, total=False):
    """The keywords of every method that reads counts or rates by age."""

    by: By
    age: Column | None
    exposure: Column | None
    women: Column | float | None
    years: Column | float | None
    weight: Column | None
    errors: Errors


class WomenOptions(AgeOptions, total=False):
    """Those, and the ones that say which ages count."""

    ages: Ages | None
    open_width: float | None


class SpanOptions(WomenOptions, total=False):
    """Those, and how rates are written."""

    per: float


def checked_per(per: float) -> float:
    """The value of `per=`."""
    if not (isinstance(per, Real) and 0 < per < float("inf")):
        raise ValueError(f"per= takes a positive number such as 1 or 1000, not {per!r}.")
    return float(per)


def checked_span(ages: Ages | None) -> Ages | None:
    """The value of `ages=`, as two whole numbers."""
    if ages is None:
        return None
    if not (
        isinstance(ages, tuple | list)
        and len(ages) == 2
        and all(isinstance(age, Real) and age % 1 == 0 for age in ages)
        and 0 <= ages[0] <= ages[1]
    ):
        raise ValueError(f"ages= takes the first and the last age, as in (20, 39), not {ages!r}.")
    return int(ages[0]), int(ages[1])


def checked_width(open_width: float | None) -> float | None:
    """The value of `open_width=`."""
    if open_width is not None and not (isinstance(open_width, Real) and 0 < open_width <= 100):
        raise ValueError(f"open_width= takes a positive number of years, not {open_width!r}.")
    return open_width
