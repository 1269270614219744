"""Climb to the peaks of a log-density from starts that tell different stories of the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from demoframe.model.core.cells import Array
from demoframe.model.core.posterior import Differentiable, Posterior, curvature

NEWTON_STEPS = 300
MAX_STRIDE = 1.5
# Above this many cells × parameters, a quasi-Newton method covers most of the way for less.
CHEAP_HESSIAN = 20_000
# Converged when a Newton step promises less gain in log-density than this.
TOLERANCE = 1e-7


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
        covariance: Array = (axes / np.maximum(np.abs(sizes), 0.05)) @ axes.T
        return covariance

    @property
    def log_mass(self) -> float:
        return float(self.height + np.linalg.slogdet(self.covariance)[1] / 2)


def starting_points(posterior: Posterior) -> Array:
    """Few or many stoppers, beside counts that are low or high, and tight or spread out."""
    cells, layout = posterior.cells, posterior.layout
    share = cells.count / cells.count.sum()
    mean = max(share @ cells.parity, 0.1)
    above = max(layout.targets, default=0) + 1.0
    at_zero = np.clip(share[cells.parity == 0].sum(), 0.01, 0.9)
    at_targets = np.log([share[cells.parity == target].sum() + 0.01 for target in layout.targets])
    stories = [
        # q, lambda, theta
        (0.05, mean, 10.0),
        (0.4, mean, 50.0),
        (0.8, max(mean, above), 50.0),
        (0.7, mean / 2, 0.5),
    ]
    points = np.zeros((len(stories), layout.size))
    for point, (q, lam, theta) in zip(points, stories, strict=True):
        levels = {"lam": np.log(lam), "q": logit(q), "q0": logit(at_zero / 2)}
        for name, position in posterior.levels.items():
            point[position] = levels[name]
        point[layout.log_theta] = np.log(theta)
        if layout.targets:
            point[layout.target] = (at_targets - at_targets.mean())[:-1]
    return points


def find_modes(function: Differentiable, starts: Array, cells: int) -> list[Mode]:
    """The distinct peaks reached from the starts, the highest first."""
    if cells * starts.shape[1] > CHEAP_HESSIAN:
        ends = np.array([_approach(function, start) for start in starts])
        apart = np.abs(ends[:, None] - ends).max(axis=2) > 0.05
        starts = ends[[apart[k, :k].all() for k in range(len(ends))]]
    modes: list[Mode] = []
    for found in sorted(_newton(function, starts), key=lambda mode: -mode.height):
        if not any(_is_near(mode, found.point) for mode in modes):
            modes.append(found)
    return modes


def _is_near(mode: Mode, point: Array) -> bool:
    offset = point - mode.point
    return bool(abs(offset @ mode.curvature @ offset) < 0.01)


def _approach(function: Differentiable, start: Array) -> Array:
    def cost(point: Array) -> tuple[float, Array]:
        value, gradient = function(point[None])
        return -value[0], -gradient[0]

    end = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxcor": 30, "maxiter": 300})
    return np.asarray(end.x)


def _newton(function: Differentiable, points: Array) -> Iterator[Mode]:
    """Newton's method from all the points at once, turned uphill at saddles."""
    lengths = 0.5 ** np.array([0, 1, 2, 4, 6, 9, 13])[:, None, None]
    heights, gradients = function(points)
    for steps_left in reversed(range(NEWTON_STEPS)):
        bends = curvature(function, points)
        sizes, axes = np.linalg.eigh(bends)
        along = (gradients[:, None] @ axes)[:, 0]
        strides = (along / np.maximum(np.abs(sizes), 1e-9)).clip(-MAX_STRIDE, MAX_STRIDE)
        promised = (strides * along).sum(axis=1)
        trials = (points + lengths * (axes @ strides[..., None])[..., 0]).reshape(
            -1, along.shape[1]
        )
        new_heights, new_gradients = function(trials)
        best = new_heights.reshape(len(lengths), -1).argmax(axis=0) * len(points)
        best += np.arange(len(points))
        done = (promised < TOLERANCE) | (new_heights[best] <= heights) | (steps_left == 0)
        for k in np.flatnonzero(done):
            # Rounding in the sum over women can hide a gain smaller than this.
            converged = bool(promised[k] < 1e-5 + 1e-11 * abs(heights[k]))
            yield Mode(points[k], heights[k], bends[k], converged)
        if done.all():
            return
        best = best[~done]
        points, heights, gradients = trials[best], new_heights[best], new_gradients[best]
