"""What a survey can't see: months outside its histories, and ages that its women were not."""

from functools import lru_cache

import numpy as np
import polars as pl

from demoframe.arrays import Array, Flags, Integers
from demoframe.frames.groups import Groups, Row
from demoframe.labels.dates import month_code, month_in_words
from demoframe.labels.intervals import MAX_AGE
from demoframe.survey.checks.age_limits import (
    STRAYS,
    SurveyGroups,
    age_gaps,
    leave_out_other_ages,
    with_age_limits,
    without_gaps,
    without_older_strays,
)
from demoframe.survey.checks.calendars import OFFSETS_IN_WORDS
from demoframe.survey.histories.request import Request
from demoframe.survey.window import AgeGroups, Span, Window

first_interview, last_interview = pl.col("first_interview"), pl.col("last_interview")
year, is_exposed = pl.col("year"), pl.col("is_exposed")

_INTERVIEWS = (first_interview.min(), last_interview.max())
# An age group is uneven if one of its ages is seen for less than this share of another's months.
_EVEN_ENOUGH = 0.55
# DHS takes it that there are no births before 12, and weights the ages up to 14.
_FIRST_FERTILE_AGE, _LAST_AGE_OF_GIRLS = 12, 14
# An age seen in a smaller share of the window would get too large a weight.
_GLIMPSE = 1 / 15


def has_girls(ages: AgeGroups) -> bool:
    """Whether an age group has several years, all before 15."""
    return ages.widths[0] > 1 and ages.spans[0][1] <= _LAST_AGE_OF_GIRLS


def girls_weights(shares: Array, ages: AgeGroups) -> tuple[Array, Array]:
    """The weights of births and exposure that even out 10-14, from the `shares` of ages seen.

    Girls under 15 are not interviewed, so most of their exposure is at 14. As in DHS
    Methodological Report 23, each age is divided by the share of it that is seen, and those not
    seen count as having no births.
    """
    births, exposure = np.ones_like(shares), np.ones_like(shares)
    for (_, last), years in zip(ages.spans, ages.slices, strict=True):
        if last <= _LAST_AGE_OF_GIRLS:
            is_seen = shares[:, years] >= _GLIMPSE
            births[:, years] = is_seen / np.maximum(shares[:, years], _GLIMPSE)
            share_of_ages = is_seen.sum(axis=1, keepdims=True).clip(min=1) / is_seen.shape[1]
            exposure[:, years] = births[:, years] / share_of_ages
    return births, exposure


def partial_ages(shares: Array, ages: AgeGroups, old: int, *, is_weighted: bool) -> Flags:
    """Rows of `shares` × age groups: whether a rate would lean to one end of its ages.

    Every survey sees its oldest ages unevenly, from `old` up, and they have few births.
    """
    return np.column_stack(
        [
            _is_partial(shares[:, years], span, old, is_weighted=is_weighted)
            for span, years in zip(ages.spans, ages.slices, strict=True)
        ]
    )


def truncated_ages(shares: Array, ages: AgeGroups) -> Flags:
    """The same, for whether any of an age group's months are out of sight."""
    least = np.minimum.reduceat(shares, [years.start for years in ages.slices], axis=1)
    is_truncated: Flags = least < 1 - 1e-9
    return is_truncated


