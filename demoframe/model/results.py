"""A fit as users read it: signatures and docstrings, with the work done elsewhere."""

from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from demoframe.model import goodness, prediction, quantities, storage, tables
from demoframe.model.cautions import Caution, cautions
from demoframe.model.core import log_likelihood
from demoframe.model.core.cells import Array
from demoframe.model.effects import marginal_effects
from demoframe.model.fitting import Fit, checked_seed
from demoframe.model.goodness import GoodnessOfFit, LeaveOneOut
from demoframe.model.pictures import Pictures
from demoframe.tables.groups import check_choice

if TYPE_CHECKING:
    from demoframe.model.hypotheses import Estimates
    from demoframe.model.model import ParityInflatedNB
    from demoframe.model.summary import Summary

Scalar = Literal["mean", "lambda", "q", "q0"]
Which = Scalar | Literal["prob", "stopper"]


class ParityInflatedNBResults(Pictures):
    """What `ParityInflatedNB.fit` returns. It can be pickled.

    The parameters are the coefficients (`lambda_…`, `q_…`, `q0_…`), `log_theta`, and the logits
    `b_…` of all targets but the last, whose logit is minus their sum.

    Attributes
    ----------
    model : ParityInflatedNB

    Examples
    --------
    >>> table = demoframe.datasets.us_1934_parity()
    >>> model = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table, targets=[2, 3])
    >>> list(model.fit("map").params.index)
    ['lambda_Intercept', 'q_Intercept', 'q0_Intercept', 'log_theta', 'b_2']
    """

    def __init__(self, model: "ParityInflatedNB", fit: Fit) -> None:
        self.model, self._spec, self._fit = model, model._spec, fit

    @property
    def params(self) -> "pd.Series[float]":
        """The posterior means, or the estimates of "map" or "mle"."""
        return pd.Series(self._fit.params, self._spec.names, copy=True)

    @property
    def bse(self) -> "pd.Series[float]":
        """The posterior standard deviations, or the standard errors of "map" or "mle"."""
        return pd.Series(np.sqrt(self._fit.covariance.diagonal()), self._spec.names)

    @property
    def tvalues(self) -> "pd.Series[float]":
        """Each parameter over its standard error."""
        return self.params / self.bse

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

        With weights it is a pseudo-likelihood, which no likelihood-ratio test can use.
        """
        cells = self._spec.data.cells
        return float(log_likelihood(cells, self._fit.params)[0] @ cells.count)

    @property
    def aic(self) -> float:
        """Akaike's criterion, for "mle". Under a survey design its penalty is design-based."""
        self._needs("mle", "aic", "Use loo()", AttributeError)
        return 2 * goodness.effective_parameters(self._spec.data, self._fit) - 2 * self.llf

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
        """One row a draw: the parameters, `theta`, `target_1`…, and averages over the women.

        The averages are `q`, `q0`, `lambda` and `stopper_mean`. For "map" and "mle" the draws come
        from the normal approximation.
        """
        params = dict(zip(self._spec.names, self._fit.draws.T, strict=True))
        return pd.DataFrame(params | self._averages)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`ess_bulk`, `ess_tail`, `r_hat` and `geweke_z` of each parameter, for "emcee"."""
        self._needs("emcee", "diagnostics", "See converged", AttributeError)
        names = ("ess_bulk", "ess_tail", "r_hat", "geweke_z")
        columns = {name: getattr(self._fit.diagnostics, name) for name in names}
        return pd.DataFrame(columns, index=self._spec.names)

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
        bounds = quantities.interval(self._fit.draws, alpha).T
        if self._fit.method != "emcee":
            bounds = self._fit.params[:, None] + np.outer(
                self.bse, ndtri([alpha / 2, 1 - alpha / 2])
            )
        return pd.DataFrame(bounds, self._spec.names)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The fit in tables, with `as_text()`, `as_html()` and `as_latex()`.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> print(results.summary())
        Parity-Inflated Negative Binomial Results
        ...
        """
        from demoframe.model.report import summarize

        quantities.check_alpha(alpha)
        return summarize(self, alpha)

    def predict(
        self,
        data: Any = None,
        which: Which = "mean",
        *,
        exog: Any = None,
        exog_q: Any = None,
        exog_q0: Any = None,
    ) -> Any:
        """Predict for each row, in order, averaging over the posterior.

        Parameters
        ----------
        data : frame, optional
            By default the frame that was fitted. A row with a missing covariate gets NaN.
        which : {"mean", "lambda", "q", "q0", "prob", "stopper"}
            "mean" is mean parity, with no top-coding. "prob" has a column for each parity, the
            last one open. "stopper" is the chance that a woman is one of the q + q0, given her
            parity.
        exog : optional
            statsmodels' name for `data`.
        exog_q, exog_q0 : array-like, optional
            The other designs of a model built from arrays.

        Returns
        -------
        A Series, or a DataFrame for "prob": pandas for pandas, with its index; Polars for other
        frames; NumPy for arrays.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.predict(which="stopper").round(1).to_list()[2:4]
        [0.7, 0.6]
        """
        check_choice("which", which, prediction.WHICH)
        rows = self._spec.rows(data, exog, exog_q, exog_q0, which)
        return prediction.predict(self._spec.data, self._fit, rows, which)

    def get_prediction(
        self,
        data: Any = None,
        which: Which = "mean",
        *,
        alpha: float = 0.05,
        exog: Any = None,
        exog_q: Any = None,
        exog_q0: Any = None,
    ) -> Any:
        """As `predict`, but a frame that also has `se`, `lower` and `upper`.

        For "prob" it has one row for each `row` and `parity`. As in statsmodels, it also answers
        to `summary_frame(alpha=)`.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.get_prediction(which="q").columns
        ['q', 'se', 'lower', 'upper']
        """
        check_choice("which", which, prediction.WHICH)
        rows = self._spec.rows(data, exog, exog_q, exog_q0, which)
        at = partial(prediction.predict_with_intervals, self._spec.data, self._fit, rows, which)
        return tables.predictions(at, alpha)

    def get_margeff(self, which: Scalar = "mean", *, alpha: float = 0.05) -> tables.Effects:
        """Each covariate's average marginal effect on mean parity, lambda, q or q0.

        A number's effect is a slope, through all the terms that use it. A factor has one effect
        for each level against its reference, and a 0/1 column one for 1 against 0. The result is a
        pandas frame that, as in statsmodels, also answers to `summary()` and `summary_frame()`.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ 1 | education", women)
        >>> model.fit("map").get_margeff("q")["contrast"].tolist()
        ['primary vs none', 'secondary vs none', 'higher vs none']
        """
        check_choice("which", which, tuple(quantities.SCALARS))
        quantities.check_alpha(alpha)
        spec = self._spec
        at = partial(marginal_effects, spec.design, spec.profiles, spec.data, self._fit, which)
        return tables.effects(at, alpha, which)

    def simulate(
        self,
        data: Any = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        exog: Any = None,
        exog_q: Any = None,
        exog_q0: Any = None,
    ) -> Any:
        """Draw a parity for each row of `data`, or else for each woman of the fitted frame.

        Each of the `replicates` is a column, with its own draw from the posterior. Parities above
        `top` are folded into it.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.simulate(replicates=3, seed=1).shape
        (1000, 3)
        """
        if replicates is not None and not (isinstance(replicates, Integral) and replicates > 0):
            raise ValueError(f"replicates= must be a positive whole number, not {replicates!r}.")
        rows = self._spec.rows(data, exog, exog_q, exog_q0)
        return prediction.simulate(self._spec.data, self._fit, rows, replicates, checked_seed(seed))

    def gof(self, *, samples: int = goodness.SAMPLES, seed: int | None = None) -> GoodnessOfFit:
        """Pearson's test of the parity distribution, for this model and the plain NB.

        P-values come from `samples` drawn from the fitted distribution. No sample is refitted, so
        the test is conservative. Under a survey design it uses the effective number of women.

        Returns
        -------
        An object with `statistic`, `pvalue`, `nb_statistic`, `nb_pvalue`, `design_effect`, and a
        `table` of the women observed and expected.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> test = results.gof()
        >>> test.pvalue > 0.05 > test.nb_pvalue
        True
        """
        if not (isinstance(samples, Integral) and 0 < samples <= goodness.MAX_SAMPLES):
            raise ValueError(
                f"samples= must be from 1 to {goodness.MAX_SAMPLES:,}, not {samples!r}."
            )
        seed = self._fit.seed if seed is None else checked_seed(seed)
        return goodness.goodness_of_fit(
            self._spec.data, self._fit, self._spec.priors, seed, samples
        )

    def loo(self) -> LeaveOneOut:
        """Leave-one-woman-out cross-validation, to compare models of the same women.

        Returns
        -------
        An object with `elpd` (higher is better), its `se`, `p_loo` and `max_pareto_k`. Under a
        survey design the sums are weighted and `p_loo` grows with the design effect.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit(seed=1)
        >>> round(results.loo().elpd, -1)
        -1970.0
        """
        self._needs("emcee", "loo()", "Use aic with method='mle'", ValueError)
        return goodness.leave_one_out(self._spec.data, self._fit)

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

    def to_arviz(self) -> Any:
        """The columns of `draws` for ArviZ, with each ensemble as a chain.

        This is an `xarray.DataTree`, or an `InferenceData` if an ArviZ before 1.0 is installed.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit(seed=1)
        >>> results.to_arviz().posterior["q"].dims
        ('chain', 'draw')
        """
        from demoframe.model.export import to_arviz

        self._needs("emcee", "to_arviz()", "See draws", ValueError)
        return to_arviz(self._by_ensemble())

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Results of {repr(self.model)[1:-1]}, by {self._fit.method}, {state}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.model, "fit": storage.save(fit=self._fit)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.model, self._spec = state["model"], state["model"]._spec
        self._fit = storage.restore(state["fit"])["fit"]

    @cached_property
    def _averages(self) -> dict[str, Array]:
        return quantities.sample_averages(self._spec.data, self._fit.draws)

    @cached_property
    def _cautions(self) -> list[Caution]:
        return cautions(self._spec.data, self._fit, self._spec.names, self._spec.design)

    def _estimates(self) -> "Estimates":
        from demoframe.model.hypotheses import Estimates

        fit, sampling = self._fit, self._spec.data.sampling
        freedom = (sampling.units - 1).clip(0).sum() if sampling else self.nobs - len(fit.params)
        return Estimates(self._spec.names, fit.params, fit.covariance, float(freedom))

    def _by_ensemble(self) -> dict[str, Array]:
        """The columns of `draws`, each with the axes (ensemble, draw)."""
        shape = self._fit.chains.shape[:2]
        return {str(name): np.array(values).reshape(shape) for name, values in self.draws.items()}

    def _parity_shares(self) -> pd.DataFrame:
        """By parity, the share `observed`, and the fitted `stoppers` and `gamma_poisson`."""
        data = self._spec.data
        params = self._fit.centre(quantities.most_draws(data))
        stoppers, counts = quantities.fitted_shares(data, params, data.last)
        shares = {"observed": data.shares, "stoppers": stoppers, "gamma_poisson": counts}
        return pd.DataFrame(shares, pd.Index(quantities.parity_labels(data.last), name="parity"))

    def _needs(self, method: str, what: str, cure: str, error: type[Exception]) -> None:
        if self._fit.method != method:
            raise error(f"{what} needs method={method!r}, not {self._fit.method!r}. {cure}.")


def _either(hypotheses: Any, r_matrix: Any) -> Any:
    if (hypotheses is None) == (r_matrix is None):
        raise TypeError("Give the restrictions to test once, as in t_test('a = b, 2 * c = 1').")
    return r_matrix if hypotheses is None else hypotheses
