"""The search for the highest peak of the model, and for all that hold some of its posterior."""

from collections.abc import Callable

from demoframe.arrays import Array
from demoframe.model.inference.starts import Starts
from demoframe.model.sampler.climbing import Differentiable, Mode
from demoframe.model.sampler.modes import Modes, Search

# Peaks that come of chance belong to small samples, where random starts also cost little.
SCATTER_CELLS, MIN_SCATTER, MAX_SCATTER = 120_000, 16, 96
# In log mass below the largest peak. Laplace's approximation may be out by a few units.
MATTERS, NEGLIGIBLE = 6.0, 25.0
MAX_MODES = 32


def highest_mode(function: Differentiable, starts: Starts, given: Array) -> Mode:
    """The highest peak, with the rows of `given` among the starts."""
    search = Search(function, starts.covariance, starts.reach, depth=1.0)
    if not starts.has_rivals:
        search.climb(starts.stories(), given, starts.scattered(MIN_SCATTER))
        return search.modes[0]
    search.climb(starts.stories(), given)
    _explore(search, starts, lambda: search.modes[:1], _affordable(starts), _affordable(starts))
    return search.modes[0]


def all_modes(function: Differentiable, starts: Starts, given: Array) -> Modes:
    """The peaks of a posterior, with the rows of `given` among the starts."""
    search = Search(function, starts.covariance, starts.reach, depth=2 * NEGLIGIBLE)
    search.climb(starts.stories(), given)
    is_complete = True
    if starts.has_rivals:
        counts = _affordable(starts) // 4, MIN_SCATTER // 4
        is_complete = _explore(search, starts, lambda: search.by_mass(MATTERS), *counts)
    found = search.by_mass(NEGLIGIBLE)[:MAX_MODES]
    return Modes(found, min(len(search.by_mass(MATTERS)), len(found)), is_complete)


def _explore(
    search: Search, starts: Starts, chosen: Callable[[], list[Mode]], scatter: int, shakes: int
) -> bool:
    """Look at random, and around each chosen peak, new ones included. False if they have no end."""
    explored: list[Mode] = []
    while waiting := [mode for mode in chosen() if mode not in explored]:
        if len(explored) == MAX_MODES:
            return False
        anywhere = starts.scattered(0 if explored else scatter)
        explored.append(mode := waiting[0])
        search.climb(anywhere, (starts.kicked(mode.point), mode), starts.shaken(mode.point, shakes))
    return True


def _affordable(starts: Starts) -> int:
    cells = len(starts.posterior.cells.count)
    return min(max(SCATTER_CELLS // cells, MIN_SCATTER), MAX_SCATTER)
