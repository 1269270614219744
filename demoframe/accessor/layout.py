"""Reshaping a table so that the other methods can read it."""

from typing import cast

from demoframe.accessor.base import FrameT, Methods
from demoframe.tables.long import to_long


class LayoutMethods(Methods[FrameT]):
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
