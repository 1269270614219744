"""The one pass over the user's rows: sums by group, taken in the engine that holds them."""

import math
from collections.abc import Callable, Collection, Mapping

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl
from narwhals.stable.v2.dtypes import DType

from demoframe.errors import DataError
from demoframe.frames.groups import Errors, Groups, key_names
from demoframe.frames.source import Query, Source, collect, never_negative_or_missing, without_nan
from demoframe.labels.numbers import cure_for_word, parse_numbers

Names = Mapping[str, str | None]
TEXT = (nw.String, nw.Categorical, nw.Enum)

_WORKING = ("_negative", "_text", "weightless")


def _present(names: Names | None) -> dict[str, str]:
    return {alias: column for alias, column in (names or {}).items() if column is not None}


def reduce(
    source: Source,
    *,
    by: list[str],
    labels: Names | None = None,
    numbers: Names | None = None,
    counts: Names | None = None,
    weight: str | None = None,
    extremes: bool = False,
    squares: bool = False,
    distinct: bool = False,
    unchecked: Collection[str] = (),
    unneeded: Callable[[pl.DataFrame, str], pl.Expr] = lambda table, name: pl.lit(False),
    errors: Errors = "raise",
) -> tuple[Groups, pl.DataFrame]:
    """Collapse the rows that agree on `by`, `labels` and `numbers`, adding up their `counts`.

    Each mapping is {working name: the user's column, or None to leave it out}. `labels` come back
    as they are and `numbers` as floats. Rows with a missing count or weight are collapsed apart
    from the rest and have a null there, so the caller decides what missing means. Negative,
    infinite and unreadable values are refused here, or made null in the rows where `unneeded` says
    that the caller has no use for that working column. Those `unchecked` may hold any number.

    The table also has `group` and `rows`. With a weight, the counts are weighted, and it has
    `weight` and `<count>_unweighted`. With `extremes`, it has `<count>_min` and `<count>_max`,
    unweighted, of the rows that have some weight. With `squares`, it has `squares`, the sum of the
    squared weights (times any counts), and rows of weight zero are collapsed apart from the rest.
    `distinct` says that no rows should collapse, as in a table of rates; rows that are in memory
    then skip the attempt.
    """
    keys = key_names(by) | _present(labels)
    numbers, counts = _present(numbers), _present(counts)
    summed = counts | _present({"weight": weight})
    measured = numbers | summed
    if distinct and not summed and source.is_in_memory:
        table = with_numbers(source.rows(keys | numbers), numbers)
        table = table.hstack([pl.Series("rows", np.ones(table.height, dtype=np.int64))])
    else:
        table = _sums(source, keys, numbers, counts, weight, extremes=extremes, squares=squares)
    if not table["rows"].sum():
        raise DataError(f"{source.columns.frame} has no rows. Check the filter that made it.")
    groups, table = Groups.number(table, by, errors)
    for name, column in measured.items():
        if name not in unchecked and not _is_sound(table, name):
            table = _checked(groups, table, name, column, unneeded(table, name))
    signs = {name: f"{name}_negative" for name in summed}
    if known := {x: pl.col(sign).is_not_null() for x, sign in signs.items() if sign in table}:
        table = table.with_columns(
            pl.when(known.get(name, True), known.get("weight", True)).then(name) for name in summed
        )
    return groups, table[[x for x in table.columns if not x.endswith(_WORKING)]]


def _sums(
    source: Source,
    keys: dict[str, str],
    numbers: dict[str, str],
    counts: dict[str, str],
    weight: str | None,
    *,
    extremes: bool,
    squares: bool,
) -> pl.DataFrame:
    summed = counts | _present({"weight": weight})
    measured = numbers | summed
    query = source.select(keys | measured or {"any": _any_column(source)})
    plain = never_negative_or_missing(query, summed) if source.is_in_memory else []
    query, text_keys = _as_numbers(without_nan(query, but=plain), measured)

    # A sum would hide a negative or a null, so the sign of each row is part of its key.
    signs = {f"{name}_negative": nw.col(name) < 0 for name in summed if name not in plain}
    query = query.with_columns(**signs) if signs else query
    sums = list(summed)
    if weight and squares:
        square = math.prod((nw.col(name) for name in counts), start=nw.col("weight") ** 2)
        signs["weightless"] = nw.col("weight") == 0
        query = query.with_columns(squares=square, weightless=signs["weightless"])
        sums.append("squares")
    if weight and counts:
        query = query.with_columns(
            *(nw.col(name).alias(f"{name}_unweighted") for name in counts),
            *(nw.col(name) * nw.col("weight") for name in counts),
        )
        sums += [f"{name}_unweighted" for name in counts]
    aggregates = [nw.len().alias("rows"), *(nw.col(name).sum() for name in sums)]
    if extremes:
        if_somebody = nw.when(nw.col("weight") > 0).then
        given = {x: if_somebody(nw.col(f"{x}_unweighted")) if weight else nw.col(x) for x in counts}
        aggregates += [values.min().alias(f"{name}_min") for name, values in given.items()]
        aggregates += [values.max().alias(f"{name}_max") for name, values in given.items()]
    cell = [*keys, *numbers, *signs, *text_keys]
    query = query.group_by(cell).agg(aggregates) if cell else query.select(aggregates)
    return collect(query, is_small=source.is_small).cast({"rows": pl.Int64})


