"""Rates standardized by age, and differences between rates taken apart."""

from collections.abc import Sequence
from typing import Any, Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, floats, shared_keywords
from demoframe.frames.columns import By, Column
from demoframe.frames.computed import label_of
from demoframe.frames.groups import Errors
from demoframe.inputs.by_age.ages import Ages
from demoframe.inputs.by_age.options import SpanOptions
from demoframe.inputs.factors import FactorsInput
from demoframe.inputs.standardization import Method, StandardInput
from demoframe.measures import standardization


class StandardizationMethods(Methods[FrameT]):
    @shared_keywords
    def standardize(
        self,
        standard: Any,
        *,
        method: Method = "direct",
        rate: Column | None = None,
        events: Column | None = None,
        total_events: Column | float | None = None,
        total_population: Column | float | None = None,
        standard_population: Column | float | None = None,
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

    def decompose_rate(
        self,
        factors: Sequence[Column],
        *,
        across: Column = "year",
        levels: Sequence[object] | None = None,
        by: By = None,
        age: Column | None = None,
        over: By = None,
        ages: Ages | None = None,
        errors: Errors = "raise",
    ) -> FrameT:
        """Kitagawa's and Das Gupta's decomposition: each `factor`, its `effect` and its `share`.

        The rate is the product of the factors, summed over the rows. The effects add up to its
        change from the first level of `across` to the last, and `share` is each one's part of that
        change. ``by="age"`` gives the effects by age.

        Parameters
        ----------
        factors
            Two or more columns. Shares must have the crude rate's denominator: for a birth rate
            all people, not all women.
        across
            Column of the years or populations to compare. Its levels are sorted.
        levels
            The two to compare, as (from, to), in the place of the first and the last.
        age, over
            The column of ages, if there is one, and any other columns that the sum runs over.
        by, ages, errors
            As in `tfr`.

        Examples
        --------
        >>> taiwan = demoframe.datasets.taiwan_1960_1970()
        >>> result = taiwan.fert.decompose_rate(["marital_rate", "married", "women_share"])
        >>> result["effect"].round(2).to_list()
        [-7.29, -2.72, -1.57]
        """
        data = FactorsInput(
            self._source,
            factors,
            across,
            levels,
            by=by,
            age=age,
            over=over,
            ages=ages,
            errors=errors,
        )
        return self._run(
            data,
            lambda classes: standardization.effects(classes, [*map(label_of, data.factors)]),
            {"factor": pl.String, **floats("effect", "share")},
        )
