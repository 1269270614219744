"""The Princeton indices."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from demoframe.accessor.base import FrameT, Methods, shared_keywords
from demoframe.frames.columns import Column
from demoframe.frames.groups import check_choice
from demoframe.inputs.by_age.options import WomenOptions
from demoframe.inputs.princeton import PrincetonInput, standard_schedule
from demoframe.measures import princeton


class PrincetonMethods(Methods[FrameT]):
    @shared_keywords
    def princeton(
        self,
        *,
        married_women: Column | None = None,
        births: Column | None = None,
        marital_births: Column | None = None,
        total_births: Column | float | None = None,
        total_marital_births: Column | float | None = None,
        standard: str | Sequence[float] | Mapping[Any, float] | Any = "coale",
        **options: Unpack[WomenOptions],
    ) -> FrameT:
        """The Princeton indices `If`, `Ig`, `Im` and `Ih`, or those that the columns allow.

        Parameters
        ----------
        married_women
            Column of married women by age.
        births, marital_births
            Columns of all births, and of births in marriage, by age.
        total_births, total_marital_births
            Instead: a number, or a column that repeats the group's total on each row.
        standard
            "coale", the Hutterite rates behind published indices; "wachter", which has 0.407 for
            0.447 at ages 30-34, as in a textbook example; or your own: 7 or 35 rates for ages
            15-49, a mapping from age to rate, or a frame with `age` and `asfr`.

        Examples
        --------
        >>> berlin = demoframe.datasets.berlin_1900()
        >>> [round(index, 4) for index in berlin.fert.princeton().row(0)]
        [0.2168, 0.3943, 0.4674, 0.0611]
        """
        if isinstance(standard, str):
            check_choice("standard", standard.lower(), tuple(princeton.STANDARDS))
            standard = princeton.STANDARDS[standard.lower()]
        source = self._source
        data = PrincetonInput(
            source, standard_schedule(standard), married_women=married_women, births=births,
            marital_births=marital_births, total_births=total_births,
            total_marital_births=total_marital_births, **options,
        )  # fmt: skip
        indices = princeton.indices(data.available)
        if not indices:
            raise source.columns.absent(
                "married_women" if "women" in data.available else "women",
                "If needs women= and births=, Ig married_women= and marital_births=, and Im both "
                "kinds of women; births may be given as total_births=.",
            )
        return self._summarize(data, **indices)
