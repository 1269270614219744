"""Design-based variance from cluster totals. NumPy only, so that the model can share it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[Any]


def stratified_deviations(totals: Floats, strata: Codes) -> Floats:
    """Each cluster's totals less its stratum's mean, times √(n / (n − 1)) for its n clusters.

    `totals` is clusters × estimates and has a row for every cluster of the design, of zeros where
    a cluster adds nothing. A stratum's only cluster is centred on the mean of all clusters.
    """
    _, stratum, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    in_order = totals[np.argsort(stratum, kind="stable")]
    centres = np.add.reduceat(in_order, sizes.cumsum() - sizes) / sizes[:, None]
    centres[sizes == 1] = totals.mean(axis=0)
    scale = np.sqrt(sizes / np.maximum(sizes - 1, 1))
    deviations: Floats = (totals - centres[stratum]) * scale[stratum, None]
    return deviations


def stratified_covariance(totals: Floats, strata: Codes) -> Floats:
    """The covariance of the column sums of `totals`, for clusters drawn with replacement.

    >>> stratified_covariance(np.array([[1.0], [3.0], [5.0], [9.0]]), np.array([0, 0, 1, 1]))
    array([[20.]])
    """
    deviations = stratified_deviations(totals, strata)
    return deviations.T @ deviations


def lonely_strata(strata: Codes) -> Codes:
    """The strata that have one cluster, and so no variance of their own."""
    codes, sizes = np.unique(strata, return_counts=True)
    lonely: Codes = codes[sizes == 1]
    return lonely
