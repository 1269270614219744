"""Tests of a difference between a survey's groups or periods."""

from typing import Any

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import Methods, checked_level
from demoframe.frames.columns import By, Column, suggestion
from demoframe.survey.estimates.comparison import Comparison
from demoframe.survey.window import Window


class ComparisonMethods(Methods[FrameT]):
    def compare(
        self,
        measure: str,
        *,
        across: Column,
        reference: object = None,
        by: By = None,
        **options: Any,
    ) -> FrameT:
        """A measure at each level of a column against a reference: the difference and the ratio.

        The errors allow for the clusters, and the women, that the two have in common.

        Parameters
        ----------
        measure
            The name of any method that gives one number a group, such as ``"tfr"`` or ``"mean"``.
        across
            The column whose levels are compared; or ``"window"`` with a list of `months` or
            `years`; or ``"year"`` with ``split="year"``.
        reference
            The level that the others are compared with. It is the first by default.
        by
            Columns within whose groups the levels are compared.
        **options
            The measure's own, such as `months`, `ages`, `column`, `level` or `details`.

        Returns
        -------
        The `by` columns, `across`, the `difference` with its `se`, `lower`, `upper` and two-sided
        `pvalue`, and the `ratio` with `ratio_lower` and `ratio_upper`, an interval made on the log
        scale. The reference has no row.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> survey = simulated_survey().filter(country="Borvia", year=2015).fert.survey()
        >>> rural = survey.compare("tfr", across="residence", reference="urban")
        >>> rural["ratio_lower"].item() > 1
        True
        >>> earlier = survey.compare("tfr", across="window", months=[36, (37, 72)], ages=(15, 44))
        >>> earlier["window"].item()
        '37-72'
        """
        plans = {x: getattr(getattr(type(self), x), "plan", None) for x in dir(type(self))}
        names = [name for name, plan in plans.items() if plan]
        if not (isinstance(measure, str) and (plan := plans.get(measure))):
            raise ValueError(
                f"compare() takes the name of a measure such as 'tfr' or 'mean', not {measure!r}."
                f"{suggestion(str(measure), names)}"
            )
        columns = self._layout.columns
        statistic = plan(self, by=by, **options)
        if statistic.labels:
            cure = "Compare a measure such as 'tfr' or 'mean', at the ages that you pick with ages="
            if measure in ("first_birth", "preceding_interval"):
                cure = "Pick it, as with statistic='median'"
            raise ValueError(
                f"{measure}() gives several numbers a group, and compare() needs one. {cure}."
            )
        if not (isinstance(across, str) and across in statistic.period):
            if isinstance(across, str) and across == "window" and not columns.match(across):
                raise ValueError("across='window' needs a list such as months=[36, (37, 72)].")
            across = columns.named("across", across)
            statistic = plan(self, by=[*columns.by(by, without=[across]), across], **options)
        elif across == "window" and not isinstance(reference, str | None):
            given: Any = reference
            window = Window.of(None, given) if options.get("years") else Window.of(given, None)
            reference = window.label
        comparison, level = Comparison(statistic, across, reference), checked_level(options)
        return self._deliver(
            lambda: comparison.table(level), statistic.request.by, comparison.schema
        )
