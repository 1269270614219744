"""Tempo adjustment: the TFR as it would be if the ages of childbearing stood still."""

from typing import Literal

import polars as pl

from demoframe.measures import period

Method = Literal["bongaarts-feeney", "interval"]

time, years, tfr, mean_age = (pl.col(name) for name in ("time", "years", "tfr", "mean_age"))
_SERIES = ("group", "order")


def by_order(schedules: pl.DataFrame) -> pl.DataFrame:
    """The `tfr` and `mean_age` of each birth order in each period; null where it has no rates."""
    return schedules.group_by("group", "order", "year", "time", "years").agg(
        tfr=pl.when(~period.asfr.has_nulls()).then(period.tfr()), mean_age=period.mean_age()
    )


def with_shift(orders: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Add `r`, the yearly rise in the mean age at each order.

    Bongaarts and Feeney take it from the period before to the period after, which must both
    adjoin this one. The interval form takes it from this observation to the next.
    """
    if method == "interval":
        middle = time + years / 2
        r = (mean_age.shift(-1) - mean_age) / (middle.shift(-1) - middle)
    else:
        adjoining = (time.shift(1) + years.shift(1) == time) & (time + years == time.shift(-1))
        apart = years.shift(1) / 2 + years + years.shift(-1) / 2
        r = pl.when(adjoining).then((mean_age.shift(-1) - mean_age.shift(1)) / apart)
    return orders.sort(*_SERIES, "time").with_columns(r=r.over(_SERIES))


def adjusted(orders: pl.DataFrame) -> pl.DataFrame:
    """Sum TFR / (1 − r) over the birth orders. One order without a value leaves none."""
    order_adjusted = pl.when(tfr == 0).then(0.0).otherwise(period.ratio(tfr, 1 - pl.col("r")))

    def total(values: pl.Expr) -> pl.Expr:
        return pl.when(~values.has_nulls()).then(values.sum())

    ages_of_births = total(pl.when(tfr == 0).then(0.0).otherwise(tfr * mean_age))
    return (
        orders.group_by("group", "year", "time")
        .agg(
            tfr=total(tfr),
            mean_age=pl.when(pl.len() == 1)
            .then(mean_age.first())
            .otherwise(period.ratio(ages_of_births, tfr.sum())),
            tfr_adjusted=total(order_adjusted),
        )
        .sort("group", "time")
    )
