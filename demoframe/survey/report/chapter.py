"""The tables of a fertility chapter: their columns and words, and what a file needs for each."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.computed import bare, label_of
from demoframe.frames.groups import without_coercing
from demoframe.survey.estimates.first_birth import EXACT_AGES
from demoframe.survey.estimates.preceding_interval import CLASSES
from demoframe.survey.layout import Layout
from demoframe.survey.layout.producers import BACKGROUND
from demoframe.survey.report.lines import AGE, TOTAL, Breakdown, span_label
from demoframe.survey.report.table import Quantity, Table
from demoframe.survey.report.topics import TEENS, TOP_PARITY, TRENDS, Plan, Topics
from demoframe.survey.window import Window

_OF_WANTED = ("ideal_number", "alive", "months_at_death")
_NEEDS = {
    **dict.fromkeys(("asfr", "tfr", "gfr"), ("rates",)),
    **dict.fromkeys(("intervals", "first_births", "median_first_birth"), ("histories",)),
    **dict.fromkeys(("background", "parities", "teenagers"), ("parity",)),
    "trends": ("histories", "windows"),
    "wanted": ("histories", "windows", *_OF_WANTED),
}


@dataclass(frozen=True)
class _Outline:
    title: str
    subtitle: str
    columns: Sequence[Quantity]
    remark: str = ""
    #: Whether the table is pointless without its first column.
    needs_first: bool = False


def chapter(
    plan: Plan, variables: Sequence[str], labels: Mapping[str, str], *, coerces: bool
) -> tuple[dict[str, Table], dict[str, str]]:
    """The tables by name, and why any others are left out. Bad data is a reason if it `coerces`.

    `labels` are the user's names for some of the `variables`.
    """
    passes = [Topics(plan, breakdown) for breakdown in Breakdown.of(plan.layout, variables)]
    lacking, order = _lacking(plan.layout), [AGE, *variables, TOTAL]
    with suppress(DataError):  # each topic meets bad data again
        if "histories" not in lacking and (of_age := passes[0].of_age):
            passes = [Topics(plan, x) for x in Breakdown.of(plan.layout, variables, of_age)]
    headings = {AGE: "Age", **{bare(name): label_of(name) for name in variables}}
    for key in BACKGROUND:
        headings |= dict.fromkeys(plan.layout.others.get(key) or [], key.capitalize())
    headings |= {label: label for label in labels.values()}

    @cache
    def numbers(topic: str) -> dict[str, pl.DataFrame] | str:
        try:
            parts: list[pl.DataFrame] = [getattr(topics, topic)() for topics in passes]
            return {x["statistic"][0]: x for x in pl.concat(parts).partition_by("statistic")}
        except DataError as error:
            if coerces:
                return without_coercing(str(error))
            raise

    def obstacle(column: Quantity) -> str | None:
        for need in (*_NEEDS[column.topic], *column.needs):
            if need in lacking:
                return lacking[need]
        found = numbers(column.topic)
        if isinstance(found, str):
            return found
        return None if column.statistic in found else "No woman is of these ages."

    tables, left_out = {}, {}
    for name, outline in _outlines(plan).items():
        reasons = {column: obstacle(column) for column in outline.columns}
        columns = [column for column, reason in reasons.items() if reason is None]
        if not columns or (outline.needs_first and reasons[outline.columns[0]]):
            left_out[name] = next(filter(None, reasons.values()), "No woman is of these ages.")
            continue
        gaps = {
            reason: "; ".join(x.heading for x, why in reasons.items() if why == reason)
            for reason in filter(None, reasons.values())
        }
        parts = ((numbers(x.topic), x.statistic) for x in columns)
        table = pl.concat(x[y] for x, y in parts if not isinstance(x, str))
        table = _in_order(table, order).with_columns(pl.col("variable").replace(labels))
        tables[name] = Table(
            outline.title, outline.subtitle, columns, table, headings, outline.remark, gaps
        )
    if not tables:
        raise DataError(f"No table of the report can be made. {next(iter(left_out.values()))}")
    return tables, left_out


def _in_order(table: pl.DataFrame, variables: Sequence[str]) -> pl.DataFrame:
    """By variable, then by level and by statistic as they came."""
    return (
        table.with_row_index()
        .sort(
            pl.col("variable").cast(pl.Enum(variables)),
            pl.min("index").over("variable", "level"),
            "index",
        )
        .drop("index")
    )


def _lacking(layout: Layout) -> dict[str, str]:
    """{a need that the file doesn't meet: why, with the cure}."""
    has_dates = bool(layout.born and layout.interview)
    has_histories, has_ages = has_dates and bool(layout.birth_dates), has_dates or bool(layout.age)
    lacking = {}
    if not has_histories:
        lacking["histories"] = (
            "This needs birth histories: name their dates with survey(born=, interview=, "
            "birth_dates=)."
        )
        if not (layout.recent_births and has_ages):
            lacking["rates"] = f"{lacking['histories']} Or pass age= with recent_births=."
        if not (layout.parity and has_ages):
            lacking["parity"] = (
                "This needs her age and her children ever born: name them with survey(age=, "
                "parity=)."
            )
    if layout.recent_births:
        lacking["windows"] = "This needs rates from the histories: leave recent_births= out."
    for key in (*_OF_WANTED, "pregnant", "living_children"):
        try:
            layout.others.need(key)
        except DataError as error:
            lacking[key] = str(error)
    return lacking


def _outlines(plan: Plan) -> dict[str, _Outline]:
    ages = span_label((plan.ages.first, plan.ages.last))
    window = Window(1, 12, is_calendar=False) if plan.layout.recent_births else plan.window
    is_recent = window.first == 1 and not window.is_calendar
    when = f"the {window.last} months before the interview" if is_recent else window
    tfr = Quantity("tfr", "tfr", "Total fertility rate")
    women = Quantity("parities", "women", "Weighted number of women", 0)
    parities = [*map(str, range(TOP_PARITY)), f"{TOP_PARITY}+"]
    teens = span_label((plan.within(TEENS) or [TEENS])[0])
    interpolated = "Medians are interpolated within the completed "

    def percents(
        topic: str, over: str, labels: Sequence[object], prefix: str = ""
    ) -> list[Quantity]:
        return [Quantity(topic, f"percent_{prefix}{x}", str(x), 1, over) for x in labels]

    return {
        "current_fertility": _Outline(
            "Current fertility",
            f"Age-specific, total and general fertility rates in {when}",
            [
                *(
                    Quantity("asfr", f"asfr_{age}", str(age), 0, "Births per 1,000 women aged")
                    for age in plan.rate_ages.labels
                ),
                tfr,
                Quantity("gfr", "gfr", "General fertility rate", 0),
            ],
            f"The total fertility rate is per woman, at ages {ages}. The general fertility rate is "
            f"per 1,000 women aged {plan.ages.first}-{min(plan.ages.last, 44)}.",
        ),
        "fertility_by_background": _Outline(
            "Fertility by background",
            f"Women aged {ages}: fertility in {when}, current pregnancy, and children ever born",
            [
                tfr,
                Quantity(
                    "background",
                    "percent_pregnant",
                    "Percent pregnant",
                    needs=("pregnant",),
                ),
                *(
                    Quantity("background", "mean_parity", f"Mean children born to women aged {x}")
                    for x in map(span_label, plan.within((40, 49)))
                ),
            ],
        ),
        "trends": _Outline(
            "Trends in age-specific fertility",
            "Births per 1,000 women in five-year periods, by the mother's age at the birth",
            [
                Quantity(
                    "trends",
                    f"months_{window.label}",
                    span_label((window.first // 12, window.last // 12 - 1)),
                    0,
                    "Years before the interview",
                )
                for window in TRENDS
            ],
            "The month of the interview is left out.",
        ),
        "children_ever_born": _Outline(
            "Children ever born and living",
            "Women by their number of children, and by age at the interview",
            [
                *percents("parities", "Percent, by children ever born", parities),
                women,
                Quantity("parities", "mean_parity", "Mean children ever born", 2),
                Quantity(
                    "parities", "mean_living", "Mean children living", 2, needs=("living_children",)
                ),
            ],
        ),
        "birth_intervals": _Outline(
            "Birth intervals",
            "Births in the five years before the interview",
            [
                *percents("intervals", "Percent, by months since the birth before", list(CLASSES)),
                Quantity("intervals", "births", "Weighted number of births", 0),
                Quantity("intervals", "median", "Median months"),
            ],
            "First births are left out, and each twin counts. Age is the mother's at the "
            f"interview. {interpolated}month.",
        ),
        "first_birth": _Outline(
            "Age at first birth",
            "Women who had given birth by exact ages, by age at the interview",
            [
                *percents("first_births", "Percent mothers by exact age", EXACT_AGES, "by_"),
                Quantity("first_births", "percent_never", "Percent with no birth"),
                replace(women, topic="first_births"),
                Quantity("first_births", "median", "Median age at first birth"),
            ],
            f"Childless women count. {interpolated}year.",
        ),
        "median_first_birth": _Outline(
            "Median age at first birth",
            "The age by which half of the women had given birth",
            [
                Quantity("median_first_birth", f"median_{x}", f"Women {x}")
                for x in map(span_label, plan.cohorts)
            ],
            "A median is known only if half had given birth before the cohort's youngest age.",
        ),
        "teenagers": _Outline(
            "Teenage pregnancy and motherhood",
            f"Women aged {teens} who have begun childbearing",
            [
                Quantity("teenagers", "percent_mothers", "Percent mothers"),
                *(
                    Quantity("teenagers", f"percent_{x}", f"Percent {words}", needs=("pregnant",))
                    for x, words in (
                        ("first_pregnancy", "pregnant with a first child"),
                        ("begun", "who have begun childbearing"),
                    )
                ),
                replace(women, topic="teenagers"),
            ],
        ),
        "wanted_fertility": _Outline(
            "Wanted fertility",
            f"Wanted and actual births per woman at ages {ages}, in {when}",
            [Quantity("wanted", "wanted_tfr", "Wanted total fertility rate"), tfr],
            "A birth is wanted if the mother had fewer living children at its conception than her "
            f"ideal number. If her answer was no number, her births count as {plan.non_numeric}.",
            needs_first=True,
        ),
    }
