"""Coordinates in which the effects are close to independent standard normals, whatever their sd.

Given the common parameters and the sd, the quadratic makes an effect normal, with the variance
v = sd² / (1 + information · sd²) and the mean v · score. The walkers move in its deviation from
that mean, over √v. This is the non-centred form for a group that says little and the centred form
for one that says much, with no funnel in either. It is exact however poor the quadratic.

The sd is unit · sinh(x). Where the data can tell it from zero, x is its logarithm. Below that it
passes through zero into a mirror image, so a true sd of zero leaves no long tail to explore.

A *round* point holds the common parameters, each set's x, and the deviations.
"""

import numpy as np

from demoframe.arrays import Array
from demoframe.model.sampler.pooled.hierarchy import Evidence, Hierarchy, Quadratic

# No prior lets an sd reach so many units; the limit only keeps its square a float.
MAX_X = 50.0
# With less information than this, both in all and for each group, a set is left non-centred.
FAINT_IN_ALL, FAINT_IN_EACH = 50.0, 1.5


class Rounded:
    """The whole log-posterior, of round points."""

    def __init__(self, hierarchy: Hierarchy, quadratic: Quadratic, units: Array) -> None:
        self.hierarchy, self.units = hierarchy, units
        self.evidence = [_unless_faint(each) for each in quadratic.evidence]
        self._common, sets = hierarchy.common, len(hierarchy.sizes)
        # How many coordinates come before the deviations.
        self.head = self._common + sets
        self._deviations = [slice(part.start + sets, part.stop + sets) for part in hierarchy.sets]
        link = self.evidence[0].by_next
        self._link = None if link is None else link.T

    @property
    def evaluations(self) -> int:
        return self.hierarchy.density.evaluations

    def __call__(self, points: Array) -> Array:
        natural, sds, sets = self._unfolded(points)
        return self.hierarchy.density(natural) + self._log_prior(sds, sets)

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        natural, sds, sets = self._unfolded(points)
        value, slopes = self.hierarchy.density.with_gradient(natural)
        gradient = np.empty_like(points)
        by_common, by_sds = slopes[:, : self._common], -sds / self.hierarchy.scales**2
        for k, (effects, part) in enumerate(zip(sets, self.hierarchy.sets, strict=True)):
            gradient[:, self._deviations[k]], by_sd, by_score = effects.slopes(slopes[:, part])
            by_sds[:, k] += by_sd
            by_common -= by_score @ self.evidence[k].by_common.T
            if self._link is not None and k == 0:
                slopes[:, part.stop :] -= (self._link @ by_score.T).T
        stretch = np.hypot(sds, self.units)
        gradient[:, : self._common] = by_common
        gradient[:, self._common : self.head] = by_sds * stretch + sds / stretch
        return value + self._log_prior(sds, sets), gradient

    def reported(self, points: Array) -> Array:
        """The common parameters, the sds, and the effects."""
        natural, sds = self.natural(points.reshape(-1, points.shape[-1]))
        common = self.hierarchy.density.reported(natural[:, : self._common])
        return np.hstack([common, sds, natural[:, self._common :]]).reshape(points.shape)

    def heads(self, points: Array) -> Array:
        """The coordinates before the deviations, out of any mirror image."""
        return np.hstack([points[:, : self._common], np.abs(points[:, self._common : self.head])])

    def natural(self, points: Array) -> tuple[Array, Array]:
        """The natural points, and their sds."""
        natural, sds, _ = self._unfolded(points)
        return natural, np.abs(sds)

    def round(self, natural: Array, sds: Array) -> Array:
        common, deviations, following = natural[:, : self._common], list[Array](), None
        for k, part in reversed(list(enumerate(self.hierarchy.sets))):
            variance = self.evidence[k].variance(sds[:, k, None])
            mean, following = variance * self.evidence[k].score(common, following), natural[:, part]
            deviations.insert(0, (following - mean) / np.sqrt(variance))
        return np.hstack([common, np.arcsinh(sds / self.units), *deviations])

    def _unfolded(self, points: Array) -> tuple[Array, Array, list["_Effects"]]:
        common, sets = points[:, : self._common], list[_Effects]()
        sds = self.units * np.sinh(points[:, self._common : self.head].clip(-MAX_X, MAX_X))
        for k, part in reversed(list(enumerate(self._deviations))):
            score = self.evidence[k].score(common, sets[0].values if sets else None)
            sets.insert(0, _Effects(self.evidence[k], score, sds[:, k, None], points[:, part]))
        return np.concatenate([common, *(each.values for each in sets)], axis=1), sds, sets

    def _log_prior(self, sds: Array, sets: list["_Effects"]) -> Array:
        """Of the sds and the effects, with the Jacobians."""
        of_sds = np.log(np.hypot(sds, self.units)) - (sds / self.hierarchy.scales) ** 2 / 2
        total: Array = of_sds.sum(axis=1) + sum(each.log_prior() for each in sets)
        return total


def _unless_faint(evidence: Evidence) -> Evidence:
    """Faint evidence changes too much over the posterior to help, and traps walkers in a tail."""
    if evidence.information.sum() > min(FAINT_IN_ALL, FAINT_IN_EACH * len(evidence.information)):
        return evidence
    nothing = np.zeros_like(evidence.information)
    return Evidence(nothing, nothing, np.zeros_like(evidence.by_common), None)


class _Effects:
    """One set of them, with one row a walker. `mean` and `standard` are in sds."""

    def __init__(self, evidence: Evidence, score: Array, sd: Array, deviations: Array) -> None:
        self.information, self.sd = evidence.information, sd
        # The share of an effect's precision that comes from its prior.
        self.pooling = 1 / (1 + sd**2 * self.information)
        self.spread, self.pull = np.sqrt(self.pooling), self.pooling * score
        self.mean = sd * self.pull
        self.standard = self.mean + self.spread * deviations
        self.values = sd * self.standard

    def log_prior(self) -> Array:
        total: Array = np.log(self.spread).sum(axis=1) - np.vecdot(self.standard, self.standard) / 2
        return total

    def slopes(self, by_values: Array) -> tuple[Array, Array, Array]:
        """In the deviations, the sd and the score, from the density's slopes in the effects."""
        by_standard = self.sd * by_values - self.standard
        pooled = by_standard * self.pooling
        narrowing = (pooled * (self.standard + self.mean) + self.pooling) @ self.information
        by_sd = np.vecdot(by_values, self.standard) + np.vecdot(by_standard, self.pull)
        return by_standard * self.spread, by_sd - self.sd[:, 0] * narrowing, self.sd * pooled
