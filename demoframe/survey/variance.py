"""Design-based variance from cluster totals. NumPy only, so that the model can share it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[Any]


def stratified_deviations(totals: Floats, strata: Codes, repeats: Codes | None = None) -> Floats:
    """Each cluster's totals less its stratum's mean, times √(n / (n − 1)) for its n clusters.

    `totals` is clusters × estimates and has a row for every cluster of the design, of zeros where
    a cluster adds nothing. A stratum's only cluster is centred on the mean of all clusters. A row
    may stand for `repeats` identical clusters; its square is then the sum of theirs.
    """
    repeats = np.ones(len(totals)) if repeats is None else repeats
    stratum = np.unique(strata, return_inverse=True)[1]
    sizes = np.bincount(stratum, repeats)
    sums = np.column_stack([np.bincount(stratum, repeats * column) for column in totals.T])
    centres = np.where(
        sizes[:, None] > 1, sums / sizes[:, None], sums.sum(axis=0) / max(sizes.sum(), 1)
    )
    scale = np.sqrt(repeats * (sizes / np.maximum(sizes - 1, 1))[stratum])
    deviations: Floats = (totals - centres[stratum]) * scale[:, None]
    return deviations


def stratified_covariance(totals: Floats, strata: Codes) -> Floats:
    """The covariance of the column sums of `totals`, for clusters drawn with replacement.

    >>> stratified_covariance(np.array([[1.0], [3.0], [5.0], [9.0]]), np.array([0, 0, 1, 1]))
    array([[20.]])
    """
    deviations = stratified_deviations(totals, strata)
    return deviations.T @ deviations
