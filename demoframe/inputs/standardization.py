"""A population and a standard, lined up by age: one's rates beside the other's people."""

from typing import Any, Literal

import polars as pl

from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, check_choice
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import (
    CHILDBEARING,
    covering,
    end,
    kind,
    overlaps,
    refuse_age_codes,
    with_widths,
    within,
    without_gaps,
)
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.table import AgeInput, find_age
from demoframe.inputs.by_age.totals import caution_about_total, find_count, refuse_repeated_total

Method = Literal["direct", "indirect"]

_RATES = ("rate", "asfr", "mx")
_EVENTS = ("events", "births", "deaths", "marriages")
_PEOPLE = ("exposure", "women", "population")
_TWINS = (("births", "asfr"), ("deaths", "mx"))
_HIGHEST_RATE = 10

rate, events, people = pl.col("rate"), pl.col("events"), pl.col("people")


class StandardInput(AgeInput):
    """Rows of `people` and the `rate` for them. Each row also has its group's `observed` events
    and `size`, and the standard's `standard_events` and `standard_size`, where those are known.
    """

    age: str

    def __init__(self, source: Source, standard: Any, method: Method, **options: Any) -> None:
        check_choice("method", method, ("direct", "indirect"))
        super().__init__(source, find_age(source, options.get("age")), options)
        columns, get, self.method = source.columns, options.get, method
        counted, total = find_count(columns, "events", options)
        prefers_counts = method == "indirect" or any(
            get(x) is not None for x in ("events", "weight")
        )
        given = columns.find("rate", get("rate")) or (
            None if prefers_counts else columns.first_of(*_RATES)
        )
        if given is None and total is None:
            counted = counted or columns.first_of(*_EVENTS)
            given = None if counted else columns.first_of(*_RATES)
        if given is None and counted is None and (total is None or method == "direct"):
            raise columns.absent("rate", "Name rates by age with rate=, or counts with events=.")
        self.counts = Counts.of_people(columns, options, "people", otherwise="population")
        if not self.counts.at_risk and (given is None or method == "indirect"):
            raise columns.absent("exposure", "Name the people at risk with exposure= or women=.")
        size = columns.positive("total_population", get("total_population"))
        self.counts.events = {"events": counted} if counted and not given else {}
        self.rates = {"rate": given}
        self.totals = {"observed": total, "size": size, "period": size and self.counts.years}
        self.standard = self._find_standard(
            Source(standard, "The standard"), given, counted, get("standard_population")
        )
        theirs = self.standard.rates.values() if counted is given is None else ()
        names = f"{given} {counted} {total} {[*theirs]}".lower()
        self.of_births = "birth" in names or "asfr" in names

    def _find_standard(
        self, source: Source, rate: str | None, events: str | None, size: str | float | None
    ) -> AgeInput:
        """The standard's columns go by the group's names, or else by the usual ones."""
        columns = source.columns
        values = {"people": columns.first_of(self.counts.at_risk.get("people"), *_PEOPLE)}
        if self.method == "direct" and values["people"] is None:
            raise columns.absent(
                "population", "Call its people 'population', 'women' or 'exposure'."
            )
        if self.method == "indirect":
            values |= self._find_standard_rates(columns, rate, events, values["people"])
        size = columns.positive("standard_population", size)
        if values["people"] and columns.match("exposure") != values["people"]:
            values["duration"] = columns.match("years")
        age = columns.first_of(self.age) or find_age(source, None)
        standard = AgeInput(source, age, {"errors": self.errors})
        # Read as rates, which can't share an age: rows for men would otherwise join the women's.
        standard.rates, standard.totals = values, {"size": size}
        return standard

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
        if people and (column := columns.first_of(events)):
            return {"events": column}
        if column := columns.first_of(rate, "rate", rates):
            return {"rate": column}
        if people and (column := columns.first_of(counts, "events")):
            return {"events": column}
        raise columns.absent(
            "rate", "Call its rates 'rate', or give it 'events' and the people at risk of them."
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, own = self.read_rows()
        caution_about_total(groups, "total_events", self.totals["observed"], self.ages)
        own = self._prepared(groups, own, self)
        standard = self._prepared(groups, self.standard.read_rows(groups)[1], self.standard)
        counted, rated = (standard, own) if self.method == "direct" else (own, standard)
        table = self._lined_up(groups, counted, rated)
        for totals in (
            own.select("group", "observed", "size"),
            standard.select("group", standard_events="observed", standard_size="size"),
        ):
            table = table.join(totals.unique("group"), on="group")
        return groups, table

    def _prepared(self, groups: Groups, table: pl.DataFrame, side: AgeInput) -> pl.DataFrame:
        age = str(side.age)
        column = (
            side.rates.get("rate") or side.rates.get("events") or side.counts.events.get("events")
        )
        has_rates = "rate" in table.columns
        table = table.with_columns(
            pl.lit(None, pl.Float64).alias(name)
            for name in ("rate", "events", "people", "observed", "size", "period", "duration")
            if name not in table.columns
        )
        table = refuse_age_codes(groups, table, age) if self.of_births else table
        table = with_widths(groups, table, open_width=self.open_width)
        table = without_gaps(groups, within(groups, table, age, None), age)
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
            covering(groups, counted, self.age, self.ages)
        if self.ages:
            counted = within(groups, counted, self.age, self.ages)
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
