"""The one engine of standard errors: a measure is a plain NumPy function of weighted totals.

A *draw* is one way in which a group's totals might have differed: by one of its clusters, or under
one set of replicate weights. Its *shift* is that difference, and its *effect* is what the shift
does to the estimates. Every variance and covariance is a sum of products of effects.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from demoframe.arrays import Array, Flags, Integers
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.histories.request import Request
from demoframe.survey.totals.design import (
    Totals,
    a_row_of_each,
    pairs,
    sum_by,
    warn_of_lonely_strata,
)

#: From arrays of rows × columns to rows × estimates. It must take complex numbers too, so it keeps
#: to arithmetic and compares only `.real`. Whatever it picks by comparing is held fixed when
#: linearizing, and is picked anew in a jackknife or a replicate.
Measure = Callable[..., NDArray[Any]]

#: Fewer give a level of a factor an error that can be far too small.
MIN_CLUSTERS_IN_A_LEVEL = 5
_STEP = 1e-30
# An effect that is a smaller share of its estimate is rounding.
_ROUNDING = 1e-14
_MOST_AT_ONCE = 2**21
# The shift of a constant.
_STILL = np.zeros(1)


@dataclass(frozen=True)
class Draws:
    """Each draw's `group` and `source`, which is the number of its cluster or its replicate.

    `stratum` and `size` have an entry for each source. The size is the number of clusters in its
    stratum, or a replicate's scale.
    """

    method: Literal["linearized", "jackknife", "replicate"]
    groups: int
    group: Integers
    source: Integers
    stratum: Integers
    size: Array

    def effects(
        self, measure: Measure, at: Sequence[Array], shifts: Sequence[Array], values: Array
    ) -> Array:
        """What `shifts` do to `values`, which is `measure(*at)`. Each has a row a draw."""
        if self.method == "linearized":
            effects = _slopes(measure, at, shifts)
        else:
            effects = _evaluate(measure, *map(np.add, at, shifts)) - values
        effects[np.abs(effects) < _ROUNDING * np.abs(values)] = 0
        return effects

    def variances(self, effects: Array) -> Array:
        """Groups × estimates; NaN where a draw has no estimate."""
        owner, deviations = self._deviations(np.nan_to_num(effects))
        is_known = sum_by(self.group, np.isnan(effects).astype(float), self.groups) == 0
        return np.where(is_known, sum_by(owner, deviations**2, self.groups), np.nan)

    def covariance(self, effects: Array, group: int = 0) -> Array:
        """Estimates × estimates, within one group."""
        owner, deviations = self._deviations(np.where(self.group[:, None] == group, effects, 0))
        covariance: Array = deviations[owner == group].T @ deviations[owner == group]
        return covariance

    def paired(self, effects: Array, *members: Integers) -> tuple["Draws", list[Array]]:
        """The draws of new groups, each made of one of each of `members`, and their effects."""
        own = pl.DataFrame({"member": self.group, "source": self.source}).with_row_index("draw")
        sides = [
            pl.DataFrame({"member": side}, schema={"member": own.schema["member"]})
            .with_row_index("group")
            .join(own, on="member")
            .with_columns(side=position)
            for position, side in enumerate(members)
        ]
        group, source, draw, side = (
            pl.concat(sides).select("group", "source", "draw", "side").to_numpy().T.astype(np.intp)
        )
        joint = pairs(group, source)
        first = a_row_of_each(joint)
        aligned = np.zeros((len(members), len(first), effects.shape[1]))
        aligned[side, joint] = effects[draw]
        draws = replace(self, groups=len(members[0]), group=group[first], source=source[first])
        return draws, list(aligned)

    def _deviations(self, effects: Array) -> tuple[Integers, Array]:
        """Rows whose products add up to the covariance, and the group of each."""
        if self.method == "replicate":
            return self.group, np.sqrt(self.size[self.source])[:, None] * effects
        if self.method == "jackknife":
            # As in DHS reports: each of a group's own clusters is left out, without strata.
            clusters = np.bincount(self.group)[self.group]
            return self.group, np.sqrt(1 - 1 / clusters)[:, None] * effects
        stratum = pairs(self.group, self.stratum[self.source])
        member = a_row_of_each(stratum)
        # One row of zeros stands for all the clusters of a stratum that have none of the group.
        absent = self.size[self.source[member]].astype(np.intp) - np.bincount(stratum)
        deviations = _within_strata(
            np.vstack([effects, np.zeros_like(effects[member])]),
            np.concatenate([stratum, stratum[member]]),
            repeats=np.concatenate([np.ones_like(stratum), absent]),
            grand_mean=0,  # no estimate depends on the weights' unit, so its effects add up to 0
        )
        return np.concatenate([self.group, self.group[member]]), deviations


@dataclass(frozen=True)
class Details:
    """For each estimate: its unweighted `cases`, the `fewest` and the `average` in its parts, and
    the variance that a simple random sample of as many women would give it."""

    cases: Array
    fewest: Array
    average: Array
    random_variances: Array


@dataclass(frozen=True)
class Estimates:
    """`values` is groups × estimates, and `effects` is draws × estimates."""

    values: Array
    draws: Draws
    effects: Array
    #: Whether one cluster, or one woman, would decide the error alone.
    is_alone: Flags
    details: Details | None = None

    @property
    def errors(self) -> Array:
        is_unknown = self.is_alone | np.isnan(self.values)
        return np.where(is_unknown, np.nan, np.sqrt(self.draws.variances(self.effects)))

    def between(self, measure: Measure, first: Integers, second: Integers) -> "Estimates":
        """A measure of the estimates of pairs of groups, allowing for their covariance."""
        draws, shifts = self.draws.paired(self.effects, first, second)
        at = self.values[first], self.values[second]
        values = _evaluate(measure, *at)
        effects = draws.effects(measure, [x[draws.group] for x in at], shifts, values[draws.group])
        return Estimates(values, draws, effects, self.is_alone[first] | self.is_alone[second])


class Design:
    """The cells of `checked_sums`, as a sample from which to estimate."""

    def __init__(self, request: Request, groups: SurveyGroups, cells: pl.DataFrame) -> None:
        self.request, self.groups, self.cells = request, groups, cells
        self._group, count = cells["group"].to_numpy().astype(np.intp), groups.keys.height
        self._weight = cells["weight"].to_numpy() if request.keeps_values else None
        if request.replicates:
            scales = np.array(request.replicates.scales)
            group, source = np.indices((count, len(scales))).reshape(2, -1)
            self.draws = Draws("replicate", count, group, source, source[:0], scales)
            return
        if request.variance == "linearized":
            warn_of_lonely_strata(request, cells)
        psu = cells["psu"].to_numpy()
        self._draw = pairs(self._group, psu)
        member = a_row_of_each(self._draw)
        of_psu = np.zeros((2, psu.max(initial=0) + 1), dtype=np.intp)
        of_psu[:, psu[member]] = [cells[x].to_numpy()[member] for x in ("stratum", "in_stratum")]
        group, source = self._group[member], psu[member]
        self.draws = Draws(request.variance, count, group, source, of_psu[0], of_psu[1] * 1.0)

    def total(self, totals: Totals) -> Array:
        """Groups × columns."""
        return totals.added(self._group, range(self.draws.groups), self._weight)

    def shifts(self, totals: Totals, draws: range | None = None) -> Array:
        """Draws × columns: a cluster's totals, negated for the jackknife, or a replicate's less the
        full sample's."""
        draws = range(len(self.draws.group)) if draws is None else draws
        if self.draws.method != "replicate":
            own = totals.added(self._draw, draws, self._weight)
            return -own if self.draws.method == "jackknife" else own
        group = self.draws.group[draws.start : draws.stop]
        groups, skipped = range(group[0], group[-1] + 1), self.draws.source[draws.start]
        weights = self.cells.select(list(self.request.replicate_columns)).to_numpy(order="c")
        replicated = totals.added_under_each(self._group, groups, weights)
        return replicated[skipped : skipped + len(draws)] - self.total(totals)[group]

    def estimate(self, measure: Measure, *inputs: Totals | Array, cases: Totals) -> Estimates:
        """`measure(*inputs)` in each group. An array is a constant, with a row for each group.

        `cases` is what the estimates rest on, such as the denominators: a column for each of them,
        or else the parts that all of them share. No factor should inflate it.
        """
        at = [self.total(x) if isinstance(x, Totals) else x for x in inputs]
        values, draws = _evaluate(measure, *at), self.draws
        effects = np.empty((len(draws.group), values.shape[1]))
        for batch in _batches(len(effects), at):
            group = draws.group[batch.start : batch.stop]
            shifts = [self.shifts(x, batch) if isinstance(x, Totals) else _STILL for x in inputs]
            rows = [x[group] for x in at]
            effects[batch.start : batch.stop] = draws.effects(measure, rows, shifts, values[group])

        def of_each(parts: Array, combine: np.ufunc) -> Array:
            is_shared = parts.shape != values.shape
            whole = combine.reduce(parts, axis=1, keepdims=True) if is_shared else parts
            return np.broadcast_to(whole, values.shape)

        details = None
        if self.request.details:
            counts = self._unweighted(cases)
            random = np.full_like(values, np.nan)
            if self.request.design_effects:
                random = self._random_variances(measure, inputs, at, values)
            whole, parts = of_each(counts, np.add), of_each(np.ones_like(counts), np.add)
            details = Details(whole, of_each(counts, np.minimum), whole / parts, random)
        is_alone = of_each(self._sources_of(cases), np.maximum) < 2
        return Estimates(values, draws, effects, is_alone, details)

    def _unweighted(self, totals: Totals) -> Array:
        return totals.added(self._group, range(self.draws.groups), self.cells["cases"].to_numpy())

    def _sources_of(self, cases: Totals) -> Array:
        """Groups × columns: how many clusters have any, or women where clusters are not known."""
        if self.draws.method == "replicate":
            return self._unweighted(replace(cases, value=np.ones_like(cases.value)))
        has_any = self.shifts(cases) != 0
        return sum_by(self.draws.group, has_any.astype(float), self.draws.groups)

    def _random_variances(
        self, measure: Measure, inputs: Sequence[Totals | Array], at: list[Array], values: Array
    ) -> Array:
        """Σw · Σwu² / (m − 1), for m women with influences u. A cell's women have the same u."""
        weight, women = (self.cells[name].to_numpy() for name in ("weight", "cases"))
        cell, count = np.arange(len(weight)), self.draws.groups
        squares = np.zeros_like(values)
        for batch in _batches(len(cell), at):
            rows = slice(batch.start, batch.stop)
            own = [x.added(cell, batch) if isinstance(x, Totals) else _STILL for x in inputs]
            influence = _slopes(measure, [x[self._group[rows]] for x in at], own)
            squares += sum_by(self._group[rows], weight[rows, None] * influence**2, count)
        weights, sizes = (np.bincount(self._group, x, count)[:, None] for x in (weight, women))
        return squares * weights / np.where(sizes > 1, sizes - 1, np.nan)


