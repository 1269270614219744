"""Women by age and by a number that each reports: her children ever born, or her recent births."""

from collections.abc import Sequence
from functools import partial
from math import gcd
from typing import Any

import polars as pl

from demoframe.errors import warn
from demoframe.frames.columns import listed
from demoframe.frames.groups import Groups
from demoframe.frames.meanings import KIND, Parse, apart, read_labels
from demoframe.frames.reduce import reduce
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import (
    CHILDBEARING,
    Ages,
    end,
    kind,
    overlaps,
    refuse_age_codes,
    start,
    with_widths,
)
from demoframe.inputs.by_age.individuals import MORE_THAN_SLIPS, find_sex, most_births
from demoframe.inputs.by_age.table import find_age
from demoframe.inputs.census.age_groups import check_some, nested, pooled
from demoframe.inputs.parity import TallyInput, parse_unless_missing
from demoframe.labels.intervals import Among, Label, parse_age

_CELL = ["group", "of_age"]
_IS_OPEN = kind == "above"
_FEW_BIRTHS = 100  # whose count has a standard error of 10%
_ANSWERS = {"no": 0, "yes": 1}
_TOO_MANY_TO_SKIP_AN_AGE = 1000

parity, women = pl.col("parity"), pl.col("women")

# One birth every 18 months, from age 12 to the end of a woman's age group.
MOST_CHILDREN = ((start // 5 * 5 + 5).clip(upper_bound=50) - 12) // 1.5


def caution_about_few_births(groups: Groups, table: pl.DataFrame, births: pl.Expr) -> None:
    """Scaling hides how little a small place's rates rest on. `births` are not weighted."""
    groups.caution(
        table.group_by("group").agg(births=births.sum()),
        pl.col("births") < _FEW_BIRTHS,
        lambda row: (
            f"There are only {row['births']:.3g} recent births{row['where']}, so chance alone may "
            "move the result by a tenth or more. Merge small groups."
        ),
    )


class _AgeTally(TallyInput):
    """The way from any rows to the women by group, age and the number in the column `parity`."""

    def __init__(self, source: Source, age: str | None, ages: Ages, **options: Any) -> None:
        super().__init__(source, **options)
        self.age, self.ages = find_age(source, age), ages
        self.by = source.columns.by(self.by, without=[self.age])
        self.sex = find_sex(source.columns)

    def _read_cells(self) -> tuple[Groups, pl.DataFrame]:
        """`group`, `of_age` and its interval, `parity` (null if not stated) and `women`."""
        groups, table = reduce(
            self.source,
            by=self.by,
            labels={"age": self.age, "label": self.parity, "sex": self.sex},
            counts={"women": self.women if isinstance(self.women, str) else None},
            weight=self.weight,
            errors=self.errors,
        )
        table = read_labels(groups, self._with_women(table), "age", self.age, parse_age)
        table, ageless = apart(table, "unknown", "blank")
        if dropped := ageless["n"].sum():
            warn(f"Dropped {dropped:,.0f} women with no age in {self.age!r}.")
        table = table.with_columns(of_age="slot")  # later steps number the slots anew
        ages = self._intervals(groups, table)
        check_some(groups, ages, self.age, self.ages)
        table = self._refuse_men(groups, table.join(ages[_CELL], on=_CELL))
        table = table[[*_CELL, "label", "rows", "women", "n"]]
        table = read_labels(groups, table, "label", self.parity, self._parse())
        table = table.select(*_CELL, "label", "rows", "women", "n", parity=start, open=_IS_OPEN)
        return groups, table.join(ages, on=_CELL).sort(*_CELL, "parity")

    def _refuse_men(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """They would pass for women who are childless, or who stated nothing."""
        if self.sex is None:
            return table
        n = pl.col("n")
        sexes = table.drop_nulls("sex").group_by("group", "sex").agg(n.sum())
        groups.check(
            sexes,
            (n > MORE_THAN_SLIPS * n.sum()).sum().over("group") > 1,
            lambda row: (
                f"Column {self.sex!r} has more than one sex{row['where']}, and men would count "
                "as women. Keep only the women's rows; if it is a child's sex, drop the column."
            ),
        )
        return groups.sound(table)

    def _parse(self) -> Parse:
        return partial(parse_unless_missing, self.missing)

    def _intervals(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """Each group's ages. A bare one doesn't run to the next, which a small place may lack."""
        ages = table.unique(_CELL).sort(_CELL)[[*_CELL, "slot", "age", "kind", "start", "end"]]
        ages = refuse_age_codes(groups, ages, self.age)
        is_bare = kind == "start"
        step = _step(ages.filter(is_bare, overlaps(self.ages))["start"].unique().to_list())
        step_from = pl.when(start % 5 == 0).then(step).otherwise(1)
        ages = ages.with_columns(
            end=pl.when(is_bare).then(start + step_from).otherwise(end),
            kind=pl.when(is_bare).then(pl.lit("span", KIND)).otherwise(kind),
        )
        ages = nested(groups, with_widths(groups, ages), self.age, self.ages)
        seen = {
            age for a, b in ages["start", "end"].unique().rows() for age in range(int(a), int(b))
        }
        unseen = sorted({age // 5 * 5 + year for age in seen for year in range(5)} - seen)
        if unseen and table.filter(overlaps(self.ages))["n"].sum() >= _TOO_MANY_TO_SKIP_AN_AGE:
            warn(
                f"Column {self.age!r} has no woman aged {listed(unseen)}, so some five-year groups "
                "stand for only a part of their ages. Check the filter that made the frame."
            )
        return ages

    def _with_weights(self, table: pl.DataFrame) -> pl.DataFrame:
        if self.weight and (dropped := table.filter(women.is_null())["n"].sum()):
            warn(f"Dropped {dropped:,.0f} women with a missing value in {self.weight!r}.")
        return table.drop_nulls("women")


class ParityTally(_AgeTally):
    """Children ever born. With `edit`, a woman who has too many for her age has stated none."""

    def __init__(self, source: Source, *, edit: bool, **options: Any) -> None:
        super().__init__(source, **options)
        self.edit = edit

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """By five-year group: `women`, `children`, `childless`, `not_stated` and `edited`."""
        groups, table = self._read_cells()
        if self.women is None and self.weight is None:
            each_age = table.with_columns(
                group=pl.struct(_CELL).rle_id(), start=parity, kind="open"
            )
            self._refuse_unnamed_counts(each_age, used=[*self.by, self.age])
        table = table.with_columns(excess=(parity > MOST_CHILDREN).fill_null(False))
        table = self._with_weights(self._with_counts(groups, table))
        if self.edit:
            table = table.with_columns(pl.when(~pl.col("excess")).then(pl.col("parity", "open")))
        table = self._check_parities(groups, table, "of_age")
        self._caution(groups, table.filter(women > 0, parity.is_not_null()))
        counts = {
            "children": women * parity.fill_null(0),
            "childless": women * parity.eq_missing(0),
            "not_stated": women * parity.is_null(),
            "edited": women * (pl.col("excess") & self.edit),
        }
        return groups, pooled(table.with_columns(**counts), ["women", *counts])

    def _with_counts(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """A printed tally is blank above the parities that an age has, but not among them."""
        highest = parity.filter(women > 0).max().over(_CELL)
        return groups.check(
            table,
            women.is_null() & (self.weight is None) & (parity < highest),
            lambda row: (
                f"Column {self.women!r} is missing at age {row['age']} and parity {row['parity']}"
                f"{row['where']}. Fill it in, with 0 if nobody has that parity."
            ),
        )

    def _caution(self, groups: Groups, stated: pl.DataFrame) -> None:
        groups.caution(
            stated.with_columns(most=MOST_CHILDREN),
            pl.col("excess"),
            lambda row: (
                f"Column {self.parity!r} has parity {row['parity']} at age {row['age']}"
                f"{row['where']}, where {row['most']:g} is the most that is likely. Pass edit=True "
                "to count such women as not stated, or declare a code with missing=."
            ),
        )
        groups.caution(
            stated,
            pl.col("open"),
            lambda row: (
                f"The open class {row['label']!r} of {self.parity!r}{row['where']} counts as "
                f"{row['parity']} children, so mean parities are too low where it holds many women."
            ),
        )


class RecentBirths(_AgeTally):
    """The births that each woman had in the `years` before a census."""

    def __init__(self, source: Source, *, births: str, years: float, **options: Any) -> None:
        super().__init__(source, ages=CHILDBEARING, parity=births, **options)
        self.years = years

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """By five-year group: the `asfr` of the women who stated their births."""
        groups, table = self._read_cells()
        table = groups.check(
            self._with_weights(table),
            (parity > most_births(self.years)) & (women > 0),
            lambda row: (
                f"Column {self.parity!r} has {row['parity']} births to one woman{row['where']}. If "
                f"that is a code for missing, declare it with missing_births=[{row['parity']}]; "
                "if a row stands for many women, name their count with women=."
            ),
        )
        if dropped := table.filter(parity.is_null())["n"].sum():
            warn(
                f"The rates leave out {dropped:,.0f} of {table['n'].sum():,.0f} women, who have a "
                f"missing value in {self.parity!r}. If a blank means no birth, fill it with 0."
            )
        caution_about_few_births(groups, table, pl.col("n") * parity)
        stated = table.drop_nulls("parity").with_columns(births=women * parity)
        return groups, pooled(stated, ["women", "births"]).select(
            "group", "start", asfr=pl.when(women > 0).then(pl.col("births") / women / self.years)
        )

    def _parse(self) -> Parse:
        return partial(_parse_births, self.missing)


def _step(ages: list[int]) -> int:
    """How many years a frame's bare ages stand for: 15, 20, 25 are groups, as are 15, 25, 35."""
    if any(age % 5 for age in ages):
        return 1
    return gcd(*(age - ages[0] for age in ages)) if len(ages) > 2 else 5


def _parse_births(missing: Sequence[object], value: object, among: Among) -> Label:
    """A column of flags, or of yes and no, counts as one of 0 and 1."""
    if isinstance(value, str):
        value = _ANSWERS.get(value.strip().casefold(), value)
    return parse_unless_missing(missing, int(value) if isinstance(value, bool) else value, among)
