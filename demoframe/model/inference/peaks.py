"""The posterior's mode and the maximum of the likelihood, with their covariances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from demoframe.arrays import Array, Flags
from demoframe.model.data.sampling import Sampling
from demoframe.model.density.cells import Cells
from demoframe.model.density.likelihood import scores
from demoframe.model.density.posterior import Posterior
from demoframe.model.density.priors import Priors
from demoframe.model.inference.search import highest_mode
from demoframe.model.inference.starts import Starts
from demoframe.model.sampler.climbing import FLAT_BEND, Mode, curvature

LEAST_CURVATURE = 1e-8


@dataclass(frozen=True, eq=False)
class Peak:
    """A peak, with the inverse of its curvature along the `firm` and the `flat` directions.

    `at_boundary` marks the parameters along which the peak is flat: they run off to infinity (theta
    at the Poisson limit, a share at zero) or the data don't determine them. Their values are finite
    but arbitrary, and their variances huge.
    """

    params: Array
    firm: Array
    flat: Array
    log_likelihood: float
    converged: bool
    at_boundary: Flags

    @property
    def covariance(self) -> Array:
        return self.firm + self.flat


def find_map(cells: Cells, priors: Priors, start: Array | None = None) -> Peak:
    """The mode of the posterior density of the reported parameters."""
    posterior = Posterior(cells, priors)
    mode = highest_mode(posterior.with_gradient, Starts(posterior), posterior.standard(start))
    return _described(posterior, mode)


def find_mle(cells: Cells, start: Array | None = None) -> Peak:
    """The maximum of the likelihood."""
    posterior = Posterior(cells, Priors())
    function = posterior.likelihood.with_gradient
    return _described(
        posterior, highest_mode(function, Starts(posterior), posterior.standard(start))
    )


def peak_at(cells: Cells, params: Array) -> Peak:
    """The same, for a maximum of the likelihood that is known."""
    posterior = Posterior(cells, Priors())
    (bend,) = curvature(posterior.likelihood.with_gradient, point := posterior.standard(params))
    return _described(posterior, Mode(point[0], 0.0, bend, converged=True))


def principal_axes(cells: Cells, covariance: Array) -> tuple[Array, Array]:
    """Uncorrelated directions, one a row and of unit length in standard coordinates, and their sds.

    A flat direction gets the sd that already spans every value that means anything.
    """
    to_reported = Posterior(cells, Priors()).to_reported
    standard = np.linalg.solve(to_reported, np.linalg.solve(to_reported, covariance).T)
    sizes, axes = np.linalg.eigh(standard)
    return (to_reported @ axes).T, np.sqrt(sizes.clip(0, 1 / FLAT_BEND))


def _described(posterior: Posterior, mode: Mode) -> Peak:
    sizes, axes = np.linalg.eigh(mode.curvature)
    axes, is_flat = posterior.to_reported @ axes, sizes < FLAT_BEND
    scaled = axes / np.maximum(sizes, LEAST_CURVATURE)
    return Peak(
        params=posterior.reported(mode.point),
        firm=(scaled * ~is_flat) @ axes.T,
        flat=(scaled * is_flat) @ axes.T,
        log_likelihood=float(posterior.likelihood(mode.point[None])[0]),
        converged=bool(mode.converged),
        at_boundary=axes**2 @ is_flat > 1e-4 * (axes**2).sum(axis=1),
    )


def sandwich(cells: Cells, sampling: Sampling, peak: Peak) -> Array:
    """H⁻¹ J H⁻¹, at the maximum of the likelihood. J is the design's covariance of the scores."""
    return sampling.covariance(scores(cells, peak.params) @ peak.firm)


def posterior_sandwich(cells: Cells, sampling: Sampling, peak: Peak) -> Array:
    """H⁻¹ (J + P) H⁻¹, where H = I + P: the data's information and the prior's.

    P is taken as whatever precision the posterior has beyond I. The prior's curvature at one point
    would not do: for a share near zero it vanishes together with J, and that direction would
    collapse. So a simple random sample changes nothing.
    """
    axes, spreads = principal_axes(cells, peak.firm)
    # In these coordinates the posterior's covariance is the identity.
    root = axes.T * spreads
    slopes = scores(cells, peak.params) @ root
    slopes -= np.average(slopes, axis=0, weights=cells.count)
    information = (slopes.T * cells.count) @ slopes
    prior = _mapped(information, lambda size: (1 - size).clip(0))
    bread = root @ _mapped(information, lambda size: size.clip(1) ** -0.5)
    return bread @ (sampling.covariance(slopes) + prior) @ bread.T


def _mapped(symmetric: Array, function: Callable[[Array], Array]) -> Array:
    """A function of a matrix, through its eigenvalues."""
    sizes, axes = np.linalg.eigh(symmetric)
    result: Array = (axes * function(sizes)) @ axes.T
    return result
