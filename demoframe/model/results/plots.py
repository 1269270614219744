"""The plots of a fit. Matplotlib is imported when something is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from demoframe.arrays import Array
from demoframe.formula.syntax import PARTS
from demoframe.frames.columns import listed
from demoframe.frames.groups import check_choice
from demoframe.model.data.matching import split_by
from demoframe.model.data.observations import Observations
from demoframe.model.results.derived import pooling
from demoframe.model.results.derived.effects import marginal_effects
from demoframe.model.results.derived.quantities import (
    SCALARS,
    fitted_shares,
    most_draws,
    parity_labels,
)
from demoframe.model.results.derived.uncertainty import check_alpha
from demoframe.model.results.parameters import Parameters
from demoframe.plot.look import Colour, Colours, Look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PlotMethods(Parameters):
    def plot_fit(
        self,
        *,
        by: str | Sequence[str] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
        title: str | None = None,
        color: Colours | None = None,
        label: str | None = None,
        highlight: Any = None,
    ) -> "Axes":
        """Observed parities against the fit, split into stoppers and the other women.

        With `by`, one or more of the model's covariates, each level has its points and a line.
        Given as many axes as levels, each has a panel of its own, and the first is returned.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.plot_fit().get_ylabel()
        'Share of women'
        """
        from demoframe.plot import fits

        panels = list(np.ravel(np.array(ax, dtype=object)))
        data, look = self._spec.data, Look(panels[0], title, color, label, highlight)
        params, process = self._fit.centre(most_draws(data)), data.cells.layout.process.label
        groups, parts = (None, [data]) if by is None else split_by(self._spec, by)
        shares = [_shares(part, params, data.last) for part in parts]
        if len(panels) not in (1, len(parts)):
            raise ValueError(
                f"ax= has {len(panels)} axes for {len(parts)} level(s) of by=. Pass one, or one "
                "for each."
            )
        if groups is None:
            look.refuse("plot_fit() without by=", "label", "highlight")
            return fits.fit(look, shares[0], process)
        if len(panels) == 1:
            return fits.fit_by_group(look, groups, shares)
        return fits.fit_in_panels(look, panels, groups, shares, process)

    def plot_effects(
        self,
        which: Literal["mean", "lambda", "q", "q0"] = "mean",
        *,
        alpha: float = 0.05,
        ax: "Axes | None" = None,
        title: str | None = None,
        color: Colour | None = None,
        label: str | None = None,
    ) -> "Axes":
        """The average marginal effects of `get_margeff`, with their intervals.

        Another fit drawn on the same `ax` joins the rows that it shares; `label` names each.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ 1 | education", women)
        >>> model.fit("map").plot_effects("q").get_yticklabels()[0].get_text()
        'education: primary vs none'
        """
        from demoframe.plot import fits

        check_choice("which", which, tuple(SCALARS))
        check_alpha(alpha)
        effects = marginal_effects(self._spec, self._fit, which, alpha)
        if effects.empty:
            raise ValueError("The model has no covariates, so no effects. See plot_fit().")
        labels = [
            f"{str(name).split('[T.')[0]}: {contrast}"
            for name, contrast in effects["contrast"].items()
        ]
        return fits.effects(Look(ax, title, color, label), labels, effects, which, alpha)

    def plot_random_effects(
        self,
        which: Literal["lambda", "q"] | None = None,
        *,
        alpha: float = 0.05,
        ax: "Axes | None" = None,
        title: str | None = None,
        color: Colour | None = None,
    ) -> "Axes":
        """A caterpillar plot: one part's random intercepts in order, with their intervals.

        By default they are lambda's, if it has them.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ (1 | education)", women)
        >>> model.fit(seed=1).plot_random_effects().get_ylabel()
        'education'
        """
        from demoframe.plot import fits

        columns = {PARTS[n]: each.column for n, each in self._spec.design.intercepts.items()}
        if not columns:
            raise ValueError("The model has no term such as (1 | country). See plot_effects().")
        part = next(iter(columns)) if which is None else which
        check_choice("which", part, tuple(columns))
        table = pooling.effects_table(self._spec, self._fit, alpha)
        look = Look(ax, title, color)
        return fits.caterpillar(look, table[table["part"] == part], part, columns[part], alpha)

    def plot_trace(
        self,
        names: str | Sequence[str] | None = None,
        *,
        ax: "Axes | None" = None,
        title: str | None = None,
    ) -> "Axes":
        """Each ensemble's draws in order. In a converged fit they overlap and show no drift.

        `names` are columns of `draws`; by default, all the parameters.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit(seed=1)
        >>> results.plot_trace(["q", "lambda"]).get_xlabel()
        'Kept draw'
        """
        from demoframe.plot import fits

        self._needs("emcee", "plot_trace()", "See converged", ValueError)
        draws = self._by_ensemble()
        chosen = [names] if isinstance(names, str) else list(names or self.params.index)
        if unknown := [name for name in chosen if name not in draws]:
            raise ValueError(f"No draws of {listed(unknown)}. Choose among {listed(list(draws))}.")
        return fits.trace(Look(ax, title), {name: draws[name] for name in chosen})


def _shares(data: Observations, params: Array, last: int) -> pd.DataFrame:
    """By parity, the share `observed`, and the fitted `stoppers` and `others`."""
    stoppers, others = fitted_shares(data, params, last)
    observed = np.bincount(data.cells.parity, data.cells.count, last + 1) / data.cells.count.sum()
    shares = {"observed": observed, "stoppers": stoppers, "others": others}
    return pd.DataFrame(shares, pd.Index(parity_labels(last), name="parity"))
