"""When to adapt, which moves to use, and when to stop.

Every decision rests on counts, never on the clock, so a seed fixes the draws. The moves are frozen
before the steps that are kept, and a run that fails is thrown away whole before they adapt again.
Where the target has a rough stand-in, that adapts and moves the walkers, and the target accepts or
refuses each step that could be kept.
"""

from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np
from emcee.moves import Move

from demoframe.arrays import Array
from demoframe.model.sampler.adaptation import Adaptation
from demoframe.model.sampler.covariance import root, updated_root
from demoframe.model.sampler.diagnostics import Diagnostics
from demoframe.model.sampler.ensembles import (
    BURN_IN,
    ENSEMBLES,
    KEPT_STEPS,
    WALKERS,
    WALKERS_EACH,
    Ensembles,
)
from demoframe.model.sampler.modes import Modes
from demoframe.model.sampler.moves import (
    BATCH,
    Corrected,
    HamiltonianMove,
    IndependenceMove,
    InTurn,
    Walkers,
)
from demoframe.model.sampler.target import GRADIENT_COST, Target

# The proposal is good enough at the first efficiency; below the second, gradients help it.
GOOD_EFFICIENCY = 0.4
POOR_EFFICIENCY = 0.2
# Another fit would add more noise than it removes.
BEST_EFFICIENCY = 0.75
MAX_ROUNDS = 9
TUNING_WINDOWS = (12, 20, 40)
MIN_LEAPS, MAX_LEAPS = 4, 24
LEAP_COST = GRADIENT_COST * WALKERS
# After two runs have failed, the rough density may be the reason.
MAX_ROUGH_EFFORT = 2


class Run(Ensembles[Target]):
    """Making one warms the walkers up; `finish` gives the draws."""

    def __init__(
        self,
        target: Target,
        modes: Modes,
        rng: np.random.Generator,
        budget: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        super().__init__(target, rng, budget, progress)
        self.adaptation = Adaptation(target, modes, rng)
        self._before = target.evaluations
        self._root = root(self.adaptation.modes[0].covariance)
        self._rough = self._stand_in(effort=1)
        self._adapt(effort=1)
        self.walkers = Walkers(target, _starts(modes, rng), rng, self._after_step)

    def finish(self) -> tuple[Array, Diagnostics]:
        effort = 1
        while True:
            started = self.spent
            history, diagnostics = self._keep(self._frozen_move(effort))
            if diagnostics.converged or self.left < 2 * (self.spent - started):
                break
            effort *= 2
            self.adaptation.learn_from(
                history.reshape(-1, self.target.size), diagnostics.ess_bulk.min()
            )
            self._rough = self._stand_in(effort)
            self._adapt(effort)
        self._report(1.0)
        return self._draws(history), diagnostics

    def _stand_in(self, effort: int) -> Target:
        """A density that is close to the target wherever the proposal now goes."""
        draw = partial(self.adaptation.proposal.draw, self.rng)
        return self.target if effort > MAX_ROUGH_EFFORT else self.target.rough(draw)

    def _adapt(self, effort: int) -> None:
        """Rounds of importance sampling, on at most two fifths of what is left."""
        adaptation, limit = self.adaptation, self.spent + 0.4 * self.left
        tries = (1000 if self._rough.is_costly else 2500) * effort
        for finished in range(MAX_ROUNDS):
            tries = min(ceil(tries * (1.3 if finished > 2 else 1)), 50_000)
            if self.spent + tries > limit:
                return
            adaptation.measure(self._rough, tries)
            self._report(0.02)
            if adaptation.efficiency > BEST_EFFICIENCY:
                return
            adaptation.refit()
            if adaptation.efficiency > GOOD_EFFICIENCY and finished:
                return

    def _frozen_move(self, effort: int) -> Move:
        """The move for the next run, which fits in what is left of the budget."""
        self._rough = self._stand_in(effort)
        efficiency, steps = self.adaptation.efficiency, BURN_IN + KEPT_STEPS
        moves, reserved = [], 0
        # One gradient more than the leaps, since the other move has shifted the walkers.
        leaps = int(0.8 * self.left / (LEAP_COST * (sum(TUNING_WINDOWS) + BURN_IN + steps))) - 1
        if (efficiency < POOR_EFFICIENCY or effort > 1) and leaps >= MIN_LEAPS:
            moves.append(self._tuned_hamiltonian(min(leaps, MAX_LEAPS)))
            reserved = steps * LEAP_COST * (moves[0].leaps + 1)
        # An independence chain needs about 2 / efficiency − 1 tries for each effective draw.
        needed = 2 / max(efficiency, POOR_EFFICIENCY) - 1
        # Tries of a rough density cost little beside the exact test that follows them.
        surplus = 3 if self._rough is not self.target else 0.75 if self.target.is_costly else 1.5
        wanted = ceil(needed * effort * surplus)
        batch = BATCH // 4 if self._rough.is_costly or self.left < 20 * BATCH else BATCH
        tries = max(1, min(wanted, (self.left - reserved - batch) // (steps * WALKERS)))
        proposal = self.adaptation.proposal
        jump = IndependenceMove(self._rough, proposal, self.rng, tries=tries, batch=batch)
        return InTurn([self._exact(move) for move in (*moves, jump)])

    def _exact(self, move: Move) -> Move:
        rough, target = self._rough, self.target
        return move if rough is target else Corrected(move, rough, target, self.rng)

    def _tuned_hamiltonian(self, max_leaps: int) -> HamiltonianMove:
        move = HamiltonianMove(self._rough.with_gradient, self._root, self.rng, max_leaps=max_leaps)
        for steps in TUNING_WINDOWS:
            history = self.walkers.run(self._exact(move), steps, tune=True)
            draws = history[steps // 4 :].reshape(-1, self.target.size)
            move.root = self._root = updated_root(self._root, np.cov(draws.T), len(draws) / 2)
        self.walkers.run(self._exact(move), BURN_IN, tune=True)
        return move


def _starts(modes: Modes, rng: np.random.Generator) -> Array:
    """The ensembles start apart: at different peaks, and each off to its own side of one.

    The proposal has no say in this, so a region that it neglects holds on to its walkers, and
    R-hat shows it.
    """
    size = len(modes.found[0].point)
    sides = np.repeat(rng.standard_normal((ENSEMBLES, size)), WALKERS_EACH, axis=0)
    peaks = (modes.found[walker * modes.major // WALKERS] for walker in range(WALKERS))
    offsets = sides + rng.standard_normal(sides.shape)
    return np.array([m.point + root(m.covariance) @ z for m, z in zip(peaks, offsets, strict=True)])
