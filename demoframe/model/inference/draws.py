"""Draw from the posterior until the draws have converged or the budget is spent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from demoframe.arrays import Array
from demoframe.model.density.cells import Cells
from demoframe.model.density.design_effects import DesignCovariance, DesignLikelihood
from demoframe.model.density.likelihood import Likelihood
from demoframe.model.density.posterior import Posterior
from demoframe.model.density.priors import Priors
from demoframe.model.inference.bent import BentPosterior
from demoframe.model.inference.search import all_modes
from demoframe.model.inference.starts import Starts
from demoframe.model.sampler.climbing import summit
from demoframe.model.sampler.diagnostics import Diagnostics


@dataclass(frozen=True, eq=False)
class Sample:
    """`draws` (ensemble, draw, parameter) holds each ensemble's walkers one after another."""

    draws: Array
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
    least = 1_500_000 if cells.groups else 500_000
    budget = budget or int(np.clip(2e9 / len(cells.count), least, 4_000_000))
    # emcee takes seconds to import, and point estimates don't need it.
    from demoframe.model.inference.pooled import pooled_run
    from demoframe.model.sampler.run import Run

    if cells.groups:
        pooled = pooled_run(cells, priors, start, np.random.default_rng(seed), budget, progress)
        draws, diagnostics = pooled.finish()
        return Sample(draws, diagnostics, pooled.spent, diagnostics.converged)
    posterior = Posterior(cells, priors)
    if design:
        posterior.likelihood = _under_design(posterior, design)
    target = BentPosterior(posterior)
    modes = target.modes(start)
    run = Run(target, modes, np.random.default_rng(seed), budget, progress)
    draws, diagnostics = run.finish()
    converged = diagnostics.converged and modes.is_complete
    return Sample(draws, diagnostics, run.spent, converged)


def _under_design(posterior: Posterior, design: DesignCovariance) -> Likelihood | DesignLikelihood:
    starts, plain = Starts(posterior), Likelihood(posterior.cells)
    mode = all_modes(posterior.with_gradient, starts, posterior.standard(None)).found[0]
    # The nearest maximum, since a higher one elsewhere may be a freak that the prior rules out.
    maximum = summit(plain.with_gradient, mode.point)
    adjusted = DesignLikelihood(plain, design, mode.point, maximum.point)
    # A simple random sample's effects are n / (n − 1).
    is_simple = (np.abs(adjusted.effects - 1) <= 2 / posterior.cells.count.sum()).all()
    return plain if is_simple else adjusted
