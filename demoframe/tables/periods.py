"""Groups that follow one another in time, and period rates laid out on the Lexis diagram."""

from typing import Any

import polars as pl

from demoframe.tables import ages as intervals
from demoframe.tables.ages import following, previous
from demoframe.tables.columns import By
from demoframe.tables.groups import Groups, key_names
from demoframe.tables.labelled import read_labels
from demoframe.tables.labels import is_total, parse_period
from demoframe.tables.schedule import ScheduleReader
from demoframe.tables.source import Source

time, years = pl.col("time"), pl.col("years")


def periods_of(cells: Groups, by: list[str], year: str) -> tuple[Groups, pl.DataFrame]:
    """From groups of `by`, then year, then perhaps order, to groups of `by` alone.

    The table has a row for each of the finer groups: its number as `cell`, then `group`, `year`
    (the label), `time` (its first calendar year), `years` (null for a bare year) and `order`.
    """
    extra = dict(zip(list(key_names(cells.by))[len(by) :], ("year", "order"), strict=False))
    groups, table = Groups.number(cells.keys.rename({"group": "cell"} | extra), by, cells.errors)
    table = read_labels(groups, table, "year", year, parse_period)
    table = table.with_columns(time="start", years=pl.col("end") - pl.col("start"))
    # Whether 2010-2011 includes its last year shows in where the next period starts.
    spans = table.select("start", "end").drop_nulls().unique().sort("start")
    slack = (
        spans.select(pl.col("start").shift(-1) - pl.col("end")).drop_nulls().to_series().unique()
    )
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


class LexisReader:
    """Period rates on one set of ages: a schedule's columns, with `year`, `time` and `years`."""

    def __init__(
        self, source: Source, *, by: By = None, year: str | None = None, **options: Any
    ) -> None:
        self.source = source
        self.year = source.columns.require("year", year)
        self.by = source.columns.by(by, without=[self.year])
        self.schedule = ScheduleReader(source, by=[*self.by, self.year], **options)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        cells, table = self.schedule.read_by_label()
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
