"""Warm-up: fit the proposal to the posterior by rounds of importance sampling.

Each round weights its draws against the mixture of the recent proposals (Cornuet, Marin, Mira and
Robert 2012), so a region found once is not forgotten.
"""

from dataclasses import dataclass

import numpy as np

from demoframe.arrays import Array, Integers, log_sum_exp
from demoframe.model.sampler.climbing import Mode
from demoframe.model.sampler.modes import Modes
from demoframe.model.sampler.proposal import Located, Mixture, laplace, locate
from demoframe.model.sampler.target import Guide, Target

ROUNDS_REMEMBERED = 3
# This share of the proposal stays on each scout and each of several modes, whatever the fit says.
INSURANCE = 0.05
MAX_INSURANCE = 0.15
# So many modes are kept even if they seem minor.
FEW_MODES = 4
FIT_POINTS = 2500
MAX_COMPONENTS = 8


@dataclass(frozen=True, eq=False)
class _Round:
    proposal: Mixture
    tries: int
    points: Array
    located: Located
    log_target: Array
    # The density of each remembered round's proposal at these points, times its tries.
    log_proposals: list[Array]


class Fitted:
    """Holds a `proposal`, which begins as Laplace's approximations at the modes."""

    def __init__(self, guide: Guide, modes: list[Mode]) -> None:
        self._guide, self.size = guide, len(modes[0].point)
        charts = self._guide.charts
        # The plain chart, which comes last, is the worst of them for the bulk.
        at_modes = [one for mode in modes for one in laplace(mode, charts[:2])]
        self._insurance = at_modes if len(modes) > 1 else []
        start = Mixture(charts, at_modes, np.full(len(at_modes), 1 / len(at_modes)))
        self.proposal = start.joined([self._guide.along_ridge], MAX_INSURANCE)

    def learn_from(self, draws: Array, ess: float) -> None:
        """Fit the proposal to the walkers' own draws, which are worth `ess` independent ones."""
        self._fit(draws, np.full(len(draws), max(ess, 10 * self.size) / len(draws)))

    def _fit(self, points: Array, worth: Array) -> None:
        affordable = 1 + int(worth.sum() / (self.size**2 + 50))
        fitted = self.proposal.refitted(points, worth, min(affordable, MAX_COMPONENTS))
        extra = [*self._insurance, *self._guide.beyond(points, worth)]
        self.proposal = fitted.joined(extra, min(INSURANCE * len(extra), MAX_INSURANCE))


class Adaptation(Fitted):
    """Also measures the proposal's `efficiency`: effective draws for each one evaluated."""

    def __init__(self, target: Target, modes: Modes, rng: np.random.Generator) -> None:
        self.rng = rng
        self.modes = modes.found[: max(modes.major, FEW_MODES)]
        super().__init__(target.guide(self.modes[0]), self.modes)
        self.efficiency = 0.0
        self._rounds: list[_Round] = []

    def measure(self, target: Target, tries: int) -> None:
        """Draw a round from the proposal."""
        points = self.proposal.draw(self.rng, tries)
        located = locate(self.proposal.charts, points)
        if len(self._rounds) == ROUNDS_REMEMBERED:
            del self._rounds[0]
            for earlier in self._rounds:
                del earlier.log_proposals[0]
        latest = _Round(self.proposal, tries, points, located, target(points), [])
        for earlier in self._rounds:
            latest.log_proposals.append(_log_intensity(earlier, located))
        self._rounds.append(latest)
        for each in self._rounds:
            each.log_proposals.append(_log_intensity(latest, each.located))
        self.efficiency = _ess(latest.log_target - latest.log_proposals[-1]) / len(points)

    def refit(self) -> None:
        """Fit the proposal to the remembered rounds."""
        points, log_weights = self._pool()
        # While a few draws hold all the weight, aim part of the way to the posterior.
        least = min(max(100, 10 * self.size), len(points) / 4)
        while (ess := _ess(log_weights)) < least:
            log_weights = 0.8 * log_weights
        chosen = self._resample(log_weights, int(min(4 * ess, FIT_POINTS + self.size**2)))
        distinct, repeats = np.unique(chosen, return_counts=True)
        self._fit(points[distinct], repeats * min(ess, len(distinct)) / len(chosen))

    def _pool(self) -> tuple[Array, Array]:
        log_weights = [r.log_target - log_sum_exp(np.stack(r.log_proposals)) for r in self._rounds]
        return np.vstack([r.points for r in self._rounds]), np.concatenate(log_weights)

    def _resample(self, log_weights: Array, count: int) -> Integers:
        """Systematic resampling."""
        ends = np.exp(log_weights - log_weights.max()).cumsum()
        marks = (np.arange(count) + self.rng.random()) / count * ends[-1]
        return np.asarray(ends.searchsorted(marks))


def _log_intensity(source: _Round, located: Located) -> Array:
    intensity: Array = source.proposal.log_density_at(located) + np.log(source.tries)
    return intensity


def _ess(log_weights: Array) -> float:
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -300))
    return float(weights.sum() ** 2 / (weights @ weights))
