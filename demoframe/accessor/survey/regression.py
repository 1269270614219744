"""Formulas fitted to a survey, under its design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import USUAL_AGES, Methods, missing_codes
from demoframe.accessor.survey.women import Missing, doubts_codes
from demoframe.caller import callers_names
from demoframe.survey.histories.request import Variance
from demoframe.survey.window import Span, age_span

if TYPE_CHECKING:
    from demoframe.model.model import ParityInflatedNB
    from demoframe.regression.results import RateRegressionResults

_ONE_GROUP = {"by": None, "errors": "raise", "details": False, "variance": "linearized"}


class RegressionMethods(Methods[FrameT]):
    def regress(
        self,
        formula: str,
        *,
        months: int | Span | None = None,
        years: int | Span | None = None,
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        marital: bool = False,
        variance: Variance = "linearized",
        missing: Missing = None,
        context: Mapping[str, Any] | None = None,
    ) -> "RateRegressionResults":
        """Poisson regression of fertility rates: a rate for each age group, times rate ratios.

        A formula is code, as in statsmodels: never take one from someone you don't trust.

        Parameters
        ----------
        formula
            The covariates, as in ``"v106 + v025"``, in R's syntax. A column of numbers has one
            slope unless it is in ``C()``. The age groups are always included, and ``age`` names
            them in an interaction. Women who lack a covariate are dropped, with a warning.
        months, years, ages, age_width, marital, variance
            As in `tfr`, for one window.
        missing
            Codes such as ``[98, 99]`` that stand for an unknown value, in any of the covariates.
            Values that look like such codes get a warning, unless this is ``[]``.
        context
            The variables and functions that the formula may use. By default the caller's.

        Returns
        -------
        Results with `params`, `bse`, `pvalues`, `cov_params()`, `conf_int()`, `rate_ratios()`,
        `reference_tfr()`, `t_test()`, `wald_test()`, `wald_test_terms()` and `summary()`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> results = simulated_survey().fert.survey().regress("residence", ages=(15, 44))
        >>> results.params.index[[0, -1]].tolist()
        ['age[15-19]', 'residence[T.rural]']
        """
        from demoframe.formula.expressions import Scope
        from demoframe.regression.rates import regress
        from demoframe.regression.terms import RateFormula

        scope = Scope(callers_names() if context is None else context)
        options = {"months": months, "years": years, "marital": marital, "variance": variance}
        rates = self._rates({**_ONE_GROUP, **options, "split": None}, ages, age_width)
        if rates.period:
            raise ValueError(
                "regress() takes one window. Test two against each other with compare()."
            )
        rates = replace(rates, request=replace(rates.request, missing=missing_codes(missing)))
        parsed = RateFormula.of(formula, self._layout.columns, scope)
        return regress(rates, parsed, doubts_codes=doubts_codes(missing))

    def model(
        self,
        formula: str,
        *,
        ages: Span | None = (40, 49),
        context: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> "ParityInflatedNB":
        """The model of parity-specific stopping, with this survey's weights, clusters and strata.

        Parameters
        ----------
        formula
            As in `ParityInflatedNB.from_formula`, such as ``"v201 ~ v106 | v106"``.
        ages
            The first and last age at the interview, or None for every woman. A cluster without
            such women still counts in the design.
        context, **options
            Those of `from_formula`, such as `targets`, `count`, `priors`, `top` and `missing`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().model("v201 ~ education | education")
        <ParityInflatedNB: v201 ~ education | education, ... women>
        """
        from demoframe.regression.stopping import stopping_model

        span = None if ages is None else age_span(ages)
        request = self._request(_ONE_GROUP, **self._aged(is_needed=span is not None))
        names = callers_names() if context is None else context
        return stopping_model(request, formula, span, names, options)
