"""A fertility schedule together with the daughters' share and the mothers' mortality."""

import re
from typing import Any, NamedTuple

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.tables.ages import end, start
from demoframe.tables.daughters import Daughters
from demoframe.tables.death_rates import DeathOptions, DeathRateReader
from demoframe.tables.groups import Groups, Row
from demoframe.tables.person_years import PersonYears, PersonYearsReader
from demoframe.tables.schedule import ScheduleOptions, ScheduleReader
from demoframe.tables.source import Source, collect

_PLACE_OR_TIME = re.compile(r"country|geo|iso|loc|region|year$|period$", re.IGNORECASE)


class SurvivalOptions(DeathOptions, total=False):
    """The keywords that say how many mothers are alive at each age."""

    Lx: str | None
    radix: str | float | None
    life_table: Any


class NetSchedule(NamedTuple):
    """A schedule with `female`. Unless it has `Lx` (radix 1) too, any mortality comes apart."""

    schedule: pl.DataFrame
    mortality: pl.DataFrame | None


MortalityReader = PersonYears | PersonYearsReader | DeathRateReader


def find_mortality(
    source: Source, options: ScheduleOptions, survival: SurvivalOptions
) -> MortalityReader | None:
    """A reader for the named mortality columns, or else for `Lx`, `mx` or `deaths`, if any."""
    separate = survival.get("life_table") is not None
    if separate:
        source = Source(survival["life_table"], "The life table")
    columns = source.columns
    named = [name for name in ("Lx", "mx", "deaths") if survival.get(name) is not None]
    if len(named) > 1:
        raise ValueError(f"Pass only one of Lx=, mx= and deaths=, not {' and '.join(named)}.")
    route = next(iter(named or [n for n in ("Lx", "mx", "deaths") if columns.match(n)]), None)
    if route is None:
        if separate:
            raise no_mortality(source)
        return None

    inherited: dict[str, Any] = {
        keyword: options.get(keyword) for keyword in ("age", "exposure", "women", "years", "weight")
    }
    if separate:
        inherited = {
            keyword: name if isinstance(name, str) and columns.match(name) else None
            for keyword, name in inherited.items()
        }
    errors = options.get("errors", "raise")
    if route == "Lx":
        years = PersonYears(columns, Lx=survival.get("Lx"), radix=survival.get("radix"))
        return PersonYearsReader(source, years, inherited["age"], errors) if separate else years
    return DeathRateReader(
        source,
        mx=columns.find("mx", survival.get("mx")) if route == "mx" else None,
        deaths=columns.find("deaths", survival.get("deaths")) if route == "deaths" else None,
        ax=survival.get("ax"),
        per=1 if separate else options.get("per", 1),
        errors=errors,
        **inherited,
    )


def no_mortality(source: Source) -> DataError:
    """The error for a measure that needs mortality and was given none."""
    note = " Its 'lx' counts survivors, not person-years." if source.columns.match("lx") else ""
    return source.columns.absent(
        "Lx",
        f"The mothers' mortality is needed: give Lx=, mx=, deaths= or life_table=.{note} Without "
        "mortality, use grr() or mean_age().",
    )


class NetScheduleReader:
    """Reads the schedule, then the mortality that covers it."""

    def __init__(
        self, schedule: ScheduleReader, daughters: Daughters, mortality: MortalityReader | None
    ) -> None:
        self.source, self.by = schedule.source, schedule.by
        self.schedule, self.daughters, self.mortality = schedule, daughters, mortality
        values = {"female": daughters.value}
        if isinstance(mortality, PersonYears):
            schedule.also_read({**values, **mortality.values}, mortality.totals)
        else:
            schedule.also_read(values, {})

    def read(self) -> tuple[Groups, NetSchedule]:
        groups, schedule = self.schedule.read_intervals()
        if isinstance(self.mortality, PersonYears):
            schedule = self.mortality.scaled(groups, schedule)
        schedule = self.schedule.completed(groups, self.schedule.with_rates(groups, schedule))
        bears = pl.col("asfr") > 0
        schedule = self.daughters.checked(groups, schedule, needed=bears)
        if self.mortality is None:
            return groups, NetSchedule(schedule, None)
        if isinstance(self.mortality, PersonYears):
            uncovered = bears & pl.col("Lx").is_null()
            schedule = groups.check(schedule, uncovered, self._explain_no_mortality)
            return groups, NetSchedule(schedule, None)
        mortality = self.mortality.read_for(groups, schedule)
        _warn_of_another_population(self.schedule, self.mortality.table.source)
        self._check_coverage(groups, schedule.filter(bears), mortality)
        return groups, NetSchedule(groups.sound(schedule), groups.sound(mortality))

    def _explain_no_mortality(self, row: Row) -> str:
        column = self.mortality and self.mortality.column
        return (
            f"There are births at age {row['age']}{row['where']}, but {column!r} has no value "
            "there. Extend the mortality to that age, or leave the age out with ages=."
        )

    def _check_coverage(
        self, groups: Groups, mothers: pl.DataFrame, mortality: pl.DataFrame
    ) -> None:
        reach = mortality.group_by("group").agg(first=start.min(), last=end.max())
        groups.check(
            mothers.join(reach, on="group", how="left", maintain_order="left"),
            ((start < pl.col("first")) | (end > pl.col("last"))).fill_null(True),
            self._explain_no_mortality,
        )
        wider = mothers.select("group", "age", "start").join(
            mortality.select("group", "start"), on=["group", "start"], how="anti"
        )
        groups.caution(
            wider.sort("group", "start"),
            start.is_between(15, 49),
            lambda row: (
                f"The life table's ages are wider than the schedule's (at age {row['age']}"
                f"{row['where']}), so the person-years were interpolated within them."
            ),
        )


def _warn_of_another_population(schedule: ScheduleReader, life_table: Source) -> None:
    """A life table that is all of one country or year, beside rates that are of others too."""
    source = schedule.source
    if life_table.native is source.native:
        return
    for ours in source.columns.names:
        theirs = life_table.columns.match(ours)
        if theirs is None or ours in schedule.by or not _PLACE_OR_TIME.match(ours.strip()):
            continue
        rates, tables = (
            {str(value) for value in collect(frame.select({"key": name}).unique().head(2))["key"]}
            for frame, name in ((source, ours), (life_table, theirs))
        )
        if len(tables) == 1 and rates != tables:
            warn(
                f"The life table is for {theirs}={tables.pop()}, but is used for rates with other "
                f"values of {ours!r}. Add that column to by= to match them, or drop it from the "
                "life table to accept that."
            )
