"""NumPy types and small helpers that several layers use."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

# Logarithms are clipped here, so that the product of three exponentials is still a float.
LOG_LIMIT = 200.0


def clipped_exp(logs: Array) -> Array:
    values: Array = np.exp(logs.clip(-LOG_LIMIT, LOG_LIMIT))
    return values


def log_sum_exp(values: Array) -> Array:
    """Over the first axis. SciPy's spends longer on its checks than this does on the sum."""
    largest = values.max(axis=0)
    result: Array = largest + np.log(clipped_exp(values - largest).sum(axis=0))
    return result


def distinct_rows(matrix: Array | Integers) -> tuple[Integers, Integers]:
    """The positions of one of each distinct row, in sorted order, and which of them each row is."""
    order = np.lexsort(matrix.T[::-1])
    is_new = np.ones(len(matrix), dtype=bool)
    is_new[1:] = (matrix[order[1:]] != matrix[order[:-1]]).any(axis=1)
    which = np.empty(len(matrix), dtype=np.intp)
    which[order] = is_new.cumsum() - 1
    return order[is_new], which
