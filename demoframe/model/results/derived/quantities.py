"""What draws of the parameters imply, for each row or on average over the women."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from demoframe.arrays import Array
from demoframe.formula.matrices import Matrices
from demoframe.model.data.observations import Observations
from demoframe.model.density.cells import Layout
from demoframe.model.density.distribution import Components, components

# Each gives an array whose first two axes are (draws, rows).
Quantity = Callable[[Components], Array]
SCALARS: dict[str, Quantity] = {
    "mean": lambda parts: parts.mean,
    "lambda": lambda parts: parts.lam,
    "q": lambda parts: parts.q,
    "q0": lambda parts: parts.q0,
}

# Which of the designs of lambda, q and q0 a quantity depends on, if not on all.
_DESIGNS = {"lambda": [0], "q": [1], "q0": [1, 2]}

_ENTRIES = 100_000
_MANY_PROFILES, _FEWER_DRAWS = 200, 1000
# The mean of 100 draws is off by a tenth of the posterior's spread.
_SHARE_ENTRIES, _FEWEST_DRAWS = 2_000_000, 100


def relevant(matrices: Matrices, which: str) -> Matrices:
    """The designs, with those that `which` ignores held at one row, where they cost nothing."""
    lam, q, q0 = (
        x if n in _DESIGNS.get(which, [n]) else np.broadcast_to(x[:1], x.shape)
        for n, x in enumerate(matrices)
    )
    return lam, q, q0


def in_pieces(
    layout: Layout, params: Array, matrices: Matrices, width: int = 1
) -> Iterator[tuple[slice, Components]]:
    """The model at a few rows at a time, to bound memory when each gives `width` values."""
    step = max(1, _ENTRIES // (len(params) * width))
    is_constant = [(matrix == matrix[:1]).all() for matrix in matrices]
    for start in range(0, len(matrices[0]), step):
        rows = slice(start, start + step)
        # A part without covariates is worked out for one row, and stretched.
        pieces = (x[:1] if same else x[rows] for x, same in zip(matrices, is_constant, strict=True))
        parts, shape = components(layout, params, *pieces), (len(params), len(matrices[0][rows]))
        rate, q, q0, rest = (
            np.broadcast_to(x, shape) for x in (parts.rate, parts.q, parts.q0, parts.rest)
        )
        yield rows, replace(parts, rate=rate, q=q, q0=q0, rest=rest)


def averaged(
    quantity: Quantity,
    layout: Layout,
    params: Array,
    matrices: Matrices,
    shares: Array,
    width: int = 1,
) -> Array:
    """For each draw, the mean of a quantity over rows that hold these shares of the women."""
    pieces = in_pieces(layout, params, matrices, width)
    return np.asarray(sum(np.tensordot(quantity(x), shares[rows], (1, 0)) for rows, x in pieces))


def most_draws(data: Observations) -> int | None:
    """How many draws to use for work that takes a whole distribution, or a level, at each row."""
    return _FEWER_DRAWS if len(data.profiles[1]) > _MANY_PROFILES else None


def sample_averages(data: Observations, params: Array) -> dict[str, Array]:
    """For each draw: the shape, the targets' shares, and the mean q, q0, lambda, stopper_mean."""
    layout, (matrices, shares) = data.cells.layout, data.profiles
    q, q0, lam = sums = np.zeros((3, len(params)))
    for rows, common in in_pieces(layout, params, matrices):
        sums += [values @ shares[rows] for values in (common.q, common.q0, common.lam)]
    # The model for one woman who has the sample's average shares.
    average = replace(common, q=q[:, None], q0=q0[:, None])
    return {
        layout.process.shape_name: average.shape,
        **{f"target_{t}": share for t, share in zip(layout.targets, average.shares.T, strict=True)},
        "q": q,
        "q0": q0,
        "lambda": lam,
        "stopper_mean": average.stopper_mean[:, 0],
    }


def fitted_shares(data: Observations, params: Array, last: int) -> tuple[Array, Array]:
    """The share of the women at each parity who are stoppers, and who are not."""
    most = max(_FEWEST_DRAWS, _SHARE_ENTRIES // len(data.profiles[1]))
    params = params[:: -(-len(params) // most)]

    def both(parts: Components) -> Array:
        return np.stack([parts.stopper_pmf(last), parts.count_pmf(last)], axis=2)

    stoppers, counts = averaged(both, data.cells.layout, params, *data.profiles, last).mean(axis=0)
    return stoppers, counts


def parity_labels(last: int) -> list[str]:
    return [*map(str, range(last)), f"{last}+"]
