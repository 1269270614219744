"""emcee moves for round points, whose *head* is the coordinates before the deviations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from emcee import State
from emcee.moves import Move

from demoframe.arrays import Array, Flags
from demoframe.model.sampler.moves import HamiltonianMove, InTurn, Proposal, last_accepted
from demoframe.model.sampler.pooled.rounded import Rounded

BATCH = 2048


class SplitMove(HamiltonianMove):
    """`root` is the head's. The deviations follow a standard normal's paths exactly.

    Only their departure from it then limits the step, and not their number (Shahbaba, Lan, Johnson
    and Neal 2014).
    """

    def _force(self, points: Array, gradient: Array) -> Array:
        head, force = len(self.root), gradient + points
        force[:, :head] = gradient[:, :head] @ self.root
        return force

    def _drift(self, points: Array, momentum: Array, step: Array) -> tuple[Array, Array]:
        head, cos, sin = len(self.root), np.cos(step), np.sin(step)
        moved, turned = cos * points + sin * momentum, cos * momentum - sin * points
        moved[:, :head], turned[:, :head] = super()._drift(
            points[:, :head], momentum[:, :head], step
        )
        return moved, turned


class Both(InTurn):
    """Of which only the first is tuned, by its own acceptance."""

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        state, self._accepted = self.moves[0].propose(model, state)
        state, jumped = self.moves[1].propose(model, state)
        return state, jumped | self._accepted

    def tune(self, state: State, accepted: Flags) -> None:
        self.moves[0].tune(state, self._accepted)


class HopMove(Move):  # type: ignore[misc]
    """A Metropolis step by the `gap` from a peak at `origin` to another, or back from there.

    It carries a walker between two accounts of one group, which differ in its deviations.
    """

    def __init__(
        self,
        log_target: Callable[[Array], Array],
        origin: Array,
        gap: Array,
        rng: np.random.Generator,
    ) -> None:
        self.log_target, self.origin, self.gap, self.rng = log_target, origin, gap, rng

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        # Slabs across the gap are paired off, so that a second hop would undo the first.
        slab = np.floor((state.coords - self.origin) @ self.gap / (self.gap @ self.gap) + 0.5)
        points = state.coords + np.where(slab % 2, -1, 1)[:, None] * self.gap
        with np.errstate(all="ignore"):
            log_prob = self.log_target(points)
        accepted = log_prob + self.rng.standard_exponential(len(points)) > state.log_prob
        coords = np.where(accepted[:, None], points, state.coords)
        return State(coords, np.where(accepted, log_prob, state.log_prob)), accepted


class HeadMove(Move):  # type: ignore[misc]
    """`tries` Metropolis-Hastings steps, each to a fresh head with the walker's own deviations.

    It crosses in one step the shelves and funnels along which a path would creep. The proposal is
    of positive sds; a walker in a mirror image stays there.
    """

    def __init__(
        self, target: Rounded, proposal: Proposal, rng: np.random.Generator, *, tries: int
    ) -> None:
        self.target, self.proposal, self.rng, self.tries = target, proposal, rng, tries
        # Each row holds a head, and the log of the proposal's density.
        self._stock: Array = np.empty((0, target.head + 1))

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        count, head = len(state.coords), self.target.head
        heads = self.target.heads(state.coords)
        drawn = self._take(count * self.tries).reshape(self.tries, count, -1)
        points = np.tile(state.coords, (self.tries + 1, 1, 1))
        points[1:, :, :head] = np.where(heads == state.coords[:, :head], 1, -1) * drawn[..., :-1]
        with np.errstate(all="ignore"):
            tried = self.target(np.concatenate(points[1:])).reshape(self.tries, count)
        log_probs = np.vstack([state.log_prob, tried])
        log_weights = log_probs - np.vstack([self.proposal.log_density(heads), drawn[..., -1]])
        latest = last_accepted(log_weights, self.rng)
        chosen = latest, np.arange(count)
        return State(points[chosen], log_probs[chosen]), latest > 0

    def _take(self, count: int) -> Array:
        while len(self._stock) < count:
            heads = self.proposal.draw(self.rng, BATCH)
            heads = heads[(heads == self.target.heads(heads)).all(axis=1)]
            fresh = np.column_stack([heads, self.proposal.log_density(heads)])
            self._stock = np.vstack([self._stock, fresh])
        taken, self._stock = self._stock[:count], self._stock[count:]
        return taken
