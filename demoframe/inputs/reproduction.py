"""A fertility schedule together with the daughters' share and the mothers' mortality."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import Column, Columns
from demoframe.frames.groups import Groups, Row
from demoframe.frames.source import Source, collect
from demoframe.inputs.by_age.ages import end, start
from demoframe.inputs.life_table import DeathOptions, DeathRateInput, PersonYears, PersonYearsInput
from demoframe.inputs.schedule import ScheduleInput

_OF_MORTALITY = ("Lx", "mx", "deaths")
_PLACE_OR_TIME = re.compile(r"country|geo|iso|loc|region|year$|period$", re.IGNORECASE)

MortalityInput = PersonYears | PersonYearsInput | DeathRateInput
DEFAULT_FRACTION_FEMALE = 0.4886
# Wide enough for a small sample, and narrow enough to tell each from the other and from percent.
_FRACTIONS = (0.25, 0.75)
_RATIOS = (0.6, 2.0)


class DaughterOptions(TypedDict, total=False):
    """The keywords of every method that counts daughters."""

    fraction_female: Column | float | None
    sex_ratio: Column | float | None
    daughters_only: bool


class Daughters:
    """Read `value` under the working name `female`, then pass the table through `checked`."""

    def __init__(self, columns: Columns, options: Mapping[str, Any]) -> None:
        fraction_female, sex_ratio = options.get("fraction_female"), options.get("sex_ratio")
        if fraction_female is not None and sex_ratio is not None:
            raise ValueError("Pass fraction_female= or sex_ratio=, not both.")
        fraction = (
            None
            if sex_ratio is not None
            else columns.number_or_column("fraction_female", fraction_female)
        )
        ratio = None if fraction is not None else columns.number_or_column("sex_ratio", sex_ratio)
        self.is_ratio = ratio is not None
        self.value = next(v for v in (fraction, ratio, DEFAULT_FRACTION_FEMALE) if v is not None)
        self.daughters_only = options.get("daughters_only")
        if (
            isinstance(self.value, float)
            and not pl.select(self._is_plausible(pl.lit(self.value))).item()
        ):
            raise DataError(self._explain(self.value, ""))

    def checked(self, groups: Groups, table: pl.DataFrame, needed: pl.Expr) -> pl.DataFrame:
        """Make `female` the share of the births read that are girls, and add `of_all_births`.

        The two differ when the births read are daughters only.
        """
        value = pl.col("female")
        table = groups.check(
            table,
            needed & ~self._is_plausible(value).fill_null(False),
            lambda row: self._explain(row["female"], row["where"]),
        )
        share = 1 / (1 + _per_girl(value)) if self.is_ratio else value
        share = pl.when(needed).then(share).otherwise(DEFAULT_FRACTION_FEMALE)
        return table.with_columns(
            female=pl.lit(1.0) if self.daughters_only else share, of_all_births=share
        )

    def _is_plausible(self, value: pl.Expr) -> pl.Expr:
        if self.is_ratio:
            return _per_girl(value).is_between(*_RATIOS)
        return value.is_between(*_FRACTIONS) | (value == 1)

    def _explain(self, value: float | None, where: str) -> str:
        keyword = "sex_ratio" if self.is_ratio else "fraction_female"
        subject = f"Column {self.value!r}" if isinstance(self.value, str) else f"{keyword}="
        found = "missing" if value is None else f"{value:g}"
        return (
            f"{subject} is {found}{where}. fraction_female= takes the girls' share of births, such "
            "as 0.4886, and sex_ratio= the boys for each girl, such as 1.05 or 105."
        )


def _per_girl(ratio: pl.Expr) -> pl.Expr:
    return pl.when(ratio > 10).then(ratio / 100).otherwise(ratio)


class SurvivalOptions(DeathOptions, total=False):
    """The keywords that say how many mothers are alive at each age."""

    Lx: Column | None
    radix: Column | float | None
    life_table: Any


class NetSchedule(NamedTuple):
    """A schedule with `female`. Unless it has `Lx` (radix 1) too, any mortality comes apart."""

    schedule: pl.DataFrame
    mortality: pl.DataFrame | None


def find_mortality(source: Source, options: Mapping[str, Any]) -> MortalityInput | None:
    """An input for the named mortality columns, or else for `Lx`, `mx` or `deaths`, if any."""
    separate = options.get("life_table") is not None
    if separate:
        source = Source(options["life_table"], "The life table")
    columns = source.columns
    named = [name for name in _OF_MORTALITY if options.get(name) is not None]
    if len(named) > 1:
        raise ValueError(f"Pass only one of Lx=, mx= and deaths=, not {' and '.join(named)}.")
    route = next(iter(named or [name for name in _OF_MORTALITY if columns.match(name)]), None)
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
    inherited["errors"] = options.get("errors", "raise")
    if route == "Lx":
        person_years = PersonYears(columns, options)
        return PersonYearsInput(source, person_years, **inherited) if separate else person_years
    return DeathRateInput(
        source,
        **{route: columns.find(route, options.get(route))},
        ax=options.get("ax"),
        per=1 if separate else options.get("per", 1),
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


class NetScheduleInput:
    """Reads the schedule, then the mortality that covers it."""

    def __init__(
        self, source: Source, mortality: MortalityInput | None, options: Mapping[str, Any]
    ) -> None:
        self.schedule = schedule = ScheduleInput(source, **options)
        self.source, self.by, self.mortality = source, schedule.by, mortality
        self.daughters = Daughters(source.columns, options)
        schedule.shared = {"female": self.daughters.value}
        if isinstance(mortality, PersonYears):
            schedule.shared = {**schedule.shared, **mortality.values}
            schedule.totals = mortality.totals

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
        _warn_of_another_population(self.schedule, self.mortality.source)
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


def _warn_of_another_population(schedule: ScheduleInput, life_table: Source) -> None:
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
