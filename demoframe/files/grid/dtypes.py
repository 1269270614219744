"""Turn columns of text into numbers, dates and labels, losing nothing on the way."""

import re
from collections.abc import Callable
from functools import cache
from typing import Literal

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.files.null_values import (
    NULL,
)
from demoframe.files.options import Options, select
from demoframe.labels import numbers

# How to take 1.234 when nothing in the file settles it.
PointRule = Literal["decimal", "likely decimal", "doubtful"]

_PREVIEW = 100
_DOUBT, _LIKELY_COMMA = "?", ",?"
_COUNT_NAME = re.compile(r"(?i)births|women|married|deaths|exposure|pop|count\b|total|^n$|^[lt]x$")
_RATE_NAME = re.compile(
    r"(?i)(\b|_)(asfr|tfr|gfr|[gn]rr|cbr|isf|icf|tgf|rates?|ratio|mean|percent|taux|ta[sx]a|tasso)"
    r"(\b|_)(?!.*(ref|fn|source))|ziffer|%"
)
_CASE_ID_NAME = re.compile(r"(?i)(caseid|hhid)$")
_PLACE_NAME = re.compile(r"(?i)country|iso|geo|code|region|continent|cntr")
_NOTES_NAME = re.compile(r"(?i)(\b|_|foot|fu(ß|ss))(notes?|noten|notas?|flags?)(\b|_)|footnote")
_LIST = r"^[1-9][0-9]*(,[1-9][0-9]*)*$"
_OUTLINE = r"^[1-9][0-9]?(\.[1-9][0-9]?)?$"
# A leading zero, more digits than Int64 is sure to hold, or a code such as 12E3.
_IDENTIFIER = r"^(?:0[0-9]+|[0-9]{19,}|[0-9]+[eE][0-9]+)$"
_MISSING_LABELS = ["", ".", "..", "...", "…", ":", "N/A", "n/a", "#N/A", "<NA>", "NaN", "NULL"]


def with_dtypes(cells: pl.DataFrame, options: Options, point_rule: PointRule) -> pl.DataFrame:
    """The wanted columns, typed. The others may still show which decimal mark the file uses."""
    decimal, names = options.decimal, select(cells.columns, options.columns)

    @cache
    def marks_in_file() -> set[str]:
        marks = {mark for column in cells if (mark := _evidence(column, point_rule))}
        return marks - {_DOUBT, _LIKELY_COMMA} or marks

    def decimal_mark(values: pl.Series) -> str | None:
        if decimal is not None or len(numbers.possible_decimals(values)) < 2:
            return decimal
        if not values.str.contains("[.,]").any():
            return "."
        if marks_in_file() in ({"."}, {","}):
            return min(marks_in_file())
        if marks_in_file() == {_LIKELY_COMMA} and not _RATE_NAME.search(values.name):
            if (example := numbers.ambiguous_value(values, trust_point=False)) is not None:
                warn(
                    f"{example!r} in column {values.name!r} was read with a decimal comma, which "
                    "another column seems to have. Pass decimal=',' to confirm, or decimal='.' "
                    "if that column lists footnotes."
                )
            return ","
        return _assumed_mark(values, "doubtful" if marks_in_file() else point_rule)

    def is_footnotes(values: pl.Series) -> bool:
        """Whether "1,2" lists two notes. As text it loses nothing."""
        if not _may_be_lists(values):
            return False
        if _NOTES_NAME.search(values.name):
            return True
        if decimal == "," or "." in numbers.possible_decimals(values) or not _rise(values):
            return False
        return decimal == "." or marks_in_file() == {"."}

    columns = [cells.get_column(name) for name in names]
    plain = pl.collect_all(_plain_numbers(column) for column in columns) if decimal != "," else []
    typed = []
    for position, column in enumerate(columns):
        found = _first_complete(plain[position], column) if plain else None
        typed.append(_typed(column, decimal_mark, is_footnotes) if found is None else found)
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


