"""A report as an Excel workbook. Numbers keep all their digits, and brackets are their format."""

from collections.abc import Mapping, Sequence
from math import ceil
from textwrap import wrap
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from demoframe.survey.report.page import TITLE
from demoframe.survey.report.table import BRACKETS, Cell, Table

_FONT = "Arial"
_PLAIN, _BOLD = Font(_FONT, 10), Font(_FONT, 10, bold=True)
_TITLE, _NOTE = Font(_FONT, 12, bold=True), Font(_FONT, 8)
_LINK = Font(_FONT, 10, color="0563C1", underline="single")
_RULE = Side("thin")
_LEFT, _RIGHT, _INDENTED = Alignment("left"), Alignment("right"), Alignment("left", indent=1)
_ERRORS = "Sampling errors"
# Widths are in characters, and heights in points.
_NARROW, _WIDE, _LABELS, _LEAST_TABLE = 8, 13, (20, 50), 80
_LINE = 1.35


def workbook(
    tables: Mapping[str, Table], remarks: Mapping[str, Sequence[str]], level: float
) -> Workbook:
    """The contents, a sheet a table, and the errors of them all."""
    book = Workbook()
    book.remove(book.worksheets[0])
    contents = _Sheet(book, "Contents", [72])
    contents.paragraph(TITLE, _TITLE)
    contents.skip()
    for number, (name, table) in enumerate(tables.items(), 1):
        title, tab = f"Table {number}. {table.title}", name.replace("_", " ").capitalize()
        _write_table(book, tab, title, table)
        contents.link(title, tab)
    _write_errors(book, list(tables.values()), level)
    contents.link(_ERRORS, _ERRORS)
    for heading, paragraphs in remarks.items():
        contents.skip()
        contents.paragraph(heading, _BOLD)
        for words in paragraphs:
            contents.paragraph(words, _PLAIN)
    return book


class _Sheet:
    """Written from the top down, and printed on one page's width."""

    def __init__(self, book: Workbook, name: str, widths: Sequence[float]) -> None:
        self._sheet = sheet = book.create_sheet(name)
        self._widths, self._row = widths, 0
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
        sheet.page_setup.orientation = "landscape" if sum(widths) > 115 else "portrait"

    def skip(self) -> None:
        self._row += 1

    def put(self, column: int, value: object, font: Font, alignment: Alignment) -> Any:
        cell = self._sheet.cell(self._row, column)
        if isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
            # Text is never a formula, even once someone has edited it.
            cell.data_type, cell.quotePrefix = "s", True
        else:
            cell.value = value
        cell.font, cell.alignment = font, alignment
        return cell

    def number(self, column: int, cell: Cell, font: Font = _PLAIN) -> None:
        digits = "#,##0" + ("." + "0" * cell.decimals if cell.decimals else "")
        # "_)" leaves the room of a bracket, so that the digits line up.
        shape = f"{digits}_)"
        if brackets := BRACKETS.get(cell.flag or ""):
            shape = f'"{brackets[0]}"{digits}"{brackets[1]}"'
        written = self.put(column, cell.value, font, _RIGHT)
        written.number_format = "@_)" if isinstance(cell.value, str) else shape

    def paragraph(self, words: str, font: Font) -> None:
        self.skip()
        self.put(1, words, font, Alignment("left", "center", wrap_text=True))
        self._merge(1, len(self._widths))
        self._fit(ceil(len(words) * font.sz / 10 / sum(self._widths)), font)

    def link(self, words: str, tab: str) -> None:
        self.skip()
        cell = self.put(1, words, _LINK, _LEFT)
        cell.hyperlink = Hyperlink(cell.coordinate, location=f"'{tab}'!A1")

    def headings(self, spans: Sequence[tuple[str, int]], names: Sequence[str], labels: int) -> None:
        """They stay in view, and are printed on each page. The first few are over `labels`."""
        self.rule()
        top, column = self._row + 1, labels + 1
        self._row += bool(spans)
        for words, size in spans:
            if words:
                self.put(column, words, _BOLD, Alignment("center"))
                self._merge(column, size)
                self.rule(range(column, column + size))
            column += size
        self.skip()
        for column, name in enumerate(names, 1):
            side = "left" if column <= labels else "right"
            self.put(column, name or None, _BOLD, Alignment(side, "bottom", wrap_text=True))
        wrapped = (wrap(x, int(y) - 2) for x, y in zip(names, self._widths, strict=True))
        self._fit(max(map(len, wrapped)), _BOLD)
        self.rule()
        self._sheet.freeze_panes = f"A{self._row + 1}"
        self._sheet.print_title_rows = f"{top}:{self._row}"

    def rule(self, columns: range | None = None) -> None:
        """Under the last row."""
        for column in columns or range(1, len(self._widths) + 1):
            self._sheet.cell(self._row, column).border = Border(bottom=_RULE)

    def _merge(self, column: int, size: int) -> None:
        if size > 1:
            self._sheet.merge_cells(None, self._row, column, self._row, column + size - 1)

    def _fit(self, lines: int, font: Font) -> None:
        self._sheet.row_dimensions[self._row].height = lines * font.sz * _LINE + 3


