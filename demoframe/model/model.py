"""The model as users build it."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import pandas as pd
import polars as pl

from demoframe import storage
from demoframe.caller import callers_names
from demoframe.errors import warn
from demoframe.formula import syntax
from demoframe.formula.expressions import Scope
from demoframe.frames.columns import By, Column
from demoframe.frames.groups import check_choice
from demoframe.frames.source import Source
from demoframe.inputs.parity import Missing, TallyInput
from demoframe.keywords import reached_by
from demoframe.model.data import from_arrays
from demoframe.model.data.from_frames import read, survey_columns
from demoframe.model.data.observations import Count, checked_mixture
from demoframe.model.data.specification import Specification
from demoframe.model.density.priors import Priors
from demoframe.model.inference import fitting
from demoframe.model.inference.fitting import Method, Seed
from demoframe.model.progress import check_progress, progress_bar
from demoframe.model.results import ParityInflatedNBResults


@reached_by("ParityInflatedNB", "from_formula()")
class ParityInflatedNB:
    """The parity-inflated negative binomial of Hruschka, Sear, Hackman and Drake (2019).

    A woman stops at a target parity (with probability `q`), is childless beyond what the count
    process gives (`q0`), or bears a gamma-Poisson number of children (mean `lambda`, dispersion
    `theta`). Covariates act on log lambda, logit q and logit(q0 / (1 − q)).

    Most users start from `from_formula`. This constructor takes arrays, and adds no constant.

    Parameters
    ----------
    endog : array-like
        Each row's completed parity.
    exog, exog_q, exog_q0 : array-like, optional
        The designs of lambda, q and q0. One left out is an intercept alone.
    women, weight, cluster, strata, survey_id : array-like, optional
        One value a row, with the meanings that they have in `from_formula`. The last two also
        take a list of arrays, or a frame.
    targets, childless, count, top, priors, missing
        As in `from_formula`.

    Examples
    --------
    >>> women = [76, 97, 233, 241, 166, 90, 47, 30, 12, 5, 3]
    >>> demoframe.ParityInflatedNB(range(11), women=women, targets=[2, 3]).fit(method="map").nobs
    1000
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        exog_q: Any = None,
        exog_q0: Any = None,
        *,
        women: Any = None,
        weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        survey_id: Any = None,
        targets: Iterable[int] | None = None,
        childless: bool = True,
        count: Count = "negative-binomial",
        top: int | None = None,
        priors: Priors | None = None,
        missing: Missing = None,
    ) -> None:
        mixture, priors = checked_mixture(targets, childless, count), fitting.checked_priors(priors)
        options = {"women": women, "weight": weight, "cluster": cluster}
        layers = from_arrays.several("survey_id", survey_id) | from_arrays.several("strata", strata)
        vectors = {"endog": endog} | {word: x for word, x in options.items() if x is not None}
        frame, formula, names = from_arrays.as_formula(vectors | layers, (exog, exog_q, exog_q0))
        named = {word: word for word in vectors}
        source = Source(frame, "endog")
        tally = TallyInput(
            source,
            parity="endog",
            women=named.get("women", 1),
            weight=named.get("weight"),
            missing=missing,
            top=top,
        )
        survey = survey_columns(source.columns, named.get("cluster"), list(layers), None)
        parts = read(tally, formula, Scope({}), survey, mixture, names)
        given = (endog, exog, exog_q, exog_q0)
        has_index = any(isinstance(x, pd.Series | pd.DataFrame) for x in given)
        response = str(getattr(endog, "name", None) or "y")
        self._spec = Specification.of(None, response, tally, *parts, priors)
        self._spec.keep_rows(tally, "pandas" if has_index else "numpy")

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        women: Column | float | None = None,
        weight: Column | None = None,
        cluster: Column | None = None,
        strata: By = None,
        survey_id: By = None,
        targets: Iterable[int] | None = None,
        childless: bool = True,
        count: Count = "negative-binomial",
        top: int | None = None,
        priors: Priors | None = None,
        missing: Missing = None,
        context: Mapping[str, Any] | None = None,
    ) -> Self:
        """Build the model from a formula and a frame.

        A formula is code, as in statsmodels: never take one from someone you don't trust.

        Parameters
        ----------
        formula : str
            ``"parity ~ lambda terms | q terms | q0 terms"``, in R's syntax or formulaic's. A part
            left out has only an intercept. The lambda part may have an ``offset()``, and it and
            the q part each a random intercept such as ``(1 | country)``.
        data : frame
            A Polars DataFrame or LazyFrame, a pandas DataFrame, a DuckDB relation or a Spark
            DataFrame. Its rows are collapsed in its own engine.
        women : str or number, optional
            How many identical women a row stands for. By default the column `women`, or else 1.
        weight, cluster : str, optional
            The columns of a survey's design. With any part of one, intervals are design-based.
        strata, survey_id : str or list of str, optional
            The columns that tell the strata apart, and pooled surveys, which may reuse the numbers
            of clusters and strata.
        targets : iterable of int, optional
            The parities at which women may stop on purpose. By default 1 to 5, or to `top` if
            that is lower. ``()`` gives the zero-inflated negative binomial.
        childless : bool, default True
            Whether the model has q0.
        count : {"negative-binomial", "gamma"}, default "negative-binomial"
            The distribution of the women who don't stop. The gamma-count can be more regular than
            Poisson. It has `shape` in the place of `theta`, and covariates act on its rate.
        top : int, optional
            Read this parity as "or more", and fold higher ones into it. A label such as "12+"
            sets it.
        priors : Priors, optional
        missing : list, optional
            Codes that stand for an unknown parity, such as ``[98, 99]``.
        context : mapping, optional
            The variables and functions that the formula may use. By default the caller's.

        Examples
        --------
        >>> women = demoframe.datasets.simulated_survey(women=500).filter(pl.col("age") >= 45)
        >>> demoframe.ParityInflatedNB.from_formula("children ~ education | decade", women)
        <ParityInflatedNB: children ~ education | decade, ... women>
        """
        mixture, priors = checked_mixture(targets, childless, count), fitting.checked_priors(priors)
        response, terms = syntax.split_response(formula)
        scope = Scope(callers_names() if context is None else context)
        source = Source(_snapshot(data))
        if source.columns.match(response) is None:
            raise source.columns.absent(response, "The formula names it as the parity.")
        tally = TallyInput(
            source, parity=response, women=women, weight=weight, missing=missing, top=top
        )
        survey = survey_columns(source.columns, cluster, strata, survey_id)
        roles = [tally.parity, tally.women, tally.weight, *survey.values()]
        parsed = syntax.parse(
            terms, source.columns, [x for x in roles if isinstance(x, str)], scope
        )
        parts = read(tally, parsed, scope, survey, mixture)
        model = cls.__new__(cls)
        model._spec = Specification.of(
            " ".join(formula.split()), tally.parity, tally, *parts, priors
        )
        model._spec.keep_rows(tally)
        return model

    def fit(
        self,
        method: Method = "emcee",
        *,
        seed: Seed = None,
        progress: bool | None = None,
        budget: int | None = None,
        start_params: Any = None,
    ) -> ParityInflatedNBResults:
        """Fit the model, and warn of whatever the data can't answer.

        Parameters
        ----------
        method : {"emcee", "map", "mle"}, default "emcee"
            Sample the posterior until it has converged; find its mode; or maximize the likelihood.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws, for any order of the rows and any kind of frame.
        progress : bool, optional
            Whether to show a progress bar. By default it appears once a fit has proved long.
        budget : int, optional
            The most evaluations of the log-posterior that the sampler may spend.
        start_params : array-like, dict or Series, optional
            One more place from which to search for peaks, beside the package's own: values in
            the order of `params`, or by name with 0 for those left out.

        Examples
        --------
        >>> table = demoframe.datasets.us_1934_parity()
        >>> results = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table).fit(seed=1)
        >>> results.converged, round(float(results.draws["lambda"].mean()), 1)
        (True, 3.4)
        """
        check_choice("method", method, ("emcee", "map", "mle"))
        check_progress(progress)
        if budget is not None and method != "emcee":
            raise ValueError(f"budget= is for method='emcee', not {method!r}.")
        # A peak is no random result, so its intervals shouldn't change from run to run.
        seed = fitting.checked_seed(0 if seed is None and method != "emcee" else seed)
        budget, spec = fitting.checked_budget(budget), self._spec
        start = fitting.checked_start(start_params, spec.names)
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
        shown = progress if method == "emcee" else False
        if method == "emcee":
            import emcee  # noqa: F401  (a slow first import must not pass for a long fit)
        with progress_bar(shown, total=100, desc="Sampling", bar_format=layout) as bar:

            def advance(done: float) -> None:
                bar.update(max(0, int(100 * done) - bar.n))

            fit = fitting.fit(spec.data, spec.priors, method, seed, budget, advance, start)
        results = ParityInflatedNBResults(self, fit)
        for caution in results._cautions:
            warn(caution.message, caution.category)
        return results

    @property
    def endog_names(self) -> str:
        """The name of the parity column, as statsmodels' `summary_col` asks for it."""
        return self._spec.response

    @property
    def exog_names(self) -> list[str]:
        """The names of all the parameters, in order."""
        return self._spec.names

    def __repr__(self) -> str:
        spec = self._spec
        return f"<ParityInflatedNB: {spec.formula or spec.response}, {spec.data.nobs:,.0f} women>"

    def __getstate__(self) -> dict[str, Any]:
        return storage.save(spec=self._spec.for_saving())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._spec = storage.restore(state)["spec"]


def _snapshot(data: Any) -> Any:
    """The frame as it is now, at no cost, since `predict()` reads its rows later."""
    if isinstance(data, pd.DataFrame):
        return data.copy(deep=False)
    if isinstance(data, pl.DataFrame):
        return data.clone()
    return pd.DataFrame(data) if isinstance(data, dict) else data
