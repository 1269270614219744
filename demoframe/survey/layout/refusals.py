"""Files whose names alone show that they would give wrong rates."""

import re
from collections.abc import Sequence

from demoframe.errors import DataError
from demoframe.frames.columns import Columns, listed
from demoframe.survey.layout.producers import Producer

_LOCAL_DATE = re.compile(r"cmc.*_(et|np|af)(?![a-z])", re.IGNORECASE)
_PMA_BIRTH = re.compile(r"(first|recent)_birthSIF", re.IGNORECASE)

BIRTHS_FILE_CURE = (
    "It has no childless women, so its rates would be far too high. Start from the women's file "
    "(DHS: IR, not BR or KR), and pass the births as births= if that file lacks their dates."
)


def local_calendar(name: str) -> str | None:
    """The country whose calendar a column is in, if IPUMS's name for it says so."""
    suffix = _LOCAL_DATE.search(name)
    return suffix[1].upper() if suffix else None


def refuse_mixed_calendars(dates: Sequence[str | None]) -> None:
    calendars = {local_calendar(name): name for name in dates if name and "cmc" in name.lower()}
    if len(calendars) > 1:
        raise DataError(
            f"Columns {listed(list(calendars.values()))} are in different calendars. Name "
            "dates that all have the same suffix, or that all have none."
        )


def refuse_partial_history(birth_dates: Sequence[str]) -> None:
    if ends := [name for name in birth_dates if _PMA_BIRTH.fullmatch(name.strip())]:
        raise DataError(
            f"Column {ends[0]!r} is PMA's, which dates only the first and the latest birth, "
            "and that is no birth history. Leave out birth_dates=, and pass age= and parity= "
            "for the measures of parity."
        )


def refuse_births_as_women(producer: Producer, columns: Columns, dates: Sequence[str]) -> None:
    for name in filter(None, producer.births_file.split("|")):
        column = columns.match(name)
        if column and not (len(dates) > 1 and column in dates):
            raise DataError(
                f"Column {column!r} belongs to a births file, with one row a birth. "
                + BIRTHS_FILE_CURE
            )


def refuse_bare_pregnancies(producer: Producer, births: Columns, date: str) -> None:
    for name in filter(None, map(producer.names.get, ("live_birth", "born_alive"))):
        if not births.match(name):
            raise births.absent(
                name,
                "Without it the pregnancies can't be counted as live births. Load it, or pass "
                f"birth_dates={date!r} if each row is one child born alive.",
            )
