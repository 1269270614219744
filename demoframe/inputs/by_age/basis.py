"""What an age in a schedule means, and how far it runs ahead of the mother's age at the birth."""

import re
from typing import Literal, get_args

import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.errors import DataError
from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, check_choice, following, previous
from demoframe.inputs.by_age.ages import end, start, width

AgeBasis = Literal["completed", "reached", "census"]

# Births at age x reached, or at age x in a census, come at exact ages x − 1 to x + 1.
_HALF_A_YEAR = 0.5
# How the Human Fertility Collection, Eurostat and INSEE write the age reached.
_REACHED = "(?i)(^|[^a-z])ardy|reach|atteint"

# Manual X's weights, for the groups 15-19 to 40-44 that receive a share of the next one's rate.
_X = np.array([0.031, 0.068, 0.094, 0.120, 0.162, 0.270])
_Y = np.array([2.287, 0.999, 1.219, 1.139, 1.739, 3.454])
_Z = np.array([0.114, -0.233, -0.977, -1.531, -3.592, -21.497])

asfr, lag = pl.col("asfr"), pl.col("lag")


def find_lag(columns: Columns, age: str, basis: AgeBasis | None) -> str | float | None:
    """The lag in years, or the column that tells it through `lag_of`; None for completed ages."""
    if basis is None:
        return _HALF_A_YEAR if re.search(_REACHED, age) else columns.match("agedef")
    check_choice("age_basis", basis, get_args(AgeBasis))
    return None if basis == "completed" else _HALF_A_YEAR


def is_adjusted(columns: Columns, rates: str | None) -> bool:
    """Whether these rates are a result of `pf_ratio` or `gompertz`, and so by age at the birth."""
    marks = ({"F", "pf", "reported"}, {"alpha", "beta", "rmse"})
    return rates == "asfr" and any(names <= set(columns.names) for names in marks)


def census_lag(years: str | float | None) -> float:
    """The births of the `years` before a census came, on average, half that time ago."""
    if isinstance(years, str):
        raise DataError(
            f"By age at a census, the length of the period must be one number, not the column "
            f"{years!r}. Pass years=1 for the births of the last 12 months."
        )
    return (years or 1) / 2


def lag_of(definition: pl.Expr) -> pl.Expr:
    """The lag of each row, from its definition of age."""
    return definition.cast(pl.String).str.contains(_REACHED).fill_null(False) * _HALF_A_YEAR


def at_birth(schedule: pl.DataFrame) -> pl.DataFrame:
    """The same rates, with their intervals moved to the mother's age at the birth."""
    if "lag" not in schedule.columns:
        return schedule
    return schedule.with_columns(start - lag, end - lag).drop("lag")


def regrouped_at_birth(groups: Groups, schedule: pl.DataFrame, column: str) -> pl.DataFrame:
    """The same intervals of a whole schedule, with the rates by age at the birth. The TFR stays."""
    is_usual = start.is_between(15, 45) & (start % 5 == 0) & (width == 5)
    is_single = (width == 1).all().over("group")
    schedule = groups.check(
        schedule,
        ~is_single & (is_usual.sum().over("group") < 7),
        lambda row: (
            f"Rates by age at a census can be moved to the age at the birth only in single years, "
            f"or in the seven groups 15-19 to 45-49, and {column!r} has others{row['where']}. Use "
            "those, or pass age_basis= to a measure such as mean_age(), which takes any."
        ),
    )
    gained = pl.when(is_single).then(following(asfr).fill_null(0) / 2).otherwise(0)
    schedule = schedule.with_columns(gained=gained, is_usual=is_usual)
    moved = pl.col("gained") - previous(pl.col("gained")).fill_null(0)
    rates = schedule.select(asfr + moved).to_series().to_numpy(writable=True)
    usual = schedule["is_usual"].to_numpy()
    rates[usual] = shifted(rates[usual].reshape(-1, 7)).ravel()
    return schedule.with_columns(asfr=rates).drop("gained", "is_usual", "lag")


def shifted(rates: Array) -> Array:
    """Rows of seven rates by age at a census, moved to the age at the birth as in Manual X."""
    own, older, total = rates[:, :-1], rates[:, 1:], 5 * rates.sum(axis=1, keepdims=True)
    shares = _X + (_Y * own + _Z * older) / np.where(total > 0, total, 1)
    moved = _moved(rates, shares)
    # On the ragged rates of a small place, the weights can move births that aren't there.
    ragged = (moved < 0).any(axis=1)
    moved[ragged] = _moved(rates[ragged], shares[ragged].clip(0, 1))
    return moved


def _moved(rates: Array, shares: Array) -> Array:
    moved, gained = rates.copy(), shares * rates[:, 1:]
    moved[:, 1:] -= gained
    moved[:, :-1] += gained
    return moved
