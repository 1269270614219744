"""What a survey can't see: months outside its histories, and ages its women had not reached."""

import polars as pl

from demoframe.survey.engine import Tabulation
from demoframe.survey.values import FIRST_YEAR, month_in_words
from demoframe.survey.window import AgeGroups, Window
from demoframe.tables.groups import Groups, Row

first_interview, last_interview = pl.col("first_interview"), pl.col("last_interview")
youngest, oldest, year = pl.col("youngest"), pl.col("oldest"), pl.col("year")

_EXTREMES = (first_interview.min(), last_interview.max(), youngest.min(), oldest.max())


def check_coverage(
    table: Tabulation, window: Window, ages: AgeGroups, *, marital: bool
) -> pl.DataFrame:
    """The cells, after refusing an empty window and warning of one that is only partly seen."""
    groups, cells = table.groups, table.cells
    period = ["year"] if "year" in cells.columns else []
    seen = cells.group_by("group", "survey", *period).agg(*_EXTREMES)
    if seen["oldest"].has_nulls():
        seen = groups.check(
            seen.with_columns(extreme.over("group") for extreme in _EXTREMES[:2]),
            oldest.max().over("group").is_null(),
            lambda row: _empty_window(row, window, ages, marital=marital),
        ).drop_nulls("oldest")
    if seen.height > 1:
        # A small group may lack an age by chance. What matters is what its survey could see.
        whole_survey = seen.with_columns(extreme.over("survey", *period) for extreme in _EXTREMES)
        seen = whole_survey.group_by("group", *period).agg(*_EXTREMES).sort("group", *period)
    _warn_of_partial_ages(groups, seen, window, ages, marital=marital)
    if period or window.is_calendar:
        _warn_of_partial_years(groups, seen, window)
    return groups.sound(cells)


def _empty_window(row: Row, window: Window, ages: AgeGroups, *, marital: bool) -> str:
    first, last = (month_in_words(row[name]) for name in ("first_interview", "last_interview"))
    return (
        f"No {'married ' * marital}woman{row['where']} has any exposure at ages {ages.first}-"
        f"{ages.last} in {window}. The interviews run from {first} to {last}. Choose a window "
        "before them or, if they are in another calendar, pass calendar_offset= (92 for Ethiopia, "
        "-681 for Nepal)."
    )


def _warn_of_partial_ages(
    groups: Groups, seen: pl.DataFrame, window: Window, ages: AgeGroups, *, marital: bool
) -> None:
    if ages.width == 1:
        return

    def explain(row: Row) -> str:
        low, high = row["youngest"] // 12, row["oldest"] // 12
        age = high if row["lacks_top"] else low
        first, last = ages.spans[(age - ages.first) // ages.width]
        return (
            f"In {row.get('year', window)}{row['where']}, the survey sees women only at ages "
            f"{low}-{high}, so the rate for {first}-{last} rests on part of that age group. Choose "
            "a span that is seen in full with ages=, or a later window."
        )

    lacks_top = ~(oldest // 12).is_in([last for _, last in ages.spans])
    lacks_bottom = ~(youngest // 12).is_in([first for first, _ in ages.spans])
    partial = pl.col("lacks_top") if marital else pl.col("lacks_top") | lacks_bottom
    groups.caution(seen.with_columns(lacks_top=lacks_top), partial, explain)


def _warn_of_partial_years(groups: Groups, seen: pl.DataFrame, window: Window) -> None:
    if window.is_calendar:
        groups.caution(
            seen,
            last_interview.max().over("group") <= 12 * (window.last - FIRST_YEAR) + 1,
            lambda row: (
                f"The last interview{row['where']} was in {month_in_words(row['last_interview'])}, "
                f"so nothing is known of {window.last}. End years= sooner or, if the dates are in "
                "another calendar, pass calendar_offset=."
            ),
        )
    if "year" not in seen.columns:
        return
    january = 12 * (year - FIRST_YEAR) + 1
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
