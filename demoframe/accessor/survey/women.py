"""What a survey's women are like at the interview. None of it needs birth histories."""

from collections.abc import Sequence
from typing import Unpack

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import EstimateOptions, Methods, estimate, missing_codes
from demoframe.errors import DataError
from demoframe.frames.columns import Column
from demoframe.survey.estimates import means
from demoframe.survey.estimates.exposure import checked_top
from demoframe.survey.estimates.parity import progression
from demoframe.survey.estimates.statistic import Statistic
from demoframe.survey.window import Span, UsualAges, age_span

Missing = Sequence[float] | float | None

_OLDEST = UsualAges((45, 49))


class WomenMethods(Methods[FrameT]):
    @estimate
    def ppr(
        self,
        *,
        ages: Span | None = _OLDEST,
        top: int | None = None,
        missing: Missing = None,
        **options: Unpack[EstimateOptions],
    ) -> Statistic:
        """Parity progression ratios: of the women who had j children, the share who had another.

        Parity comes from the survey's `parity` column, or else from the birth dates. The women
        whom an all-women factor adds are childless.

        Parameters
        ----------
        ages
            The first and last age at the interview, or None for every woman. A group with no
            woman of these ages is left out. For the NSFG, the default is 40-44.
        top
            The parity that stands for "this many or more", and so has no ratio.
        missing
            Integers such as ``[98, 99]`` that stand for an unknown parity. Those women are dropped.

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
        layout, span = self._layout, None if ages is None else age_span(ages)
        span = layout.oldest_ages if isinstance(ages, UsualAges) else span
        if layout.parity is None and not layout.birth_dates:
            raise layout.columns.absent(
                "parity", "Name the children ever born with survey(parity=)."
            )
        needs = {**self._aged(is_needed=span is not None), "parity": True} if layout.parity else {}
        request = self._request(options, missing=missing_codes(missing), **needs)
        return progression(request, span, checked_top(top))

    @estimate
    def mean(
        self,
        column: Column,
        *,
        ages: Span | None = None,
        missing: Missing = None,
        all_women: bool | None = None,
        **options: Unpack[EstimateOptions],
    ) -> Statistic:
        """The mean of a column of numbers, or the share of a column that is true.

        Parameters
        ----------
        column
            Such as her children ever born, or whether she is pregnant.
        ages
            The first and last age at the interview. All women count by default.
        missing
            Codes such as ``[98, 99]``. Women with these or with null are dropped, with a warning.
            Values that look like such codes get a warning, unless this is ``[]``.
        all_women
            For an ever-married sample: whether the women whom its factor adds count, as 0. By
            default they do for the survey's `parity`, and any other column gets a warning.

        Returns
        -------
        The `by` columns, `mean`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().mean("v201", ages=(40, 49), by="year").columns
        ['year', 'mean', 'se', 'lower', 'upper']
        """
        span = None if ages is None else age_span(ages)
        request = self._request(
            options,
            numbers={"trait": self._trait(column)},
            missing=missing_codes(missing),
            all_women=all_women is not False,
            **self._aged(is_needed=span is not None),
        )
        return means.mean(request, span, all_women, doubts_codes=doubts_codes(missing))

    @estimate
    def shares(
        self,
        column: Column,
        *,
        ages: Span | None = None,
        top: int | None = None,
        missing: Missing = None,
        **options: Unpack[EstimateOptions],
    ) -> Statistic:
        """The share of the women at each value of a column, such as each parity.

        Parameters
        ----------
        column
            Labels or numbers. The women whom an all-women factor adds are at 0 of the survey's
            `parity`, and are not counted for any other column.
        top
            Closes a column of counts with an open class: 10 gives ``"10+"``.
        ages, missing
            As in `mean`.

        Returns
        -------
        The `by` columns, the column, `share`, `se`, `lower` and `upper`. Every group has a row for
        every value.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().shares("v201", top=3)["v201"].to_list()
        ['0', '1', '2', '3+']
        """
        span, top = None if ages is None else age_span(ages), checked_top(top)
        column = self._trait(column)
        is_count = top is not None or column == self._layout.parity
        request = self._request(
            options,
            missing=missing_codes(missing),
            **{"numbers" if is_count else "labels": {"trait": column}},
            **self._aged(is_needed=span is not None),
        )
        statistic = means.shares(request, span, top)
        if column in ("share", "se", "lower", "upper", "unweighted", "deft", "flag"):
            raise DataError(f"{column!r} is also a column of the result. Rename it first.")
        return statistic

    def _trait(self, column: Column) -> str:
        return self._layout.with_codes(self._layout.columns.named("column", column))


def doubts_codes(missing: Missing) -> bool:
    """Only an empty `missing=` says that a column has no codes."""
    return missing is None or bool(missing_codes(missing))
