"""A fit's parameters as users read and test them."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from demoframe.arrays import Array
from demoframe.model.data.levels import levels
from demoframe.model.data.specification import Specification
from demoframe.model.density.likelihood import log_likelihood
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.checks.cautions import Caution, cautions
from demoframe.model.results.checks.goodness import effective_parameters
from demoframe.model.results.derived.pooling import effects_table
from demoframe.model.results.derived.quantities import sample_averages
from demoframe.model.results.derived.uncertainty import interval
from demoframe.model.results.terms import ratios, terms

if TYPE_CHECKING:
    from demoframe.model.results.hypotheses import Estimates


class Parameters:
    """The part of the results that needs no rows of covariates."""

    def __init__(self, spec: Specification, fit: Fit) -> None:
        self._spec, self._fit = spec, fit

    @property
    def params(self) -> "pd.Series[float]":
        """The posterior means, or the estimates of "map" or "mle"."""
        return pd.Series(self._fit.params[: len(names := self._spec.names)], names, copy=True)

    @property
    def bse(self) -> "pd.Series[float]":
        """The posterior standard deviations, or the standard errors of "map" or "mle"."""
        return pd.Series(np.sqrt(self._fit.covariance.diagonal()), self._spec.names)

    @property
    def tvalues(self) -> "pd.Series[float]":
        """Each parameter over its standard error. NaN for an sd, which can't be negative."""
        ratios = self.params / self.bse
        ratios.iloc[self._spec.data.cells.layout.sds] = np.nan
        return ratios

    @property
    def pvalues(self) -> "pd.Series[float]":
        """Two-sided p-values of `tvalues`, from the normal distribution."""
        return pd.Series(2 * ndtr(-np.abs(self.tvalues.to_numpy())), self._spec.names)

    @property
    def nobs(self) -> float:
        """The number of women fitted, unweighted."""
        nobs = self._spec.data.nobs
        return int(nobs) if nobs.is_integer() else nobs

    @property
    def llf(self) -> float:
        """The log-likelihood at `params`.

        With weights it is a pseudo-likelihood, which no likelihood-ratio test can use. Random
        intercepts are held at their posterior means.
        """
        cells = self._spec.data.cells
        return float(log_likelihood(cells, self._fit.params)[0] @ cells.count)

    @property
    def aic(self) -> float:
        """Akaike's criterion, for "mle". Under a survey design its penalty is design-based."""
        self._needs("mle", "aic", "Use loo()", AttributeError)
        return 2 * effective_parameters(self._spec.data, self._fit) - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, for "mle" without a survey design."""
        self._needs("mle", "bic", "Use loo()", AttributeError)
        if self._spec.data.sampling:
            raise AttributeError("bic has no meaning under a survey design. Use aic.")
        return float(len(self._fit.params) * np.log(self.nobs) - 2 * self.llf)

    @property
    def converged(self) -> bool:
        """Whether the sampler met its ESS and R-hat criteria, or the optimizer found a peak."""
        return self._fit.converged

    @property
    def draws(self) -> pd.DataFrame:
        """One row a draw: the parameters, `theta` or `shape`, `target_1`…, and women's averages.

        The averages are `q`, `q0`, `lambda` and `stopper_mean`. For "map" and "mle" the draws come
        from the normal approximation. Random intercepts follow the parameters.
        """
        params = dict(zip(self._spec.all_names, self._fit.draws.T, strict=True))
        return pd.DataFrame(params | self._averages)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`ess_bulk`, `ess_tail`, `r_hat` and `geweke_z` of each parameter, for "emcee"."""
        self._needs("emcee", "diagnostics", "See converged", AttributeError)
        names = ("ess_bulk", "ess_tail", "r_hat", "geweke_z")
        columns = {name: getattr(self._fit.diagnostics, name) for name in names}
        return pd.DataFrame(columns, index=self._spec.all_names)

    @property
    def random_effects(self) -> pd.DataFrame:
        """One row a random intercept, under its name in `draws`.

        The columns are its `part` ("lambda" or "q"), `group` and `women`, and the posterior's mean
        `effect` on the log or logit scale, `se`, and 95% interval from `lower` to `upper`.
        """
        if not self._spec.design.intercepts:
            raise AttributeError("random_effects needs a term such as (1 | country).")
        return effects_table(self._spec, self._fit, 0.05)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the parameters.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.cov_params().shape
        (8, 8)
        """
        return pd.DataFrame(self._fit.covariance, self._spec.names, self._spec.names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each parameter's interval, in columns 0 and 1: from the draws, or Wald's for a peak.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.conf_int().loc["lambda_Intercept"].round(1).tolist()
        [1.2, 1.5]
        """
        bounds = interval(self._fit.draws[:, : len(self._spec.names)], alpha).T
        if self._fit.method != "emcee":
            bounds = self._fit.params[:, None] + np.outer(
                self.bse, ndtri([alpha / 2, 1 - alpha / 2])
            )
        return pd.DataFrame(bounds, self._spec.names)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """The exponential of each coefficient but the intercepts: `ratio`, `lower` and `upper`.

        Its `kind` is a rate ratio for lambda (or for r, with ``count="gamma"``), and an odds ratio
        for q and for q0 / (1 − q).

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ decade | decade", women)
        >>> model.fit("map").ratios()["kind"].to_dict()
        {'lambda_decade': 'rate ratio', 'q_decade': 'odds ratio'}
        """
        return ratios(self._spec, self.params, self.conf_int(alpha))

    def t_test(
        self,
        hypotheses: Any = None,
        cov_p: Any = None,
        use_t: bool | None = None,
        *,
        r_matrix: Any = None,
    ) -> Any:
        """Test linear restrictions one by one, on the normal approximation.

        Parameters
        ----------
        hypotheses : str, list of str, dict, array or tuple
            As in statsmodels: ``"a = b = c, 2 * d = -1e-3"``, ``{name: value}``, a matrix R for
            R · params = 0, or the pair (R, r).
        cov_p : array, optional
            Another covariance of the parameters.
        use_t : bool, optional
            Use Student's t. Its degrees of freedom are the women less the parameters or, under a
            survey design, the clusters less the strata.
        r_matrix : optional
            statsmodels' name for `hypotheses`.

        Returns
        -------
        statsmodels' `ContrastResults`.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> bool(results.t_test("b_2 = b_3").pvalue > 0.05)
        True
        """
        return self._estimates().t_test(_either(hypotheses, r_matrix), cov_p, use_t)

    def wald_test(
        self,
        hypotheses: Any = None,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
        *,
        r_matrix: Any = None,
    ) -> Any:
        """Test linear restrictions jointly, by chi-square. Those that others imply add nothing.

        Parameters
        ----------
        hypotheses, cov_p, r_matrix
            As for `t_test`.
        invcov : array, optional
            The inverse covariance of the restrictions, to use as it is.
        use_f : bool, optional
            Use F, whose denominator has the degrees of freedom of `t_test`.
        df_constraints : int, optional
            The number of restrictions. By default, the number that are independent.
        scalar : bool, default True
            If False, the statistic is a 1 × 1 array.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.wald_test("b_1 = b_2 = b_3").df_denom
        2
        """
        given = _either(hypotheses, r_matrix)
        return self._estimates().wald_test(given, cov_p, invcov, use_f, df_constraints, scalar)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: str | Sequence[str] | None = None,
        scalar: bool | None = True,
    ) -> Any:
        """Test by chi-square that all the coefficients of a term are zero, for each term and part.

        Parameters
        ----------
        skip_single : bool, default False
            Leave out the terms that have one coefficient.
        extra_constraints : list of (name, hypotheses), optional
            More rows, each as `wald_test` takes it.
        combine_terms : str or list of str, optional
            For each, one more row for all the terms that have it in their name, in any part.
        scalar : bool, optional
            Accepted as in statsmodels. The table always holds plain numbers.

        Returns
        -------
        statsmodels' `WaldTestResults`, whose `table` has `statistic`, `pvalue` and `df_constraint`.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ 1 | education", women)
        >>> model.fit("map").wald_test_terms(skip_single=True).table["df_constraint"].to_dict()
        {'q_education': 3}
        """
        positions: dict[str, list[int]] = {}
        for term in terms(self._spec):
            positions.setdefault(term.name, []).extend(term.positions)
        combined = [combine_terms] if isinstance(combine_terms, str) else combine_terms or []
        extra = extra_constraints or []
        return self._estimates().wald_test_terms(positions, skip_single, extra, combined)

    @cached_property
    def _averages(self) -> dict[str, Array]:
        return sample_averages(self._spec.data, self._fit.draws)

    @cached_property
    def _cautions(self) -> list[Caution]:
        return cautions(self._spec.data, self._fit, self._spec.all_names, levels(self._spec))

    def _estimates(self) -> "Estimates":
        from demoframe.model.results.hypotheses import Estimates

        fit, sampling = self._fit, self._spec.data.sampling
        freedom = (sampling.units - 1).clip(0).sum() if sampling else self.nobs - len(self.params)
        params, sds = fit.params[: len(self.params)], len(self._spec.design.intercepts)
        return Estimates(self._spec.names, params, fit.covariance, float(freedom), sds)

    def _by_ensemble(self) -> dict[str, Array]:
        """The columns of `draws`, each with the axes (ensemble, draw)."""
        shape = self._fit.chains.shape[:2]
        return {str(name): np.array(values).reshape(shape) for name, values in self.draws.items()}

    def _needs(self, method: str, what: str, cure: str, error: type[Exception]) -> None:
        if self._fit.method != method:
            raise error(f"{what} needs method={method!r}, not {self._fit.method!r}. {cure}.")


def _either(hypotheses: Any, r_matrix: Any) -> Any:
    if (hypotheses is None) == (r_matrix is None):
        raise TypeError("Give the restrictions to test once, as in t_test('a = b, 2 * c = 1').")
    return r_matrix if hypotheses is None else hypotheses
