"""Replicate weights: which columns hold them, and how much each counts in a variance."""

import fnmatch
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from demoframe.errors import DataError
from demoframe.frames.columns import By, Columns, listed
from demoframe.frames.groups import check_choice

ReplicateMethod = Literal["jackknife", "brr", "fay", "sdr", "bootstrap"]


@dataclass(frozen=True)
class Replicates:
    """The variance is Σ scale × (a column's estimate − the full sample's)²."""

    columns: tuple[str, ...]
    method: ReplicateMethod
    scales: tuple[float, ...]


@dataclass(frozen=True)
class ReplicateOptions:
    """`replicates=`, `replicate_method=`, `rho=` and `replicate_scale=`, as they were given."""

    columns: By = None
    method: ReplicateMethod | None = None
    rho: float | None = None
    scale: float | Sequence[float] | None = None

    def resolve(self, columns: Columns) -> Replicates | None:
        """Find the columns and check the options. None for a survey without replicates."""
        if self.columns is None:
            if not (self.method is None and self.rho is None and self.scale is None):
                raise ValueError(
                    "replicate_method=, rho= and replicate_scale= describe replicate weights. "
                    "Name their columns with replicates=."
                )
            return None
        if self.method is None:
            raise ValueError(
                "Replicate weights don't show how they were made. Pass replicate_method=, one of "
                f"{listed(get_args(ReplicateMethod))}, as the survey's documentation says."
            )
        check_choice("replicate_method", self.method, get_args(ReplicateMethod))
        if self.rho is not None and self.method != "fay":
            raise ValueError("rho= belongs to replicate_method='fay'. Leave it out.")
        names = _found(self.columns, columns)
        return Replicates(names, self.method, self._scales(len(names)))

    def _scales(self, count: int) -> tuple[float, ...]:
        given = self._usual_scale(count) if self.scale is None else self.scale
        scales = list(given) if isinstance(given, Iterable) else [given] * count
        if (
            len(scales) != count
            or not all(isinstance(scale, Real) and 0 <= scale < math.inf for scale in scales)
            or not any(scales)
        ):
            raise ValueError(
                f"replicate_scale= takes a positive number, or one for each of the {count} "
                f"replicates, not {listed(scales) if isinstance(given, Iterable) else repr(given)}."
            )
        return tuple(map(float, scales))

    def _usual_scale(self, count: int) -> float:
        if self.method == "fay":
            if not (isinstance(self.rho, Real) and 0 <= self.rho < 1):
                raise ValueError(
                    "replicate_method='fay' needs rho=, Fay's coefficient from 0 to under 1, such "
                    f"as 0.5, not {self.rho!r}."
                )
            return 1 / (count * (1 - self.rho) ** 2)
        return {
            "jackknife": (count - 1) / count,
            "brr": 1 / count,
            "sdr": 4 / count,
            "bootstrap": 1 / (count - 1),
        }[str(self.method)]


def _found(given: By, columns: Columns) -> tuple[str, ...]:
    if isinstance(given, str):
        pattern = re.compile(fnmatch.translate(given.strip()), re.IGNORECASE)
        names = sorted((x for x in columns.names if pattern.match(x.strip())), key=_in_number_order)
        # 'PWGTP*' also matches PWGTP, the full sample's weight.
        names = [name for name in names if re.search("[0-9]", name)] or names
    else:
        names = columns.each("replicates", given)
    if len(set(names)) < max(len(names), 2):
        raise DataError(
            f"replicates= needs two or more distinct columns, and finds {listed(names) or 'none'}. "
            f"Pass a list, or a pattern such as 'repwt*'. The columns are {listed(columns.names)}."
        )
    return tuple(names)


def _in_number_order(name: str) -> str:
    """So that `_2` comes before `_10`."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name.casefold())
