"""Components sent where the posterior is known to hide mass from a fit to its bulk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from demoframe.arrays import Array
from demoframe.model.density.posterior import Posterior
from demoframe.model.inference.charts import charts_for
from demoframe.model.sampler.climbing import Mode
from demoframe.model.sampler.component import Component
from demoframe.model.sampler.proposal import WEAK, Chart, laplace

MAX_SLOPE_SCOUTS = 4
SLOPE_REACH = 3.0


class Scouts:
    """The sampler's `Guide`. The last chart but one, if any, straightens ridges."""

    def __init__(self, posterior: Posterior, mode: Mode) -> None:
        self.posterior, charts = posterior, charts_for(posterior)
        self.charts: Sequence[Chart] = charts
        at_mode = laplace(mode, charts)
        self.along_ridge = self._along_ridge(at_mode[max(len(charts) - 2, 0)])
        self._whole, self._neck = at_mode[0], at_mode[-1]

    def beyond(self, points: Array, worth: Array) -> list[Component]:
        columns = np.ascontiguousarray(points.T)
        return [
            self.along_ridge,
            *self._along_slopes(columns, worth),
            *self._down_funnel(columns, worth),
        ]

    def _along_ridge(self, at_mode: Component) -> Component:
        """Any plausible lambda and shape, with the observed shares as they are at the mode.

        A mode can sit at the thin end of a ridge, far from most of the mass, and rounds that only
        widen their own draws would creep along it.
        """
        layout = self.posterior.layout
        scout = at_mode.loosened(layout.log_theta, *layout.process.plausible_log_shape)
        level = self.posterior.levels.get("lam")
        return scout if level is None else scout.loosened(level, at_mode.centre[level, 0], 0.7)

    def _along_slopes(self, columns: Array, worth: Array) -> list[Component]:
        """One for each weakly held slope of q or q0, which it lets range as widely as its prior.

        Once a group has almost no stoppers, fewer still cost nothing: beyond the slope's peak lies
        a low shelf that only the prior ends, and that holds much of its variance.
        """
        layout, levels = self.posterior.layout, self.posterior.levels.values()
        slopes = [k for k in range(layout.q.start, layout.q0.stop) if k not in levels]
        if not slopes:
            return []
        self._whole = whole = self._whole.refitted(self.charts[0].forward(columns)[0], worth)
        weak = [k for k in slopes if WEAK < whole.scale[k, 0] < SLOPE_REACH / 2]
        widest = sorted(weak, key=lambda k: -whole.scale[k, 0])[:MAX_SLOPE_SCOUTS]
        return [whole.loosened(k, whole.centre[k, 0], SLOPE_REACH) for k in widest]

    def _down_funnel(self, columns: Array, worth: Array) -> list[Component]:
        """Past the lowest tenth of q, where stoppers are so few that their targets are free."""
        level = self.posterior.levels.get("q")
        if level is None or columns[level].std() < WEAK:
            return []
        order = np.argsort(columns[level], kind="stable")
        lowest = order[: 1 + worth[order].cumsum().searchsorted(worth.sum() / 10)]
        if len(lowest) < 3 * len(columns):
            return []
        self._neck = neck = self._neck.refitted(columns[:, lowest], worth[lowest])
        centre, scale = neck.centre.copy(), neck.scale.copy()
        centre[level] -= scale[level]
        scale[level] *= 1.7
        scale[self.posterior.layout.target] *= 1.4
        return [replace(neck, centre=centre, scale=scale)]
