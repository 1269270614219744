"""A survey's tables that have no standard errors."""

from collections.abc import Sequence

import polars as pl

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import USUAL_AGES, Methods, marital_needs
from demoframe.frames.columns import By
from demoframe.frames.groups import Errors
from demoframe.survey.estimates.birth_intervals import median_intervals
from demoframe.survey.estimates.exposure import Exposure, checked_split, checked_top
from demoframe.survey.histories.request import Request
from demoframe.survey.window import Span, Window, age_span


class TableMethods(Methods[FrameT]):
    def exposure(
        self,
        *,
        by: By = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        split: str | Sequence[str] | None = None,
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        top: int | None = None,
        marital: bool = False,
        errors: Errors = "raise",
    ) -> FrameT:
        """Births and woman-years by age, ready for any method that reads a schedule.

        Parameters
        ----------
        split
            Any of ``"year"`` (calendar year), ``"order"`` (of the birth; each order repeats the
            exposure of all women) and ``"parity"`` (of the woman, at the start of the month).
            Twins have successive orders, and are both born at the parity before them.
        top
            Closes orders and parities with an open class: 5 gives ``"5+"``.
        by, months, years, ages, age_width, marital, errors
            As in `tfr`.

        Returns
        -------
        The `by` columns, the splits, `age`, `births`, `exposure`, `births_unweighted` and
        `exposure_unweighted`. Every age has a row, with no exposure if nobody lived through it.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> survey = simulated_survey().filter(country="Borvia", year=2015).fert.survey()
        >>> table = survey.exposure(
        ...     years=(2010, 2014), split=["year", "order"], ages=(15, 44), top=4
        ... )
        >>> table.fert.tempo(order="order").columns
        ['year', 'tfr', 'mean_age', 'tfr_adjusted']
        """
        by = self._layout.columns.by(by)
        request = Request(self._layout, by, errors, design=False, **marital_needs(marital))
        window, groups = Window.of(months, years), self._ages(ages, age_width)
        exposure = Exposure(request, window, groups, checked_split(split), checked_top(top))
        return self._deliver(exposure.table, by, exposure.schema)

    def birth_intervals(
        self,
        *,
        by: By = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        ages: Span | None = None,
        errors: Errors = "raise",
    ) -> FrameT:
        """The median months from one birth to the next, by the parity at which the interval began.

        Only closed intervals count, and twins are one delivery. Where couples don't limit births
        by parity, the medians are alike and their variance is near zero.

        Parameters
        ----------
        months, years
            A window for the birth that closes the interval, as in `tfr`. Without one, the whole
            history counts.
        ages
            The first and last age of the women at the interview. All count by default.
        by, errors
            As in `tfr`.

        Returns
        -------
        The `by` columns, `parity`, `intervals`, `intervals_unweighted`, the weighted `median`, and
        the sample `variance` of the group's medians at parities 1 to 5 (null unless it has all).

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().birth_intervals().columns
        ['parity', 'intervals', 'intervals_unweighted', 'median', 'variance']
        """
        by = self._layout.columns.by(by)
        request = Request(self._layout, by, errors, design=False, all_women=False)
        window = None if months is None and years is None else Window.of(months, years)
        span = None if ages is None else age_span(ages)
        schema = {
            "parity": pl.Int64,
            "intervals": pl.Float64,
            "intervals_unweighted": pl.Int64,
            "median": pl.Float64,
            "variance": pl.Float64,
        }
        return self._deliver(lambda: median_intervals(request, window, span), by, schema)
