"""R's .rds and .rda files. rdata parses them; the vectors' attributes say what they hold."""

import warnings
import zoneinfo
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from demoframe.errors import DataError
from demoframe.files.memory import check_memory
from demoframe.files.options import Options, marks_by_column, select
from demoframe.files.packages.clocks import DAY, Clock
from demoframe.files.packages.variables import Variable, number_column, text_column, to_frame

if TYPE_CHECKING:
    from rdata.parser import RObject

_Expander = Callable[["RObject"], tuple[Any, Any]]
_ROW_NAMES = "rownames"


def read_r(file: Path, options: Options) -> pl.DataFrame:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    check_memory(
        3 * file.stat().st_size,
        "An R file is loaded whole, even with columns=: save fewer columns in R, or save it as "
        "Stata or Parquet and pass columns=.",
    )
    expanders = dict(DEFAULT_ALTREP_MAP)
    expanders[b"compact_intseq"] = partial(_sequence, expanders[b"compact_realseq"])
    expanders[b"deferred_string"] = partial(_numbers_as_text, expanders[b"deferred_string"])
    try:
        with warnings.catch_warnings(action="ignore"):  # about the file's suffix
            parsed = parse_data(file.read_bytes(), altrep_constructor_dict=expanders)
    except MemoryError:
        raise
    except Exception as error:  # A damaged file can trip the parser anywhere.
        raise DataError(
            f"This R file can't be read ({error!r}). Get a fresh copy, or save the data frame "
            "alone with saveRDS()."
        ) from error
    saved = _Object(parsed.object, options.encoding or parsed.extra.encoding or "utf-8")
    vectors = _vectors(_chosen_data_frame(dict(_data_frames(saved, "")), options.table))
    variables = (_variable(name, vectors[name]) for name in select(list(vectors), options.columns))
    marks = marks_by_column(list(vectors), options.null_values)
    return to_frame(variables, marks, labels=options.labels)


def _sequence(expand_doubles: _Expander, state: "RObject") -> tuple[Any, Any]:
    """rdata cuts the last two integers off a falling sequence, such as 49:15."""
    from rdata.parser import RObjectType

    info, values = expand_doubles(state)
    return replace(info, type=RObjectType.INT), values.round().astype(np.int32)


def _numbers_as_text(expand: _Expander, state: "RObject") -> tuple[Any, Any]:
    """R puts off as.character(), and rdata then spells a missing number "nan"."""
    info, strings = expand(state)
    return info, [replace(each, value=None) if each.value == b"nan" else each for each in strings]


@dataclass(frozen=True)
class _Object:
    """An R object, and the encoding of those of its strings that declare none."""

    node: "RObject"
    encoding: str

    @property
    def type(self) -> str:
        return self.node.info.type.name

    def attribute(self, name: str) -> "_Object | None":
        return dict(self._pairs(self.node.attributes)).get(name)

    def listed(self, attribute: str) -> list[Any]:
        found = self.attribute(attribute)
        if found is None or found.type not in ("STR", "INT", "REAL"):
            return []
        return found.strings() if found.type == "STR" else list(found.node.value.tolist())

    def strings(self) -> list[str | None]:
        return [self._text(string) for string in self.node.value]

    def members(self) -> list[tuple[str, "_Object"]]:
        """What a workspace or a list holds. A member without a name has its number."""
        if self.type != "VEC":
            return list(self._pairs(self.node))
        names = self.listed("names") or [None] * len(self.node.value)
        return [
            (name or str(number), _Object(node, self.encoding))
            for number, (name, node) in enumerate(zip(names, self.node.value, strict=True), 1)
        ]

    def _pairs(self, node: "RObject | None") -> Iterator[tuple[str, "_Object"]]:
        while node is not None and node.info.type.name == "LIST" and node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            yield self._text(symbol.value) or "", _Object(node.value[0], self.encoding)
            node = node.value[1]

    def _text(self, string: "RObject") -> str | None:
        is_latin1, is_utf8 = string.info.gp & 4, string.info.gp & 8
        encoding = "cp1252" if is_latin1 else "utf-8" if is_utf8 else self.encoding
        try:
            return None if string.value is None else str(string.value, encoding)
        except (UnicodeError, LookupError):
            raise DataError(
                f"The text {string.value[:40]!r} is not {encoding}. Pass encoding=, such as "
                "'cp1252'."
            ) from None


