"""Centre and scale the designs, as the priors ask.

In standard coordinates a part's first coefficient is its level at the column means, and the others
are slopes per unit of a 0/1 column or per two standard deviations of any other.
"""

from dataclasses import dataclass

import numpy as np

from demoframe.arrays import Array


@dataclass(frozen=True, eq=False)
class StandardDesign:
    """`columns @ standard` equals `design @ (to_reported @ standard)`."""

    columns: Array
    to_reported: Array
    has_level: bool


def standardize(design: Array, count: Array) -> StandardDesign:
    if not design.shape[1]:
        return StandardDesign(design, np.empty((0, 0)), has_level=False)
    weights, seen = count / count.sum(), design[count > 0]
    mean = weights @ design
    is_binary = ((seen == 0) | (seen == 1)).all(axis=0)
    scale = np.where(is_binary, 1.0, 2 * np.sqrt(weights @ (design - mean) ** 2))
    constant = _constant_combination(seen)
    if constant is None:
        return StandardDesign(design / scale, np.diag(1 / scale), has_level=False)

    # The level stands in for the first column of the constant, so that `0 + factor` has the
    # same prior as `1 + factor`.
    slopes = np.delete(np.arange(len(mean)), np.flatnonzero(constant)[0])
    columns = (design - mean)[:, slopes] / scale[slopes]
    to_slopes = (np.eye(len(mean)) - np.outer(constant, mean))[:, slopes] / scale[slopes]
    return StandardDesign(
        np.column_stack([np.ones(len(design)), columns]),
        np.column_stack([constant, to_slopes]),
        has_level=True,
    )


def _constant_combination(design: Array) -> Array | None:
    """The coefficients that give 1 in every row, if there are any."""
    size = np.abs(design).max(axis=0)
    intercepts = np.flatnonzero(np.ptp(design, axis=0) == 0)
    if len(intercepts):
        coefficients = np.zeros(design.shape[1])
        coefficients[intercepts[0]] = 1 / design[0, intercepts[0]]
        return coefficients
    scaled = design / size
    solution = np.linalg.lstsq(scaled, np.ones(len(design)))[0]
    solution[np.abs(solution) < 1e-9] = 0
    return solution / size if np.abs(scaled @ solution - 1).max() < 1e-8 else None
