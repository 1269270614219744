"""The measures of a DHS report's fertility chapter, and the chapter itself."""

from collections.abc import Mapping
from typing import Any, Unpack

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import (
    USUAL_AGES,
    EstimateOptions,
    Methods,
    RateOptions,
    checked_level,
    estimate,
)
from demoframe.frames.columns import By
from demoframe.frames.groups import Errors, check_choice
from demoframe.survey.estimates.first_birth import first_birth
from demoframe.survey.estimates.preceding_interval import interval_columns, preceding_interval
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.estimates.statistic import Statistic
from demoframe.survey.estimates.wanted import NonNumeric, wanted_columns, wanted_rates
from demoframe.survey.histories.request import Request, Variance
from demoframe.survey.report import Report
from demoframe.survey.report.lines import checked_labels
from demoframe.survey.report.topics import Plan
from demoframe.survey.window import Span, Window, age_span, is_whole


class ChapterMethods(Methods[FrameT]):
    @estimate
    def first_birth(
        self,
        *,
        ages: Span = (25, 49),
        statistic: str | None = None,
        **options: Unpack[EstimateOptions],
    ) -> Statistic:
        """The median age at first birth, and the shares who were mothers by exact ages.

        Childless women count, as do those whom an all-women factor adds. What lies beyond the
        cohort's youngest age is null, since not all have reached it.

        Parameters
        ----------
        ages
            The cohort: the first and last age at the interview.
        statistic
            One of the result's statistics, to get that alone, as `compare` needs.

        Returns
        -------
        The `by` columns, `statistic` (``median``, ``by_15``, ``by_18``, ``by_20``, ``by_22``,
        ``by_25`` and ``never``), `estimate`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> young = simulated_survey().fert.survey().first_birth(ages=(20, 24))
        >>> young.filter(pl.col("statistic") != "median").drop_nulls()["statistic"].to_list()
        ['by_15', 'by_18', 'by_20', 'never']
        """
        return first_birth(self._request(options), age_span(ages), statistic)

    @estimate
    def preceding_interval(
        self,
        *,
        months: int = 60,
        ages: Span | None = None,
        statistic: str | None = None,
        **options: Unpack[EstimateOptions],
    ) -> Statistic:
        """The months from the birth before to each recent birth: the median, and shares by length.

        First births are left out, and each twin counts.

        Parameters
        ----------
        months
            The births are those of so many months, of which the month of the interview is one.
        ages
            The mothers' first and last age at the interview. All count by default.
        statistic
            One of the result's statistics, to get that alone, as `compare` needs.

        Returns
        -------
        The `by` columns, `statistic` (``median``, ``0-17``, ``18-23``, ``24-35``, ``36-47``,
        ``48-59`` and ``60+``), `estimate`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> survey = simulated_survey().fert.survey()
        >>> survey.preceding_interval(statistic="median", by="v025").columns
        ['v025', 'estimate', 'se', 'lower', 'upper']
        """
        if not (is_whole(months) and months > 0):
            raise ValueError(f"months= takes a whole number of months such as 60, not {months!r}.")
        others = interval_columns(self._layout)
        request = self._request(options, others=others, all_women=False)
        span = None if ages is None else age_span(ages)
        return preceding_interval(request, int(months), span, statistic)

    @estimate
    def wanted_tfr(
        self,
        *,
        non_numeric: NonNumeric = "wanted",
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        **options: Unpack[RateOptions],
    ) -> Statistic:
        """The TFR of the births conceived while a woman had fewer living children than her ideal.

        It reads her ideal number (`v613`), and each child's survival and age at death (`b5`, `b7`
        and `b6`). A woman whose ideal is missing has no wanted birth.

        Parameters
        ----------
        non_numeric
            What the births are of a woman who gave no number, but an answer such as "up to God".
        ages, age_width
            As in `tfr`.

        Returns
        -------
        The `by` columns, `wanted_tfr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> living = {f"b{x}_{n:02}": y for n in range(1, 21) for x, y in ((5, 1), (7, 999))}
        >>> survey = simulated_survey().with_columns(v613=2, **living).fert.survey()
        >>> round(survey.wanted_tfr()["wanted_tfr"].item())
        2
        """
        rates = self._rates(options, ages, age_width, others=wanted_columns(self._layout))
        return wanted_rates(rates, non_numeric).total("wanted_tfr")

    def report(
        self,
        *,
        by: By | Mapping[str, str] = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        ages: Span = USUAL_AGES,
        non_numeric: NonNumeric = "wanted",
        variance: Variance = "linearized",
        level: float = 0.95,
        errors: Errors = "raise",
    ) -> Report[FrameT]:
        """The tables of a DHS report's fertility chapter, by each variable in turn and in total.

        A table whose columns the file lacks is left out, and the report says why.

        Parameters
        ----------
        by
            The background variables. By default they are residence, region, education and wealth,
            as far as the file has them; ``[]`` gives the totals alone. A dict such as
            ``{"v025": "Place"}`` also names them, in the frames and in print.
        months, years
            The one window of the current rates, as in `tfr`.
        ages
            The ages of the women who were interviewed.
        non_numeric, variance, level
            As in `wanted_tfr`.
        errors
            'coerce' also leaves out whatever rests on bad data, and says why.

        Returns
        -------
        A `Report`: tidy frames by name, with `to_excel` and `to_html`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> report = simulated_survey().fert.survey().report(by=["residence", "education"])
        >>> list(report)[:3]
        ['current_fertility', 'fertility_by_background', 'trends']
        """
        check_choice("errors", errors, ("raise", "coerce"))
        check_choice("non_numeric", non_numeric, ("wanted", "unwanted"))
        if Window.several(months, years):
            raise ValueError("A report has one window, such as months=60. Use tfr() for several.")
        options: dict[str, Any] = {
            "months": months,
            "years": years,
            "split": None,
            "marital": False,
        }
        options |= {"variance": variance, "details": True, "errors": "raise"}

        def request(by: list[str], **needs: Any) -> Request:
            return self._request({**options, "by": by}, design_effects=False, **needs)

        def rates(by: list[str], **needs: Any) -> Rates:
            return self._rates({**options, "by": by}, ages, 5, design_effects=False, **needs)

        layout = self._layout
        plan = Plan(
            layout,
            request,
            rates,
            self._aged(),
            self._ages(ages, 5),
            Window.of(months, years),
            non_numeric,
            checked_level({"level": level}),
            variance,
        )
        labels = {}
        if isinstance(by, Mapping):
            labels = checked_labels({layout.columns.named("by", x): y for x, y in by.items()})
            by = list(labels)
        variables = layout.columns.by(layout.others.background if by is None else by)
        return Report(plan, variables, labels, coerces=errors == "coerce")
