"""Schedules, or their summaries, that follow one another in time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from demoframe.errors import DataError
from demoframe.tables import ages as intervals
from demoframe.tables.age_table import AgeTable
from demoframe.tables.ages import following, previous
from demoframe.tables.columns import By
from demoframe.tables.groups import Errors, Groups, key_names
from demoframe.tables.labelled import read_labels
from demoframe.tables.labels import is_total, parse_period
from demoframe.tables.schedule import ScheduleReader
from demoframe.tables.source import Source

Columns = str | Sequence[str] | None

time, years, rate = pl.col("time"), pl.col("years"), pl.col("asfr")


def as_list(names: Columns) -> list[str | None]:
    """One name or several, with None standing for the keyword's own column."""
    if names is None or isinstance(names, str):
        return [names]
    if not len(names) or len(set(names)) < len(names):
        raise ValueError(f"A list of columns must name each birth order once, not {names!r}.")
    return list(names)


def periods_of(cells: Groups, by: list[str], year: str) -> tuple[Groups, pl.DataFrame]:
    """From groups of `by`, then year, then perhaps order, to groups of `by` alone.

    The table has a row for each of the finer groups: its number as `cell`, then `group`, `year`
    (the label), `time` (its first calendar year), `years` (null for a bare year) and `order`.
    """
    extra = dict(zip(list(key_names(cells.by))[len(by) :], ("year", "order"), strict=False))
    groups, table = Groups.number(cells.keys.rename({"group": "cell"} | extra), by, cells.errors)
    table = read_labels(groups, table, "year", year, parse_period)
    table = table.with_columns(time="start", years=pl.col("end") - pl.col("start"))
    periods = table.unique(["group", "year"]).sort("group", "time")
    groups.check(
        periods.with_columns(later=following(pl.col("year"))),
        following(time) < time + years.fill_null(1),
        lambda row: (
            f"{row['year']} and {row['later']} overlap in {year!r}{row['where']}. Keep one row for "
            "each year or period."
        ),
    )
    if "order" not in table.columns:
        table = table.with_columns(order=0)
    totals = [order for order in table["order"].unique() if is_total(order)]
    if 0 < len(totals) < table["order"].n_unique():
        is_subtotal = pl.col("order").is_in(totals).fill_null(False)
        cells.skip(table.filter(is_subtotal).select(group="cell"))
        table = table.filter(~is_subtotal)
    return groups, groups.sound(table).select("cell", "group", "year", "time", "years", "order")


