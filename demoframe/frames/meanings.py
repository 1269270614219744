"""Reading a whole column of labels, each distinct label once."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, get_args

import numpy as np
import polars as pl

from demoframe.arrays import Integers
from demoframe.errors import DataError
from demoframe.frames.groups import Groups
from demoframe.labels.intervals import Among, Kind, Label

Parse = Callable[[object, Among], Label]

KIND = pl.Enum(get_args(Kind))
_RANK = {kind: rank for rank, kind in enumerate([*get_args(Kind), None])}
_LONGEST_TURN = 200
_DOUBT = pl.Enum(["date", "side"])
_SCHEMA: dict[str, Any] = {"kind": KIND, "start": int, "end": int, "doubt": _DOUBT}


def with_meanings(
    table: pl.DataFrame, name: str, parse: Parse, *, in_order: bool = False
) -> pl.DataFrame:
    """Add a `Label`'s fields, or else the `problem`; `slot` numbers the meanings in order.

    With `in_order`, the rows are sorted by group and slot.
    """
    distinct, codes = _factorized(table[name])
    values = tuple(distinct)
    # Labels of other types may be unhashable, or equal to a whole number that reads differently.
    is_plain = len(values) <= _LONGEST_TURN and {*map(type, values)} <= {str, int}
    meanings = (_remembered if is_plain else _meanings)(values, distinct.dtype.is_numeric(), parse)
    if in_order:
        cell = table["group"].to_numpy() * np.int64(len(distinct))
        cell += meanings["slot"].to_numpy()[codes]
        if (cell[1:] < cell[:-1]).any():
            order = _order(cell)
            table, codes = table[order], codes[order]
    return table.hstack(meanings[codes])


def _order(cell: Integers) -> Integers:
    """An argsort. Most tables fill a grid, where each row can be put straight in its place."""
    if (size := cell.max() + 1) <= 2 * len(cell):
        grid = np.full(size, -1)
        grid[cell] = np.arange(len(cell))
        if len(order := grid[grid >= 0]) == len(cell):
            return order
    return np.argsort(cell, kind="stable")


def _factorized(labels: pl.Series) -> tuple[pl.Series, Integers]:
    """The distinct labels, and each row's position among them."""
    # Where every group has the same labels in turn, one turn is enough.
    turn = labels.head(_LONGEST_TURN).n_unique()
    if labels[turn:].equals(labels[: len(labels) - turn]):
        turns = len(labels) // max(turn, 1) + 1
        return labels.head(turn), np.tile(np.arange(turn), turns)[: len(labels)]
    distinct = labels.unique(maintain_order=True)
    codes = labels.replace_strict(distinct, range(len(distinct)), return_dtype=pl.UInt32)
    return distinct, codes.to_numpy()


def _meanings(distinct: tuple[object, ...], is_numeric: bool, parse: Parse) -> pl.DataFrame:
    among = Among(() if is_numeric else distinct)
    rows: list[tuple[Any, ...]] = []
    for value in distinct:
        try:
            rows.append((*parse(value, among), None))
        except DataError as problem:
            rows.append((None, None, None, None, str(problem)))
    keys = [(*(-1 if x is None else x for x in row[1:3]), _RANK[row[0]]) for row in rows]
    slots = {key: slot for slot, key in enumerate(sorted({*keys}))}
    # As levels, the problems add little to the rows that they are spread over.
    problems = pl.Enum(sorted({row[-1] for row in rows} - {None}))
    columns = [*([row[k] for row in rows] for k in range(5)), [slots[key] for key in keys]]
    return pl.DataFrame(
        columns, schema=_SCHEMA | {"problem": problems, "slot": pl.UInt32}, orient="col"
    )


_remembered = lru_cache(maxsize=64)(_meanings)


def checked_labels(groups: Groups, table: pl.DataFrame, name: str, column: str) -> pl.DataFrame:
    """Refuse the labels that have no meaning, and leave out the total rows."""
    if table["problem"].count():
        table = groups.check(
            table,
            pl.col("problem").is_not_null(),
            lambda row: f"Column {column!r}{row['where']}: {row['problem']}",
        )
    if table["doubt"].count():
        groups.caution(
            table,
            pl.col("doubt") == "date",
            lambda row: (
                f"Column {column!r} has {row[name]!r}{row['where']}, which is read as ages "
                f"{row['start']}-{row['end'] - 1} that a spreadsheet turned into a date. Store the "
                "labels as text to keep them."
            ),
        )
    return apart(groups.sound(table), "total")[0].drop("doubt", "problem")


def read_labels(
    groups: Groups, table: pl.DataFrame, name: str, column: str, parse: Parse
) -> pl.DataFrame:
    """Add `kind`, `start`, `end` and `slot` for the labels in `name`, less the total rows."""
    return checked_labels(groups, with_meanings(table, name, parse), name, column)


def apart(table: pl.DataFrame, *kinds: Kind) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows whose labels are not of these kinds, which have no bounds, and those that are."""
    if not (table["start"].has_nulls() and table["end"].has_nulls()):
        return table, table.clear()
    is_one = pl.col("kind").is_in(kinds)
    return table.filter(~is_one), table.filter(is_one)
