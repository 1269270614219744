"""A table laid out for print, to one with a row for each age and year."""

import re
from collections import Counter
from typing import Any

import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import listed
from demoframe.frames.headings import find_headings, heading_columns
from demoframe.frames.source import Schema, Source, collect, without_nan
from demoframe.labels.column_names import Across, find_across
from demoframe.labels.intervals import Label, Shape
from demoframe.labels.numbers import parse_numbers

_ENOUGH_TO_SEE_HEADINGS = 500
_BARELY_FERTILE = ("<15", "50+", "55+")
_COUNTS = ("births", "deaths", "exposure", "population", "women")  # which are no rates
_ESCAPE = "\u200b"  # before a name that Polars would read as a pattern


def to_long(source: Source, value: str) -> Any:
    """The long table, in the caller's kind of frame."""
    if not isinstance(value, str):
        raise TypeError(f"value= takes a name for the new column, not {type(value).__name__}.")
    frame = source.native
    if isinstance(frame, pd.DataFrame) and frame.index.names == [None]:
        # Labels in an index without a name would be lost; row numbers may be.
        source = source if frame.index.dtype.kind == "i" else Source(frame.reset_index())
    names = source.columns.names
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"Several columns are named {repeated[0]!r}. Rename or drop all but one.")
    across = find_across(names)
    if across and isinstance(source.native, pl.LazyFrame):
        # The names alone give the result's columns, so the rows can wait.
        empty = Source(pl.DataFrame(schema=source.native.collect_schema()))
        schema = _restored(_unpivoted(_rows(empty), across, value)).schema
        return source.deliver(lambda: _restored(_later(source, across, value)), [], schema)
    rows = _rows(source)
    table = _with_headings_as_columns(rows) if across is None or across.axis == "year" else rows
    if across is None and table is rows:
        raise DataError(
            "Found no ages or years across the columns, and no headings among the ages. If there "
            f"is a row for each age, no reshaping is needed. The columns are {listed(names)}."
        )
    new = {"age"} if table is not rows else set()
    table = _restored(_unpivoted(table, across, value) if across else table)
    kept = {*names} - new - {*(across.columns if across else ())}
    echoes: Schema = {name: name if name in kept else kind for name, kind in table.schema.items()}
    return source.deliver(lambda: table, [], echoes)


def hint_of_headings(source: Source) -> str:
    """For an error about ages: a pointer to `to_long`, if there are headings among them."""
    is_narrow = len(source.columns.names) <= 200
    found = is_narrow and find_headings(_rows(source, _ENOUGH_TO_SEE_HEADINGS))
    if not found:
        return ""
    return f" Column {found[0]!r} has headings among its ages: call .fert.to_long() first."


def _rows(source: Source, limit: int | None = None) -> pl.DataFrame:
    aliases = {f"column_{i}": name for i, name in enumerate(dict.fromkeys(source.columns.names))}
    if not aliases:
        return pl.DataFrame()
    query = without_nan(source.select(aliases))
    rows = collect(query if limit is None else query.head(limit))
    rows.columns = [re.sub(r"^(?=\*$|\^)", _ESCAPE, name) for name in aliases.values()]
    return rows


