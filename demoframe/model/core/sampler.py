"""Draw from the posterior until the draws have converged or the budget is spent."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from demoframe.model.core.cells import Array, Cells
from demoframe.model.core.climbing import summit
from demoframe.model.core.design_effects import DesignCovariance, DesignLikelihood
from demoframe.model.core.diagnostics import Diagnostics
from demoframe.model.core.likelihood import Likelihood
from demoframe.model.core.modes import all_modes
from demoframe.model.core.posterior import Posterior
from demoframe.model.core.priors import Priors
from demoframe.model.core.starts import Starts
from demoframe.model.core.target import Target

MIN_BUDGET = 10_000
MAX_BUDGET = 100_000_000


@dataclass(frozen=True, eq=False)
class Sample:
    """`draws` (ensemble, draw, parameter) holds each ensemble's `walkers` one after another."""

    draws: Array
    walkers: int
    diagnostics: Diagnostics
    evaluations: int
    converged: bool


def sample(
    cells: Cells,
    priors: Priors,
    *,
    seed: int | np.random.SeedSequence | None = None,
    start: Array | None = None,
    design: DesignCovariance | None = None,
    budget: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sample:
    """Sample the posterior.

    `budget` is the most evaluations of the log-posterior after its modes are found; a gradient
    counts as three. `progress` gets a fraction that rises to 1.
    """
    budget = _checked_budget(budget, cells)
    # emcee takes seconds to import, and point estimates don't need it.
    from demoframe.model.core.schedule import WALKERS_EACH, Schedule

    posterior = Posterior(cells, priors)
    if design:
        posterior.likelihood = _under_design(posterior, design)
    target = Target(posterior)
    modes = target.modes(start)
    schedule = Schedule(target, modes, np.random.default_rng(seed), budget, progress)
    draws, diagnostics = schedule.run()
    converged = diagnostics.converged and modes.is_complete
    return Sample(draws, WALKERS_EACH, diagnostics, schedule.spent, converged)


def _under_design(posterior: Posterior, design: DesignCovariance) -> Likelihood | DesignLikelihood:
    starts, plain = Starts(posterior), Likelihood(posterior.cells)
    mode = all_modes(posterior.with_gradient, starts, posterior.standard(None)).found[0]
    # The nearest maximum, since a higher one elsewhere may be a freak that the prior rules out.
    maximum = summit(plain.with_gradient, mode.point)
    adjusted = DesignLikelihood(plain, design, mode.point, maximum.point)
    # A simple random sample's effects are n / (n − 1).
    is_simple = (np.abs(adjusted.effects - 1) <= 2 / posterior.cells.count.sum()).all()
    return plain if is_simple else adjusted


def _checked_budget(budget: int | None, cells: Cells) -> int:
    if budget is None:
        return int(np.clip(2e9 / len(cells.count), 500_000, 4_000_000))
    if not (isinstance(budget, Integral) and MIN_BUDGET <= budget <= MAX_BUDGET):
        raise ValueError(
            f"budget must be a whole number of evaluations of the posterior, from {MIN_BUDGET:,} "
            f"to {MAX_BUDGET:,}, not {budget!r}."
        )
    return int(budget)
