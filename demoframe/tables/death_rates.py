"""Any frame of death rates, or of deaths and exposure, to checked death rates by age."""

from typing import TypedDict

import polars as pl

from demoframe.tables import ages as intervals
from demoframe.tables.age_table import AgeTable, find_age
from demoframe.tables.ages import end, is_last, kind, previous, start, width
from demoframe.tables.columns import By
from demoframe.tables.counts import Counts, find_exposure
from demoframe.tables.groups import Errors, Groups, Row
from demoframe.tables.labels import MAX_AGE
from demoframe.tables.schedule import checked_per
from demoframe.tables.source import Source

_OLD_AGE = 60

death_rate = pl.col("mx")


class DeathOptions(TypedDict, total=False):
    """The keywords that name the makings of a life table."""

    mx: str | None
    deaths: str | None
    ax: str | None


class DeathRateReader:
    """Death rates from age 0, given as `mx` or as deaths and exposure."""

    def __init__(
        self,
        source: Source,
        *,
        by: By = None,
        age: str | None = None,
        mx: str | None = None,
        deaths: str | None = None,
        ax: str | None = None,
        exposure: str | None = None,
        women: str | float | None = None,
        years: str | float | None = None,
        weight: str | None = None,
        per: float = 1,
        errors: Errors = "raise",
    ) -> None:
        columns = source.columns
        self.source = source
        self.age = find_age(source, age)
        self.by = columns.by(by, without=[self.age])
        self.ax = columns.find("ax", ax)
        if mx is not None and deaths is not None:
            raise ValueError("Pass mx= (death rates) or deaths= (counts), not both.")
        wants_counts = deaths is not None or (
            any(given is not None for given in (exposure, women, years, weight))
            and columns.match("deaths") is not None
        )
        self.mx = None if mx is None and wants_counts else columns.find("mx", mx)
        self.per = checked_per(per)
        self.column = self.mx or columns.require(
            "deaths",
            deaths,
            cure="Name death rates with mx=, or counts with deaths= and exposure=.",
        )
        counts = Counts()
        if not self.mx:
            people, lived = find_exposure(columns, exposure, women, years)
            people = people or columns.match("population")
            if people is None:
                raise columns.absent("exposure", "Name the person-years with exposure=.")
            weights = None if weight is None else columns.named("weight", weight)
            counts = Counts({"deaths": self.column}, {"exposure": people}, lived, weights)
        self.table = AgeTable(
            source, self.by, self.age, counts, {"mx": self.mx}, {"ax": self.ax}, errors=errors
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """A whole life: `group`, `age`, `start`, `width`, `mx`, `ax` (may be null) and `open`."""
        groups, table = self._rates(None)
        table = self._checked(groups, table).with_columns(open=is_last & (kind != "span"))
        table = groups.check(
            table,
            pl.col("open") & (death_rate == 0),
            lambda row: (
                f"Column {self.column!r} is 0 in the open last age {row['age']}{row['where']}, so "
                "nobody would ever die. Merge the oldest ages into one that has deaths."
            ),
        )
        groups.caution(
            table,
            pl.col("open")
            & ((start + 1 / death_rate > MAX_AGE) | (kind == "start") & (start < _OLD_AGE)),
            lambda row: (
                f"The last age {row['age']}{row['where']} is taken as open, and its death rate "
                f"leaves {1 / row['mx']:,.0f} years to live. If the table stops short of old age, "
                f"label its ages as ranges such as 45-49; if not, write {row['start']:g}+."
            ),
        )
        return groups, table

    def read_for(self, groups: Groups, mothers: pl.DataFrame) -> pl.DataFrame:
        """The same, for each of `groups`, as far as its `mothers` live; no interval is open."""
        _, table = self._rates(groups)
        oldest = mothers.group_by("group").agg(oldest=end.max())
        # Greville's formula looks one interval ahead, where there is one.
        table = table.join(oldest, on="group", maintain_order="left").filter(
            (start < pl.col("oldest"))
            | (
                (previous(start) < pl.col("oldest"))
                & (start == previous(end))
                & death_rate.is_not_null()
            )
        )
        return self._checked(groups, table).with_columns(open=False)

    def _rates(self, adopter: Groups | None) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.table.read(adopter)
        table = intervals.with_widths(
            table.with_columns(start=pl.when(kind == "below").then(0).otherwise(start))
        )
        if self.mx:
            table = table.with_columns(death_rate / self.per)
        else:
            lived = pl.col("exposure")
            table = table.with_columns(mx=pl.when(lived > 0).then(pl.col("deaths") / lived))
        return groups, table if self.ax else table.with_columns(ax=pl.lit(None, pl.Float64))

    def _checked(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        table = groups.check(
            table,
            previous(start).is_null() & (start > 0),
            lambda row: (
                f"Column {self.column!r} starts at age {row['start']:g}{row['where']}, and a life "
                "table needs death rates from age 0. Add the younger ages, or give person-years "
                "with Lx= or life_table=."
            ),
        )
        table = intervals.without_gaps(
            groups, intervals.within(groups, table, self.age, None), self.age
        )
        table = groups.check(
            table,
            death_rate.is_null(),
            lambda row: (
                f"There is no death rate at age {row['age']}{row['where']}: {self.column!r} is "
                "missing or there is no exposure. Fill it in, or merge it with the age before."
            ),
        )
        table = groups.check(
            table,
            ~is_last & (pl.col("ax") > width),
            lambda row: (
                f"Column {self.ax!r} is {row['ax']:g} at age {row['age']}{row['where']}, longer "
                "than the interval. It holds the years lived there by those who die there."
            ),
        )
        return self._in_the_right_unit(groups, table)

    def _in_the_right_unit(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        cure = (
            "If the rates are per 1,000, divide them by 1,000 (per=1000 does so for the frame's "
            "own rates)." if self.mx else "Put deaths and exposure in the same unit."
        )  # fmt: skip
        if self.mx and self.per >= 100:
            table = groups.check(
                table,
                (start == 0) & (death_rate > 0) & (death_rate.max().over("group") * self.per < 1),
                lambda row: (
                    f"Column {self.mx!r} is below 1 at every age{row['where']}, so its rates are "
                    f"per person, not per {self.per:,g}. Put all rates in one unit."
                ),
            )

        def explain(row: Row) -> str:
            return (
                f"The death rate from {self.column!r} is {row['mx']:g} at age 0{row['where']}, "
                f"more than any population has had. {cure}"
            )

        # The worst infant death rates on record are near 1; the best, per 1,000, are above it.
        doubtful = (start == 0) & (death_rate > 1.2)
        table = groups.check(table, doubtful & (death_rate.max().over("group") > 20), explain)
        groups.caution(table, doubtful, explain)
        return table
