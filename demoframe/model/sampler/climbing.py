"""Climb a log-density from many points at once: most of the way by BFGS, the rest by Newton."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from demoframe.arrays import Array, Flags

# Takes points (n, size) to their values (n,) and gradients (n, size).
Differentiable = Callable[[Array], tuple[Array, Array]]

MAX_STEPS = 300
MAX_STRIDE = 1.5
# A climb ends when its next step promises less gain in log-density than this.
ROUGH_TOLERANCE, TOLERANCE = 1e-5, 1e-7
# No default prior is flatter.
LEAST_BEND = 0.05
# In standard coordinates, a standard error of 30 spans every value that means anything.
FLAT_BEND = 1e-3


@dataclass(frozen=True, eq=False)
class Mode:
    point: Array
    height: float
    curvature: Array
    converged: bool

    @cached_property
    def covariance(self) -> Array:
        """Laplace's, but no wider than any default prior, where the peak is flat."""
        sizes, axes = np.linalg.eigh(self.curvature)
        covariance: Array = (axes / np.maximum(np.abs(sizes), LEAST_BEND)) @ axes.T
        return covariance

    @cached_property
    def log_mass(self) -> float:
        return float(self.height + np.linalg.slogdet(self.covariance)[1] / 2)

    @cached_property
    def is_flat(self) -> bool:
        return bool(np.linalg.eigvalsh(self.curvature)[0] < FLAT_BEND)

    @cached_property
    def _precision(self) -> Array:
        return np.asarray(np.linalg.inv(self.covariance), dtype=float)

    def distance(self, points: Array) -> Array:
        """In standard deviations."""
        offsets = points - self.point
        return np.asarray(np.sqrt(((offsets @ self._precision) * offsets).sum(axis=-1).clip(0)))


def approach(
    function: Differentiable,
    points: Array,
    covariances: Array,
    reach: Array,
    is_known: Callable[[Array], Flags],
) -> tuple[Array, Array]:
    """The ends of the climbs and their heights, but for those that come to a place that `is_known`.

    `covariances` has each point's first guess at its peak's. No stride changes `reach @ point` by
    much, since a long one would land where a share is zero and every gradient has vanished.
    """
    ends, end_heights = [], []
    heights, gradients = function(points)
    inverses = covariances.copy()
    lengths = np.ones(len(points))
    for steps_left in reversed(range(MAX_STEPS)):
        headings = (inverses @ gradients[..., None])[..., 0]
        promised = (headings * gradients).sum(axis=1)
        arrived = ~(promised * lengths > ROUGH_TOLERANCE) | (steps_left == 0)
        if (leaving := arrived | is_known(points)).any():
            ends.append(points[arrived])
            end_heights.append(heights[arrived])
            if leaving.all():
                break
            state = points, heights, gradients, inverses, lengths, headings, promised
            points, heights, gradients, inverses, lengths, headings, promised = (
                each[~leaving] for each in state
            )
        limit = MAX_STRIDE + np.abs(points @ reach.T) / 4
        lengths = np.minimum(lengths, 1 / (np.abs(headings @ reach.T) / limit).max(axis=1))
        strides = lengths[:, None] * headings
        new_heights, new_gradients = function(points + strides)
        rose = new_heights > heights + 1e-4 * lengths * promised
        inverses[rose] = _updated(
            inverses[rose],
            strides[rose],
            (gradients - new_gradients)[rose],
            (lengths[:, None] * gradients)[rose],
        )
        points = np.where(rose[:, None], points + strides, points)
        gradients = np.where(rose[:, None], new_gradients, gradients)
        heights, lengths = np.where(rose, new_heights, heights), np.where(rose, 1, lengths / 4)
    return np.vstack(ends), np.concatenate(end_heights)


def _updated(inverses: Array, strides: Array, falls: Array, expected: Array) -> Array:
    """BFGS's update for the gradient's fall over a stride, with Powell's damping where it rose."""
    bend, expected_bend = ((strides * x).sum(axis=1, keepdims=True) for x in (falls, expected))
    trust = 0.8 / np.maximum(1 - bend / expected_bend, 0.8)
    falls = trust * falls + (1 - trust) * expected
    scaled = strides / (strides * falls).sum(axis=1, keepdims=True)
    mapped = (inverses @ falls[..., None])[..., 0]
    other = (strides + scaled * (mapped * falls).sum(axis=1, keepdims=True)) / 2 - mapped
    half = scaled[:, :, None] * other[:, None]
    result: Array = inverses + half + half.mT
    return result


def summit(function: Differentiable, point: Array) -> Mode:
    """Newton's method, turned uphill at saddles."""
    lengths = 0.5 ** np.array([0, 1, 2, 4, 6, 9, 13])[:, None]
    (height,), (gradient,) = function(point[None])
    for steps_left in reversed(range(MAX_STEPS)):
        (bend,) = curvature(function, point[None])
        sizes, axes = np.linalg.eigh(bend)
        along = gradient @ axes
        stride = (along / np.maximum(np.abs(sizes), 1e-9)).clip(-MAX_STRIDE, MAX_STRIDE)
        promised = stride @ along
        if promised < TOLERANCE or not steps_left:
            break
        trials = point + lengths * (axes @ stride)
        heights, gradients = function(trials)
        if not heights[best := heights.argmax()] > height:
            break
        point, height, gradient = trials[best], heights[best], gradients[best]
    # Rounding in the sum over women can hide a gain smaller than this.
    return Mode(point, height, bend, converged=bool(promised < 1e-5 + 1e-11 * abs(height)))


def curvature(function: Differentiable, points: Array) -> Array:
    """Minus the Hessian at each point, by central differences of the gradient."""
    step, size = 1e-4, points.shape[1]
    shifts = step * np.stack([-np.eye(size), np.eye(size)])[:, None]
    shifted = points[:, None] + shifts
    below, above = function(shifted.reshape(-1, size))[1].reshape(shifted.shape)
    result: Array = (below - above) / (2 * step)
    return (result + result.mT) / 2