def _batches(count: int, totals: Sequence[Array]) -> list[range]:
    step = max(_MOST_AT_ONCE // sum(x.shape[1] for x in totals), 1)
    return [range(start, min(start + step, count)) for start in range(0, count, step)]


def _evaluate(measure: Measure, *totals: NDArray[Any]) -> NDArray[Any]:
    """Rows × estimates, with NaN for a division by zero."""
    with np.errstate(all="ignore"):
        values = measure(*totals)
        values = values[:, None] if values.ndim == 1 else values
        return np.where(np.isfinite(values), values, np.nan * values)


def _slopes(measure: Measure, at: Sequence[Array], towards: Sequence[Array]) -> Array:
    """The derivative by a complex step, which is exact, as it takes no difference."""
    steps = (x + (_STEP * 1j) * way for x, way in zip(at, towards, strict=True))
    slopes: Array = _evaluate(measure, *steps).imag / _STEP
    return slopes


def _within_strata(
    totals: Array, strata: Integers, repeats: Integers, grand_mean: Array | float
) -> Array:
    """Each cluster's totals less its stratum's mean, times √(n / (n − 1)) for its n clusters.

    `totals` is clusters × estimates and has a row for every cluster of the design, of zeros where
    a cluster adds nothing. A stratum's only cluster is centred on the `grand_mean`. A row
    may stand for `repeats` identical clusters; its square is then the sum of theirs.
    """
    stratum = np.unique(strata, return_inverse=True)[1]
    sizes = np.bincount(stratum, repeats)
    sums = sum_by(stratum, repeats[:, None] * totals, len(sizes))
    centres = np.where(sizes[:, None] > 1, sums / sizes[:, None], grand_mean)
    scale = np.sqrt(repeats * (sizes / np.maximum(sizes - 1, 1))[stratum])
    deviations: Array = (totals - centres[stratum]) * scale[:, None]
    return deviations


def stratified_covariance(totals: Array, strata: Integers) -> Array:
    """The covariance of the column sums of `totals`, for clusters drawn with replacement.

    >>> stratified_covariance(np.array([[1.0], [3.0], [5.0], [9.0]]), np.array([0, 0, 1, 1]))
    array([[20.]])
    """
    grand_mean = totals.sum(axis=0) / max(len(totals), 1)
    deviations = _within_strata(totals, strata, np.ones(len(totals), dtype=np.intp), grand_mean)
    return deviations.T @ deviations
