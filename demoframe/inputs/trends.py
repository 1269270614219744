"""Fertility through time: groups in sequence, by birth order, and on the Lexis diagram."""

import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from demoframe.errors import warn
from demoframe.frames.columns import Column, Columns
from demoframe.frames.groups import Groups, following, key_names, previous
from demoframe.frames.meanings import read_labels
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import end, start, width, without_gaps
from demoframe.inputs.by_age.basis import at_birth
from demoframe.inputs.by_age.table import AgeInput
from demoframe.inputs.schedule import ScheduleInput
from demoframe.labels.intervals import is_total, parse_period

time, years = pl.col("time"), pl.col("years")

ColumnPerOrder = Column | Sequence[Column] | None
ORDER_COLUMN = re.compile(r"asfr_?[1-9][p+]?", re.IGNORECASE)


def _periods_of(cells: Groups, by: list[str], year: str) -> tuple[Groups, pl.DataFrame]:
    """From groups of `by`, then year, then perhaps order, to groups of `by` alone.

    The table has a row for each of the finer groups: its number as `cell`, then `group`, `year`
    (the label), `time` (its first calendar year), `years` (null for a bare year) and `order`.
    """
    extra = dict(zip(list(key_names(cells.by))[len(by) :], ("year", "order"), strict=False))
    groups, table = Groups.number(cells.keys.rename({"group": "cell"} | extra), by, cells.errors)
    table = read_labels(groups, table, "year", year, parse_period)
    table = table.with_columns(time="start", years=end - start)
    # Whether 2010-2011 includes its last year shows in where the next period starts.
    spans = table.select("start", "end").drop_nulls().unique().sort("start")
    slack = spans.select(start.shift(-1) - end).drop_nulls().to_series().unique()
    if slack.to_list() in ([1], [-1]) and (table["years"] + slack[0]).min():
        table = table.with_columns(years + slack[0])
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


class LexisInput:
    """Period rates on one set of ages: a schedule's columns, with `year`, `time` and `years`."""

    def __init__(self, source: Source, *, year: Column | None, **options: Any) -> None:
        self.source, self.year = source, source.columns.require("year", year)
        self.by = source.columns.by(options.pop("by", None), without=[self.year])
        self.schedule = ScheduleInput(source, by=[*self.by, self.year], **options)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, table = self.schedule.read_by_label()
        age = self.schedule.age
        table = without_gaps(cells, table, age)
        cells.report()
        groups, index = _periods_of(cells, self.by, self.year)
        table = index.join(table.rename({"group": "cell"}), on="cell")
        grid = table.unique(["group", "start", "end"]).sort("group", "start", "end")
        groups.check(
            grid,
            start < previous(end),
            lambda row: (
                f"The age groups in {age!r} change from year to year{row['where']}, as at age "
                f"{row['age']}. Keep the years that share one set of ages."
            ),
        )
        # Bare years that are five apart, with five-year ages, stand for five-year periods.
        table = groups.sound(table).with_columns(
            step=time.unique().sort().diff().min().over("group")
        )
        step = pl.col("step")
        is_square = (width == step).all().over("group") & step.is_not_null()
        return groups, table.with_columns(
            years.fill_null(pl.when(is_square).then(step).otherwise(1))
        )

    def latest(self, groups: Groups, rates: pl.DataFrame, *, with_trend: bool) -> pl.DataFrame:
        """The rates of each group's last period that has any, and their yearly `slope`."""
        asfr = pl.col("asfr")
        latest = rates.filter(time == time.filter(asfr.is_not_null()).max().over("group"))
        groups.caution(
            latest,
            (asfr == 0).all().over("group"),
            lambda row: (
                f"Every rate is 0 in {row['year']}{row['where']}, the last in {self.year!r}, so "
                "the forecast has no births. If those rates aren't known yet, make them null."
            ),
        )
        if not with_trend:
            return latest.with_columns(slope=0.0)
        earlier = rates.filter(years == 1).select("group", "start", time + 4, earlier=asfr)
        latest = groups.check(
            latest.join(earlier, on=["group", "start", "time"], how="left"),
            (years > 1) | pl.col("earlier").is_null().all().over("group"),
            lambda row: (
                "complete='trend' needs the rates of the last single year and of the fourth "
                f"before it, but {self.year!r} ends with {row['year']}{row['where']} and lacks "
                f"the single year {row['time'] + row['years'] - 5}. Pass complete='freeze'."
            ),
        )
        return latest.with_columns(slope=(asfr - pl.col("earlier")) / 4)


def as_list(columns: Columns, keyword: str, given: ColumnPerOrder) -> list[str | None]:
    """One name or several, with None standing for the keyword's own column."""
    if given is None:
        return [None]
    names = columns.each(keyword, given)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"A list of columns must name each birth order once, not {names!r}.")
    return list(names)


class _OrderInput:
    """Orders come down the rows (`order`), or across the columns: one part of the input each.

    The table has `group`, `year`, `time`, `years` and `order`. A period without sound data keeps
    a row of nulls, so that nothing can bridge it.
    """

    def __init__(
        self, source: Source, *, year: Column | None, order: Column | None, **options: Any
    ) -> None:
        self.source, self.year = source, source.columns.require("year", year)
        self.by = source.columns.by(options.get("by"), without=[self.year])
        self.order = source.columns.find("order", order)
        # The options of a part, whose groups are the cells.
        self.of_cells = {**options, "by": [*self.by, self.year, *filter(None, [self.order])]}

    def _stacked(
        self, cells: Groups, groups: Groups, index: pl.DataFrame, parts: list[pl.DataFrame]
    ) -> pl.DataFrame:
        cells.report()
        orders = pl.col("order").n_unique()
        index = groups.check(
            index,
            orders.over("group", "time") < orders.over("group"),
            lambda row: (
                f"Some birth orders in {self.order!r} have no rows in {row['year']}{row['where']}. "
                "Add them with 0 births, or merge the highest orders into one class."
            ),
        )
        index = index.with_columns(
            pl.col("years").fill_null(1),
            pl.col("order").rank("dense").fill_null(0).cast(pl.Int64) * len(parts),
        )
        return pl.concat(
            index.with_columns(pl.col("order") + position).join(
                cells.sound(part).rename({"group": "cell"}), on="cell", how="left"
            )
            for position, part in enumerate(parts)
        )


