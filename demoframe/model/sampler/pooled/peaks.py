"""Where the walkers start: peaks of the density, each with the sds that suit it.

The joint density has no peak, since it grows without bound as an sd and its effects vanish. So
Newton's steps at fixed sds alternate with the sds' means, the effects integrated out.
"""

from dataclasses import dataclass

import numpy as np

from demoframe.arrays import Array
from demoframe.model.sampler.climbing import LEAST_BEND, MAX_STRIDE, Mode
from demoframe.model.sampler.modes import SAME_PEAK
from demoframe.model.sampler.pooled.hierarchy import Hierarchy, Quadratic

MAX_STEPS = 60
# The warm-up does the rest.
TOLERANCE = 0.02
LENGTHS = 0.5 ** np.array([0, 1, 2, 4, 6, 9])[:, None]
# In log mass below the largest peak. With many small groups, Laplace's approximation is rough.
MATTERS = 8.0
# An effect so many standard deviations from where it is at a peak is not at that peak.
SAME_EFFECT = 3.0
# The sds that are weighed, in scales of their prior, and evenly spaced in their logarithm.
SD_GRID = np.geomspace(1e-4, 6, 300)


@dataclass(frozen=True, eq=False)
class Peak:
    """`mode` is of the common parameters, with the effects integrated out."""

    mode: Mode
    point: Array
    sds: Array
    sd_errors: Array
    quadratic: Quadratic

    def holds(self, point: Array) -> bool:
        common, sets = len(self.mode.point), zip(self.quadratic.evidence, self.sds, strict=True)
        spreads = np.sqrt(np.concatenate([each.variance(sd) for each, sd in sets]))
        are_near = np.abs(point - self.point)[common:] < SAME_EFFECT * spreads
        return bool(are_near.all() and self.mode.distance(point[:common]) < SAME_PEAK)


def find_peaks(hierarchy: Hierarchy, starts: Array, kicks: Array) -> list[Peak]:
    """Those that matter, the largest first.

    The `starts` are of the common parameters. More are the best peak's point, plus each of `kicks`.
    """
    peaks: list[Peak] = []

    def climb_from(points: Array) -> None:
        for point in points:
            if peak := _climb(hierarchy, point, peaks):
                peaks.append(peak)
        peaks.sort(key=lambda peak: -peak.mode.log_mass)

    climb_from(np.pad(starts, [(0, 0), (0, sum(hierarchy.sizes))]))
    best = None
    while peaks[0] is not best:
        best = peaks[0]
        climb_from(best.point + kicks)
    return [peak for peak in peaks if peak.mode.log_mass > peaks[0].mode.log_mass - MATTERS]


def _climb(hierarchy: Hierarchy, point: Array, known: list[Peak]) -> Peak | None:
    common, promised = hierarchy.common, np.inf
    sds = np.maximum(hierarchy.scales / 2, [point[part].std() for part in hierarchy.sets])
    errors = sds / 2
    for _ in range(MAX_STEPS):
        if any(peak.holds(point) for peak in known):
            return None
        quadratic = Quadratic(hierarchy, point[None], sds)
        trials = np.vstack([point, point + LENGTHS * _stride(quadratic, point, sds)])
        standard = trials[:, common:] / np.repeat(sds, hierarchy.sizes)
        heights = hierarchy.density(trials) - (standard**2).sum(axis=1) / 2
        point, promised = trials[heights.argmax()], heights.max() - heights[0]
        # Far from a peak the quadratic says little about the sds.
        if promised < 5:
            better, errors = _sd_moments(hierarchy, quadratic, point)
            if promised < TOLERANCE and (np.abs(better - sds) < errors / 2).all():
                break
            sds = better
    widths = (each.variance(sd) / sd**2 for each, sd in zip(quadratic.evidence, sds, strict=True))
    height = heights.max() + sum(np.log(each).sum() for each in widths) / 2
    height += (np.log(errors) - (sds / hierarchy.scales) ** 2 / 2).sum()
    mode = Mode(point[:common], height, quadratic.curvature, promised < TOLERANCE)
    return Peak(mode, point, sds, errors, quadratic)


def _stride(quadratic: Quadratic, point: Array, sds: Array) -> Array:
    """Newton's, turned uphill at saddles."""
    sizes, axes = np.linalg.eigh(quadratic.curvature)
    along = quadratic.slope @ axes / np.maximum(np.abs(sizes), LEAST_BEND)
    common = quadratic.centre + axes @ along.clip(-MAX_STRIDE, MAX_STRIDE)
    stride: Array = np.concatenate([common, *quadratic.best_effects(common, sds)]) - point
    return stride / max(np.abs(stride).max() / MAX_STRIDE, 1)


def _sd_moments(hierarchy: Hierarchy, quadratic: Quadratic, point: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of each sd, given the common parameters."""
    moments, last = [], point[hierarchy.sets[-1]]
    for evidence, scale in zip(quadratic.evidence, hierarchy.scales, strict=True):
        sds, score = scale * SD_GRID, evidence.score(point[: hierarchy.common], last)
        variance = evidence.variance(sds[:, None])
        logs = (variance @ score**2 + np.log(variance / sds[:, None] ** 2).sum(axis=1)) / 2
        logs += np.log(sds) - SD_GRID**2 / 2
        weights = np.exp(logs - logs.max())
        mean = np.average(sds, weights=weights)
        error = np.sqrt(np.average((sds - mean) ** 2, weights=weights))
        moments.append((mean, max(error, 0.02 * mean)))
    means, errors = np.array(moments).T
    return means, errors
