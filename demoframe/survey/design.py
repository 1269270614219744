"""The sample design: which cluster each cell is from, and the errors of ratios of their totals."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from demoframe.errors import warn
from demoframe.frames.groups import Groups, check_choice
from demoframe.survey.variance import Codes, Floats, stratified_deviations
from demoframe.survey.women import Request

Variance = Literal["linearized", "jackknife"]

_MOST_NAMED = 5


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
    survey = _nested(np.zeros(cells.height, dtype=np.int64), cells, list(request.surveys))
    numbering = {"survey": survey}
    if request.design:
        stratum = _nested(survey, cells, list(request.strata))
        psu = _nested(stratum, cells, ["cluster"])
        member = _a_row_of_each(psu)
        numbering |= {
            "stratum": stratum,
            "psu": psu,
            "in_stratum": np.bincount(stratum[member])[stratum],
        }
    return groups.sound(cells.hstack([pl.Series(name, codes) for name, codes in numbering.items()]))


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


def _nested(outer: Codes, cells: pl.DataFrame, names: Sequence[str]) -> Codes:
    for name in names:
        labels = cells[name] if cells[name].dtype.is_decimal() else cells[name].to_physical()
        if labels.dtype == pl.String:
            labels = labels.cast(pl.Enum(labels.unique().drop_nulls())).to_physical()
        if not labels.dtype.is_integer():
            labels = labels.rank("dense")
        outer = _pairs(outer, pd.factorize(labels.to_numpy(), use_na_sentinel=False)[0])
    return outer


def _pairs(outer: Codes, inner: Codes) -> Codes:
    """A number from 0 for each distinct pair of codes."""
    codes: Codes = pd.factorize(outer.astype(np.int64) * (inner.max(initial=0) + 1) + inner)[0]
    return codes


def _a_row_of_each(codes: Codes) -> Codes:
    rows = np.empty(codes.max(initial=-1) + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return rows


def _sum_by(codes: Codes, values: Floats, size: int) -> Floats:
    return np.column_stack([np.bincount(codes, column, size) for column in values.T]).astype(float)


@dataclass(frozen=True)
class Precision:
    """How standard errors and intervals are to be made."""

    variance: Variance
    level: float

    def __post_init__(self) -> None:
        check_choice("variance", self.variance, ("linearized", "jackknife"))
        if not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise ValueError(f"level= takes a probability such as 0.95, not {self.level!r}.")

    def columns(
        self, name: str, value: Floats, se: Floats, most: float = np.inf
    ) -> list[pl.Series]:
        """The estimate, `se`, and a normal interval kept within the possible values."""
        margin = NormalDist().inv_cdf((1 + self.level) / 2) * se
        lower, upper = (value - margin).clip(min=0), (value + margin).clip(max=most)
        columns = {name: value, "se": se, "lower": lower, "upper": upper}
        return [pl.Series(key, values.ravel(), nan_to_null=True) for key, values in columns.items()]


class Design:
    """Estimates from cluster totals. A *unit* is the part of one group that is in one cluster."""

    def __init__(
        self, request: Request, groups: Groups, cells: pl.DataFrame, variance: Variance
    ) -> None:
        self._variance = variance
        self._groups = groups.keys.height
        self._unit = _pairs(cells["group"].to_numpy(), cells["psu"].to_numpy())
        self.a_cell_of_each_unit = member = _a_row_of_each(self._unit)
        self._group, self._survey, self._stratum, self._in_stratum = (
            cells[name].to_numpy()[member].astype(np.int64)
            for name in ("group", "survey", "stratum", "in_stratum")
        )
        if variance == "linearized" and (self._in_stratum == 1).any():
            _warn_of_lonely_strata(request, cells)

    def totals(self, values: Floats, column: Codes, columns: int) -> Floats:
        """Units × columns: each cell's value added into its `column`, or nowhere if beyond them."""
        places = self._unit * (columns + 1) + np.minimum(column, columns)
        sums = np.bincount(places, values, len(self._group) * (columns + 1))
        return sums.reshape(-1, columns + 1)[:, :columns].astype(float)

    def by_group(self, totals: Floats) -> Floats:
        """Groups × columns, from units × columns."""
        return _sum_by(self._group, totals, self._groups)

    def in_surveys(self, totals: Floats) -> NDArray[np.bool_]:
        """Groups × columns: whether the surveys that a group is part of have anything there."""
        of_survey = _sum_by(self._survey, totals, self._survey.max(initial=0) + 1)
        return self.by_group(of_survey[self._survey]) > 0

    def ratios(
        self, numerators: Floats, denominators: Floats, coefficients: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Each group's ratio in each column, or their sum times `coefficients`, and its error.

        A ratio with no denominator is NaN, and so is an error that one cluster alone would decide.
        """
        base = self.by_group(denominators)
        base[base == 0] = np.nan
        ratios = self.by_group(numerators) / base
        is_thin = self.by_group((denominators > 0).astype(float)) < 2
        # Without a cluster, a ratio moves by minus its residual over what is left of the base.
        # Linearization is the same to first order, and divides by the whole base.
        residuals = numerators - ratios[self._group] * denominators
        if self._variance == "jackknife":
            effects = residuals / (np.where(is_thin, np.nan, base)[self._group] - denominators)
        else:
            effects = residuals / base[self._group]
        if coefficients is not None:
            ratios, effects = ratios @ coefficients[:, None], effects @ coefficients[:, None]
            is_thin = np.logical_and.reduce(is_thin, axis=1, keepdims=True)
        spread = self._jackknife if self._variance == "jackknife" else self._linearized
        return ratios, np.where(is_thin, np.nan, np.sqrt(spread(effects)))

    def _jackknife(self, effects: Floats) -> Floats:
        """As in DHS reports: each of a group's own clusters is left out in turn, without strata."""
        clusters = np.bincount(self._group, minlength=self._groups)
        return (1 - 1 / np.maximum(clusters, 1))[:, None] * self.by_group(effects**2)

    def _linearized(self, effects: Floats) -> Floats:
        stratum = _pairs(self._group, self._stratum)
        member = _a_row_of_each(stratum)
        # One row of zeros stands for all the clusters of a stratum that have none of the group.
        absent = self._in_stratum[member] - np.bincount(stratum)
        deviations = stratified_deviations(
            np.vstack([np.nan_to_num(effects), np.zeros_like(effects[member])]),
            np.concatenate([stratum, stratum[member]]),
            repeats=np.concatenate([np.ones_like(stratum), absent]),
        )
        owners = np.concatenate([self._group, self._group[member]])
        return _sum_by(owners, deviations**2, self._groups)


def _warn_of_lonely_strata(request: Request, cells: pl.DataFrame) -> None:
    if not request.strata:
        return
    names = (request.surveys if cells["survey"].max() else {}) | request.strata
    lonely = cells.filter(pl.col("in_stratum") == 1).select(list(names)).unique().sort(list(names))
    named = "; ".join(
        ", ".join(f"{column}={value!r}" for column, value in zip(names.values(), row, strict=True))
        for row in lonely.head(_MOST_NAMED).rows()
    )
    more = f" and {lonely.height - _MOST_NAMED:,} more" if lonely.height > _MOST_NAMED else ""
    warn(
        f"A stratum with one cluster has no variance of its own, and is centred on the grand "
        f"mean: {named}{more}. To avoid that, merge it with a similar stratum."
    )