def _restored(table: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame({column.name.removeprefix(_ESCAPE): column for column in table})


def _later(source: Source, across: Across, value: str) -> pl.DataFrame:
    rows = _rows(source)
    if across.axis == "year" and find_headings(rows):
        raise DataError(
            "The headings among the ages become columns that a LazyFrame can't know beforehand. "
            "Call .collect() before to_long()."
        )
    return _unpivoted(rows, across, value)


def _with_headings_as_columns(rows: pl.DataFrame) -> pl.DataFrame:
    found = find_headings(rows)
    if found is None:
        return rows
    column, is_heading = found
    new = heading_columns(rows[column], is_heading)
    new["age"] = rows[column].filter(~is_heading).cast(pl.String)
    rest = rows.drop(column).filter(~is_heading)
    _refuse_clashes(rest.columns, list(new))
    return pl.DataFrame(new).hstack(rest)


def _unpivoted(rows: pl.DataFrame, across: Across, value: str) -> pl.DataFrame:
    """Each row gives a row for each label. Several series give a column each."""
    if across.unplaced:
        raise DataError(
            f"Column {across.unplaced[0]!r} may be for an age, but the other ages don't settle it. "
            "Rename it as an age (15-19, <15, 50+), or without its number if it is none."
        )
    series = {name or value: columns for name, columns in across.series.items()}
    if len(series) == 1:
        unknown = [name for name in rows.columns if Shape(name).fixed == Label("unknown")]
        ((name, columns),) = series.items()
        name = name if value == "asfr" and name.casefold() in _COUNTS else value
        series = {name: columns | dict.fromkeys(unknown if across.axis == "age" else [], "Unknown")}
    labels = _shared_labels(series, across.axis)
    others = rows.drop(column for columns in series.values() for column in columns)
    _refuse_clashes(others.columns, [across.axis, *series])

    position = pl.int_range(rows.height * len(labels), eager=True)
    row, label = position // len(labels), position % len(labels)
    axis = pl.Series(across.axis, labels)
    axis = axis.cast(pl.Int64) if all(map(str.isdigit, labels)) else axis
    new = [axis.gather(label)]
    for name, columns in series.items():
        by_label = {text: column for column, text in columns.items()}
        values = _stacked([rows[by_label[text]] for text in labels])
        new.append(values.gather(label * rows.height + row).alias(name))
        _refuse_strays(by_label, new[0], new[-1])
    table = pl.DataFrame({x.name: x for x in (*(column.gather(row) for column in others), *new)})
    years = find_across(list(series)) if across.axis == "age" else None
    return _unpivoted(table, years, value) if years and years.axis == "year" else table


def _refuse_strays(columns: dict[str, str], labels: pl.Series, values: pl.Series) -> None:
    """Words don't tell "Casadas a los 15 años" from "Menos de 15 años", but their sizes may."""
    ends = [label for label in _BARELY_FERTILE if label in columns]
    inner = [label for label in columns if label not in (*ends, "Unknown")]
    if not ends or any(Shape(label).numbers > (55,) for label in inner):  # not of mothers
        return
    sums = [values.filter(labels == label).sum() for label in inner]
    words = {word for label in inner for word in Shape(columns[label]).words}
    for label in ends:
        is_large = min(sums) < max(sums) / 10 < values.filter(labels == label).sum()
        if is_large and Shape(columns[label]).words - words:
            raise DataError(
                f"Column {columns[label]!r} is named like the ages {label}, but is large for them. "
                f"Write {label} for that age in its name, or drop the column if it is none."
            )


def _shared_labels(series: dict[str, dict[str, str]], axis: str) -> list[str]:
    first, *others = series.values()
    for columns in series.values():
        label, count = Counter(columns.values()).most_common(1)[0]
        if count > 1:
            alike = [column for column in columns if columns[column] == label]
            raise DataError(f"Columns {listed(alike)} are each for {axis} {label}. Keep one.")
    for columns in others:
        odd = {*first.values()} ^ {*columns.values()}
        if alone := [column for column, label in (first | columns).items() if label in odd]:
            raise DataError(
                f"The columns hold the series {listed(list(series))}, which are not for the same "
                f"{axis}s: {listed(alone)} have no match. Drop those, or keep one series."
            )
    return list(first.values())


def _stacked(columns: list[pl.Series]) -> pl.Series:
    """The columns end to end, as floats. All their text together settles the decimal mark."""
    text = [column.cast(pl.String) for column in columns if not column.dtype.is_numeric()]
    try:
        numbers = parse_numbers(pl.concat(text)) if text else pl.Series()
    except DataError:
        for column in text:  # to name the column at fault
            parse_numbers(column, decimal="," if column.str.contains(",").any() else ".")
        raise
    parts = iter(numbers.slice(i * len(part), len(part)) for i, part in enumerate(text))
    return pl.concat(c.cast(pl.Float64) if c.dtype.is_numeric() else next(parts) for c in columns)


def _refuse_clashes(kept: list[str], new: list[str]) -> None:
    folded = [name.strip().casefold() for name in (*kept, *new)]
    for name in new:
        if folded.count(name.strip().casefold()) > 1:
            cure = "" if name in ("age", "year") else ", or choose another name with value="
            raise DataError(
                f"to_long() makes a column {name!r}, and the frame has one of that name. Rename or "
                f"drop it{cure}."
            )
