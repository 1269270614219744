"""Work on ages alone is done once for each pattern of ages, since nearly all groups share one.

A step runs on one group of each pattern, and its result is spread over the others. Only if it has
something to say does it run on the whole table, where it finds the words and the groups.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, Concatenate, ParamSpec

import numpy as np
import polars as pl

from demoframe.arrays import Integers
from demoframe.frames.groups import Explanation, Groups, run_starts

P = ParamSpec("P")
Step = Callable[Concatenate[Groups, pl.DataFrame, P], pl.DataFrame]

# All that a step may read or write. Rows of one `slot` agree on them: a step that changes them
# gives each row the slot of its place in its pattern.
_OF_AGES = ("kind", "start", "end", "width", "is_doubtful")
# A table of patterns with more rows is not worth remembering.
_MOST_REMEMBERED = 500


def once_per_pattern(step: Step[P]) -> Step[P]:
    """For a step that changes, drops or checks the intervals of a table sorted by group."""

    @wraps(step)
    def run(
        groups: Groups, table: pl.DataFrame, /, *args: P.args, **named: P.kwargs
    ) -> pl.DataFrame:
        table = groups.sound(table)
        if not table.height:
            return step(groups, table, *args, **named)
        examples, place = _patterns(table)
        attempt = _remembered if examples.height <= _MOST_REMEMBERED else _attempt
        result = attempt(step, _Key(examples), *args, **named)
        if result is None:
            return step(groups, table.with_columns(slot=place()), *args, **named)
        if result.height == examples.height and result.width == 1:
            return table
        places = place()
        if result.height < examples.height:
            position = np.full(examples.height, -1)
            position[result["slot"].to_numpy()] = np.arange(result.height)
            places = position[places]
            table, places = table.filter(places >= 0), places[places >= 0]
        others = [column for column in table if column.name not in result.columns]
        return result[places].hstack(others)

    return run


def _patterns(table: pl.DataFrame) -> tuple[pl.DataFrame, Callable[[], Integers]]:
    """The ages of one group of each pattern, and a way to each row's place among those."""
    ages = pl.DataFrame([column for column in table if column.name in ("group", *_OF_AGES)])
    group, slot = table["group"].to_numpy(), table["slot"].to_numpy()
    is_first = run_starts(group)
    size = int(is_first[1:].argmax()) + 1 if is_first[1:].any() else len(group)
    if not len(group) % size and all((x[size:] == x[:-size]).all() for x in (slot, is_first)):
        turn = np.arange(size, dtype=np.uint32)
        return ages.head(size), lambda: np.tile(turn, len(group) // size)
    firsts = np.flatnonzero(is_first)
    sizes = np.diff(firsts, append=len(group))
    # A group's slots are distinct and in order, so a sum of random marks tells its pattern.
    of_slot = np.random.default_rng(0).integers(2**63, size=int(slot.max()) + 1, dtype=np.uint64)
    marks = np.add.reduceat(of_slot[slot], firsts)
    _, examples, pattern = np.unique(marks, return_index=True, return_inverse=True)
    is_example = np.repeat(examples[pattern] == np.arange(len(firsts)), sizes)
    twin = np.arange(len(group)) + np.repeat(firsts[examples[pattern]] - firsts, sizes)
    return ages.filter(is_example), lambda: (is_example.cumsum() - 1)[twin]


class _Key:
    """A table that can be the key of a cache."""

    def __init__(self, table: pl.DataFrame) -> None:
        self.table = table

    def __hash__(self) -> int:
        return hash(self.table.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self.table.equals(other.table)


class _Objection(Exception):
    pass


class _Trial(Groups):
    """Groups for which any error or warning ends the trial."""

    def _explain_first(self, rows: pl.DataFrame, explain: Explanation) -> str:
        raise _Objection


def _attempt(step: Any, examples: _Key, *args: Any, **named: Any) -> pl.DataFrame | None:
    """The `slot`s that the step keeps and the columns that it changes, or None if it objects."""
    # A copy, or the cache would hold on to the whole table that this is a slice of.
    examples.table = examples.table[np.arange(examples.table.height)]
    before = examples.table.with_row_index("slot").with_columns(age=None)
    try:
        after: pl.DataFrame = step(
            _Trial(before.select("group").unique(), [], "raise"), before, *args, **named
        )
    except _Objection:
        return None
    changed = [x for x in _OF_AGES if x in after.columns and not _is_same(after[x], before)]
    return after.select("slot", *changed)


def _is_same(column: pl.Series, before: pl.DataFrame) -> bool:
    return column.name in before.columns and column.equals(before[column.name], check_dtypes=True)


_remembered: Callable[..., pl.DataFrame | None] = lru_cache(maxsize=256)(_attempt)
