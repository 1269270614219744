"""A fit as users read it: signatures and docstrings, with the work done elsewhere."""

import os
import pickle
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Literal, Self

import pandas as pd

from demoframe import storage
from demoframe.frames.groups import check_choice
from demoframe.keywords import reached_by
from demoframe.model.inference.fitting import Fit, Seed, checked_budget, checked_seed, restored
from demoframe.model.progress import check_progress
from demoframe.model.results import interval_frames
from demoframe.model.results.checks import goodness
from demoframe.model.results.checks.goodness import GoodnessOfFit, LeaveOneOut
from demoframe.model.results.comparing.sensitivity import sensitivity
from demoframe.model.results.derived import prediction, quantities
from demoframe.model.results.derived.decomposition import decompose
from demoframe.model.results.derived.effects import marginal_effects, margins
from demoframe.model.results.derived.uncertainty import check_alpha
from demoframe.model.results.plots import PlotMethods

if TYPE_CHECKING:
    from demoframe.model.results.rendering import Summary

Scalar = Literal["mean", "lambda", "q", "q0"]
Which = Scalar | Literal["prob", "stopper"]


@reached_by("ParityInflatedNB", "from_formula()", "fit()")
class ParityInflatedNBResults(PlotMethods):
    """What `ParityInflatedNB.fit` returns. It can be saved, or pickled.

    The parameters are the coefficients (`lambda_…`, `q_…`, `q0_…`), `log_theta` or `log_shape`,
    and the logits `b_…` of all targets but the last, whose logit is minus their sum.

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

    def __init__(self, model: Any, fit: Fit) -> None:
        super().__init__(model._spec, fit)
        self.model = model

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
        from demoframe.model.results.report import summarize

        check_alpha(alpha)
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
        return interval_frames.predictions(at, alpha)

    def get_margeff(
        self, which: Scalar = "mean", *, alpha: float = 0.05
    ) -> interval_frames.Effects:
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
        check_alpha(alpha)
        at = partial(marginal_effects, self._spec, self._fit, which)
        return interval_frames.effects(at, alpha, which)

    def margins(self, factor: str, which: Scalar = "mean", *, alpha: float = 0.05) -> pd.DataFrame:
        """Mean parity, lambda, q or q0 if all the women had each level of a factor in turn.

        They keep their other covariates and their weights, as in Stata's `margins`. The columns are
        the level, the estimate, `se`, `lower` and `upper`. `get_margeff` has the gaps between them.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> model = demoframe.ParityInflatedNB.from_formula("children ~ 1 | education", women)
        >>> list(model.fit("map").margins("education", "q").columns)
        ['education', 'q', 'se', 'lower', 'upper']
        """
        check_choice("which", which, tuple(quantities.SCALARS))
        return margins(self._spec, self._fit, factor, which, alpha)

    def decompose(
        self, factor: str, *, reference: object = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Split the gap in mean parity between each level of a factor and its reference.

        As in `get_margeff`, all the women are given one level and then the other, and keep their
        other covariates. A part is zero by construction unless the factor is in its formula.

        Parameters
        ----------
        factor : str
            A column of the formula. Each value of a number is a level.
        reference : optional
            The level to compare with. By default the formula's, or the lowest.
        alpha : float, default 0.05
            Intervals hold 1 − alpha: of the posterior, or by the delta method at a peak.

        Returns
        -------
        pandas.DataFrame
            The level and its `reference`; the `change`; what it would be if only `stopping` (q and
            q0) or only the parity-`independent` lambda differed; and the rest as `interaction`.
            Each number has a `_lower` and an `_upper`.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> formula = "children ~ residence | residence"
        >>> model = demoframe.ParityInflatedNB.from_formula(formula, women)
        >>> model.fit("map").decompose("residence")[["residence", "reference"]].values.tolist()
        [['rural', 'urban']]
        """
        return decompose(self._spec, self._fit, factor, reference, alpha)

    def simulate(
        self,
        data: Any = None,
        *,
        replicates: int | None = None,
        seed: Seed = None,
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

    def gof(self, *, samples: int = goodness.SAMPLES, seed: Seed = None) -> GoodnessOfFit:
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
        An object with `elpd` (higher is better), its `se`, `p_loo` and `max_pareto_k`, and the
        frame `pointwise`, with a row for each fitted row. Under a survey design the sums are
        weighted and `p_loo` grows with the design effect. See also `demoframe.compare`.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit(seed=1)
        >>> round(results.loo().elpd, -1)
        -1970.0
        """
        self._needs("emcee", "loo()", "Use aic with method='mle'", ValueError)
        return goodness.leave_one_out(self._spec, self._fit)

    def sensitivity(
        self,
        *,
        alpha: float = 0.05,
        seed: Seed = None,
        budget: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Fit again, by the same method, with one assumption changed at a time.

        The variants have the other priors of the targets and theta (`Priors.balanced` or the
        default; not for "mle"), the other `count`, and all the targets but the highest. `seed`,
        `budget` and `progress` are as in `fit`; the seed is by default the fit's.

        Returns
        -------
        pandas.DataFrame
            One row a `variant`: the women's mean `q` and `lambda`, each with `_lower` and `_upper`;
            for "emcee", the gain in `loo().elpd` over the model as fitted, `elpd_diff`, and its
            error `se_diff`; and `converged`.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.sensitivity()["variant"].tolist()
        ['as fitted', 'balanced priors', 'gamma count', 'without target 5']
        """
        check_alpha(alpha)
        check_progress(progress)
        if budget is not None:
            self._needs("emcee", "budget=", "Leave it out", ValueError)
        seed = self._fit.seed if seed is None else checked_seed(seed)
        return sensitivity(self, alpha, seed, checked_budget(budget), progress)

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
        from demoframe.model.results.export import to_arviz

        self._needs("emcee", "to_arviz()", "See draws", ValueError)
        return to_arviz(self._by_ensemble())

    def save(self, fname: str | os.PathLike[str] | IO[bytes], remove_data: bool = False) -> None:
        """Pickle the results to a path or an open binary file, for `load` in any later release.

        With `remove_data`, the file lacks the rows, so `predict()` needs its data again. It still
        counts the women by covariates and parity, and is as confidential as those.

        Examples
        --------
        >>> import io
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.save(file := io.BytesIO())
        """
        model = self.model
        if remove_data:
            model = object.__new__(type(model))
            model._spec = replace(self._spec, own_rows=None)
        # Made whole first, so that a failure can't cut an older file short.
        saved = pickle.dumps(type(self)(model, self._fit))
        if isinstance(fname, str | os.PathLike):
            Path(fname).expanduser().write_bytes(saved)
        else:
            fname.write(saved)

    @classmethod
    def load(cls, fname: str | os.PathLike[str] | IO[bytes]) -> Self:
        """Open saved or pickled results. A pickle is code: never open one that you don't trust.

        Examples
        --------
        >>> import io
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit("map")
        >>> results.save(file := io.BytesIO())
        >>> demoframe.ParityInflatedNBResults.load(io.BytesIO(file.getvalue())).nobs
        1000
        """
        if isinstance(fname, str | os.PathLike):
            with Path(fname).expanduser().open("rb") as file:
                return cls.load(file)
        if not isinstance(results := pickle.load(fname), cls):
            raise TypeError(
                f"The file holds a {type(results).__name__}, not the results of a fit. Open it "
                "with pickle.load."
            )
        return results

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Results of {repr(self.model)[1:-1]}, by {self._fit.method}, {state}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.model, "fit": storage.save(fit=self._fit)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.model, self._spec = state["model"], state["model"]._spec
        self._fit = restored(self._spec.data, storage.restore(state["fit"])["fit"])
