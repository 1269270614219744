"""The ages that a group's women could be at the interview: their survey's, or those of `by`."""

from collections.abc import Mapping, Set
from typing import Self

import numpy as np
import polars as pl

from demoframe.frames.groups import Errors, Groups, Row, highest, key_names
from demoframe.labels.intervals import MAX_AGE
from demoframe.survey.window import Span

youngest, oldest = pl.col("youngest"), pl.col("oldest")

# In months. Birth cohorts overlap in age by the length of the fieldwork.
_MOST_OVERLAP = 24
# The share of a survey's women who may be outside its ages, as by a mistyped date of birth.
STRAYS = 0.002
# An age is absent if it has less than this share of the women that the others have on average.
_ABSENT = 0.05
# A gap that would hold fewer women may be chance.
_FEWEST_ABSENT = 15


class SurveyGroups(Groups):
    """Groups of which some may have no row in the result."""

    _left_out: frozenset[int] = frozenset()
    #: {a key: how many women have no value in it}
    _without_value: Mapping[str, int] = {}

    @classmethod
    def number(
        cls, table: pl.DataFrame, by: list[str], errors: Errors = "raise"
    ) -> tuple[Self, pl.DataFrame]:
        groups, cells = super().number(table, by, errors)
        gappy = (key for key in key_names(by) if table[key].has_nulls())
        groups._without_value = {
            x: int(table["women"].filter(table[x].is_null()).sum()) for x in gappy
        }
        return groups, cells

    def cure(self, row: Row, usual: str) -> str:
        """For a group with too few women. Those who lack a value were seldom meant to be one."""
        for key, count in self._without_value.items():
            if self.keys.filter(group=row["group"])[key].has_nulls():
                women = "1 woman has" if count == 1 else f"{count:,} women have"
                usual = f"{women} no value in {key_names(self.by)[key]!r}. Filter such women out"
        return f"{usual}, or pass errors='coerce' for a null result."

    def leave_out(self, rows: pl.DataFrame) -> None:
        """Drop the groups of `rows`."""
        self.skip(rows)
        self._left_out |= set(rows["group"])

    def split(self, cells: pl.DataFrame, name: str, labels: pl.Expr) -> tuple[Self, pl.DataFrame]:
        """Divide each group by a column of its cells, whose `labels` become one more key."""
        parts = self.sound(cells).select("group", name).unique()
        parts = self.keys.join(parts, on="group", how="left").sort("group", name)
        parts = parts.rename({"group": "whole"}).with_row_index("group")
        keys = parts.with_columns(labels.alias(f"key_{len(self.by)}")).drop("whole", name)
        groups = type(self)(keys, [*self.by, name], self.errors)

        def within(wholes: Set[int]) -> set[int]:
            return set(parts.filter(pl.col("whole").is_in(list(wholes)))["group"])

        groups._rejected, groups._skipped = within(self._rejected), within(self._skipped)
        groups._left_out, groups._first_reason = (
            frozenset(within(self._left_out)),
            self._first_reason,
        )
        groups._without_value = self._without_value
        numbers = parts.select("whole", name, "group")
        cells = cells.rename({"group": "whole"}).join(numbers, on=["whole", name])
        return groups, cells.drop("whole")

    @property
    def shown(self) -> pl.DataFrame:
        """The keys of the groups that are not left out."""
        left_out = list(self._left_out)
        return self.keys.filter(~pl.col("group").is_in(left_out)) if left_out else self.keys

    def attach(self, result: pl.DataFrame) -> pl.DataFrame:
        self.keys = self.shown
        return super().attach(result)


