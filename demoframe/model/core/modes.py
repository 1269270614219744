"""The search for the highest peak of a log-density, and for all that hold some of its mass."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from demoframe.model.core.cells import Array, Flags
from demoframe.model.core.climbing import Mode, approach, summit
from demoframe.model.core.posterior import Differentiable
from demoframe.model.core.starts import Starts

# A climb within so many standard deviations of a known peak would end there.
SAME_PEAK = 0.7
# Climbs are made in batches whose covariances have about so many entries.
BATCH_ENTRIES = 2_000_000
# Peaks that come of chance belong to small samples, where random starts also cost little.
SCATTER_CELLS, MIN_SCATTER, MAX_SCATTER = 120_000, 16, 96
# In log mass below the largest peak. Laplace's approximation may be out by a few units.
MATTERS, NEGLIGIBLE = 6.0, 25.0
MAX_MODES = 32


@dataclass(frozen=True)
class Modes:
    """The largest first. The first `major` matter; if too many do, `is_complete` is False."""

    found: list[Mode]
    major: int
    is_complete: bool


def highest_mode(function: Differentiable, starts: Starts, given: Array) -> Mode:
    """The highest peak, with the rows of `given` among the starts."""
    search = _Search(function, starts, depth=1.0)
    if not starts.has_rivals:
        search.climb(np.vstack([starts.stories(), given, starts.scattered(MIN_SCATTER)]))
        return search.modes[0]
    count = _affordable(starts)
    search.climb(np.vstack([starts.stories(), given]))
    search.climb(starts.scattered(count))
    search.explore(lambda: search.modes[:1], shakes=count)
    return search.modes[0]


def all_modes(function: Differentiable, starts: Starts, given: Array) -> Modes:
    """The peaks of a posterior, with the rows of `given` among the starts."""
    search = _Search(function, starts, depth=2 * NEGLIGIBLE)

    def within(gap: float) -> list[Mode]:
        by_mass = sorted(search.modes, key=lambda mode: -mode.log_mass)
        return [mode for mode in by_mass if mode.log_mass > by_mass[0].log_mass - gap]

    search.climb(np.vstack([starts.stories(), given]))
    is_complete = True
    if starts.has_rivals:
        search.climb(starts.scattered(_affordable(starts) // 4))
        is_complete = search.explore(lambda: within(MATTERS), shakes=MIN_SCATTER // 4)
    found = within(NEGLIGIBLE)[:MAX_MODES]
    return Modes(found, min(len(within(MATTERS)), len(found)), is_complete)


def _affordable(starts: Starts) -> int:
    cells = len(starts.posterior.cells.count)
    return min(max(SCATTER_CELLS // cells, MIN_SCATTER), MAX_SCATTER)


class _Search:
    """Keeps in `modes`, the highest first, the peaks that came within `depth` of the highest."""

    def __init__(self, function: Differentiable, starts: Starts, depth: float) -> None:
        self.function, self.starts, self.depth = function, starts, depth
        self.modes: list[Mode] = []

    def climb(self, points: Array, near: Mode | None = None) -> None:
        covariance, reach = (near or self.starts).covariance, self.starts.reach
        size = max(BATCH_ENTRIES // covariance.size, 4)
        for batch in np.split(points, range(size, len(points), size)):
            ends, heights = approach(self.function, batch, covariance, reach, self._is_known)
            for k in np.argsort(-heights):
                self._add(ends[k], heights[k])

    def explore(self, chosen: Callable[[], list[Mode]], shakes: int) -> bool:
        """Look around each chosen peak, new ones included. False if there is no end to them."""
        explored: list[Mode] = []
        while waiting := [mode for mode in chosen() if mode not in explored]:
            if len(explored) == MAX_MODES:
                return False
            explored.append(mode := waiting[0])
            self.climb(self.starts.kicked(mode.point), near=mode)
            self.climb(self.starts.shaken(mode.point, shakes))
        return True

    def _is_known(self, points: Array) -> Flags:
        known = np.zeros(len(points), dtype=bool)
        for mode in self.modes:
            known |= mode.distance(points) < SAME_PEAK
        return known

    def _add(self, point: Array, height: float) -> None:
        if self.modes and not height > self.modes[0].height - self.depth:
            return
        if self._is_new(point, height):
            mode = summit(self.function, point)
            if self._is_new(mode.point, mode.height):
                self.modes = sorted([*self.modes, mode], key=lambda each: -each.height)

    def _is_new(self, point: Array, height: float) -> bool:
        # A flat peak is one peak, wherever on it a climb ends.
        on_flat = (mode.is_flat and abs(height - mode.height) < 1e-3 for mode in self.modes)
        return not (any(on_flat) or self._is_known(point[None])[0])
