"""Turn columns of text into numbers, dates and labels, losing nothing on the way."""

import re

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.files.grid.cells import distinct, present
from demoframe.files.grid.decimals import Decimals, PointRule
from demoframe.files.null_values import NULL_CELL
from demoframe.files.options import Options, select
from demoframe.labels import numbers

_PREVIEW = 100
_CASE_ID_NAME = re.compile(r"(?i)(caseid|hhid)$")
_PLACE_NAME = re.compile(r"(?i)country|iso|geo|code|region|continent|cntr")
# A leading zero, more digits than Int64 is sure to hold, or a code such as 12E3.
_IDENTIFIER = r"^(?:0[0-9]+|[0-9]{19,}|[0-9]+[eE][0-9]+)$"
_MISSING_LABELS = ["", ".", "..", "...", "…", ":", "N/A", "n/a", "#N/A", "<NA>", "NaN", "NULL"]


def with_dtypes(cells: pl.DataFrame, options: Options, point_rule: PointRule) -> pl.DataFrame:
    """The wanted columns, typed. The others may still show which decimal mark the file uses."""
    decimals = Decimals(cells, options.decimal, point_rule)
    columns = [cells.get_column(name) for name in select(cells.columns, options.columns)]
    plain = pl.collect_all(map(_plain_numbers, columns)) if options.decimal != "," else []
    typed = []
    for position, column in enumerate(columns):
        found = _if_complete(plain[position], column) if plain else None
        typed.append(_typed(column, decimals) if found is None else found)
    dashed = [
        text.name
        for text, column in zip(columns, typed, strict=True)
        if column.dtype.is_numeric()
        and column.has_nulls()
        and text.filter(column.is_null()).str.strip_chars().is_in(numbers.DASHES).any()
    ]
    if dashed:
        warn(f"Dashes in {dashed} were read as missing. If they mean zero, use fill_null(0).")
    return pl.DataFrame(typed)


def _plain_numbers(text: pl.Series) -> pl.LazyFrame:
    """The quick cast for a column that starts as plain numbers; no rows if it can't be trusted."""
    start = text.head(_PREVIEW)
    cell = pl.first()
    if start.str.contains("^-?[0-9]*$").all():
        dtype: type[pl.DataType] = pl.Int64
    elif start.str.contains(r"^-?(0\.[0-9]+|[0-9]+\.([0-9]{1,2}|[0-9]{4,}))$").any():
        dtype = pl.Float64
    else:
        return pl.LazyFrame()
    is_code = cell.str.contains(_IDENTIFIER).any()
    return text.to_frame().lazy().select(cell.cast(dtype, strict=False).filter(~is_code))


def _if_complete(cast: pl.DataFrame, text: pl.Series) -> pl.Series | None:
    if cast.is_empty():
        return None
    column = cast.to_series()
    if column.dtype == pl.Float64:
        column = column.fill_nan(None)
    if not column.has_nulls():
        return column
    lost = text.filter(column.is_null()).unique()
    are_missing = distinct(lost).is_empty() and not _are_codes(text, lost)
    return column if are_missing and column.null_count() < len(column) else None


def _has_agency_marks(text: pl.Series) -> bool:
    return text.unique().str.strip_chars().str.to_lowercase().is_in(numbers.AGENCY_MARKS).any()


def _are_codes(text: pl.Series, others: pl.Series) -> bool:
    """Whether X or "not applicable" is one more code among single digits, and so no mark."""
    if not others.str.contains(r"(?i)^\s*([x*/]|not applicable)\s*$").any():
        return False
    return bool((distinct(text).str.len_chars() == 1).all())


def _typed(text: pl.Series, decimals: Decimals) -> pl.Series:
    if _CASE_ID_NAME.search(text.name) and text.str.contains(r"\S\s+\S|^\s\s+\S").any():
        # The padding is part of the key that joins DHS files.
        return text.replace(["", NULL_CELL], None)
    values = distinct(text)
    if values.is_empty():
        is_namibia = _PLACE_NAME.search(text.name) and (text.str.strip_chars() == "NA").any()
        if is_namibia or _has_agency_marks(text):
            return _tidied(text, values)
        return pl.repeat(None, len(text), dtype=pl.Int64, eager=True).alias(text.name)
    is_number = values.str.contains(numbers.ANY_NUMBER)
    if is_number.all() and not values.str.contains(_IDENTIFIER).any():
        if decimals.is_footnotes(values) or _are_codes(text, text):
            return _tidied(text, values)
        try:
            return _as_numbers(text, values, decimals.of(values))
        except DataError:
            # With marks it may as well stay text, whose commas `.fert` questions if it is used.
            if not (_has_agency_marks(text) and values.str.contains(",").any()):
                raise
    if values.str.contains("(?i)^(true|false)$").all() and not _has_agency_marks(text):
        return present(text).str.to_lowercase() == "true"
    if values.str.contains(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all():
        dates = values.str.to_date("%Y-%m-%d", strict=False)
        if not dates.has_nulls() and not _has_agency_marks(text):
            return present(text).str.to_date("%Y-%m-%d")
    return _tidied(text, values)


def _as_numbers(text: pl.Series, values: pl.Series, decimal: str | None) -> pl.Series:
    plain = numbers.plain_digits(present(text), numbers.settle_decimal(values, decimal))
    whole = plain.cast(pl.Int64, strict=False)
    return whole if whole.null_count() == plain.null_count() else plain.cast(pl.Float64)


def _tidied(text: pl.Series, values: pl.Series) -> pl.Series:
    """Labels that look alike are made alike, so that they form one group."""
    # "NA" is R's missing value, but among codes it is Namibia or North America.
    among_codes = values.str.contains("^[A-Z]{2}[A-Z0-9_]*$")
    is_place = _PLACE_NAME.search(text.name) and (values.is_empty() or among_codes.any())
    keeps_na = is_place or values.str.contains("^[A-Z]{2}$").all()
    written = text.unique()
    tidy = written.str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ").str.strip_chars()
    tidy = tidy.replace(_MISSING_LABELS if keeps_na else [*_MISSING_LABELS, "NA"], None)
    changed = tidy.ne_missing(written)
    return text.replace(written.filter(changed), tidy.filter(changed)) if changed.any() else text
