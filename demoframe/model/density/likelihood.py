"""The log-likelihood and its gradient, for many parameter vectors at once.

With the odds A = q / (1 − q) and B = q0 / (1 − q − q0), a woman's probability is

    P(y) = (count(y) + B · [y = 0] + A · (1 + B) · target_y) / ((1 + A) · (1 + B))

Arrays here have one row a cell, or a distinct row of a design, and one column a draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from demoframe.arrays import Array, Integers, clipped_exp
from demoframe.model.density.cells import Cells, Layout
from demoframe.model.density.distribution import target_shares

# Cells and draws are taken in pieces that stay in the processor's cache, which also bounds memory.
BLOCK_CELLS = 2048
BLOCK_ENTRIES = 32_768


def log_likelihood(cells: Cells, params: Array) -> Array:
    """The log-probability of one woman of each cell, with shape (draws, cells)."""
    params = np.atleast_2d(params)
    result = np.empty((len(params), len(cells.parity)))
    for block, draws in Likelihood(cells).pieces(len(params)):
        result[draws, block.index] = _Terms(block, params[draws]).pointwise().T
    return result


def scores(cells: Cells, params: Array) -> Array:
    """The gradient of one woman's log-probability in each cell, with shape (cells, size)."""
    result = np.empty((len(cells.parity), cells.layout.size))
    for block in Likelihood(cells).blocks:
        result[block.index] = np.hstack([x * y for x, y in _Terms(block, params[None]).by_cell()])
    return result


