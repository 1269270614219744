"""The density that the walkers explore: the posterior, with its endless left tails drawn in.

When every woman is childless or at a target, nothing stops theta from vanishing, and its default
prior spreads log theta over thousands of units. A user's vague prior does the same to q and q0.
Such a shelf is low but may hold most of the mass. Below a knee the walkers therefore move in the
logarithm of the distance, where the shelf is a mode of ordinary width that a search can find.
"""

from collections.abc import Callable
from copy import copy
from itertools import combinations

import numpy as np

from demoframe.arrays import Array
from demoframe.model.density.posterior import Posterior
from demoframe.model.density.sketch import sketched
from demoframe.model.inference.scouts import Scouts
from demoframe.model.inference.search import all_modes
from demoframe.model.inference.starts import Starts
from demoframe.model.sampler.climbing import Mode
from demoframe.model.sampler.modes import Modes
from demoframe.model.sampler.target import GRADIENT_COST

THETA_KNEE = -3.0
LEVEL_KNEE = -6.0
# A prior whose log-density falls more slowly than this, far to the left, makes a shelf.
VAGUE = 0.4
# With more cells than this, the likelihood costs more than all the rest.
MANY_CELLS = 1500


class BentPosterior:
    """The sampler's `Target`."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.size = posterior.layout.size
        self.evaluations = 0
        self.is_costly = len(posterior.cells.count) > MANY_CELLS
        self._decay = posterior.log_prior(np.full((1, self.size), -15.0))[1][0]
        vague = [k for k in posterior.levels.values() if self._decay[k] < VAGUE]
        self._bent = [posterior.layout.log_theta, *vague]
        self._knees = np.array([THETA_KNEE, *[LEVEL_KNEE] * len(vague)])

    def __call__(self, points: Array) -> Array:
        self.evaluations += len(points)
        standard, log_stretch = self._standard(points)
        value: Array = self.posterior(standard) + log_stretch.sum(axis=1)
        return value

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        self.evaluations += GRADIENT_COST * len(points)
        standard, log_stretch = self._standard(points)
        value, gradient = self.posterior.with_gradient(standard)
        gradient[:, self._bent] = gradient[:, self._bent] * np.exp(log_stretch) - (log_stretch > 0)
        return value + log_stretch.sum(axis=1), gradient

    def reported(self, points: Array) -> Array:
        return self.posterior.reported(self._standard(points)[0])

    def guide(self, mode: Mode) -> Scouts:
        return Scouts(self.posterior, mode)

    def rough(self, draw: Callable[[int], Array]) -> "BentPosterior":
        def standard(count: int) -> Array:
            self.evaluations += count
            return self._standard(draw(count))[0]

        if (likelihood := sketched(self.posterior.likelihood, standard)) is None:
            return self
        rough = copy(self)
        rough.posterior, rough.is_costly = copy(self.posterior), False
        rough.posterior.likelihood = likelihood
        return rough

    def modes(self, start: Array | None = None) -> Modes:
        """The peaks, from the usual starts, the user's, and one on each combination of shelves."""
        starts, cells = Starts(self.posterior), self.posterior.cells
        given = self.posterior.standard(start)
        given[:, self._bent] = np.maximum(given[:, self._bent], self._knees)
        depths = self._knees + np.log(self._decay[self._bent].clip(1e-6, 1))
        shelves = dict(zip(self._bent, depths, strict=True))
        if cells.count[~np.isin(cells.parity, [0, *cells.targets])].any():
            # Those women need a count process that bears children.
            del shelves[cells.layout.log_theta]
            shelves.pop(self.posterior.levels.get("lam", -1), None)
        for count in range(1, len(shelves) + 1):
            for chosen in combinations(shelves, count):
                given = np.vstack([given, starts.stories()[0]])
                given[-1, list(chosen)] = [shelves[k] for k in chosen]
        return all_modes(self.with_gradient, starts, given)

    def _standard(self, points: Array) -> tuple[Array, Array]:
        """Standard coordinates, and the log of the Jacobian of each bent one."""
        log_stretch = (self._knees - points[..., self._bent]).clip(0, 50)
        standard = points.copy()
        standard[..., self._bent] += log_stretch - np.expm1(log_stretch)
        return standard, log_stretch
