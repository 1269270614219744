"""A density with group effects, and the quadratic that approximates it.

A *natural* point holds the common parameters, and then the effects of each of one or two sets.
Within a set, no term of the density depends on two effects. So its Hessian is diagonal there, and
a few gradients give all of it however many the groups.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from demoframe.arrays import Array
from demoframe.model.sampler.climbing import Mode
from demoframe.model.sampler.target import Guide

STEP = 1e-5


class Density(Protocol):
    """The log-density of natural points without the effects' prior, which counts `evaluations`."""

    evaluations: int

    def __call__(self, points: Array) -> Array: ...

    def with_gradient(self, points: Array) -> tuple[Array, Array]: ...

    def reported(self, points: Array) -> Array:
        """The common parameters alone, as they are diagnosed and returned."""

    def guide(self, mode: Mode) -> Guide:
        """Its charts leave alone any coordinates after the common parameters."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Set k has `sizes[k]` effects, which are Normal(0, sd) with sd ~ HalfNormal(`scales[k]`).

    With two sets, `overlap` shares out each group of the first among the groups of the second.
    """

    density: Density
    common: int
    sizes: list[int]
    scales: Array
    overlap: csr_array | None

    @cached_property
    def sets(self) -> list[slice]:
        ends = np.cumsum([self.common, *self.sizes]).tolist()
        return [slice(start, stop) for start, stop in pairwise(ends)]

    @cached_property
    def shifts(self) -> Array:
        """None; each common parameter alone; and each set of effects together."""
        directions = np.eye(1 + self.common + len(self.sizes))[:, 1:]
        return np.repeat(STEP * directions, [1] * self.common + self.sizes, axis=1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the density says of one set of effects, with the sets before it integrated out.

    Its slope in them is `score(…) − information · effects`.
    """

    information: Array
    at_zero: Array
    by_common: Array
    by_next: csr_array | None

    def score(self, common: Array, following: Array | None) -> Array:
        score: Array = self.at_zero - common @ self.by_common
        if self.by_next is not None and following is not None:
            score -= (self.by_next @ following.T).T
        return score

    def variance(self, sd: Array | float) -> Array:
        """Of each effect, given the rest."""
        variance: Array = sd**2 / (1 + self.information * sd**2)
        return variance


class Quadratic:
    """The density's mean gradient and curvature over some natural points.

    With the effects integrated out at `sds`, the common parameters have the `curvature`, and the
    `slope` at their `centre`.
    """

    def __init__(self, hierarchy: Hierarchy, points: Array, sds: Array) -> None:
        common, sets, shifts = hierarchy.common, hierarchy.sets, hierarchy.shifts
        shifted = (shifts[:, None] + points).reshape(-1, points.shape[1])
        gradients = hierarchy.density.with_gradient(shifted)[1]
        gradient, *others = gradients.reshape(len(shifts), *points.shape).mean(axis=1)
        bends, mean = (gradient - np.array(others)) / STEP, points.mean(axis=0)

        self.centre, self.evidence = mean[:common], list[Evidence]()
        curvature = (bends[:common, :common] + bends[:common, :common].T) / 2
        slope = gradient[:common] + bends[:common, common:] @ mean[common:]
        for k, (part, sd) in enumerate(zip(sets, sds, strict=True)):
            # A mixture's log-likelihood can be convex, which a normal can't follow.
            information, by_common = bends[common + k, part].clip(0), bends[:common, part]
            at_centre, by_next = gradient[part] + information * mean[part], None
            if k == 0 and hierarchy.overlap is not None:
                by_next = csr_array(hierarchy.overlap * bends[-1, part, None])
                at_centre += by_next @ mean[sets[1]]
            elif k and (link := (first := self.evidence[0]).by_next) is not None:
                variance = first.variance(sds[0])
                at_centre += (mean[sets[0]] - variance * first.score(self.centre, None)) @ link
                by_common = by_common - (variance * first.by_common) @ link
                lost = variance @ link.power(2)
                at_centre += (lost - information).clip(0) * mean[part]
                information = (information - lost).clip(0)
            evidence = Evidence(
                information, at_centre + self.centre @ by_common, by_common, by_next
            )
            self.evidence.append(evidence)
            scaled = by_common * evidence.variance(sd)
            curvature, slope = curvature - scaled @ by_common.T, slope - scaled @ at_centre
        self.curvature: Array = curvature
        self.slope: Array = slope

    def best_effects(self, common: Array, sds: Array) -> list[Array]:
        """The peak of each set, for each row of `common`."""
        effects: list[Array] = []
        for evidence, sd in zip(self.evidence[::-1], sds[::-1], strict=True):
            score = evidence.score(common, effects[0] if effects else None)
            effects.insert(0, evidence.variance(sd) * score)
        return effects
