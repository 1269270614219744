"""A population and a standard, lined up by age: one's rates beside the other's people."""

from typing import Any, Literal

import polars as pl

from demoframe.frames.columns import By, Columns
from demoframe.frames.groups import Errors, Groups, check_choice
from demoframe.frames.source import Source
from demoframe.inputs.by_age import ages as intervals
from demoframe.inputs.by_age.ages import CHILDBEARING, Ages, end, kind, overlaps
from demoframe.inputs.by_age.counts import Counts, caution_about_total, find_exposure, positive
from demoframe.inputs.by_age.table import AgeTable, find_age
from demoframe.inputs.crude import find_count
from demoframe.inputs.schedule import checked_per, refuse_repeated_total

Method = Literal["direct", "indirect"]

_RATES = ("rate", "asfr", "mx")
_EVENTS = ("events", "births", "deaths", "marriages")
_PEOPLE = ("exposure", "women", "population")
_TWINS = (("births", "asfr"), ("deaths", "mx"))
_HIGHEST_RATE = 10

rate, events, people = pl.col("rate"), pl.col("events"), pl.col("people")


def _first_of(columns: Columns, names: tuple[object, ...]) -> str | None:
    return next(
        filter(None, (columns.match(name) for name in names if isinstance(name, str))), None
    )


