"""What random intercepts add to the results: their table, and the groups that were not fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from demoframe.arrays import Array
from demoframe.formula.matrices import Matrices
from demoframe.formula.syntax import PARTS
from demoframe.model.data.specification import Specification
from demoframe.model.density.cells import Layout
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.derived.uncertainty import uncertainty


def effects_table(spec: Specification, fit: Fit, alpha: float) -> pd.DataFrame:
    data, tables = spec.data, []
    spread = uncertainty(data, fit, alpha)
    for part, intercepts in spec.design.intercepts.items():
        values = spread.summarize(spread.params[:, data.cells.layout.effects[part]], "real")
        columns = {
            "part": PARTS[part],
            "group": intercepts.levels,
            "women": np.bincount(data.cells.groups[part], data.women),
            **dict(zip(("effect", "se", "lower", "upper"), values, strict=True)),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables).set_axis(spec.all_names[len(spec.names) :])


def with_new_groups(
    layout: Layout, params: Array, matrices: Matrices, rng: np.random.Generator, *, apart: bool
) -> tuple[Layout, Array, Matrices]:
    """The same model, with an effect drawn for each group of these rows that was not fitted.

    Unless they are kept `apart`, new groups share their draws, which no single row can tell.
    """
    designs, sizes = list(matrices), dict(layout.group_sizes)
    columns = [params[:, : layout.sds.stop]]
    for sd, (part, size) in zip(params[:, layout.sds].T, layout.group_sizes.items(), strict=True):
        groups = designs[part][:, -1].clip(max=np.inf if apart else size)
        new, position = np.unique(groups[groups >= size], return_inverse=True)
        groups[groups >= size], sizes[part] = size + position, size + len(new)
        designs[part] = np.column_stack([designs[part][:, :-1], groups])
        # A stream a part, so that the new groups of one don't change the draws of the other.
        noise = rng.spawn(1)[0].standard_normal((len(params), len(new)))
        columns += [params[:, layout.effects[part]], sd[:, None] * noise]
    lam, q, q0 = designs
    return replace(layout, group_sizes=sizes), np.hstack(columns), (lam, q, q0)
