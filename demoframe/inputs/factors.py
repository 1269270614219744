"""The factors of a rate in two populations, side by side for each class of people."""

import re
from collections.abc import Sequence, Set
from typing import Any

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import By, Column, listed
from demoframe.frames.groups import Groups, Row
from demoframe.frames.meanings import apart, read_labels
from demoframe.frames.reduce import reduce
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import covering, with_widths, within, without_gaps
from demoframe.inputs.by_age.options import checked_span
from demoframe.labels.intervals import is_total, parse_age

_NUMBER = re.compile(r"((?<![\w-])-\d+(?:\.\d+)?|\d+(?:\.\d+)?)")
_SLIP_OF_UNITS = 50

level, first, last = pl.col("level"), pl.col("first"), pl.col("last")


class FactorsInput:
    """A row for each class, with the k-th factor's values in `from_k` and `to_k`."""

    def __init__(
        self,
        source: Source,
        factors: By,
        across: Column,
        levels: Sequence[object] | None,
        **options: Any,
    ) -> None:
        columns = source.columns
        self.source, self.errors = source, options["errors"]
        self.factors = columns.each("factors", factors)
        if not 2 <= len(set(self.factors)) == len(self.factors):
            raise ValueError(f"factors= takes two or more different columns, not {factors!r}.")
        if levels is not None and (
            isinstance(levels, str | Set) or not len(levels) == len({*levels}) == 2
        ):
            raise ValueError(f"levels= takes two different levels, from and to, not {levels!r}.")
        self.levels = None if levels is None else list(levels)
        self.across, self.by = columns.named("across", across), columns.by(options["by"])
        for keyword, named in (("by", self.by), ("factors", self.factors)):
            if self.across in named:
                raise DataError(
                    f"{keyword}= names {self.across!r}, which across= compares. Leave it out."
                )
        age = columns.find("age", options["age"])
        self.age = None if age in (self.across, *self.by) else age
        self.ages = checked_span(options["ages"])
        if self.ages and not self.age:
            raise ValueError("ages= needs a column of ages that is not in by=. Filter the rows.")
        over = columns.by(options["over"], without=[age, self.across, *self.by])
        self.over = {f"over_{k}": column for k, column in enumerate(over)}
        self.classes = ({"age": self.age} if self.age else {}) | self.over

    def read(self) -> tuple[Groups, pl.DataFrame]:
        values = {f"factor_{k}": column for k, column in enumerate(self.factors)}
        groups, table = reduce(
            self.source,
            by=self.by,
            labels={"level": self.across, **self.classes},
            numbers=values,
            distinct=True,
            errors=self.errors,
        )
        table = self._at_both_ends(groups, table)
        for name in self.over:
            table = _without_totals(table, name)
        if self.age:
            table = self._at_ages(groups, table, self.age)
        groups.check_present(
            table, lambda row: f"There are only totals{row['where']}. Add the rows that they sum."
        )
        cell = ["group", *(["slot"] if self.age else []), *self.over]
        table = self._checked(groups, table, cell, values)
        sides = [
            table.filter(level == end).select(
                *cell, *(pl.col(name).alias(name.replace("factor", side)) for name in values)
            )
            for side, end in (("from", first), ("to", last))
        ]
        return groups, sides[0].join(sides[1], on=cell, nulls_equal=True)

    def _at_ages(self, groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
        """The rows of `ages`, or all. Their ages may have no overlap and no gap."""
        table, cell = read_labels(groups, table, "age", column, parse_age), ["group", "slot"]
        ages = apart(table, "unknown", "blank")[0].unique(cell).sort(cell)
        ages = within(groups, with_widths(groups, ages), column, self.ages)
        without_gaps(groups, ages.drop_nulls("width"), column)
        if self.ages is None:
            return groups.sound(table)
        return table.join(covering(groups, ages, column, self.ages), on=cell, how="semi")

    def _at_both_ends(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """The rows of each group's `first` and `last` level. Levels become their ranks."""
        table = groups.check(
            table,
            level.is_null(),
            lambda row: f"Column {self.across!r} is missing{row['where']}. Fill it in.",
        )
        table = table if self.levels else _without_totals(table, "level")
        labels = _in_order(table["level"].unique())
        known = labels.to_list()
        ranks = pl.DataFrame({"label": labels}).with_row_index("level")
        table = table.rename({"level": "label"}).join(ranks, on="label", maintain_order="left")
        if self.levels and table.height:
            ends = [pl.lit(self._rank(wanted, known)) for wanted in self.levels]
        else:
            ends = [level.min().over("group"), level.max().over("group")]
        table = table.with_columns(first=ends[0], last=ends[1])
        is_end = (level == first) | (level == last)
        groups.check_present(
            table.filter(is_end).filter(level.n_unique().over("group") == 2),
            lambda row: (
                f"Column {self.across!r} lacks one of the two levels to compare{row['where']}. "
                "Add its rows, or pass errors='coerce' for a null result."
            ),
        )
        table = groups.sound(table).filter(is_end)
        groups.caution(
            table,
            (first != first.min()) | (last != last.max()),
            lambda row: (
                f"The change{row['where']} runs from {known[row['first']]} to "
                f"{known[row['last']]}, unlike that of other groups. Pass levels= to compare the "
                "same two throughout."
            ),
        )
        if self.levels is None and all(isinstance(name, str) for name in known):
            self._warn_of_direction(known)
        return table

    def _rank(self, wanted: object, known: list[object]) -> int:
        # The categories of a pandas column arrive as text, even if they are years.
        for rank, name in enumerate(known):
            if name == wanted or str(name) == str(wanted):
                return rank
        raise DataError(f"levels= names {wanted!r}, but {self.across!r} has {listed(known)}.")

    def _warn_of_direction(self, known: list[str]) -> None:
        """The alphabet puts "after" before "before", and the result doesn't show its direction."""
        parts = [_by_value(name) for name in known]
        is_declared = parts != sorted(parts)
        # One wording whose numbers all rise leaves no doubt, but "Q1 2020" before "Q4 2019" does.
        is_numbered = len({_NUMBER.sub("", name) for name in known}) == 1 and all(
            list(place) == sorted(place) for place in zip(*parts, strict=False)
        )
        if is_declared or is_numbered:
            return
        rows = self.source.rows({"level": self.across})["level"].unique(maintain_order=True)
        if [name for name in rows if name in known] != known:
            warn(
                f"The change is taken from {known[0]!r} to {known[-1]!r}, in the sorted "
                f"order of {self.across!r} and not that of its rows. Say which with levels=."
            )

    def _checked(
        self, groups: Groups, table: pl.DataFrame, cell: list[str], values: dict[str, str]
    ) -> pl.DataFrame:
        def place(row: Row) -> str:
            labels = {"label": self.across, **self.classes}
            pairs = ", ".join(f"{column}={row[name]!r}" for name, column in labels.items())
            return f"{pairs}{row['where']}"

        table = groups.check(
            table,
            pl.col("rows").sum().over(*cell, "level") > 1,
            lambda row: (
                f"There are several rows at {place(row)}. Name the column that tells them apart: "
                "in over= if the rate sums over it, or else in by=."
            ),
        )
        cure = (
            "A class that is empty on one side has no rate there: give it a share of 0 and the "
            "other side's rate, or merge it with its neighbour."
        )
        table = groups.check(
            table,
            pl.len().over(cell) < 2,
            lambda row: f"The row at {place(row)} has no match in the other level. {cure}",
        )
        for name, column in values.items():
            table = groups.check(
                table,
                pl.col(name).is_null(),
                lambda row: f"Column {column!r} is missing at {place(row)}. {cure}",
            )
        self._caution(groups, table, values)
        zeros = pl.sum_horizontal(pl.col(name) == 0 for name in values)
        groups.caution(
            table,
            (zeros > 1) & (zeros.min().over(cell) == 0),
            lambda row: f"Several factors are 0 at {place(row)}, and share its change. {cure}",
        )
        return table

    def _caution(self, groups: Groups, table: pl.DataFrame, values: dict[str, str]) -> None:
        sizes = table.group_by("group", "level").agg(pl.sum(*values))
        for name, column in values.items():
            least, most = pl.min(name).over("group"), pl.max(name).over("group")
            groups.caution(
                sizes,
                (least > 0) & (most > _SLIP_OF_UNITS * least),
                lambda row: (
                    f"Column {column!r} is over {_SLIP_OF_UNITS} times as large in one level of "
                    f"{self.across!r} as in the other{row['where']}. Check that both have one unit."
                ),
            )
        for name, column in self.classes.items():
            is_blank = pl.col(name).cast(pl.String).str.strip_chars().fill_null("") == ""
            groups.caution(
                table,
                is_blank,
                lambda row: (
                    f"A row with nothing in {column!r}{row['where']} is counted as one more class. "
                    "If it is a total, label it 'Total'; if not, 'Unknown'."
                ),
            )


def _by_value(label: str) -> list[str | float]:
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER.split(label))]


def _in_order(levels: pl.Series) -> pl.Series:
    """Sorted, with "wave 9" before "wave 10". Categories keep an order that was declared."""
    if levels.dtype in (pl.String, pl.Categorical):
        names = sorted(levels, key=lambda name: (_by_value(name), name))
        return levels.gather([*map(levels.to_list().index, names)]) if names else levels
    return levels.sort()


def _without_totals(table: pl.DataFrame, name: str) -> pl.DataFrame:
    totals = [label for label in table[name].unique() if is_total(label)]
    return table.filter(~pl.col(name).is_in(totals).fill_null(False)) if totals else table
