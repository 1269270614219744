"""One component of the proposal: noise that is correlated, then skewed by a Box-Cox power a margin.

A share near zero has an exponential left tail in logs, and log theta a long plateau; a power of
either is close to normal. Here the axes are (coordinate, point).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from demoframe.arrays import Array
from demoframe.model.sampler.covariance import moments, root, updated_root

# Powers are per standard deviation. At zero the transform is the identity, but its formula 0 / 0.
MIN_POWER = 1e-5
MAX_POWER = 0.6


@dataclass(frozen=True, eq=False)
class Component:
    """box_cox((x − centre) / scale, power) has `mean`, and a covariance with Cholesky `root`."""

    chart: int
    centre: Array
    scale: Array
    power: Array
    mean: Array
    root: Array

    @classmethod
    def normal(cls, chart: int, centre: Array, covariance: Array) -> "Component":
        scale = np.sqrt(covariance.diagonal())[:, None]
        power, mean = np.full_like(centre, MIN_POWER), np.zeros_like(centre)
        return cls(chart, centre, scale, power, mean, root(covariance / scale / scale.T))

    def loosened(self, position: int, centre: float, sd: float) -> "Component":
        """The same, but with one coordinate an independent normal."""
        is_loose = (np.arange(len(self.root)) == position)[:, None]
        factor = np.where(is_loose, 0, self.root)
        return Component(
            self.chart,
            centre=np.where(is_loose, centre, self.centre),
            scale=np.where(is_loose, sd, self.scale),
            power=np.where(is_loose, MIN_POWER, self.power),
            mean=np.where(is_loose, 0, self.mean),
            root=root(factor @ factor.T + np.diagflat(is_loose)),
        )

    def from_noise(self, noise: Array) -> Array:
        """Turn noise into draws; NaN for those outside the range of the powers."""
        skewed = np.log1p(self.power * (self.mean + self.root @ noise))
        draws: Array = self.centre + self.scale / self.power * skewed
        return draws

    def to_noise(self, coordinates: Array) -> tuple[Array, Array]:
        """The noise behind each point, and the log of the Jacobian."""
        whiten, offset, log_volume = self._whitening
        exponent = coordinates - self.centre
        exponent *= self.power / self.scale
        # Clipped before both, or the Jacobian would go on growing where the noise has stopped.
        log_jacobian = exponent.clip(-100, 100, out=exponent).sum(axis=0) - log_volume
        noise = whiten @ np.exp(exponent, out=exponent)
        noise -= offset
        return noise, log_jacobian

    @cached_property
    def _whitening(self) -> tuple[Array, Array, float]:
        whiten = np.linalg.inv(self.root)
        log_volume = np.log(self.root.diagonal() * self.scale[:, 0]).sum()
        return whiten / self.power.T, whiten @ (self.mean + 1 / self.power), log_volume

    def side(self, coordinates: Array) -> Array:
        """Where each point lies along the component's longest axis."""
        axis = np.linalg.svd(self.root)[0][:, 0]
        along: Array = axis @ ((coordinates - self.centre) / self.scale)
        return along

    def refitted(self, coordinates: Array, worth: Array) -> "Component":
        """Fit to points that are each `worth` so many independent draws."""
        used = np.flatnonzero(worth > 1e-3 * worth.max())
        coordinates, draws = coordinates.take(used, axis=1), worth[used].sum()
        share = worth[used] / draws
        centre = (coordinates @ share)[:, None]
        z = coordinates - centre
        scale = np.maximum(np.sqrt(z**2 @ share)[:, None], 0.1 * self.scale)
        z /= scale
        power = _better_powers(z, share, _bounded(self.power * scale / self.scale), draws)
        mean, covariance = moments(_box_cox(z, power), share)
        stretch = np.sqrt(covariance.diagonal().clip(0.1) / (self.root**2).sum(axis=1))
        new_root = updated_root(stretch[:, None] * self.root, covariance, draws)
        return replace(self, centre=centre, scale=scale, power=power, mean=mean, root=new_root)


def _better_powers(z: Array, share: Array, power: Array, draws: float) -> Array:
    """One Gauss-Newton step on the normal likelihood of the transformed points.

    It is the joint likelihood, not each margin's, so the powers straighten ridges, not bend them.
    """
    size, y = len(z), _box_cox(z, power)
    _, joint = moments(np.vstack([y, z * y + (z - y) / power]), share)
    precision = np.linalg.inv(joint[:size, :size] + 1e-10 * np.eye(size))
    cross = joint[:size, size:]
    regression = precision @ cross
    bend = precision * (joint[size:, size:] - cross.T @ regression)
    bend += (1 + 5 * size / draws) * np.eye(size)
    return _bounded(power - np.linalg.solve(bend, regression.diagonal())[:, None].clip(-0.3, 0.3))


def _box_cox(z: Array, power: Array) -> Array:
    result: Array = np.expm1(np.minimum(power * z, 8)) / power
    return result


def _bounded(power: Array) -> Array:
    return np.asarray(np.copysign(np.abs(power).clip(MIN_POWER, MAX_POWER), power))
