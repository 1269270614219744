"""Transforms that learn from a whole column: scaling, polynomials and splines.

Each `learn_…` takes the distinct values with the number of women who have each, and finds what R or
formulaic would find on one row a woman. It returns the keywords of the function that applies it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from demoframe.arrays import Array
from demoframe.errors import warn
from demoframe.formula.limits import MAX_COEFFICIENTS, blocks, check_entries, check_size

State = dict[str, Any]


def learn_scale(
    women: Array, x: Array, center: bool | float = True, scale: bool | float = True, ddof: int = 1
) -> State:
    origin = np.average(x, weights=women) if center is True else center
    spread = np.sqrt(women @ (x - origin) ** 2 / (women.sum() - ddof)) if scale is True else scale
    return {"origin": float(origin), "unit": float(spread or 1)}


def learn_standardize(
    women: Array, x: Array, center: bool = True, rescale: bool = True, ddof: int = 0
) -> State:
    return learn_scale(women, x, center, rescale, ddof)


def scaled(x: Array, origin: float, unit: float) -> Array:
    return (x - origin) / unit


def learn_poly(women: Array, x: Array, degree: int = 1, raw: bool = False) -> State:
    """Orthonormal polynomials, by the three-term recurrence."""
    degree = _whole("degree", degree, 1)
    check_entries(len(x), degree)
    if raw:
        return {"centres": [0.0] * degree, "norms": None}
    if degree >= len(np.unique(x)):
        raise ValueError(f"degree {degree} needs more than {len(np.unique(x))} distinct values")
    centres: list[float] = []
    norms, before, last = [float(women.sum())], np.zeros(len(x)), np.ones(len(x))
    for _ in range(degree):
        centres.append(float(np.average(x, weights=women * last**2)))
        ratio = norms[-1] / norms[-2] if len(norms) > 1 else 0
        before, last = last, (x - centres[-1]) * last - ratio * before
        norms.append(float(women @ last**2))
    return {"centres": centres, "norms": norms}


def polynomials(x: Array, centres: list[float], norms: list[float] | None) -> Array:
    if norms is None:
        return x[:, None] ** np.arange(1.0, len(centres) + 1)
    orthonormal: Array = _monic(x, centres, norms) / np.sqrt(norms[1:])
    return orthonormal


def _monic(x: Array, centres: list[float], norms: list[float]) -> Array:
    columns = [np.ones(len(x)), x - centres[0]]
    for k in range(1, len(centres)):
        columns.append((x - centres[k]) * columns[k] - norms[k] / norms[k - 1] * columns[k - 1])
    return np.column_stack(columns[1:])


def learn_bs(
    women: Array,
    x: Array,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    degree: int = 3,
    intercept: bool = False,
    Boundary_knots: Sequence[float] | None = None,
    *,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
) -> State:
    """B-splines, under R's keywords or formulaic's."""
    degree, intercept = _whole("degree", degree, 0), intercept or include_intercept
    bounds = (lower_bound, upper_bound) if Boundary_knots is None else Boundary_knots
    all_knots = _knots(women, x, df, knots, degree + intercept, bounds)
    return {"knots": all_knots, "degree": degree, "first": int(not intercept)}


def b_splines(x: Array, knots: list[float], degree: int, first: int) -> Array:
    if ((x < knots[0] - _slack(knots)) | (x > knots[-1] + _slack(knots))).any():
        warn(
            f"Some values lie outside a B-spline's range, {knots[0]:g} to {knots[-1]:g}, where it "
            "continues as a polynomial and may run wild. ns() continues as a straight line."
        )
    return np.asarray(_basis(knots, degree)(x))[:, first:]


def _slack(knots: list[float]) -> float:
    """Marginal effects step just past the ends of the data, which is no extrapolation."""
    return 1e-3 * (knots[-1] - knots[0])


def learn_ns(
    women: Array,
    x: Array,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    intercept: bool = False,
    Boundary_knots: Sequence[float] | None = None,
) -> State:
    """Natural cubic splines: the combinations of B-splines that don't bend at either end."""
    bounds = (None, None) if Boundary_knots is None else Boundary_knots
    all_knots, first = _knots(women, x, df, knots, 1 + intercept, bounds), int(not intercept)
    bend = _basis(all_knots, 3)([all_knots[0], all_knots[-1]], nu=2)[:, first:]
    straight = np.linalg.qr(bend.T, mode="complete")[0][:, 2:]
    return {"knots": all_knots, "combinations": np.pad(straight, ((first, 0), (0, 0)))}


def natural_splines(x: Array, knots: list[float], combinations: Array) -> Array:
    basis, inside = _basis(knots, 3), x.clip(knots[0], knots[-1])
    values: Array = (basis(inside) + (x - inside)[:, None] * basis(inside, nu=1)) @ combinations
    return values


