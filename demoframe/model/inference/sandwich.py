"""The covariance of a peak under a survey's design."""

from collections.abc import Callable

import numpy as np

from demoframe.arrays import Array
from demoframe.model.data.sampling import Sampling
from demoframe.model.density.cells import Cells
from demoframe.model.density.likelihood import scores
from demoframe.model.inference.peaks import Peak, principal_axes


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
