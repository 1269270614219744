"""The data as the model sees it, and where each parameter sits in the parameter vector."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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

    `group_sizes` counts the random intercepts of lambda (0) and q (1). After the `size` common
    parameters come their sds, and then each part's effects.
    """

    lam: slice
    q: slice
    q0: slice
    log_theta: int
    target: slice
    targets: tuple[int, ...]
    childless: bool
    process: type[CountProcess] = NegativeBinomial
    group_sizes: dict[int, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return int(self.target.stop)

    @property
    def sds(self) -> slice:
        return slice(self.size, self.size + len(self.group_sizes))

    @cached_property
    def effects(self) -> dict[int, slice]:
        """Counted from the end, so that they hold for a vector without the sds too."""
        slices, start = {}, -sum(self.group_sizes.values())
        for part, size in self.group_sizes.items():
            slices[part], start = slice(start, start + size or None), start + size
        return slices

    def names(self, lam: Sequence[str], q: Sequence[str], q0: Sequence[str]) -> list[str]:
        """Name the parameters after the columns of the three designs."""
        return [
            *(f"lambda_{column}" for column in lam),
            *(f"q_{column}" for column in q if self.targets),
            *(f"q0_{column}" for column in q0 if self.childless),
            f"log_{self.process.shape_name}",
            *(f"b_{parity}" for parity in self.targets[:-1]),
        ]

    def predictor(self, part: int, matrix: Array, params: Array) -> Array:
        """Of lambda (0), q (1) or q0 (2), at rows of its matrix. The axes are (row, draw)."""
        coefficients = params[:, (self.lam, self.q, self.q0)[part]]
        if part in self.group_sizes:
            matrix, groups = matrix[:, :-1], matrix[:, -1].astype(np.intp)
        if matrix.shape[1] > coefficients.shape[1]:  # by an offset
            coefficients = np.column_stack([coefficients, np.ones(len(params))])
        values = matrix @ coefficients.T
        if part in self.group_sizes:
            values += params.T[self.effects[part]][groups]
        return values

    def target_logits(self, params: Array) -> Array:
        """All of b, which sums to zero, with shape (draws, targets)."""
        return params[:, self.target] @ self._to_logits

    @cached_property
    def _to_logits(self) -> Array:
        count = len(self.targets)
        return np.eye(count)[:-1] - np.eye(count)[-1:]


@dataclass(frozen=True, eq=False)
class Cells:
    """Women who share their covariates and parity, one cell a row. Rows need not be distinct.

    Parities above `top` are folded into it. `exog_q` is ignored without targets, and `exog_q0`
    unless `childless`. `offset` is added to the log of the rate. `groups` has each cell's number
    among the `group_sizes` of the layout.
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
    groups: dict[int, Integers] = field(default_factory=dict)
    group_sizes: dict[int, int] = field(default_factory=dict)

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
        if not self.targets:
            for name in ("groups", "group_sizes"):
                vars(self)[name] = {n: x for n, x in getattr(self, name).items() if n == 0}

    @cached_property
    def layout(self) -> Layout:
        lam, q, q0 = np.cumsum([design.shape[1] for design in self.designs]).tolist()
        target = slice(q0 + 1, q0 + max(len(self.targets), 1))
        parts = slice(0, lam), slice(lam, q), slice(q, q0)
        kinds = self.targets, self.childless, PROCESSES[self.process]
        return Layout(*parts, q0, target, *kinds, self.group_sizes)

    @property
    def designs(self) -> tuple[Array, Array, Array]:
        return self.exog, self.exog_q, self.exog_q0

    @property
    def matrices(self) -> tuple[Array, Array, Array]:
        """The designs as formulas give them, where an offset and the groups are more columns."""
        lam = self.exog if self.offset is None else np.column_stack([self.exog, self.offset])
        lam, q = (
            np.column_stack([x, self.groups[n]]) if n in self.groups else x
            for n, x in enumerate((lam, self.exog_q))
        )
        return lam, q, self.exog_q0

    def take(self, rows: Integers) -> Self:
        return replace(
            self,
            parity=self.parity[rows],
            count=self.count[rows],
            exog=self.exog[rows],
            exog_q=self.exog_q[rows],
            exog_q0=self.exog_q0[rows],
            offset=None if self.offset is None else self.offset[rows],
            groups={part: groups[rows] for part, groups in self.groups.items()},
        )
