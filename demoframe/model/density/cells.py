"""The data as the model sees it, and where each parameter sits in the parameter vector."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from demoframe.arrays import Array, Integers
from demoframe.model.density.count_process import CountProcess
from demoframe.model.density.gamma_count import GammaCount
from demoframe.model.density.negative_binomial import NegativeBinomial

# By the names that `count=` takes.
PROCESSES: dict[str, type[CountProcess]] = {
    "negative-binomial": NegativeBinomial,
    "gamma": GammaCount,
}


@dataclass(frozen=True)
class Layout:
    """The positions of the parameters. A part that the model lacks has an empty slice.

    `log_theta` is the log of the shape, whichever the `process`.
    """

    lam: slice
    q: slice
    q0: slice
    log_theta: int
    target: slice
    targets: tuple[int, ...]
    childless: bool
    process: type[CountProcess] = NegativeBinomial

    @property
    def size(self) -> int:
        return int(self.target.stop)

    def names(self, lam: Sequence[str], q: Sequence[str], q0: Sequence[str]) -> list[str]:
        """Name the parameters after the columns of the three designs."""
        return [
            *(f"lambda_{column}" for column in lam),
            *(f"q_{column}" for column in q if self.targets),
            *(f"q0_{column}" for column in q0 if self.childless),
            f"log_{self.process.shape_name}",
            *(f"b_{parity}" for parity in self.targets[:-1]),
        ]

    def rate_coefficients(self, params: Array, matrix: Array) -> Array:
        """Those of the columns of `matrix`, a row a draw. An offset's is 1."""
        coefficients = params[:, self.lam]
        if matrix.shape[1] == coefficients.shape[1]:
            return coefficients
        return np.column_stack([coefficients, np.ones(len(params))])

    def target_logits(self, params: Array) -> Array:
        """All of b, which sums to zero, with shape (draws, targets)."""
        free = params[:, self.target]
        return np.hstack([free, -free.sum(axis=1, keepdims=True)]) if self.targets else free


@dataclass(frozen=True, eq=False)
class Cells:
    """Women who share their covariates and parity, one cell a row. Rows need not be distinct.

    Parities above `top` are folded into it. `exog_q` is ignored without targets, and `exog_q0`
    unless `childless`. `offset` is added to the log of the rate.
    """

    parity: Integers
    count: Array
    exog: Array
    exog_q: Array
    exog_q0: Array
    targets: tuple[int, ...] = (1, 2, 3, 4, 5)
    childless: bool = True
    top: int | None = None
    process: str = "negative-binomial"
    offset: Array | None = None

    def __post_init__(self) -> None:
        parity = np.asarray(self.parity, dtype=np.intp)
        fields = {"parity": parity.clip(0, self.top), "count": np.asarray(self.count, dtype=float)}
        for name, is_used in (
            ("exog", True),
            ("exog_q", self.targets),
            ("exog_q0", self.childless),
        ):
            design = getattr(self, name) if is_used else np.empty((len(parity), 0))
            fields[name] = np.asarray(design, dtype=float)
        vars(self).update(fields, targets=tuple(self.targets))

    @cached_property
    def layout(self) -> Layout:
        lam, q, q0 = np.cumsum([design.shape[1] for design in self.designs]).tolist()
        target = slice(q0 + 1, q0 + max(len(self.targets), 1))
        parts = slice(0, lam), slice(lam, q), slice(q, q0)
        return Layout(*parts, q0, target, self.targets, self.childless, PROCESSES[self.process])

    @property
    def designs(self) -> tuple[Array, Array, Array]:
        return self.exog, self.exog_q, self.exog_q0

    @property
    def matrices(self) -> tuple[Array, Array, Array]:
        """The designs as formulas give them, where an offset is one more column of lambda's."""
        lam = self.exog if self.offset is None else np.column_stack([self.exog, self.offset])
        return lam, self.exog_q, self.exog_q0

    def take(self, rows: Integers) -> Self:
        return replace(
            self,
            parity=self.parity[rows],
            count=self.count[rows],
            exog=self.exog[rows],
            exog_q=self.exog_q[rows],
            exog_q0=self.exog_q0[rows],
            offset=None if self.offset is None else self.offset[rows],
        )
