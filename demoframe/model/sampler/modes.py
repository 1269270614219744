"""The distinct peaks that climbs from many starts reach."""

from dataclasses import dataclass

import numpy as np

from demoframe.arrays import Array, Flags
from demoframe.model.sampler.climbing import Differentiable, Mode, approach, summit

# A climb within so many standard deviations of a known peak would end there.
SAME_PEAK = 0.7
# Climbs are made in batches whose covariances have about so many entries.
BATCH_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Modes:
    """The largest first. The first `major` matter; if too many do, `is_complete` is False."""

    found: list[Mode]
    major: int
    is_complete: bool


class Search:
    """Keeps in `modes`, the highest first, the peaks that came within `depth` of the highest.

    `covariance` is a first guess at a peak's, and `reach` is as for `approach`.
    """

    def __init__(
        self, function: Differentiable, covariance: Array, reach: Array, depth: float
    ) -> None:
        self.function, self.covariance, self.reach, self.depth = function, covariance, reach, depth
        self.modes: list[Mode] = []

    def climb(self, *groups: Array | tuple[Array, Mode]) -> None:
        """From groups of points, each alone or with a peak that it is near.

        They climb together, since a step costs little more for many points than for a few.
        """
        pairs = [group if isinstance(group, tuple) else (group, self) for group in groups]
        points = np.vstack([group for group, _ in pairs])
        guesses = [near.covariance for group, near in pairs for _ in group]
        size = max(BATCH_ENTRIES // self.covariance.size, 4)
        for first in range(0, len(points), size):
            batch = points[first : first + size], np.array(guesses[first : first + size])
            ends, heights = approach(self.function, *batch, self.reach, self._is_known)
            for k in np.argsort(-heights):
                self._add(ends[k], heights[k])

    def by_mass(self, gap: float) -> list[Mode]:
        """The peaks whose log mass is within `gap` of the largest, the largest first."""
        modes = sorted(self.modes, key=lambda mode: -mode.log_mass)
        return [mode for mode in modes if mode.log_mass > modes[0].log_mass - gap]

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
