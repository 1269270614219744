"""Covariances from few draws in many dimensions."""

import numpy as np

from demoframe.arrays import Array

# An entry is believed once its square is this many times its sampling variance.
SIGNIFICANCE = 3.0


def moments(values: Array, share: Array) -> tuple[Array, Array]:
    """The mean (size, 1) and covariance of `values` (size, points), whose shares sum to one."""
    mean = (values @ share)[:, None]
    centred = values - mean
    centred *= np.sqrt(share)
    return mean, centred @ centred.T


def root(covariance: Array) -> Array:
    """The Cholesky factor, of a matrix that may be singular."""
    eye = np.eye(covariance.shape[-1])
    return np.asarray(np.linalg.cholesky(covariance * (1 + 1e-9 * eye) + 1e-14 * eye), dtype=float)


def updated_root(previous: Array, covariance: Array, draws: float) -> Array:
    """Move a covariance's root to an estimate from `draws`, where they differ by more than noise.

    Most coefficients of a regression are normal, and Laplace's approximation has them right. Taking
    the estimate whole would put noise in all their entries to mend the few that are wrong.
    """
    whiten, eye = np.linalg.inv(previous), np.eye(len(previous))
    change = whiten @ covariance @ whiten.T - eye
    noise = SIGNIFICANCE * (1 + eye) / draws
    change *= 1 - noise / np.maximum(change**2, noise)
    sizes, axes = np.linalg.eigh(eye + change)
    axes = previous @ axes
    return root((axes * np.maximum(sizes, 0.1)) @ axes.T)
