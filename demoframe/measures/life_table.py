"""The life table, from a death rate `mx` for each interval of `width` from age `start`."""

from typing import Literal

import polars as pl

from demoframe.frames.groups import following, previous
from demoframe.measures.schedule import midpoint, ratio, start, width

Sex = Literal["female", "male"]

mx, ax, qx, lx, dx, Lx = (pl.col(name) for name in ("mx", "ax", "qx", "lx", "dx", "Lx"))
is_open = pl.col("open")

# (intercept, slope on the infant death rate, value once that rate reaches 0.107), for ages 0 and
# 1-4: Coale and Demeny's West model, as in Preston, Heuveline and Guillot (2001), table 3.3.
_COALE_DEMENY = {
    "female": ((0.053, 2.800, 0.350), (1.522, -1.518, 1.361)),
    "male": ((0.045, 2.684, 0.330), (1.651, -2.816, 1.352)),
}
_INFANT_SHARE_OF_CHILD_DEATHS = 0.75


def life_table(rates: pl.DataFrame, *, radix: float = 1, sex: Sex = "female") -> pl.DataFrame:
    """Add `ax` where it is null, then `qx`, `lx`, `dx`, `Lx`, `Tx` and `ex`."""
    years_before_death = pl.coalesce(ax, _coale_demeny(sex), _greville())
    # Nobody outlives an open interval, or one whose rate is too high for its ax.
    all_die = is_open | (ax * mx >= 1)
    return (
        rates.with_columns(ax=years_before_death)
        .with_columns(
            ax=pl.when(all_die).then(1 / mx).otherwise(ax),
            qx=pl.when(all_die).then(1.0).otherwise(width * mx / (1 + (width - ax) * mx)),
        )
        .with_columns(lx=radix * (1 - qx).cum_prod().shift(fill_value=1.0).over("group"))
        .with_columns(dx=lx * qx)
        .with_columns(Lx=width * (lx - dx) + ax * dx)
        # A table that stops while some are alive says nothing of the years still to come.
        .with_columns(Tx=pl.when((qx == 1).any()).then(Lx.cum_sum(reverse=True)).over("group"))
        .with_columns(ex=ratio(pl.col("Tx"), lx))
    )


def _coale_demeny(sex: Sex) -> pl.Expr:
    """`ax` under age 5, where deaths crowd into the start of the interval; null elsewhere."""

    def rule(age: int, infant_rate: pl.Expr) -> pl.Expr:
        intercept, slope, highest = _COALE_DEMENY[sex][age]
        return pl.when(infant_rate < 0.107).then(intercept + slope * infant_rate).otherwise(highest)

    share = _INFANT_SHARE_OF_CHILD_DEATHS
    under_five = share * rule(0, 5 * share * mx) + (1 - share) * (1 + rule(1, 5 * share * mx))
    years = (
        pl.when(start == 0, width == 1)
        .then(rule(0, mx))
        .when(start == 1, width == 4)
        .then(rule(1, previous(mx)))
        .when(start == 0, width == 5)
        .then(under_five)
    )
    return pl.when(years * mx < 1).then(years)


def _greville() -> pl.Expr:
    """ax = n/2 − n²/12 · (mx − k), with k the slope of log mortality across the neighbours."""
    log_rate = mx.log()
    next_is_closed = ~following(is_open).fill_null(True)
    above = pl.when(next_is_closed).then(following(log_rate)).otherwise(log_rate)
    above_age = pl.when(next_is_closed).then(following(midpoint)).otherwise(midpoint)
    slope = (above - previous(log_rate)) / (above_age - previous(midpoint))
    # Under 15 the neighbours lie on both sides of mortality's minimum, and tell nothing.
    k = pl.when(start >= 15, slope.is_finite()).then(slope).otherwise(0.0)
    years = width / 2 - width**2 / 12 * (mx - k)

    # Greville's is a series in n·mx. Where that is large, a constant hazard's exact ax takes over.
    constant_hazard = 1 / mx - width / ((width * mx).exp() - 1)
    too_low = (years <= 0) | ((width * mx > 1) & (years < constant_hazard))
    too_high = (years >= width) | (years * mx >= 1)
    return (
        pl.when(~too_low & ~too_high)
        .then(years)
        .when(width * mx > 1e-4)
        .then(constant_hazard)
        .otherwise(width / 2)
    )


def with_person_years(schedule: pl.DataFrame, mortality: pl.DataFrame) -> pl.DataFrame:
    """Add `Lx` for the schedule's intervals, from a life table or death rates at any ages.

    Finer intervals add up exactly. Within a wider one, the number alive falls along a straight
    line that keeps the interval's total.
    """
    table = life_table(mortality) if "mx" in mortality.columns else mortality
    curve = table.select(
        "group",
        edge=start,
        span=width,
        lived_before=Lx.cum_sum().over("group") - Lx,
        alive=Lx / width,
        slope=_slope_of_survival(),
    )

    def lived_by(age: pl.Expr) -> pl.Series:
        into = (pl.col("at") - pl.col("edge")).clip(upper_bound=pl.col("span"))
        height = pl.col("alive") + pl.col("slope") * (into - pl.col("span")) / 2
        return (
            schedule.select("group", at=age)
            .join_asof(curve, left_on="at", right_on="edge", by="group", check_sortedness=False)
            .select((pl.col("lived_before") + into * height).fill_null(0.0))
            .to_series()
        )

    return schedule.with_columns(Lx=lived_by(start + width) - lived_by(start))


def with_younger_mothers(schedule: pl.DataFrame) -> pl.DataFrame:
    """`Lx` for mothers who are `lag` years younger at the birth than their intervals say."""
    if not {"lag", "Lx"} <= {*schedule.columns}:
        return schedule
    return schedule.with_columns(Lx - pl.col("lag") * width * _slope_of_survival())


def _slope_of_survival() -> pl.Expr:
    """The yearly change in the number alive, from the intervals on either side."""
    alive = Lx / width
    age = pl.when(Lx.is_not_null()).then(midpoint)

    def change(values: pl.Expr) -> pl.Expr:
        return pl.coalesce(following(values), values) - pl.coalesce(previous(values), values)

    return (change(alive) / change(age)).fill_nan(0.0)
