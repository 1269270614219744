"""The tables of a fertility chapter: their columns and words, and what a file needs for each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import polars as pl

from demoframe.errors import DataError
from demoframe.survey.estimates.first_birth import EXACT_AGES
from demoframe.survey.estimates.preceding_interval import CLASSES
from demoframe.survey.estimates.statistic import FEWEST_WOMAN_YEARS
from demoframe.survey.layout import Layout
from demoframe.survey.layout.producers import BACKGROUND
from demoframe.survey.report.lines import AGE, TOTAL, Breakdown, span_label
from demoframe.survey.report.table import Column, Table
from demoframe.survey.report.topics import TOP_PARITY, TRENDS, Plan, Topics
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
    columns: Sequence[Column]
    remark: str = ""
    #: Whether the table is pointless without its first column.
    needs_first: bool = False


def chapter(
    plan: Plan, variables: Sequence[str], *, coerces: bool
) -> tuple[dict[str, Table], dict[str, str]]:
    """The tables by name, and why any others are left out. Bad data is a reason if it `coerces`."""
    passes = [Topics(plan, breakdown) for breakdown in Breakdown.of(plan.layout, variables)]
    lacking, order = _lacking(plan.layout), [AGE, *variables, TOTAL]
    with suppress(DataError):  # each topic meets bad data again
        if "histories" not in lacking and (of_age := passes[0].of_age):
            passes = [Topics(plan, x) for x in Breakdown.of(plan.layout, variables, of_age)]
    headings = {AGE: "Age", **{name: name for name in variables}}
    for key in BACKGROUND:
        headings |= dict.fromkeys(plan.layout.others.get(key) or [], key.capitalize())

    @cache
    def numbers(topic: str) -> dict[str, pl.DataFrame] | str:
        try:
            parts: list[pl.DataFrame] = [getattr(topics, topic)() for topics in passes]
            return {x["statistic"][0]: x for x in pl.concat(parts).partition_by("statistic")}
        except DataError as error:
            if coerces:
                return str(error)
            raise

    def obstacle(column: Column) -> str | None:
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
        remarks = [outline.remark] if outline.remark else []
        for reason in dict.fromkeys(filter(None, reasons.values())):
            lost = "; ".join(x.heading for x, why in reasons.items() if why == reason)
            remarks.append(f"Left out: {lost}. {reason}")
        parts = ((numbers(x.topic), x.statistic) for x in columns)
        table = pl.concat(x[y] for x, y in parts if not isinstance(x, str))
        tables[name] = Table(
            outline.title, outline.subtitle, columns, _in_order(table, order), headings, remarks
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
    enough = FEWEST_WOMAN_YEARS * len(plan.ages.spans)
    tfr = Column("tfr", "tfr", "Total fertility rate", enough=enough)
    women = Column("parities", "women", "Weighted number of women", 0)
    parities = [*map(str, range(TOP_PARITY)), f"{TOP_PARITY}+"]
    interpolated = "Medians are interpolated within the completed "

    def percents(topic: str, over: str, labels: Sequence[object], prefix: str = "") -> list[Column]:
        return [Column(topic, f"percent_{prefix}{x}", str(x), 1, over) for x in labels]

    return {
        "current_fertility": _Outline(
            "Current fertility",
            f"Age-specific, total and general fertility rates in {when}",
            [
                *(
                    Column("asfr", f"asfr_{age}", str(age), 0, "Births per 1,000 women aged")
                    for age in plan.rate_ages.labels
                ),
                tfr,
                Column("gfr", "gfr", "General fertility rate", 0),
            ],
            f"The total fertility rate is per woman, at ages {ages}. The general fertility rate is "
            f"per 1,000 women aged {plan.ages.first}-{min(plan.ages.last, 44)}.",
        ),
        "fertility_by_background": _Outline(
            "Fertility by background",
            f"Women aged {ages}: fertility in {when}, current pregnancy, and children ever born",
            [
                tfr,
                Column(
                    "background",
                    "percent_pregnant",
                    "Percent pregnant",
                    needs=("pregnant",),
                ),
                *(
                    Column("background", "mean_parity", f"Mean children born to women aged {x}")
                    for x in map(span_label, plan.within((40, 49)))
                ),
            ],
        ),
        "trends": _Outline(
            "Trends in age-specific fertility",
            "Births per 1,000 women in five-year periods, by the mother's age at the birth",
            [
                Column(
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
                Column("parities", "mean_parity", "Mean children ever born", 2),
                Column(
                    "parities", "mean_living", "Mean children living", 2, needs=("living_children",)
                ),
            ],
        ),
        "birth_intervals": _Outline(
            "Birth intervals",
            "Births in the five years before the interview",
            [
                *percents("intervals", "Percent, by months since the birth before", list(CLASSES)),
                Column("intervals", "births", "Weighted number of births", 0),
                Column("intervals", "median", "Median months"),
            ],
            "First births are left out, and each twin counts. Age is the mother's at the "
            f"interview. {interpolated}month.",
        ),
        "first_birth": _Outline(
            "Age at first birth",
            "Women who had given birth by exact ages, by age at the interview",
            [
                *percents("first_births", "Percent mothers by exact age", EXACT_AGES, "by_"),
                Column("first_births", "percent_never", "Percent with no birth"),
                replace(women, topic="first_births"),
                Column("first_births", "median", "Median age at first birth"),
            ],
            f"Childless women count. {interpolated}year.",
        ),
        "median_first_birth": _Outline(
            "Median age at first birth",
            "The age by which half of the women had given birth",
            [
                Column("median_first_birth", f"median_{x}", f"Women {x}")
                for x in map(span_label, plan.cohorts)
            ],
            "A median is known only if half had given birth before the cohort's youngest age.",
        ),
        "teenagers": _Outline(
            "Teenage pregnancy and motherhood",
            "Women aged 15-19 who have begun childbearing",
            [
                Column("teenagers", "percent_mothers", "Percent mothers"),
                *(
                    Column("teenagers", f"percent_{x}", f"Percent {words}", needs=("pregnant",))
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
            [Column("wanted", "wanted_tfr", "Wanted total fertility rate", enough=enough), tfr],
            "A birth is wanted if the mother had fewer living children at its conception than her "
            f"ideal number. If her answer was no number, her births count as {plan.non_numeric}.",
            needs_first=True,
        ),
    }
