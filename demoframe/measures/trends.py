"""Fertility through time: the tempo-adjusted TFR, and period rates rearranged by cohort."""

from typing import Literal

import polars as pl

from demoframe.measures import schedule
from demoframe.measures.schedule import asfr, start, width

Method = Literal["bongaarts-feeney", "interval"]
Completion = Literal["freeze", "trend"]

time, years, tfr, mean_age = (pl.col(name) for name in ("time", "years", "tfr", "mean_age"))
cohort = pl.col("cohort")
_SERIES = ("group", "order")
_YOUNGEST_TO_COMPLETE = 30
_YEARS_OF_TREND = 5


def by_order(schedules: pl.DataFrame) -> pl.DataFrame:
    """The `tfr` and `mean_age` of each birth order in each period; null where it has no rates."""
    return schedules.group_by("group", "order", "year", "time", "years").agg(
        tfr=pl.when(~asfr.has_nulls()).then(schedule.tfr()), mean_age=schedule.mean_age()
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
    order_adjusted = pl.when(tfr == 0).then(0.0).otherwise(schedule.ratio(tfr, 1 - pl.col("r")))

    def total(values: pl.Expr) -> pl.Expr:
        return pl.when(~values.has_nulls()).then(values.sum())

    ages_of_births = total(pl.when(tfr == 0).then(0.0).otherwise(tfr * mean_age))
    return (
        orders.group_by("group", "year", "time")
        .agg(
            tfr=total(tfr),
            mean_age=pl.when(pl.len() == 1)
            .then(mean_age.first())
            .otherwise(schedule.ratio(ages_of_births, tfr.sum())),
            tfr_adjusted=total(order_adjusted),
        )
        .sort("group", "time")
    )


def along_diagonals(rates: pl.DataFrame) -> pl.DataFrame:
    """Each cohort's rate at every age; null at the ages where it was not observed throughout.

    The cohort born around the start of year c lives the ages x to x + n in the years c + x to
    c + x + n, and its rate there is the mean of those years' rates.
    """
    rates = rates.cast({"start": pl.Int64, "width": pl.Int64})
    ages = rates.sort("age").group_by("group", "start").agg(pl.col("age").first())
    observed = (
        rates.with_columns(first=time.min().over("group"), step=years.min().over("group"))
        .with_columns(calendar=pl.int_ranges(time, time + years))
        .explode("calendar")
        .with_columns(into=pl.int_ranges(0, width))
        .explode("into")
        .with_columns(cohort=pl.col("calendar") - start - pl.col("into"))
        .group_by("group", "cohort", "start")
        .agg(
            pl.col("first", "step").first(),
            asfr=pl.when(asfr.count() == width.first()).then(asfr.mean()),
        )
    )
    # Five-year periods hold one cohort every five years; those between would be mere blends.
    cohorts = observed.filter(
        asfr.is_not_null(), (cohort + start - pl.col("first")) % pl.col("step") == 0
    )
    return (
        cohorts.select("group", "cohort")
        .unique()
        .join(ages, on="group")
        .join(observed, on=["group", "cohort", "start"], how="left")
        .sort("group", "cohort", "start")
    )


def completed(cohorts: pl.DataFrame, rates: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """Fill in the future of the cohorts seen to age 30, and mark the rates that were `observed`.

    Each of the `latest` rates moves by its `slope` for five years, and then stays.
    """
    ahead = pl.col("ahead")
    periods = ((start + width - _YOUNGEST_TO_COMPLETE) / years).ceil().cast(pl.Int64)
    future = (
        latest.filter(periods > 0)
        .with_columns(ahead=pl.int_ranges(1, periods + 1))
        .explode("ahead")
        .with_columns(
            time + ahead * years,
            (asfr + ahead.clip(upper_bound=_YEARS_OF_TREND) * pl.col("slope")).clip(0),
        )
    )
    filled = along_diagonals(pl.concat([rates.drop_nulls("asfr"), future], how="diagonal"))
    last_years = latest.group_by("group").agg(last_year=(time + years - 1).first())
    forecasts = (
        filled.join(last_years, on="group")
        .filter(pl.col("last_year") - cohort >= _YOUNGEST_TO_COMPLETE)
        .select("group", "cohort", "start", forecast=asfr)
    )
    return cohorts.join(
        forecasts, on=["group", "cohort", "start"], how="left", maintain_order="left"
    ).with_columns(asfr.fill_null(pl.col("forecast")), observed=asfr.is_not_null())
