"""Expressions and Series, given where the name of a column goes."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
import polars as pl
from typing_extensions import TypeAliasType, TypeIs

from demoframe.errors import DataError

# An alias that keeps its short name in `help()`.
Column = TypeAliasType("Column", "str | pl.Expr | pl.Series | pd.Series[Any]")

_ARRAYS = (pd.Index, pd.Categorical, np.ndarray)
# `pd.col("year") // 10`, from pandas 3.
_PANDAS_EXPRESSION: Any = getattr(pd.api.typing, "Expression", ())


class Computed(str):
    """A name that carries its column's `values`. Their `frame` is left as it is.

    Results call the column by its `label`. The name differs from every column of the frame, since
    `pl.col("year") // 10` is not the column "year", nor is it read by that column's rules.
    """

    label: str
    values: Any
    frame: object

    def __new__(cls, label: str, values: Any, frame: object, is_taken: bool) -> Self:
        name = super().__new__(cls, f"{label} (computed)" if is_taken else label)
        name.label, name.values, name.frame = label, values, frame
        return name

    def __eq__(self, other: object) -> bool:
        return self is other if isinstance(other, Computed) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __str__(self) -> str:
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str, Any, object, bool]]:
        return type(self), (self.label, self.values, self.frame, self != self.label)

    def as_stored(self) -> str:
        """The bare name: a stored model keeps its cells, not the columns that they came from."""
        return super().__str__()


def label_of(name: str) -> str:
    """What results and plots call a column."""
    return name.label if isinstance(name, Computed) else name


def bare(name: str) -> str:
    """The name without any values, for a result that outlives its frame."""
    return name.as_stored() if isinstance(name, Computed) else name


def holds_values(given: object) -> bool:
    """Whether something stands for a column's values, and not for its name."""
    return is_expression(given) or isinstance(given, (pl.Series, pd.Series, *_ARRAYS))


def is_expression(given: object) -> TypeIs[pl.Expr]:
    return isinstance(given, (pl.Expr, _PANDAS_EXPRESSION))


def selected(frame: object, keyword: str, given: object) -> list[str] | None:
    """The columns that an expression such as `pl.col("a", "b")` picks without changing them."""
    is_polars = isinstance(frame, pl.DataFrame | pl.LazyFrame)
    if is_polars and isinstance(given, pl.Expr) and given.meta.is_column_selection():
        return _outputs(frame, keyword, given)
    return None


def name_for(frame: object, keyword: str, given: Any, is_taken: Callable[[str], bool]) -> str:
    """The frame's own column if `given` is just that, and otherwise a `Computed` name."""
    values: Any
    if isinstance(frame, pd.DataFrame) and not isinstance(given, pl.Expr | pl.Series):
        values = _aligned(frame, keyword, given)
        label = keyword if values.name is None else str(values.name)
        is_own = label in frame.columns and values.equals(frame[label])
    elif isinstance(frame, pl.DataFrame) and isinstance(given, pl.Series | np.ndarray):
        values = pl.Series(given)
        _check_length(keyword, len(values), frame.height)
        label = values.name or keyword
        is_own = label in frame.columns and values.equals(frame[label], check_dtypes=True)
    elif isinstance(frame, pl.DataFrame | pl.LazyFrame) and isinstance(given, pl.Expr):
        label, is_own = _one_output(frame, keyword, given), given.meta.is_column_selection()
        values = given if isinstance(frame, pl.LazyFrame) else _evaluated(frame, keyword, given)
    else:
        raise TypeError(
            f"{keyword}= takes the name of a column, {_also_taken(frame)}, not "
            f"{type(given).__module__.partition('.')[0]}'s {type(given).__name__}. "
            "Add the column to the frame, and name it."
        )
    return label if is_own else Computed(label, values, frame, is_taken(label))


def _also_taken(frame: object) -> str:
    if isinstance(frame, pd.DataFrame):
        return "or on a pandas frame a pandas Series"
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return "or on a Polars frame an expression"
    return "on this kind of frame"


def _aligned(frame: pd.DataFrame, keyword: str, given: Any) -> "pd.Series[Any]":
    """By the index, as pandas does it, but no row may be left without its value."""
    if isinstance(given, _PANDAS_EXPRESSION):
        try:
            both = frame.assign(_values=given, _name=given.name)
        except ValueError as error:
            raise _failed(keyword, error) from None
        return both["_values"].rename(next(iter(both["_name"]), None))
    if not isinstance(given, pd.Series):
        _check_length(keyword, len(given), len(frame))
        return pd.Series(given, index=frame.index)
    if given.index.equals(frame.index):
        return given
    if given.index.is_unique and frame.index.is_unique and frame.index.isin(given.index).all():
        return given.reindex(frame.index)
    raise DataError(
        f"The Series in {keyword}= has another index than the frame, so its values can't be "
        "matched to the rows. Compute it from this frame, or pass its .to_numpy() if it is in the "
        "order of the rows."
    )


def _check_length(keyword: str, length: int, height: int) -> None:
    if length != height:
        raise DataError(
            f"{keyword}= has {length:,} values, and the frame has {height:,} rows. Compute it from "
            "this frame, after any filter."
        )


def _outputs(frame: Any, keyword: str, expression: pl.Expr) -> list[str]:
    try:
        names: list[str] = frame.lazy().select(expression).collect_schema().names()
    except pl.exceptions.PolarsError as error:
        raise _failed(keyword, error) from None
    return names


def _one_output(frame: Any, keyword: str, expression: pl.Expr) -> str:
    names = _outputs(frame, keyword, expression)
    if len(names) != 1:
        raise DataError(
            f"The expression in {keyword}= gives {len(names)} columns. Write one for each column."
        )
    return names[0]


def _evaluated(frame: pl.DataFrame, keyword: str, expression: pl.Expr) -> pl.Series:
    try:
        return frame.with_columns(values=expression)["values"]
    except pl.exceptions.PolarsError as error:
        raise _failed(keyword, error) from None


def _failed(keyword: str, error: Exception) -> DataError:
    cause = str(error).splitlines()[0]
    return DataError(f"The expression in {keyword}= fails on this frame: {cause}")
