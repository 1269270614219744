"""Whether the day, the month or the year comes first in a column of dates.

The functions take the column's distinct values: `raw` as written, `text` trimmed and in lower case,
`number` where it is one, and `way`, from `ways_that_fit`.
"""

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from demoframe.errors import DataError
from demoframe.labels.dates import WORDS, Order, Words

# In so few dates, every day may be the 12th or sooner by chance.
FEW = 25


def ways_that_fit() -> pl.Expr:
    """A bit for each of the `WORDS` that `text` fits."""
    return pl.sum_horizontal(
        pl.col("text").str.contains(way.pattern()).cast(pl.Int64) * _bit(way) for way in WORDS
    )


def has_short_years(values: pl.DataFrame) -> bool:
    """Whether any date may have a year of two digits."""
    return any(way.is_short for way in _matched(values))


def possible_orders(column: str, values: pl.DataFrame) -> list[Order]:
    """Those that fit all of a column's dates such as 15/06/1987; none if it has no such."""
    found = list(dict.fromkeys(way.order for way in _matched(values) if way.order))
    if not found:
        return []
    ordered = values.filter(_in_order(*found))
    misfits = {order: ordered.filter(~_in_order(order))["raw"] for order in found}
    orders = [order for order, rest in misfits.items() if rest.is_empty()]
    if not orders:
        one, other = (rest[0] for rest in list(misfits.values())[:2])
        raise DataError(
            f"Column {column!r} holds {one!r} and {other!r}, and no one order of day and month "
            "fits all its dates. Write them all in one way."
        )
    return orders


def spellings(column: str, values: pl.DataFrame, orders: list[Order]) -> list[Words]:
    """The ways in which a column is written, unless the `orders` left open differ in a month."""
    ways = [way for way in _matched(values) if way.order in (None, *orders)]
    if not orders:
        return ways
    ordered = values.filter(_in_order(*orders))
    if len(orders) > 1:
        readings = {
            order: nw.coalesce(x.code(nw.col("text"), 2000) for x in ways if x.order == order)
            for order in orders
        }
        codes = nw.from_native(ordered).with_columns(**readings).to_native()
        differ = codes.filter(pl.min_horizontal(orders) != pl.max_horizontal(orders))
        if differ.height:
            raise DataError(
                f"Column {column!r} holds {differ['raw'][0]!r}, which could have its "
                f"{' or its '.join(orders)}, and no other date in it tells which. Pass "
                "dayfirst=True or dayfirst=False to survey(), or convert it to real dates."
            )
    others = values.filter(_in_order(None) | (pl.col("number") > 0))
    either_way = ordered.filter(_in_order("day first"), _in_order("month first"))
    if ordered.height > FEW and others.height and not either_way.height:
        raise DataError(
            f"Column {column!r} has {ordered['raw'][0]!r} for days after the 12th, and "
            f"{others['raw'][0]!r} for the rest: a spreadsheet has converted those, and may have "
            "swapped day and month. Go back to the file as it was before."
        )
    return ways


def _bit(way: Words) -> int:
    return 1 << WORDS.index(way)


def _in_order(*orders: Order | None) -> pl.Expr:
    return pl.col("way") & sum(_bit(way) for way in WORDS if way.order in orders) > 0


def _matched(values: pl.DataFrame) -> list[Words]:
    bits = int(np.bitwise_or.reduce(values["way"].to_numpy()))
    return [way for way in WORDS if bits & _bit(way)]
