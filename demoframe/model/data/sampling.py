"""A survey's weights, clusters and strata, and the covariance of totals under them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from demoframe.arrays import Array, Integers
from demoframe.storage import stored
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
