"""Noticing rows of one woman each whose weight was given as a count of women."""

import re

import polars as pl

from demoframe.errors import warn

_NAME_OF_A_WEIGHT = re.compile(r"weight|wg?t(?![a-z])|wght|^wt|^[hm]?v005$", re.IGNORECASE)
_MOST_AT_ONE_BIRTH = 4
_LOWEST_RATE_AT_20_TO_39 = 0.015  # half the lowest on record
_TOO_MANY_FOR_CHANCE = 100


def warn_of_weight_as_women(
    table: pl.DataFrame,
    events: tuple[str, str],
    people: tuple[str, str],
    *,
    of_births: bool,
    is_head_count: bool,
) -> None:
    """Such a weight multiplies the women and not their births.

    `events` and `people` are (working name, column); `table` has their sums and extremes.
    """
    births, women = pl.col(events[0]), pl.col(people[0])
    most = table[f"{events[0]}_max"].max()
    if not isinstance(most, float) or not 0 < most <= _MOST_AT_ONE_BIRTH:
        return
    extremes = pl.col(f"{people[0]}_min").append(pl.col(f"{people[0]}_max"))
    in_prime = pl.col("start").is_between(20, 39) | (pl.col("age").cast(pl.String) == "all")
    rows = pl.col("rows").sum()
    # Births that were weighted beforehand are not whole.
    is_one_a_row = (births % 1 == 0).all() & (rows > 1.5 * pl.len()) & (extremes.max() > 1)
    signs = [pl.lit(bool(_NAME_OF_A_WEIGHT.search(people[1])))]
    if of_births:
        rate = births.filter(in_prime).sum() / women.filter(in_prime).sum()
        signs.append(rate < _LOWEST_RATE_AT_20_TO_39)
    if of_births and is_head_count:
        is_several = women.sum() >= 2 * rows
        signs.append(~is_several & (extremes % 0.5 != 0).any())
        signs.append(is_several & (births.sum() >= _TOO_MANY_FOR_CHANCE) & (most == 1))
    if table.select(is_one_a_row & pl.any_horizontal(signs)).item():
        warn(
            f"Column {events[1]!r} is at most {most:g} in a row, as if each row were one person, "
            f"but {people[1]!r} is read as a count of people. If it is a weight, it must weight "
            f"the {events[1]!r} too: pass weight={people[1]!r}, and count each row once with "
            "women=1 (or a column of ones)."
        )
