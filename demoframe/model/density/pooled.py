"""The gradient of the likelihood in its random intercepts too."""

import numpy as np
from scipy.sparse import csr_array

from demoframe.arrays import Array
from demoframe.model.density.cells import Cells
from demoframe.model.density.likelihood import Likelihood, _Block, _Terms


class PooledLikelihood(Likelihood):
    def __init__(self, cells: Cells) -> None:
        super().__init__(cells)
        self._members = {
            block: {part: _Members(block, part) for part in cells.groups} for block in self.blocks
        }

    def with_gradient(self, params: Array) -> tuple[Array, Array]:
        layout = self.cells.layout
        total, gradient = np.zeros(len(params)), np.zeros(params.shape)
        for block, draws in self.pieces(len(params)):
            terms = _Terms(block, params[draws])
            total[draws] += terms.total()
            gradient[draws, : layout.size] += terms.gradient()
            for part, members in self._members[block].items():
                gradient[draws, layout.effects[part]] += members.gradient(terms).T
        return total, gradient


class _Members:
    """The women of each group, in a block's cells and in the rows of one part's design."""

    def __init__(self, block: _Block, part: int) -> None:
        design, size = (block.lam, block.q)[part], block.layout.group_sizes[part]
        of_row, cells = design.rows[:, -1].astype(np.intp), block.targets if part else slice(None)
        self._part = part
        self._in_cells, self._in_rows = (
            csr_array((count, (groups, np.arange(len(count)))), shape=(size, len(count)))
            for count, groups in (
                (block.count[cells], of_row[design.of_cell[cells]]),
                (design.count, of_row),
            )
        )

    def gradient(self, terms: _Terms) -> Array:
        """With the axes (group, draw)."""
        if self._part == 0:
            return np.asarray(self._in_cells @ terms.slopes.log_lambda)
        expected = self._in_rows @ (terms.a / (1 + terms.a))
        return np.asarray(self._in_cells @ terms.slopes.stopped - expected)
