"""The age at first birth of a cohort, in which childless women count too."""

from dataclasses import replace

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from demoframe.arrays import Integers
from demoframe.survey.checks.age_limits import keys_of_age
from demoframe.survey.checks.rows import warn_of_mothers_only
from demoframe.survey.estimates.distribution import NOT_YET, distribution, narrowed
from demoframe.survey.estimates.statistic import Result, Statistic
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.by_woman import tally
from demoframe.survey.variance import Design
from demoframe.survey.window import Span

EXACT_AGES = (15, 18, 20, 22, 25)
_CLASSES = {f"by_{age}": (0, age - 1) for age in EXACT_AGES} | {"never": (NOT_YET, NOT_YET)}


def first_birth(request: Request, ages: Span, statistic: str | None) -> Statistic:
    """Of the women of these `ages` at the interview."""

    def compute() -> Result:
        groups, cells = tally(request, ages, "first", keys=age_at_first_birth)
        warn_of_mothers_only(cells)
        youngest = np.full(groups.keys.height, ages[0])
        if keys := keys_of_age(groups, cells):
            # Each level of such a key is a cohort of its own.
            keyed = cells.select("group", "youngest").join(groups.keys, on="group")
            lowest = keyed.select("group", pl.min("youngest").over(keys) // 12).unique()
            youngest[lowest["group"].to_numpy()] = lowest["youngest"].to_numpy()
        return first_births(Design(request, groups, cells), youngest)

    whole = Statistic("estimate", request, compute, {"statistic": pl.String})
    return narrowed(whole, _CLASSES, statistic)


def age_at_first_birth(women: Women) -> dict[str, nw.Expr]:
    """The key `first`, in completed years."""
    ex = women.ex
    age = (ex.min_horizontal(women.dates) - ex.col("born")) // 12
    return {"first": ex.when(ex.col("children") > 0).then(age).otherwise(NOT_YET)}


def first_births(design: Design, youngest: Integers) -> Result:
    """Null for whatever lies beyond a group's `youngest` age, which not all have reached."""
    result = distribution(design, "first", _CLASSES)
    values = result.estimates.values
    ages = np.column_stack([values[:, 0], np.tile([*EXACT_AGES, 0], (len(values), 1))])
    values = np.where(ages.round(9) <= youngest[:, None], values, np.nan)
    return replace(result, estimates=replace(result.estimates, values=values))
