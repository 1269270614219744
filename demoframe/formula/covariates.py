"""The columns that a formula uses, in one form whichever frame they came from."""

import ast
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import polars as pl

from demoframe.arrays import Integers
from demoframe.errors import DataError, warn
from demoframe.formula.syntax import Formula, names_in
from demoframe.formula.vocabulary import level_label
from demoframe.frames.columns import listed, suggestion
from demoframe.frames.source import Source
from demoframe.labels.numbers import parse_numbers, without_missing
from demoframe.storage import stored

# A "group" is used only by random intercepts, and may take new values of any dtype.
Kind = Literal["number", "flag", "text", "category", "date", "group"]

_MANY_LEVELS = 10


@stored
@dataclass(frozen=True)
class Covariate:
    """A column: its name in the formula's code, the user's name, and what it holds."""

    alias: str
    column: str
    kind: Kind
    categories: list[str] | None = None

    def conformed(self, values: pl.Series) -> pl.Series:
        """Values of any dtype as this covariate's kind, with null for every missing one."""
        if self.kind in ("text", "category"):
            return self._as_labels(values)
        if self.kind == "group":
            return self._as_groups(values)
        if self.kind == "date" and (values.dtype.is_temporal() or values.dtype == pl.Null):
            # The year or month of a time is the one on the local clock.
            local = values.dt.replace_time_zone(None) if values.dtype == pl.Datetime else values
            return local.cast(pl.Datetime("us"))
        if self.kind == "date" or values.dtype.is_temporal() or values.dtype.is_nested():
            raise DataError(
                f"Column {self.column!r} holds {values.dtype} values, unlike the column that was "
                "fitted. Convert it."
            )
        if _holds_labels(values):
            values = parse_numbers(values.cast(pl.String).alias(self.column)).alias(values.name)
        values = values.cast(pl.Float64).fill_nan(None)
        if self.kind == "number":
            return values
        if not values.drop_nulls().is_in([0.0, 1.0]).all():
            raise DataError(
                f"Column {self.column!r} must hold true or false, as it did when fitted."
            )
        return values.cast(pl.Boolean)

    def _as_groups(self, values: pl.Series) -> pl.Series:
        """The same labels from any engine: pandas has no dates, and databases pad decimals."""
        labels = self._as_labels(values.fill_nan(None) if values.dtype.is_float() else values)
        if values.dtype.is_decimal():
            return labels.str.replace(r"(\.\d*[1-9])0+$|\.0+$", "${1}")
        labels = labels.str.strip_suffix(" 00:00:00")
        return labels.replace(_whole_number_labels(labels.drop_nulls().unique().to_list()))

    def _as_labels(self, values: pl.Series) -> pl.Series:
        if not _holds_labels(values):
            distinct = values.drop_nulls().unique()
            labels = pl.Series([level_label(value) for value in distinct], dtype=pl.String)
            values = values.replace_strict(distinct, labels, default=None, return_dtype=pl.String)
        values = values.cast(pl.String)
        if self.categories is None:
            # pandas reads an empty cell as missing, where other readers may keep it as text.
            return values.set(values.str.strip_chars().eq("").fill_null(False), None)
        # pandas labels the categories of a float column '2.0'.
        values = values.replace(_whole_number_labels(values.drop_nulls().unique().to_list()))
        if len(unseen := values.filter(~values.is_in(self.categories))):
            raise unseen_level(f"Column {self.column!r}", unseen[0], self.categories)
        return values.cast(pl.Enum(self.categories))

    def array(self, values: pl.Series) -> Any:
        """Conformed values without nulls, as a plain array."""
        return (values.cast(pl.String) if self.categories else values).to_numpy()

    def series(self, array: Any) -> "pd.Series[Any]":
        """What the formula's code sees."""
        if self.categories is None:
            return pd.Series(array, dtype=array.dtype)
        return pd.Series(pd.Categorical(array, self.categories, ordered=True))


def unseen_level(owner: str, level: str, levels: list[str]) -> DataError:
    return DataError(
        f"{owner} has the level {level!r}, which the model was not fitted on."
        f"{suggestion(level, levels)} Recode or drop those rows; its levels are {listed(levels)}."
    )


