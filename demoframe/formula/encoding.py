"""One factor's values as columns of numbers: as they are, or one column a level."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError
from demoframe.formula.covariates import unseen_level
from demoframe.formula.expressions import Expression
from demoframe.formula.limits import blocks, check_size
from demoframe.formula.vocabulary import Categorical, categorical, level_label
from demoframe.frames.columns import listed, suggestion
from demoframe.storage import stored


@stored
@dataclass(frozen=True, eq=False)
class Encoding:
    """`contrasts` takes the full columns to those used beside an intercept that they add up to."""

    expression: Expression
    levels: list[str] | None
    reference: str | None
    full_names: list[str]
    reduced_names: list[str]
    contrasts: Array

    @property
    def spans_intercept(self) -> bool:
        return bool(self.reduced_names)

    def names(self, reduced: bool) -> list[str]:
        return self.reduced_names if reduced else self.full_names

    def encode(self, table: pd.DataFrame, *, strict: bool) -> Array:
        """The full columns. Unless `strict`, a row that can't be encoded holds NaN."""
        label, result = self.expression.label, self.expression(table, strict=strict)
        if self.levels is None:
            columns = _as_columns(label, result, len(table))[0]
        else:
            codes, labels = _as_codes(label, categorical(result).values, len(table))
            positions = np.append(pd.Index(self.levels).get_indexer(pd.Index(labels)), -1)[codes]
            if strict and len(unseen := codes[(positions < 0) & (codes >= 0)]):
                raise unseen_level(f"The term {label}", labels[unseen[0]], self.levels)
            size = len(self.levels)
            columns = np.vstack([np.eye(size), np.full(size, np.nan)])[positions]
        if strict and not np.isfinite(columns).all():
            raise DataError(
                f"The term {label} is missing or infinite for some women, as the log of zero or a "
                "value outside the breaks of cut() would be. Change the term, or drop those rows."
            )
        return np.where(np.isfinite(columns), columns, np.nan)


def learn_encoding(expression: Expression, table: pd.DataFrame) -> Encoding:
    label = expression.label
    pieces = (table[block].reset_index(drop=True) for block in blocks(len(table)))
    result = expression(first := next(pieces))
    if isinstance(result, Categorical) or _holds_labels(result):
        result = result if len(first) == len(table) else expression(table)
        return _by_level(expression, categorical(result), len(table))
    columns, suffixes = _as_columns(label, result, len(first))
    names = [f"{label}{suffix}" for suffix in suffixes]
    rest = (_as_columns(label, expression(piece), len(piece))[0] for piece in pieces)
    # A full spline basis adds up to one, as the columns of a factor do.
    is_basis = len(names) > 1 and all(
        np.allclose(each.sum(axis=1), 1, rtol=0, atol=1e-10) for each in chain([columns], rest)
    )
    contrasts = np.eye(len(names))[:, 1:]
    return Encoding(expression, None, None, names, names[1:] if is_basis else [], contrasts)


def _holds_labels(result: Any) -> bool:
    if isinstance(result, dict) or np.ndim(result) != 1:
        return False
    values = pd.Series(result).infer_objects()
    return bool(values.dtype.kind in "OSUT")


def _as_columns(label: str, result: Any, rows: int) -> tuple[Array, list[str]]:
    """The values as a matrix, and what to add to the label of each column."""
    if isinstance(result, dict):
        result = pd.DataFrame({name: np.asarray(values) for name, values in result.items()})
    values = np.asarray(result)
    if values.dtype.kind in "mM":
        raise DataError(f"The term {label} holds dates or times. Use numbers, as in I(d.dt.year).")
    _check_shape(label, values.shape[:1] if values.ndim <= 2 else (), rows)
    if values.ndim == 1:
        return values.astype(float)[:, None], [""]
    check_size(values.shape[1], f"The term {label} has {values.shape[1]:,} columns", "Use fewer.")
    names = result.columns if isinstance(result, pd.DataFrame) else range(1, values.shape[1] + 1)
    return values.astype(float), [f"[{name}]" for name in names]


def _check_shape(label: str, shape: tuple[int, ...], rows: int) -> None:
    if shape != (rows,):
        raise DataError(f"The term {label} must give one value for each row of the frame.")


def _as_codes(label: str, values: Any, rows: int) -> tuple[Integers, list[str]]:
    """Each row's position among the levels that occur, or −1, and those levels in their order."""
    _check_shape(label, np.shape(values), rows)
    codes, levels = pd.factorize(pd.Series(values), sort=True)
    return codes, [level_label(level) for level in levels]


def _by_level(expression: Expression, factor: Categorical, rows: int) -> Encoding:
    label = expression.label
    levels = _as_codes(label, factor.values, rows)[1]
    cure = "Merge its levels; or convert it, if it holds numbers."
    check_size(len(levels), f"The term {label} has {len(levels):,} levels", cure)
    if factor.levels is not None:
        chosen = list(dict.fromkeys(map(level_label, factor.levels)))
        if others := [level for level in levels if level not in chosen]:
            raise DataError(f"The levels in {label} leave out {listed(others)}. Add them.")
        levels = [level for level in chosen if level in levels]
    elif not isinstance(getattr(factor.values, "dtype", None), pd.CategoricalDtype):
        levels = in_natural_order(levels)
    if len(levels) < 2:
        raise DataError(
            f"The term {label} has only the level {listed(levels)} among these women, so it can "
            "have no effect. Drop it from the formula."
        )
    reference, names, contrasts = _contrasts(label, factor, levels)
    full_names = [f"{label}[{level}]" for level in levels]
    return Encoding(expression, levels, reference, full_names, names, contrasts)


def in_natural_order(levels: list[str]) -> list[str]:
    """Codes stored as text sort as the numbers that they are."""
    try:
        return sorted(levels, key=float)
    except ValueError:
        return levels


def _contrasts(label: str, factor: Categorical, levels: list[str]) -> tuple[str, list[str], Array]:
    """The reference level, and the names and matrix of the reduced columns."""
    from formulaic.transforms import ContrastsRegistry as contr

    scheme, reference = factor.contrasts, factor.reference
    scheme = scheme() if callable(scheme) else scheme
    if isinstance(scheme, contr.treatment):
        if reference is None or scheme != type(scheme)():
            reference = scheme.get_drop_field(levels, reduced_rank=False)
        scheme = None
    reference = levels[0] if reference is None else level_label(reference)
    if reference not in levels:
        raise DataError(
            f"No woman has the reference level {reference!r} of {label}."
            f"{suggestion(reference, levels)} Choose one of {listed(levels)}."
        )
    if scheme is None:
        scheme = contr.treatment(base=reference)
    elif factor.reference is not None:
        raise ValueError(f"{label} has both a reference level and contrasts. Give one of them.")
    elif not hasattr(scheme, "get_coding_matrix"):
        scheme = contr.custom(scheme)
    coding = scheme.get_coding_matrix(levels, reduced_rank=True)
    pattern = scheme.get_factor_format(levels, reduced_rank=True)
    names = [pattern.format(name=label, field=field) for field in coding.columns]
    return reference, names, coding.to_numpy(dtype=float)
