"""The log-posterior in standard coordinates, for many points at once."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from demoframe.arrays import Array
from demoframe.model.density import log_priors
from demoframe.model.density.cells import Cells
from demoframe.model.density.design_effects import DesignLikelihood
from demoframe.model.density.likelihood import Likelihood
from demoframe.model.density.priors import Priors
from demoframe.model.density.standardize import standardize


class Posterior:
    """Calling it gives the log-posterior of each row of `points`, up to a constant."""

    def __init__(self, cells: Cells, priors: Priors) -> None:
        self.layout = layout = cells.layout
        lam, q, q0 = (standardize(design, cells.count) for design in cells.designs)
        # The level of lambda is that at the mean offset, which the intercept gives back.
        self._origin, offset = np.zeros(layout.size), cells.offset
        if offset is not None and lam.has_level:
            mean = np.average(offset, weights=cells.count)
            self._origin[layout.lam], offset = -mean * lam.to_reported[:, 0], offset - mean
        self.cells = replace(
            cells, exog=lam.columns, exog_q=q.columns, exog_q0=q0.columns, offset=offset
        )
        self.likelihood: Likelihood | DesignLikelihood = Likelihood(self.cells)
        self.to_reported: Array = block_diag(
            lam.to_reported, q.to_reported, q0.to_reported, np.eye(layout.size - layout.log_theta)
        )
        # Where the level of each part is, for the parts that have one.
        self.levels: dict[str, int] = {}
        self._target_prior = log_priors.of_target(priors.target)
        self._priors = [
            (slice(layout.log_theta, layout.log_theta + 1), layout.process.shape_prior(priors))
        ]
        for name, part, design, of_level, of_slope in (
            ("lam", layout.lam, lam, log_priors.of_log(priors.lam), priors.lam_slopes),
            ("q", layout.q, q, log_priors.of_logit(priors.q), priors.q_slopes),
            ("q0", layout.q0, q0, log_priors.of_logit(priors.q0), priors.q0_slopes),
        ):
            first_slope = part.start + design.has_level
            if design.has_level:
                self.levels[name] = part.start
                self._priors.append((slice(part.start, first_slope), of_level))
            if first_slope < part.stop:
                self._priors.append((slice(first_slope, part.stop), log_priors.of_slope(of_slope)))

    def __call__(self, points: Array) -> Array:
        return self.likelihood(points) + self.log_prior(points)[0]

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        likelihood, score = self.likelihood.with_gradient(points)
        prior, pull = self.log_prior(points)
        return likelihood + prior, score + pull

    def log_prior(self, points: Array) -> tuple[Array, Array]:
        """The log prior and its gradient."""
        columns = np.ascontiguousarray(points.T)
        total, gradient = np.zeros(len(points)), np.zeros(columns.shape)
        for part, density in self._priors:
            values, gradient[part] = density(columns[part])
            total += values.sum(axis=0)
        if len(self.layout.targets) > 1:
            logits = np.ascontiguousarray(self.layout.target_logits(points).T)
            values, slopes = self._target_prior(logits)
            total += values.sum(axis=0)
            gradient[self.layout.target] = slopes[:-1] - slopes[-1]
        return total, gradient.T

    def reported(self, points: Array) -> Array:
        return points @ self.to_reported.T + self._origin

    def standard(self, params: Array | None) -> Array:
        """Reported parameters as a row in standard coordinates, and None as no rows."""
        rows = np.reshape([] if params is None else params, (-1, self.layout.size)) - self._origin
        return np.asarray(np.linalg.solve(self.to_reported, rows.T).T, dtype=float)
