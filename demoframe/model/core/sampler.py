"""Draw from the posterior with emcee."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from demoframe.model.core.cells import Array, Cells
from demoframe.model.core.diagnostics import Diagnostics, diagnose
from demoframe.model.core.modes import find_modes, starting_points
from demoframe.model.core.posterior import Posterior
from demoframe.model.core.priors import Priors

MIN_BUDGET = 10_000
MAX_BUDGET = 100_000_000


@dataclass(frozen=True, eq=False)
class Sample:
    draws: Array
    diagnostics: Diagnostics
    converged: bool
    evaluations: int


def sample(
    cells: Cells,
    priors: Priors,
    *,
    seed: int | np.random.SeedSequence | None = None,
    budget: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sample:
    import emcee

    budget = 1_000_000 if budget is None else budget
    if not MIN_BUDGET <= budget <= MAX_BUDGET:
        raise ValueError(f"budget must be from {MIN_BUDGET:,} to {MAX_BUDGET:,}, not {budget}.")
    rng, posterior = np.random.default_rng(seed), Posterior(cells, priors)
    mode = find_modes(posterior.with_gradient, starting_points(posterior))[0]
    size = cells.layout.size
    walkers = 4 * max(32, size)
    start = mode.point + 0.01 * rng.standard_normal((walkers, size))
    legacy = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(start, random_state=legacy)
    sampler = emcee.EnsembleSampler(
        walkers, size, posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    steps = min(500, budget // walkers)
    while True:
        state = sampler.run_mcmc(state, steps)
        steps = sampler.iteration
        chain = sampler.get_chain(discard=steps // 3, thin=max(steps // 48, 1))
        draws = posterior.reported(chain.transpose(1, 0, 2).reshape(4, -1, size))
        diagnostics = diagnose(draws, walkers // 4)
        if progress:
            progress(min(1.0, diagnostics.ess_bulk.min() / 1000))
        if diagnostics.converged or 2 * steps * walkers > budget:
            return Sample(draws, diagnostics, diagnostics.converged, posterior.evaluations)
