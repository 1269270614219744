"""Internal: the numerical core of the parity-inflated negative binomial, on NumPy arrays.

`params` is always in reported coordinates: the coefficients of log lambda, logit q (absent without
targets) and logit(q0 / (1 − q)) (absent unless `childless`) for the user's own columns, log theta,
and the first len(targets) − 1 entries of b, whose last entry is minus their sum.

The data
    Cells(parity, count, exog, exog_q, exog_q0, targets=, childless=, top=)
    cells.layout: slices .lam, .q, .q0, .target; index .log_theta; .size; .names(...)
    Priors(...)

The distribution, for params of shape (draws, size). Memory is draws × rows: pass rows in chunks.
    components(layout, params, exog, exog_q, exog_q0) -> Components:
        .lam, .q, .q0, .rest, .mean, .stopper_mean (draws, rows); .theta (draws,);
        .shares (draws, targets)
        .pmf(last), .count_pmf(last), .stopper_pmf(last) -> (draws, rows, last + 1), where the
        last entry means "last or more", and pmf = count_pmf + stopper_pmf
    log_likelihood(cells, params) -> (draws, cells), for one woman of each cell

Derivatives, for params of shape (size,)
    scores(cells, params) -> (cells, size), for one woman of each cell
    hessian(cells, params) -> (size, size), of the whole log-likelihood
    prior_precision(cells, priors, params) -> (size, size), minus the log prior's Hessian

Fits. None of them warns: the caller reads the flags.
    find_map(cells, priors, start), find_mle(cells, start) -> Estimate:
        .params, .covariance, .log_likelihood, .converged, .at_boundary (one flag a parameter)
    sample(cells, priors, seed=, start=, design=, budget=, progress=) -> Sample:
        .draws (ensemble, draw, size), .walkers, .diagnostics, .converged, .evaluations
        `budget` counts evaluations of the log-posterior, from MIN_BUDGET to MAX_BUDGET; None
        chooses it from the number of cells. `progress` is called with the fraction done.
    diagnose(draws, walkers) -> Diagnostics:
        .ess_bulk, .ess_tail, .r_hat, .geweke_z (size,); .converged; .geweke_passed
"""

from demoframe.model.core.cells import Cells, Layout
from demoframe.model.core.diagnostics import Diagnostics, diagnose
from demoframe.model.core.distribution import Components, components
from demoframe.model.core.estimate import Estimate, find_map, find_mle, principal_axes
from demoframe.model.core.likelihood import log_likelihood, scores
from demoframe.model.core.posterior import hessian, prior_precision
from demoframe.model.core.priors import Priors
from demoframe.model.core.sampler import MAX_BUDGET, MIN_BUDGET, Sample, sample

__all__ = [
    "MAX_BUDGET",
    "MIN_BUDGET",
    "Cells",
    "Components",
    "Diagnostics",
    "Estimate",
    "Layout",
    "Priors",
    "Sample",
    "components",
    "diagnose",
    "find_map",
    "find_mle",
    "hessian",
    "log_likelihood",
    "principal_axes",
    "prior_precision",
    "sample",
    "scores",
]