class StandardInput:
    """Rows of `people` and the `rate` for them. Each row also has its group's `observed` events
    and `size`, and the standard's `standard_events` and `standard_size`, where those are known.
    """

    def __init__(
        self,
        source: Source,
        standard: Any,
        method: Method,
        *,
        by: By = None,
        age: str | None = None,
        rate: str | None = None,
        events: str | None = None,
        total_events: str | float | None = None,
        exposure: str | None = None,
        women: str | float | None = None,
        years: str | float | None = None,
        weight: str | None = None,
        total_population: str | float | None = None,
        standard_population: str | float | None = None,
        per: float = 1,
        ages: Ages | None = None,
        open_width: float | None = None,
        errors: Errors = "raise",
    ) -> None:
        check_choice("method", method, ("direct", "indirect"))
        columns = source.columns
        self.source, self.by, self.method = source, columns.by(by), method
        self.per = checked_per(per)
        self.ages = intervals.checked_span(ages)
        self.open_width = intervals.checked_width(open_width)

        counted, total = find_count(columns, "events", events, total_events)
        prefers_counts = events is not None or weight is not None or method == "indirect"
        given = columns.find("rate", rate) or (
            None if prefers_counts else _first_of(columns, _RATES)
        )
        if given is None and total is None:
            counted = counted or _first_of(columns, _EVENTS)
            given = None if counted else _first_of(columns, _RATES)
        if given is None and counted is None and (total is None or method == "direct"):
            raise columns.absent("rate", "Name rates by age with rate=, or counts with events=.")
        at_risk, lived = find_exposure(columns, exposure, women, years)
        at_risk = at_risk or columns.match("population")
        if at_risk is None and (given is None or method == "indirect"):
            raise columns.absent("exposure", "Name the people at risk with exposure= or women=.")
        size = positive(
            "total_population", columns.number_or_column("total_population", total_population)
        )
        counts = Counts(
            {"events": counted} if counted and not given else {},
            {"people": at_risk} if at_risk else {},
            lived,
            None if weight is None else columns.named("weight", weight),
        )
        totals = {"observed": total, "size": size, "period": lived if size else None}
        self.own = AgeTable(
            source,
            self.by,
            find_age(source, age),
            counts,
            {"rate": given},
            totals=totals,
            errors=errors,
        )
        self.standard = self._find_standard(
            Source(standard, "The standard"), given, counted, at_risk, standard_population
        )
        names = (
            given,
            counted,
            total,
            *(self.standard.rates.values() if counted is given is None else ()),
        )
        self.of_births = any(
            word in str(name).lower() for name in names for word in ("birth", "asfr")
        )

    def _find_standard(
        self,
        source: Source,
        rate: str | None,
        events: str | None,
        at_risk: object,
        size: str | float | None,
    ) -> AgeTable:
        """The standard's columns go by the group's names, or else by the usual ones."""
        columns = source.columns
        values = {"people": _first_of(columns, (at_risk, *_PEOPLE))}
        if self.method == "direct" and values["people"] is None:
            raise columns.absent(
                "population", "Call its people 'population', 'women' or 'exposure'."
            )
        if self.method == "indirect":
            values |= self._find_standard_rates(columns, rate, events, values["people"])
        size = positive(
            "standard_population", columns.number_or_column("standard_population", size)
        )
        if values["people"] and columns.match("exposure") != values["people"]:
            values["duration"] = columns.match("years")
        age = _first_of(columns, (self.own.age,)) or find_age(source, None)
        # Read as rates, which can't share an age: rows for men would otherwise join the women's.
        return AgeTable(
            source, [], age, rates=values, totals={"size": size}, errors=self.own.errors
        )

    def _find_standard_rates(
        self, columns: Columns, rate: str | None, events: str | None, people: str | None
    ) -> dict[str, str]:
        """Of the same event as the group's: the standard's births say nothing about deaths."""
        ours = str(events or rate).strip().lower()
        counts, rates = next((pair for pair in _TWINS if ours in pair), (None, None))
        if events is None and rate is None:
            known = [name for name in (*_RATES, *_EVENTS) if columns.match(name)]
            if len(known) == 1 or tuple(reversed(known)) in _TWINS:
                counts, rates = (None, known[0]) if known[0] in _RATES else (known[0], None)
        if people and (column := _first_of(columns, (events,))):
            return {"events": column}
        if column := _first_of(columns, (rate, "rate", rates)):
            return {"rate": column}
        if people and (column := _first_of(columns, (counts, "events"))):
            return {"events": column}
        raise columns.absent(
            "rate", "Call its rates 'rate', or give it 'events' and the people at risk of them."
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, own = self.own.read()
        caution_about_total(groups, "total_events", self.own.totals["observed"], self.ages)
        own = self._prepared(groups, own, self.own)
        standard = self._prepared(groups, self.standard.read(groups)[1], self.standard)
        counted, rated = (standard, own) if self.method == "direct" else (own, standard)
        table = self._lined_up(groups, counted, rated)
        for totals in (
            own.select("group", "observed", "size"),
            standard.select("group", standard_events="observed", standard_size="size"),
        ):
            table = table.join(totals.unique("group"), on="group")
        return groups, table

    def _prepared(self, groups: Groups, table: pl.DataFrame, read: AgeTable) -> pl.DataFrame:
        age = str(read.age)
        column = (
            read.rates.get("rate") or read.rates.get("events") or read.counts.events.get("events")
        )
        has_rates = "rate" in table.columns
        table = table.with_columns(
            pl.lit(None, pl.Float64).alias(name)
            for name in ("rate", "events", "people", "observed", "size", "period", "duration")
            if name not in table.columns
        )
        table = intervals.refuse_age_codes(groups, table, age) if self.of_births else table
        table = intervals.with_widths(groups, table, open_width=self.open_width)
        table = intervals.without_gaps(groups, intervals.within(groups, table, age, None), age)
        table = table.with_columns(people * pl.col("duration").fill_null(1))
        if has_rates:
            if self.per >= 100:
                # Rare causes of death do have rates below 1 in 1,000 at every age.
                (groups.check if self.of_births else groups.caution)(
                    table,
                    (rate.max() < 1) & (rate > 0),
                    lambda row: (
                        f"Column {column!r} is below 1 at every age{row['where']}, as rates per "
                        f"person are, but per={self.per:g} applies to all rates read. Leave per= "
                        "out, and multiply the result."
                    ),
                )
            table = table.with_columns(rate=rate / self.per, events=rate / self.per * people)
        else:
            refuse_repeated_total(groups, table, "events", str(column), "Pass it as total_events=.")
            table = table.with_columns(rate=pl.when(people > 0).then(events / people))
        table = groups.check(
            table,
            (rate > (1 if self.of_births else _HIGHEST_RATE)) | ((events > 0) & (people == 0)),
            lambda row: (
                f"Column {column!r} is too high for the people at risk at age {row['age']}"
                f"{row['where']}. Pass per=1000 for rates per 1,000, or put counts and exposure "
                "in the same unit."
            ),
        )
        at_risk = (
            overlaps(self.ages or CHILDBEARING) if self.ages or self.of_births else pl.lit(True)
        )
        table = table.with_columns(at_risk=at_risk)
        counts = events.filter(pl.col("at_risk")) if self.ages else events
        all_known = ~(events.is_null() & pl.col("at_risk")).any()
        everyone = pl.when(~people.has_nulls()).then(people.sum())
        return table.with_columns(
            observed=pl.col("observed").fill_null(
                pl.when(all_known).then(counts.sum()).over("group")
            ),
            size=(pl.col("size") * pl.coalesce("period", "duration", 1)).fill_null(
                everyone.over("group")
            ),
        )

    def _lined_up(self, groups: Groups, counted: pl.DataFrame, rated: pl.DataFrame) -> pl.DataFrame:
        """Give each interval of people the rate of the one interval that holds it."""
        whose = (
            ("the standard", "the frame")
            if self.method == "direct"
            else ("the frame", "the standard")
        )
        reach = (
            end if self.of_births else pl.when(kind == "above").then(float("inf")).otherwise(end)
        )
        if self.ages or self.of_births:
            intervals.covering(groups, counted, str(self.own.age), self.ages)
        if self.ages:
            counted = intervals.within(groups, counted, str(self.own.age), self.ages)
        table = counted.select(
            "group", "age", "start", "people", "at_risk", reach.alias("end")
        ).join_asof(
            rated.select("group", "start", "rate", rated_to=reach),
            on="start",
            by="group",
            check_sortedness=False,
        )
        table = table.with_columns(rate=pl.when(end <= pl.col("rated_to")).then(rate))
        table = groups.check(
            table,
            pl.col("at_risk") & (people.is_null() | (rate.is_null() & (people > 0))),
            lambda row: (
                f"Age {row['age']} of {whose[0]} has no count of people, or no single rate in "
                f"{whose[1]}{row['where']}. Fill it in, use ages for the people that are no wider "
                "than those of the rates, or say which ages are at risk with ages=."
            ),
        )
        return table.select("group", "people", "rate")
