"""Totals: those given for a whole group, and those that no label marks, told by their counts."""

from collections.abc import Mapping
from itertools import permutations, product
from typing import Any

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups
from demoframe.inputs.by_age.ages import (
    CHILDBEARING,
    Ages,
    end,
    kind,
    overlaps,
    refuse_missing,
    start,
)
from demoframe.labels.intervals import MAX_PARITY, Shape, is_total

_ROUNDING = 0.005
_NEARLY_ALL = 0.9
_BEYOND_CHANCE = 100


def find_count(
    columns: Columns, keyword: str, options: Mapping[str, Any]
) -> tuple[str | None, str | float | None]:
    """A count given by age (`keyword`) or for the whole group (`total_<keyword>`), never both."""
    by_age, total = options.get(keyword), options.get(f"total_{keyword}")
    if by_age is not None and total is not None:
        raise ValueError(f"Pass {keyword}= or total_{keyword}=, not both.")
    whole = None if by_age is not None else columns.number_or_column(f"total_{keyword}", total)
    if isinstance(whole, float) and not 0 <= whole < float("inf"):
        raise DataError(f"total_{keyword}= must be a count, not {whole:g}.")
    return (None, whole) if whole is not None else (columns.find(keyword, by_age), None)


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


def refuse_repeated_total(
    groups: Groups, table: pl.DataFrame, name: str, column: str, cure: str
) -> None:
    """A count that is the same at every age is a group's total, joined on to each of its rows."""
    count = pl.col(name)
    groups.check(
        table.group_by("group").agg(count.min(), highest=count.max(), ages=count.count()),
        (count == pl.col("highest")) & (count > 10) & (pl.col("ages") >= 4),
        lambda row: (
            f"Column {column!r} is {row[name]:,.10g} at every age{row['where']}, so it looks like "
            f"the group's total repeated on each row. {cure}"
        ),
    )


def summed_births(
    groups: Groups, table: pl.DataFrame, name: str, column: str, total: str
) -> pl.DataFrame:
    """Replace births by age with the group's sum. A blank counts as none outside ages 15-49."""
    refuse_repeated_total(groups, table, name, column, f"Pass it as {total}={column!r}.")
    cure = f"Fill it in, or pass the group's total as {total}="
    table = refuse_missing(groups, table, name, column, overlaps(CHILDBEARING), cure)
    return table.with_columns(pl.col(name).sum().over("group"))


def without_total_ages(groups: Groups, table: pl.DataFrame, name: str, column: str) -> pl.DataFrame:
    """Leave out a row with a blank age, or a word such as "Insgesamt", that holds all of `name`.

    `table` is as `with_meanings` leaves it.
    """
    is_blank = (kind == "blank").fill_null(False)
    is_word = pl.col("problem").is_not_null() & ~pl.col("age").cast(pl.String).str.contains(r"\d")
    if not table.select(is_blank.any() | pl.col("problem").is_not_null().any()).item():
        return table
    count, own, rest = pl.col(name), pl.col("own"), pl.col("rest")
    is_part = ~is_blank & (kind != "total").fill_null(False)
    table = table.with_columns(
        own=count.sum().over("group", "age"), rest=count.filter(is_part).sum().over("group")
    )
    # In a small group the counts can match by chance, so it follows the frame as a whole.
    everyone = count.filter(is_part).sum()
    is_so_overall = count.filter(is_blank & (rest > 0)).sum() >= _NEARLY_ALL * everyone.clip(10)
    is_evident = (rest > 0) & ((rest >= _BEYOND_CHANCE) | is_so_overall)
    is_equal = (own - rest).abs() <= _ROUNDING * rest
    is_left_out = is_evident & (is_blank & (own >= _NEARLY_ALL * rest) | is_word & is_equal)
    table = table.with_columns(left_out=is_left_out.fill_null(False))
    groups.caution(
        table,
        pl.col("left_out") & (~is_equal | is_blank & (everyone < _BEYOND_CHANCE)),
        lambda row: (
            f"Rows without an age hold {row['own']:,.10g} of {column!r}{row['where']}, beside "
            f"{row['rest']:,.10g} in the others, and were left out as a total. If they are of "
            "unknown age, label them 'Unknown'."
        ),
    )
    return table.filter(~pl.col("left_out")).drop("own", "rest", "left_out")


def without_total_orders(table: pl.DataFrame, events: Mapping[str, str]) -> pl.DataFrame:
    """Leave out the `order` that is labelled a total, or that is the numbered ones' sum."""
    orders = table["order"].unique()
    totals = [order for order in orders if is_total(order)]
    if len(orders) == len(totals):
        return table
    numbered = [o for o in orders if 1 <= min(Shape(o).numbers, default=0) <= MAX_PARITY]
    for order, other in permutations(numbered, 2):
        if Shape(order).sign == ("above", 0) and Shape(order).numbers == Shape(other).numbers[:1]:
            both = table.filter(pl.col("order").is_in([order, other]))
            if both.select("group", "order").unique()["group"].is_duplicated().any():
                warn(
                    f"The birth orders {order!r} and {other!r} overlap, and were added up. If "
                    f"{order!r} is a subtotal, filter it out."
                )
    suspects = totals or [order for order in orders if order not in numbered and len(orders) > 2]
    for order, (name, column) in product(suspects, list(events.items())[:1]):
        is_own, count = pl.col("order").eq_missing(order), pl.col(name)
        cells = table.group_by("group", "slot").agg(
            own=count.filter(is_own).sum(), rest=count.filter(~is_own).sum()
        )
        own, rest = cells["own"].to_numpy(), cells["rest"].to_numpy()
        if order in totals:
            if (lost := (own - rest).sum()) > _ROUNDING * own.sum():
                warn(
                    f"The birth order {order!r} was left out, and holds {lost:,.10g} more of "
                    f"{column!r} than the other orders do. To count them, keep only its rows."
                )
        elif abs(own - rest).sum() < _ROUNDING * own.sum():
            # Among words alone, "first" may be as many as the rest; so may a code 0.
            if len(numbered) >= 2 and not Shape(order).numbers:
                return table.filter(~is_own)
            warn(
                f"The birth order {order!r} holds as many {column!r} as all the others, and was "
                "added to them. If it is their total, filter it out."
            )
    return table.filter(~pl.col("order").is_in(totals).fill_null(False)) if totals else table


def refuse_total_as_open_class(
    groups: Groups, table: pl.DataFrame, name: str, column: str
) -> pl.DataFrame:
    """Words alone don't tell "under 15" from "15 and over", but the births in `name` do."""
    if not table["doubt"].count():
        return table
    is_young = kind == "below"
    value, is_closed = pl.col(name).sum().over("age"), kind.is_in(["start", "span"])
    closed = value.filter(is_closed).sort_by(x.filter(is_closed) for x in (start, end, value))
    most = (
        pl.when(is_young, end <= 16)
        .then(pl.max_horizontal(closed.first(), closed.max() / 10))
        .when(start >= 45)
        .then(pl.max_horizontal(closed.last(), closed.max() / 4))
    )
    return groups.check(
        table,
        (pl.col("doubt") == "side") & (value > most),
        lambda row: (
            f"Column {column!r} has {row['age']!r}{row['where']}, which has too many births for "
            "an open class at that end of the ages. Drop it if it is a total, or write it with a "
            "sign, as in <15 or 50+."
        ),
    )
