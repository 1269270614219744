"""The results of a regression of rates."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from statsmodels.stats.contrast import WaldTestResults

from demoframe.arrays import Array
from demoframe.model.results.hypotheses import Contrasts, Estimates
from demoframe.model.results.rendering import Summary, Table, bound_labels, number


class RateRegressionResults:
    """What `Survey.regress` returns. Its tables are in pandas, as those of statsmodels are.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The log rates of the reference group at each age, then the log rate ratios; their
        design-based errors; and two-sided normal tests.
    nobs : int
        The women with all the covariates.
    """

    def __init__(
        self,
        formula: str,
        names: list[str],
        terms: list[str],
        params: Array,
        covariance: Array,
        *,
        widths: Sequence[int],
        nobs: int,
        facts: Mapping[str, str],
    ) -> None:
        self.formula, self.nobs = formula, nobs
        self._estimates = Estimates(names, params, covariance, np.inf)
        self._terms, self._widths, self._facts = terms, widths, facts

    @property
    def params(self) -> "pd.Series[float]":
        return self._series(self._estimates.params)

    @property
    def bse(self) -> "pd.Series[float]":
        return self._series(np.sqrt(self._estimates.covariance.diagonal()))

    @property
    def tvalues(self) -> "pd.Series[float]":
        return self.params / self.bse

    @property
    def pvalues(self) -> "pd.Series[float]":
        return self._series(2 * ndtr(-np.abs(self.tvalues.to_numpy())))

    def cov_params(self) -> pd.DataFrame:
        """The design-based covariance of `params`."""
        names = self._estimates.names
        return pd.DataFrame(self._estimates.covariance, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal intervals of `params`, with the lower bounds in column 0 and the upper in 1."""
        margin = _quantile(alpha) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def rate_ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each coefficient but the ages': `rate_ratio`, `se`, `lower`, `upper` and `pvalue`.

        The interval is made on the log scale.
        """
        with np.errstate(over="ignore"):
            ratios, limits = self.params.apply(np.exp), self.conf_int(alpha).apply(np.exp)
        columns = {"rate_ratio": ratios, "se": ratios * self.bse, "lower": limits[0]}
        table = pd.DataFrame(columns | {"upper": limits[1], "pvalue": self.pvalues})
        return table.iloc[len(self._widths) :]

    def reference_tfr(self, alpha: float = 0.05) -> "pd.Series[float]":
        """`tfr`, `se`, `lower` and `upper`, with factors at their reference and numbers at 0."""
        ages = slice(len(self._widths))
        births = np.exp(self._estimates.params[ages]) * self._widths
        tfr, error = births.sum(), np.sqrt(births @ self._estimates.covariance[ages, ages] @ births)
        margin = _quantile(alpha) * error
        lower = np.maximum(tfr - margin, 0)
        return pd.Series({"tfr": tfr, "se": error, "lower": lower, "upper": tfr + margin})

    def t_test(self, r_matrix: Any) -> Contrasts:
        """Test each of some restrictions, such as ``"v106[T.higher] = v106[T.secondary]"``."""
        return self._estimates.t_test(r_matrix, None, False)

    def wald_test(self, r_matrix: Any) -> Contrasts:
        """Test restrictions jointly, by χ²."""
        return self._estimates.wald_test(r_matrix, None, None, False, None, True)

    def wald_test_terms(self) -> Any:
        """A χ² test of each term but age. `table` has `statistic`, `pvalue` and `df_constraint`."""
        labels = np.array(self._terms)
        terms = {x: np.flatnonzero(labels == x).tolist() for x in self._terms[len(self._widths) :]}
        known = {name: x for name, x in terms.items() if self.bse.iloc[x].notna().all()}
        tests = self._estimates.wald_test_terms(known, False, (), ())
        return WaldTestResults(None, "chi2", None, table=tests.table.reindex(list(terms)))

    def summary(self, alpha: float = 0.05) -> Summary:
        """The coefficients, the rates and the rate ratios, as text, HTML, LaTeX or CSV."""
        facts = [[f"{name}:", value] for name, value in self._facts.items()]
        lines = [[*x, f"  {y[0]}", y[1]] for x, y in zip(facts[::2], facts[1::2], strict=True)]
        with np.errstate(over="ignore"):
            ratios = np.exp(np.column_stack([self.params, self.conf_int(alpha)]))
        columns = [
            *(map(number, x) for x in (self.params, self.bse)),
            *(map("{:.3f}".format, x) for x in (self.tvalues, self.pvalues)),
            *(map(number, x) for x in ratios.T),
        ]
        header = ["", "coef", "std err", "z", "P>|z|", "exp(coef)", *bound_labels(alpha)]
        rows = [list(row) for row in zip(self._estimates.names, *columns, strict=True)]
        notes = [
            f"Formula: {self.formula}",
            "The intervals are of exp(coef): at each age the reference group's births per "
            "woman-year, and below them rate ratios.",
        ]
        return Summary(
            "Poisson Regression of Rates", [Table(None, lines), Table(header, rows)], notes
        )

    def __repr__(self) -> str:
        return f"<RateRegressionResults: {self.formula}, {self.nobs:,} women>"

    def _series(self, values: Array) -> "pd.Series[float]":
        return pd.Series(values, self._estimates.names, copy=True)


def _quantile(alpha: float) -> float:
    if not (isinstance(alpha, Real) and 0 < alpha < 1):
        raise ValueError(f"alpha= takes a probability such as 0.05, not {alpha!r}.")
    return float(ndtri(1 - alpha / 2))
