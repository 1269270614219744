"""Between tables by age and arrays, and the line that two of the methods fit."""

from typing import Any

import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.inputs.by_age.ages import Ages


def seven(table: pl.DataFrame, name: str) -> Array:
    """A column of a table with the seven rows 15-19 to 45-49 for each group. A null is NaN."""
    return table[name].to_numpy().reshape(-1, 7)


def chosen(ages: Ages) -> slice:
    """The columns of these ages."""
    return slice((ages[0] - 15) // 5, (ages[1] - 14) // 5)


def label(column: int) -> str:
    """The ages of a column."""
    return f"{15 + 5 * column}-{19 + 5 * column}"


def by_group(table: pl.DataFrame, **values: Any) -> pl.DataFrame:
    """A row for each group of such a table, with these values."""
    return pl.DataFrame({"group": table["group"].to_numpy()[::7], **values})


def by_age(table: pl.DataFrame, columns: range, **values: np.ndarray) -> pl.DataFrame:
    """A row for each group and each of the ages; a group's one value is repeated. NaN is null."""
    values = {"group": table["group"].to_numpy()[::7], **values}
    flat = {name: x.ravel() if x.ndim > 1 else x.repeat(len(columns)) for name, x in values.items()}
    turns = np.tile(np.arange(len(columns), dtype=np.uint32), table.height // 7)
    ages = pl.Series([label(column) for column in columns]).gather(turns)
    return pl.DataFrame({"age": ages, **flat}, nan_to_null=True)


def fit_line(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Each row's intercept, slope and mean squared residual, by unweighted least squares."""
    mean_x, mean_y = x.mean(axis=-1), y.mean(axis=-1)
    x, y = x - mean_x[..., None], y - mean_y[..., None]
    slope = (x * y).sum(axis=-1) / (x * x).sum(axis=-1)
    return mean_y - slope * mean_x, slope, ((y - slope[..., None] * x) ** 2).mean(axis=-1)
