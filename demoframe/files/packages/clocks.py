"""How Stata, SPSS, SAS and R count time, as told by a variable's display format."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import polars as pl

DAY = 86_400
_UNIX = datetime(1970, 1, 1)
_FIRST, _LAST = ((day - _UNIX).total_seconds() for day in (datetime.min, datetime(9999, 12, 31)))


@dataclass(frozen=True)
class Clock:
    """A count from `origin` in steps of some `seconds`, or of which a year has `per_year`."""

    dtype: type[pl.Date | pl.Datetime | pl.Time]
    origin: datetime = _UNIX
    seconds: float = 1
    per_year: int | None = None
    zone: str | None = None

    def to_dates(self, counts: pl.Series) -> pl.Series:
        """Dates or times, with null where a count is too large to be one."""
        count = pl.first().cast(pl.Float64)
        if (
            self.dtype is pl.Time
            and self.seconds == 1
            and not counts.is_between(0, DAY, "left").all()
        ):
            return counts  # A duration, which a time of day would wrap round.
        if self.per_year is None:
            start = (self.origin - _UNIX).total_seconds()
            is_date = (count * self.seconds + start).is_between(_FIRST, _LAST + DAY, closed="left")
            ticks = (count * (self.seconds * 1e6)).round().cast(pl.Int64, strict=False)
            moment = (pl.when(is_date).then(ticks) + int(start) * 10**6).cast(pl.Datetime("us"))
        else:
            year, step = self.origin.year + count // self.per_year, (count % self.per_year).floor()
            year = pl.when(year.is_between(1, 9999)).then(year)
            if self.per_year == 52:
                moment = pl.date(year, 1, 1) + pl.duration(weeks=step)
            else:
                moment = pl.date(year, 1 + step * (12 // self.per_year), 1)
        if self.zone:  # The day on the wall's calendar decides the month of a birth.
            moment = moment.dt.replace_time_zone("UTC").dt.convert_time_zone(self.zone)
            moment = moment.dt.replace_time_zone(None)
        return counts.to_frame().select(moment.cast(self.dtype).alias(counts.name)).to_series()


_1960, _1582 = datetime(1960, 1, 1), datetime(1582, 10, 14)
# The first pattern that matches the start of a format counts. Stata's %ty is a plain year.
_CLOCKS = {
    "Stata": {
        r"%-?t[cC]HH:MM(:SS)?$": Clock(pl.Time, _1960, 0.001),
        r"%-?t[cC]": Clock(pl.Datetime, _1960, 0.001),
        r"%-?t?d": Clock(pl.Date, _1960, DAY),
        r"%-?tw": Clock(pl.Date, _1960, per_year=52),
        r"%-?tm": Clock(pl.Date, _1960, per_year=12),
        r"%-?tq": Clock(pl.Date, _1960, per_year=4),
        r"%-?th": Clock(pl.Date, _1960, per_year=2),
    },
    "SPSS": {
        r"DATETIME|YMDHMS": Clock(pl.Datetime, _1582),
        r"[AEJS]?DATE|MOYR|QYR|WKYR": Clock(pl.Date, _1582),
        r"D?TIME": Clock(pl.Time, _1582),
    },
    # A SAS user's own format may begin like one of these, as DATEFMT does.
    "SAS": {
        r"(?i)(DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)"
        r"|(E|B|IS)8601D[TNZ])[\d.]*$": Clock(pl.Datetime, _1960),
        r"(?i)((NL|WEEK|WORD)?DATE|(WEEK|WORD)DATX|(DDMMYY|MMDDYY|YYMMDD|YYMM|MMYY|YYQ)[BCDNPS]?"
        r"|MONYY|YYMON|YEAR|JULIAN|(E|B|IS)8601DA)[\d.]*$": Clock(pl.Date, _1960, DAY),
        r"(?i)(TIME|TIMEAMPM|HHMM|TOD|(E|B|IS)8601TM)[\d.]*$": Clock(pl.Time, _1960),
    },
}


@cache
def clock_of(package: str, display_format: str | None) -> Clock | None:
    clocks = _CLOCKS[package].items()
    return next((clock for start, clock in clocks if re.match(start, display_format or "")), None)
