"""Warm-up and sampling, by Hamiltonian moves in round coordinates.

As in the run without groups, decisions rest on counts, and all is frozen before the kept steps.
"""

from collections.abc import Callable

import numpy as np
from emcee.moves import Move
from scipy.linalg import block_diag

from demoframe.arrays import Array
from demoframe.model.sampler.adaptation import Fitted
from demoframe.model.sampler.climbing import Mode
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
from demoframe.model.sampler.moves import InTurn, Walkers
from demoframe.model.sampler.pooled.hierarchy import Hierarchy, Quadratic
from demoframe.model.sampler.pooled.moves import Both, HeadMove, HopMove, SplitMove
from demoframe.model.sampler.pooled.peaks import Peak
from demoframe.model.sampler.pooled.rounded import Rounded
from demoframe.model.sampler.target import GRADIENT_COST

TRIES = 4
WINDOWS = (8, 10, 16)
MAX_LEAPS = 24
# A walker this far below the others, in log-density and beyond their own spread, holds no mass.
LOST = 15.0
# With more coordinates than this, a longer run is thinned, to bound the size of the results.
MANY = 150


class PooledRun(Ensembles[Rounded]):
    """`finish` warms the walkers up, and gives the draws."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        peaks: list[Peak],
        rng: np.random.Generator,
        budget: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        best = peaks[0]
        # About the least sd that the data can tell from zero.
        precisions = [np.mean(each.information) for each in best.quadratic.evidence]
        units = (np.array(precisions) + hierarchy.scales**-2) ** -0.5
        super().__init__(Rounded(hierarchy, best.quadratic, units), rng, budget, progress)
        self._peaks, self._root, self._windows = peaks, self._laplace(best), 0
        self._split: SplitMove | None = None
        modes = [self._head_mode(peak) for peak in peaks]
        guide = hierarchy.density.guide(modes[0])
        self._adaptation = Fitted(guide, modes)
        self._place(*self._starts(peaks))

    def finish(self) -> tuple[Array, Diagnostics]:
        effort, thinning = 1, self.walkers.state.coords.shape[1] > MANY
        while True:
            started = self.spent
            history, diagnostics = self._keep(self._warmed_up(effort), thinning=thinning)
            if diagnostics.converged or self.left < 2 * (self.spent - started):
                break
            effort *= 2
        self._report(1.0)
        return self._draws(history), diagnostics

    def _starts(self, peaks: list[Peak]) -> tuple[Array, Array]:
        """The ensembles start apart: at different peaks, and each off to its own side of one."""
        hierarchy, head, starts = self.target.hierarchy, self.target.head, []
        size = head + sum(hierarchy.sizes)
        sides = self.rng.standard_normal((ENSEMBLES, size))
        for walker, points in enumerate(self.rng.standard_normal((WALKERS, 1, size))):
            peak = peaks[walker * len(peaks) // WALKERS]
            there = Rounded(hierarchy, peak.quadratic, self.target.units)
            points += sides[walker // WALKERS_EACH]
            points[:, :head] = points[:, :head] @ self._laplace(peak).T
            points[:, head:] /= np.sqrt(2)
            starts.append(there.natural(there.round(peak.point[None], peak.sds[None]) + points))
        natural, sds = (np.vstack(each) for each in zip(*starts, strict=True))
        return natural, sds

    def _laplace(self, peak: Peak) -> Array:
        """The root of the covariance of the coordinates before the deviations."""
        errors = peak.sd_errors / np.hypot(peak.sds, self.target.units)
        return np.asarray(block_diag(root(peak.mode.covariance), np.diag(errors)), dtype=float)

    def _head_mode(self, peak: Peak) -> Mode:
        point = np.append(peak.mode.point, np.arcsinh(peak.sds / self.target.units))
        whiten = np.linalg.inv(self._laplace(peak))
        return Mode(point, peak.mode.height, whiten.T @ whiten, peak.mode.converged)

    def _place(self, natural: Array, sds: Array) -> None:
        points = self.target.round(natural, sds)
        self.walkers = Walkers(self.target, points, self.rng, self._after_step)

    def _warmed_up(self, effort: int) -> Move:
        """The move for the next run, which fits in what is left of the budget."""
        windows = [effort * steps for steps in WINDOWS]
        steps = sum(windows) + BURN_IN + KEPT_STEPS
        affordable = (self.left // (WALKERS * steps) - len(self._peaks) + 1) // GRADIENT_COST - 3
        leaps = min(MAX_LEAPS * effort, max(affordable, 1))
        for steps in windows:
            history = self.walkers.run(self._move(leaps, effort), steps, tune=True)
            self._learn_from(history[steps // 3 :])
        return self._move(leaps, effort)

    def _move(self, max_leaps: int, effort: int) -> Move:
        move = SplitMove(self.target.with_gradient, self._root, self.rng, max_leaps=max_leaps)
        move.step, move.path = self._split.step if self._split else 0.15, 1.7
        move.acceptance = 1 - (1 - move.acceptance) / effort
        self._split, self._windows = move, self._windows + 1
        if self._windows < 3:
            return move
        jump = HeadMove(self.target, self._adaptation.proposal, self.rng, tries=TRIES * effort)
        best, *rivals = (self.target.round(x.point[None], x.sds[None])[0] for x in self._peaks)
        hops = [HopMove(self.target, best, rival - best, self.rng) for rival in rivals]
        return Both([move, InTurn([jump, *hops])])

    def _learn_from(self, history: Array) -> None:
        """Fit the coordinates and the metric to the walkers, and bring back those who are lost."""
        hierarchy, head, state = self.target.hierarchy, self.target.head, self.walkers.state
        # Without the deviations' part, this is about the density of the other coordinates alone.
        heights = state.log_prob + (state.coords[:, head:] ** 2).sum(axis=1) / 2
        lower, upper = np.quantile(heights, [0.5, 0.9])
        has_moved = (history[0] != history[-1]).any(axis=1)
        is_sound = (heights >= lower - LOST - 3 * (upper - lower)) & (has_moved | ~has_moved.any())
        sound = np.flatnonzero(is_sound)
        chosen = np.where(is_sound, np.arange(WALKERS), self.rng.choice(sound, WALKERS))
        natural, sds = self.target.natural(state.coords[chosen])

        draws = history[:, sound, :head].reshape(-1, head)
        draws[:, hierarchy.common :] = np.abs(draws[:, hierarchy.common :])
        self._root = updated_root(self._root, np.cov(draws.T), len(draws) / 2)
        quadratic = Quadratic(hierarchy, natural, sds.mean(axis=0))
        self.target = Rounded(hierarchy, quadratic, self.target.units)
        self._place(natural, sds)
        if self._windows >= 2:
            self._adaptation.learn_from(draws, len(draws) / 2)
