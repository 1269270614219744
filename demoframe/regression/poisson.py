"""Poisson regression of births on exposure, for rows of weighted totals."""

import warnings

import numpy as np
from scipy.linalg import null_space, solve_triangular
from scipy.optimize import linprog
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from demoframe.arrays import Array, Flags, clipped_exp
from demoframe.errors import DataError

_MOST_STEPS = 60
# A direction that keeps less than this share of the whole sample's information is lost.
_LEAST_INFORMATION = 1e-6
_TINY = 1e-13
_NO_CONVERGENCE = (
    "The regression did not converge, as happens when a covariate has extreme values. If they are "
    "codes, declare them with missing=; or else transform the covariate, or drop some terms."
)


def separated(matrix: Array, has_births: Flags) -> Flags:
    """The rows whose fitted rate could fall for ever, leaving the rows with births as they are."""
    basis = np.linalg.qr(matrix)[0]
    free = basis[~has_births] @ null_space(np.linalg.qr(basis[has_births], mode="r"), rcond=1e-9)
    falls = np.zeros(len(matrix), dtype=bool)
    if free.size:
        free = np.where(np.abs(free) > 1e-9 * np.abs(free).max(), free / np.abs(free).max(), 0)
        found = linprog(free.sum(axis=0), A_ub=free, b_ub=np.zeros(len(free)), bounds=(-1, 1))
        falls[~has_births] = free @ found.x < -1e-6
    return falls


class PoissonFit:
    """`params`, and each row's `rates`, where no row is `separated` and `matrix` has full rank."""

    def __init__(self, matrix: Array, births: Array, exposure: Array) -> None:
        # Neither the covariates' units nor the weights' may decide when a search stops.
        self._all_births = births.sum()
        basis, triangle = np.linalg.qr(matrix)
        unit = len(births) / self._all_births
        model = GLM(unit * births, basis, family=Poisson(), exposure=unit * exposure)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            try:  # its warning takes a perfect fit, as of the ages alone, for separation
                start = solve_triangular(triangle, model.fit().params)
            except ValueError as problem:
                raise DataError(_NO_CONVERGENCE) from problem
        shares = exposure * clipped_exp(matrix @ start) / self._all_births
        root = np.linalg.qr(np.sqrt(shares)[:, None] * matrix, mode="r")
        self._to_params = solve_triangular(root, np.eye(len(root)))
        #: The matrix in coordinates in which each birth has a unit of information.
        self._whitened, self._start = matrix @ self._to_params, root @ start
        self.params = self.refit(births, exposure)
        if np.isnan(self.params).any():
            raise DataError(_NO_CONVERGENCE)
        self.rates = np.exp(matrix @ self.params)
        root = np.linalg.qr(np.sqrt(exposure * self.rates)[:, None] * matrix, mode="r")
        inverse = solve_triangular(root, np.eye(len(root)))
        #: Rows × coefficients: what one more birth in a row does to `params`.
        self.influence: Array = matrix @ inverse @ inverse.T
        #: What a year of a row's exposure takes of all the information, which adds up to its rank.
        self.leverage: Array = self.rates * ((matrix @ inverse) ** 2).sum(axis=1)

    def refit(self, births: Array, exposure: Array) -> Array:
        """`params` for other totals of the same rows; NaN for those that then have no estimate.

        These are Newton's steps, since statsmodels takes no negative replicate weights.
        """
        matrix, at = self._whitened, self._start
        for _ in range(_MOST_STEPS):
            expected = exposure * clipped_exp(matrix @ at)
            information = self._information(expected)
            score = (births - expected) @ matrix / self._all_births
            step = np.linalg.solve(information + _TINY * np.eye(len(at)), score)
            at = at + step / max((matrix @ step)[exposure != 0].max(initial=0), 1)
            if abs(score @ step) < _TINY:
                return np.where(self._lost(information), np.nan, self._to_params @ at)
        return np.full(len(at), np.nan)

    def lost_with(self, exposure: Array) -> Flags:
        """The coefficients that would have no estimate from this exposure alone."""
        return self._lost(self._information(exposure * self.rates))

    def _information(self, expected: Array) -> Array:
        information: Array = (self._whitened.T * expected) @ self._whitened / self._all_births
        return information

    def _lost(self, information: Array) -> Flags:
        sizes, directions = np.linalg.eigh(information)
        moves = self._to_params @ directions[:, sizes < _LEAST_INFORMATION]
        is_lost: Flags = (moves**2).sum(axis=1) > 1e-8 * (self._to_params**2).sum(axis=1)
        return is_lost
