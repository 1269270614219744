"""Telling the user which `by` column they left out."""

from collections.abc import Sequence

import polars as pl

from demoframe.tables.columns import listed
from demoframe.tables.source import Source, collect

_SAMPLE_ROWS = 200_000
_MOST_CANDIDATES = 60


def cure_for_duplicates(
    source: Source, by: Sequence[str], keys: Sequence[str], values: Sequence[object]
) -> str:
    """A sentence naming the columns that tell apart rows that agree on `by` and `keys`."""
    known = [*by, *keys]
    others = [name for name in source.columns.names if name not in [*known, *values]]
    names = {f"column_{i}": name for i, name in enumerate([*known, *others[:_MOST_CANDIDATES]])}
    sample = collect(source.select(names).head(_SAMPLE_ROWS))
    chosen = list(names)[: len(known)]
    candidates = [alias for alias in list(names)[len(known) :] if _could_be_a_key(sample[alias])]

    def cells(columns: list[str]) -> int:
        return sample.n_unique(columns) if columns else 1

    # Columns with few values come first: a row number tells rows apart too, and groups nothing.
    candidates.sort(key=lambda alias: sample[alias].n_unique())
    keys_only = len(chosen)
    for alias in candidates:
        if cells([*chosen, alias]) > cells(chosen):
            chosen.append(alias)
    for alias in reversed(chosen[keys_only:]):
        rest = [other for other in chosen if other != alias]
        if cells(rest) == cells(chosen):
            chosen = rest
    missing = [name for alias, name in names.items() if alias in chosen[keys_only:]]
    if not missing:
        return "Drop the repeated rows, or add a column that tells them apart and name it in by=."
    subject = f"Column {missing[0]!r} tells" if len(missing) == 1 else f"{listed(missing)} tell"
    return f"{subject} those rows apart: pass by={[*by, *missing]!r}."


def _could_be_a_key(values: pl.Series) -> bool:
    if values.dtype.is_nested() or values.dtype == pl.Object:
        return False
    if values.dtype.is_float() and not (values.drop_nans() % 1 == 0).all():
        return False
    return values.n_unique() < len(values) or not values.dtype.is_numeric() or len(values) < 30
