"""Age standardization. Each row has `people` of some age and the `rate` to apply to them."""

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
