"""Find the same women in a frame's rows and in the cells of two models."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from demoframe.arrays import Array, Integers, distinct_rows
from demoframe.errors import DataError, warn
from demoframe.formula.matrices import Matrices
from demoframe.frames.columns import listed
from demoframe.frames.groups import Groups, key_names
from demoframe.model.data.observations import Observations
from demoframe.model.data.rows import Rows, read_rows
from demoframe.model.data.specification import Specification

# Sums are stored to eight digits.
_TOLERANCE = 1e-6
# If so many rows have the parity of the row before, equal parities are no proof of one order.
_SORTED = 0.8


class Pairs(NamedTuple):
    """Sets of women: their cell in each of two models, and their part of `Observations.squares`."""

    first: Integers
    second: Integers
    squares: Array


def difference_between(first: Observations, second: Observations) -> str | None:
    """What shows that two models were not fitted to the same sample, if anything does."""
    if first.nobs != second.nobs:
        return f"they have {first.nobs:,.0f} and {second.nobs:,.0f} women"
    both = first, second
    if len({x.cells.top if x.cells.top in x.cells.parity else None for x in both}) > 1:
        return "their open classes (top=) differ"
    if not _agree(*(np.bincount(x.cells.parity, x.women) for x in both)):
        return "their women's parities differ"
    if not _agree(*(np.bincount(x.cells.parity, x.cells.count) for x in both)):
        return "their weights differ"
    return None if _agree(*map(_design_totals, both)) else "their survey designs differ"


def _design_totals(data: Observations) -> Array:
    if (sampling := data.sampling) is None:
        return np.empty(0)
    places = sampling.unit, data.cells.parity[sampling.cell]
    sums = sampling.women, sampling.weight, sampling.squares
    return np.append([sparse.coo_array((x, places)).toarray() for x in sums], sampling.units)


def _agree(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=_TOLERANCE, atol=0)


def cells_of_rows(data: Observations, rows: Rows) -> Integers:
    """The cell with each row's covariates and parity, or −1 if there is none or she weighs 0."""
    assert rows.parity is not None
    profile = np.append(_profiles(data, rows.matrices), -1)[rows.which]
    cells = _cells(data, profile, rows.parity)
    for size in (rows.women, rows.weight):
        if size is not None:
            cells[size == 0] = -1
    return cells


def split_by(spec: Specification, by: Any) -> tuple[Groups, list[Observations]]:
    """The groups that some of the covariates make, and the women of each, without their design."""
    data, arrays = spec.data, spec.profiles.arrays
    chosen = [spec.covariate(x) for x in (by if isinstance(by, list | tuple) else [by])]
    names = [each.column for each in chosen]
    keys = {
        x: each.conformed(pl.Series(arrays[each.alias]))
        for x, each in zip(key_names(names), chosen, strict=True)
    }
    profile = _profiles(data, spec.design.matrices(arrays, len(spec.profiles.shares)))
    groups, table = Groups.number(pl.DataFrame({**keys, "profile": profile}), names)
    if table.n_unique() > table["profile"].n_unique() or groups.keys.height > data.nobs / 10:
        raise DataError(
            f"The model doesn't hold the women in groups of {listed(names)}, or in too small ones. "
            "Make a column of the classes that you want, and put it in the formula."
        )
    of_profile = np.zeros(len(data.profiles[1]), dtype=int)
    of_profile[table["profile"]] = table["group"]
    group = of_profile[_own_profiles(data)]
    each_ones = (np.flatnonzero(group == n) for n in range(groups.keys.height))
    return groups, [
        Observations(data.cells.take(rows), data.women[rows], data.women[rows].sum(), None)
        for rows in each_ones
    ]


def pair_cells(first: Specification, second: Specification) -> Pairs | None:
    """Cross-classify the women by the cells of both models, if what the models keep allows it."""
    if (within := _nested(first, second)) is not None:
        return Pairs(np.arange(len(within)), within, first.data.squares)
    if (within := _nested(second, first)) is not None:
        return Pairs(within, np.arange(len(within)), second.data.squares)
    return _in_one_frame(first, second) or _by_position(first, second)


