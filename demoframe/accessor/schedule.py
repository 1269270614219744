"""Rates by age, and reshaping a table so that they can be read."""

from typing import Unpack, cast

from demoframe.accessor.base import FrameT, Methods, shared_keywords
from demoframe.frames.long import to_long
from demoframe.inputs.schedule import RatesInput, ScheduleOptions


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

    def to_long(self, value: str = "asfr") -> FrameT:
        """A table laid out for print, with a row for each age: the other columns, then the new.

        Columns named for ages (`15-19`, `asfr_15_19`) become `age` and the value, and columns
        named for years become `year` and the value. Several series, as in `births_15_19` and
        `women_15_19`, become a column each. Headings inside the column of ages become the columns
        `year` and `heading`, and the values keep their names.

        Parameters
        ----------
        value
            Name for the column of values.

        Examples
        --------
        >>> wide = pl.DataFrame({"year": [2001], "15-19": [20], "20-24": [60], "25-29": [100]})
        >>> wide.fert.to_long().rows()
        [(2001, '15-19', 20.0), (2001, '20-24', 60.0), (2001, '25-29', 100.0)]
        """
        return cast(FrameT, to_long(self._source, value))