class Likelihood:
    """The cells, arranged once so that each evaluation does the least work."""

    def __init__(self, cells: Cells) -> None:
        # Neighbours in this order tend to share their rows of the designs.
        order = np.lexsort(np.hstack(cells.matrices).T[::-1])
        parts = np.array_split(order, -(-len(order) // BLOCK_CELLS))
        self.cells, self.blocks = cells, [_Block(cells, part) for part in parts]

    def pieces(self, draws: int) -> Iterator[tuple["_Block", slice]]:
        for block in self.blocks:
            width = BLOCK_ENTRIES // max(len(block.index), block.parity.max(), 8)
            for start in range(0, draws, width):
                yield block, slice(start, start + width)

    def __call__(self, params: Array) -> Array:
        total = np.zeros(len(params))
        for block, draws in self.pieces(len(params)):
            total[draws] += _Terms(block, params[draws]).total()
        return total

    def with_gradient(self, params: Array) -> tuple[Array, Array]:
        total, gradient = np.zeros(len(params)), np.zeros(params.shape)
        for block, draws in self.pieces(len(params)):
            terms = _Terms(block, params[draws])
            total[draws] += terms.total()
            gradient[draws] += terms.gradient()
        return total, gradient

    def totals(self, params: Array, weights: Array) -> Array:
        """The cells' log-probabilities summed with each column of `weights`, a row a draw."""
        totals = np.zeros((len(params), weights.shape[1]))
        for block, draws in self.pieces(len(params)):
            totals[draws] += _Terms(block, params[draws]).pointwise().T @ weights[block.index]
        return totals

    def gradient_of(self, params: Array, weights: Array, by_totals: Array) -> Array:
        """The gradient of a function of `totals`, from its derivatives in them."""
        gradient = np.zeros(params.shape)
        for block, draws in self.pieces(len(params)):
            count = weights[block.index] @ by_totals[draws].T
            parts = _Terms(block, params[draws]).by_cell()
            gradient[draws] += np.hstack([(count * slope).T @ x for x, slope in parts])
        return gradient


class _Design:
    """A design's distinct rows, and which of them each cell has."""

    def __init__(self, design: Array, count: Array) -> None:
        self.of_cell: Integers = np.zeros(len(design), dtype=np.intp)
        self.rows = design[:1]
        if (design != self.rows).any():
            keys = np.ascontiguousarray(design).view(f"V{design.shape[1] * design.itemsize}")
            _, first, self.of_cell = np.unique(keys[:, 0], return_index=True, return_inverse=True)
            self.rows = design[first]
        self.count = np.bincount(self.of_cell, count)
        self.weighted = count[:, None] * design

    def spread(self, values: Array, cells: slice = slice(None)) -> Array:
        """Give each of the cells its row's value; a single row is left to broadcast."""
        return values if len(self.rows) == 1 else values.take(self.of_cell[cells], axis=0)


class _Block:
    """Some cells, ordered: extra childless, targets, a target that is the top, top, the others."""

    def __init__(self, cells: Cells, index: Integers) -> None:
        parity = cells.parity[index]
        is_target, is_top = np.isin(parity, cells.targets), parity == (cells.top or -1)
        kinds = [(parity == 0) & cells.childless, is_target & ~is_top, is_target, is_top]
        kind = np.select(kinds, [0, 1, 2, 3], 4)
        ends = np.cumsum(np.bincount(kind, minlength=5)).tolist()
        self.zeros, self.targets = slice(0, ends[0]), slice(ends[0], ends[2])
        self.inflated, self.tops = slice(0, ends[2]), slice(ends[1], ends[3])
        self.index = index[np.argsort(kind, kind="stable")]
        self.layout, self.top = cells.layout, cells.top if is_top.any() else None
        self.parity, self.count = cells.parity[self.index], cells.count[self.index]
        self.lam, self.q, self.q0 = (_Design(x[self.index], self.count) for x in cells.matrices)
        self.is_target = (self.parity[self.targets, None] == np.array(cells.targets)).astype(float)
        self.which_target = self.is_target.nonzero()[1]


@dataclass
class _Slopes:
    """The derivatives of the log of each cell's numerator."""

    log_lambda: Array
    log_theta: Array
    # The chance that a woman is a stopper is also the derivative in the log of her spike.
    childless: Array
    stopped: Array


class _Terms:
    """The pieces of the formula, for one block and some draws."""

    def __init__(self, block: _Block, params: Array) -> None:
        layout, self.block = block.layout, block
        log_rate = layout.predictor(0, block.lam.rows, params)
        self.counts = layout.process(log_rate, params[:, layout.log_theta])
        self.a, self.b = _odds(layout, 1, block.q, params), _odds(layout, 2, block.q0, params)
        self.shares = target_shares(layout, params)

        self.log_numerator = self.counts.log_pmf(block.parity, block.lam.of_cell)
        if block.top:
            self.log_tail = self.counts.log_tail(block.top, block.lam.of_cell[block.tops])
            self.log_numerator[block.tops] = self.log_tail
        self.target_spike = self.shares.take(block.which_target, axis=0)
        self.target_spike *= block.q.spread(self.a, block.targets)
        self.target_spike *= block.q0.spread(1 + self.b, block.targets)
        self.zero_spike = block.q0.spread(self.b, block.zeros)
        self.numerator = np.exp(self.log_numerator[block.inflated])
        self.numerator[block.zeros] += self.zero_spike
        self.numerator[block.targets] += self.target_spike
        np.log(self.numerator, out=self.log_numerator[block.inflated])

    def pointwise(self) -> Array:
        q, q0 = self.block.q, self.block.q0
        return self.log_numerator - q.spread(np.log1p(self.a)) - q0.spread(np.log1p(self.b))

    def total(self) -> Array:
        block = self.block
        denominator = block.q.count @ np.log1p(self.a) + block.q0.count @ np.log1p(self.b)
        total: Array = block.count @ self.log_numerator - denominator
        return total

    def gradient(self) -> Array:
        """The scores summed over women, with shape (draws, size)."""
        block, slopes = self.block, self.slopes
        q, q0, zeros, targets = block.q, block.q0, block.zeros, block.targets
        chance_q, chance_q0 = self.a / (1 + self.a), self.b / (1 + self.b)
        by_target = (block.is_target.T * block.count[targets]) @ slopes.stopped
        by_b = by_target - self.shares * by_target.sum(axis=0)
        by_q = q.weighted[targets].T @ slopes.stopped - (q.rows.T * q.count) @ chance_q
        parts = [
            block.lam.weighted[:, block.layout.lam].T @ slopes.log_lambda,
            by_q[: block.layout.q.stop - block.layout.q.start],
            q0.weighted[zeros].T @ slopes.childless
            + q0.weighted[targets].T @ (slopes.stopped * q0.spread(chance_q0, targets))
            - (q0.rows.T * q0.count) @ chance_q0,
            block.count[None] @ slopes.log_theta,
            by_b[:-1] - by_b[-1:],
        ]
        return np.concatenate(parts).T

    def by_cell(self) -> list[tuple[Array, Array]]:
        """Pairs of a design and one woman's slope in its predictor, which make up her gradient."""
        block, slopes = self.block, self.slopes
        lam, q, q0 = block.lam, block.q, block.q0
        childless, stopped = np.zeros((2, *slopes.log_lambda.shape))
        childless[block.zeros], stopped[block.targets] = slopes.childless, slopes.stopped
        by_b = np.zeros((len(self.shares), *stopped.shape))
        by_b[:, block.targets] = block.is_target.T[..., None] - self.shares[:, None]
        by_b[:-1, block.targets] -= by_b[-1:, block.targets]
        by_b[:-1, block.targets] *= slopes.stopped
        chance_q, chance_q0 = self.a / (1 + self.a), self.b / (1 + self.b)
        one = np.ones((len(stopped), 1))
        return [
            (lam.rows[lam.of_cell, block.layout.lam], slopes.log_lambda),
            (q.rows[q.of_cell], stopped - q.spread(chance_q)),
            (q0.rows[q0.of_cell], childless + (stopped - 1) * q0.spread(chance_q0)),
            (one, slopes.log_theta),
            *((one, slope) for slope in by_b[:-1]),
        ]

    @cached_property
    def slopes(self) -> _Slopes:
        block, rows = self.block, self.block.lam.of_cell
        by_mean, by_theta = self.counts.log_pmf_slopes(block.parity, rows)
        if block.top:
            by_mean[block.tops], by_theta[block.tops] = self.counts.log_tail_slopes(
                block.top, rows[block.tops], self.log_tail
            )
        childless = self.zero_spike / self.numerator[block.zeros]
        stopped = self.target_spike / self.numerator[block.targets]
        from_counts = 1 - np.concatenate([childless, stopped])
        by_mean[block.inflated] *= from_counts
        by_theta[block.inflated] *= from_counts
        return _Slopes(by_mean, by_theta, childless, stopped)


def _odds(layout: Layout, part: int, design: _Design, params: Array) -> Array:
    if not design.rows.size:
        return np.zeros((1, len(params)))
    return clipped_exp(layout.predictor(part, design.rows, params))
