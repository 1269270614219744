"""Telling the user which `by` column they left out."""

import re
from collections.abc import Sequence
from copy import copy
from typing import Self

import polars as pl

from demoframe.frames.columns import listed
from demoframe.frames.computed import Computed
from demoframe.frames.source import Source, collect

SAMPLE_ROWS = 200_000
_MOST_CANDIDATES = 60
_OF_TRIANGLES = re.compile(r"\s*(birth[ _]?)?(cohort|lexis|triangle)", re.IGNORECASE)


class Sample:
    """A frame's first rows: the `known` columns, and the `candidates` that could be keys."""

    def __init__(self, source: Source, known: Sequence[str], values: Sequence[object]) -> None:
        others = [name for name in source.columns.names if name not in [*known, *values]]
        names = list(dict.fromkeys([*known, *others[:_MOST_CANDIDATES]]))
        aliases = {f"column_{i}": name for i, name in enumerate(names)}
        rows = collect(source.select(aliases).head(SAMPLE_ROWS))
        self.height, self.values = rows.height, dict(zip(names, rows, strict=True))
        keys = [name for name in others[:_MOST_CANDIDATES] if _could_be_a_key(self.values[name])]
        # Columns with few values come first: a row number tells rows apart too, and groups nothing.
        self.candidates = sorted(keys, key=lambda name: self.values[name].n_unique())

    def one_of(self, names: Sequence[str]) -> Self:
        """The rows of one common combination of these columns."""
        part = copy(self)
        for name in names:
            keep = part.values[name].eq_missing(part.values[name].mode().sort()[:1])
            part.values = {column: values.filter(keep) for column, values in part.values.items()}
            part.height = int(keep.sum())
        return part

    def cells(self, *names: str) -> int:
        """How many combinations of these columns there are."""
        return pl.DataFrame([self.values[n] for n in {*names}]).n_unique() if names else 1


def cure_for_duplicates(
    source: Source, by: Sequence[str], keys: Sequence[str], values: Sequence[object]
) -> str:
    """A sentence naming the columns that tell apart rows that agree on `by` and `keys`."""
    known = [*by, *keys]
    sample = Sample(source, known, values)
    chosen: list[str] = []
    for name in sample.candidates:
        if sample.cells(*known, *chosen, name) > sample.cells(*known, *chosen):
            chosen.append(name)
    for name in chosen[::-1]:
        rest = [other for other in chosen if other != name]
        if sample.cells(*known, *rest) == sample.cells(*known, *chosen):
            chosen = rest
    missing = [name for name in source.columns.names if name in chosen]
    groups = [*by, *missing]
    # Groups of one or two rows make no schedule and no line.
    is_too_fine = sample.cells(*keys) > 4 and sample.height <= 2 * sample.cells(*groups)
    if missing and keys and (triangle := _triangles(sample, groups, keys[0], by)):
        return (
            f"Column {triangle!r} splits each age into two Lexis triangles. Name their counts with "
            "births= and exposure=, which add up; or else average the two rates for each of "
            f"{[name for name in (*groups, *keys) if name != triangle]!r}."
        )
    if not missing or is_too_fine:
        return "Drop the repeated rows, or add a column that tells them apart and name it in by=."
    subject = f"Column {missing[0]!r} tells" if len(missing) == 1 else f"{listed(missing)} tell"
    is_written = not any(isinstance(name, Computed) for name in by)
    cure = f"pass by={groups!r}" if is_written else f"add {listed(missing)} to by="
    return f"{subject} those rows apart: {cure}."


def _triangles(sample: Sample, groups: list[str], age: str, by: Sequence[str]) -> str | None:
    """The one of `groups` that halves each age: a cohort, or the year where `by` has the cohort."""
    named = [name for name in groups if _OF_TRIANGLES.match(name)]
    years = [name for name in groups if name not in by and sample.values[name].dtype.is_integer()]
    # A cohort is seen at only two ages in a year, whatever its column is called.
    is_diagonal = sample.cells(age) > 4 and sample.height <= 2 * sample.cells(*groups)
    for name in [*named, *years[::-1]]:
        halved = sample.cells(*(other for other in groups if other != name), age)
        is_marked = name in named and "cohort" not in name.lower()
        is_year = name in years and sample.values[name].cast(pl.Int64).is_between(1500, 2200).all()
        fits = is_marked or (is_diagonal and (is_year or name in named))
        if name not in by and fits and 1.5 * halved < sample.height <= 2 * halved:
            return name
    return None


def _could_be_a_key(values: pl.Series) -> bool:
    if values.dtype.is_nested() or values.dtype == pl.Object:
        return False
    if values.dtype.is_float() and not (values.drop_nans() % 1 == 0).all():
        return False
    return values.n_unique() < len(values) or not values.dtype.is_numeric() or len(values) < 30
