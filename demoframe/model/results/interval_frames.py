"""Predictions and marginal effects: ordinary frames that also answer to statsmodels' methods."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd
import polars as pl

if TYPE_CHECKING:
    from demoframe.model.results.rendering import Summary

# A plain frame, for a value of alpha.
Recipe = Callable[[float], Any]


class _Intervals:
    """Frames derived from one of these have no recipe, and copies and pickles are plain."""

    _plain: type[Any]
    _recipe: Recipe | None = None
    _alpha = 0.05

    def summary_frame(self, alpha: float | None = None) -> Any:
        """The table as a plain frame, with intervals for another `alpha` if one is given.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.get_prediction().summary_frame(alpha=0.1).columns
        ['mean', 'se', 'lower', 'upper']
        """
        if alpha is None:
            return self._plain(self)
        if self._recipe is None:
            raise ValueError("This frame was changed. Pass alpha= to get_prediction() instead.")
        return self._plain(self) if alpha == self._alpha else self._recipe(alpha)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._plain, (self._plain(self),)


class _PolarsPredictions(_Intervals, pl.DataFrame):
    _plain = pl.DataFrame


class _PandasPredictions(_Intervals, pd.DataFrame):
    _plain = pd.DataFrame


class Effects(_Intervals, pd.DataFrame):
    """Average marginal effects, one a row."""

    _plain = pd.DataFrame
    _which = "mean"

    def summary(self, alpha: float | None = None) -> "Summary":
        """The effects as a table, with `as_text()`, `as_html()` and `as_latex()`.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ 1 | education", women)
        >>> print(model.fit("map").get_margeff("q").summary())
        Average Marginal Effects on q
        ...
        """
        from demoframe.model.results.rendering import Summary, Table, bound_labels, number

        frame = self.summary_frame(alpha)
        if frame.empty:
            raise ValueError("There are no effects to show: the model needs covariates.")
        header = ["", "contrast", "effect", "std err", *bound_labels(alpha or self._alpha)]
        cells = frame[["contrast", "effect", "se", "lower", "upper"]].itertuples()
        rows = [[name, contrast, *map(number, values)] for name, contrast, *values in cells]
        return Summary(f"Average Marginal Effects on {self._which}", [Table(header, rows)], [])


def predictions(recipe: Recipe, alpha: float) -> Any:
    frame = recipe(alpha)
    kind = _PolarsPredictions if isinstance(frame, pl.DataFrame) else _PandasPredictions
    table = kind(frame)
    table._recipe, table._alpha = recipe, alpha
    return table


def effects(recipe: Recipe, alpha: float, which: str) -> Effects:
    table = Effects(recipe(alpha))
    table._recipe, table._alpha, table._which = recipe, alpha, which
    return table
