"""The data as the model sees it, and where each parameter sits in the parameter vector."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError

MAX_PARITY = 1000


@dataclass(frozen=True)
class Layout:
    """The positions of the parameters. A part that the model lacks has an empty slice."""

    lam: slice
    q: slice
    q0: slice
    log_theta: int
    target: slice
    targets: tuple[int, ...]
    childless: bool

    @property
    def size(self) -> int:
        return int(self.target.stop)

    def names(self, lam: Sequence[str], q: Sequence[str], q0: Sequence[str]) -> list[str]:
        """Name the parameters after the columns of the three designs."""
        return [
            *(f"lambda_{column}" for column in lam),
            *(f"q_{column}" for column in q if self.targets),
            *(f"q0_{column}" for column in q0 if self.childless),
            "log_theta",
            *(f"b_{parity}" for parity in self.targets[:-1]),
        ]

    def target_logits(self, params: Array) -> Array:
        """All of b, which sums to zero, with shape (draws, targets)."""
        free = params[:, self.target]
        return np.hstack([free, -free.sum(axis=1, keepdims=True)]) if self.targets else free


@dataclass(frozen=True, eq=False)
class Cells:
    """Women who share their covariates and parity, one cell a row. Rows need not be distinct.

    Parities above `top` are folded into it. `exog_q` is ignored without targets, and `exog_q0`
    unless `childless`.
    """

    parity: Integers
    count: Array
    exog: Array
    exog_q: Array
    exog_q0: Array
    targets: tuple[int, ...] = (1, 2, 3, 4, 5)
    childless: bool = True
    top: int | None = None

    def __post_init__(self) -> None:
        parity = np.asarray(self.parity, dtype=float)
        if self.top is not None:
            if self.top < 1:
                raise ValueError(f"top must be 1 or more, not {self.top}.")
            parity = np.minimum(parity, self.top)
        if parity.ndim != 1 or not _are_parities(parity):
            raise DataError(f"Parities must be whole numbers from 0 to {MAX_PARITY}.")
        self._set("parity", parity.astype(np.intp))
        self._set("count", self._checked_count())
        self._set("targets", self._checked_targets())
        used = {"exog": True, "exog_q": bool(self.targets), "exog_q0": self.childless}
        for name, is_used in used.items():
            self._set(name, self._checked_design(name) if is_used else np.empty((len(parity), 0)))

    @cached_property
    def layout(self) -> Layout:
        lam, q, q0 = np.cumsum([design.shape[1] for design in self.designs]).tolist()
        target = slice(q0 + 1, q0 + max(len(self.targets), 1))
        return Layout(
            slice(0, lam), slice(lam, q), slice(q, q0), q0, target, self.targets, self.childless
        )

    @property
    def designs(self) -> tuple[Array, Array, Array]:
        return self.exog, self.exog_q, self.exog_q0

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _checked_count(self) -> Array:
        count = np.asarray(self.count, dtype=float)
        if count.shape != self.parity.shape:
            raise DataError(f"There are {len(self.parity)} parities but {count.size} counts.")
        if not (np.isfinite(count).all() and (count >= 0).all() and count.sum() > 0):
            raise DataError("Counts of women must be finite, not negative and not all zero.")
        return count

    def _checked_targets(self) -> tuple[int, ...]:
        targets = tuple(self.targets)
        if 0 in targets or len(set(targets)) < len(targets) or not _are_parities(np.array(targets)):
            raise ValueError(f"targets must be distinct parities of 1 or more, not {targets}.")
        if self.top is not None and max(targets, default=0) > self.top:
            raise ValueError(
                f"Target {max(targets)} lies above top={self.top}, where parities can't be told "
                "apart: leave it out of targets."
            )
        return tuple(int(target) for target in targets)

    def _checked_design(self, name: str) -> Array:
        design = np.asarray(getattr(self, name), dtype=float)
        if design.ndim != 2 or len(design) != len(self.parity) or not design.size:
            raise DataError(
                f"{name} needs {len(self.parity)} rows and at least one column, "
                f"but its shape is {design.shape}."
            )
        if not np.isfinite(design).all():
            raise DataError(f"{name} holds missing or infinite values: drop or mend those rows.")
        return design


def _are_parities(values: Array) -> bool:
    return bool(np.all((values >= 0) & (values <= MAX_PARITY) & (values == np.floor(values))))
