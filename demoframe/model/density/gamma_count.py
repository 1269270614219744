"""The gamma-count distribution of Winkelmann (1995): births come at gamma intervals.

With intervals of shape α and mean 1 / r, and G the regularized lower incomplete gamma function,

    P(Y ≥ y) = G(α·y, α·r)

A probability is a difference of two of those, taken in logs and in whichever tail is small.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import gammainc, gammaincc, gammaln

from demoframe.arrays import LOG_LIMIT, Array, Flags, Integers
from demoframe.model.density import log_priors
from demoframe.model.density.count_process import CountProcess, Rows
from demoframe.model.density.priors import Priors

# Beyond these the differences lose their digits, and the counts are geometric or constant anyway.
LOG_SHAPES = -5.0, 7.0
LOG_RATES = -LOG_LIMIT, 12.0
UNDERFLOW = 1e-280
# The incomplete gamma function has no closed derivative in its shape.
STEP = 1e-4
_NODES = 20


class GammaCount(CountProcess):
    title, label = "Gamma-Count", "gamma-count"
    rate_name, shape_name = "r", "shape"
    start_shapes, plausible_log_shape = (1.2, 2.0, 0.6), (0.3, 0.7)
    has_poisson_limit = False

    def __init__(self, log_rate: Array, log_shape: Array) -> None:
        self.log_rate: Array = log_rate.clip(*LOG_RATES)
        self.log_shape = log_shape
        self.shape: Array = np.exp(log_shape.clip(*LOG_SHAPES))
        self.x: Array = np.exp(self.log_rate) * self.shape

    def log_pmf(self, parity: Integers, rows: Rows) -> Array:
        y, shape, x = np.broadcast_arrays(parity[:, None], self.shape, self.x[rows])
        is_upper = (y == 0) | (shape * (y + 0.5) < x)
        larger = _log_incomplete(shape * (y + is_upper), x, is_upper)
        smaller = _log_incomplete(shape * (y + ~is_upper).clip(1), x, is_upper)
        gap = np.where(y == 0, -np.inf, np.minimum(smaller - larger, -1e-16))
        result: Array = larger + np.log(-np.expm1(gap))
        return result

    def log_pmf_slopes(self, parity: Integers, rows: Rows) -> tuple[Array, Array]:
        log_pmf, y, x = self.log_pmf(parity, rows), parity[:, None], self.x[rows]
        gained, lost = (np.exp(_log_flow(self.shape * k, x) - log_pmf) for k in (y, y + 1))
        above, below = (each.log_pmf(parity, rows) for each in self._neighbours())
        return gained - lost, (above - below) / (2 * STEP)

    def log_tail(self, top: int, rows: Rows) -> Array:
        a, x = np.broadcast_arrays(self.shape * top, self.x[rows])
        return _log_incomplete(a, x, np.zeros(x.shape, dtype=bool))

    def log_tail_slopes(self, top: int, rows: Integers, log_tail: Array) -> tuple[Array, Array]:
        above, below = (each.log_tail(top, rows) for each in self._neighbours())
        by_rate = np.exp(_log_flow(self.shape * top, self.x[rows]) - log_tail)
        return by_rate, (above - below) / (2 * STEP)

    def _neighbours(self) -> list["GammaCount"]:
        return [GammaCount(self.log_rate, self.log_shape + shift) for shift in (STEP, -STEP)]

    @staticmethod
    def mean(rate: Array, log_shape: Array) -> Array:
        log_shape = log_shape.clip(*LOG_SHAPES)
        many = _interpolated_mean(np.log(rate), log_shape) if rate.size > 4 * _NODES**2 else None
        return _summed_mean(rate, np.exp(log_shape)[:, None]) if many is None else many

    @staticmethod
    def random(rate: Array, shape: float, rng: np.random.Generator) -> Integers:
        shape = float(np.clip(shape, *np.exp(LOG_SHAPES)))
        births, women = np.zeros(len(rate), dtype=np.intp), np.arange(len(rate))
        left = shape * rate.clip(max=np.exp(LOG_RATES[1]))
        while len(women):
            # Intervals that are sure to fit in the time left are drawn as one.
            steps = ((left - 10 * np.sqrt(left) - 40) / shape).clip(1).astype(np.intp)
            left = left - rng.standard_gamma(shape * steps)
            women, steps, left = women[left > 0], steps[left > 0], left[left > 0]
            births[women] += steps
        return births

    @staticmethod
    def shape_prior(priors: Priors) -> log_priors.Density:
        prior = priors.shape
        return log_priors.of_slope(prior) if isinstance(prior, float) else log_priors.of_log(prior)


def _log_flow(a: Array, x: Array) -> Array:
    """The log of the derivative of G(a, x) in log x."""
    result: Array = a * np.log(x) - x - gammaln(a)
    return result


def _log_incomplete(a: Array, x: Array, is_upper: Flags) -> Array:
    """log G(a, x), or log(1 − G(a, x)) where `is_upper`."""
    result = np.empty(x.shape)
    for chosen, function, fraction in (
        (is_upper, gammaincc, _upper_fraction),
        (~is_upper, gammainc, _lower_fraction),
    ):
        shapes, points = a[chosen], x[chosen]
        values = function(shapes, points)
        logs = np.log(values.clip(UNDERFLOW))
        if (far := values < UNDERFLOW).any():
            arguments = shapes[far], points[far]
            logs[far] = _log_flow(*arguments) - np.log(fraction(*arguments))
        result[chosen] = logs
    return result


# The continued fractions of the two tails. Where those underflow, a few terms give every digit.
def _upper_fraction(a: Array, x: Array) -> Array:
    value = x + 17 - a
    for k in range(8, 0, -1):
        value = x + 2 * k - 1 - a - k * (k - a) / value
    return value


def _lower_fraction(a: Array, x: Array) -> Array:
    value = a + 16
    for k in range(7, -1, -1):
        value = a + 2 * k - (a + k) * x / (a + 2 * k + 1 + (k + 1) * x / value)
    return value


def _summed_mean(rate: Array, shape: Array) -> Array:
    """Σ P(Y ≥ y), or the straight line to which that settles after many births."""
    rate, shape = np.broadcast_arrays(rate, shape)
    r, a = rate.ravel(), shape.ravel()
    is_settled = r * np.minimum(a, 16 / a) > 36
    total = np.where(is_settled, r + (1 / a - 1) / 2, 0.0)
    waiting, y = np.flatnonzero(~is_settled), np.arange(1, 9)[:, None]
    while len(waiting):
        terms = gammainc(a[waiting] * y, a[waiting] * r[waiting])
        total[waiting] += terms.sum(axis=0)
        waiting, y = waiting[terms[-1] > 1e-16 * total[waiting]], y + len(y)
    return total.reshape(rate.shape)


def _interpolated_mean(log_rate: Array, log_shape: Array) -> Array | None:
    """The same from a Chebyshev series over the arguments' ranges, if that has converged."""
    nodes = chebyshev.chebpts1(_NODES)
    (u, rates), (v, shapes) = (_on_unit_range(x, nodes) for x in (log_rate, log_shape))
    logs = np.log(_summed_mean(np.exp(rates)[:, None], np.exp(shapes)).clip(UNDERFLOW))
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    series = to_series @ logs @ to_series.T
    if max(np.abs(series[-2:]).max(), np.abs(series[:, -2:]).max()) > 1e-10:
        return None
    by_draw = series @ chebyshev.chebvander(v, _NODES - 1).T
    mean: Array = np.exp(chebyshev.chebval(u, by_draw[..., None], tensor=False))
    return mean


def _on_unit_range(values: Array, nodes: Array) -> tuple[Array, Array]:
    """The values moved into −1…1, and the nodes moved out of it."""
    centre, reach = (values.max() + values.min()) / 2, np.ptp(values) / 2 + 1e-6
    return (values - centre) / reach, centre + reach * nodes
