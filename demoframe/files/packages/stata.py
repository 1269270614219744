"""A Stata file's fixed-width rows as arrays. pyreadstat makes a Python object of every cell."""

import struct
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from demoframe.files.packages.variables import number_column, text_column

# Each storage type, with its largest value: those above are . and .a to .z.
_LARGEST = {"i1": 100, "i2": 32_740, "i4": 2_147_483_620, "f4": 1.7014117e38, "f8": 8.988e307}
_OLD_TYPES = dict(zip(range(251, 256), _LARGEST, strict=True))
# A long string (strL) is kept elsewhere in the file, and its row only points to it.
_POINTER = "V8"
_TYPES = dict(zip(range(65530, 65525, -1), _LARGEST, strict=True)) | {32768: _POINTER}
_BLOCK_BYTES = 2_000_000


@dataclass(frozen=True)
class RowLayout:
    """Where the rows start, and how each is laid out."""

    start: int
    row_dtype: np.dtype[np.void]
    encoding: str

    def width(self, name: str) -> int | None:
        """The bytes that a value takes; None if the rows don't hold it."""
        dtype = self.row_dtype[name]
        return None if dtype == _POINTER else dtype.itemsize


def find_layout(file: Path, names: list[str]) -> RowLayout | None:
    """None for the formats before Stata 8, which have other types and missing values."""
    with file.open("rb") as stream:
        head = stream.read(1024)
        if head.startswith(b"<stata_dta>"):
            order = ">" if b"<byteorder>MSF" in head else "<"
            places = struct.unpack_from(f"{order}14Q", head.partition(b"</header><map>")[2])
            stream.seek(places[2] + len("<variable_types>"))
            codes = struct.unpack(f"{order}{len(names)}H", stream.read(2 * len(names)))
            types, start = _TYPES, places[9] + len("<data>")
            encoding = "cp1252" if b"<release>117" in head else "utf-8"
        elif head[0] in (113, 114, 115):
            order = ">" if head[1] == 1 else "<"
            stream.seek(109)
            codes = tuple(stream.read(len(names)))
            # Each variable's name, place in the sort order, format, label set and label
            stream.seek(len(names) * (33 + 2 + (12 if head[0] == 113 else 49) + 33 + 81) + 2, 1)
            types, start, encoding = _OLD_TYPES, _after_notes(stream, order), "cp1252"
        else:
            return None
    formats = [order + types.get(code, f"S{code}") for code in codes]
    return RowLayout(start, np.dtype(list(zip(names, formats, strict=True))), encoding)


def _after_notes(stream: BinaryIO, order: str) -> int:
    while length := struct.unpack(f"{order}xI", stream.read(5))[0]:
        stream.seek(length, 1)
    return stream.tell()


def read_rows(
    file: Path, layout: RowLayout, height: int, names: list[str], encoding: str | None
) -> dict[str, pl.Series]:
    """The named columns. Those of one type are cut out of each block of rows together."""
    fields: Mapping[str, tuple[Any, ...]] = layout.row_dtype.fields or {}
    length = layout.row_dtype.itemsize
    alike = defaultdict(list)
    for name in names:
        alike[layout.row_dtype[name]].append(name)
    places = {
        dtype: np.add.outer([fields[name][1] for name in group], range(dtype.itemsize)).ravel()
        for dtype, group in alike.items()
    }
    arrays = {
        dtype: np.empty((len(group), height), dtype.newbyteorder("="))
        for dtype, group in alike.items()
    }
    step = max(_BLOCK_BYTES // length, 1)
    with file.open("rb") as stream:
        stream.seek(layout.start)
        for first in range(0, height, step):
            size = min(step, height - first) * length
            if len(data := stream.read(size)) < size:
                raise EOFError("it ends before its last row")
            block = np.frombuffer(data, np.uint8).reshape(-1, length)
            for dtype, array in arrays.items():
                array[:, first : first + step] = block.take(places[dtype], axis=1).view(dtype).T
    encoding = encoding or layout.encoding
    return {
        name: text_column(
            name, [text.partition(b"\0")[0].decode(encoding) for text in values.tolist()]
        )
        if dtype.kind == "S"
        else number_column(name, values, values <= _LARGEST[dtype.str[1:]])
        for dtype, group in alike.items()
        for name, values in zip(group, arrays[dtype], strict=True)
    }