def describe(formula: Formula, source: Source, table: pl.DataFrame) -> list[Covariate]:
    """Tell what each column holds from its distinct values, in `table` under its alias."""
    covariates = []
    for alias, column in formula.columns.items():
        values, categories = table[alias], None
        kind = _kind(values, column, source.is_text(column))
        if not any(alias in names_in(ast.parse(factor.code)) for factor in formula.factors):
            kind = "group"
        if kind in ("text", "category") and not _is_only_a_factor(alias, formula):
            kind = _kind_of_labels(values.alias(column), kind)
        if kind == "category" and isinstance(values.dtype, pl.Enum):
            labels = values.dtype.categories.to_list()
            renamed = _whole_number_labels(labels)
            categories = list(dict.fromkeys(renamed.get(label, label) for label in labels))
        elif kind == "category":
            kind = "text"
        covariates.append(Covariate(alias, column, kind, categories))
    return covariates


def _holds_labels(values: pl.Series) -> bool:
    return values.dtype in (pl.String, pl.Categorical, pl.Enum)


def _whole_number_labels(labels: list[str]) -> dict[str, str]:
    return {x: x[:-2] for x in labels if x.endswith(".0") and x[:-2].lstrip("-").isdecimal()}


def _kind(values: pl.Series, column: str, is_text: bool) -> Kind:
    if _holds_labels(values):
        return "text" if is_text else "category"
    if values.dtype == pl.Boolean:
        return "flag"
    if values.dtype in (pl.Date, pl.Datetime):
        return "date"
    if values.dtype.is_numeric() or values.dtype == pl.Null:
        return "number"
    raise DataError(
        f"Column {column!r} holds {values.dtype} values, which can't be a covariate. Convert it to "
        "numbers or to text."
    )


def _kind_of_labels(values: pl.Series, kind: Kind) -> Kind:
    """Text that is all numbers is read as numbers. Declared categories stay categories."""
    labels = values.cast(pl.String).unique()
    if kind == "category" and isinstance(values.dtype, pl.Enum):
        labels = values.dtype.categories
    labels = without_missing(labels).drop_nulls()
    words = labels.filter(~labels.str.contains(r"^[-+−]?[\d.,\s'’]*\d[.,]?([eE][-+]?\d+)?$"))
    as_factor = f"Write C({values.name}) if they are the levels of a factor."
    if kind == "text" and len(labels) and words.is_empty():
        warn(f"Column {values.name!r} holds numbers as text, read here as numbers. {as_factor}")
        return "number"
    # A partly labelled Stata column reaches pandas so.
    if len(words) and len(labels) - len(words) >= max(_MANY_LEVELS, 0.8 * len(labels)):
        warn(
            f"Column {values.name!r} holds numbers and also {words.min()!r}, so each value is a "
            f"level. Convert it to numbers to have one slope. {as_factor}"
        )
    return kind


def _is_only_a_factor(alias: str, formula: Formula) -> bool:
    """Whether the formula uses the column only in C(), factor() or relevel()."""
    nodes = [node for factor in formula.factors for node in ast.walk(ast.parse(factor.code))]
    declared = [
        node.args[0]
        for node in nodes
        if isinstance(node, ast.Call)
        and node.args
        and ast.unparse(node.func) in ("C", "factor", "relevel")
    ]
    return all(
        node in declared for node in nodes if isinstance(node, ast.Name) and node.id == alias
    )


def as_frame(covariates: list[Covariate], arrays: dict[str, Any], rows: int) -> pd.DataFrame:
    columns = {each.alias: each.series(np.asarray(arrays[each.alias])) for each in covariates}
    return pd.DataFrame(columns, index=pd.RangeIndex(rows))


def distinct_profiles(
    covariates: list[Covariate], table: pl.DataFrame
) -> tuple[dict[str, Any], int, Integers]:
    """The distinct complete rows of conformed covariates, sorted; their number; and each row's.

    A row with a missing value has −1.
    """
    names = [each.alias for each in covariates]
    if not names:
        return {}, 1, np.zeros(table.height, dtype=np.intp)
    distinct = table.select(names).drop_nulls().unique().sort(names)
    numbered = distinct.with_columns(profile=pl.int_range(pl.len()))
    which = table.select(names).join(numbered, on=names, how="left", maintain_order="left")
    arrays = {each.alias: each.array(distinct[each.alias]) for each in covariates}
    return arrays, distinct.height, which["profile"].fill_null(-1).to_numpy()