def _data_frames(saved: _Object, path: str) -> Iterator[tuple[str, _Object]]:
    if "data.frame" in saved.listed("class"):
        yield path, saved
    else:
        for name, member in saved.members():
            yield from _data_frames(member, f"{path}${name}" if path else name)


def _chosen_data_frame(frames: dict[str, _Object], table: str | None) -> _Object:
    names = list(frames)
    if not names:
        raise DataError("It holds no data frame. In R, convert with as.data.frame() and save that.")
    if names == [""] and table is not None:
        raise DataError("It holds one data frame, which has no name. Leave out table=.")
    if table is None and len(names) > 1:
        raise DataError(f"It holds the data frames {names}. Choose one: table={names[0]!r}.")
    if table is not None and table not in frames:
        raise DataError(f"There is no data frame {table!r}. Pass table= with one of {names}.")
    return frames[table or names[0]]


def _vectors(frame: _Object) -> dict[str, _Object]:
    members = frame.members()
    row_names = frame.attribute("row.names")
    if row_names and row_names.type == "STR":
        members.insert(0, (_ROW_NAMES, row_names))
    vectors: dict[str, _Object] = {}
    for number, (name, vector) in enumerate(members, 1):
        vectors[f"{name}_{number}" if name in vectors else name] = vector
    return vectors


def _variable(name: str, vector: _Object) -> Variable:
    classes = vector.listed("class")
    if vector.type not in ("STR", "LGL", "INT", "REAL") or np.prod(vector.listed("dim")[1:]) > 1:
        raise DataError(
            f"Column {name!r} is a list or a matrix, not one value a row. "
            "Name the other columns in columns=."
        )
    values = _values(name, vector, classes)
    if "factor" in classes:
        levels = vector.listed("levels")
        dtype = pl.Enum([level for level in dict.fromkeys(levels) if level is not None])
        return Variable(pl.Series(name, [None, *levels], dtype=dtype).gather(values))
    labels = {}
    if codes := vector.attribute("labels"):
        pairs = zip(vector.listed("labels"), codes.listed("names"), strict=False)
        # Stata's .a to .z are NaN here, which is not equal to itself.
        labels = {code: label for code, label in pairs if code == code is not None and label}
    spans = [(code, code) for code in vector.listed("na_values")] + [vector.listed("na_range")]
    missing = [{"lo": span[0], "hi": span[1]} for span in spans if span]
    return Variable(values, labels, missing, _clock(vector, classes))


def _values(name: str, vector: _Object, classes: list[str]) -> pl.Series:
    if vector.type == "STR":
        return text_column(name, vector.strings())
    values, is_present = np.ma.getdata(vector.node.value), ~np.ma.getmaskarray(vector.node.value)
    if vector.type == "LGL":
        return number_column(name, values.astype(np.int8), is_present).cast(pl.Boolean)
    if "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
        values = values.view(np.int64)
        return number_column(name, values, values != np.iinfo(np.int64).min)
    return number_column(name, values, is_present & ~np.isnan(values))


def _clock(vector: _Object, classes: list[str]) -> Clock | None:
    if "POSIXct" in classes:
        zone = next(iter(vector.listed("tzone")), None)
        is_known = zone and zone in zoneinfo.available_timezones()
        return Clock(pl.Datetime, zone=zone if is_known else None)
    if "hms" in classes:
        return Clock(pl.Time)
    return Clock(pl.Date, seconds=DAY) if "Date" in classes else None
