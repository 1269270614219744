"""Point estimates: the posterior mode and the maximum of the likelihood."""

from dataclasses import dataclass

import numpy as np

from demoframe.model.core.cells import Array, Cells, Flags
from demoframe.model.core.modes import Mode, find_modes, starting_points
from demoframe.model.core.posterior import Posterior
from demoframe.model.core.priors import Priors

# In standard coordinates, a standard error of 30 spans every value that means anything.
FLAT_CURVATURE = 1e-3
LEAST_CURVATURE = 1e-8
# With so few women for each parameter the likelihood has many peaks, and more starts cost little.
FEW_WOMEN_EACH = 50
FEW_CELLS = 300


@dataclass(frozen=True, eq=False)
class Estimate:
    """A peak, with the inverse of its curvature.

    `at_boundary` marks the parameters along which the peak is flat: they run off to infinity (theta
    at the Poisson limit, a share at zero) or the data don't determine them. Their values are finite
    but arbitrary, and their variances huge.
    """

    params: Array
    covariance: Array
    log_likelihood: float
    converged: bool
    at_boundary: Flags


def find_map(cells: Cells, priors: Priors) -> Estimate:
    """The mode of the posterior density of the reported parameters."""
    posterior = Posterior(cells, priors)
    modes = find_modes(posterior.with_gradient, starting_points(posterior), len(cells.count))
    return _estimate(posterior, modes[0])


def find_mle(cells: Cells) -> Estimate:
    """The maximum of the likelihood."""
    posterior = Posterior(cells, Priors())
    starts = starting_points(posterior)
    size = len(cells.count)
    # The prior keeps a climb from settling early on a boundary, where every gradient vanishes.
    inner = [mode.point for mode in find_modes(posterior.with_gradient, starts, size)]
    if cells.count.sum() < FEW_WOMEN_EACH * cells.layout.size and size < FEW_CELLS:
        scatter = np.random.default_rng(0).normal(0, 1.5, (6, *starts.shape))
        scatter[..., cells.layout.lam] /= 3
        starts = np.vstack([starts, *(starts + scatter)])
    modes = find_modes(posterior.likelihood.with_gradient, np.vstack([*inner, starts]), size)
    return _estimate(posterior, modes[0])


def _estimate(posterior: Posterior, mode: Mode) -> Estimate:
    sizes, axes = np.linalg.eigh(mode.curvature)
    axes = posterior.to_reported @ axes
    covariance = (axes / np.maximum(sizes, LEAST_CURVATURE)) @ axes.T
    flat_part = (axes[:, sizes < FLAT_CURVATURE] ** 2).sum(axis=1) / (axes**2).sum(axis=1)
    return Estimate(
        params=posterior.reported(mode.point),
        covariance=covariance,
        log_likelihood=float(posterior.likelihood(mode.point[None])[0]),
        converged=bool(mode.converged),
        at_boundary=flat_part > 1e-4,
    )
