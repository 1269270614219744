"""Slow, independent versions of the model, written with scipy.stats from its definition."""

import numpy as np
from scipy import special, stats

from demoframe.model.density.cells import Cells

US_1934 = [76, 97, 233, 241, 166, 90, 47, 30, 12, 5, 3]
DUTCH = [22275, 15151, 49972, 22897, 6378, 1690, 1207]


def tally(women, **options):
    """Cells without covariates, from the women at parity 0, 1, 2, …"""
    parity = np.flatnonzero(women)
    ones = np.ones((len(parity), 1))
    return Cells(parity, np.array(women)[parity], ones, ones, ones, **options)


def row_by_row(cells, params):
    """The log-probability of each cell's parity."""
    layout, result = cells.layout, []
    theta = np.exp(params[layout.log_theta])
    b = [*params[layout.target], -params[layout.target].sum()]
    share = dict(zip(cells.targets, special.softmax(b), strict=False))
    offsets = np.zeros(len(cells.parity)) if cells.offset is None else cells.offset
    for y, offset, x, z, w in zip(cells.parity, offsets, *cells.designs, strict=True):
        lam = np.exp(x @ params[layout.lam] + offset)
        q = special.expit(z @ params[layout.q]) if cells.targets else 0
        q0 = (1 - q) * special.expit(w @ params[layout.q0]) if cells.childless else 0
        arguments = theta, theta / (theta + lam)
        if cells.process == "gamma":
            at_least = special.gammainc(theta * np.array([y, y + 1]), theta * lam)
            at_most = special.gammaincc(theta * np.array([y, y + 1]), theta * lam)
            count = at_most[1] - at_most[0] if y < lam else at_least[0] - at_least[1]
            count = at_least[0] if y == cells.top else count
        elif y == cells.top:
            count = stats.nbinom.sf(y - 1, *arguments)
        else:
            count = stats.nbinom.pmf(y, *arguments)
        result.append(np.log((1 - q - q0) * count + q0 * (y == 0) + q * share.get(y, 0)))
    return np.array(result)


def tally_posterior(women, *, top=False, draws=400_000):
    """Weighted draws of q, lambda and log theta for a tally, under the default priors.

    No Markov chain and no mode: the shares of women at 0, …, 5 and above 5 are Dirichlet, lambda
    and theta come from a wide box, and together they fix q0 and each q · target.
    """
    rng, women = np.random.default_rng(0), np.array(women)
    shares = rng.dirichlet(np.append(women[:6], women[6:].sum()) + 1, draws)
    lam, log_theta = np.exp(rng.uniform(-1.5, 3.2, draws)), rng.uniform(-9, 9, draws)
    theta = np.exp(log_theta)
    counts = stats.nbinom(theta[:, None], (theta / (theta + lam))[:, None])
    above = counts.sf(5)
    spikes = shares[:, :6] - shares[:, 6:] / above * counts.pmf(np.arange(6))
    valid = (spikes > 0).all(axis=1)
    lam, log_theta, theta, above, spikes = (
        x[valid] for x in (lam, log_theta, theta, above, spikes)
    )

    q = spikes[:, 1:].sum(axis=1)
    log_targets = np.log(spikes[:, 1:] / q[:, None])
    b = log_targets - log_targets.mean(axis=1, keepdims=True)
    log_weight = (
        stats.gamma.logpdf(lam, 3, scale=2) + np.log(lam)
        + stats.gamma.logpdf(theta, 0.001, scale=1000) + log_theta
        + stats.logistic.logpdf(b).sum(axis=1) - log_targets.sum(axis=1) - 4 * np.log(q)
        - np.log(above[:, 0])
    )  # fmt: skip
    if not top:
        higher = np.arange(6, len(women))
        log_pmf = stats.nbinom.logpmf(higher, theta[:, None], (theta / (theta + lam))[:, None])
        log_weight += (log_pmf - np.log(above)) @ women[6:]
    return np.column_stack([q, lam, log_theta]), special.softmax(log_weight)


def differences(function, point, step=1e-5):
    """Central differences, with the coordinate as the first axis."""
    shifts = step * np.eye(len(point))
    return np.array([function(point + h) - function(point - h) for h in shifts]) / (2 * step)


def simulated(rng, size, *, q, lam):
    counts = rng.poisson(lam * rng.gamma(15, 1 / 15, size)) * (rng.random(size) > 0.04)
    stops = rng.choice([1, 2, 3, 4, 5], size, p=[0.1, 0.45, 0.3, 0.1, 0.05])
    return np.where(rng.random(size) < q, stops, counts)


def collapsed(parity, lam_columns, q_columns, **options):
    """Cells with an intercept in each part, from one row a woman."""
    ones = np.ones((len(parity), 1))
    _, first, count = np.unique(
        np.c_[parity, lam_columns, q_columns], axis=0, return_index=True, return_counts=True
    )
    designs = np.c_[ones, lam_columns], np.c_[ones, q_columns], ones
    return Cells(parity[first], count, *(design[first] for design in designs), **options)


def dummies(codes):
    return 1.0 * (codes[:, None] == np.unique(codes)[1:])
