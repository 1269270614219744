"""Predictions and simulated parities for rows of covariates."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError, warn
from demoframe.model.data.observations import Observations
from demoframe.model.data.rows import Rows
from demoframe.model.density.cells import Layout
from demoframe.model.density.distribution import Components, components
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.derived.pooling import with_new_groups
from demoframe.model.results.derived.quantities import (
    SCALARS,
    in_pieces,
    most_draws,
    parity_labels,
    relevant,
)
from demoframe.model.results.derived.uncertainty import range_of, uncertainty

WHICH = (*SCALARS, "prob", "stopper")
MAX_SIMULATED = 100_000_000


def predict(data: Observations, fit: Fit, rows: Rows, which: str) -> Any:
    params = fit.centre(None if which in SCALARS else most_draws(data))
    (values,) = _for_each_row(data, fit, params, rows, which, lambda x: x.mean(axis=0)[None])
    _warn_of_missing(values, which)
    if which == "prob":
        return rows.matrix(parity_labels(data.last), values)
    return rows.series(which, values)


def predict_with_intervals(
    data: Observations, fit: Fit, rows: Rows, which: str, alpha: float
) -> Any:
    spread = uncertainty(data, fit, alpha, None if which in SCALARS else most_draws(data))
    summarize = partial(spread.summarize, within=range_of(which))
    summary = _for_each_row(data, fit, spread.params, rows, which, summarize)
    _warn_of_missing(summary[0], which)
    names = (which, "se", "lower", "upper")
    columns = {name: values.ravel() for name, values in zip(names, summary, strict=True)}
    if which != "prob":
        return rows.frame(columns)
    row, parity = np.indices(summary[0].shape).reshape(2, -1)
    return rows.frame({"row": row, "parity": parity, **columns}, indexed=False)


def _for_each_row(
    data: Observations,
    fit: Fit,
    params: Array,
    rows: Rows,
    which: str,
    summarize: Callable[[Array], Array],
) -> list[Array]:
    """Summaries over the draws, each with one entry a row."""
    layout, rng = data.cells.layout, np.random.default_rng([fit.seed, 3])
    layout, params, matrices = with_new_groups(layout, params, rows.matrices, rng, apart=False)
    if which == "stopper":
        return _stopper(data, layout, params, replace(rows, matrices=matrices), summarize)
    width = data.last + 1 if which == "prob" else 1
    quantity = SCALARS.get(which, lambda parts: parts.pmf(data.last))
    empty = np.empty((len(params), 0, width) if which == "prob" else (len(params), 0))
    pieces = in_pieces(layout, params, relevant(matrices, which), width)
    summaries = [summarize(empty), *(summarize(quantity(parts)) for _, parts in pieces)]
    return [rows.spread(values) for values in np.concatenate(summaries, axis=1)]


def _stopper(
    data: Observations,
    layout: Layout,
    params: Array,
    rows: Rows,
    summarize: Callable[[Array], Array],
) -> list[Array]:
    """P(she is one of the q0 + q | her parity), worked out once for each covariates and parity."""
    if rows.parity is None or rows.is_open is None:
        raise DataError("which='stopper' needs each woman's parity: pass a frame that has it.")
    top = data.cells.top or np.iinfo(np.int8).max
    parity, is_open = np.minimum(rows.parity, top), rows.is_open | (rows.parity >= top)
    known = (rows.which >= 0) & (parity >= 0)
    result = np.full((len(summarize(np.empty((len(params), 0)))), len(parity)), np.nan)
    for code in np.unique(2 * parity[known].astype(int) + is_open[known]):
        children, or_more = divmod(int(code), 2)
        chosen = known & (parity == children) & (is_open == or_more)
        needed, position = np.unique(rows.which[chosen], return_inverse=True)
        lam, q, q0 = (matrix[needed] for matrix in rows.matrices)
        pieces = in_pieces(layout, params, (lam, q, q0), children + 1)
        chances = [summarize(_chance(parts, children, bool(or_more))) for _, parts in pieces]
        result[:, chosen] = np.concatenate(chances, axis=1)[:, position]
    return list(result)


def _chance(parts: Components, parity: int, or_more: bool) -> Array:
    last = parity if or_more else parity + 1
    stopped = parts.stopper_pmf(last)[..., parity]
    if not stopped.any():
        return stopped
    chance: Array = stopped / (stopped + parts.count_pmf(last)[..., parity]).clip(1e-300)
    return chance


def _warn_of_missing(values: Array, which: str) -> None:
    missing = np.isnan(values).any(axis=tuple(range(1, values.ndim))).sum()
    if missing:
        lacking = "a parity or a covariate" if which == "stopper" else "a covariate"
        warn(f"{missing:,} of {len(values):,} rows lack {lacking}, so their result is NaN.")


def simulate(data: Observations, fit: Fit, rows: Rows, replicates: int | None, seed: int) -> Any:
    """One parity a woman. Each replicate has its own draw of the parameters."""
    if rows.women is not None and (rows.women % 1).any():
        raise DataError("Counts of women must be whole to simulate. Pass one row a woman.")
    women = len(rows.which) if rows.women is None else rows.women.sum()
    if women * (replicates or 1) > MAX_SIMULATED:
        raise ValueError(f"simulate() makes at most {MAX_SIMULATED:,} parities. Ask for fewer.")
    which = rows.which if rows.women is None else np.repeat(rows.which, rows.women.astype(np.intp))
    known, rng, choices = which >= 0, np.random.default_rng([seed, 2]), fit.centre()
    parities = np.full((len(which), replicates or 1), np.nan)
    for column, params in zip(parities.T, rng.choice(choices, replicates or 1), strict=True):
        layout, full, matrices = with_new_groups(
            data.cells.layout, params[None], rows.matrices, rng, apart=True
        )
        parts = components(layout, full, *matrices)
        column[known] = _drawn(parts, which[known], rng).clip(max=data.cells.top or np.inf)
    _warn_of_missing(parities, "mean")
    values = parities.astype(np.int64) if known.all() else parities
    if replicates is None:
        return rows.series("parity", values[:, 0], indexed=rows.women is None)
    names = [f"sim_{number + 1}" for number in range(replicates)]
    return rows.matrix(names, values, indexed=rows.women is None)


def _drawn(parts: Components, rows: Integers, rng: np.random.Generator) -> Integers:
    parity = parts.process.random(parts.rate[0, rows], parts.shape[0], rng)
    kind = rng.random(len(rows))
    parity[kind < (parts.q + parts.q0)[0, rows]] = 0
    if parts.targets:
        stops = kind < parts.q[0, rows]
        parity[stops] = rng.choice(parts.targets, stops.sum(), p=parts.shares[0])
    return parity
