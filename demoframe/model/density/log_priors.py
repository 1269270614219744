"""Each prior as a log-density on the real line, up to a constant, with its derivative."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from demoframe.arrays import LOG_LIMIT, Array
from demoframe.model.density.priors import Distribution

Density = Callable[[Array], tuple[Array, Array]]


def of_log(prior: tuple[float, float] | Distribution) -> Density:
    """The density of the log of a positive quantity."""
    if isinstance(prior, tuple):
        return partial(_log_gamma, *prior)
    return partial(_numerical, lambda x: prior.logpdf(np.exp(x)) + x, LOG_LIMIT)


def of_logit(prior: tuple[float, float] | Distribution) -> Density:
    """The density of the logit of a share."""
    if isinstance(prior, tuple):
        return partial(_logit_beta, *prior, 1.0)
    # Past a logit of 18, one minus the share has too few digits to differentiate.
    return partial(_numerical, lambda x: prior.logpdf(expit(x)) + _logit_beta(1, 1, 1, x)[0], 18.0)


def of_slope(prior: float | Distribution) -> Density:
    if isinstance(prior, float | int):
        return partial(_normal, prior)
    return partial(_numerical, prior.logpdf, np.inf)


def of_target(prior: float | Distribution) -> Density:
    if isinstance(prior, float | int):
        # The logistic distribution is the logit of a uniform.
        return partial(_logit_beta, 1.0, 1.0, prior)
    return of_slope(prior)


def _log_gamma(shape: float, rate: float, x: Array) -> tuple[Array, Array]:
    decay = rate * np.exp(np.minimum(x, LOG_LIMIT))
    return shape * np.minimum(x, LOG_LIMIT) - decay, shape - decay


def _logit_beta(a: float, b: float, scale: float, x: Array) -> tuple[Array, Array]:
    x = x / scale
    softplus = np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
    return a * x - (a + b) * softplus, (a - (a + b) * np.exp(x - softplus)) / scale


def _normal(sd: float, x: Array) -> tuple[Array, Array]:
    return -0.5 * (x / sd) ** 2, -x / sd**2


def _numerical(log_pdf: Callable[[Array], Array], limit: float, x: Array) -> tuple[Array, Array]:
    """A user's density by central differences, continued as a straight line beyond `limit`."""
    step, inside = 1e-4, x.clip(-limit, limit)
    with np.errstate(all="ignore"):
        values = log_pdf(np.stack([inside - step, inside, inside + step]))
    below, value, above = np.fmax(values, -1e100)
    slope = (above - below) / (2 * step)
    return value + slope * (x - inside), slope