def _write_table(book: Workbook, tab: str, title: str, table: Table) -> None:
    lines = list(table.lines())
    widths = [
        max(_NARROW if column.over else _WIDE, *(len(str(x)) + 2 for x in cells))
        for column, *cells in zip(table.columns, *(x.cells for x in lines if x.cells), strict=True)
    ]
    first = max(_label_width([line.label for line in lines]), _LEAST_TABLE - sum(widths))
    sheet = _Sheet(book, tab, [first, *widths])
    sheet.paragraph(title, _TITLE)
    sheet.paragraph(table.subtitle, _PLAIN)
    sheet.headings(table.spans, ["", *(column.heading for column in table.columns)], labels=1)
    for line in lines:
        font, alignment = (_PLAIN, _INDENTED) if line.kind == "level" else (_BOLD, _LEFT)
        sheet.skip()
        sheet.put(1, line.label, font, alignment)
        for column, cell in enumerate(line.cells, 2):
            sheet.number(column, cell, font)
    sheet.rule()
    for note in table.notes:
        sheet.paragraph(note, _NOTE)


def _write_errors(book: Workbook, tables: Sequence[Table], level: float) -> None:
    rows, variable = [], ""
    for number, table in enumerate(tables, 1):
        for line in table.lines():
            variable = line.label if line.kind == "heading" else variable
            group = f"{variable}: {line.label}" if line.kind == "level" else line.label
            for column, cell in zip(table.columns, line.cells, strict=False):
                if cell.row and cell.row["se"] is not None:
                    name = f"{column.over}: {column.heading}" if column.over else column.heading
                    rows.append((number, group, name, cell, cell.row))
    widths = [7, _label_width([row[1] for row in rows]), 46, *[12] * 4, 14]
    sheet = _Sheet(book, _ERRORS, widths)
    sheet.paragraph(_ERRORS, _TITLE)
    sheet.paragraph(f"Standard errors and {100 * level:g}% intervals of the numbers shown", _PLAIN)
    names = ["Table", "Group", "Statistic", "Estimate", "Standard error", "Lower", "Upper"]
    sheet.headings([], [*names, "Unweighted cases or woman-years"], labels=3)
    for *labels, cell, row in rows:
        sheet.skip()
        for place, label in enumerate(labels, 1):
            sheet.put(place, label, _PLAIN, _LEFT)
        sheet.number(4, Cell(cell.value, cell.decimals + 2, cell.flag))
        for place, name in enumerate(("se", "lower", "upper"), 5):
            sheet.number(place, Cell(row[name], cell.decimals + 2))
        sheet.number(8, Cell(row["unweighted"]))
    sheet.rule()


def _label_width(labels: Sequence[str]) -> int:
    return min(max([_LABELS[0], *(len(label) + 4 for label in labels)]), _LABELS[1])
