"""What the sampler asks of a log-density."""

from collections.abc import Callable, Sequence
from typing import Protocol

from demoframe.arrays import Array
from demoframe.model.sampler.climbing import Mode
from demoframe.model.sampler.component import Component
from demoframe.model.sampler.proposal import Chart

# What a gradient costs, in evaluations of the density.
GRADIENT_COST = 3


class Guide(Protocol):
    """What is known of a density's shape. The last of the `charts` is the plain one."""

    charts: Sequence[Chart]
    along_ridge: Component

    def beyond(self, points: Array, worth: Array) -> list[Component]:
        """Components for where a density that looks like these weighted points hides mass."""


class Target(Protocol):
    """Calling it gives the log-density of each row of `points`, and counts the `evaluations`."""

    size: int
    evaluations: int
    # Whether the density costs more than all the rest of the work.
    is_costly: bool

    def __call__(self, points: Array) -> Array: ...

    def with_gradient(self, points: Array) -> tuple[Array, Array]: ...

    def reported(self, points: Array) -> Array:
        """The coordinates in which draws are diagnosed and returned."""

    def guide(self, mode: Mode) -> Guide: ...

    def rough(self, draw: Callable[[int], Array]) -> "Target":
        """A far cheaper density that is close to this one where points are drawn, or else itself.

        It keeps its own count of evaluations.
        """
