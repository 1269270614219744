"""Age standardization, where each row has `people` and the `rate` for them; and decomposition."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from demoframe.measures.schedule import ratio


def expected(people: pl.Expr) -> pl.Expr:
    """The events that these people would have at these rates."""
    return (people * pl.col("rate")).sum()


def direct(per: float) -> dict[str, pl.Expr]:
    """The group's rates, applied to the standard's people."""
    return {
        "crude": per * _crude("observed", "size"),
        "standardized": per * ratio(expected(pl.col("people")), pl.col("standard_size").first()),
    }


def indirect(per: float) -> dict[str, pl.Expr]:
    """The standard's rates, applied to the group's people, against what the group really had."""
    observed_to_expected = ratio(pl.col("observed").first(), expected(pl.col("people")))
    return {
        "crude": per * _crude("observed", "size"),
        "standardized": per * observed_to_expected * _crude("standard_events", "standard_size"),
        "ratio": observed_to_expected,
    }


def _crude(events: str, size: str) -> pl.Expr:
    return ratio(pl.col(events).first(), pl.col(size).first())


def effects(classes: pl.DataFrame, factors: Sequence[str]) -> pl.DataFrame:
    """Each `factor`'s `effect` on a sum of products, as the k-th goes from `from_k` to `to_k`.

    Das Gupta averages a factor's effect over all the orders in which the factors can switch. For a
    product that equals its effect as all move together in a straight line, which is the integral of
    a polynomial, and so is exact in a few Gaussian nodes.
    """
    starts = [pl.col(f"from_{k}") for k in range(len(factors))]
    changes = [pl.col(f"to_{k}") - start for k, start in enumerate(starts)]
    nodes, weights = np.polynomial.legendre.leggauss(len(factors) // 2 + 1)

    def of_factor(k: int) -> pl.Expr:
        others = [j for j in range(len(factors)) if j != k]
        return pl.sum_horizontal(
            math.prod((starts[j] + t * changes[j] for j in others), start=changes[k] * weight)
            for t, weight in zip((nodes + 1) / 2, weights / 2, strict=True)
        )

    effect = pl.col("effect")
    change = effect.sum().over("group")
    is_change = change.abs() > 1e-12 * effect.abs().sum().over("group")
    return (
        pl.concat(
            classes.select("group", factor=pl.lit(name), effect=of_factor(k))
            for k, name in enumerate(factors)
        )
        .group_by("group", "factor", maintain_order=True)
        .agg(effect.sum())
        .with_columns(share=pl.when(is_change).then(effect / change))
    )
