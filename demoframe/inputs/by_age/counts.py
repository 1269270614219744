"""Events and the people at risk of them: which rows may be added up, and which may not."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import Columns, listed
from demoframe.frames.groups import Groups
from demoframe.inputs.by_age.totals import without_total_orders

_LONGEST_PERIOD = 200
_NAME_OF_A_WEIGHT = re.compile(r"weight|wg?t(?![a-z])|wght|^wt|^[hm]?v005$", re.IGNORECASE)
_MOST_AT_ONE_BIRTH = 4
_LOWEST_RATE_AT_20_TO_39 = 0.015  # half the lowest on record
_TOO_MANY_FOR_CHANCE = 100


@dataclass
class Counts:
    """Columns that add up, as {working name: column}. Those `at_risk` are multiplied by `years`."""

    events: dict[str, str] = field(default_factory=dict)
    at_risk: dict[str, str | float] = field(default_factory=dict)
    years: str | float | None = None
    weight: str | None = None
    births_to: Literal["women", "exposure"] | None = None  # None for other events

    @classmethod
    def of_people(
        cls,
        columns: Columns,
        options: Mapping[str, Any],
        name: str,
        *,
        are_mothers: bool = False,
        otherwise: str | None = None,
    ) -> "Counts":
        """No events yet, and under `name` the exposure, the women or the column `otherwise`."""
        exposure, women, years, weight = map(options.get, ("exposure", "women", "years", "weight"))
        if exposure is not None and women is not None:
            raise ValueError("Pass exposure= (person-years) or women= (a head count), not both.")
        lived = columns.find("exposure", exposure) if women is None else None
        if lived and years is not None:
            raise DataError(
                f"years= multiplies a count of women, but {lived!r} already holds person-years. "
                "Leave years= out, or name the head count with women=."
            )
        people = lived or columns.positive("women", women) or columns.first_of(otherwise)
        return cls(
            at_risk={name: people} if people else {},
            years=None if lived else columns.positive("years", years),
            weight=columns.if_named("weight", weight),
            births_to=("exposure" if lived else "women") if are_mothers else None,
        )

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
        """A weight that is given as a count of women multiplies them, and not their births."""
        name, column = next(iter(self.at_risk.items()), ("", None))
        if not (isinstance(column, str) and self.events):
            return
        event, counted = next(iter(self.events.items()))
        most: Any = table[f"{event}_max"].max() or 0
        if column == self.weight:
            warn(
                f"Column {column!r} is both the weight and the count of people, who are thus "
                "weighted twice. If each row is one woman, pass women=1."
            )
        elif (
            self.weight is None
            and 0 < most <= _MOST_AT_ONE_BIRTH
            and table.select(self._is_a_weight(event, name, most)).item()
        ):
            warn(
                f"Column {counted!r} is at most {most:g} in a row, as if each row were one person, "
                f"but {column!r} is read as a count of people. If it is a weight, it must weight "
                f"the {counted!r} too: pass weight={column!r}, and count each row once with "
                "women=1 (or a column of ones)."
            )

    def _is_a_weight(self, event: str, name: str, most: float) -> pl.Expr:
        births, women, rows = pl.col(event), pl.col(name), pl.col("rows").sum()
        extremes = pl.col(f"{name}_min").append(pl.col(f"{name}_max"))
        in_prime = pl.col("start").is_between(20, 39) | (pl.col("age").cast(pl.String) == "all")
        # Births that were weighted beforehand are not whole.
        is_one_a_row = (births % 1 == 0).all() & (rows > 1.5 * pl.len()) & (extremes.max() > 1)
        signs = [pl.lit(bool(_NAME_OF_A_WEIGHT.search(str(self.at_risk[name]))))]
        if self.births_to:
            rate = births.filter(in_prime).sum() / women.filter(in_prime).sum()
            signs.append(rate < _LOWEST_RATE_AT_20_TO_39)
        if self.births_to == "women":
            is_several = women.sum() >= 2 * rows
            signs.append(~is_several & (extremes % 0.5 != 0).any())
            signs.append(is_several & (births.sum() >= _TOO_MANY_FOR_CHANCE) & (most == 1))
        return is_one_a_row & pl.any_horizontal(signs)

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
                lambda row: (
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
                lambda row: f"All of {what}{row['where']} are of unknown age. Fill in the ages.",
            )
            groups.caution(
                table,
                extra > 0,
                lambda row: (
                    f"Of {what}{row['where']}, {row['extra']:,.6g} are of unknown age; they were "
                    f"spread in proportion over the {row['known']:,.6g} of known age."
                ),
            )
            table = table.with_columns(pl.col(name) * (1 + (extra / known).fill_null(0)))
            table = table.drop("extra", "known")
        return table
