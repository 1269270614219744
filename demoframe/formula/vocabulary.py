"""The functions that a formula may call without importing anything, under R's names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Categorical:
    """Values that the formula declares a factor, with any choices about its levels."""

    values: Any
    levels: Sequence[object] | None = None
    reference: object = None
    contrasts: Any = None


def level_label(value: object) -> str:
    """A level's name, the same whether a frame holds it as 2, 2.0 or '2'."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return f"{value:.0f}" if is_whole else str(value)


def categorical(
    x: Any, contrasts: Any = None, *, levels: Sequence[object] | None = None, ref: object = None
) -> Categorical:
    """`C(x)`. The second argument is formulaic's contrasts, or simply the reference level."""
    if np.isscalar(contrasts):
        contrasts, ref = None, contrasts
    choices: dict[str, Any] = {"levels": levels, "reference": ref, "contrasts": contrasts}
    inner = x if isinstance(x, Categorical) else Categorical(x)
    return replace(inner, **{name: value for name, value in choices.items() if value is not None})


def factor(
    x: Any, levels: Sequence[object] | None = None, labels: Sequence[object] | None = None
) -> Categorical:
    if labels is None:
        return categorical(x, levels=levels)
    if levels is None or len(levels) != len(labels):
        raise ValueError("labels= needs levels= of the same length")
    renamed = dict(zip(map(level_label, levels), labels, strict=True))
    values = [renamed.get(label, label) for label in map(level_label, x)]
    return categorical(values, levels=list(dict.fromkeys(labels)))


def relevel(x: Any, ref: object) -> Categorical:
    return categorical(x, ref=ref)


def cut(
    x: Any, breaks: Any, labels: Any = None, include_lowest: bool = False, right: bool = True
) -> Any:
    return pd.cut(x, breaks, labels=labels, include_lowest=include_lowest, right=right)


def log(x: Any, base: float | None = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def as_numeric(x: Any) -> Any:
    """Numbers as they are, and categories by their position from 1."""
    values = pd.Series(x)
    is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
    return values.cat.codes + 1.0 if is_categorical else values.astype(float)


def counted(x: Any) -> Any:
    """Truth values as 0 and 1 for arithmetic, where NumPy's True + True is True."""
    return x.astype(float) if getattr(x, "dtype", None) == np.dtype(bool) else x


def _summary(function: Callable[..., Any]) -> Callable[..., Any]:
    """Women with a missing value are already gone, so R's na.rm changes nothing."""
    return lambda x, *args, na_rm=False: function(x, *args)


# Functions whose value for a row depends on that row alone.
ROW_BY_ROW: dict[str, Any] = {
    "C": categorical,
    "I": lambda x: x,
    "factor": factor,
    "relevel": relevel,
    "log": log,
    "ifelse": np.where,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "ceiling": np.ceil,
    "round": np.round,
    "as_numeric": as_numeric,
    "as_integer": lambda x: np.trunc(as_numeric(x)),
    "exp10": lambda x: 10.0**x,
    **{name: getattr(np, name) for name in ("abs", "sqrt", "floor", "sign", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("exp", "exp2", "log2", "log10", "log1p")},
}
_OTHERS: dict[str, Any] = {
    "np": np,
    "pd": pd,
    "pi": np.pi,
    "Inf": np.inf,
    "T": True,
    "F": False,
    "c": lambda *values: list(values),
    "cut": cut,
    "rank": lambda x: pd.Series(x).rank(),
    "sd": _summary(partial(np.std, ddof=1)),
    **{name: _summary(getattr(np, name)) for name in ("mean", "median", "quantile")},
}
_CONTRASTS = ("contr", "Treatment", "Sum", "Helmert", "Diff", "Poly")
NAMES = {*ROW_BY_ROW, *_OTHERS, *_CONTRASTS}


def look_up(name: str) -> Any:
    if name in _CONTRASTS:
        from formulaic.transforms import TRANSFORMS

        return TRANSFORMS[name]
    return (ROW_BY_ROW | _OTHERS)[name]
