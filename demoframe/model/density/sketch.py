"""A few of the cells, weighted so that their likelihood is nearly that of all of them.

Log-probabilities are smooth in the covariates, so over the region that a posterior fills, those of
thousands of cells span few dimensions. The cells are sampled as in a survey, and their weights
calibrated (Deville and Särndal 1992) to known totals: the exact log-likelihood at some points.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from demoframe.arrays import Array, Integers
from demoframe.model.density.cells import Cells
from demoframe.model.density.design_effects import DesignLikelihood
from demoframe.model.density.likelihood import Likelihood, log_likelihood

MIN_CELLS, MAX_CELLS = 250, 800
# With fewer cells than this for each one kept, a sketch saves less than it costs.
LEAST_SAVING = 4
# The points that tell which cells matter, and those held out to check the result.
PILOTS, CHECKS = 16, 100
# In the log-likelihood: a misfit that counts as much as doubling a weight, and the most allowed.
MISFIT, MAX_MISFIT = 0.05, 0.5


def sketched(
    exact: Likelihood | DesignLikelihood, draw: Callable[[int], Array]
) -> Likelihood | DesignLikelihood | None:
    """A cheap likelihood that is close to `exact` where points are drawn, if one is to be had."""
    plain = exact.likelihood if isinstance(exact, DesignLikelihood) else exact
    cells = plain.cells
    size = int(np.clip(cells.layout.size**2, MIN_CELLS, MAX_CELLS))
    if len(cells.count) < LEAST_SAVING * size:
        return None
    points = draw(size + CHECKS)
    weights = exact.weights if isinstance(exact, DesignLikelihood) else cells.count[:, None]
    totals = plain.totals(points, weights)
    # Where the likelihood has fallen far, it need only be as accurate in proportion.
    trust = 1 / np.maximum((totals[:, 0].max() - totals[:, 0]) / cells.layout.size, 1)
    chosen, chances = _sample(cells, points[trust >= np.median(trust)][:PILOTS], size)
    logs = log_likelihood(cells.take(chosen), points)
    for values in (logs, totals):
        values -= np.average(values, axis=0, weights=trust**2)
        values *= trust[:, None]
    weights = _calibrated(weights[chosen] / chances[:, None], logs[CHECKS:], totals[CHECKS:])
    if not (logs @ weights - totals)[:CHECKS, 0].std() < MAX_MISFIT:
        return None
    kept = np.flatnonzero(weights[:, 0])
    few = Likelihood(replace(cells.take(chosen[kept]), count=weights[kept, 0]))
    return exact.over(few, weights[kept]) if isinstance(exact, DesignLikelihood) else few


def _sample(cells: Cells, pilots: Array, size: int) -> tuple[Integers, Array]:
    """At most `size` cells, evenly spaced by parity and covariates, and the chance that each had.

    Cells whose log-probability varies most, as at a rare level or an outlier, are sure to be taken.
    """
    # Between the best powers for totals of the changes, 1, and of their squares, 2.
    sway = cells.count * log_likelihood(cells, pilots).std(axis=0) ** 1.5
    chances = np.minimum(size * sway / sway.sum(), 1)
    order = np.lexsort([*np.hstack(cells.matrices).T, cells.parity])
    chosen = order[np.diff(chances[order].cumsum().round(), prepend=0) > 0]
    return chosen, chances[chosen]


def _calibrated(weights: Array, logs: Array, totals: Array) -> Array:
    """The nearest weights for which `logs @ weights` is about `totals`.

    A cell whose count, the first column, would be negative gets none: with it the likelihood could
    rise without end away from the points.
    """
    freedom, kept = weights[:, :1] / MISFIT, np.arange(len(weights))
    gram = logs.T @ logs
    gram[kept, kept] += freedom[:, 0] ** -2
    pull = logs.T @ totals + weights / freedom**2
    while True:
        solved = np.linalg.solve(gram[np.ix_(kept, kept)], pull[kept])
        if (is_positive := solved[:, 0] > 0).all():
            break
        kept = kept[is_positive]
    result = np.zeros_like(weights)
    result[kept] = solved
    return result
