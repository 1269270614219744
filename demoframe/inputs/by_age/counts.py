"""Events and the people at risk of them: which rows may be added up, and which may not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import Columns, listed
from demoframe.frames.groups import Groups
from demoframe.inputs.by_age.ages import Ages
from demoframe.inputs.by_age.totals import without_total_orders
from demoframe.inputs.by_age.weights import warn_of_weight_as_women

Mothers = Literal["women", "exposure"]

_LONGEST_PERIOD = 200


def positive(keyword: str, value: str | float | None) -> str | float | None:
    """A column's name as it is, or a number that must be positive."""
    if isinstance(value, float) and not 0 < value < float("inf"):
        raise ValueError(f"{keyword}= must be positive, not {value:g}.")
    return value


def find_exposure(
    columns: Columns, exposure: str | None, women: str | float | None, years: str | float | None
) -> tuple[str | float | None, str | float | None]:
    """Person-years, as the column (or number for each row) of people and the years they lived."""
    if exposure is not None and women is not None:
        raise ValueError("Pass exposure= (person-years) or women= (a head count), not both.")
    if women is None and (column := columns.find("exposure", exposure)):
        if years is not None:
            raise DataError(
                f"years= multiplies a count of women, but {column!r} already holds person-years. "
                "Leave years= out, or name the head count with women=."
            )
        return column, None
    people = positive("women", columns.number_or_column("women", women))
    return people, positive("years", columns.number_or_column("years", years))


def mothers_given(columns: Columns, exposure: str | None, women: object) -> Mothers:
    """Which of the two `find_exposure` takes."""
    return "exposure" if women is None and columns.find("exposure", exposure) else "women"


