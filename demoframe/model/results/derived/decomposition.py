"""The gap in mean parity between levels, split as Hruschka and colleagues split a decline."""

from functools import partial

import numpy as np
import pandas as pd

from demoframe.arrays import Array
from demoframe.errors import DataError
from demoframe.formula.vocabulary import level_label
from demoframe.frames.columns import listed, suggestion
from demoframe.model.data.specification import Specification
from demoframe.model.density.distribution import Components
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.derived.effects import Scenario
from demoframe.model.results.derived.quantities import in_pieces, most_draws
from demoframe.model.results.derived.uncertainty import uncertainty

PARTS = ("change", "stopping", "independent", "interaction")


def decompose(
    spec: Specification, fit: Fit, factor: str, reference: object, alpha: float
) -> pd.DataFrame:
    data, shares = spec.data, spec.profiles.shares
    covariate, spread = spec.covariate(factor), uncertainty(data, fit, alpha, most_draws(data))
    scenario = Scenario(spec, spread.params, "mean")
    levels = scenario.levels_of(covariate)
    base = next(iter(levels)) if reference is None else level_label(reference)
    if base not in levels:
        raise DataError(
            f"{covariate.column!r} has no level {base!r}.{suggestion(base, list(levels))} Choose "
            f"reference= among {listed(list(levels))}."
        )

    everyone_at = partial(scenario.everyone_at, levels=levels, alias=covariate.alias)
    rows, at_base = [], everyone_at(base)
    for level in (level for level in levels if level != base):
        pieces = (
            in_pieces(data.cells.layout, spread.params, x) for x in (at_base, everyone_at(level))
        )
        totals = sum(
            _split(before, after) @ shares[some]
            for (some, before), (_, after) in zip(*pieces, strict=True)
        )
        estimates, _, lower, upper = spread.summarize(np.transpose(totals), "real")
        rows.append([level, base, *np.column_stack([estimates, lower, upper]).ravel()])
    numbers = [f"{part}{end}" for part in PARTS for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=[covariate.column, "reference", *numbers])


def _split(before: Components, after: Components) -> Array:
    """The `PARTS`, for each draw and row. `rest` is the paper's 1 − s."""
    was, now = ((x.q + x.q0) * x.stopper_mean + x.rest * before.lam for x in (before, after))
    rise = after.lam - before.lam
    parts = now - was, before.rest * rise, (after.rest - before.rest) * rise
    return np.stack([after.mean - before.mean, *parts])
