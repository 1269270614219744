"""What an age in a schedule means, and how far it runs ahead of the mother's age at the birth."""

from typing import Literal, get_args

import polars as pl

from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, check_choice, following, previous
from demoframe.inputs.by_age.ages import end, start, width

AgeBasis = Literal["completed", "reached", "census"]

# Births at age x reached, or at age x in a census, come at exact ages x − 1 to x + 1.
_HALF_A_YEAR = 0.5
# How the Human Fertility Collection and Eurostat write the age reached, in their column `agedef`.
_REACHED = "(?i)ardy|reach"

# Manual X's x, y and z, by the group that receives a share of the next one's rate.
_WEIGHTS = {
    15: (0.031, 2.287, 0.114),
    20: (0.068, 0.999, -0.233),
    25: (0.094, 1.219, -0.977),
    30: (0.120, 1.139, -1.531),
    35: (0.162, 1.739, -3.592),
    40: (0.270, 3.454, -21.497),
}

asfr, lag = pl.col("asfr"), pl.col("lag")


def find_lag(columns: Columns, age: str, basis: AgeBasis | None) -> str | float | None:
    """The lag in years, or the column that tells it through `lag_of`; None for completed ages."""
    if basis is None:
        return _HALF_A_YEAR if age.strip().upper() == "ARDY" else columns.match("agedef")
    check_choice("age_basis", basis, get_args(AgeBasis))
    return None if basis == "completed" else _HALF_A_YEAR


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
    x, y, z = (
        start.replace_strict({float(age): row[i] for age, row in _WEIGHTS.items()}, default=0.0)
        for i in range(3)
    )
    total = 5 * asfr.filter(is_usual).sum().over("group")
    older = following(asfr).fill_null(0)
    share = pl.when(is_single).then(0.5).otherwise(x + (y * asfr + z * older) / total)
    gained = pl.col("gained")
    return (
        schedule.with_columns(gained=(share * older).fill_nan(0.0))
        .with_columns(asfr + gained - previous(gained).fill_null(0))
        .drop("gained", "lag")
    )
