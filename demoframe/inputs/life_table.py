"""Mortality by age: death rates, deaths and exposure, or the `Lx` of a finished life table."""

from collections.abc import Mapping
from typing import Any, TypedDict

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import Column, Columns
from demoframe.frames.groups import Groups, Row, following, previous
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import (
    end,
    is_first,
    is_last,
    kind,
    start,
    width,
    with_widths,
    within,
    without_gaps,
)
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.table import AgeInput, find_age
from demoframe.labels.intervals import MAX_AGE

_OLD_AGE = 60
_ROUNDING = 1.001

death_rate, survival = pl.col("mx"), pl.col("survival")


class DeathOptions(TypedDict, total=False):
    """The keywords that name the makings of a life table."""

    mx: Column | None
    deaths: Column | None
    ax: Column | None


class DeathRateInput(AgeInput):
    """Death rates from age 0, given as `mx` or as deaths and exposure."""

    age: str

    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(source, find_age(source, options.get("age")), options)
        columns, mx, deaths = source.columns, options.get("mx"), options.get("deaths")
        self.by = columns.by(self.by, without=[self.age])
        self.ax = columns.find("ax", options.get("ax"))
        if mx is not None and deaths is not None:
            raise ValueError("Pass mx= (death rates) or deaths= (counts), not both.")
        wants_counts = deaths is not None or (
            any(options.get(name) is not None for name in ("exposure", "women", "years", "weight"))
            and columns.match("deaths") is not None
        )
        self.mx = None if mx is None and wants_counts else columns.find("mx", mx)
        cure = "Name death rates with mx=, or counts with deaths= and exposure=."
        self.column = self.mx or columns.require("deaths", deaths, cure=cure)
        self.rates, self.shared = {"mx": self.mx}, {"ax": self.ax}
        if not self.mx:
            self.counts = Counts.of_people(columns, options, "exposure", otherwise="population")
            self.counts.events = {"deaths": self.column}
            if not self.counts.at_risk:
                raise columns.absent("exposure", "Name the person-years with exposure=.")

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """A whole life: `group`, `age`, `start`, `width`, `mx`, `ax` (may be null) and `open`."""
        groups, table = self._read_rates(None)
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
        _, table = self._read_rates(groups)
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

    def _read_rates(self, adopter: Groups | None) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_rows(adopter)
        table = with_widths(
            groups, table.with_columns(start=pl.when(kind == "below").then(0).otherwise(start))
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
            is_first & (start > 0),
            lambda row: (
                f"Column {self.column!r} starts at age {row['start']:g}{row['where']}, and a life "
                "table needs death rates from age 0. Add the younger ages, or give person-years "
                "with Lx= or life_table=."
            ),
        )
        table = without_gaps(groups, within(groups, table, self.age, None), self.age)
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


class PersonYears:
    """The columns to read, as `values` by age and `totals` by group, and what to make of them."""

    def __init__(self, columns: Columns, options: Mapping[str, Any]) -> None:
        self.column = columns.require("Lx", options.get("Lx"))
        if self.column.strip() == "lx":
            raise DataError(
                f"Lx= names {self.column!r}, the survivors at exact ages, but the person-years "
                "lived in each interval are needed. Name the life table's Lx column, or give mx=."
            )
        self.radix = columns.positive("radix", options.get("radix"))
        self.lx = None if self.radix else columns.match("lx")
        self.values = {"Lx": self.column, "survivors": self.lx}
        self.totals = {"radix": self.radix}

    def scaled(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """A table of intervals, with its `Lx` checked and turned into that of a radix of 1."""
        # An open end's person-years may run far past the width that it is given here.
        is_open = (kind == "below") | (is_last & (kind != "span") & ~is_first)
        table = table.with_columns(open=is_open, alive=pl.col("Lx") / width)
        table = self._with_radix(table).with_columns(survival=pl.col("alive") / pl.col("radix"))
        table = self._checked(groups, table)
        beside = pl.coalesce(previous(survival), following(survival))
        capped = pl.when(survival > _ROUNDING).then(beside).otherwise(survival)
        return table.with_columns(Lx=capped * width).drop("open", "alive", "survival", "radix")

    def _with_radix(self, table: pl.DataFrame) -> pl.DataFrame:
        if self.radix:
            return table
        most = pl.when(~pl.col("open")).then("alive").max()
        if self.lx:
            most = pl.coalesce(pl.col("survivors").max(), most)
        radix = pl.lit(10.0).pow((most / _ROUNDING).log10().ceil())
        if self.lx:
            radix = pl.coalesce(pl.col("survivors").filter(start == 0).max(), radix)
        return table.with_columns(radix=radix.over("group"))

    def _checked(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        closed = ~pl.col("open")
        table = groups.check(
            table,
            closed & ~(survival <= _ROUNDING),
            lambda row: (
                f"Column {self.column!r} is {row['Lx']:,.10g} at age {row['age']}{row['where']}, "
                f"which a radix of {row['radix']:,.10g} can't live in {row['width']:g} year(s). "
                "Pass the life table's radix=, and check that the column is Lx."
            ),
        )
        # Read as person-years, survivors leave at most one in `width` alive.
        first_adult = closed & (start >= 15) & (previous(start).fill_null(0) < 15)
        too_few = first_adult & (width > 1) & (survival * width <= _ROUNDING)
        if self.lx:
            too_few &= pl.col("Lx") <= pl.col("survivors").fill_null(pl.col("Lx"))
        else:
            # The worst childhood mortality on record leaves more than this.
            least = pl.when(width == 1).then(0.6).when(width <= 5).then(0.4).otherwise(0.0)
            too_few |= (start == 0) & closed & (survival < least)
        table = groups.check(
            table,
            too_few,
            lambda row: (
                f"Column {self.column!r} leaves only {row['survival']:.0%} alive at age "
                f"{row['age']}{row['where']}, with a radix of {row['radix']:,.10g}. If it holds "
                "survivors (lx), name the person-years (Lx) instead; if the radix is another, "
                "pass radix=."
            ),
        )
        groups.caution(
            table,
            closed & (survival > previous(survival) * 1.01 + 1e-3),
            lambda row: (
                f"Column {self.column!r} has more people alive at age {row['age']} than before"
                f"{row['where']}, which no life table does. Check that it is Lx."
            ),
        )
        return table


class PersonYearsInput(AgeInput):
    """A life table in a frame of its own."""

    age: str

    def __init__(self, source: Source, person_years: PersonYears, **options: Any) -> None:
        super().__init__(source, find_age(source, options.get("age")), options)
        self.person_years, self.column = person_years, person_years.column
        self.rates, self.totals = person_years.values, person_years.totals

    def read_for(self, groups: Groups, mothers: pl.DataFrame) -> pl.DataFrame:
        """`group`, `start`, `width` and `Lx` for a radix of 1, at the ages that have one."""
        table = with_widths(groups, self.read_rows(groups)[1])
        table = within(groups, table, self.age, None).drop_nulls(["Lx", "width"])
        return self.person_years.scaled(groups, without_gaps(groups, table, self.age))
