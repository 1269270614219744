"""What users call on a `Survey`."""

from collections.abc import Callable, Sequence
from typing import Generic, cast

import polars as pl

from demoframe.accessor.base import FrameT
from demoframe.frames.columns import By
from demoframe.frames.groups import Errors
from demoframe.frames.source import Schema
from demoframe.inputs.by_age.options import checked_per
from demoframe.survey.estimates.birth_intervals import median_intervals
from demoframe.survey.estimates.exposure import Exposure, checked_split
from demoframe.survey.estimates.parity import missing_codes, progression
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.histories.request import Request
from demoframe.survey.layout import Layout
from demoframe.survey.variance import Precision, Variance
from demoframe.survey.window import AgeGroups, Span, Window, age_span


def _estimate(name: str) -> Schema:
    return dict.fromkeys((name, "se", "lower", "upper"), pl.Float64)


class Survey(Generic[FrameT]):
    """Women and their birth histories, as described by ``frame.fert.survey()``.

    Each method returns a frame of the kind that the survey was made from.

    Examples
    --------
    >>> from demoframe.datasets import simulated_survey
    >>> survey = simulated_survey().fert.survey()
    >>> survey.tfr(by=["country", "year"]).columns
    ['country', 'year', 'tfr', 'se', 'lower', 'upper']
    """

    def __init__(self, layout: Layout) -> None:
        if not isinstance(layout, Layout):
            raise TypeError("Make a Survey with frame.fert.survey() or fert(frame).survey().")
        self._layout = layout

    def __repr__(self) -> str:
        layout = self._layout
        dates = layout.birth_dates
        described = {
            "born": layout.born,
            "interview": layout.interview,
            "birth_dates": [dates[0], "…", dates[-1]] if len(dates) > 3 else dates,
            "weight": layout.weight,
            "cluster": layout.cluster,
            "strata": layout.strata or None,
            "survey_id": layout.survey_id or None,
            "all_women_factor": layout.factor([])[0],
        }
        return f"Survey({', '.join(f'{name}={value!r}' for name, value in described.items())})"

    def asfr(
        self,
        *,
        by: By = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        ages: Span = (15, 49),
        age_width: int = 5,
        marital: bool = False,
        per: float = 1,
        variance: Variance = "linearized",
        level: float = 0.95,
        errors: Errors = "raise",
    ) -> FrameT:
        """Age-specific fertility rates: births over woman-years, with standard errors.

        Parameters
        ----------
        per
            The unit of the rates: 1 for births per woman-year, or 1000 as DHS reports print them.
        by, months, years, ages, age_width, marital, variance, level, errors
            As in `tfr`.

        Returns
        -------
        The `by` columns, `age`, `asfr`, `se`, `lower` and `upper`. An age that nobody lived
        through in the window has a null rate, with a warning. A group under 15, such as 10-14,
        is weighted for the ages that the survey sees less of, as in DHS reports.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> rates = simulated_survey().fert.survey().asfr(per=1000)
        >>> rates["age"].to_list()
        ['15-19', '20-24', '25-29', '30-34', '35-39', '40-44', '45-49']
        """
        request, groups = self._request(by, marital, errors), AgeGroups.of(ages, age_width)
        rates = Rates(request, Window.of(months, years), groups, Precision(variance, level))
        per = checked_per(per)
        schema = {"age": pl.Series(groups.labels).dtype, **_estimate("asfr")}
        return self._deliver(lambda: rates.asfr(per), request, schema)

    def tfr(
        self,
        *,
        by: By = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        ages: Span = (15, 49),
        age_width: int = 5,
        marital: bool = False,
        variance: Variance = "linearized",
        level: float = 0.95,
        errors: Errors = "raise",
    ) -> FrameT:
        """The total fertility rate, with its standard error and interval.

        Parameters
        ----------
        by
            Columns whose values make the groups.
        months
            The window, counted back from each interview, whose own month never counts: a length,
            or a span such as ``(37, 72)``. It is 36 unless `years` is given.
        years
            The window as a calendar year, or as the first and last of several.
        ages
            The first and last age to count. One that nobody lived through in the window is an
            error, never zero fertility.
        age_width
            The years in each age group.
        marital
            Count only the births and the months within marriage.
        variance
            ``"linearized"`` (Taylor series, within strata), or ``"jackknife"`` (leaving out each
            cluster in turn, without strata, as DHS reports do).
        level
            The coverage of the normal interval from `lower` to `upper`.
        errors
            ``"coerce"`` gives null for groups with bad data, and one warning.

        Returns
        -------
        The `by` columns, `tfr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> women = simulated_survey().filter(country="Borvia", year=2015)
        >>> urban, rural = women.fert.survey().tfr(by="residence", variance="jackknife")["tfr"]
        >>> urban < rural
        True
        """
        request, groups = self._request(by, marital, errors), AgeGroups.of(ages, age_width)
        rates = Rates(request, Window.of(months, years), groups, Precision(variance, level))
        return self._deliver(rates.tfr, request, _estimate("tfr"))

    def gfr(
        self,
        *,
        by: By = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        ages: Span = (15, 44),
        marital: bool = False,
        per: float = 1000,
        variance: Variance = "linearized",
        level: float = 0.95,
        errors: Errors = "raise",
    ) -> FrameT:
        """The general fertility rate as in DHS reports: all births over the exposure at 15-44.

        Parameters
        ----------
        ages
            The ages of the exposure and the births. But 15-44 has the births at every age, and
            any other span that ends at 44 has those to 49.
        per
            The unit of the rate.
        by, months, years, marital, variance, level, errors
            As in `tfr`.

        Returns
        -------
        The `by` columns, `gfr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().gfr(by="year").shape
        (3, 5)
        """
        request, groups = self._request(by, marital, errors), AgeGroups.of(ages, 5)
        rates = Rates(request, Window.of(months, years), groups, Precision(variance, level))
        per = checked_per(per)
        return self._deliver(lambda: rates.gfr(per), request, _estimate("gfr"))

    def ppr(
        self,
        *,
        by: By = None,
        ages: Span | None = (45, 49),
        missing: Sequence[float] | float | None = None,
        variance: Variance = "linearized",
        level: float = 0.95,
        errors: Errors = "raise",
    ) -> FrameT:
        """Parity progression ratios: of the women who had j children, the share who had another.

        Parity comes from the survey's `parity` column, or else from the birth dates. The women
        whom an all-women factor adds are childless.

        Parameters
        ----------
        ages
            The first and last age at the interview, or None for every woman. A group with no
            woman of these ages is left out.
        missing
            Integers such as ``[98, 99]`` that stand for an unknown parity. Those women are dropped.
        by, variance, level, errors
            As in `tfr`.

        Returns
        -------
        The `by` columns, `parity`, `women`, `at_least`, `ppr`, `se`, `lower` and `upper`. The
        error is null at a parity that was reached in one cluster only.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> ratios = simulated_survey().fert.survey().ppr()
        >>> ratios["parity"].head(3).to_list(), round(ratios["ppr"][0], 1)
        ([0, 1, 2], 1.0)
        """
        span, precision = None if ages is None else age_span(ages), Precision(variance, level)
        histories = self._layout.parity is None
        request = Request(
            self._layout,
            self._layout.columns.by(by),
            errors,
            dates=histories or span is not None,
            histories=histories,
            missing=missing_codes(missing),
        )
        schema = {"parity": pl.Int64, "women": pl.Float64, "at_least": pl.Float64}
        return self._deliver(
            lambda: progression(request, span, precision), request, {**schema, **_estimate("ppr")}
        )

    def exposure(
        self,
        *,
        by: By = None,
        months: int | Span | None = None,
        years: int | Span | None = None,
        split: str | Sequence[str] | None = None,
        ages: Span = (15, 49),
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
        request = self._request(by, marital, errors, design=False)
        window, groups = Window.of(months, years), AgeGroups.of(ages, age_width)
        exposure = Exposure(request, window, groups, checked_split(split), top)
        return self._deliver(exposure.table, request, exposure.schema)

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
        return self._deliver(lambda: median_intervals(request, window, span), request, schema)

    def _request(self, by: By, marital: bool, errors: Errors, *, design: bool = True) -> Request:
        if not isinstance(marital, bool):
            raise TypeError("marital= is True or False; name the date with survey(marriage=).")
        layout = self._layout
        # Married women's exposure is all observed, so it takes no all-women factor.
        return Request(
            layout, layout.columns.by(by), errors, design, marital=marital, all_women=not marital
        )

    def _deliver(
        self, compute: Callable[[], pl.DataFrame], request: Request, schema: Schema
    ) -> FrameT:
        return cast(FrameT, self._layout.source.deliver(compute, request.by, schema))
