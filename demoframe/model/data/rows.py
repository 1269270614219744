"""The rows to predict for: in as distinct rows of the designs, out as the caller had them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from demoframe.arrays import Array, Flags
from demoframe.errors import DataError, warn
from demoframe.formula.covariates import Covariate, as_frame, distinct_profiles
from demoframe.formula.matrices import Design, Matrices
from demoframe.frames.columns import listed
from demoframe.frames.reduce import with_numbers
from demoframe.frames.source import Source
from demoframe.inputs.parity import TallyInput
from demoframe.labels.intervals import Among
from demoframe.storage import stored

Kind = Literal["pandas", "polars", "numpy"]


@stored
@dataclass(frozen=True, eq=False)
class Rows:
    """`which` is each row's position in `matrices`, and `parity` its parity. Missing is −1."""

    matrices: Matrices
    which: NDArray[np.signedinteger[Any]]
    kind: Kind
    # The levels of a pandas index and their names, unless it only counts the rows.
    index: tuple[list[Any], list[Any]] | None = None
    parity: NDArray[np.int8] | None = None
    is_open: Flags | None = None
    women: Array | None = None
    weight: Array | None = None

    def spread(self, values: Array) -> Array:
        """From one value for each distinct row to one for each row."""
        padded: Array = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])
        return padded.take(self.which, axis=0)

    def series(self, name: str, values: NDArray[Any], *, indexed: bool = True) -> Any:
        if self.kind == "numpy":
            return values
        if self.kind == "polars":
            return pl.Series(name, values)
        return pd.Series(values, index=self._index() if indexed else None, name=name)

    def frame(self, columns: dict[str, NDArray[Any]], *, indexed: bool = True) -> Any:
        if self.kind == "polars":
            return pl.DataFrame(columns)
        return pd.DataFrame(columns, index=self._index() if indexed else None)

    def matrix(self, names: Sequence[str], values: NDArray[Any], *, indexed: bool = True) -> Any:
        if self.kind == "numpy":
            return values
        return self.frame(dict(zip(names, values.T, strict=True)), indexed=indexed)

    def _index(self) -> "pd.Index[Any] | None":
        if self.index is None:
            return None
        levels, names = self.index
        if len(levels) > 1:
            return pd.MultiIndex.from_arrays(levels, names=names)
        index: pd.Index[Any] = pd.Index(levels[0], name=names[0], tupleize_cols=False)
        return index


def plain_index(data: object) -> tuple[list[Any], list[Any]] | None:
    if not isinstance(data, pd.DataFrame | pd.Series):
        return None
    index = data.index
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return None
    return [index.get_level_values(n).to_numpy() for n in range(index.nlevels)], list(index.names)


def read_rows(
    source: Source, design: Design, tally: TallyInput | None = None, *, strict: bool = True
) -> Rows:
    """Each row's covariates and, with `tally`, its parity, women and weight.

    Unless `strict`, a row that the design can't encode counts as missing.
    """
    columns = {each.alias: _column(source, each) for each in design.covariates}
    counts = {"women": tally.women} if tally and isinstance(tally.women, str) else {}
    counts |= {"weight": tally.weight} if tally and tally.weight else {}
    labels = {"label": tally.parity} if tally else {}
    if not source.columns.names:
        raise DataError("The frame has no columns, so it has no rows to predict for.")
    table = source.rows(columns | counts | labels or {"any": source.columns.names[0]})
    table = with_numbers(table, counts)
    table = table.with_columns(each.conformed(table[each.alias]) for each in design.covariates)
    arrays, size, which = distinct_profiles(design.covariates, table)
    matrices = design.matrices(arrays, size, strict=strict)
    for each in {x.column: x for x in design.intercepts.values()}.values():
        if new := each.new_among(as_frame(design.covariates, arrays, size)):
            warn(
                f"Column {each.column!r} has groups that were not fitted: {listed(new)}. Their "
                "intercepts are drawn from the spread of the fitted ones."
            )
    is_sound = np.isfinite(np.hstack(matrices)).all(axis=1)
    position = np.append(np.where(is_sound, is_sound.cumsum() - 1, -1), -1)
    lam, q, q0 = (matrix[is_sound] for matrix in matrices)
    parity, is_open = _parities(table["label"], tally) if tally else (None, None)
    women = table["women"].fill_null(0).to_numpy() if "women" in counts else None
    if women is not None and parity is not None:
        women = women * (parity >= 0)  # a row of totals counts women twice
    if tally and isinstance(tally.women, float) and tally.women != 1:
        women = np.full(table.height, tally.women)
    return Rows(
        matrices=(lam, q, q0),
        which=position.astype(np.min_scalar_type(-size - 1))[which],
        kind="pandas" if isinstance(source.native, pd.DataFrame) else "polars",
        index=plain_index(source.native),
        parity=parity,
        is_open=is_open,
        women=women,
        weight=table["weight"].fill_nan(0).fill_null(0).to_numpy() if "weight" in counts else None,
    )


def _column(source: Source, covariate: Covariate) -> str:
    column = source.columns.match(covariate.column)
    if column is None:
        raise source.columns.absent(covariate.column, "The model needs it as a covariate.")
    return column


def _parities(labels: pl.Series, tally: TallyInput) -> tuple[NDArray[np.int8], Flags]:
    distinct = labels.drop_nulls().unique()
    among = Among(distinct)
    meanings = [tally.parity_of(value, among) for value in distinct]
    starts = np.array([-1 if each.start is None else each.start for each in meanings] + [-1])
    are_open = np.array([each.kind == "above" for each in meanings] + [False])
    which = np.full(len(labels), -1)
    if meanings:
        positions = pl.Series(range(len(distinct)))
        which = labels.replace_strict(distinct, positions, default=-1).to_numpy()
    return starts.astype(np.int8)[which], are_open[which]
