"""The coefficients, term by term."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from demoframe.formula.syntax import PARTS
from demoframe.model.data.specification import Specification
from demoframe.model.density.standardize import standardize


class Term(NamedTuple):
    """`positions` are in `params`."""

    name: str
    positions: range


def terms(spec: Specification) -> Iterator[Term]:
    design, layout, names = spec.design, spec.data.cells.layout, spec.names
    places = layout.lam, layout.q, layout.q0
    for part, place, products in zip(PARTS, places, design.products, strict=True):
        start = place.start
        for product in products if place.stop > start else []:
            factors = [(design.factors[position], reduced) for position, reduced in product]
            size = math.prod(len(factor.names(reduced)) for factor, reduced in factors)
            label = ":".join(factor.expression.label for factor, _ in factors)
            name = f"{part}_{label}" if label and spec.formula else names[start]
            yield Term(name, range(start, start + size))
            start += size


def ratios(spec: Specification, params: "pd.Series[float]", bounds: pd.DataFrame) -> pd.DataFrame:
    """Without the baselines: an intercept, or any columns that add up to one in its place."""
    cells, kinds = spec.data.cells, list[str | None]()
    for part, design in zip(PARTS, cells.designs, strict=True):
        standard = standardize(design, cells.count)
        constant = standard.to_reported[:, 0] if standard.has_level else np.zeros(design.shape[1])
        kind = "rate ratio" if part == "lambda" else "odds ratio"
        kinds += [None if share else kind for share in constant]
    kept = [position for position, kind in enumerate(kinds) if kind]
    logs = pd.DataFrame({"ratio": params, "lower": bounds[0], "upper": bounds[1]}).iloc[kept]
    with np.errstate(over="ignore"):  # a flat direction has no upper bound
        return logs.apply(np.exp).assign(kind=[kind for kind in kinds if kind])
