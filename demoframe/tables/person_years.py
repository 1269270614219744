"""The `Lx` column of a finished life table, checked and scaled to a radix of 1."""

import polars as pl

from demoframe.errors import DataError
from demoframe.tables import ages as intervals
from demoframe.tables.age_table import AgeTable, find_age
from demoframe.tables.ages import following, is_last, kind, previous, start, width
from demoframe.tables.columns import Columns
from demoframe.tables.counts import positive
from demoframe.tables.groups import Errors, Groups
from demoframe.tables.source import Source

_ROUNDING = 1.001

survival = pl.col("survival")


class PersonYears:
    """The columns to read, as `values` by age and `totals` by group, and what to make of them."""

    def __init__(self, columns: Columns, *, Lx: str | None, radix: str | float | None) -> None:
        self.column = columns.require("Lx", Lx)
        if self.column.strip() == "lx":
            raise DataError(
                f"Lx= names {self.column!r}, the survivors at exact ages, but the person-years "
                "lived in each interval are needed. Name the life table's Lx column, or give mx=."
            )
        self.radix = positive("radix", columns.number_or_column("radix", radix))
        self.lx = None if self.radix else columns.match("lx")
        self.values = {"Lx": self.column, "survivors": self.lx}
        self.totals = {"radix": self.radix}

    def scaled(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """A table of intervals, with its `Lx` checked and turned into that of a radix of 1."""
        # An open end's person-years may run far past the width that it is given here.
        is_open = (kind == "below") | (is_last & (kind != "span") & previous(start).is_not_null())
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
        if not self.lx:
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


class PersonYearsReader:
    """A life table in a frame of its own."""

    def __init__(self, source: Source, years: PersonYears, age: str | None, errors: Errors) -> None:
        self.years, self.column = years, years.column
        self.age = find_age(source, age)
        self.table = AgeTable(
            source, [], self.age, rates=years.values, totals=years.totals, errors=errors
        )

    def read_for(self, groups: Groups, mothers: pl.DataFrame) -> pl.DataFrame:
        """`group`, `start`, `width` and `Lx` for a radix of 1, at the ages that have one."""
        table = intervals.with_widths(self.table.read(groups)[1])
        table = intervals.within(groups, table, self.age, None).drop_nulls(["Lx", "width"])
        return self.years.scaled(groups, intervals.without_gaps(groups, table, self.age))