@dataclass(frozen=True)
class Counts:
    """Columns that add up, as {working name: column}. Those `at_risk` are multiplied by `years`."""

    events: Mapping[str, str] = field(default_factory=dict)
    at_risk: Mapping[str, str | float] = field(default_factory=dict)
    years: str | float | None = None
    weight: str | None = None
    births_to: Mothers | None = None  # None for other events

    @property
    def named(self) -> dict[str, str | float]:
        return {**self.events, **self.at_risk}

    def find_order(self, columns: Columns, by: list[str]) -> str | None:
        """A column of birth orders that the counts are being added over."""
        has_exposure = any(isinstance(column, str) for column in self.at_risk.values())
        order = columns.match("order") if has_exposure else None
        return None if order in by else order

    def completed(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """Fill in the counts given as a number for each row, and turn people into person-years."""
        if "order" in table.columns:
            table = without_total_orders(table, self.events)
        self._warn_of_misplaced_weight(table)
        size = pl.col("weight" if self.weight else "rows")
        table = table.with_columns(
            (size * each).alias(name)
            for name, each in self.at_risk.items()
            if isinstance(each, float)
        )
        if self.years is None or not self.at_risk:
            return table
        years = pl.col("years") if isinstance(self.years, str) else pl.lit(self.years)
        table = groups.check(
            table.with_columns(years=years),
            (years > _LONGEST_PERIOD) | (years == 0),
            lambda row: (
                f"years={self.years!r} gives a period {row['years']:g} years long{row['where']}. "
                "It is the length of the period, not its date: pass years=1 for a single year."
            ),
        )
        return table.with_columns(pl.col(list(self.at_risk)) * years)

    def _warn_of_misplaced_weight(self, table: pl.DataFrame) -> None:
        name, column = next(iter(self.at_risk.items()), ("", None))
        if not (isinstance(column, str) and self.events):
            return
        if column == self.weight:
            warn(
                f"Column {column!r} is both the weight and the count of people, who are thus "
                "weighted twice. If each row is one woman, pass women=1."
            )
        elif self.weight is None:
            events = next(iter(self.events.items()))
            warn_of_weight_as_women(
                table,
                events,
                (name, column),
                of_births=self.births_to is not None,
                is_head_count=self.births_to == "women",
            )

    def ready_to_add(self, groups: Groups, table: pl.DataFrame, cell: list[str]) -> pl.DataFrame:
        """Rows that share a cell, without the incomplete ones and with nobody counted twice."""
        if not self.named:
            return table
        complete = pl.all_horizontal(pl.col(list(self.named)).is_not_null())
        # A row goes whole or not at all: its women without its births would lower the rate.
        dropped = ~complete & complete.any().over(cell)
        if rows := table.filter(dropped)["rows"].sum():
            holed = [
                c
                for name, c in self.named.items()
                if isinstance(c, str) and table[name].has_nulls()
            ]
            if self.weight and table["weight"].has_nulls():
                holed.append(self.weight)
            warn(f"Dropped {rows:,} row(s) with a missing value in {listed(holed)}.")
            table = table.filter(~dropped)
        return self._with_exposure_once(groups, table, cell) if "order" in table.columns else table

    def _with_exposure_once(
        self, groups: Groups, table: pl.DataFrame, cell: list[str]
    ) -> pl.DataFrame:
        """Tables by birth order either repeat all the women beside each order, or divide them."""
        of_order, orders = pl.col("of_order"), pl.col("orders")
        for name, column in self.at_risk.items():
            table = table.with_columns(of_order=pl.col(name).sum().over(*cell, "order"))
            nearly_most = of_order > of_order.max() * 0.999
            cells = table.group_by(cell).agg(
                orders=pl.col("order").n_unique(),
                same=of_order.min() >= of_order.max() * (1 - 1e-9),
                alike=pl.col("order").filter(nearly_most).n_unique() > 1,
            )
            repeated = pl.col("same").all().over("group")
            groups.check(
                cells.filter(orders > 1),
                ~repeated & (pl.col("alike").mean().over("group") > 0.25),
                lambda row, column=column: (  # type: ignore[misc]
                    f"Column {column!r} repeats for the birth orders at some ages but not at all"
                    f"{row['where']}, so the women can't be counted once. Give every order a row "
                    "with all the women, with 0 births where it has none."
                ),
            )
            copies = cells.select(*cell, copies=pl.when(repeated).then(orders).otherwise(1))
            table = (
                table.join(copies, on=cell)
                .with_columns(pl.col(name) / pl.col("copies"))
                .drop("copies")
            )
        return groups.sound(table)

    def with_unknown_spread(
        self, groups: Groups, table: pl.DataFrame, unknown: pl.DataFrame
    ) -> pl.DataFrame:
        """Share the counts of unknown age among the known ages, in proportion."""
        if not unknown.height or not self.named:
            return table
        if self.at_risk:
            unlabelled = (pl.col("kind") == "blank") & pl.any_horizontal(
                pl.col(list(self.at_risk)).fill_null(0) > 0
            )
            if rows := groups.sound(unknown).filter(unlabelled)["rows"].sum():
                warn(f"Dropped {rows:,} row(s) with a missing age.")
            unknown = unknown.filter(~unlabelled)
        for name, column in self.named.items():
            extra, known = pl.col("extra"), pl.col("known")
            extras = unknown.group_by("group").agg(extra=pl.col(name).sum()).filter(extra > 0)
            if not extras.height:
                continue
            table = table.join(extras, on="group", how="left", maintain_order="left").with_columns(
                known=pl.col(name).sum().over("group")
            )
            what = repr(column) if isinstance(column, str) else "the women"
            table = groups.check(
                table,
                (extra > 0) & (known == 0),
                lambda row, what=what: (  # type: ignore[misc]
                    f"All of {what}{row['where']} are of unknown age. Fill in the ages."
                ),
            )
            groups.caution(
                table,
                extra > 0,
                lambda row, what=what: (  # type: ignore[misc]
                    f"Of {what}{row['where']}, {row['extra']:,.6g} are of unknown age; they were "
                    f"spread in proportion over the {row['known']:,.6g} of known age."
                ),
            )
            table = table.with_columns(pl.col(name) * (1 + (extra / known).fill_null(0)))
            table = table.drop("extra", "known")
        return table


def caution_about_total(groups: Groups, keyword: str, total: object, ages: Ages | None) -> None:
    """A total of events can't be divided among groups, nor cut to a span of ages."""
    if isinstance(total, float) and groups.keys.height > 1:
        warn(
            f"{keyword}={total:g} is used as the total of every group. If each has its own, name a "
            "column that holds it."
        )
    if total is not None and ages is not None and (ages[0] > 15 or ages[1] < 44):
        warn(
            f"ages={ages} leaves out people but not their events, since {keyword}= is not by age. "
            "That is right only if it counts just those ages."
        )
