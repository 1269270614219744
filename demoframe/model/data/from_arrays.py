"""Arrays as a frame and a formula, so that the array constructor takes the one way in."""

from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from demoframe.arrays import Array, distinct_rows
from demoframe.errors import DataError
from demoframe.formula.limits import check_size
from demoframe.formula.matrices import Design
from demoframe.formula.syntax import Factor, Formula, Term
from demoframe.frames.columns import listed
from demoframe.model.data.rows import Rows, plain_index

KEYWORDS = ("exog", "exog_q", "exog_q0")


def as_formula(
    vectors: dict[str, Any], designs: tuple[Any, Any, Any]
) -> tuple[pd.DataFrame, Formula, list[list[str]]]:
    """A frame of `vectors` ({keyword: values}) and covariates, its formula, and the columns' names.

    The frame's index is that of the first pandas object among the arguments.
    """
    columns = {keyword: _vector(keyword, values) for keyword, values in vectors.items()}
    rows = len(columns["endog"])
    matrices = {k: _matrix(k, x) for k, x in zip(KEYWORDS, designs, strict=True) if x is not None}
    lengths = {k: len(x) for k, x in columns.items()} | {k: len(x[0]) for k, x in matrices.items()}
    for keyword, length in lengths.items():
        if length != rows:
            raise DataError(f"endog has {rows:,} rows, but {keyword} has {length:,}.")
    index = _common_index([*vectors.values(), *designs])

    covariates: dict[str, Array] = {}
    parts: list[list[Term]] = []
    for keyword in KEYWORDS:
        matrix, names = matrices.get(keyword, (np.ones((rows, 1)), ["Intercept"]))
        parts.append([])
        for name, values in zip(names, matrix.T, strict=True):
            if (values == 1).all():
                parts[-1].append(())
                continue
            # A column that two designs share is one covariate, with one marginal effect.
            known = [x for x, old in covariates.items() if np.array_equal(old, values, True)]
            if not known:
                is_taken = name in covariates or name in columns
                known = [f"{keyword}_{name}" if is_taken else name]
                covariates[known[0]] = values
            parts[-1].append((list(covariates).index(known[0]),))
    aliases = {f"_v{position}": name for position, name in enumerate(covariates)}
    formula = Formula([Factor(name, alias) for alias, name in aliases.items()], aliases, parts)
    frame = pd.DataFrame(columns | covariates)
    given_names = [matrices[k][1] if k in matrices else ["Intercept"] for k in KEYWORDS]
    return frame if index is None else frame.set_axis(index), formula, given_names


def several(keyword: str, values: Any) -> dict[str, Any]:
    """One array, a list of arrays or a frame, as {name: one value a row}."""
    if isinstance(values, pd.DataFrame | pl.DataFrame):
        values = [values[name] for name in values.columns]
    if isinstance(values, list | tuple) and values and np.size(values[0]) > 1:
        return {f"{keyword}[{position}]": each for position, each in enumerate(values)}
    return {} if values is None else {keyword: values}


def array_rows(design: Design, designs: tuple[Any, Any, Any]) -> Rows:
    """Rows to predict for, from arrays like those that the model was given."""
    arguments = {k: x for k, x in zip(KEYWORDS, designs, strict=True) if x is not None}
    given = {keyword: _matrix(keyword, x) for keyword, x in arguments.items()}
    rows = len(next(iter(given.values()))[0])
    matrices = []
    for keyword, names, products in zip(KEYWORDS, design.names, design.products, strict=True):
        if keyword not in given and products != [[]]:
            raise DataError(f"The model was fitted with {keyword}, so predictions need it too.")
        matrix, columns = given.get(keyword, (np.ones((rows, 1)), names))
        if hasattr(arguments.get(keyword), "columns") and sorted(columns) == sorted(names):
            matrix = matrix[:, [columns.index(name) for name in names]]
        elif hasattr(arguments.get(keyword), "columns") and any(
            column in names and column != name for column, name in zip(columns, names, strict=False)
        ):
            raise DataError(f"{keyword} needs the columns {listed(names)}, not {listed(columns)}.")
        if rows == len(names) > 1 == matrix.shape[1]:
            raise DataError(f"{keyword} needs {len(names)} columns. Write one row as [[…]].")
        if matrix.shape != (rows, len(names)):
            raise DataError(
                f"{keyword} must have the shape {(rows, len(names))}, not {matrix.shape}."
            )
        matrices.append(matrix)
    whole = np.hstack(matrices)
    sound, which = np.flatnonzero(np.isfinite(whole).all(axis=1)), np.full(rows, -1)
    first, which[sound] = distinct_rows(whole[sound])
    lam, q, q0 = (matrix[sound[first]] for matrix in matrices)
    frames = [x for x in arguments.values() if isinstance(x, pd.DataFrame | pd.Series)]
    if _common_index(frames) is not None:
        return Rows((lam, q, q0), which, "pandas", plain_index(frames[0]))
    return Rows((lam, q, q0), which, "polars" if isinstance(designs[0], pl.DataFrame) else "numpy")


def _vector(keyword: str, values: Any) -> "pd.Series[Any]":
    if isinstance(values, pl.Series):
        values = values.to_pandas()
    if isinstance(values, pd.Series):
        return values.reset_index(drop=True)
    array = np.asarray(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise DataError(
            f"{keyword} must hold one value a row. To name the columns of a frame, use "
            "ParityInflatedNB.from_formula."
        )
    return pd.Series(array)


def _matrix(keyword: str, values: Any) -> tuple[Array, list[str]]:
    """The numbers, with the columns' own names or else statsmodels' `const`, `x1`, `x2`, …."""
    if isinstance(values, pd.Series | pl.Series) and values.name:
        values = values.to_frame()
    try:
        if isinstance(values, pd.DataFrame):
            matrix = values.astype(float).to_numpy()
        else:
            matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(
            f"{keyword} must hold only numbers. ParityInflatedNB.from_formula encodes factors."
        ) from None
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise DataError(f"{keyword} must have rows and columns, but its shape is {matrix.shape}.")
    check_size(matrix.shape[1], f"{keyword} has {matrix.shape[1]:,} columns", "Use fewer.")
    if isinstance(values, pd.DataFrame | pl.DataFrame):
        return matrix, [str(name) for name in values.columns]
    varies = (matrix != 1).any(axis=0)
    return matrix, [f"x{n}" if x else "const" for x, n in zip(varies, varies.cumsum(), strict=True)]


def _common_index(arguments: list[Any]) -> "pd.Index[Any] | None":
    indexes = [x.index for x in arguments if isinstance(x, pd.Series | pd.DataFrame)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise DataError("The pandas arguments have different indexes. Align them first.")
    return indexes[0] if indexes else None
