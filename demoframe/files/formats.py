"""`read`: find out what kind of file this is, and hand it to its reader."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import polars as pl

from demoframe.errors import DataError
from demoframe.files.archives import first_bytes, unpacked
from demoframe.files.memory import FEWER_COLUMNS, check_memory
from demoframe.files.packages.r_data import read_r
from demoframe.files.packages.readstat import read_labelled
from demoframe.files.selection import Marks, NullValues, as_marks, by_column, select, without_marks
from demoframe.files.text.delimited import read_text
from demoframe.files.workbooks.sheets import read_excel
from demoframe.labels.numbers import check_decimal

# How each kind of file begins, and the suffixes that claim it.
_KINDS = {
    "Parquet": (rb"PAR1\x15", (".parquet",)),
    "Stata": (rb"<stata_dta>", (".dta",)),
    "SPSS": (rb"\$FL[23]", (".sav", ".zsav")),
    "SAS": (rb"HEADER RECORD\*{7}|\0{12}\xc2\xea\x81\x60", (".sas7bdat", ".xpt")),
    "R": (rb"RD[XAB][23]\n|X\n\0\0\0", (".rds", ".rda", ".rdata")),
    "Excel": (rb"PK\x03\x04|\xd0\xcf\x11\xe0", ()),
}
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
    _check_options(header_row, separator, decimal, labels)
    _check_names(names)
    marks = None if null_values is None else as_marks(null_values)
    if "://" in os.fspath(path):
        raise ValueError(f"read takes a local file, not an address: download {path} first.")
    given: dict[str, Any] = {
        "table": table,
        "sheet": sheet,
        "header_row": header_row,
        "names": None if names is None else list(names),
        "separator": separator,
        "decimal": decimal,
        "encoding": encoding,
        "labels": None if labels else False,
    }
    options = {name: value for name, value in given.items() if value is not None}
    file = Path(path).expanduser().absolute()
    try:
        with unpacked(file, None if member is None else os.fspath(member)) as plain:
            kind = _kind(plain)
            reader, keywords = _READERS[kind]
            if unused := [name for name in options if name not in keywords]:
                raise ValueError(f"{unused[0]}= does not apply to {kind} files like {file.name}.")
            return reader(plain, columns, null_values=marks, **options)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from error.__cause__
    except MemoryError:
        raise DataError(
            f"{file.name}: It does not fit in memory. {FEWER_COLUMNS} Text, Excel and R files are "
            "loaded whole even then: open a CSV with polars.scan_csv(path), or save fewer columns."
        ) from None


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


def _check_names(names: Sequence[str] | None) -> None:
    if names is None:
        return
    are_text = not isinstance(names, str) and all(isinstance(name, str) and name for name in names)
    if not are_text or not 0 < len(set(names)) == len(names):
        raise ValueError(f"names must be a list of distinct column names, not {names!r}.")


def _kind(file: Path) -> str:
    """Go by the content first: many an ".xls" download is text."""
    start, suffix = first_bytes(file), file.suffix.lower()
    if not start:
        raise DataError("The file is empty. Save or download it again.")
    if start.startswith(b"version https://git-lfs"):
        raise DataError("This is Git LFS's pointer to the data. Fetch the data: git lfs pull.")
    found = [kind for kind, (mark, _) in _KINDS.items() if re.match(mark, start)]
    if found := found or [kind for kind, (_, suffixes) in _KINDS.items() if suffix in suffixes]:
        return found[0]
    if suffix in (".zip", ".tar", ".tgz", ".7z", ".rar", ".zst"):
        raise DataError("This archive can't be opened. Unpack it, or download it again.")
    if suffix in _UNREAD_SUFFIXES:
        raise DataError(f"{suffix} files can't be read. Save the data as CSV, Stata or Parquet.")
    return "text"


def _read_parquet(
    file: Path, columns: str | Sequence[str] | None, *, null_values: Marks | None = None
) -> pl.DataFrame:
    try:
        frame = pl.scan_parquet(file, glob=False, hive_partitioning=False)
        names = frame.collect_schema().names()
        places = {name: place for place, name in enumerate(names)}
        chosen = frame.select(pl.nth([places[name] for name in select(names, columns)]))
        row_bytes = pl.DataFrame(schema=chosen.collect_schema()).clear(8).estimated_size() / 8
        check_memory(row_bytes * frame.select(pl.len()).collect().item())
        marks = by_column(names, null_values)
        return pl.DataFrame([without_marks(each, marks[each.name]) for each in chosen.collect()])
    except pl.exceptions.PolarsError as error:
        raise DataError(f"This is no sound Parquet file ({error}). Get a fresh copy.") from error


_OF_GRIDS = ("header_row", "names", "decimal")
_OF_VARIABLES = ("encoding", "labels")
# Each kind's reader, and the keywords that it takes beside `columns` and `null_values`.
_READERS: dict[str, tuple[Callable[..., pl.DataFrame], tuple[str, ...]]] = {
    "text": (read_text, (*_OF_GRIDS, "separator", "encoding")),
    "Excel": (read_excel, (*_OF_GRIDS, "sheet")),
    "Stata": (partial(read_labelled, "Stata"), _OF_VARIABLES),
    "SPSS": (partial(read_labelled, "SPSS"), _OF_VARIABLES),
    "SAS": (partial(read_labelled, "SAS"), _OF_VARIABLES),
    "R": (read_r, (*_OF_VARIABLES, "table")),
    "Parquet": (_read_parquet, ()),
}
