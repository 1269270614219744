"""Generational renewal: daughters per woman, with and without the mothers' mortality.

A schedule here also has `female`, the girls' share of its births, and `Lx`, the years that a
newborn girl can expect to live in each interval.
"""

import polars as pl

from demoframe.measures import schedule
from demoframe.measures.parity import mean_parity
from demoframe.measures.schedule import asfr, midpoint

female, Lx = pl.col("female"), pl.col("Lx")
net_maternity = asfr * female * Lx

_NEWTON_STEPS = 12


def tfr_of_both_sexes() -> pl.Expr:
    """Children per woman, also when the rates count daughters only."""
    return schedule.tfr(asfr * female / pl.col("of_all_births"))


def grr() -> pl.Expr:
    """Gross reproduction ratio: daughters per woman, if no woman dies."""
    return schedule.tfr(asfr * female)


def nrr() -> pl.Expr:
    """Net reproduction ratio: daughters per newborn girl, who may die before she bears them."""
    return net_maternity.sum()


def nrr_from_totals() -> pl.Expr:
    """The daughters born to a cohort, over the girls that it began with."""
    return (pl.col("births") * female).sum() / pl.col("cohort_size").first()


def daughters_from_parity(children: pl.Expr) -> pl.Expr:
    """The GRR in a tally of survivors, and the NRR in a tally that includes the dead."""
    return mean_parity(children * female)


def generation_length() -> pl.Expr:
    """The mean age of mothers at the births of their daughters, allowing for mortality."""
    return schedule.mean_age(net_maternity)


def with_growth_rate(table: pl.DataFrame) -> pl.DataFrame:
    """Add Lotka's `growth_rate`: the r at which Σ exp(−r·age) × net maternity = 1.

    The logarithm of that sum is convex and nearly straight in r, so Newton's method needs only a
    few steps. Its first, from 0, is the textbook's log(NRR) / generation length.
    """
    r, discounted = pl.col("growth_rate"), pl.col("discounted")
    table = table.with_columns(growth_rate=pl.lit(0.0))
    for _ in range(_NEWTON_STEPS):
        table = table.with_columns(discounted=net_maternity * (-r * midpoint).exp())
        step = discounted.sum().log() / schedule.mean_age(discounted)
        table = table.with_columns(r + step.over("group"))
    return table
