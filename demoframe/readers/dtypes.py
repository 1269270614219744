"""Turn columns of text into numbers, dates and labels, losing nothing on the way."""

import re
from collections.abc import Callable
from functools import cache
from typing import Literal

import polars as pl

from demoframe.errors import warn
from demoframe.tables import numbers

# How to take 1.234 when nothing in the file settles it.
PointRule = Literal["decimal", "likely decimal", "doubtful"]

_PREVIEW = 100
_COUNT_NAME = re.compile(r"(?i)births|women|married|deaths|exposure|pop|count\b|total|^n$|^[lt]x$")
_CASE_ID_NAME = re.compile(r"(?i)(caseid|hhid)$")
_PLACE_NAME = re.compile(r"(?i)country|iso|geo|code|region|continent|cntr")
# A leading zero, more digits than Int64 is sure to hold, or a code such as 12E3.
_IDENTIFIER = r"^(?:0[0-9]+|[0-9]{19,}|[0-9]+[eE][0-9]+)$"
_MISSING_LABELS = ["", ".", "..", "...", "…", ":", "N/A", "n/a", "#N/A", "<NA>", "NaN", "NULL"]


def with_dtypes(
    cells: pl.DataFrame, names: list[str], decimal: str | None, point_rule: PointRule
) -> pl.DataFrame:
    """The named columns, typed. The others may still show which decimal mark the file uses."""

    @cache
    def marks_in_file() -> set[str]:
        # The point of an ordinal ("1.", "2.") is no evidence.
        values = (_distinct(column).str.strip_chars_end(".,") for column in cells)
        possible = map(numbers.possible_decimals, values)
        return {marks[0] for marks in possible if len(marks) == 1}

    def decimal_mark(values: pl.Series) -> str | None:
        if decimal is not None or len(numbers.possible_decimals(values)) < 2:
            return decimal
        if not values.str.contains("[.,]").any():
            return "."
        if len(marks_in_file()) == 1:
            return min(marks_in_file())
        return _assumed_mark(values, "doubtful" if marks_in_file() else point_rule)

    columns = [cells.get_column(name) for name in names]
    plain = pl.collect_all(_plain_numbers(column) for column in columns) if decimal != "," else []
    typed = []
    for position, column in enumerate(columns):
        found = _first_complete(plain[position], column) if plain else None
        typed.append(_typed(column, decimal_mark) if found is None else found)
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


def _first_complete(cast: pl.DataFrame, text: pl.Series) -> pl.Series | None:
    if cast.is_empty():
        return None
    column = cast.to_series()
    if column.dtype == pl.Float64:
        column = column.fill_nan(None)
    if column.has_nulls():
        lost = text.filter(column.is_null()).unique()
        if column.null_count() == len(column) or not _distinct(lost).is_empty():
            return None
    return column


def _distinct(text: pl.Series) -> pl.Series:
    return numbers.without_missing(text.unique(maintain_order=True)).drop_nulls()


def _typed(text: pl.Series, decimal_mark: Callable[[pl.Series], str | None]) -> pl.Series:
    if _CASE_ID_NAME.search(text.name) and text.str.contains(r"\S\s+\S|^\s\s+\S").any():
        return text.replace("", None)  # The padding is part of the key that joins DHS files.
    values = _distinct(text)
    if values.is_empty():
        if _PLACE_NAME.search(text.name) and (text.str.strip_chars() == "NA").any():
            return _labels(text, values)
        return pl.repeat(None, len(text), dtype=pl.Int64, eager=True).alias(text.name)
    is_number = values.str.contains("|".join(numbers.NUMBER_PATTERNS.values()))
    if is_number.all() and not values.str.contains(_IDENTIFIER).any():
        return _numbers(text, values, decimal_mark(values))
    if values.str.contains("(?i)^(true|false)$").all():
        return numbers.without_missing(text).str.to_lowercase() == "true"
    if values.str.contains(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all():
        dates = values.str.to_date("%Y-%m-%d", strict=False)
        if not dates.has_nulls():
            return numbers.without_missing(text).str.to_date("%Y-%m-%d")
    return _labels(text, values)


def _assumed_mark(values: pl.Series, point_rule: PointRule) -> str:
    if point_rule == "decimal" and not values.str.contains(",", literal=True).any():
        return "."
    trust_point = point_rule != "doubtful" and not _COUNT_NAME.search(values.name)
    if (example := numbers.ambiguous_value(values, trust_point=trust_point)) is not None:
        raise numbers.ambiguity(values.name, example)
    return "."


def _numbers(text: pl.Series, values: pl.Series, decimal: str | None) -> pl.Series:
    mark = numbers.settle_decimal(values, decimal)
    plain = numbers.plain_digits(numbers.without_missing(text), mark)
    whole = plain.cast(pl.Int64, strict=False)
    return whole if whole.null_count() == plain.null_count() else plain.cast(pl.Float64)


def _labels(text: pl.Series, values: pl.Series) -> pl.Series:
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
