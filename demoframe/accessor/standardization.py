"""Rates standardized by age."""

from typing import Any, Unpack

from demoframe.accessor.base import FrameT, Methods, shared_keywords
from demoframe.inputs.by_age.options import SpanOptions
from demoframe.inputs.standardization import Method, StandardInput
from demoframe.measures import standardization


class StandardizationMethods(Methods[FrameT]):
    @shared_keywords
    def standardize(
        self,
        standard: Any,
        *,
        method: Method = "direct",
        rate: str | None = None,
        events: str | None = None,
        total_events: str | float | None = None,
        total_population: str | float | None = None,
        standard_population: str | float | None = None,
        **options: Unpack[SpanOptions],
    ) -> FrameT:
        """Rates freed of the age structure: `crude` and `standardized`; indirect adds `ratio`.

        Births are at risk at ages 15-49 and other events at all ages, unless `ages` says
        otherwise. A figure whose makings aren't in the frames is null.

        Parameters
        ----------
        standard
            A frame by age, matched on the `by` columns that it has. The direct method needs its
            people (`exposure`, `women` or `population`); the indirect one its rates.
        method
            "direct" applies each group's rates to the standard's people. "indirect" applies the
            standard's rates to each group's people; `ratio` is observed over expected events.
        rate, events
            Column of rates (by default `rate`, `asfr` or `mx`), or of events by age (`events`,
            `births`, `deaths` or `marriages`).
        total_events
            For the indirect method: a number, or a column that repeats the group's total.
        total_population, standard_population
            The size of each group, and of the standard, with the people who are not at risk: a
            number or a column that repeats it. By default, the sum of the people listed.

        Examples
        --------
        >>> france = demoframe.datasets.france_rates()
        >>> world = demoframe.datasets.world_standard()
        >>> result = france.fert.standardize(world, standard_population=6057)
        >>> round(result["standardized"].item(), 6)
        0.014675
        """
        data = StandardInput(
            self._source, standard, method, rate=rate, events=events, total_events=total_events,
            total_population=total_population, standard_population=standard_population, **options,
        )  # fmt: skip
        formulas = standardization.direct if method == "direct" else standardization.indirect
        return self._summarize(data, **formulas(data.per))
