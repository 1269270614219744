"""Rows that each count as one woman, among which men and codes for missing would pass unseen."""

import polars as pl

from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups
from demoframe.inputs.by_age.ages import CHILDBEARING, start
from demoframe.inputs.by_age.counts import Counts

MORE_THAN_SLIPS = 0.1  # the share of a second sex
_MOST_IN_A_YEAR = 4
_HARDLY_ANY = 0.2  # of the other sex's rate

sex, rows = pl.col("sex"), pl.col("rows")
_OF_MOTHERS = start.is_between(*CHILDBEARING)


def most_births(years: float) -> float:
    """The most that one woman is likely to have had in these years."""
    return _MOST_IN_A_YEAR + max(years - 1, 0)


def find_sex(columns: Columns) -> str | None:
    """The column of people's sexes, if the frame has one."""
    return columns.first_of("sex", "gender")


def sex_to_check(columns: Columns, counts: Counts, by: list[str]) -> str | None:
    """The same, if every row is counted as a woman."""
    people = next(iter(counts.at_risk.values()), None)
    is_counted = isinstance(people, float) and counts.events and "deaths" not in counts.events
    column = find_sex(columns) if is_counted else None
    return None if column in by else column


def refuse_wrong_sexes(groups: Groups, table: pl.DataFrame, counts: Counts, column: str) -> None:
    """Men among the women, or children of one sex. The frame as a whole is the evidence."""
    event, name = next(iter(counts.events.items()))
    stated = table.drop_nulls(["sex", event])
    by_sex = stated.filter(_OF_MOTHERS).group_by("sex")
    adults = by_sex.agg(rows.sum(), pl.min(f"{event}_min"), rate=pl.sum(event) / rows.sum())
    # A level that has a birth on every row is the child's sex.
    large = adults.filter(rows > MORE_THAN_SLIPS * rows.sum(), pl.col(f"{event}_min") == 0)
    rates = large["rate"].sort()
    groups.check(
        table,
        pl.lit(len(rates) == 2 and rates[0] <= _HARDLY_ANY * rates[1]),
        lambda _: (
            f"Column {column!r} has more than one sex, and men would count as women. Give women= "
            f"a column or an expression that is true for them, as in pl.col({column!r}) == …"
        ),
    )
    children = stated.filter(start < 5, pl.col(event) > 0)
    groups.check(
        table,
        pl.lit(children["sex"].n_unique() == 1 and children["rows"].sum() >= 30),
        lambda _: (
            f"All the children in {name!r} have the same {column!r}, and boys count too. Keep both "
            f"sexes in the frame, and pick the women with women=pl.col({column!r}) == …"
        ),
    )


def refuse_codes_as_births(groups: Groups, table: pl.DataFrame, counts: Counts) -> pl.DataFrame:
    """Where each row counts one woman or none, a 9 for missing would be nine births."""
    if counts.births_to != "women" or not counts.events or isinstance(counts.years, str):
        return table
    (event, column), (name, women) = (
        next(iter(x.items())) for x in (counts.events, counts.at_risk)
    )
    is_one = pl.col(f"{name}_max") == 1 if isinstance(women, str) else pl.lit(women == 1)
    most = f"{event}_max"
    return groups.check(
        table,
        _OF_MOTHERS & is_one & (rows.max() > 1) & (pl.col(most) > most_births(counts.years or 1)),
        lambda row: (
            f"Column {column!r} has {row[most]:g} births to one woman{row['where']}. If that is a "
            f"code for missing, make it null (pf_ratio and gompertz take missing_births="
            f"[{row[most]:g}]); if the births span several years, pass years=."
        ),
    )
