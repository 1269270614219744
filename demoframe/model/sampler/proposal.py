"""The independence proposal: a mixture whose components each live in one of the charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from demoframe.arrays import Array, Integers, log_sum_exp
from demoframe.model.sampler import noise
from demoframe.model.sampler.climbing import Mode
from demoframe.model.sampler.component import Component

# No prior reaches this far, in any coordinate.
FAR = 1e6
EM_STEPS = 3
# A log or logit known better than this is close to normal.
WEAK = 0.25

# Points as each chart sees them: their coordinates, and the log of the Jacobian.
Located = list[tuple[Array, Array]]


class Chart(Protocol):
    def forward(self, points: Array) -> tuple[Array, Array]:
        """The chart's coordinates, and the log of the Jacobian determinant."""

    def inverse(self, coordinates: Array) -> Array:
        """The points; not finite where the coordinates belong to none."""


class Plain:
    """The walkers' own coordinates."""

    def forward(self, points: Array) -> tuple[Array, Array]:
        return points, np.zeros(points.shape[1])

    def inverse(self, coordinates: Array) -> Array:
        return coordinates


def locate(charts: Sequence[Chart], points: Array) -> Located:
    columns = np.ascontiguousarray(points.T)
    return [chart.forward(columns) for chart in charts]


def laplace(mode: Mode, charts: Sequence[Chart]) -> list[Component]:
    """Laplace's approximation at a mode, in each chart."""
    components, step, size = [], 1e-5, len(mode.point)
    shifted = mode.point + step * np.eye(size + 1, size, -1)
    for chart, (coordinates, _) in enumerate(locate(charts, shifted)):
        jacobian = (coordinates[:, 1:] - coordinates[:, :1]) / step
        covariance = jacobian @ mode.covariance @ jacobian.T + 1e-14 * np.eye(size)
        components.append(Component.normal(chart, coordinates[:, :1], covariance))
    return components


@dataclass(frozen=True, eq=False)
class Mixture:
    charts: Sequence[Chart]
    components: Sequence[Component]
    weights: Array

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Of `count` independent draws, those that fall inside their charts, one a row."""
        raw = noise.draw(rng, len(self.components[0].centre), self._weak, count)
        parts = np.split(raw, rng.multinomial(count, self.weights).cumsum()[:-1], axis=1)
        by_chart: dict[int, list[Array]] = {}
        with np.errstate(all="ignore"):
            for component, part in zip(self.components, parts, strict=True):
                by_chart.setdefault(component.chart, []).append(component.from_noise(part))
            points = np.hstack([self.charts[k].inverse(np.hstack(x)) for k, x in by_chart.items()])
        inside = np.flatnonzero((np.abs(points) < FAR).all(axis=0))
        return np.asarray(points.T[rng.permutation(inside)])

    def log_density(self, points: Array) -> Array:
        """Integrates to the share of draws that fall inside their charts."""
        return self.log_density_at(locate(self.charts, points))

    def log_density_at(self, located: Located) -> Array:
        return log_sum_exp(self._log_parts(located))

    def joined(self, others: Sequence[Component], share: float) -> "Mixture":
        """With more components, which divide `share` of the weight equally."""
        weights = np.append((1 - share) * self.weights, np.full(len(others), share / len(others)))
        return Mixture(self.charts, [*self.components, *others], weights)

    def refitted(self, points: Array, worth: Array, components: int) -> "Mixture":
        """Steps of EM on points `worth` so many draws each, splitting up to `components`."""
        mixture, located = self, locate(self.charts, points)
        for step in range(EM_STEPS):
            parts = mixture._log_parts(located)
            shares = worth * np.exp(np.maximum(parts - log_sum_exp(parts), -50))
            totals = shares.sum(axis=1)
            enough = min(points.shape[1] + 2, totals.max())
            order = np.argsort(-totals, kind="stable")
            members = [(mixture.components[k], shares[k]) for k in order if totals[k] >= enough]
            if step == 0:
                for k, (component, share) in enumerate(
                    members[: max(components - len(members), 0)]
                ):
                    side = np.where(component.side(located[component.chart][0]) > 0, 0.95, 0.05)
                    members[k] = component, share * side
                    members.append((component, share * (1 - side)))
            weights = np.array([share.sum() for _, share in members])
            fitted = [one.refitted(located[one.chart][0], share) for one, share in members]
            mixture = Mixture(self.charts, fitted, weights / weights.sum())
        return mixture

    @cached_property
    def _weak(self) -> Integers:
        spreads = self.weights @ np.array([component.scale[:, 0] for component in self.components])
        return np.flatnonzero(spreads > WEAK)

    def _log_parts(self, located: Located) -> Array:
        """The log of each component's weighted density, with shape (component, point)."""
        size, count = located[0][0].shape
        lengths, log_reaches, log_jacobians = np.empty((3, len(self.components), count))
        for k, component in enumerate(self.components):
            coordinates, of_chart = located[component.chart]
            raw, of_component = component.to_noise(coordinates)
            lengths[k], log_reaches[k] = noise.summarize(raw, self._weak)
            log_jacobians[k] = of_chart + of_component
        parts: Array = noise.log_density(lengths, log_reaches, size) + log_jacobians
        return parts + np.log(self.weights)[:, None]
