"""The groups of a computation, and what becomes of those whose data is bad."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np
import polars as pl

from demoframe.arrays import Flags, Integers
from demoframe.errors import DataError, warn

Errors = Literal["raise", "coerce"]
Row = dict[str, Any]
Explanation = Callable[[Row], str]

_MOST_NAMED = 20


def check_choice(keyword: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuse an option's value unless it is one of `choices`."""
    if value not in choices:
        allowed = " or ".join(repr(choice) for choice in choices)
        raise ValueError(f"{keyword}= must be {allowed}, not {value!r}.")


def without_coercing(reason: str) -> str:
    """An error's words, less the cure of errors='coerce', for those who have taken it."""
    return re.sub(r"(, or( pass)?|\. Pass) errors='coerce'[^.]*", "", reason)


def the_same_for(count: int, named: Sequence[str]) -> str:
    """The end of a warning that holds for `count` more groups, of which the first are `named`."""
    ending = "; …" if count > len(named) else "."
    return (
        f" The same goes for {count:,} more group(s): {'; '.join(named)}{ending}" if count else ""
    )


def key_names(by: list[str]) -> dict[str, str]:
    """{working name: the user's name} for the grouping columns."""
    return {f"key_{position}": column for position, column in enumerate(by)}


class Groups:
    """Groups numbered 0, 1, … in sorted order. Working tables carry the number as `group`."""

    def __init__(self, keys: pl.DataFrame, by: list[str], errors: Errors) -> None:
        self.keys = keys
        self.by = by
        self.errors = errors
        self._rejected: set[int] = set()
        self._skipped: set[int] = set()
        self._first_reason = ""

    @classmethod
    def number(
        cls, table: pl.DataFrame, by: list[str], errors: Errors = "raise"
    ) -> tuple[Self, pl.DataFrame]:
        """Replace the key columns of `table` (see `key_names`) by `group`."""
        check_choice("errors", errors, ("raise", "coerce"))
        names = list(key_names(by))
        if not names:
            keys = pl.DataFrame({"group": [0]}, schema={"group": pl.UInt32})
            return cls(keys, by, errors), table.with_columns(group=pl.lit(0, pl.UInt32))
        heads, head_of_row = _heads(table[names])
        heads = heads.with_row_index("head").sort(names, nulls_last=True)
        number, group = _runs(heads[names]), np.empty(heads.height, dtype=np.uint32)
        group[heads["head"].to_numpy()] = number
        keys = heads[names].insert_column(0, pl.Series("group", number)).filter(run_starts(number))
        others = [column for column in table if column.name not in names]
        return cls(keys, by, errors), pl.DataFrame(
            [*others, pl.Series("group", group[head_of_row])]
        )

    def where(self, group: int) -> str:
        """Words that place a message: " for country='Kenya'", or nothing without `by`."""
        values = self.keys.drop("group").row(group) if self.by else ()
        pairs = [
            f"{column}={value!r}" if isinstance(value, str) else f"{column}={value}"
            for column, value in zip(self.by, values, strict=True)
        ]
        return " for " + ", ".join(pairs) if pairs else ""

    def _explain_first(self, rows: pl.DataFrame, explain: Explanation) -> str:
        row = rows.filter(pl.col("group") == pl.col("group").min()).row(0, named=True)
        return explain(row | {"where": self.where(row["group"])})

    def check(self, table: pl.DataFrame, bad: pl.Expr, explain: Explanation) -> pl.DataFrame:
        """Raise at the first row where `bad` holds or, when coercing, set such groups aside.

        `explain` words the problem from that row, which also has `where`. Returns `table`
        without the groups set aside so far.
        """
        # Polars 2.2 finds that `is_not_null().any()` holds in an empty table.
        if table.height and table.select(bad.any()).item():
            rows = table.filter(bad)
            reason = self._first_reason or self._explain_first(rows, explain)
            if self.errors == "raise":
                raise DataError(reason)
            self._first_reason = reason
            self._rejected.update(rows["group"].unique())
        return self.sound(table)

    def caution(self, table: pl.DataFrame, doubtful: pl.Expr, explain: Explanation) -> None:
        """Warn once, about the first row where `doubtful` holds, and name the other groups."""
        rows = self.sound(table).filter(doubtful)
        if rows.height:
            others = rows["group"].unique().sort()[1:]
            named = [", ".join(map(str, key[1:])) for key in self.keys[others[:_MOST_NAMED]].rows()]
            warn(self._explain_first(rows, explain) + the_same_for(len(others), named))

    def check_present(self, table: pl.DataFrame, explain: Explanation) -> None:
        """Every group must still have a row in `table`."""
        if table["group"].n_unique() == self.keys.height:
            return
        absent = self.sound(self.keys).join(table.select("group"), on="group", how="anti")
        self.check(absent, pl.col("group").is_not_null(), explain)

    def skip(self, rows: pl.DataFrame) -> None:
        """Set aside the groups of `rows`, which hold no data and so no bad data either."""
        self._skipped.update(rows["group"].unique())

    def pairs(self, other: "Groups", shared: Sequence[str]) -> pl.DataFrame:
        """Each `group` of these, with the matching group of the `other` frame.

        `shared` lists those of our `by` columns that `other` was first grouped by, in its order.
        """
        ours = self.keys.select(
            "group",
            *(pl.nth(1 + self.by.index(name)).alias(f"key_{i}") for i, name in enumerate(shared)),
        )
        theirs = other.keys.rename({"group": "other"})
        on = list(key_names(list(shared)))
        for key in on:
            dtypes = ours.schema[key], theirs.schema[key]
            if dtypes[0] != dtypes[1]:
                common = pl.Float64 if all(dtype.is_numeric() for dtype in dtypes) else pl.String
                ours, theirs = ours.cast({key: common}), theirs.cast({key: common})
        pairs = ours.join(theirs, on=on, nulls_equal=True) if on else ours.join(theirs, how="cross")
        return pairs.select("group", "other")

    def adopt(self, other: "Groups", table: pl.DataFrame, shared: Sequence[str]) -> pl.DataFrame:
        """Give each of these groups the rows of the one that it `pairs` with, in their order."""
        pairs, is_rejected = self.pairs(other, shared), pl.col("other").is_in(list(other._rejected))
        pairs = self.check(pairs, is_rejected, lambda _: other._first_reason).sort("group")
        theirs = table.rename({"group": "other"})
        return pairs.join(theirs, on="other", maintain_order="left_right").drop("other")

    def sound(self, table: pl.DataFrame) -> pl.DataFrame:
        """`table` without the groups set aside."""
        aside = self._rejected | self._skipped
        return table.filter(~pl.col("group").is_in(list(aside))) if aside else table

    def report(self) -> None:
        """Give the one warning about all the groups that coercion set aside."""
        if self._rejected:
            warn(
                f"{len(self._rejected):,} of {self.keys.height:,} group(s) have bad data and are "
                f"null. The first: {without_coercing(self._first_reason)}"
            )

    def attach(self, result: pl.DataFrame) -> pl.DataFrame:
        """Put the user's keys in the place of `group`. A group set aside gets one row of nulls."""
        self.report()
        result = self.sound(result)
        if result["group"].equals(self.keys["group"]):
            joined = self.keys.hstack(result.drop("group"))
        else:
            joined = self.keys.join(result, on="group", how="left", maintain_order="left_right")
        # Working columns that aren't part of the result may share a name with a key.
        keys = {column: joined[name] for name, column in key_names(self.by).items()}
        values = {x: joined[x] for x in result.columns if x not in (*self.by, "group")}
        return pl.DataFrame(keys | values)


