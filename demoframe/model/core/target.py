"""The density that the walkers explore: the posterior, with the left tail of log theta drawn in.

When every woman is childless or at a target, nothing stops theta from vanishing, and its default
prior spreads log theta over thousands of units. Below KNEE the walkers therefore move in the
logarithm of the distance, where that tail is a mode of ordinary width.
"""

import numpy as np

from demoframe.model.core.cells import Array
from demoframe.model.core.modes import Mode, find_modes, starting_points
from demoframe.model.core.posterior import Posterior

KNEE = -3.0
# What a gradient costs, in evaluations of the density.
GRADIENT_COST = 3


class Target:
    """Calling it gives the log-density of each row of `points`."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.size = posterior.layout.size
        self.evaluations = 0
        self._theta = posterior.layout.log_theta

    def __call__(self, points: Array) -> Array:
        self.evaluations += len(points)
        standard, log_stretch = self._standard(points)
        return self.posterior(standard) + log_stretch

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        self.evaluations += GRADIENT_COST * len(points)
        standard, log_stretch = self._standard(points)
        value, gradient = self.posterior.with_gradient(standard)
        gradient[:, self._theta] = gradient[:, self._theta] * np.exp(log_stretch) - (
            log_stretch > 0
        )
        return value + log_stretch, gradient

    def reported(self, points: Array) -> Array:
        return self.posterior.reported(self._standard(points)[0])

    def modes(self) -> list[Mode]:
        starts, cells = starting_points(self.posterior), self.posterior.cells
        if not cells.count[~np.isin(cells.parity, [0, *cells.targets])].any():
            starts = np.vstack([starts, starts[0]])
            starts[-1, self._theta] = KNEE - np.log(1000)
        return find_modes(self.with_gradient, starts, len(cells.count))

    def _standard(self, points: Array) -> tuple[Array, Array]:
        """Standard coordinates, and the log of the Jacobian."""
        log_stretch = (KNEE - points[..., self._theta]).clip(0, 50)
        standard = points.copy()
        standard[..., self._theta] += log_stretch - np.expm1(log_stretch)
        return standard, log_stretch
