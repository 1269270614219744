"""Rates by age: their spread, their single years, and reshaping a table to read them."""

from typing import Unpack, cast

import polars as pl

from demoframe.accessor.base import FrameT, Methods, shared_keywords
from demoframe.frames.long import to_long
from demoframe.inputs.schedule import FiveYearInput, RatesInput, ScheduleInput, ScheduleOptions
from demoframe.measures import schedule


class ScheduleMethods(Methods[FrameT]):
    @shared_keywords
    def asfr(self, **options: Unpack[ScheduleOptions]) -> FrameT:
        """Age-specific fertility rates: `age` and `asfr`.

        Marital rates are these with the married women and their births, and parity-specific
        rates these with ``by="parity"``. Any ages will do; one without exposure has a null rate.

        With ``age_basis="census"`` the rates are moved to the age at the birth, so the result
        needs no `age_basis` of its own. With ``"reached"`` they stay as they are, and a column
        `agedef` tells the next method so.

        Examples
        --------
        >>> india = demoframe.datasets.india_2000()
        >>> india.fert.asfr(births="births", per=1000)["asfr"].round(0).to_list()
        [50.0, 218.0, 180.0, 100.0, 51.0, 23.0, 8.0]
        """
        data = RatesInput(self._source, **options)
        return self._run(
            data,
            lambda rates: rates.with_columns(data.as_written(rates)),
            data.schema,
        )

    @shared_keywords
    def sd_age(self, **options: Unpack[ScheduleOptions]) -> FrameT:
        """The standard deviation `sd_age` of the age at childbearing; null without births.

        Ages are weighted by the rates, and each interval's births stand at its midpoint. Five-year
        groups thus give a little more than single years: `split_ages` first to compare the two.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.sd_age().item(), 2)
        6.48
        """
        return self._summarize(ScheduleInput(self._source, **options), sd_age=schedule.sd_age())

    @shared_keywords
    def split_ages(self, **options: Unpack[ScheduleOptions]) -> FrameT:
        """Five-year rates as single years: `age` and `asfr`.

        A monotone cubic spline runs through cumulated fertility, so each group keeps its mean and
        no rate is negative. This is an interpolation: don't read a modal age or a teenage bump
        from it. `age_basis` works as in `asfr`.

        Examples
        --------
        >>> single = demoframe.datasets.india_2000().fert.split_ages()
        >>> single.height, round(single.fert.tfr().item(), 3)
        (35, 3.15)
        """
        data = FiveYearInput(self._source, **options)
        return self._run(
            data,
            lambda rates: schedule.single_years(rates).with_columns(data.as_written(rates)),
            {**data.schema, "age": pl.Int64},
        )

    def to_long(self, value: str = "asfr") -> FrameT:
        """A table laid out for print, with a row for each age: the other columns, then the new.

        Columns named for ages (`15-19`, `asfr_15_19`) become `age` and the value, and columns
        named for years become `year` and the value. Several series, as in `births_15_19` and
        `women_15_19`, become a column each. Headings inside the column of ages become the columns
        `year` and `heading`, and the values keep their names.

        Parameters
        ----------
        value
            Name for the column of values. By default, counts such as `women_15_19` keep theirs.

        Examples
        --------
        >>> wide = pl.DataFrame({"year": [2001], "15-19": [20], "20-24": [60], "25-29": [100]})
        >>> wide.fert.to_long().rows()
        [(2001, '15-19', 20.0), (2001, '20-24', 60.0), (2001, '25-29', 100.0)]
        """
        return cast(FrameT, to_long(self._source, value))
