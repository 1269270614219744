"""The groups of women to whom a model gives a lambda, a q or a q0 of their own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from demoframe.arrays import Array, Flags, distinct_rows
from demoframe.errors import DataError
from demoframe.formula.covariates import as_frame
from demoframe.formula.encoding import Encoding
from demoframe.formula.limits import MAX_COEFFICIENTS
from demoframe.model.data.specification import Specification


class Level(NamedTuple):
    """`is_own` tells whether its lambda, its q and its q0 are free of the other women's."""

    label: str
    cells: Flags
    is_own: Flags


def levels(spec: Specification) -> Iterator[Level]:
    """The levels of each term, and of all the factors together, however they are coded."""
    design, size = spec.design, len(spec.profiles.shares)
    try:
        encoded = design.encoded(table := as_frame(design.covariates, spec.profiles.arrays, size))
    except DataError:  # a function of the user's was not saved with the model
        return
    parts = [
        (*np.linalg.qr(at_profiles[:, : at_cells.shape[1]]), at_cells)
        for at_profiles, at_cells in zip(
            design.multiplied(encoded, table), spec.data.cells.designs, strict=True
        )
    ]
    terms = [tuple(n for n, _ in product) for part in design.products for product in part]
    every = tuple(n for n in range(len(encoded)) if n not in design.offsets)
    seen: set[bytes] = set()
    for term in filter(None, dict.fromkeys([*terms, every])):
        first, which = distinct_rows(np.hstack([encoded[n] for n in term]))
        if len(first) > MAX_COEFFICIENTS:
            continue
        marks = sparse.csr_array((np.ones(size), (which, np.arange(size))))
        shadows = [marks @ basis for basis, _, _ in parts]
        # A design can single out a level if the level's mark loses no length when projected on it.
        are_own = np.isclose([(x**2).sum(axis=1) for x in shadows], np.bincount(which), rtol=1e-9)
        for level in np.flatnonzero(are_own.any(axis=0)):
            part = are_own[:, level].argmax()
            _, triangle, at_cells = parts[part]
            cells = at_cells @ np.linalg.solve(triangle, shadows[part][level]) > 0.5
            if (key := np.packbits(cells).tobytes()) not in seen:
                seen.add(key)
                labels = (_label(design.factors[n], encoded[n][first[level]]) for n in term)
                yield Level(" and ".join(labels), cells, are_own[:, level])


def _label(factor: Encoding, row: Array) -> str:
    value = factor.levels[row.argmax()] if factor.levels else ", ".join(f"{x:.4g}" for x in row)
    return f"{factor.expression.label} = {value}"
