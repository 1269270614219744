"""The months and the ages that a rate covers."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import narwhals.stable.v2 as nw
import numpy as np

from demoframe.arrays import Integers
from demoframe.labels.dates import month_code
from demoframe.labels.intervals import MAX_AGE

Span = tuple[int, int]
#: One window, or a list of them.
Windows = int | Span | Sequence[int | Span] | None

_USUAL_MONTHS = 36
_MOST_YEARS_BACK = 50


class UsualAges(tuple[int, int]):
    """Ages as a default: unlike those that the user gave, they yield to a survey's own limits."""


def _whole_span(keyword: str, given: object, allowed: Span, example: str) -> Span:
    """Two whole numbers in order, both within `allowed`."""
    if isinstance(given, Sequence) and not isinstance(given, range) and len(given) == 2:
        first, last = given
        if is_whole(first) and is_whole(last) and allowed[0] <= first <= last <= allowed[1]:
            return int(first), int(last)
    raise ValueError(
        f"{keyword}= takes {example}, in whole numbers from {allowed[0]} to {allowed[1]} with the "
        f"smaller first, not {given!r}."
    )


def is_whole(value: object) -> bool:
    """Whether an option's value is a whole number."""
    return isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()


def age_span(ages: object) -> Span:
    """The value of `ages=`."""
    return _whole_span("ages", ages, (0, MAX_AGE), "the first and last age, such as (15, 49)")


@dataclass(frozen=True)
class Window:
    """From `first` to `last`: calendar years, or months counted back from each interview."""

    first: int
    last: int
    is_calendar: bool

    @classmethod
    def of(cls, months: Windows, years: Windows) -> "Window":
        """The window that `months=` or `years=` asks for."""
        if years is None:
            months = _USUAL_MONTHS if months is None else months
            span: object = (1, months) if isinstance(months, Real) else months
            example = "a length such as 36, or a span such as (37, 72)"
            return cls(*_whole_span("months", span, (1, 12 * MAX_AGE), example), is_calendar=False)
        if months is not None:
            raise ValueError("Pass months= or years=, not both.")
        span = (years, years) if isinstance(years, Real) else years
        example = "a year, or the first and last such as (2012, 2014)"
        first, last = _whole_span("years", span, (0, 9999), example)
        if last <= _MOST_YEARS_BACK:
            raise ValueError(
                "On a survey, years= is a calendar year, or a span such as (2012, 2014). For the "
                f"{last} years before each interview, pass months={12 * last}."
            )
        return cls(first, last, is_calendar=True)

    @classmethod
    def several(cls, months: Windows, years: Windows) -> list["Window"] | None:
        """The windows of a list, or None for one window. Bare years, or two lengths, are a span."""
        given = months if years is None else years
        if not isinstance(given, list):
            return None
        if all(map(is_whole, given)) and (len(given) == 2 or years is not None):
            return None
        if months is not None and years is not None:
            raise ValueError("Pass months= or years=, not both.")
        windows = [cls.of(x, None) if years is None else cls.of(None, x) for x in given]
        if None in given or not 0 < len(set(windows)) == len(windows):
            raise ValueError(f"A list of windows needs each once, as in [36, (37, 72)]: {given!r}.")
        return windows

    @property
    def label(self) -> str:
        """As in a result's column `window`."""
        return str(self) if self.is_calendar else f"{self.first}-{self.last}"

    @property
    def months(self) -> int:
        """The most months that one woman can spend in the window."""
        return (self.last - self.first + 1) * (12 if self.is_calendar else 1)

    def bounds(self, interview: nw.Expr, offset: nw.Expr) -> tuple[nw.Expr, nw.Expr]:
        """The first month in the window and the first after it, in the survey's own calendar.

        The month of the interview is incomplete, and never counts.
        """
        if not self.is_calendar:
            return interview - self.last, interview - (self.first - 1)
        after = month_code(self.last + 1, 1) - offset
        return month_code(self.first, 1) - offset, interview.clip(upper_bound=after)

    def lags(self, interviews: Integers) -> tuple[Integers, Integers]:
        """How many months before each interview, in the user's calendar, it ends and begins."""
        if not self.is_calendar:
            return np.full_like(interviews, self.first), np.full_like(interviews, self.last)
        january, december = month_code(self.first, 1), month_code(self.last, 12)
        return np.maximum(interviews - december, 1), interviews - january

    def __str__(self) -> str:
        if not self.is_calendar:
            return f"the months {self.first}-{self.last} before the interview"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


@dataclass(frozen=True)
class AgeGroups:
    """Ages `first` to `last` in groups of `width` years. The last group may be narrower."""

    first: int
    last: int
    width: int

    @classmethod
    def of(cls, ages: Span, age_width: int) -> "AgeGroups":
        """The groups that `ages=` and `age_width=` ask for."""
        if not (is_whole(age_width) and 1 <= age_width <= MAX_AGE):
            raise ValueError(
                f"age_width= takes a whole number of years such as 1 or 5, not {age_width!r}."
            )
        return cls(*age_span(ages), int(age_width))

    @property
    def spans(self) -> list[Span]:
        """The first and last age of each group."""
        starts = range(self.first, self.last + 1, self.width)
        return [(start, min(start + self.width - 1, self.last)) for start in starts]

    @property
    def widths(self) -> list[int]:
        return [last - first + 1 for first, last in self.spans]

    @property
    def slices(self) -> list[slice]:
        """Where each group lies among the single ages."""
        return [slice(first - self.first, last + 1 - self.first) for first, last in self.spans]

    @property
    def labels(self) -> list[int] | list[str]:
        """Whole numbers for single years, and otherwise text such as '15-19'."""
        if self.width == 1:
            return [first for first, _ in self.spans]
        return [f"{first}-{last}" for first, last in self.spans]

    def most_crossed(self, months: int) -> int:
        """How many of the groups a woman can pass through in so many months."""
        return min(len(self.spans), -(-(months - 1) // (12 * self.width)) + 1)