def without_older_strays(cells: pl.DataFrame, last_age: int) -> pl.DataFrame:
    """Null the ages of a few women far older than the rest and past `last_age`."""
    if highest(cells["oldest"]) < 12 * (last_age + 1):
        return cells
    by_age = cells.group_by("survey", oldest).agg(pl.sum("women")).drop_nulls().sort(oldest)
    women = pl.col("women")
    is_reached = women.cum_sum() >= (1 - STRAYS) * women.sum()
    limits = by_age.group_by("survey").agg(limit=oldest.filter(is_reached).first() + 12)
    cells = cells.join(limits, on="survey", how="left", maintain_order="left")
    ages = pl.when((oldest <= pl.col("limit")) | (oldest // 12 <= last_age)).then(
        pl.col("youngest", "oldest")
    )
    return cells.with_columns(ages.name.keep()).drop("limit")


def age_gaps(cells: pl.DataFrame) -> dict[int, list[Span]]:
    """{survey: the runs of ages that it lacks, between ages that it has}.

    A cell's women are taken to be spread evenly from its `youngest` to its `oldest`, so a gap that
    lies wholly inside the cells is not found.
    """
    cells = cells.drop_nulls("youngest") if cells["youngest"].has_nulls() else cells
    survey, women = cells["survey"].to_numpy(), cells["women"].to_numpy()
    first, last = (cells[name].to_numpy() // 12 for name in ("youngest", "oldest"))
    after = np.maximum(first, last) + 1  # a stray girl's `youngest` has been raised
    surveys, ages = survey.max(initial=0) + 1, MAX_AGE + 2
    enter, leave = (
        np.bincount(survey * ages + age, women / (after - first), surveys * ages)
        for age in (first, after)
    )
    gaps: dict[int, list[Span]] = {}
    for number, by_age in enumerate((enter - leave).reshape(surveys, ages).cumsum(axis=1)):
        occupied = np.flatnonzero(by_age.round(6))
        usual = by_age.sum() / (occupied[-1] + 1 - occupied[0]) if len(occupied) else 1
        present = np.flatnonzero(by_age > _ABSENT * usual)
        for place in np.flatnonzero((np.diff(present) - 1) * usual >= _FEWEST_ABSENT):
            gaps.setdefault(number, []).append((present[place] + 1, present[place + 1] - 1))
    return gaps


def without_gaps(ages: Span, gaps: list[Span]) -> list[Span]:
    """What is left of a span of ages."""
    firsts = [ages[0], *(max(last + 1, ages[0]) for _, last in gaps)]
    lasts = [*(min(first - 1, ages[1]) for first, _ in gaps), ages[1]]
    return [(first, last) for first, last in zip(firsts, lasts, strict=True) if first <= last]


def with_age_limits(groups: Groups, cells: pl.DataFrame, *, by_age: bool) -> pl.DataFrame:
    """Widen `youngest` and `oldest` to the survey's, since a small group may lack an age by chance.

    With `by_age`, they stay within the level of any `by` column that is an age.
    """
    ages = keys_of_age(groups, cells) if by_age else []
    if ages:
        cells = cells.join(groups.keys.select("group", *ages), on="group")
    return cells.with_columns(
        youngest.min().over("survey", *ages), oldest.max().over("survey", *ages)
    )


def leave_out_other_ages(groups: SurveyGroups, cells: pl.DataFrame, members: pl.DataFrame) -> None:
    """Where `by` is an age, drop the groups without `members`, whose ages weren't asked for."""
    if 0 < members["group"].n_unique() < groups.keys.height and keys_of_age(groups, cells):
        groups.leave_out(cells.join(members.select("group"), on="group", how="anti"))


def keep_groups_of_these_ages(
    groups: SurveyGroups, cells: pl.DataFrame, of_age: pl.DataFrame
) -> None:
    """`ages=` picks women, so a group with none `of_age` goes, with a warning if it is no age."""
    leave_out_other_ages(groups, cells, of_age)
    if groups.errors == "raise" and 0 < of_age["group"].n_unique() < groups.keys.height:
        empty = cells.join(of_age.select("group"), on="group", how="anti")
        groups.caution(
            empty,
            pl.col("group").is_not_null(),
            lambda row: (
                f"There is no woman of the ages in ages={row['where']}, so that group is left "
                "out. Pass errors='coerce' for a null row."
            ),
        )
        groups.leave_out(empty)


def keys_of_age(groups: Groups, cells: pl.DataFrame) -> list[str]:
    """The keys whose levels follow one another in age, as age groups and birth cohorts do."""
    if not groups.by:
        return []
    keyed = cells.select("group", "survey", youngest, oldest).join(groups.keys, on="group")
    return [key for key in key_names(groups.by) if follows_age(keyed, key)]


def follows_age(cells: pl.DataFrame, key: str) -> bool:
    """The same of one column of the cells."""
    before = oldest.shift().over("survey")
    follows = (before - youngest <= _MOST_OVERLAP) & (before < oldest)
    levels = cells.group_by("survey", key).agg(youngest.min(), oldest.max())
    levels = levels.drop_nulls().sort("youngest", "oldest")
    return bool(levels.select(follows.any() & follows.all()).item())