def _basis(knots: list[float], degree: int) -> Any:
    padded = np.pad(knots, degree, mode="edge")
    return BSpline(padded, np.eye(len(padded) - degree - 1), degree)


def _knots(
    women: Array,
    x: Array,
    df: int | None,
    inner: Sequence[float] | None,
    least_df: int,
    bounds: Sequence[float | None],
) -> list[float]:
    """The boundary knots, around the given ones or those that `df` puts at quantiles."""
    low = x.min() if bounds[0] is None else bounds[0]
    high = x.max() if bounds[1] is None else bounds[1]
    between = np.sort(np.atleast_1d([] if inner is None else inner))
    columns = len(between) + least_df if df is None else _whole("df", df, least_df)
    _check_columns(len(x), columns)
    if df is not None:
        if inner is not None:
            raise ValueError("give df or knots, not both")
        shares = np.linspace(0, 1, columns - least_df + 2)[1:-1]
        inside = (x >= low) & (x <= high)
        between = _quantiles(women[inside], x[inside], shares)
    if low >= high or ((between <= low) | (between >= high)).any():
        raise ValueError(f"knots must lie strictly between {low:g} and {high:g}; lower df")
    return [float(knot) for knot in (low, *between, high)]


def _quantiles(women: Array, x: Array, shares: Array) -> Array:
    """`np.quantile` of the values repeated `women` times."""
    order = np.argsort(x)
    ends = women[order].cumsum()
    position = shares * (ends[-1] - 1)
    below, above = (
        x[order][np.searchsorted(ends, rank, side="right").clip(max=len(x) - 1)]
        for rank in (np.floor(position), np.ceil(position))
    )
    quantiles: Array = below + (above - below) * (position % 1)
    return quantiles


def learn_cubic(
    women: Array,
    x: Array,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    constraints: str | Array | None = None,
    *,
    cyclic: bool,
) -> State:
    """Formulaic's cubic regression splines, whose knots depend on the distinct values alone."""
    low = x.min() if lower_bound is None else lower_bound
    high = x.max() if upper_bound is None else upper_bound
    df = None if df is None else _whole("df", df, 1)
    _check_columns(len(x), len(knots) if knots is not None else df or 0)
    _cubic(cyclic)(np.array([low, high]), df, knots, low, high, constraints)  # checks the arguments
    if df is not None:
        held = 0 if constraints is None else len(np.atleast_2d(constraints))
        shares = np.linspace(0, 1, df + held + cyclic)[1:-1]
        knots = np.quantile(np.unique(x[(x >= low) & (x <= high)]), shares).tolist()
    state: State = {"knots": np.unique(np.r_[low, knots, high]).tolist(), "cyclic": cyclic}
    if isinstance(constraints, str):
        totals = [women[block] @ cubic_splines(x[block], **state) for block in blocks(len(x))]
        constraints = np.sum(totals, axis=0) / women.sum()
    return state | {"constraints": constraints}


def cubic_splines(
    x: Array, knots: list[float], cyclic: bool, constraints: Array | None = None
) -> Array:
    constraints = None if constraints is None else np.atleast_2d(constraints)
    columns = _cubic(cyclic)(x, None, knots[1:-1], knots[0], knots[-1], constraints)
    return np.column_stack(list(columns.values()))


def _cubic(cyclic: bool) -> Any:
    from formulaic.transforms import cyclic_cubic_spline, natural_cubic_spline

    return cyclic_cubic_spline if cyclic else natural_cubic_spline


def _check_columns(rows: int, columns: int) -> None:
    check_size(columns, f"The spline has {columns:,} columns", "Use fewer knots.")
    check_entries(rows, columns)


def _whole(keyword: str, value: float, least: int) -> int:
    if value not in range(least, MAX_COEFFICIENTS + 1):
        raise ValueError(f"{keyword} must be a whole number from {least} to {MAX_COEFFICIENTS}")
    return int(value)


# {name in a formula: (how it learns, how it is applied)}
TRANSFORMS: dict[str, tuple[Callable[..., State], Callable[..., Array]]] = {
    "scale": (learn_scale, scaled),
    "center": (partial(learn_scale, scale=False), scaled),
    "standardize": (learn_standardize, scaled),
    "poly": (learn_poly, polynomials),
    "bs": (learn_bs, b_splines),
    "ns": (learn_ns, natural_splines),
    "cr": (partial(learn_cubic, cyclic=False), cubic_splines),
    "cs": (partial(learn_cubic, cyclic=False), cubic_splines),
    "cc": (partial(learn_cubic, cyclic=True), cubic_splines),
}
