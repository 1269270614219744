"""Climb to the peaks of a log-density from starts that tell different stories of the data."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from demoframe.model.core.cells import Array
from demoframe.model.core.posterior import Differentiable, Posterior, curvature

NEWTON_STEPS = 100
# Converged when a Newton step promises less gain in log-density than this.
TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Mode:
    point: Array
    height: float
    curvature: Array
    converged: bool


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


def find_modes(function: Differentiable, starts: Array) -> list[Mode]:
    """The distinct peaks reached from the starts, the highest first."""
    modes: list[Mode] = []
    for start in starts:
        point = _approach(function, start)
        if not any(_is_near(mode, point) for mode in modes):
            found = _polish(function, point)
            if not any(_is_near(mode, found.point) for mode in modes):
                modes.append(found)
    return sorted(modes, key=lambda mode: -mode.height)


def _is_near(mode: Mode, point: Array) -> bool:
    offset = point - mode.point
    return bool(mode.converged and abs(offset @ mode.curvature @ offset) < 0.01)


def _approach(function: Differentiable, start: Array) -> Array:
    def cost(point: Array) -> tuple[float, Array]:
        value, gradient = function(point[None])
        return -value[0], -gradient[0]

    result = minimize(
        cost, start, jac=True, method="L-BFGS-B", options={"maxcor": 30, "maxiter": 200}
    )
    return np.asarray(result.x)


def _polish(function: Differentiable, point: Array) -> Mode:
    """Newton's method, which the narrow ridges of a census need, turned uphill at saddles."""
    lengths = 0.25 ** np.arange(8)[:, None]
    (height,), (gradient,) = function(point[None])
    for _ in range(NEWTON_STEPS):
        bend = curvature(function, point)
        sizes, axes = np.linalg.eigh(bend)
        step = axes @ (gradient @ axes / np.maximum(np.abs(sizes), 1e-9))
        promised = step @ gradient
        if promised < TOLERANCE:
            return Mode(point, height, bend, converged=True)
        trials = point + lengths * step / max(1, np.abs(step).max() / 3)
        heights, gradients = function(trials)
        best = heights.argmax()
        if heights[best] <= height:
            # Rounding in the sum over women hides any smaller gain.
            return Mode(point, height, bend, converged=promised < 1e-4 + 1e-11 * abs(height))
        point, height, gradient = trials[best], heights[best], gradients[best]
    return Mode(point, height, curvature(function, point), converged=False)
