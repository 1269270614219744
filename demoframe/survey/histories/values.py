"""Numbers and dates of any dtype, read inside the engine that holds them.

Nothing here fails on a bad value. It becomes `UNREADABLE`, which no later check lets through.
"""

from collections.abc import Mapping

import narwhals.stable.v2 as nw
from narwhals.stable.v2.dtypes import DType

from demoframe.frames.reduce import holds_text
from demoframe.labels.dates import month_code
from demoframe.labels.numbers import MISSING_MARKERS
from demoframe.survey.histories.dialect import Dialect, dialect
from demoframe.survey.layout.codes import UNREADABLE as UNREADABLE

_NARROW = (nw.Int8, nw.Int16, nw.UInt8, nw.UInt16)
_NUMBER = r"^[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?$"


def as_float(value: nw.Expr, dtype: DType, column: str) -> nw.Expr:
    """The values of the user's `column` as floats, with null for what is missing."""
    ex = dialect(value)
    if holds_text(column, dtype):
        text = value.cast(ex.String).str.strip_chars().str.to_lowercase()
        return ex.coalesce(number_in(text), ex.when(is_present(text)).then(float(UNREADABLE)))
    value = value.cast(ex.Float64)
    return value.fill_nan(None) if dtype.is_float() else value


def as_weights(
    ex: Dialect, columns: Mapping[str, str], schema: Mapping[str, DType]
) -> list[nw.Expr]:
    """Many columns as floats, with NaN for what is no number, since a sum would hide a null."""
    text = [name for name, column in columns.items() if holds_text(column, schema[name])]
    values = [number_in(ex.col(x).cast(ex.String).str.strip_chars()).alias(x) for x in text]
    if plain := [name for name in columns if name not in text]:
        values.append(ex.col(plain).cast(ex.Float64))
    return [value.fill_null(float("nan")) for value in values]


def as_month(value: nw.Expr, dtype: DType, column: str) -> nw.Expr:
    """Real dates or numbers as century-month codes. Only numbers may come several at once."""
    ex = dialect(value)
    if isinstance(dtype, _NARROW):
        return value.cast(ex.Int32)
    if dtype in (nw.Date, nw.Datetime):
        return month_code(value.dt.year().cast(ex.Int32), value.dt.month().cast(ex.Int32))
    return whole_month(as_float(value, dtype, column))


def whole_month(value: nw.Expr) -> nw.Expr:
    """A code of any size as 32 bits, without its fraction."""
    return value.clip(UNREADABLE, -UNREADABLE).floor().cast(dialect(value).Int32)


def as_months(
    ex: Dialect, columns: Mapping[str, str], schema: Mapping[str, DType]
) -> list[nw.Expr]:
    """`as_month` for {working name: the user's name}, in few expressions, since each costs time."""
    alike: dict[DType, list[str]] = {}
    single = []
    for name, column in columns.items():
        if schema[name].is_numeric():
            alike.setdefault(schema[name], []).append(name)
        else:
            single.append(as_month(ex.col(name), schema[name], column).alias(name))
    return single + [
        as_month(ex.col(names), dtype, columns[names[0]]) for dtype, names in alike.items()
    ]


def number_in(text: nw.Expr) -> nw.Expr:
    """The number that trimmed text spells, or null."""
    ex = dialect(text)
    return ex.when(text.str.contains(_NUMBER)).then(text).cast(ex.Float64)


def is_present(text: nw.Expr) -> nw.Expr:
    """Whether trimmed, lower-case text is anything but a mark for a missing value."""
    return ~text.is_in([*MISSING_MARKERS, "nat"])