def _nested(fine: Specification, coarse: Specification) -> Integers | None:
    """The cell of `coarse` that holds each cell of `fine`, if the latter's covariates decide it."""
    known = {each.column: fine.profiles.arrays[each.alias] for each in fine.design.covariates}
    if not all(each.column in known for each in coarse.design.covariates):
        return None
    size = len(fine.profiles.shares)
    try:
        arrays = {
            each.alias: each.array(each.conformed(pl.Series(known[each.column])))
            for each in coarse.design.covariates
        }
        outer = _profiles(coarse.data, coarse.design.matrices(arrays, size))
        inner = _profiles(fine.data, fine.design.matrices(fine.profiles.arrays, size))
    except DataError:  # columns alike in name only, or a function that was not saved
        return None
    within = np.full(len(fine.data.profiles[1]), -1)
    within[inner] = outer
    if (within[inner] != outer).any():
        return None
    cells = _cells(coarse.data, within[_own_profiles(fine.data)], fine.data.cells.parity)
    return cells if _fill(coarse.data, cells, fine.data.women) else None


def _in_one_frame(first: Specification, second: Specification) -> Pairs | None:
    """By the rows of a frame that was fitted and has both models' covariates."""
    for tally in filter(None, (first.tally, second.tally)):
        with suppress(DataError):
            rows = (read_rows(tally.source, x.design, tally, strict=False) for x in (first, second))
            if pairs := _by_rows(first, second, *rows):
                return pairs
    return None


def _by_position(first: Specification, second: Specification) -> Pairs | None:
    """By each model's own rows, which must be in one order."""
    try:
        rows, others = first.fitted_rows(), second.fitted_rows()
    except DataError:
        return None
    pairs = _by_rows(first, second, rows, others)
    if pairs and rows.women is None and np.mean(np.diff(np.asarray(rows.parity)) == 0) > _SORTED:
        warn(
            "The women of these fits are paired by position, which can't be checked in rows sorted "
            "by parity. se_diff is wrong unless both frames had one order. Build one of the models "
            "from a frame that has the covariates of both."
        )
    return pairs


def _by_rows(first: Specification, second: Specification, rows: Rows, others: Rows) -> Pairs | None:
    ours, theirs = cells_of_rows(first.data, rows), cells_of_rows(second.data, others)
    if not np.array_equal(np.asarray(rows.parity), np.asarray(others.parity)):
        return None
    kept = (ours >= 0) & (theirs >= 0)
    ours, theirs = ours[kept], theirs[kept]
    women = np.ones(len(ours)) if rows.women is None else rows.women[kept]
    if not (_fill(first.data, ours, women) and _fill(second.data, theirs, women)):
        return None
    weight = others.weight if rows.weight is None else rows.weight
    if weight is None and not _agree(first.data.cells.count, first.data.women):
        warn(
            "These fits were saved without each woman's weight, so se_diff is approximate. Build "
            "one of the models again to have it exact."
        )
    squares = women if weight is None else women * weight[kept] ** 2
    # Each cell's own total has the weights' scale, and the strata's corrections.
    totals = np.bincount(_merged(first.data), first.data.squares)
    return Pairs(ours, theirs, squares * totals[ours] / np.bincount(ours, squares)[ours])


def _fill(data: Observations, cells: Integers, women: Array) -> bool:
    """Whether these women, in these cells, are the model's."""
    expected = np.bincount(_merged(data), data.women)
    return bool((cells >= 0).all()) and _agree(np.bincount(cells, women), expected)


def _merged(data: Observations) -> Integers:
    """For each cell, the one that stands for all that have its covariates and parity."""
    return _cells(data, _own_profiles(data), data.cells.parity)


def _own_profiles(data: Observations) -> Integers:
    return distinct_rows(np.hstack(data.cells.matrices))[1]


def _profiles(data: Observations, matrices: Matrices) -> Integers:
    """Each row's position among `data.profiles`, or −1. Rows worked out anew may be a bit off."""
    fitted = data.profiles[0]
    given = np.hstack([x[:, : own.shape[1]] for x, own in zip(matrices, fitted, strict=True)])
    scale = np.abs(whole := np.hstack(fitted)).max(axis=0).clip(1e-300)
    distance, nearest = KDTree(whole / scale).query(given / scale, distance_upper_bound=1e-10)
    return np.where(np.isfinite(distance), nearest, -1)


def _cells(data: Observations, profile: Integers, parity: NDArray[Any]) -> Integers:
    # The last row and column are for what is missing.
    table = np.full((len(data.profiles[1]) + 1, data.last + 2), -1)
    table[_own_profiles(data), data.cells.parity] = np.arange(len(data.women))
    cells: Integers = table[profile, np.minimum(parity, data.last)]
    return cells