class OrderReader:
    """For each group, period and birth order: a schedule, or else its `tfr` and `mean_age`.

    A period without data has a row of nulls, so that nothing can bridge it.
    """

    def __init__(
        self,
        source: Source,
        *,
        by: By = None,
        year: str | None = None,
        order: str | None = None,
        asfr: Columns = None,
        births: Columns = None,
        tfr: Columns = None,
        mean_age: Columns = None,
        errors: Errors = "raise",
        **options: Any,
    ) -> None:
        columns = source.columns
        self.source = source
        self.year = columns.require("year", year)
        self.by = columns.by(by, without=[self.year])
        self.order = columns.find("order", order)
        cells = [*self.by, self.year, *([self.order] if self.order not in (None, *self.by) else [])]
        self.has_schedules = (
            tfr is None
            and mean_age is None
            and (
                bool(options or asfr or births)
                or columns.match("age") is not None
                or not columns.match("tfr")
            )
        )
        self.parts: list[ScheduleReader] | list[AgeTable]
        if self.has_schedules:
            self.parts = [
                ScheduleReader(
                    source, by=cells, asfr=rates, births=counts, errors=errors, **options
                )
                for rates in as_list(asfr)
                for counts in as_list(births)
            ]
            return
        if options or asfr or births or len(as_list(tfr)) != len(as_list(mean_age)):
            raise ValueError(
                "Give tfr= and mean_age= one column each, or lists of the same length, and none of "
                "the keywords that describe a schedule."
            )
        table = AgeTable(source, cells, None, errors=errors)  # type: ignore[arg-type]
        self.parts = [
            replace(
                table,
                rates={
                    "tfr": columns.require("tfr", a),
                    "mean_age": columns.require("mean_age", b),
                },
            )
            for a, b in zip(as_list(tfr), as_list(mean_age), strict=True)
        ]

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells: Groups | None = None
        tables = []
        for part in self.parts:
            cells, table = (
                part.read_rates(cells) if isinstance(part, ScheduleReader) else part.read(cells)
            )
            tables.append(table)
        assert cells is not None
        groups, index = periods_of(cells, self.by, self.year)
        if self.has_schedules:
            known = pl.concat(table.filter(rate.is_not_null()).select("group") for table in tables)
            cells.skip(cells.keys.join(known, on="group", how="anti"))
        values = ["start", "width", "asfr"] if self.has_schedules else ["tfr", "mean_age"]
        tables = [
            (
                part.completed(cells, cells.sound(table))
                if isinstance(part, ScheduleReader)
                else self._plausible(cells, table, part)
            )
            for part, table in zip(self.parts, tables, strict=True)
        ]
        cells.report()
        index = self._with_every_order(groups, index).with_columns(years.fill_null(1))
        orders = pl.concat(
            index.join(cells.sound(table).select(*values, cell="group"), on="cell", how="left")
            .with_columns(order=pl.col("order").rank("dense").fill_null(0).cast(pl.Int64) * len(tables) + position)
            for position, table in enumerate(tables)
        )  # fmt: skip
        self._warn_of_a_total(groups, orders, "asfr" if self.has_schedules else "tfr")
        return groups, orders

    def _with_every_order(self, groups: Groups, index: pl.DataFrame) -> pl.DataFrame:
        orders = pl.col("order").n_unique()
        return groups.check(
            index,
            orders.over("group", "time") < orders.over("group"),
            lambda row: (
                f"Some birth orders in {self.order!r} have no rows in {row['year']}{row['where']}. "
                "Add them with 0 births, or merge the highest orders into one class."
            ),
        )

    def _plausible(self, cells: Groups, table: pl.DataFrame, part: AgeTable) -> pl.DataFrame:
        return cells.check(
            table,
            (pl.col("tfr") > 20) | ~pl.col("mean_age").is_between(10, 60),
            lambda row: (
                f"Column {part.rates['tfr']!r} is {row['tfr']} and {part.rates['mean_age']!r} is "
                f"{row['mean_age']}{row['where']}. Give births per woman, and an age in years."
            ),
        )

    def _warn_of_a_total(self, groups: Groups, orders: pl.DataFrame, value: str) -> None:
        """An order that equals all the others together, row by row, is their total."""
        cell = ["group", "time", *(["start"] if self.has_schedules else [])]
        excess = (2 * pl.col(value) - pl.col(value).sum().over(cell)).abs()
        sums = (
            orders.with_columns(excess=excess)
            .group_by("group", "order")
            .agg(pl.col("excess", value).sum())
        )
        groups.caution(
            sums,
            (pl.len().over("group") > 2) & (pl.col("excess") < 0.005 * pl.col(value)),
            lambda row: (
                f"One birth order equals the sum of the others{row['where']}. If it is their "
                "total, leave it out: it doubles the result."
            ),
        )


class LexisReader:
    """Period rates on one set of ages: a schedule's columns, with `year`, `time` and `years`."""

    def __init__(
        self, source: Source, *, by: By = None, year: str | None = None, **options: Any
    ) -> None:
        self.source = source
        self.year = source.columns.require("year", year)
        self.by = source.columns.by(by, without=[self.year])
        self.schedule = ScheduleReader(source, by=[*self.by, self.year], **options)
        if self.schedule.age in self.by:
            raise DataError(f"by= names {self.schedule.age!r}, the column of ages. Leave it out.")

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, table = self.schedule.read_rates()
        age = self.schedule.age
        table = intervals.without_gaps(cells, table, age)
        cells.report()
        groups, index = periods_of(cells, self.by, self.year)
        table = index.join(table.rename({"group": "cell"}), on="cell")
        grid = table.unique(["group", "start", "end"]).sort("group", "start", "end")
        groups.check(
            grid,
            pl.col("start") < previous(pl.col("end")),
            lambda row: (
                f"The age groups in {age!r} change from year to year{row['where']}, as at age "
                f"{row['age']}. Keep the years that share one set of ages."
            ),
        )
        # Bare years that are five apart, with five-year ages, stand for five-year periods.
        step = time.unique().sort().diff().min().over("group")
        table = groups.sound(table).with_columns(step=step)
        is_square = (pl.col("width") == pl.col("step")).all().over("group") & pl.col(
            "step"
        ).is_not_null()
        return groups, table.with_columns(
            years.fill_null(pl.when(is_square).then("step").otherwise(1))
        )
