"""Rows that each count as one woman, among which men and codes for missing would pass unseen."""

import polars as pl

from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, highest
from demoframe.inputs.by_age.ages import CHILDBEARING, EVER_FERTILE, Ages, overlaps, start
from demoframe.inputs.by_age.counts import Counts

MORE_THAN_SLIPS = 0.1  # the share of a second sex
_MOST_IN_A_YEAR = 6
_HARDLY_ANY = 0.2  # of the other sex's rate
_ENOUGH_TO_MISS = 10  # births, had that sex the other's rate
_TOO_MANY_OF_ONE_SEX = 30  # children, for chance

sex, rows, people, rate = map(pl.col, ("sex", "rows", "people", "rate"))


def most_births(years: float) -> float:
    """The most that one woman is likely to have had in these years."""
    return max(_MOST_IN_A_YEAR, 3 + years)


def find_sex(columns: Columns) -> str | None:
    """The column of people's sexes, if the frame has one."""
    return columns.first_of("sex", "gender")


def sex_to_check(columns: Columns, counts: Counts, by: list[str]) -> str | None:
    """The same, if every row may be counted as a woman: by a number, or by a column of ones."""
    each = next(iter(counts.at_risk.values()), None)
    may_be_one = isinstance(each, float) or counts.births_to == "women"
    is_counted = may_be_one and counts.events and "deaths" not in counts.events
    column = find_sex(columns) if is_counted else None
    return None if column in by else column


def refuse_wrong_sexes(
    groups: Groups, table: pl.DataFrame, counts: Counts, column: str, *, has_ages: bool
) -> None:
    """Men among the women, or children of one sex. A row of weight 0 is nobody."""
    event, name = next(iter(counts.events.items()))
    women, each = next(iter(counts.at_risk.items()))
    if isinstance(each, float):
        women = "weight" if counts.weight else "rows"
    elif highest(table[f"{women}_max"]) != 1:
        return
    stated = table.with_columns(people=women)
    stated = stated.drop_nulls(["sex", event]).filter(people > 0)
    adults = stated.filter(start.is_between(*CHILDBEARING)) if has_ages else stated
    is_man = sex.is_in(_sexes_of_men(adults, event).implode())
    men, everyone = people.filter(is_man).sum(), people.sum()
    groups.check(
        adults,
        # A group of men alone was set apart on purpose.
        ((men > MORE_THAN_SLIPS * everyone) & ~is_man.all()).over("group"),
        lambda row: (
            f"Column {column!r} has more than one sex{row['where']}, and men would count as women. "
            "Give women= a column or an expression that is true for them, as in "
            f"pl.col({column!r}) == …"
        ),
    )
    if counts.births_to or not has_ages:
        return
    children = stated.filter(start < 5, pl.col(event) > 0)
    groups.check(
        table,
        pl.lit(children["sex"].n_unique() == 1 and children["rows"].sum() >= _TOO_MANY_OF_ONE_SEX),
        lambda _: (
            f"All the children in {name!r} have the same {column!r}, and boys count too. Keep both "
            f"sexes in the frame, and pick the women with women=pl.col({column!r}) == …"
        ),
    )


def _sexes_of_men(adults: pl.DataFrame, event: str) -> pl.Series:
    """The levels with hardly any events beside the women's. The whole frame is the evidence."""
    levels = adults.group_by("sex").agg(
        rows.sum(), people.sum(), fewest=pl.min(f"{event}_min"), rate=pl.sum(event) / people.sum()
    )
    is_large = pl.col("is_large")
    # A level that has a birth on every row is the child's sex, and so are two that have some.
    levels = levels.with_columns(is_large=people > MORE_THAN_SLIPS * people.sum()).filter(fewest=0)
    large = levels.filter(is_large).sort("people")
    of_women = max(large["rate"], default=0)
    if of_women == 0:  # as among children by age, where nothing tells which sex is which
        return large["sex"].head(int(large.height == 2))
    is_low, is_evident = rate <= _HARDLY_ANY * of_women, rows * of_women >= _ENOUGH_TO_MISS
    return levels.filter((is_large & ~is_low).sum() == 1, is_low, is_large | is_evident)["sex"]


def refuse_codes_as_births(
    groups: Groups, table: pl.DataFrame, counts: Counts, ages: Ages | None
) -> pl.DataFrame:
    """Where each row counts one woman or none, a 9 for missing would be nine births.

    With `ages`, the births at other ages go unused.
    """
    if counts.births_to != "women" or not counts.events or isinstance(counts.years, str):
        return table
    (event, column), (name, women) = (
        next(iter(x.items())) for x in (counts.events, counts.at_risk)
    )
    is_one = pl.max(f"{name}_max") == 1 if isinstance(women, str) else pl.lit(women == 1)
    most = f"{event}_max"
    is_used = overlaps(ages or EVER_FERTILE) & (pl.col(event) > 0)
    return groups.check(
        table,
        is_used & is_one & (rows.max() > 1) & (pl.col(most) > most_births(counts.years or 1)),
        lambda row: (
            f"Column {column!r} has {row[most]:g} births to one woman{row['where']}. If that is a "
            f"code for missing, make it null (pf_ratio and gompertz take missing_births="
            f"[{row[most]:g}]); if the births span several years, pass years=."
        ),
    )
