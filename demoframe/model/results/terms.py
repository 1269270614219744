"""The coefficients, term by term."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from demoframe.formula.syntax import PARTS
from demoframe.model.data.specification import Specification


class Term(NamedTuple):
    """`positions` are in `params`. A baseline is an intercept, or levels in the place of one."""

    part: str
    name: str
    positions: range
    is_baseline: bool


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
            is_baseline = all(factor.spans_intercept and not reduced for factor, reduced in factors)
            yield Term(part, name, range(start, start + size), is_baseline)
            start += size


def ratios(spec: Specification, params: "pd.Series[float]", bounds: pd.DataFrame) -> pd.DataFrame:
    kinds = {
        position: "rate ratio" if term.part == "lambda" else "odds ratio"
        for term in terms(spec)
        for position in term.positions
        if not term.is_baseline
    }
    logs = pd.DataFrame({"ratio": params, "lower": bounds[0], "upper": bounds[1]}).iloc[list(kinds)]
    with np.errstate(over="ignore"):  # a flat direction has no upper bound
        return logs.apply(np.exp).assign(kind=list(kinds.values()))
