"""Draw from the posterior until the draws have converged or the budget is spent."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from demoframe.model.core.cells import Array, Cells
from demoframe.model.core.diagnostics import Diagnostics
from demoframe.model.core.posterior import Posterior
from demoframe.model.core.priors import Priors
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

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged


def sample(
    cells: Cells,
    priors: Priors,
    *,
    seed: int | np.random.SeedSequence | None = None,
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

    target = Target(Posterior(cells, priors))
    schedule = Schedule(target, np.random.default_rng(seed), budget, progress)
    draws, diagnostics = schedule.run()
    return Sample(draws, WALKERS_EACH, diagnostics, schedule.spent)


def _checked_budget(budget: int | None, cells: Cells) -> int:
    if budget is None:
        return int(np.clip(2e9 / len(cells.count), 500_000, 4_000_000))
    if not (isinstance(budget, Integral) and MIN_BUDGET <= budget <= MAX_BUDGET):
        raise ValueError(
            f"budget must be a whole number of evaluations of the posterior, from {MIN_BUDGET:,} "
            f"to {MAX_BUDGET:,}, not {budget!r}."
        )
    return int(budget)
