"""Refuse a sheet that a stray cell makes vast: calamine fills the whole rectangle, or aborts."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

import polars as pl

from demoframe.errors import DataError

_FILLED_CELL = r'<(?:\w+:)?c\s(?:[^>]*\s)?r="[A-Z]{1,3}[0-9]+"(?:[^>]*[^/>])?>\s*<[^/]'
_BLOCK_BYTES = 8_000_000
_HARMLESS_AREA = 5_000_000


def check_area(file: Path, sheet: str, height: int, width: int) -> None:
    # However well it is compressed, a file holds only a few values in a byte.
    if height * width > _HARMLESS_AREA + 5 * file.stat().st_size:
        raise DataError(
            f"Sheet {sheet!r} is nearly empty, but reaches row {height:,} and column "
            f"{_column_letters(width)}. Delete the stray cells there (Ctrl+End finds them), or "
            "copy the table to a new workbook."
        )


def check_extent(file: Path, sheet: str) -> None:
    """Check an .xlsx sheet before it is loaded. Its declared size counts empty cells too."""
    if not zipfile.is_zipfile(file):
        return
    height = width = 0
    with zipfile.ZipFile(file) as book:
        if (part := _part(book, sheet)) is None:
            return
        with book.open(part) as stream:
            rest = b""
            while block := stream.read(_BLOCK_BYTES):
                text, rest = pl.Series([(rest + block).decode(errors="ignore")]), block[-500:]
                cells = text.str.extract_all(_FILLED_CELL)[0]
                rows = cells.str.extract(r'\sr="[A-Z]+([0-9]+)').cast(pl.Int64, strict=False)
                height = max(height, rows.max() or 0)
                width = max(
                    [width, *map(_column_number, cells.str.extract(r'\sr="([A-Z]+)').unique())]
                )
    check_area(file, sheet, height, width)


def check_open_document(file: Path) -> None:
    """Check every sheet of an .ods workbook, since all are loaded when it is opened."""
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as book:
        if "content.xml" not in book.namelist():
            return
        row = column = height = width = 0
        for _, element in ElementTree.iterparse(book.open("content.xml")):
            tag = element.tag.rpartition("}")[2]
            given = {name.rpartition("}")[2]: value for name, value in element.items()}
            if tag in ("table-cell", "covered-table-cell"):
                column += int(given.get("number-columns-repeated", 1))
                if "value-type" in given:
                    height, width = row + 1, max(width, column)
            elif tag == "table-row":
                row, column = row + int(given.get("number-rows-repeated", 1)), 0
                element.clear()
            elif tag == "table":
                check_area(file, given.get("name", ""), height, width)
                row = height = width = 0


def _part(book: zipfile.ZipFile, sheet: str) -> str | None:
    """The name in the zip of the XML that holds the sheet's cells."""
    try:
        sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return None
    ids = [v for s in sheets if s.get("name") == sheet for k, v in s.items() if k.endswith("}id")]
    targets = [link.get("Target", "") for link in links if link.get("Id") in ids]
    parts = ["xl/" + target.removeprefix("/").removeprefix("xl/") for target in targets]
    return next((part for part in parts if part in book.namelist()), None)


def _column_number(letters: str) -> int:
    return 26 * _column_number(letters[:-1]) + ord(letters[-1]) - ord("@") if letters else 0


def _column_letters(number: int) -> str:
    return _column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""
