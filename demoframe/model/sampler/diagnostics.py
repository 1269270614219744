"""Convergence diagnostics, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

They equal ArviZ's, but take every parameter in one pass: the sampler asks for them as it runs.
Inside this module the axes are (parameter, chain, draw).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import ndtri, stdtr

from demoframe.arrays import Array

MIN_ESS_BULK = 1000
MIN_ESS_TAIL = 400
MAX_R_HAT = 1.01


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """One value a parameter."""

    ess_bulk: Array
    ess_tail: Array
    r_hat: Array
    geweke_z: Array

    @property
    def converged(self) -> bool:
        return bool(
            self.ess_bulk.min() >= MIN_ESS_BULK
            and self.ess_tail.min() >= MIN_ESS_TAIL
            and self.r_hat.max() <= MAX_R_HAT
        )

    @property
    def geweke_passed(self) -> bool:
        """Whether no z is significant at 5%, after Bonferroni's correction."""
        return bool(np.abs(self.geweke_z).max() <= -ndtri(0.025 / len(self.geweke_z)))


def diagnose(draws: Array, walkers: int = 1) -> Diagnostics:
    """Diagnose draws of shape (ensemble, draw, parameter), each ensemble as one chain.

    An ensemble's draws are the histories of its `walkers`, one after another, so that a walker who
    lingers shows as autocorrelation.
    """
    chains = np.ascontiguousarray(draws.transpose(2, 0, 1))
    halves = _split(chains)
    low, high = np.quantile(chains, [0.05, 0.95], axis=(1, 2), keepdims=True)
    bulk = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    return Diagnostics(
        ess_bulk=_ess(bulk),
        ess_tail=np.minimum(_ess(1.0 * (halves <= low)), _ess(1.0 * (halves <= high))),
        r_hat=np.maximum(_r_hat(bulk), _r_hat(folded)),
        geweke_z=_geweke(chains.reshape(len(chains), len(draws) * walkers, -1)),
    )


def _split(chains: Array) -> Array:
    half = chains.shape[2] // 2
    return np.concatenate([chains[..., :half], chains[..., -half:]], axis=1)


def _normal_scores(chains: Array) -> Array:
    """Replace each draw by the normal quantile of its rank; ties share their mean rank."""
    size = chains[0].size
    quantiles = ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    result = np.empty((len(chains), size))
    for scores, values in zip(result, chains.reshape(-1, size), strict=True):
        _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
        scores[:] = quantiles[2 * ties.cumsum() - ties - 1][which]
    return result.reshape(chains.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    """The variance within chains, and the estimate of the whole variance."""
    length = chains.shape[2]
    within = np.maximum(chains.var(axis=2, ddof=1).mean(axis=1), 1e-300)
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: Array) -> Array:
    within, whole = _variances(chains)
    return np.sqrt(whole / within)


def _ess(chains: Array) -> Array:
    """The effective sample size, by Geyer's initial monotone sequence."""
    length, size = chains.shape[2], chains[0].size
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    within, whole = _variances(chains)
    correlation = 1 - (within[:, None] - covariance) / whole[:, None]
    correlation[:, 0] = 1
    count = (length - 1) // 2
    even, odd = correlation[:, 0 : 2 * count : 2], correlation[:, 1 : 2 * count : 2]
    pairs = np.minimum.accumulate(even + odd, axis=1)[:, :-1]
    first_left_out = even[np.arange(len(even)), (pairs > 0).sum(axis=1)]
    time = 2 * np.maximum(pairs, 0).sum(axis=1) - 1 + np.maximum(first_left_out, 0)
    never_moved = np.ptp(chains, axis=(1, 2)) == 0
    return np.where(never_moved, 1.0, size / np.maximum(time, 1 / np.log10(size)))


def _geweke(histories: Array) -> Array:
    """The first tenth of the steps against the last half.

    The error comes from the spread of that difference over the histories, which needs no model of
    their autocorrelation; the resulting t is given as the z with the same p-value.
    """
    steps = histories.shape[2]
    early, late = histories[..., : max(steps // 10, 1)], histories[..., steps // 2 :]
    change = early.mean(axis=2) - late.mean(axis=2)
    error = change.std(axis=1, ddof=1) / np.sqrt(change.shape[1])
    t = change.mean(axis=1) / np.maximum(error, 1e-100)
    z: Array = np.copysign(ndtri(np.maximum(stdtr(change.shape[1] - 1, -np.abs(t)), 1e-300)), t)
    return z
