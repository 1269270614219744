"""The likelihood of a complex survey: its fall from the maximum, divided by the design effect.

The effect differs by direction (Chandler and Bate 2007). Here a point's direction is that of the
change in the cells' log-probabilities, not in the parameters. Along a ridge of the likelihood those
hardly change, so a ridge stays a ridge however it curves, and what only the prior holds keeps its
spread.
"""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from demoframe.arrays import Array
from demoframe.model.density.likelihood import Likelihood, scores

# Takes values with one row a cell to the design's covariance of their totals over the women.
DesignCovariance = Callable[[Array], Array]

# A smaller effect is more likely the noise of few clusters than the work of strata.
LEAST_EFFECT = 0.25


class DesignLikelihood:
    """`effects` are the design's, for patterns over the cells that span the scores at `mode`."""

    def __init__(
        self, likelihood: Likelihood, covariance: DesignCovariance, mode: Array, maximum: Array
    ) -> None:
        self.likelihood, count = likelihood, likelihood.cells.count
        patterns = _orthonormal(scores(likelihood.cells, mode), count)
        effects, axes = np.linalg.eigh(covariance(patterns))
        self.effects: Array = effects.clip(LEAST_EFFECT)
        # The first total is the likelihood itself.
        self.weights = count[:, None] * np.column_stack([np.ones(len(count)), patterns @ axes])
        self._maximum = maximum[None]
        self._at_maximum = likelihood.totals(self._maximum, self.weights)

    def over(self, likelihood: Likelihood, weights: Array) -> Self:
        """The same effects, with the totals taken over other cells."""
        other = copy(self)
        other.likelihood, other.weights = likelihood, weights
        other._at_maximum = likelihood.totals(self._maximum, weights)
        return other

    def __call__(self, points: Array) -> Array:
        rise, _, scale = self._parts(points)
        value: Array = (rise * scale)[:, 0]
        return value

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        rise, moves, scale = self._parts(points)
        by_moves = 2 * rise * moves * (1 / self.effects - scale) / _length(moves)
        by_totals = np.hstack([scale, by_moves])
        return (rise * scale)[:, 0], self.likelihood.gradient_of(points, self.weights, by_totals)

    def _parts(self, points: Array) -> tuple[Array, Array, Array]:
        """The change in the likelihood and along each pattern, and one over the effect there."""
        changes = self.likelihood.totals(points, self.weights) - self._at_maximum
        rise, moves = changes[:, :1], changes[:, 1:]
        return rise, moves, _length(moves / np.sqrt(self.effects)) / _length(moves)


def _length(rows: Array) -> Array:
    """Squared, and never zero."""
    length: Array = (rows**2).sum(axis=1, keepdims=True) + 1e-20
    return length


def _orthonormal(columns: Array, count: Array) -> Array:
    """A basis of the centred columns, whose totals have variance 1 in a simple random sample."""
    columns = columns - np.average(columns, axis=0, weights=count)
    columns /= np.sqrt(count @ columns**2).clip(1e-150)
    sizes, axes = np.linalg.eigh((columns.T * count) @ columns)
    kept = sizes > 1e-10
    return np.asarray(columns @ axes[:, kept] / np.sqrt(sizes[kept]))
