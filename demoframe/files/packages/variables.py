"""From a statistics package's variables, with their labels and date formats, to a frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from demoframe.errors import warn
from demoframe.files.memory import check_memory
from demoframe.files.null_values import Mark, Marks, without_marks
from demoframe.files.packages.clocks import Clock
from demoframe.files.packages.value_labels import Findings, Labels, apply_labels


@dataclass(frozen=True)
class Variable:
    values: pl.Series
    labels: Labels = field(default_factory=dict)
    declared_missing: list[dict[str, Any]] = field(default_factory=list)
    clock: Clock | None = None


def number_column(name: str, values: NDArray[Any], is_present: NDArray[np.bool_]) -> pl.Series:
    """Whole numbers become integers, since SPSS and SAS store nothing but doubles."""
    if values.dtype.kind == "f":
        values = np.where(is_present, values, 0)
        if ((values == np.floor(values)) & (np.abs(values) <= 2**53)).all():
            values = values.astype(np.int64)
    column = pl.Series(name, values)
    if is_present.all():
        return column
    return column.zip_with(pl.Series(is_present), column.clear(1))


def text_column(name: str, values: Sequence[str | None]) -> pl.Series:
    return pl.Series(name, [value or None for value in values], dtype=pl.String)


def to_frame(variables: Iterable[Variable], marks: Marks, *, labels: bool) -> pl.DataFrame:
    findings = Findings()
    frame = pl.DataFrame(
        [
            _interpreted(each, marks.get(each.values.name, []), labels, findings)
            for each in variables
        ]
    )
    # Bytes overflow in arithmetic. They are widened last, when it is known which are categories.
    wider = {pl.Int8: pl.Int64, pl.Int16: pl.Int64, pl.Int32: pl.Int64, pl.Float32: pl.Float64}
    check_memory(8 * frame.height * sum(type(dtype) in wider for dtype in frame.dtypes))
    if message := findings.message():
        warn(message)
    return frame.cast(wider)  # type: ignore[arg-type]


def _interpreted(
    variable: Variable, marks: Sequence[Mark], labels: bool, findings: Findings
) -> pl.Series:
    named = [code for code, label in variable.labels.items() if label.strip() in marks]
    column = stored = without_marks(variable.values, [*marks, *named])
    is_date = variable.clock is not None and stored.dtype.is_numeric()
    # A date has no way to keep a missing code, which would pass for some day.
    if labels or is_date:
        column = apply_labels(stored, variable.labels, variable.declared_missing, findings)
    if variable.clock is None or not is_date:
        return column
    present = stored.set(column.is_null(), None)
    dates = variable.clock.to_dates(present)
    if lost := dates.null_count() - present.null_count():
        code = present.filter(dates.is_null()).drop_nulls()[0]
        findings.nulled.append(f"{stored.name}={code} (no date in the years 1-9999, {lost} in all)")
    return without_marks(dates, marks)
