"""Replicate weights that are missing, empty, or not weights."""

import numpy as np
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.groups import Groups
from demoframe.survey.histories.request import Request


def check_replicates(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells of the groups whose replicate weights are all numbers."""
    names = list(request.replicate_columns.values())
    weights = cells.select(list(request.replicate_columns)).to_numpy()
    is_number = np.isfinite(weights)
    if not is_number.all():
        groups.check(
            cells.select("group", column=pl.Series(is_number.argmin(axis=1))).filter(
                ~is_number.all(axis=1)
            ),
            pl.col("column").is_not_null(),
            lambda row: (
                f"The replicate weight in {names[row['column']]!r} is missing or no number for "
                f"some women{row['where']}. Fill it in, with 0 for those whom it leaves out."
            ),
        )
        return groups.sound(cells)
    if cells.is_empty():
        return cells
    if not (is_used := weights.any(axis=0)).all():
        raise DataError(
            f"The replicate weight in {names[is_used.argmin()]!r} is 0 for every woman, so that "
            "replicate is empty. Load the whole sample, or leave the column out of replicates=."
        )
    mean = weights.mean(axis=1)
    if request.layout.weight is None and not 0.5 <= mean.sum() / cells["rows"].sum() <= 2:
        warn(
            "The estimates are unweighted and the replicates are weighted, so the standard errors "
            "are wrong. Name the full sample's weight with weight=."
        )
    from_ones, from_weight = (np.abs(mean - cells[x].to_numpy()).sum() for x in ("rows", "weight"))
    if 4 * from_ones < from_weight:
        warn(
            f"The replicate weights average 1 whatever a woman's {request.layout.weight!r}, so "
            "they seem to be factors, and the standard errors are wrong. Multiply them by it."
        )
    return cells
