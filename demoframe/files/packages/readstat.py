"""Stata, SPSS and SAS files, through pyreadstat."""

import codecs
import mmap
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from demoframe.errors import DataError
from demoframe.files.memory import check_memory
from demoframe.files.options import Options, marks_by_column, select
from demoframe.files.packages import stata
from demoframe.files.packages.clocks import clock_of
from demoframe.files.packages.variables import Variable, number_column, text_column, to_frame

_SAS_TRANSPORT = b"HEADER RECORD*******"
_TRANSPORT_RECORD = 80
# pyreadstat decodes with iconv, which lacks some of Python's names.
_ICONV_NAMES = {"iso8859-1": "latin1", "mac-roman": "macintosh", "utf-8": "utf-8"}


def read_with_readstat(package: str, file: Path, options: Options) -> pl.DataFrame:
    from pyreadstat import PyreadstatError, ReadstatError

    codec, labels = _codec(options.encoding), options.labels
    encoding = _ICONV_NAMES.get(codec, options.encoding)
    function = _pyreadstat_function(package, file)
    load = partial(function, str(file), encoding=encoding, disable_datetime_conversion=True)
    try:
        meta = load(metadataonly=True, output_format="dict")[1]
        names = select(meta.column_names, options.columns)
        marks = marks_by_column(meta.column_names, options.null_values)
        value_labels = meta.variable_value_labels
        is_decodable = package == "Stata" and (codec or not encoding)
        layout = stata.find_layout(file, meta.column_names) if is_decodable else None
        widths = {name: width for name in names if layout and (width := layout.width(name))}
        others = [name for name in names if name not in widths]
        height = meta.number_rows
        if height is None:  # A transport file doesn't say.
            height = file.stat().st_size // max(sum(meta.variable_storage_width.values()), 1)
        # A value is held as stored and as read, which for a category may be one byte.
        sizes = (
            width + (1 if labels and name in value_labels else 8) for name, width in widths.items()
        )
        check_memory(height * (sum(sizes) + 16 * len(others)))
        values = stata.read_rows(file, layout, height, list(widths), encoding) if layout else {}
        if others:
            wanted = others if len(others) < len(meta.column_names) else None
            data = load(usecols=wanted)[0]
            values |= {name: _from_pandas(data[name], meta) for name in others}
    except (ReadstatError, PyreadstatError, UnicodeError, EOFError, struct.error) as error:
        raise DataError(
            f"This {package} file can't be read ({error}). If its text is at fault, pass "
            "encoding=, such as 'cp1252' or 'utf-8'; otherwise get a fresh copy."
        ) from error
    variables = (
        Variable(
            values.pop(name),
            value_labels.get(name, {}),
            meta.missing_ranges.get(name, []),
            clock_of(package, meta.original_variable_types.get(name)),
        )
        for name in names
    )
    return to_frame(variables, marks, labels=labels)


def _codec(encoding: str | None) -> str:
    """Python's own name for the encoding, or "" for one that only pyreadstat may know."""
    try:
        return codecs.lookup(encoding or "").name
    except LookupError:
        return ""


def _pyreadstat_function(package: str, file: Path) -> Callable[..., Any]:
    import pyreadstat

    # Stata's and SAS's .a to .z have no number to keep, and come back as null.
    if package == "Stata":
        return pyreadstat.read_dta
    if package == "SPSS":
        return partial(pyreadstat.read_sav, user_missing=True)
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[: len(_SAS_TRANSPORT)] != _SAS_TRANSPORT:
            return pyreadstat.read_sas7bdat
        if len(data) % _TRANSPORT_RECORD:
            raise DataError("This transport file is cut short or altered. Get a fresh copy.")
        # pyreadstat would read a second data set's header as rows of the first.
        member = _SAS_TRANSPORT + b"MEMB"
        if data.find(member, data.find(member) + 1) >= 0:
            raise DataError("This transport file holds several data sets. Export each by itself.")
    return pyreadstat.read_xport


def _from_pandas(column: Any, meta: Any) -> pl.Series:
    if meta.readstat_variable_types[column.name] == "string":
        return text_column(column.name, column.fillna("").tolist())
    values = column.to_numpy(dtype=float)
    return number_column(column.name, values, ~np.isnan(values))
