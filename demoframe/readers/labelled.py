"""Stata and SPSS files, through pyreadstat."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.readers.selection import select
from demoframe.readers.value_labels import Findings, apply_labels


def read_stata(file: Path, columns: str | Sequence[str] | None, **options: Any) -> pl.DataFrame:
    # Stata's .a to .z have no number to keep, and come back as null.
    return _read("Stata", "read_dta", file, columns, user_missing=False, **options)


def read_spss(file: Path, columns: str | Sequence[str] | None, **options: Any) -> pl.DataFrame:
    return _read("SPSS", "read_sav", file, columns, user_missing=True, **options)


def _read(
    kind: str,
    function: str,
    file: Path,
    columns: str | Sequence[str] | None,
    *,
    user_missing: bool,
    encoding: str | None = None,
    labels: bool = True,
) -> pl.DataFrame:
    import pyreadstat

    def load(**options: Any) -> Any:
        try:
            reader = getattr(pyreadstat, function)
            return reader(str(file), encoding=encoding, output_format="dict", **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise DataError(
                f"This {kind} file can't be read ({error}). If its text is at fault, pass "
                "encoding=, such as 'cp1252' or 'utf-8'; otherwise get a fresh copy."
            ) from error

    names = select(load(metadataonly=True)[1].column_names, columns)
    data, meta = load(usecols=None if columns is None else names, user_missing=user_missing)
    findings = Findings()
    frame = []
    for name in names:
        column = _series(name, data.pop(name), meta.readstat_variable_types[name])
        if labels:
            value_labels = meta.variable_value_labels.get(name, {})
            column = apply_labels(column, value_labels, meta.missing_ranges.get(name, []), findings)
        frame.append(column)
    if message := findings.message():
        warn(message)
    return pl.DataFrame(frame)


def _series(name: str, values: Sequence[Any], storage: str) -> pl.Series:
    """Whole numbers become Int64: SPSS has only doubles, and Stata's bytes overflow."""
    column = pl.Series(name, values, strict=False)
    if column.dtype == pl.Null or column.is_empty():
        return column.cast(pl.String if storage == "string" else pl.Int64)
    if column.dtype == pl.String:
        return column.replace("", None)
    if column.dtype.is_float():
        column = column.fill_nan(None)
        if not ((column == column.floor()) & (column.abs() <= 2**53)).all():
            return column
    return column.cast(pl.Int64) if column.dtype.is_numeric() else column