class OrderScheduleInput(_OrderInput):
    """A schedule (`start`, `width`, `asfr`) for each period and order."""

    def __init__(
        self, source: Source, asfr: ColumnPerOrder, births: ColumnPerOrder, **options: Any
    ) -> None:
        super().__init__(source, **options)
        by_order = [name for name in source.columns.names if ORDER_COLUMN.fullmatch(name.strip())]
        if len(by_order) > 1 and self.order is None and asfr is None and births is None:
            warn(
                "All births are adjusted together, though there are columns by birth order. Pass "
                f"those as a list, asfr={by_order!r}, or name the total to keep it this way."
            )
        self.parts = [
            ScheduleInput(source, asfr=rates, births=counts, **self.of_cells)
            for rates in as_list(source.columns, "asfr", asfr)
            for counts in as_list(source.columns, "births", births)
        ]

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, first = self.parts[0].read_rates()
        tables = [first, *(part.read_rates(cells)[1] for part in self.parts[1:])]
        groups, index = _periods_of(cells, self.by, self.year)
        observed = pl.concat(table.drop_nulls("asfr").select("group") for table in tables)
        cells.skip(cells.keys.join(observed, on="group", how="anti"))
        schedules = [
            at_birth(part.completed(cells, cells.sound(table))).select(
                "group", "start", "width", "asfr"
            )
            for part, table in zip(self.parts, tables, strict=True)
        ]
        orders = self._stacked(cells, groups, index, schedules)
        _warn_of_a_total(groups, orders, "asfr", ["time", "start"])
        return groups, orders


class OrderSummaryInput(_OrderInput):
    """A `tfr` and a `mean_age` for each period and order."""

    def __init__(
        self, source: Source, tfr: ColumnPerOrder, mean_age: ColumnPerOrder, **options: Any
    ) -> None:
        super().__init__(source, **options)
        columns, require = source.columns, source.columns.require
        levels, ages = as_list(columns, "tfr", tfr), as_list(columns, "mean_age", mean_age)
        if len(levels) != len(ages):
            raise ValueError("Give tfr= and mean_age= one column each, or lists of one length.")
        self.parts = [AgeInput(source, None, self.of_cells) for _ in levels]
        for part, level, age in zip(self.parts, levels, ages, strict=True):
            part.rates = {"tfr": require("tfr", level), "mean_age": require("mean_age", age)}

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, first = self.parts[0].read_rows()
        tables = [first, *(part.read_rows(cells)[1] for part in self.parts[1:])]
        groups, index = _periods_of(cells, self.by, self.year)
        summaries = [
            _plausible(cells, table, part).select("group", "tfr", "mean_age")
            for part, table in zip(self.parts, tables, strict=True)
        ]
        orders = self._stacked(cells, groups, index, summaries)
        _warn_of_a_total(groups, orders, "tfr", ["time"])
        return groups, orders


def _plausible(cells: Groups, table: pl.DataFrame, part: AgeInput) -> pl.DataFrame:
    return cells.check(
        table,
        (pl.col("tfr") > 20) | ~pl.col("mean_age").is_between(10, 60),
        lambda row: (
            f"Column {part.rates['tfr']!r} is {row['tfr']} and {part.rates['mean_age']!r} is "
            f"{row['mean_age']}{row['where']}. Give births per woman, and an age in years."
        ),
    )


def _warn_of_a_total(groups: Groups, orders: pl.DataFrame, name: str, cell: list[str]) -> None:
    """An order that equals all the others together, row by row, is their total."""
    value = pl.col(name)
    excess = (2 * value - value.sum().over("group", *cell)).abs()
    sums = orders.with_columns(excess=excess).group_by("group", "order").agg(pl.sum("excess", name))
    groups.caution(
        sums,
        (pl.len().over("group") > 2) & (pl.col("excess") < 0.005 * value),
        lambda row: (
            f"One birth order equals the sum of the others{row['where']}. If it is their "
            "total, leave it out: it doubles the result."
        ),
    )


def caution_about_shifts(groups: Groups, orders: pl.DataFrame) -> None:
    """Say where `r`, the yearly rise in a mean age, gives a poor adjustment or none."""
    r = pl.col("r")
    step = time.diff(-1).abs().over("group", "order")
    groups.caution(
        orders.with_columns(step=step),
        r.is_not_null() & (pl.col("step") > 2 * pl.col("step").median().over("group")),
        lambda row: (
            f"The change after {row['year']}{row['where']} is taken over {row['step']} years, far "
            "more than the other intervals. If years are missing there, drop that row's result."
        ),
    )
    groups.caution(
        orders,
        (r >= 1) & (pl.col("tfr") > 0),
        lambda row: (
            f"A mean age rises by {row['r']:.2f} years a year in {row['year']}{row['where']}, so "
            "1 − r ≤ 0 and the adjusted TFR is null there. Merge thin birth orders or years; "
            "a survey's exposure() takes top= for that."
        ),
    )
    groups.caution(
        orders,
        r.is_null().all().over("group"),
        lambda row: (
            f"No year{row['where']} has the neighbours that the adjustment needs, so it is null "
            "throughout. For years that are further apart, pass method='interval'."
        ),
    )
