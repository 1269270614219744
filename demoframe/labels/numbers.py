"""Numbers stored as text, with either decimal mark and any usual thousands separator."""

import re
from collections.abc import Sequence

import polars as pl

from demoframe.errors import DataError

DECIMAL_MARKS = (".", ",")
DASHES = ("-", "--", "–", "—")
MISSING_MARKERS = (
    *("", ".", "..", "...", "…", ":", *DASHES),
    *("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "\\n"),
)
# What statistical offices print for a number that is withheld or unknown. None of them means
# zero or "nearly zero". Anywhere but among numbers, they may be labels.
LETTER_MARKS = ("x", "np", "nd")
WORDED_MARKS = ("not available", "not applicable", "suppressed", "unreliable", "confidential")
AGENCY_MARKS = (
    *("[x]", "[z]", "[c]", "[u]", "[w]", "(x)", "(na)", "(d)", "(s)", "n.p.", "n.d.", "n.a"),
    *("*", "**", "***", "/", "///", "---", "....", ".....", "......", *LETTER_MARKS, *WORDED_MARKS),
)
NO_NUMBER = (*MISSING_MARKERS, *AGENCY_MARKS)
FULL_WIDTH = dict(zip("０１２３４５６７８９．，", "0123456789.,", strict=True))

_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = r"\s'’"
# The number in "1 234,5 (p)", written so that users can paste it.
_UNFLAGGED = "^ *(-?[0-9.,]+(?:[^0-9][0-9]{3}[0-9.,]*)*(?:[eE][-+]?[0-9]+)?)"


def _number_pattern(decimal: str) -> str:
    separator = f"[{_OTHER_MARK[decimal]}{_SPACERS}]"
    thousands = f"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+"
    lakhs = f"[1-9][0-9]?(?:{separator}[0-9]{{2}})+{separator}[0-9]{{3}}"
    digits = f"(?:[0-9]+|{thousands}|{lakhs})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return f"(?i)^[-+−]?(?:(?:{digits})(?:e[-+]?[0-9]+)?|inf|infinity)$"


NUMBER_PATTERNS = {mark: _number_pattern(mark) for mark in DECIMAL_MARKS}
ANY_NUMBER = "(?i)" + "|".join(each.removeprefix("(?i)") for each in NUMBER_PATTERNS.values())


def parse_numbers(text: pl.Series, *, decimal: str | None = None) -> pl.Series:
    """Turn text into Float64, and missing markers such as ``..`` into null.

    Without `decimal`, the whole column settles which mark is the decimal one.

    >>> parse_numbers(pl.Series(["1.234", " 0,5", ".."])).to_list()
    [1234.0, 0.5, None]
    """
    check_decimal(decimal)
    cells = without_missing(text, NO_NUMBER)
    mark = settle_decimal(cells.drop_nulls().unique(maintain_order=True), decimal)
    return plain_digits(cells, mark).cast(pl.Float64)


def settle_decimal(values: pl.Series, decimal: str | None) -> str:
    """The one decimal mark that makes sense of all the values."""
    marks = [mark for mark in possible_decimals(values) if decimal in (None, mark)]
    if not marks:
        raise _not_numbers(values, decimal)
    if len(marks) > 1 and (example := ambiguous_value(values)) is not None:
        raise ambiguity(values.name, example)
    return marks[0]


def check_decimal(decimal: str | None) -> None:
    if decimal is not None and decimal not in DECIMAL_MARKS:
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")


def without_missing(text: pl.Series, markers: Sequence[str] = MISSING_MARKERS) -> pl.Series:
    """The trimmed text, with null for each missing marker."""
    cell = pl.first().cast(pl.String).str.strip_chars().str.replace_many(FULL_WIDTH)
    is_present = ~cell.str.to_lowercase().is_in(markers)
    return text.to_frame().select(pl.when(is_present).then(cell)).to_series()


def possible_decimals(values: pl.Series) -> list[str]:
    """The decimal marks under which every value is a number."""
    return [mark for mark in DECIMAL_MARKS if values.str.contains(NUMBER_PATTERNS[mark]).all()]


def ambiguous_value(values: pl.Series, *, trust_point: bool = True) -> str | None:
    """Among values that fit both decimal marks, one whose reading is in real doubt.

    A point is the usual decimal mark, so it is trusted unless whole numbers stand
    beside it: 987 and 1.234 look like counts.
    """
    doubtful = values.filter(values.str.contains(",", literal=True))
    if doubtful.is_empty() and (not trust_point or values.str.contains("^[1-9][0-9]{0,2}$").any()):
        doubtful = values.filter(values.str.contains(".", literal=True))
    return None if doubtful.is_empty() else str(doubtful[0])


def plain_digits(cells: pl.Series, decimal: str) -> pl.Series:
    """Rewrite numbers that have this decimal mark as Polars can cast them."""
    plain = cells.str.replace_all(f"[{_OTHER_MARK[decimal]}{_SPACERS}]", "")
    return plain.str.replace_many([",", "−"], [".", "-"])


def ambiguity(column: str, example: str) -> DataError:
    mark = "," if "," in example else "."
    return DataError(
        f"Column {column!r} holds {example!r}, which could be {example.replace(mark, '')} or "
        f"{example.replace(mark, '.')}, and no other value tells which. Load the file with "
        f"demoframe.read(path, decimal={_OTHER_MARK[mark]!r}) for the first or decimal={mark!r} "
        "for the second, or convert the column to numbers yourself."
    )


def cure_for_word(word: str) -> str:
    """What to do about text among numbers. Made null, "1.52p" would lose its number."""
    if re.fullmatch(rf"{_UNFLAGGED} ?(\(\w+\)|\[\w+\]|[^\d\s%]{{1,3}})", word.strip()):
        return (
            "If that is a number with a flag, and not with a unit such as k, keep the column's "
            f"numbers with .str.extract({_UNFLAGGED!r}), and remove any thousands separator."
        )
    return (
        f"Correct it, or make it null if it is missing: demoframe.read(path, null_values={word!r})."
    )


def _not_numbers(values: pl.Series, decimal: str | None) -> DataError:
    point, comma = (values.str.contains(NUMBER_PATTERNS[mark]) for mark in DECIMAL_MARKS)
    if not (point | comma).all():
        word = values.filter(~(point | comma))[0][:60]
        return DataError(
            f"Column {values.name!r} must hold numbers, but holds {word!r}. {cure_for_word(word)}"
        )
    if decimal is not None:
        misfit = values.filter(~(point if decimal == "." else comma))[0]
        return DataError(
            f"Column {values.name!r} holds {misfit!r}, which is no number with "
            f"decimal={decimal!r}. Pass decimal={_OTHER_MARK[decimal]!r}, or correct the value."
        )
    return DataError(
        f"Column {values.name!r} mixes decimal points ({values.filter(~comma)[0]!r}) with decimal "
        f"commas ({values.filter(~point)[0]!r}). Write all its numbers in one way."
    )
