"""First and last classes such as 0-24 and 45-99, whose labels reach far past childbearing."""

import polars as pl

from demoframe.frames.groups import Groups, following, previous
from demoframe.frames.meanings import KIND
from demoframe.inputs.by_age.ages import CHILDBEARING, end, kind, start, width
from demoframe.inputs.by_age.patterns import once_per_pattern

_YOUNGEST, _PAST_OLDEST = CHILDBEARING[0], CHILDBEARING[1] + 1

_from_childhood = (start < 10) & (end > _YOUNGEST)
_into_old_age = (end > 60) & (width > 10)


@once_per_pattern
def cut_to_childbearing(
    groups: Groups, table: pl.DataFrame, open_width: float | None, *, of_rates: bool
) -> pl.DataFrame:
    """Add whether a class's width `is_doubtful`. A published rate gets the ages that it is for.

    Women who were counted at all the ages of a label make a rate for all of them.
    """
    table = _cut(table, open_width) if of_rates else table.with_columns(is_doubtful=False)
    # "Under 20" beside 20-29 is taken as 10-19, though its rate is most often for 15-19.
    is_stretched = (kind == "below") & (start < _YOUNGEST) & (end > _YOUNGEST) & (width > 5)
    is_wide = (_from_childhood & (width > 10)) | _into_old_age | is_stretched
    return table.with_columns(pl.col("is_doubtful") | is_wide)


def _cut(rates: pl.DataFrame, open_width: float | None) -> pl.DataFrame:
    # "Under 25" is not 20-24, though its neighbour is five years wide.
    is_short = (kind == "below") & (start > _YOUNGEST) & (open_width is None)
    is_wide = (kind == "span") & (_from_childhood | _into_old_age)
    opens = is_wide & _from_childhood & previous(kind).is_null() & (following(start) == end)
    closes = is_wide & (start <= 55) & following(kind).is_null() & (previous(end) == start)
    young, old = (is_short | opens).fill_null(False), (closes & _into_old_age).fill_null(False)
    oldest = pl.when(start < _PAST_OLDEST).then(_PAST_OLDEST).otherwise(start + previous(width))
    return rates.with_columns(
        start=pl.when(young).then(end - open_width if open_width else _YOUNGEST).otherwise(start),
        end=pl.when(old).then(start + open_width if open_width else oldest).otherwise(end),
        kind=pl.when(young)
        .then(pl.lit("below", KIND))
        .when(old)
        .then(pl.lit("above", KIND))
        .otherwise(kind),
        is_doubtful=old | (young & (end != 20)),
    ).with_columns(width=end - start)


def caution_about_wide_ends(groups: Groups, schedule: pl.DataFrame, column: str) -> None:
    """A rate counts for as many years as its class is taken to be wide, so say how many."""
    if not schedule["is_doubtful"].any():
        return
    groups.caution(
        schedule,
        pl.col("is_doubtful") & (pl.col("asfr") > 0),
        lambda row: (
            f"Age {row['age']} in {column!r}{row['where']} is taken as ages {row['start']:g}-"
            f"{row['end'] - 1:g}, {row['width']:g} years wide. Label it with the ages of the women "
            "that its rate is for, to settle that."
        ),
    )
