"""The period fertility table, as the Human Fertility Database computes it.

A table has a row for each group, single age and `order`, in turn. Its rate `m` is the births of
that order over the years lived at the parity before it. The last order is open.
"""

import numpy as np
import polars as pl

from demoframe.measures import schedule

RADIX = 10_000

b, order = pl.col("b"), pl.col("order")


def followed(rates: pl.DataFrame, orders: int) -> pl.DataFrame:
    """Take a childless cohort through the rates: add `q`, and `l`, `L` and `b` at each parity."""
    places = rates.select(pl.int_range(pl.len()).over("group") // orders, "group", "parity")
    cell = tuple(column.to_numpy() for column in places)
    m = np.zeros((cell[0].max(initial=0) + 1, cell[1].max(initial=0) + 1, orders))
    m[cell] = rates["m"].fill_null(0.0).to_numpy()
    q = m / (1 + m / 2)
    women, lived = np.zeros((len(m) + 1, *m.shape[1:])), np.zeros_like(m)
    women[0, :, 0] = RADIX
    # Each birth moves a woman up one parity, but nobody leaves the last.
    moves = np.eye(orders, k=1) - np.diag(np.arange(orders) < orders - 1)
    for age in range(len(m)):
        lived[age] = women[age] + (women[age] * q[age] / 2) @ moves
        women[age + 1] = women[age] + (lived[age] * m[age]) @ moves
    rate = pl.col("m")
    return rates.with_columns(
        q=rate / (1 + rate / 2), l=women[cell], L=lived[cell], b=(lived * m)[cell]
    )


def summaries(orders: int) -> dict[str, pl.Expr]:
    """The PATFR and its mean age, its part of each order, and the progression between those."""
    parts = [b.filter(order == i + 1).sum() / RADIX for i in range(orders)]
    # The open order counts several births for one woman, so it gives no ratio.
    ratios = [parts[0], *map(schedule.ratio, parts[1:-1], parts)]
    return {
        "patfr": b.sum() / RADIX,
        "mean_age": schedule.mean_age(b),
        **{f"patfr_{i + 1}": part for i, part in enumerate(parts)},
        **{f"ppr_{i}": ratio for i, ratio in enumerate(ratios)},
    }
