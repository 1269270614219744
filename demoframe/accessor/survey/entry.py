"""`survey()`, which describes a frame's columns and makes a `Survey`."""

from collections.abc import Mapping, Sequence
from typing import Literal

from demoframe.accessor.base import FrameT, Methods
from demoframe.accessor.survey import Survey
from demoframe.frames.columns import By, Column
from demoframe.survey.layout import Layout, Usual, UsualOffset
from demoframe.survey.layout.producers import LayoutName
from demoframe.survey.replicates import ReplicateMethod, ReplicateOptions

_CASEID, _V000, _V005, _V008, _V011 = map(Usual, ("caseid", "v000", "v005", "v008", "v011"))
_V021, _V022, _V201, _V509 = map(Usual, ("v021", "v022", "v201", "v509"))
_NO_OFFSET = UsualOffset(0)


class SurveyMethods(Methods[FrameT]):
    """The way in to birth histories."""

    def survey(
        self,
        *,
        layout: LayoutName = "auto",
        born: Column = _V011,
        interview: Column = _V008,
        birth_dates: Column | Sequence[Column] | None = None,
        births: object = None,
        id: Column | Sequence[Column] = _CASEID,
        weight: Column | None = _V005,
        cluster: Column | None = _V021,
        strata: By = _V022,
        survey_id: By = _V000,
        parity: Column | None = _V201,
        marriage: Column | None = _V509,
        marriage_end: Column | None = None,
        all_women_factor: Column | Literal[False] | None = "auto",
        calendar_offset: int | Column = _NO_OFFSET,
        dayfirst: bool | None = None,
        age: Column | None = None,
        recent_births: Column | None = None,
        replicates: By = None,
        replicate_method: ReplicateMethod | None = None,
        rho: float | None = None,
        replicate_scale: float | Sequence[float] | None = None,
        columns: Mapping[str, By] | None = None,
    ) -> Survey[FrameT]:
        """Describe a frame with one row a woman, to get rates with design-based errors.

        The defaults are the layout's names, in either case; those shown are DHS's. Other surveys
        name their own columns, and leave out those that they lack; a column with a keyword's own
        name is found too, except for `weight`, `id`, `age` and `recent_births`. Dates are
        century-month codes, real dates or any usual spelling of them, and are used to the month.
        No rows are read until a method is called.

        Parameters
        ----------
        layout
            Whose names and codes the file has: ``"dhs"``, ``"mics"``, ``"ipums-dhs"``, ``"nsfg"``
            or ``"wfs"``. ``"auto"`` takes the one that the names leave no doubt of, unless `born`
            and `interview` are both named. A named keyword wins.
        born, interview
            The dates of the woman's own birth and of her interview.
        birth_dates
            The columns of her children's birth dates, in any order, as a list or a pattern such
            as ``"dob_*"``; by default `b3_01`, `b3_02`, … With `births`, that frame's one column of
            dates; by default `b3`.
        births, id
            A frame with one row a birth, and the column or columns that link it to the women.
        weight, cluster, strata
            The sample design; None for a part that it doesn't have. `v005` is divided by a
            million. `strata` may be several columns.
        survey_id
            The column or columns that tell pooled surveys apart, so that they can reuse cluster,
            stratum and case numbers; by default any of `v000`, `survey_id`, `survey` and `country`.
        parity
            Her number of children ever born. `ppr` reads it, and the histories are checked
            against it.
        marriage, marriage_end
            The dates on which her marriage began and ended, null where it hasn't, for
            ``marital=True``.
        all_women_factor
            For ever-married samples: the percentage by which exposure is multiplied. ``"auto"``
            takes the DHS factor that matches each call's `by`, if the frame has it; None uses none.
        calendar_offset
            The months to add to each date to reach the calendar of `years=`: 92 for Ethiopia,
            -681 for Nepal and 255 for Afghanistan. A column may give one for each pooled survey.
        dayfirst
            Whether ``05/06/1987`` is the 5th of June, for a column whose own dates don't tell.
        age, recent_births
            For a survey without dates: her age in completed years, and her births in the last 12
            months, as a count or as 1 and 0. The flags `FER` and `FERTYR` are read by their codes.
        replicates
            The columns of replicate weights, as a list or a pattern. Every error is then theirs.
        replicate_method, rho, replicate_scale
            How they were made: ``"jackknife"``, ``"brr"``, ``"fay"`` with its `rho`, ``"sdr"`` or
            ``"bootstrap"``. The scale multiplies each squared deviation, in place of the method's.
        columns
            Further columns that some methods read, as in ``{"birth_sex": "sex_*"}``. Of each
            birth: `birth_sex`, `birth_order`, `alive`, `age_at_death`, `months_at_death`,
            `preceding_interval` and `months_since_birth`. Of the woman: `ideal_number`,
            `pregnant`, `residence`, `region`, `education` and `wealth`.

        Returns
        -------
        Survey
            With methods such as `asfr`, `tfr` and `ppr`. Its repr shows what was found.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> women = simulated_survey()
        >>> women.fert.survey().tfr(by=["country", "year"]).shape
        (9, 6)
        """
        described = Layout(
            self._frame,
            layout=layout,
            born=born,
            interview=interview,
            birth_dates=birth_dates,
            births=births,
            id=id,
            weight=weight,
            cluster=cluster,
            strata=strata,
            survey_id=survey_id,
            parity=parity,
            marriage=marriage,
            marriage_end=marriage_end,
            all_women_factor=all_women_factor,
            calendar_offset=calendar_offset,
            dayfirst=dayfirst,
            age=age,
            recent_births=recent_births,
            replicates=ReplicateOptions(replicates, replicate_method, rho, replicate_scale),
            columns=columns,
        )
        return Survey(described)
