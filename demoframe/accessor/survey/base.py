"""What the methods of a `Survey` have in common: the way through, and many keywords."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Concatenate, Generic, Literal, TypedDict, cast

import polars as pl

from demoframe.accessor.base import FrameT, P
from demoframe.frames.columns import By
from demoframe.frames.groups import Errors, check_choice
from demoframe.frames.source import Schema
from demoframe.keywords import check_keywords, shared_hints, spell_out
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.estimates.statistic import Statistic
from demoframe.survey.histories.request import Request, Variance
from demoframe.survey.layout import Layout
from demoframe.survey.window import AgeGroups, Span, UsualAges, Window, Windows

USUAL_AGES = UsualAges((15, 49))
_LAST_YEAR = Window.of(12, None)

# {keyword: (its default, its description)}
_SHARED: dict[str, tuple[Any, str]] = {
    "by": (None, "Columns whose values make the groups."),
    "months": (
        None,
        "The window, counted back from each interview, whose own month never counts: a length,\n"
        "or a span such as (37, 72). It is 36 unless `years` is given. A list such as\n"
        "[36, (37, 72)] gives each, with a column `window`; two numbers are always one span.",
    ),
    "years": (None, "The window as a calendar year, or the first and last; or a list of spans."),
    "split": (None, "'year' gives each calendar year of the window, with a column `year`."),
    "marital": (False, "Count only the births and the months within marriage."),
    "variance": (
        "linearized",
        "'linearized' (Taylor series, within strata), or 'jackknife' (leaving out each cluster in\n"
        "turn, without strata, as DHS reports do). A survey with replicate weights uses those.",
    ),
    "level": (0.95, "The coverage of the normal interval from `lower` to `upper`."),
    "details": (
        False,
        "Add the `unweighted` women or woman-years, the design effect `deft`, and a `flag`:\n"
        "'thin', 'too thin' or 'truncated' by the rules of DHS reports, and otherwise null.",
    ),
    "errors": ("raise", "'coerce' gives null for groups with bad data, and one warning."),
}


class EstimateOptions(TypedDict, total=False):
    """The keywords of everything that has a standard error."""

    by: By
    variance: Variance
    level: float
    details: bool
    errors: Errors


class PeriodOptions(EstimateOptions, total=False):
    """The keywords of every measure of a window of time."""

    months: Windows
    years: Windows
    split: Literal["year"] | None


class RateOptions(PeriodOptions, total=False):
    """The keywords of every measure of births and exposure."""

    marital: bool


class Methods(Generic[FrameT]):
    """Methods on one survey, which return frames of the kind `FrameT`."""

    def __init__(self, layout: Layout) -> None:
        if not isinstance(layout, Layout):
            raise TypeError("Make a Survey with frame.fert.survey() or fert(frame).survey().")
        self._layout = layout

    def _request(self, options: Mapping[str, Any], **needs: Any) -> Request:
        """For a statistic with errors, given all its `EstimateOptions`."""
        layout, replicates = self._layout, self._layout.replicates
        if replicates and options["variance"] == "jackknife" != replicates.method:
            raise ValueError("This survey's errors come from its replicates. Leave variance= out.")
        if not isinstance(options["details"], bool):
            raise TypeError(f"details= is True or False, not {options['details']!r}.")
        return Request(
            layout,
            layout.columns.by(options["by"]),
            options["errors"],
            design=replicates is None,
            variance=options["variance"],
            replicates=replicates,
            details=options["details"],
            **needs,
        )

    def _aged(self, *, is_needed: bool = True) -> dict[str, bool]:
        """The needs of a request without histories, for the women's ages at the interview."""
        is_stated = self._layout.age is not None
        return {
            "histories": False,
            "age": is_needed and is_stated,
            "dates": is_needed and not is_stated,
        }

    def _ages(self, ages: Span, age_width: int) -> AgeGroups:
        return AgeGroups.of(self._layout.ages if isinstance(ages, UsualAges) else ages, age_width)

    def _rates(self, options: Mapping[str, Any], ages: Span, age_width: int, **needs: Any) -> Rates:
        """For a measure of births and exposure, given all its `RateOptions`."""
        months, years, split = options["months"], options["years"], options["split"]
        needs |= marital_needs(options["marital"])
        if split is not None:
            check_choice("split", split[0] if split == ["year"] else split, ("year",))
        several = Window.several(months, years)
        if several and split:
            raise ValueError("Pass split='year' or a list of windows, not both.")
        windows = several or [Window.of(months, years)]
        period = "window" if several else "year" if split else None
        if column := self._layout.recent_births:
            is_other_window = (months, years) != (None, None) and windows != [_LAST_YEAR]
            if period or is_other_window or needs["marital"] or "others" in needs:
                raise ValueError(
                    f"recent_births={str(column)!r} tells only how many births there were in the "
                    "last 12 months. Other windows, marital rates and kinds of births need a "
                    "survey() with birth dates, and without recent_births=."
                )
            windows, needs = [_LAST_YEAR], needs | self._aged() | {"numbers": {"recent": column}}
        return Rates(self._request(options, **needs), windows, self._ages(ages, age_width), period)

    def _deliver(
        self, compute: Callable[[], pl.DataFrame], by: list[str], schema: Schema
    ) -> FrameT:
        return cast(FrameT, self._layout.source.deliver(compute, by, schema))


def estimate(
    plan: Callable[Concatenate[Any, P], Statistic],
) -> Callable[Concatenate[Methods[FrameT], P], FrameT]:
    """Make a method that returns a frame, from one that returns a `Statistic`.

    Its `**options: Unpack[…]` are spelled out for `help()`, and come to it with their defaults.
    `compare` finds the statistic through the method's attribute `plan`.
    """
    defaults = {name: _SHARED[name][0] for name in shared_hints(plan)}

    def checked_plan(survey: Methods[FrameT], *args: Any, **keywords: Any) -> Statistic:
        check_keywords(method, keywords)
        return plan(survey, *args, **defaults | keywords)

    @functools.wraps(plan)
    def method(survey: Methods[FrameT], /, *args: Any, **keywords: Any) -> FrameT:
        statistic, level = checked_plan(survey, *args, **keywords), checked_level(keywords)
        return survey._deliver(
            lambda: statistic.table(level), statistic.request.by, statistic.schema
        )

    spell_out(method, _SHARED, return_annotation="FrameT")
    vars(method)["plan"] = checked_plan
    return cast(Callable[Concatenate[Methods[FrameT], P], FrameT], method)


def checked_level(options: Mapping[str, Any]) -> float:
    """The value of `level=`."""
    level = options.get("level", _SHARED["level"][0])
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(f"level= takes a probability such as 0.95, not {level!r}.")
    return float(level)


def marital_needs(marital: bool) -> dict[str, Any]:
    """Married women's exposure is all observed, so it takes no all-women factor."""
    if not isinstance(marital, bool):
        raise TypeError("marital= is True or False; name the date with survey(marriage=).")
    return {"marital": marital, "all_women": not marital}


def missing_codes(missing: Sequence[float] | float | None) -> tuple[float, ...]:
    """The value of `missing=`."""
    given = () if missing is None else missing
    codes = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(code, Real) for code in codes):
        raise ValueError(f"missing= takes numeric codes such as [98, 99], not {missing!r}.")
    return tuple(map(float, codes))
