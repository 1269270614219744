"""Coordinates in which the posterior is closer to normal.

A spike is the odds of stopping at one parity (zero included) against following the count process.

- Where stoppers are few, the data bound each spike from above and say little else. The logs of the
  spikes are then nearly independent, while q and the target shares form a funnel.
- Where stoppers are many, the data fix the share of women at each of those parities, and leave a
  thin curved ridge along which the spikes trade against lambda and theta. In the log odds of the
  observed shares, that ridge is straight.

Here the axes are (coordinate, point).
"""

import numpy as np

from demoframe.arrays import Array, clipped_exp, log_sum_exp
from demoframe.model.density.posterior import Posterior
from demoframe.model.sampler.proposal import Chart, Plain

# So many women stand for the rest when odds are averaged over a design.
REPRESENTATIVES = 48


def charts_for(posterior: Posterior) -> list[Chart]:
    layout = posterior.layout
    needed = {"lam": True, "q": bool(layout.targets), "q0": layout.childless}
    if any(is_needed and name not in posterior.levels for name, is_needed in needed.items()):
        return [Plain()]
    if not (layout.targets or layout.childless):
        return [Plain()]
    spikes = Spikes(posterior)
    return [spikes, ObservedShares(posterior, spikes), Plain()]


class Spikes:
    """The logs of the spikes, averaged over women, in place of the levels of q and q0 and of b.

    The data see the average odds, not the odds at the average woman; the two part ways as the
    slopes grow, which would bend the posterior.
    """

    def __init__(self, posterior: Posterior) -> None:
        layout, cells = posterior.layout, posterior.cells
        self.layout = layout
        self.zero = [layout.q0.start] if layout.childless else []
        self.targets = (
            [layout.q.start, *range(layout.size)[layout.target]] if layout.targets else []
        )
        self._averages = [
            (part, *_representatives(design[:, 1:], cells.count))
            for part, design in ((layout.q, cells.exog_q), (layout.q0, cells.exog_q0))
            if design.shape[1] > 1
        ]
        # Σ b = 0 leaves K − 1 free entries, which stretches volumes K times.
        self._log_jacobian = np.log(max(len(self.targets), 1))

    def forward(self, points: Array) -> tuple[Array, Array]:
        result = points.copy()
        self._shift_levels(result, +1)
        if self.targets:
            free = points[self.layout.target]
            b = np.vstack([free, -free.sum(axis=0)])
            result[self.targets] = b - log_sum_exp(b) + result[self.targets[0]] + self._rest(result)
        return result, np.full(points.shape[1], self._log_jacobian)

    def inverse(self, coordinates: Array) -> Array:
        result = coordinates.copy()
        if self.targets:
            spikes = coordinates[self.targets]
            result[self.targets[0]] = log_sum_exp(spikes) - self._rest(coordinates)
            result[self.layout.target] = (spikes - spikes.mean(axis=0))[:-1]
        self._shift_levels(result, -1)
        return result

    def _rest(self, coordinates: Array) -> Array | float:
        """log((1 − q) / (1 − q − q0)), which turns the odds of q into a spike."""
        return np.log1p(clipped_exp(coordinates[self.zero[0]])) if self.zero else 0.0

    def _shift_levels(self, points: Array, sign: int) -> None:
        for part, rows, log_weights in self._averages:
            slopes = points[part.start + 1 : part.stop]
            points[part.start] += sign * log_sum_exp(rows @ slopes + log_weights[:, None])


class ObservedShares:
    """In place of each spike, the log odds of its parity against all the parities without one."""

    def __init__(self, posterior: Posterior, spikes: Spikes) -> None:
        self.layout, self.spikes = posterior.layout, spikes
        parities = [0] * len(spikes.zero) + list(self.layout.targets)
        position = dict(zip(parities, spikes.zero + spikes.targets, strict=True))
        # A top cell that is also a target may be the only parity left to compare with.
        self.at_top = position.pop(posterior.cells.top or -1, None)
        self.parities = np.array(list(position), dtype=np.intp)
        self.positions = list(position.values())

    def forward(self, points: Array) -> tuple[Array, Array]:
        result, log_jacobian = self.spikes.forward(points)
        counts, others = self._count_shares(result)
        log_spikes = result[self.positions]
        log_shares = np.log(counts + clipped_exp(log_spikes))
        result[self.positions] = log_shares - np.log(others)
        return result, log_jacobian + (log_spikes - log_shares).sum(axis=0)

    def inverse(self, coordinates: Array) -> Array:
        counts, others = self._count_shares(coordinates)
        result = coordinates.copy()
        result[self.positions] = np.log(np.exp(coordinates[self.positions]) * others - counts)
        return self.spikes.inverse(result)

    def _count_shares(self, coordinates: Array) -> tuple[Array, Array]:
        """The count process at the means: its mass on each spike's parity, and on the others."""
        counts = self.layout.process(coordinates[:1], coordinates[self.layout.log_theta])
        shares = np.exp(counts.log_pmf(self.parities, slice(None)))
        others = np.maximum(1 - shares.sum(axis=0), 1e-9)
        return shares, others if self.at_top is None else others + clipped_exp(
            coordinates[self.at_top]
        )


def _representatives(design: Array, count: Array) -> tuple[Array, Array]:
    """A few rows, evenly spaced among the women, and the log of the share each stands for."""
    order = np.lexsort(design.T)
    marks = (np.arange(REPRESENTATIVES) + 0.5) / REPRESENTATIVES * count.sum()
    chosen = design[order[count[order].cumsum().searchsorted(marks)]]
    rows, repeats = np.unique(chosen, axis=0, return_counts=True)
    return rows, np.log(repeats / REPRESENTATIVES)
