"""`read`: find out what kind of file this is, and hand it to its reader."""

import gzip
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import polars as pl

from demoframe.errors import DataError
from demoframe.readers.delimited import read_text
from demoframe.readers.excel import read_excel
from demoframe.readers.labelled import read_spss, read_stata
from demoframe.readers.selection import select
from demoframe.tables.numbers import check_decimal

_UNREAD_SUFFIXES = (".rds", ".rda", ".rdata", ".sas7bdat", ".por", ".json", ".pdf", ".feather")


def read(
    path: str | os.PathLike[str],
    columns: str | Sequence[str] | None = None,
    *,
    sheet: str | int | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    labels: bool = True,
) -> pl.DataFrame:
    """Read a data file into a Polars frame that is ready for ``.fert``.

    Reads CSV, TSV, Excel, Stata, SPSS and Parquet files, the text tables of the Human
    Fertility and Mortality Databases, and Eurostat's TSV. Titles, footnotes, the separator,
    the decimal mark and the encoding are found from the file. Where it can be read in two
    ways, the error names the keyword that settles it.

    Parameters
    ----------
    path
        A local file, which may be compressed with gzip.
    columns
        Names, in any case, or patterns such as ``"b3_*"``. The other columns of a Stata,
        SPSS or Parquet file are never loaded.
    sheet
        A workbook's sheet, by name or by position from 0. Needed when several hold tables.
    header_row
        The row that holds the column names, counted from 1 as a spreadsheet shows it.
    separator
        The character between the fields of a text file; ``" "`` for aligned columns.
    decimal
        The decimal mark. The other mark then separates thousands.
    encoding
        The encoding of a text, Stata or SPSS file, such as ``"cp1251"``.
    labels
        False keeps the codes of a Stata or SPSS file, its missing codes too.

    Returns
    -------
    polars.DataFrame
        With the file's column names. Labels such as ``55+`` stay text.

    Examples
    --------
    >>> import pathlib, tempfile, demoframe
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rates.csv")
    ...     _ = path.write_text("India 2000\\n\\nage;asfr\\n15-19;0,05\\n20-24;0,218\\n")
    ...     demoframe.read(path).rows()
    [('15-19', 0.05), ('20-24', 0.218)]
    """
    _check_options(header_row, separator, decimal, labels)
    if "://" in os.fspath(path):
        raise ValueError(f"read takes a local file, not an address: download {path} first.")
    given: dict[str, Any] = {
        "sheet": sheet,
        "header_row": header_row,
        "separator": separator,
        "decimal": decimal,
        "encoding": encoding,
        "labels": None if labels else False,
    }
    options = {name: value for name, value in given.items() if value is not None}
    file = Path(path).expanduser().absolute()
    try:
        with _decompressed(file) as plain:
            kind = _kind(plain)
            reader, keywords = _READERS[kind]
            if unused := [name for name in options if name not in keywords]:
                raise ValueError(f"{unused[0]}= does not apply to {kind} files like {file.name}.")
            return reader(plain, columns, **options)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from error.__cause__


def _check_options(
    header_row: int | None, separator: str | None, decimal: str | None, labels: bool
) -> None:
    check_decimal(decimal)
    if header_row is not None and (type(header_row) is not int or header_row < 1):
        raise ValueError(f"header_row is a row number counted from 1, not {header_row!r}.")
    if separator is not None and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, such as ';', not {separator!r}.")
    if not isinstance(labels, bool):
        raise ValueError(f"labels must be True or False, not {labels!r}.")


def _first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)


@contextmanager
def _decompressed(file: Path) -> Iterator[Path]:
    if not _first_bytes(file).startswith(b"\x1f\x8b"):
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, file.stem if file.suffix.lower() == ".gz" else file.name)
        with gzip.open(file) as source, plain.open("wb") as target:
            try:
                shutil.copyfileobj(source, target)
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise DataError(f"Unpacking failed ({error}). Get a fresh copy.") from error
        yield plain


def _kind(file: Path) -> str:
    """Go by the content first: many an ".xls" download is text."""
    start, suffix = _first_bytes(file), file.suffix.lower()
    if not start:
        raise DataError("The file is empty. Save or download it again.")
    if start.startswith(b"PAR1\x15") or suffix == ".parquet":
        return "Parquet"
    if start.startswith(b"<stata_dta>") or suffix == ".dta":
        return "Stata"
    if start.startswith((b"$FL2", b"$FL3")) or suffix in (".sav", ".zsav"):
        return "SPSS"
    if suffix in (".zip", ".tar", ".tgz", ".7z", ".bz2", ".xz"):
        raise DataError("This is an archive. Unpack it, and read the data file inside.")
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "Excel"
    if suffix in _UNREAD_SUFFIXES:
        raise DataError(f"{suffix} files can't be read. Save the data as CSV, Stata or Parquet.")
    return "text"


def _read_parquet(file: Path, columns: str | Sequence[str] | None) -> pl.DataFrame:
    try:
        frame = pl.scan_parquet(file, glob=False, hive_partitioning=False)
        names = frame.collect_schema().names()
        return frame.select(pl.nth(names.index(name)) for name in select(names, columns)).collect()
    except pl.exceptions.PolarsError as error:
        raise DataError(f"This is no sound Parquet file ({error}). Get a fresh copy.") from error


_READERS: dict[str, tuple[Callable[..., pl.DataFrame], tuple[str, ...]]] = {
    "text": (read_text, ("header_row", "separator", "decimal", "encoding")),
    "Excel": (read_excel, ("sheet", "header_row", "decimal")),
    "Stata": (read_stata, ("encoding", "labels")),
    "SPSS": (read_spss, ("encoding", "labels")),
    "Parquet": (_read_parquet, ()),
}
