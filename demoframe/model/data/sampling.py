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
        between = self.between(self.totals(values))
        if self.cluster is not None:
            return between
        # Each woman is her own cluster, and only the sums of their weights and squares are known.
        covariance: Array = (values.T * self.cell_squares) @ values + between
        return covariance

    def totals(self, values: Array) -> Array:
        """The weighted sums of `values` in each `unit`."""
        return np.asarray(sparse.csr_array((self.weight, (self.unit, self.cell))) @ values)

    def between(self, totals: Array) -> Array:
        """What the `totals` of centred values add to their covariance. Strata take away."""
        if self.cluster is not None:
            return stratified_covariance(totals, self._stratum_of(self.cluster))
        size = self.units
        removed: Array = (totals.T * (size > 1) * _correction(size) / size) @ totals
        return -removed

    @property
    def unit(self) -> Integers:
        """Each entry's cluster, or else its stratum."""
        return self.stratum if self.cluster is None else self.cluster

    @property
    def cell_squares(self) -> Array:
        """Each cell's squared weights, with the correction for the size of their strata."""
        squares = self.squares * _correction(self.units)[self.stratum]
        return np.bincount(self.cell, squares).astype(float)

    def _stratum_of(self, cluster: Integers) -> Integers:
        return self.stratum[np.unique(cluster, return_index=True)[1]]


def _correction(size: Array) -> Array:
    return np.where(size > 1, size / np.where(size > 1, size - 1, 1), 1)
