"""What every run shares: independent ensembles, a budget, and the steps that are kept."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np
from emcee.moves import Move

from demoframe.arrays import Array
from demoframe.model.sampler.diagnostics import MIN_ESS_BULK, Diagnostics, diagnose
from demoframe.model.sampler.moves import Walkers

ENSEMBLES = 4
# Few walkers with long histories: one that sticks then shows in the diagnostics.
WALKERS_EACH = 8
WALKERS = ENSEMBLES * WALKERS_EACH
KEPT_STEPS = 128
BURN_IN = 8
MAX_THIN = 4
# Ranks overlook a walker that lingered far out, though it inflates the standard deviation.
MAX_SD_ERROR = 0.045


class Counted(Protocol):
    @property
    def evaluations(self) -> int: ...

    def reported(self, points: Array) -> Array: ...


TargetT = TypeVar("TargetT", bound=Counted)


class Ensembles(Generic[TargetT]):
    """A subclass starts the `walkers`, and finds the move with which to `_keep` their steps."""

    walkers: Walkers

    def __init__(
        self,
        target: TargetT,
        rng: np.random.Generator,
        budget: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        self.target, self.rng, self.budget = target, rng, budget
        self._progress, self._done, self._before = progress, 0.0, target.evaluations
        self._report(0.0)

    @property
    def spent(self) -> int:
        return self.target.evaluations - self._before

    @property
    def left(self) -> int:
        return self.budget - self.spent

    def _keep(self, move: Move, *, thinning: bool = True) -> tuple[Array, Diagnostics]:
        """Run, and go on for twice as long while that is likely to mend what is lacking."""
        started, thin = self.spent, 1
        history = self.walkers.run(move, BURN_IN + KEPT_STEPS)[BURN_IN:]
        while True:
            draws = self._draws(history)
            diagnostics = diagnose(draws, WALKERS_EACH)
            if diagnostics.converged:
                is_worthwhile = _sd_error(draws) > MAX_SD_ERROR
            else:
                is_worthwhile = diagnostics.ess_bulk.min() > thin * MIN_ESS_BULK / MAX_THIN
            if not is_worthwhile or thin == MAX_THIN or self.left < 1.5 * (self.spent - started):
                return history, diagnostics
            thin *= 2
            history = history[1::2] if thinning else history
            more = self.walkers.run(move, len(history), thin=thin if thinning else 1)
            history = np.concatenate([history, more])

    def _draws(self, history: Array) -> Array:
        by_walker = self.target.reported(history).transpose(1, 0, 2)
        return by_walker.reshape(ENSEMBLES, -1, by_walker.shape[-1])

    def _after_step(self) -> None:
        self._report(0.01)

    def _report(self, share: float) -> None:
        """How long a fit takes is unknown, so each piece of work covers a share of what remains."""
        self._done = 1 - (1 - share) * (1 - self._done)
        if self._progress:
            self._progress(self._done)


def _sd_error(draws: Array) -> float:
    """The largest relative error of a standard deviation, from the spread over the walkers."""
    by_walker = draws.reshape(WALKERS, -1, draws.shape[-1])
    squares = ((by_walker - draws.mean(axis=(0, 1))) ** 2).mean(axis=1)
    return float((squares.std(axis=0) / squares.mean(axis=0)).max() / np.sqrt(WALKERS) / 2)
