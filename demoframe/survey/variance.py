"""Standard errors from cluster totals. The model shares the covariance within strata."""

from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist
from typing import Literal

import numpy as np
import polars as pl

from demoframe.arrays import Array, Integers
from demoframe.frames.groups import Groups, check_choice
from demoframe.survey.histories.request import Request
from demoframe.survey.totals.design import (
    Design,
    a_row_of_each,
    pairs,
    sum_by,
    warn_of_lonely_strata,
)

Variance = Literal["linearized", "jackknife"]


@dataclass(frozen=True)
class Precision:
    """How standard errors and intervals are to be made."""

    variance: Variance
    level: float

    def __post_init__(self) -> None:
        check_choice("variance", self.variance, tuple(_VARIANCES))
        if not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise ValueError(f"level= takes a probability such as 0.95, not {self.level!r}.")

    def design(self, request: Request, groups: Groups, cells: pl.DataFrame) -> Design:
        """The design of these cells, with a warning where it doesn't suit the variance."""
        if self.variance == "linearized":
            warn_of_lonely_strata(request, cells)
        return Design(groups, cells)

    def ratios(
        self,
        design: Design,
        numerators: Array,
        denominators: Array,
        coefficients: Array | None = None,
    ) -> tuple[Array, Array]:
        """Each group's ratio in each column, or their sum times `coefficients`, and its error.

        The totals are units × columns. A ratio with no denominator is NaN, and so is an error that
        one cluster alone would decide.
        """
        base = design.by_group(denominators)
        base[base == 0] = np.nan
        ratios = design.by_group(numerators) / base
        is_thin = design.by_group((denominators > 0).astype(float)) < 2
        # Without a cluster, a ratio moves by minus its residual over what is left of the base.
        # Linearization is the same to first order, and divides by the whole base.
        residuals = numerators - ratios[design.group] * denominators
        if self.variance == "jackknife":
            effects = residuals / (np.where(is_thin, np.nan, base)[design.group] - denominators)
        else:
            effects = residuals / base[design.group]
        if coefficients is not None:
            ratios, effects = ratios @ coefficients[:, None], effects @ coefficients[:, None]
            is_thin = np.logical_and.reduce(is_thin, axis=1, keepdims=True)
        variances = _VARIANCES[self.variance](design, effects)
        return ratios, np.where(is_thin, np.nan, np.sqrt(variances))

    def columns(self, name: str, value: Array, se: Array, most: float = np.inf) -> list[pl.Series]:
        """The estimate, `se`, and a normal interval kept within the possible values."""
        margin = NormalDist().inv_cdf((1 + self.level) / 2) * se
        lower, upper = (value - margin).clip(min=0), (value + margin).clip(max=most)
        columns = {name: value, "se": se, "lower": lower, "upper": upper}
        return [pl.Series(key, values.ravel(), nan_to_null=True) for key, values in columns.items()]


def _jackknife(design: Design, effects: Array) -> Array:
    """As in DHS reports: each of a group's own clusters is left out in turn, without strata."""
    clusters = np.bincount(design.group, minlength=design.groups.keys.height)
    return (1 - 1 / np.maximum(clusters, 1))[:, None] * design.by_group(effects**2)


def _linearized(design: Design, effects: Array) -> Array:
    stratum = pairs(design.group, design.stratum)
    member = a_row_of_each(stratum)
    # One row of zeros stands for all the clusters of a stratum that have none of the group.
    absent = design.in_stratum[member] - np.bincount(stratum)
    deviations = _deviations(
        np.vstack([np.nan_to_num(effects), np.zeros_like(effects[member])]),
        np.concatenate([stratum, stratum[member]]),
        repeats=np.concatenate([np.ones_like(stratum), absent]),
    )
    owners = np.concatenate([design.group, design.group[member]])
    return sum_by(owners, deviations**2, design.groups.keys.height)


# Each takes the units' effects on the estimates, and gives groups × estimates.
_VARIANCES = {"linearized": _linearized, "jackknife": _jackknife}


def _deviations(totals: Array, strata: Integers, repeats: Integers) -> Array:
    """Each cluster's totals less its stratum's mean, times √(n / (n − 1)) for its n clusters.

    `totals` is clusters × estimates and has a row for every cluster of the design, of zeros where
    a cluster adds nothing. A stratum's only cluster is centred on the mean of all clusters. A row
    may stand for `repeats` identical clusters; its square is then the sum of theirs.
    """
    stratum = np.unique(strata, return_inverse=True)[1]
    sizes = np.bincount(stratum, repeats)
    sums = sum_by(stratum, repeats[:, None] * totals, len(sizes))
    centres = np.where(
        sizes[:, None] > 1, sums / sizes[:, None], sums.sum(axis=0) / max(sizes.sum(), 1)
    )
    scale = np.sqrt(repeats * (sizes / np.maximum(sizes - 1, 1))[stratum])
    deviations: Array = (totals - centres[stratum]) * scale[:, None]
    return deviations


def stratified_covariance(totals: Array, strata: Integers) -> Array:
    """The covariance of the column sums of `totals`, for clusters drawn with replacement.

    >>> stratified_covariance(np.array([[1.0], [3.0], [5.0], [9.0]]), np.array([0, 0, 1, 1]))
    array([[20.]])
    """
    deviations = _deviations(totals, strata, np.ones(len(totals), dtype=np.intp))
    return deviations.T @ deviations
