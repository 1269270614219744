"""What a survey's weights, clusters and strata do to the uncertainty of a fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from demoframe.model.core import Cells, Estimate, principal_axes, scores
from demoframe.model.core.cells import Array, Integers
from demoframe.model.storage import stored
from demoframe.survey.variance import stratified_covariance


@stored
@dataclass(frozen=True, eq=False)
class Sampling:
    """How the women were drawn: one entry for each cell in each cluster, or else stratum.

    Weights are scaled to add up to the number of women.
    """

    cell: Integers
    stratum: Integers
    cluster: Integers | None
    women: Array
    weight: Array
    squares: Array
    stratum_names: list[str]

    @property
    def units(self) -> Array:
        """The clusters of each stratum or, without clusters, its women."""
        if self.cluster is None:
            return np.bincount(self.stratum, self.women).astype(float)
        return np.bincount(self._stratum_of(self.cluster)).astype(float)

    def covariance(self, values: Array) -> Array:
        """The sampling covariance of the women's weighted mean of `values`, times n².

        `values` has one row a cell.
        """
        values = values - self.weight @ values[self.cell] / self.weight.sum()
        if self.cluster is not None:
            totals = self._totals(self.cluster, values)
            return stratified_covariance(totals, self._stratum_of(self.cluster))
        # Each woman is her own cluster, and only the sums of their weights and squares are known.
        size, totals = self.units, self._totals(self.stratum, values)
        has_mean = size > 1
        correction = np.where(has_mean, size / np.where(has_mean, size - 1, 1), 1)
        squares = np.bincount(self.cell, self.squares * correction[self.stratum], len(values))
        between = (totals.T * has_mean * correction / size) @ totals
        covariance: Array = (values.T * squares) @ values - between
        return covariance

    def _totals(self, unit: Integers, values: Array) -> Array:
        weights = sparse.csr_array((self.weight, (unit, self.cell)))
        return np.asarray(weights @ values)

    def _stratum_of(self, cluster: Integers) -> Integers:
        return self.stratum[np.unique(cluster, return_index=True)[1]]


def sandwich(cells: Cells, sampling: Sampling, peak: Estimate) -> Array:
    """H⁻¹ J H⁻¹, at the maximum of the likelihood. J is the design's covariance of the scores."""
    return sampling.covariance(scores(cells, peak.params) @ peak.firm)


def posterior_sandwich(cells: Cells, sampling: Sampling, peak: Estimate) -> Array:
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
