"""One fit, by any method, with the survey's design taken into account."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Any, Literal

import numpy as np
from threadpoolctl import ThreadpoolController

from demoframe.model import core
from demoframe.model.core import MAX_BUDGET, MIN_BUDGET, Diagnostics, Priors
from demoframe.model.core.cells import Array, Flags
from demoframe.model.observations import Observations
from demoframe.model.storage import stored
from demoframe.model.weights import design_correction, sandwich

Method = Literal["emcee", "map", "mle"]

NORMAL_DRAWS = 4000

stored(Priors)
stored(Diagnostics)


@stored
@dataclass(frozen=True, eq=False)
class Fit:
    """`chains` has the axes (ensemble, draw, parameter). A point estimate has one normal chain."""

    method: Method
    seed: int
    params: Array
    covariance: Array
    chains: Array
    diagnostics: Diagnostics | None
    converged: bool
    at_boundary: Flags

    @property
    def draws(self) -> Array:
        return self.chains.reshape(-1, len(self.params))

    def thinned(self, most: int | None) -> Array:
        """At most so many draws, evenly spread."""
        return self.draws[:: -(-len(self.draws) // (most or len(self.draws)))]

    def centre(self, most: int | None = None) -> Array:
        """What an estimate averages over: the posterior's draws, or else the one peak."""
        return self.thinned(most) if self.method == "emcee" else self.params[None]


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise ValueError(f"seed= must be a whole number of 0 or more, not {seed!r}.")
    return int(seed)


def checked_priors(priors: Priors | None) -> Priors:
    if priors is not None and not isinstance(priors, Priors):
        raise TypeError(f"priors= takes a demoframe.Priors, not {type(priors).__name__}.")
    return priors or Priors()


def checked_budget(budget: float | None) -> int | None:
    if budget is None:
        return None
    if not isinstance(budget, Integral | float) or not MIN_BUDGET <= budget <= MAX_BUDGET:
        raise ValueError(f"budget= must be from {MIN_BUDGET:,} to {MAX_BUDGET:,}, not {budget!r}.")
    return int(budget)


def one_thread() -> AbstractContextManager[Any]:
    """BLAS adds in another order on more threads, which would change a seed's draws."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def fit(
    data: Observations,
    priors: Priors,
    method: Method,
    seed: int,
    budget: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    with one_thread():
        if method != "emcee":
            return _peak(data, priors, method, seed)
        sample = core.sample(data.cells, priors, seed=seed, budget=budget, progress=progress)
        draws = sample.draws.reshape(-1, data.cells.layout.size)
        mean = draws.mean(axis=0)
        if data.sampling:
            correction = design_correction(data.cells, data.sampling, mean, np.cov(draws.T))
            draws = mean + (draws - mean) @ correction.T
        return Fit(
            method=method,
            seed=seed,
            params=mean,
            covariance=np.cov(draws.T),
            chains=draws.reshape(sample.draws.shape),
            diagnostics=sample.diagnostics,
            converged=bool(sample.converged),
            at_boundary=np.zeros(len(mean), dtype=bool),
        )


def _peak(data: Observations, priors: Priors, method: Method, seed: int) -> Fit:
    cells = data.cells
    peak = core.find_map(cells, priors) if method == "map" else core.find_mle(cells)
    covariance, flat = peak.covariance, peak.at_boundary
    if data.sampling and method == "map":
        correction = design_correction(cells, data.sampling, peak.params, covariance)
        covariance = correction @ covariance @ correction.T
    elif data.sampling:
        # Scores vanish at a boundary, where the sandwich would claim certainty.
        covariance = sandwich(cells, data.sampling, peak.params, covariance)
        covariance = covariance + np.diag(flat * peak.covariance.diagonal())
    # A parameter at a boundary has no normal approximation, and stays where it is.
    spread = np.sqrt(covariance.diagonal()).clip(1e-300)
    sizes, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    noise = np.random.default_rng(seed).standard_normal((1, NORMAL_DRAWS, len(flat)))
    chains = peak.params + noise @ ((axes * np.sqrt(sizes.clip(0))) @ axes.T) * spread * ~flat
    return Fit(method, seed, peak.params, covariance, chains, None, bool(peak.converged), flat)
