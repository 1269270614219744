"""The gamma-Poisson count distribution, accurate from a point mass at zero to the Poisson limit.

    log NB(y) = Σ_{j<y} log((1 + j/theta) / (1 + j))
                + y · log lambda − (y + theta) · log(1 + lambda/theta)

No two large log-gammas are subtracted, and the sum is tabulated once for each theta.
"""

from functools import cached_property

import numpy as np
from scipy.special import betainc, betaincc

from demoframe.arrays import LOG_LIMIT, Array, Integers, clipped_exp
from demoframe.model.density import log_priors
from demoframe.model.density.count_process import CountProcess, Rows
from demoframe.model.density.priors import Priors

# Below this, one minus the other probabilities has lost too many digits.
SMALL_TAIL = 1e-3
TINY = 1e-300


class NegativeBinomial(CountProcess):
    """Its rate is its mean, and its shape is theta."""

    title, label = "Negative Binomial", "gamma-Poisson"
    rate_name, shape_name = "lambda", "theta"
    start_shapes, plausible_log_shape = (10.0, 50.0, 0.5), (2.0, 2.5)
    has_poisson_limit = True

    def __init__(self, log_mean: Array, log_theta: Array) -> None:
        self.log_mean: Array = log_mean.clip(-LOG_LIMIT, LOG_LIMIT)
        self.log_theta = log_theta
        self.theta = clipped_exp(log_theta)
        # The default prior reaches log theta = −5,000, where NB(y > 0) is proportional to theta.
        self._shortfall: Array = np.maximum(-LOG_LIMIT - log_theta, 0)
        self.odds: Array = np.exp(self.log_mean)
        self.odds /= self.theta
        self.log1p_odds: Array = np.log1p(self.odds)

    @cached_property
    def log_zero(self) -> Array:
        return -self.theta * self.log1p_odds

    @cached_property
    def log_ratio(self) -> Array:
        """What each further child adds to the log-probability, beside the coefficient."""
        return self.log_mean - self.log1p_odds

    @cached_property
    def p(self) -> Array:
        """lambda / (lambda + theta)."""
        return self.odds / (1 + self.odds)

    def log_coefficients(self, last: int) -> Array:
        """The sum over j for parities 0 to `last`, with shape (last + 1, draws)."""
        j = np.arange(last)[:, None]
        steps = np.log1p(j / self.theta) - np.log1p(j)
        steps[:1] -= self._shortfall
        return _running_sums(steps)

    def log_pmf(self, parity: Integers, rows: Rows) -> Array:
        result: Array = _at(self.log_coefficients(parity.max(initial=0)), parity)
        result += parity[:, None].astype(float) * _at(self.log_ratio, rows)
        result += _at(self.log_zero, rows)
        return result

    def log_pmf_slopes(self, parity: Integers, rows: Rows) -> tuple[Array, Array]:
        y, j = parity[:, None].astype(float), np.arange(parity.max(initial=0))[:, None]
        by_mean = (y + self.theta) * _at(self.p, rows)
        by_theta = by_mean + _at(self.log_zero, rows)
        by_theta -= _at(_running_sums(j / (j + self.theta)), parity)
        return y - by_mean, by_theta

    def log_tail(self, top: int, rows: Rows) -> Array:
        log_zero, log_ratio = self.log_zero[rows], self.log_ratio[rows]
        coefficients = self.log_coefficients(top)
        tail = -np.expm1(log_zero)
        for parity in range(1, top):
            tail -= np.exp(coefficients[parity] + parity * log_ratio + log_zero)
        small = tail < SMALL_TAIL
        if not small.any():
            return np.log(tail)
        theta, odds = np.broadcast_to(self.theta, tail.shape)[small], self.odds[rows][small]
        tail[small] = _beta_tail(top, theta, odds)
        # As theta vanishes, the tail tends to theta · (log(lambda / theta) − a constant).
        result = np.log(np.maximum(tail + self.theta * self._shortfall, TINY)) - self._shortfall
        # A tail that underflows is all in its first term.
        return np.where(tail > TINY, result, coefficients[top] + top * log_ratio + log_zero)

    def log_tail_slopes(self, top: int, rows: Integers, log_tail: Array) -> tuple[Array, Array]:
        by_mean = top * np.exp(self.log_pmf(np.full(len(rows), top), rows) - log_tail)
        # The incomplete beta function has no closed derivative in its shape.
        step = 1e-4
        above, below = (
            NegativeBinomial(self.log_mean[rows], self.log_theta + shift).log_tail(top, slice(None))
            for shift in (step, -step)
        )
        return by_mean, (above - below) / (2 * step)

    @staticmethod
    def mean(rate: Array, log_shape: Array) -> Array:
        return rate

    @staticmethod
    def random(rate: Array, shape: float, rng: np.random.Generator) -> Integers:
        theta = max(shape, 1e-100)
        return rng.poisson((rng.gamma(theta, 1 / theta, len(rate)) * rate).clip(max=1e9))

    @staticmethod
    def shape_prior(priors: Priors) -> log_priors.Density:
        return log_priors.of_log(priors.theta)


def _beta_tail(top: int, theta: Array, odds: Array) -> Array:
    """The tail as an incomplete beta function, of p while 1 − p keeps its digits.

    The complement is far slower to compute.
    """
    tail, low = np.empty_like(odds), odds < 1000
    tail[low] = betainc(top, theta[low], odds[low] / (1 + odds[low]))
    tail[~low] = betaincc(theta[~low], top, 1 / (1 + odds[~low]))
    return tail


def _at(values: Array, rows: Rows) -> Array:
    """`values[rows]`, which takes twice as long."""
    return values[rows] if isinstance(rows, slice) else values.take(rows, axis=0)


def _running_sums(steps: Array) -> Array:
    sums = np.zeros((len(steps) + 1, steps.shape[1]))
    np.cumsum(steps, axis=0, out=sums[1:])
    return sums
