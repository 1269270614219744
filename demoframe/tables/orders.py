"""Fertility by period and birth order, as schedules or as their TFRs and mean ages."""

import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from demoframe.errors import warn
from demoframe.tables.age_basis import at_birth
from demoframe.tables.age_table import AgeTable
from demoframe.tables.columns import By
from demoframe.tables.groups import Errors, Groups
from demoframe.tables.periods import periods_of
from demoframe.tables.schedule import ScheduleReader
from demoframe.tables.source import Source

ColumnPerOrder = str | Sequence[str] | None

_ORDER_COLUMN = re.compile(r"asfr_?[1-9][p+]?", re.IGNORECASE)


def _as_list(names: ColumnPerOrder) -> list[str | None]:
    """One name or several, with None standing for the keyword's own column."""
    if names is None or isinstance(names, str):
        return [names]
    if not len(names) or len(set(names)) < len(names):
        raise ValueError(f"A list of columns must name each birth order once, not {names!r}.")
    return list(names)


class _OrderReader:
    """Orders come down the rows (`order`), or across the columns: one part of the reader each.

    The table has `group`, `year`, `time`, `years` and `order`. A period without sound data keeps
    a row of nulls, so that nothing can bridge it.
    """

    def __init__(self, source: Source, by: By, year: str | None, order: str | None) -> None:
        columns = source.columns
        self.source = source
        self.year = columns.require("year", year)
        self.by = columns.by(by, without=[self.year])
        self.order = columns.find("order", order)
        self.cells = [*self.by, self.year]
        if self.order is not None and self.order not in self.by:
            self.cells.append(self.order)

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


class OrderScheduleReader(_OrderReader):
    """A schedule (`start`, `width`, `asfr`) for each period and order."""

    def __init__(
        self,
        source: Source,
        *,
        by: By = None,
        year: str | None = None,
        order: str | None = None,
        asfr: ColumnPerOrder = None,
        births: ColumnPerOrder = None,
        **options: Any,
    ) -> None:
        super().__init__(source, by, year, order)
        by_order = [name for name in source.columns.names if _ORDER_COLUMN.fullmatch(name.strip())]
        if len(by_order) > 1 and self.order is None and asfr is None and births is None:
            warn(
                "All births are adjusted together, though there are columns by birth order. Pass "
                f"those as a list, asfr={by_order!r}, or name the total to keep it this way."
            )
        self.parts = [
            ScheduleReader(source, by=self.cells, asfr=rates, births=counts, **options)
            for rates in _as_list(asfr)
            for counts in _as_list(births)
        ]

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, first = self.parts[0].read_rates()
        tables = [first, *(part.read_rates(cells)[1] for part in self.parts[1:])]
        groups, index = periods_of(cells, self.by, self.year)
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


class OrderSummaryReader(_OrderReader):
    """A `tfr` and a `mean_age` for each period and order."""

    def __init__(
        self,
        source: Source,
        *,
        by: By = None,
        year: str | None = None,
        order: str | None = None,
        tfr: ColumnPerOrder = None,
        mean_age: ColumnPerOrder = None,
        errors: Errors = "raise",
    ) -> None:
        super().__init__(source, by, year, order)
        levels, ages, require = _as_list(tfr), _as_list(mean_age), source.columns.require
        if len(levels) != len(ages):
            raise ValueError("Give tfr= and mean_age= one column each, or lists of one length.")
        pairs = [
            {"tfr": require("tfr", level), "mean_age": require("mean_age", age)}
            for level, age in zip(levels, ages, strict=True)
        ]
        self.parts = [
            AgeTable(source, self.cells, None, rates=pair, errors=errors) for pair in pairs
        ]

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, first = self.parts[0].read()
        tables = [first, *(part.read(cells)[1] for part in self.parts[1:])]
        groups, index = periods_of(cells, self.by, self.year)
        summaries = [
            _plausible(cells, table, part).select("group", "tfr", "mean_age")
            for part, table in zip(self.parts, tables, strict=True)
        ]
        orders = self._stacked(cells, groups, index, summaries)
        _warn_of_a_total(groups, orders, "tfr", ["time"])
        return groups, orders


def _plausible(cells: Groups, table: pl.DataFrame, part: AgeTable) -> pl.DataFrame:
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
