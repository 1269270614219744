"""The walkers, moved by emcee's EnsembleSampler."""

from collections.abc import Callable

import numpy as np
from emcee import EnsembleSampler, State
from emcee.moves import Move

from demoframe.model.core.cells import Array


class Walkers:
    """Keeps the walkers' state from one run to the next, whatever moves them."""

    def __init__(
        self,
        log_target: Callable[[Array], Array],
        starts: Array,
        rng: np.random.Generator,
        after_step: Callable[[], None] = lambda: None,
    ) -> None:
        self.log_target, self.after_step = log_target, after_step
        # emcee ignores an integer seed; it takes its generator's state from the walkers' State.
        seeded = np.random.RandomState(rng.integers(2**32)).get_state()
        self.state = State(starts, log_target(starts), random_state=seeded)

    def run(self, move: Move, steps: int, *, thin: int = 1, tune: bool = False) -> Array:
        """The positions after every `thin` moves, with shape (step, walker, coordinate)."""
        count, size = self.state.coords.shape
        sampler = EnsembleSampler(count, size, self.log_target, moves=move, vectorize=True)
        # The check is for moves that need the walkers to span the space; ours don't.
        for state in sampler.sample(
            self.state, iterations=steps, thin_by=thin, tune=tune, skip_initial_state_check=True
        ):
            self.state = state
            self.after_step()
        return np.asarray(sampler.get_chain())