def _evidence(text: pl.Series, point_rule: PointRule) -> str | None:
    """The decimal mark that a column proves, or `_DOUBT` if it may hold no quantities at all."""
    # The point of an ordinal ("1.", "2.") is no evidence.
    values = _distinct(text).str.strip_chars_end(".,")
    possible = numbers.possible_decimals(values)
    if len(possible) != 1:
        return None
    if _NOTES_NAME.search(text.name) and (possible == ["."] or _may_be_lists(values)):
        return None
    if possible == ["."]:  # "1.1" and "1.2" may number the lines of a table.
        is_outline = values.str.contains(_OUTLINE).all() and values.str.ends_with(".1").any()
        is_doubtful = is_outline and point_rule == "doubtful" and not _RATE_NAME.search(text.name)
        return _DOUBT if is_doubtful else "."
    if not _may_be_lists(values):
        return ","
    # Footnotes rise within a cell, and leave most cells empty. Semicolons speak for a comma.
    is_full = (text.str.strip_chars() != "").all()
    if not _rise(values):
        return "," if point_rule != "decimal" else _LIKELY_COMMA if is_full else _DOUBT
    if point_rule != "doubtful" or not is_full:
        return _DOUBT
    return "," if text.str.contains(",").all() else _LIKELY_COMMA


def _may_be_lists(values: pl.Series) -> bool:
    """Whether these could be the numbers of footnotes, as 0,5 and 1,05 could not."""
    are_lists = values.str.contains(_LIST).all() and values.str.contains(",").any()
    is_rate = _RATE_NAME.search(values.name) and not _NOTES_NAME.search(values.name)
    return bool(are_lists) and not is_rate


def _rise(lists: pl.Series) -> bool:
    parts = lists.str.split(",").cast(pl.List(pl.Float64))
    return bool((parts.list.diff().list.min().fill_null(1) > 0).all())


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
        if (
            column.null_count() == len(column)
            or not _distinct(lost).is_empty()
            or _are_codes(text, lost)
        ):
            return None
    return column


def _present(text: pl.Series) -> pl.Series:
    return numbers.without_missing(text, numbers.NO_NUMBER)


def _distinct(text: pl.Series) -> pl.Series:
    return _present(text.unique(maintain_order=True)).drop_nulls()


def _has_agency_marks(text: pl.Series) -> bool:
    return text.unique().str.strip_chars().str.to_lowercase().is_in(numbers.AGENCY_MARKS).any()


def _are_codes(text: pl.Series, others: pl.Series) -> bool:
    """Whether X or "not applicable" is one more code among single digits, and so no mark."""
    if not others.str.contains(r"(?i)^\s*([x*/]|not applicable)\s*$").any():
        return False
    return bool((_distinct(text).str.len_chars() == 1).all())


def _typed(
    text: pl.Series,
    decimal_mark: Callable[[pl.Series], str | None],
    is_footnotes: Callable[[pl.Series], bool],
) -> pl.Series:
    if _CASE_ID_NAME.search(text.name) and text.str.contains(r"\S\s+\S|^\s\s+\S").any():
        return text.replace(
            ["", NULL], None
        )  # The padding is part of the key that joins DHS files.
    values = _distinct(text)
    if values.is_empty():
        is_namibia = _PLACE_NAME.search(text.name) and (text.str.strip_chars() == "NA").any()
        if is_namibia or _has_agency_marks(text):
            return _labels(text, values)
        return pl.repeat(None, len(text), dtype=pl.Int64, eager=True).alias(text.name)
    is_number = values.str.contains("|".join(numbers.NUMBER_PATTERNS.values()))
    if is_number.all() and not values.str.contains(_IDENTIFIER).any():
        if is_footnotes(values) or _are_codes(text, text):
            return _labels(text, values)
        try:
            return _numbers(text, values, decimal_mark(values))
        except DataError:
            # With marks it may as well stay text, whose commas `.fert` questions if it is used.
            if not (_has_agency_marks(text) and values.str.contains(",").any()):
                raise
    if values.str.contains("(?i)^(true|false)$").all() and not _has_agency_marks(text):
        return _present(text).str.to_lowercase() == "true"
    if values.str.contains(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all():
        dates = values.str.to_date("%Y-%m-%d", strict=False)
        if not dates.has_nulls() and not _has_agency_marks(text):
            return _present(text).str.to_date("%Y-%m-%d")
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
    plain = numbers.plain_digits(_present(text), mark)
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