def _heads(keys: pl.DataFrame) -> tuple[pl.DataFrame, Integers]:
    """Fewer rows that hold all the keys, and which of those each row equals."""
    # Published tables keep a group's rows together, and then need no hashing.
    run = _runs(keys)
    if 2 * run[-1:].sum() < len(run):
        return keys.filter(run_starts(run)), run
    first = keys.with_row_index("row").select(pl.first("row").over(keys.columns))["row"].to_numpy()
    is_first = first == np.arange(len(first))
    return keys.filter(is_first), (is_first.cumsum() - 1)[first]


def _runs(keys: pl.DataFrame) -> Integers:
    return keys.select(pl.struct(pl.all()).rle_id()).to_series().to_numpy()


def run_starts(codes: Integers) -> Flags:
    """Where each run of equal codes starts."""
    return np.append(True, codes[1:] != codes[:-1])[: len(codes)]


def previous(values: pl.Expr) -> pl.Expr:
    """The value one row up, in a table sorted by group; null in a group's first row."""
    return pl.when(pl.col("group") == pl.col("group").shift()).then(values.shift())


def following(values: pl.Expr) -> pl.Expr:
    """The value one row down, in a table sorted by group; null in a group's last row."""
    return pl.when(pl.col("group") == pl.col("group").shift(-1)).then(values.shift(-1))


def highest(values: pl.Series) -> float:
    """The largest value, or −inf. Sound data can often be told by it, without a query."""
    most: Any = values.max()
    return -np.inf if most is None else float(most)