def _any_column(source: Source) -> str:
    if not source.columns.names:
        raise DataError(f"{source.columns.frame} has no columns. Check how it was loaded.")
    return source.columns.names[0]


def holds_text(column: str, dtype: DType) -> bool:
    """Whether a column of numbers has them as text. A date, list or the like is refused."""
    if not (dtype.is_numeric() or isinstance(dtype, (*TEXT, nw.Boolean, nw.Unknown))):
        raise DataError(
            f"Column {column!r} holds {dtype} values where numbers are needed. "
            "Name another column, or convert this one."
        )
    return isinstance(dtype, TEXT)


def _as_numbers(query: Query, columns: Mapping[str, str]) -> tuple[Query, list[str]]:
    """Widen `columns` ({working name: the user's name}) to 64-bit floats, reading any text.

    Text is read in Polars, whatever the engine. Where it is no number, the value is null and the
    text is kept in `<name>_text`; the names of those new columns are returned too.
    """
    schema = query.collect_schema()
    text = [name for name, column in columns.items() if holds_text(column, schema[name])]
    if text:
        table = collect(query)
        for name in text:
            values, unreadable = _read_text(table[name].cast(pl.String).alias(columns[name]))
            table = table.with_columns(values.alias(name), unreadable.alias(f"{name}_text"))
        query = nw.from_native(table.lazy())
    if narrow := [name for name in columns if schema[name] != nw.Float64]:
        query = query.with_columns(nw.col(narrow).cast(nw.Float64))
    return query, [f"{name}_text" for name in text]


def with_numbers(table: pl.DataFrame, columns: Mapping[str, str]) -> pl.DataFrame:
    """Rows in Polars, with `columns` read as `_as_numbers` does."""
    if all(table[name].dtype == pl.Float64 for name in columns):
        return table
    return collect(_as_numbers(nw.from_native(table.lazy()), columns)[0], is_small=True)


def _read_text(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The numbers, and the words that are neither a number nor a mark for a missing one."""
    words = text.filter(~text.str.contains(r"^[\d\s.,'’eE+−-]*$")).unique()
    # Past a few distinct words this is no column of numbers, and the whole of it is refused.
    unreadable = text.is_in([word for word in words.head(100) if not _is_readable(word)])
    nothing = pl.Series([None], dtype=pl.String)
    unreadable = unreadable.fill_null(False)
    return parse_numbers(text.zip_with(~unreadable, nothing)), text.zip_with(unreadable, nothing)


def _is_readable(word: str) -> bool:
    try:
        parse_numbers(pl.Series([word]), decimal=".")
    except DataError:
        return False
    return True


def _unweighted(table: pl.DataFrame, name: str) -> str:
    """The column to judge: a missing weight would hide an infinite count."""
    return f"{name}_unweighted" if f"{name}_unweighted" in table.columns else name


def _is_sound(table: pl.DataFrame, name: str) -> bool:
    """Whether `_checked` would surely find nothing, told without a query."""
    columns, negative = table.columns, f"{name}_negative"
    if f"{name}_text" in columns or (negative in columns and table[negative].any()):
        return False
    column = table[_unweighted(table, name)]
    values = column.to_numpy()
    return bool(((values >= 0) & (values < np.inf)).sum() == column.count())


def _checked(
    groups: Groups, table: pl.DataFrame, name: str, column: str, is_unneeded: pl.Expr
) -> pl.DataFrame:
    text, negative = f"{name}_text", f"{name}_negative"
    value = pl.col(_unweighted(table, name))
    is_text = pl.col(text).is_not_null() if text in table.columns else pl.lit(False)
    is_negative = pl.col(negative) if negative in table.columns else value < 0
    is_infinite = ~value.is_finite() & pl.col(name).is_not_null()
    is_kept = ~((is_text | is_negative | is_infinite).fill_null(False) & is_unneeded)
    table = table.with_columns(
        pl.when(is_kept).then(x).alias(x) for x in (name, text, negative) if x in table.columns
    )
    table = groups.check(
        table,
        is_text,
        lambda row: (
            f"Column {column!r} has {row[text]!r}{row['where']}, which is not a number. "
            + cure_for_word(row[text])
        ),
    )
    table = groups.check(
        table,
        is_negative,
        lambda row: (
            f"Column {column!r} has a negative value{row['where']}. Correct it, or make it null "
            "if it is a code for missing."
        ),
    )
    return groups.check(
        table,
        is_infinite,
        lambda row: (
            f"Column {column!r} has an infinite value{row['where']}. Look for a division by zero "
            "where it was computed."
        ),
    )
