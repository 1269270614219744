"""The walkers, and our emcee moves.

Each move updates every walker at once and leaves the target exactly invariant. No walker's move
looks at another walker, so any split of them gives independent ensembles. The moves call the
density themselves: emcee's `compute_log_prob` loops over the walkers in Python.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from emcee import EnsembleSampler, State
from emcee.moves import Move

from demoframe.arrays import Array, Flags, Integers
from demoframe.model.sampler.climbing import Differentiable

BATCH = 2048
# In units of the target's own spread; a normal forgets its start after π / 2.
PATH_LENGTH = 2.0
ACCEPTANCE = 0.8


class Proposal(Protocol):
    def draw(self, rng: np.random.Generator, count: int) -> Array: ...

    def log_density(self, points: Array) -> Array: ...


class IndependenceMove(Move):  # type: ignore[misc]
    """`tries` Metropolis-Hastings steps, each to a fresh draw from a fixed proposal.

    The draws don't depend on the walkers, so thousands are made and weighed ahead in one call.
    """

    def __init__(
        self,
        log_target: Callable[[Array], Array],
        proposal: Proposal,
        rng: np.random.Generator,
        *,
        tries: int,
        batch: int = BATCH,
    ) -> None:
        self.log_target, self.proposal, self.rng = log_target, proposal, rng
        self.tries, self.batch = tries, batch
        # Each row holds a point, the log of its target density, and the log of its weight.
        self._stock: Array = np.empty((0, 0))
        self._walkers: Array = np.empty((0, 0))

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        if not np.array_equal(state.coords, self._walkers[:, :-2]):
            self._walkers = self._weighed(state.coords, state.log_prob)
        count = len(state.coords)
        rows = np.vstack([self._walkers, self._take(count * self.tries)])
        latest = last_accepted(rows[:, -1].reshape(-1, count), self.rng)
        self._walkers = rows[latest * count + np.arange(count)]
        return State(self._walkers[:, :-2].copy(), self._walkers[:, -2].copy()), latest > 0

    def _take(self, count: int) -> Array:
        while len(self._stock) < count:
            points = self.proposal.draw(self.rng, self.batch)
            fresh = self._weighed(points, self.log_target(points))
            self._stock = np.vstack([self._stock, fresh]) if len(self._stock) else fresh
        taken, self._stock = self._stock[:count], self._stock[count:]
        return taken

    def _weighed(self, points: Array, log_target: Array) -> Array:
        return np.column_stack([points, log_target, log_target - self.proposal.log_density(points)])


def last_accepted(log_weights: Array, rng: np.random.Generator) -> Integers:
    """The row in which each walker ends, who starts in the first and tries the others in turn."""
    thresholds = log_weights[1:] + rng.standard_exponential(log_weights[1:].shape)
    held, latest = log_weights[0].copy(), np.zeros(log_weights.shape[1], dtype=np.intp)
    for attempt, threshold in enumerate(thresholds, start=1):
        accepted = threshold > held
        np.copyto(held, log_weights[attempt], where=accepted)
        latest[accepted] = attempt
    return latest


class HamiltonianMove(Move):  # type: ignore[misc]
    """Hamiltonian Monte Carlo, in the coordinates that `root`, a covariance's root, makes round.

    Each walker draws its own step length, so the narrow end of a funnel gets its short steps.
    """

    def __init__(
        self,
        with_gradient: Differentiable,
        root: Array,
        rng: np.random.Generator,
        *,
        max_leaps: int,
    ) -> None:
        self.with_gradient, self.root, self.rng = with_gradient, root, rng
        self.step, self.max_leaps = 0.3, max_leaps
        self.path, self.acceptance = PATH_LENGTH, ACCEPTANCE
        self._at: tuple[Array, Array] = np.empty(0), np.empty(0)

    @property
    def leaps(self) -> int:
        return min(self.max_leaps, int(np.ceil(self.path / self.step)))

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        if not np.array_equal(state.coords, self._at[0]):
            self._at = state.coords, self.with_gradient(state.coords)[1]
        points, gradient = self._at
        step = self.step * self.rng.uniform(0.4, 1.4, (len(points), 1))
        momentum = self.rng.standard_normal(points.shape)
        before = state.log_prob - (momentum**2).sum(axis=1) / 2
        with np.errstate(all="ignore"):
            kick = step / 2 * self._force(points, gradient)
            for _ in range(self.leaps):
                points, momentum = self._drift(points, momentum + kick, step)
                log_prob, gradient = self.with_gradient(points)
                kick = step / 2 * self._force(points, gradient)
                momentum += kick
            after = log_prob - (momentum**2).sum(axis=1) / 2
        # A path that diverged ends in NaN, which compares as False.
        accepted = after + self.rng.standard_exponential(len(points)) > before
        self._at = (
            np.where(accepted[:, None], points, state.coords),
            np.where(accepted[:, None], gradient, self._at[1]),
        )
        return State(self._at[0].copy(), np.where(accepted, log_prob, state.log_prob)), accepted

    def tune(self, state: State, accepted: Flags) -> None:
        self.step = min(self.step * float(np.exp(accepted.mean() - self.acceptance)), 1.0)

    def _force(self, points: Array, gradient: Array) -> Array:
        return gradient @ self.root

    def _drift(self, points: Array, momentum: Array, step: Array) -> tuple[Array, Array]:
        return points + step * (momentum @ self.root.T), momentum


class Corrected(Move):  # type: ignore[misc]
    """A move that is reversible for a `rough` density, made exact by one more Metropolis test.

    However many evaluations the move takes, the target is evaluated once (Liu 2001, §9.4).
    """

    def __init__(
        self,
        move: Move,
        rough: Callable[[Array], Array],
        log_target: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> None:
        self.move, self.rough, self.log_target, self.rng = move, rough, log_target, rng

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        start = State(state.coords, self.rough(state.coords))
        end, moved = self.move.propose(model, start)
        log_prob, self._moved = state.log_prob.copy(), moved
        log_prob[moved] = self.log_target(end.coords[moved])
        gain = (log_prob - end.log_prob) - (state.log_prob - start.log_prob)
        accepted = moved & (gain + self.rng.standard_exponential(len(gain)) > 0)
        coords = np.where(accepted[:, None], end.coords, state.coords)
        return State(coords, np.where(accepted, log_prob, state.log_prob)), accepted

    def tune(self, state: State, accepted: Flags) -> None:
        self.move.tune(state, self._moved)


class InTurn(Move):  # type: ignore[misc]
    """Several moves, one after another, as a single step."""

    def __init__(self, moves: Sequence[Move]) -> None:
        self.moves = moves

    def propose(self, model: Any, state: State) -> tuple[State, Flags]:
        moved = np.zeros(len(state.coords), dtype=bool)
        for move in self.moves:
            state, accepted = move.propose(model, state)
            moved |= accepted
        return state, moved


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
