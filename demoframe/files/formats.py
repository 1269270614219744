"""`read`: find out which format a file has, and hand it to the function that reads it."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import polars as pl

from demoframe.errors import DataError
from demoframe.files.archives import R_SUFFIXES, first_bytes, unpacked
from demoframe.files.memory import FEWER_COLUMNS, check_memory
from demoframe.files.null_values import NullValues, as_marks, with_nulls
from demoframe.files.options import Options, marks_by_column, select
from demoframe.files.packages.r_data import read_r
from demoframe.files.packages.readstat import read_with_readstat
from demoframe.files.text.delimited import read_text
from demoframe.files.workbooks.sheets import read_excel

_UNREAD_SUFFIXES = (".por", ".json", ".pdf", ".feather", ".px")


def read(
    path: str | os.PathLike[str],
    columns: str | Sequence[str] | None = None,
    *,
    member: str | None = None,
    table: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    names: Sequence[str] | None = None,
    null_values: NullValues | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    labels: bool = True,
) -> pl.DataFrame:
    """Read a data file into a Polars frame that is ready for ``.fert``.

    Reads CSV, TSV, Excel, Stata, SPSS, SAS, R and Parquet files, the text tables of the Human
    Fertility and Mortality Databases, and Eurostat's TSV. Titles, footnotes, the separator,
    the decimal mark and the encoding are found from the file. Where it can be read in two
    ways, the error names the keyword that settles it.

    Parameters
    ----------
    path
        A local file, which may be in a zip or compressed with gzip, bzip2 or xz.
    columns
        Names, in any case, or patterns such as ``"b3_*"``. The other columns of a Stata,
        SPSS, SAS or Parquet file are never loaded.
    member
        The file to read from a zip. Needed when several hold data.
    table
        The data frame to read from an R file. Needed when it holds several.
    sheet
        A workbook's sheet, by name or by position from 0. Needed when several hold tables.
    header_row
        The row that holds the column names, counted from 1 as a spreadsheet shows it.
    names
        Column names for a table that has none, or to replace those in `header_row`.
    null_values
        More marks or codes that mean "missing": one, a list, or a dictionary of them by
        column, such as ``{"parity": [98, 99]}``.
    separator
        The character between the fields of a text file; ``" "`` for aligned columns.
    decimal
        The decimal mark. The other mark then separates thousands.
    encoding
        The encoding of a text, Stata, SPSS, SAS or R file, such as ``"cp1251"``.
    labels
        False keeps the codes of labelled Stata, SPSS or R columns, their missing codes too.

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
    marks = as_marks(null_values)
    options = Options(
        columns, table, sheet, header_row, names, marks, separator, decimal, encoding, labels
    )
    if "://" in os.fspath(path):
        raise ValueError(f"read takes a local file, not an address: download {path} first.")
    file = Path(path).expanduser().absolute()
    try:
        with unpacked(file, None if member is None else os.fspath(member)) as plain:
            found = _format_of(plain)
            keywords = ("columns", "null_values", *found.keywords)
            if unused := [name for name in options.given() if name not in keywords]:
                raise ValueError(
                    f"{unused[0]}= does not apply to {found.name} files like {file.name}."
                )
            return found.read(plain, options)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from error.__cause__
    except MemoryError:
        raise DataError(
            f"{file.name}: It does not fit in memory. {FEWER_COLUMNS} Text, Excel and R files are "
            "loaded whole even then: open a CSV with polars.scan_csv(path), or save fewer columns."
        ) from None


def _format_of(file: Path) -> "_Format":
    """Go by the content first: many an ".xls" download is text."""
    start, suffix = first_bytes(file), file.suffix.lower()
    if not start:
        raise DataError("The file is empty. Save or download it again.")
    if start.startswith(b"version https://git-lfs"):
        raise DataError("This is Git LFS's pointer to the data. Fetch the data: git lfs pull.")
    found = [each for each in _FORMATS if each.signature and re.match(each.signature, start)]
    if found := found or [each for each in _FORMATS if suffix in each.suffixes]:
        return found[0]
    if suffix in (".zip", ".tar", ".tgz", ".7z", ".rar", ".zst"):
        raise DataError("This archive can't be opened. Unpack it, or download it again.")
    if suffix in _UNREAD_SUFFIXES:
        raise DataError(f"{suffix} files can't be read. Save the data as CSV, Stata or Parquet.")
    return _TEXT


def _read_parquet(file: Path, options: Options) -> pl.DataFrame:
    try:
        frame = pl.scan_parquet(file, glob=False, hive_partitioning=False)
        names = frame.collect_schema().names()
        places = {name: place for place, name in enumerate(names)}
        chosen = frame.select(pl.nth([places[name] for name in select(names, options.columns)]))
        row_bytes = pl.DataFrame(schema=chosen.collect_schema()).clear(8).estimated_size() / 8
        check_memory(row_bytes * frame.select(pl.len()).collect().item())
        marks = marks_by_column(names, options.null_values)
        return with_nulls(chosen.collect(), marks)
    except pl.exceptions.PolarsError as error:
        raise DataError(f"This is no sound Parquet file ({error}). Get a fresh copy.") from error


class _Format(NamedTuple):
    name: str
    read: Callable[[Path, Options], pl.DataFrame]
    keywords: tuple[str, ...]  # beside columns= and null_values=
    signature: bytes = b""  # how its files begin
    suffixes: tuple[str, ...] = ()


def _readstat_format(package: str, signature: bytes, *suffixes: str) -> _Format:
    return _Format(package, partial(read_with_readstat, package), _OF_PACKAGES, signature, suffixes)


_OF_GRIDS = ("header_row", "names", "decimal")
_OF_PACKAGES = ("encoding", "labels")
_TEXT = _Format("text", read_text, (*_OF_GRIDS, "separator", "encoding"))
_FORMATS = (
    _Format("Parquet", _read_parquet, (), rb"PAR1\x15", (".parquet",)),
    _readstat_format("Stata", rb"<stata_dta>", ".dta"),
    _readstat_format("SPSS", rb"\$FL[23]", ".sav", ".zsav"),
    _readstat_format("SAS", rb"HEADER RECORD\*{7}|\0{12}\xc2\xea\x81\x60", ".sas7bdat", ".xpt"),
    _Format("R", read_r, (*_OF_PACKAGES, "table"), rb"RD[XAB][23]\n|X\n\0\0\0", R_SUFFIXES),
    _Format("Excel", read_excel, (*_OF_GRIDS, "sheet"), rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
)
