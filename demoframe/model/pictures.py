"""The plots of a fit. Matplotlib is imported when something is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from demoframe.tables.columns import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from demoframe.model.results import ParityInflatedNBResults


class Pictures:
    """The `plot_…` methods of the results. Each draws on `ax`, or on new axes, and returns them."""

    def plot_fit(self: "ParityInflatedNBResults", *, ax: "Axes | None" = None) -> "Axes":  # type: ignore[misc]
        """Observed parities against the fit, split into stoppers and the gamma-Poisson part.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.plot_fit().get_ylabel()
        'Share of women'
        """
        from demoframe.plot import fits

        return fits.fit(ax, self._parity_shares())

    def plot_effects(  # type: ignore[misc]
        self: "ParityInflatedNBResults",
        which: Literal["mean", "lambda", "q", "q0"] = "mean",
        *,
        alpha: float = 0.05,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The average marginal effects of `get_margeff`, with their intervals.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ 1 | education", women)
        >>> model.fit("map").plot_effects("q").get_yticklabels()[0].get_text()
        'education: primary vs none'
        """
        from demoframe.plot import fits

        effects = self.get_margeff(which, alpha=alpha)
        if effects.empty:
            raise ValueError("The model has no covariates, so no effects. See plot_fit().")
        labels = [
            f"{str(name).split('[T.')[0]}: {contrast}"
            for name, contrast in effects["contrast"].items()
        ]
        return fits.effects(ax, labels, effects, which, alpha)

    def plot_trace(  # type: ignore[misc]
        self: "ParityInflatedNBResults",
        names: str | Sequence[str] | None = None,
        *,
        ax: "Axes | None" = None,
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
        return fits.trace(ax, {name: draws[name] for name in chosen})
