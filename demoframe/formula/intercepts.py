"""Random intercepts such as `(1 | country)`: each woman's group, as a number."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError
from demoframe.formula.covariates import Covariate
from demoframe.formula.encoding import in_natural_order
from demoframe.formula.limits import MAX_GROUPS
from demoframe.formula.vocabulary import level_label
from demoframe.storage import stored


@stored
@dataclass(frozen=True, eq=False)
class Intercepts:
    """The covariate that names the groups, and the `levels` of it that were fitted."""

    alias: str
    column: str
    levels: list[str]

    def numbers(self, table: pd.DataFrame) -> Array:
        """Positions among the levels. A new group is beyond them, at one place in any table."""
        codes, labels = _labelled(table[self.alias])
        known = {level: position for position, level in enumerate(self.levels)}
        numbers = [known[x] if x in known else len(known) + _digest(x) for x in labels]
        return np.array(numbers, dtype=np.float64).take(codes)

    def check_room(self, matrix: Array, fixed: int) -> None:
        """Refuse a design whose first `fixed` columns already give each group its own level."""
        if fixed < len(self.levels):
            return
        # If they can fit arbitrary values of the groups, they can fit any.
        values = np.random.default_rng(0).normal(size=len(self.levels))[matrix[:, -1].astype(int)]
        columns = matrix[:, :fixed] / np.linalg.norm(matrix[:, :fixed], axis=0)
        if np.allclose(columns @ np.linalg.lstsq(columns, values)[0], values, atol=1e-7):
            raise DataError(
                f"The other terms already give each group of {self.column!r} its own level, which "
                f"leaves nothing for (1 | {self.column}). Drop one or the other."
            )

    def new_among(self, table: pd.DataFrame) -> list[str]:
        return sorted(set(_labelled(table[self.alias])[1]) - set(self.levels))


def learn_intercepts(covariate: Covariate, table: pd.DataFrame) -> Intercepts:
    levels, term = _labelled(table[covariate.alias])[1], f"(1 | {covariate.column})"
    if len(levels) < 2:
        raise DataError(f"{term} has only the group {levels[0]!r} among these women. Drop it.")
    if len(levels) > MAX_GROUPS:
        raise DataError(
            f"{term} has {len(levels):,} groups, and a model can have at most {MAX_GROUPS}. "
            "Merge them into larger ones."
        )
    return Intercepts(covariate.alias, covariate.column, in_natural_order(levels))


def _labelled(values: "pd.Series[Any]") -> tuple[Integers, list[str]]:
    codes, distinct = pd.factorize(values, sort=True)
    return codes, [level_label(value) for value in distinct]


def _digest(label: str) -> int:
    """Short enough for a float to hold."""
    return int.from_bytes(blake2b(label.encode(), digest_size=6).digest(), "big")