class Coverage:
    """The `cells` of a tabulation whose window is not empty, and what its women's ages let it see.

    With `by_age`, a group that is made by age has its own age limits, and not its survey's.
    """

    def __init__(
        self,
        request: Request,
        groups: SurveyGroups,
        cells: pl.DataFrame,
        window: Window,
        ages: AgeGroups,
        *,
        by_age: bool = True,
    ) -> None:
        self._groups, self._window, self._ages = groups, window, ages
        self._old = request.layout.oldest_ages[0]
        self._period = ["year"] if "year" in cells.columns else []
        if has_girls(ages):
            # The weights rest on the lowest age that was eligible, which a stray girl's is not.
            lowest = pl.col("youngest").quantile(STRAYS, "lower").over("survey").cast(pl.Int32)
            cells = cells.with_columns(pl.col("youngest").clip(lower_bound=lowest))
        aged = without_older_strays(cells, ages.last)
        self._gaps = age_gaps(aged)
        seen = aged.group_by("group", "survey", *self._period).agg(
            *_INTERVIEWS, pl.min("youngest"), pl.max("oldest"), is_exposed=pl.max("longest") > 0
        )
        if not seen["is_exposed"].all():
            leave_out_other_ages(groups, seen, seen.filter(is_exposed))
            groups.check(
                groups.sound(seen).with_columns(extreme.over("group") for extreme in _INTERVIEWS),
                ~is_exposed.any().over("group"),
                lambda row: _empty_window(groups, row, window, ages, marital=request.marital),
            )
        if seen.height > 1:
            fieldwork = (extreme.over("survey", *self._period) for extreme in _INTERVIEWS)
            seen = with_age_limits(groups, seen.with_columns(fieldwork), by_age=by_age)
            # A message gives the ages of a group's first survey, which must not be left to chance.
            widest_first = ("youngest", -pl.col("oldest"))
            seen = seen.filter(is_exposed).sort(
                "group", *self._period, *widest_first, nulls_last=True
            )
        self._seen, self.cells = groups.sound(seen), groups.sound(cells)
        if self._period or window.is_calendar:
            whole = self._seen.group_by("group", *self._period, maintain_order=True)
            _warn_of_partial_years(groups, whole.agg(*_INTERVIEWS), window)

    def shares_of_cells(self) -> tuple[Integers, Array]:
        """Each cell's row in a table of the share of the window in which each age can be seen."""
        keys = ["group", "survey", *self._period]
        places = self._seen.select(keys).with_row_index()
        rows = self.cells.select(keys).join(places, on=keys, how="left", maintain_order="left")
        # A cell without a row has no exposure, and gets a last row of zeros.
        row = rows["index"].fill_null(places.height).to_numpy().astype(np.intp)
        return row, np.pad(self._shares(), ((0, 1), (0, 0)))

    def warn_of_partial_ages(self, *, is_weighted: bool = False) -> None:
        """Warn of an age group whose rate would lean to one end. `girls_weights` may mend it."""
        ages, seen = self._ages, self._seen
        if ages.width == 1 or seen.is_empty():
            return
        shares = self._shares()
        if seen.height > 1:  # a group sees what any of its surveys sees
            is_first = seen.select(pl.struct("group", *self._period).is_first_distinct())
            firsts = np.flatnonzero(is_first.to_series().to_numpy())
            shares, seen = np.add.reduceat(shares, firsts), seen[firsts]
        is_partial = partial_ages(shares, ages, self._old, is_weighted=is_weighted)
        if not is_partial.any():
            return

        def explain(row: Row) -> str:
            own, position = shares[row["index"]], is_partial[row["index"]].argmax()
            (first, last), inside = ages.spans[position], own[ages.slices[position]]
            low, high = ages.first + np.flatnonzero(own)[[0, -1]]
            sees = f"women only at ages {low}-{high}"
            youngest, oldest = row["youngest"] // 12, row["oldest"] // 12
            gaps = [gap for gap in self._gaps.get(row["survey"], []) if youngest < gap[0] < oldest]
            but = ", with none of " + " or ".join(f"{x}-{y}" for x, y in gaps) if gaps else ""
            if inside.all() or not own[low - ages.first : high - ages.first].all():
                sees = (
                    f"far less of age {first + inside.argmin()} than of {first + inside.argmax()}"
                )
            return (
                f"In {row.get('year', self._window)}{row['where']}, the survey sees {sees}, so the "
                f"rate for {first}-{last} rests on part of that age group. The women were "
                f"{youngest}-{oldest} at the interview{but}. Choose a "
                "span that is seen in full with ages=, or don't filter or group them by age."
            )

        rows = seen.with_row_index().with_columns(
            is_partial=np.logical_or.reduce(is_partial, axis=1)
        )
        self._groups.caution(rows, pl.col("is_partial"), explain)

    def _shares(self) -> Array:
        """Rows of `_seen` × single ages: the share of the window in which that age can be seen."""
        names = ["survey", "first_interview", "last_interview", "youngest", "oldest", *self._period]
        shares = np.zeros((self._seen.height, MAX_AGE + 1))
        for row, (survey, first, last, youngest, oldest, *period) in zip(
            shares, self._seen[names].iter_rows(), strict=True
        ):
            if youngest is not None:
                for limits in without_gaps(
                    (youngest // 12, oldest // 12), self._gaps.get(survey, [])
                ):
                    row += _shares_seen(self._window, (first, last), limits, *period)
        return shares[:, self._ages.first : self._ages.last + 1]


@lru_cache(maxsize=1024)
def _shares_seen(window: Window, fieldwork: Span, limits: Span, only: int | None = None) -> Array:
    """At each age, the share of the window (or of `only` one year of it) that women who were
    within the age `limits` at the interview can show: an area of the Lexis diagram."""
    interviews = np.arange(fieldwork[0], fieldwork[1] + 1)
    nearest, farthest = window.lags(interviews)
    if only is not None:
        opens, closes = Window(only, only, is_calendar=True).lags(interviews)
        nearest, farthest = np.maximum(nearest, opens), np.minimum(farthest, closes)

    def months_within(lag: Array) -> Array:
        months: Array = (np.minimum(lag[:, None], farthest) - nearest + 1).clip(min=0).sum(axis=1)
        return months

    age = np.arange(12.0 * (MAX_AGE + 1))
    too_young, too_old = 12 * limits[0] - age, 12 * (limits[1] + 1) - age
    # Half of the month on the lower edge is inside it.
    unseen = (months_within(too_young - 1) + months_within(too_young)) / 2
    months = (months_within(too_old - 1) - unseen).reshape(-1, 12).mean(axis=1)
    shares: Array = months / max((farthest - nearest + 1).clip(min=0).sum(), 1)
    return shares


def _is_partial(shares: Array, span: Span, old: int, *, is_weighted: bool) -> Flags:
    """For each row of an age group's shares: whether it is seen, but too little at some age."""
    first, last = span
    most = shares.max(axis=1)
    if is_weighted and last <= _LAST_AGE_OF_GIRLS:
        is_short = (shares[:, max(_FIRST_FERTILE_AGE - first, 0) :] < _GLIMPSE).any(axis=1)
    else:
        is_short = shares.min(axis=1) <= (0 if first >= old else _EVEN_ENOUGH * most)
    is_partial: Flags = is_short & (most > 0)
    return is_partial


def _empty_window(
    groups: SurveyGroups, row: Row, window: Window, ages: AgeGroups, *, marital: bool
) -> str:
    first, last = (month_in_words(row[name]) for name in ("first_interview", "last_interview"))
    usual = (
        "Choose a window before them or, if they are in another calendar, pass calendar_offset= "
        f"({OFFSETS_IN_WORDS})"
    )
    return (
        f"No {'married ' * marital}woman{row['where']} has any exposure at ages {ages.first}-"
        f"{ages.last} in {window}. The interviews run from {first} to {last}. "
        + groups.cure(row, usual)
    )


def _warn_of_partial_years(groups: Groups, seen: pl.DataFrame, window: Window) -> None:
    if window.is_calendar:
        groups.caution(
            seen,
            last_interview.max().over("group") <= month_code(window.last, 1),
            lambda row: (
                f"The last interview{row['where']} was in {month_in_words(row['last_interview'])}, "
                f"so nothing is known of {window.last}. End years= sooner or, if the dates are in "
                "another calendar, pass calendar_offset=."
            ),
        )
    if "year" not in seen.columns:
        return
    january = month_code(year, 1)
    if window.is_calendar:
        is_partial = last_interview < january + 12
    else:
        is_partial = (first_interview - window.last > january) | (
            last_interview - window.first < january + 11
        )
    groups.caution(
        seen,
        is_partial,
        lambda row: (
            f"Only part of {row['year']} is observed{row['where']}, so its rates are not those of "
            "a whole year. Pass years= with years that ended before the interviews."
        ),
    )
