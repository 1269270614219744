"""The sample design: which cluster each cell is from, and the clusters' totals."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa

from demoframe.arrays import Array, Integers
from demoframe.errors import warn
from demoframe.frames.groups import Groups
from demoframe.survey.histories.request import Request

_MOST_NAMED = 5
_LONGEST_FIELDWORK = 30  # in months


def number_design(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    """Add `survey` and, if the design is wanted, `stratum` and `psu`, each numbered from 0.

    Each is nested in the one before, so the same label in two surveys is two clusters.
    `in_stratum` counts a stratum's clusters, whichever groups they have members of.
    """
    if request.design:
        for name, column in {**request.strata, "cluster": request.layout.cluster}.items():
            if cells[name].has_nulls():
                _refuse_missing(groups, cells, name, column)
                cells = cells.drop_nulls(name)
    survey = _nested(np.zeros(cells.height, dtype=np.int64), cells, request.surveys)
    numbering = {"survey": survey}
    if request.design:
        stratum = _nested(survey, cells, request.strata)
        psu = _nested(stratum, cells, ["cluster"])
        member = a_row_of_each(psu)
        numbering |= {
            "stratum": stratum,
            "psu": psu,
            "in_stratum": np.bincount(stratum[member])[stratum],
        }
    return groups.sound(cells.hstack([pl.Series(name, codes) for name, codes in numbering.items()]))


def warn_of_merged_surveys(request: Request, cells: pl.DataFrame) -> None:
    """DHS gives the same `v000` to two surveys of one country and phase."""
    layout = request.layout
    first, last = (cells[name].to_numpy() for name in ("first_interview", "last_interview"))
    if layout.cluster is None or last.max() - first.min() <= _LONGEST_FIELDWORK:
        return
    fieldwork = pl.col("last_interview").max() - pl.col("first_interview").min()
    longest = cells.group_by("psu").agg(months=fieldwork).select(pl.max("months")).item()
    if longest > _LONGEST_FIELDWORK and layout.cluster == layout.columns.match("v021"):
        warn(
            f"Interviews in one cluster of {layout.cluster!r} are {longest} months apart, so it is "
            "probably two clusters of different surveys, and standard errors are off. Name the "
            "columns that tell the surveys apart with survey_id=."
        )


def warn_of_lonely_strata(request: Request, cells: pl.DataFrame) -> None:
    """For a variance that is taken within strata."""
    if not request.strata or cells["in_stratum"].min() != 1:
        return
    names = (request.surveys if cells["survey"].max() else {}) | request.strata
    lonely = cells[list(names)].filter(cells["in_stratum"] == 1).unique().sort(list(names))
    named = "; ".join(
        ", ".join(f"{column}={value!r}" for column, value in zip(names.values(), row, strict=True))
        for row in lonely.head(_MOST_NAMED).rows()
    )
    more = f" and {lonely.height - _MOST_NAMED:,} more" if lonely.height > _MOST_NAMED else ""
    warn(
        "A stratum with one cluster has no variance of its own, and is centred on the grand "
        f"mean: {named}{more}. To avoid that, merge it with a similar stratum."
    )


def _refuse_missing(groups: Groups, cells: pl.DataFrame, name: str, column: str | None) -> None:
    keyword = "cluster" if name == "cluster" else "strata"
    groups.check(
        cells,
        pl.col(name).is_null(),
        lambda row: (
            f"Column {column!r} is missing for some women{row['where']}, and standard errors need "
            f"it. Fill it in, name another column with {keyword}=, or pass {keyword}=None."
        ),
    )


def _nested(outer: Integers, cells: pl.DataFrame, names: Iterable[str]) -> Integers:
    for name in names:
        inner = codes_of(cells[name])
        outer = pairs(outer, inner) if outer.any() else inner
    return outer


def codes_of(labels: pl.Series) -> Integers:
    """A number from 0 for each distinct label."""
    return _codes(_plain(labels))


def _plain(labels: pl.Series) -> pa.Array:
    """Text or numbers that are equal where the labels are."""
    if labels.dtype == pl.String:
        return labels.to_arrow()
    if labels.dtype in (pl.Enum, pl.Categorical):
        labels = labels.to_physical()
    return pa.array((labels if labels.dtype.is_integer() else labels.rank("dense")).to_numpy())


def pairs(outer: Integers, inner: Integers) -> Integers:
    """A number from 0 for each distinct pair of codes."""
    return _codes(pa.array(outer.astype(np.int64) * (inner.max(initial=0) + 1) + inner))


def _codes(values: pa.Array) -> Integers:
    codes = values.dictionary_encode(null_encoding="encode").indices
    return np.asarray(codes, dtype=np.intp)


def a_row_of_each(codes: Integers) -> Integers:
    """For each of the codes from 0, the position of one row that has it."""
    rows = np.empty(codes.max(initial=-1) + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return rows


def sum_by(codes: Integers, values: Array, size: int) -> Array:
    """`size` × columns: the rows of `values`, added up by their codes."""
    return np.column_stack([np.bincount(codes, column, size) for column in values.T]).astype(float)


@dataclass(frozen=True)
class Totals:
    """`size` columns of totals, yet to be added up: each `value` of a `cell` goes to a `column`."""

    size: int
    cell: Integers
    column: Integers
    value: Array

    @classmethod
    def of(cls, size: int, *parts: tuple[Array, Integers | int]) -> "Totals":
        """Each part has a value for each cell, and its column. One beyond them is left out."""
        entries = []
        for values, column in parts:
            columns = np.broadcast_to(column, values.shape)
            cell = np.flatnonzero((values != 0) & (columns >= 0) & (columns < size))
            entries.append((cell, columns[cell].astype(np.intp), values[cell].astype(float)))
        return cls(size, *map(np.concatenate, zip(*entries, strict=True)))

    def pooled(self, first: int) -> "Totals":
        """So many of the columns, as one."""
        kept = self.column < first
        return Totals(1, self.cell[kept], np.zeros(kept.sum(), np.intp), self.value[kept])

    def added(self, row_of_cell: Integers, rows: range, weight: Array | None = None) -> Array:
        """These `rows` × columns, with each value times its cell's `weight`."""
        place, cell, value = self._entries(row_of_cell, rows)
        sums = np.bincount(
            place, value if weight is None else value * weight[cell], len(rows) * self.size
        )
        return sums.reshape(len(rows), self.size).astype(float, copy=False)

    def added_under_each(self, row_of_cell: Integers, rows: range, weights: Array) -> Array:
        """The same for cells × sets of `weights`: the first row under each set, then the next."""
        from scipy.sparse import coo_array

        place, cell, value = self._entries(row_of_cell, rows)
        shape = len(rows) * self.size, len(weights)
        sums = np.asarray(coo_array((value, (place, cell)), shape=shape) @ weights)
        return sums.reshape(len(rows), self.size, -1).swapaxes(1, 2).reshape(-1, self.size)

    def _entries(self, row_of_cell: Integers, rows: range) -> tuple[Integers, Integers, Array]:
        row = row_of_cell - rows.start
        is_inside = (row >= 0) & (row < len(rows))
        kept = slice(None) if is_inside.all() else np.flatnonzero(is_inside[self.cell])
        cell = self.cell[kept]
        return (row * self.size)[cell] + self.column[kept], cell, self.value[kept]
