"""One fit, by any method, with the survey's design taken into account."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from demoframe.arrays import Array, Flags
from demoframe.frames.columns import listed
from demoframe.model.data.observations import Observations
from demoframe.model.density.priors import Priors
from demoframe.model.inference.draws import sample
from demoframe.model.inference.peaks import (
    Peak,
    find_map,
    find_mle,
    peak_at,
    posterior_sandwich,
    principal_axes,
    sandwich,
)
from demoframe.model.sampler.diagnostics import Diagnostics
from demoframe.storage import stored

Method = Literal["emcee", "map", "mle"]
Seed = int | np.random.Generator | None

NORMAL_DRAWS = 4000
MIN_BUDGET, MAX_BUDGET = 10_000, 100_000_000

stored(Priors)
stored(Diagnostics)


@stored
@dataclass(frozen=True, eq=False)
class Fit:
    """`chains` has the axes (ensemble, draw, parameter). A point estimate has one normal chain.

    Random intercepts count as parameters here, in all but the `covariance`.
    """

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


def checked_seed(seed: Seed) -> int:
    """The seed, the next one of a generator, or a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise ValueError(
            f"seed= must be a whole number of 0 or more, or a NumPy Generator, not {seed!r}."
        )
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


def checked_start(start: Any, names: list[str]) -> Array | None:
    """Parameters in the order of `names`, from a sequence in that order or from values by name."""
    if start is None:
        return None
    if isinstance(start, Mapping) or (
        isinstance(start, pd.Series) and start.index.dtype.kind == "O"
    ):
        if unknown := [str(name) for name in dict(start) if name not in names]:
            raise ValueError(
                f"start_params= names {listed(unknown)}. The model has {listed(names)}."
            )
        start = [start.get(name, 0.0) for name in names]
    try:
        values = np.asarray(start, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise ValueError(
            f"start_params= takes {len(names)} finite numbers, for {listed(names)}, or a dict or "
            "Series of some of them by name."
        )
    return values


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
    start: Array | None = None,
) -> Fit:
    if data.cells.groups and method != "emcee":
        raise ValueError(
            f"Random intercepts need method='emcee', not {method!r}: their density has no peak, "
            "since it grows without bound as their sd shrinks. Or make the groups a factor."
        )
    with one_thread():
        if method != "emcee":
            return _peak(data, priors, method, seed, start)
        design = data.sampling.covariance if data.sampling else None
        drawn = sample(
            data.cells,
            priors,
            seed=seed,
            start=start,
            design=design,
            budget=budget,
            progress=progress,
        )
        draws = drawn.draws.reshape(-1, drawn.draws.shape[-1])
        return Fit(
            method=method,
            seed=seed,
            params=draws.mean(axis=0),
            covariance=np.cov(draws[:, : data.cells.layout.sds.stop].T),
            chains=drawn.draws,
            diagnostics=drawn.diagnostics,
            converged=bool(drawn.converged),
            at_boundary=np.zeros(draws.shape[1], dtype=bool),
        )


def restored(data: Observations, fit: Fit) -> Fit:
    """A saved fit. The sandwich of a flat maximum may have been saved with its directions mixed."""
    if fit.method == "mle" and data.sampling and fit.at_boundary.any():
        return replace(fit, covariance=_covariance(data, "mle", peak_at(data.cells, fit.params)))
    return fit


def _peak(
    data: Observations, priors: Priors, method: Method, seed: int, start: Array | None
) -> Fit:
    peak = find_map(data.cells, priors, start) if method == "map" else find_mle(data.cells, start)
    covariance = _covariance(data, method, peak)
    # A flat direction has no normal approximation, and the draws don't move along it.
    axes, spreads = principal_axes(data.cells, covariance - peak.flat)
    noise = np.random.default_rng(seed).standard_normal((1, NORMAL_DRAWS, len(axes)))
    chains = peak.params + (noise * spreads) @ axes
    return Fit(
        method, seed, peak.params, covariance, chains, None, peak.converged, peak.at_boundary
    )


def _covariance(data: Observations, method: Method, peak: Peak) -> Array:
    if data.sampling is None:
        return peak.covariance
    # Scores vanish along a flat direction, where the design would claim certainty.
    by_design = posterior_sandwich if method == "map" else sandwich
    return by_design(data.cells, data.sampling, peak) + peak.flat
