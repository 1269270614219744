"""Tables of text cells as plain text, HTML, LaTeX and CSV. A label stays text in each."""

import copy
import csv
import html
import io
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, SupportsFloat

from statsmodels.iolib.table import SimpleTable

_LATEX = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a row's closing \\, LaTeX would read a bracket or a star as its argument.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


@dataclass(frozen=True)
class Table:
    """The first cell of each row is its label."""

    header: list[str] | None
    rows: list[list[str]]

    @property
    def cells(self) -> list[list[str]]:
        rows = [self.header, *self.rows] if self.header else self.rows
        return [[_printable(cell) for cell in row] for row in rows]


class TextTable(SimpleTable):  # type: ignore[misc]
    """statsmodels' table, which by itself would take a label for markup or split it at commas."""

    def as_html(self, **formats: Any) -> str:
        return str(SimpleTable.as_html(self._escaped(_as_html), **formats))

    def as_latex_tabular(self, center: bool = True, **formats: Any) -> str:
        formats = {"replacements": {}} | formats
        return str(SimpleTable.as_latex_tabular(self._escaped(_as_latex), center, **formats))

    def as_csv(self, **formats: Any) -> str:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=formats.get("colsep", ","), lineterminator="\n")
        writer.writerows([[self.title]] * bool(self.title) + self.data)
        return text.getvalue().removesuffix("\n")

    def _escaped(self, escape: Callable[[str], str]) -> "TextTable":
        table = copy.deepcopy(self)
        table.title = escape(_printable(self.title or ""))
        for row in table:
            for cell in row:
                cell.data = escape(_printable(str(cell.data)))
        return table


class Summary:
    """A fit's summary. It prints as text, and shows as HTML in a notebook."""

    def __init__(self, title: str, tables: list[Table], notes: list[str]) -> None:
        self._title, self._tables = title, tables
        self._notes = [_printable(note) for note in notes]

    @property
    def tables(self) -> list[TextTable]:
        """As statsmodels tables. A fit has its facts, its coefficients and the sample averages."""
        return [_simple(table, 0) for table in self._tables]

    def as_text(self) -> str:
        """The summary as plain text."""
        width = max(len(table.as_text().partition("\n")[0]) for table in self.tables)
        tables = [_simple(table, width).as_text() for table in self._tables]
        # Neighbours share a rule.
        tables = [tables[0], *(text.partition("\n")[2] for text in tables[1:])]
        notes = [textwrap.fill(note, width, subsequent_indent="  ") for note in self._notes]
        return "\n".join([self._title.center(width).rstrip(), *tables, *notes])

    def as_html(self) -> str:
        """The summary as HTML."""
        lines = []
        for table in self._tables:
            lines.append('<table class="simpletable">')
            if table is self._tables[0]:
                lines.append(f"<caption>{_as_html(self._title)}</caption>")
            for position, (label, *cells) in enumerate(table.cells):
                tag = "th" if table.header and not position else "td"
                values = "".join(f"<{tag}>{_as_html(cell)}</{tag}>" for cell in cells)
                lines.append(
                    f'<tr><th style="text-align: left">{_as_html(label)}</th>{values}</tr>'
                )
            lines.append("</table>")
        return "\n".join(lines + [f"<p>{_as_html(note)}</p>" for note in self._notes])

    def as_latex(self) -> str:
        """The summary as LaTeX, which needs the booktabs package."""
        lines = [r"\begin{center}", rf"\textbf{{{_as_latex(self._title)}}}"]
        for table in self._tables:
            rows = [" & ".join(map(_as_latex, row)) + r" \\" for row in table.cells]
            if table.header:
                rows.insert(1, r"\midrule")
            columns = "l" + "r" * (len(table.rows[0]) - 1)
            lines += ["", rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *rows]
            lines += [r"\bottomrule", r"\end{tabular}"]
        lines.append(r"\end{center}")
        return "\n".join(lines + ["\n" + _as_latex(note) for note in self._notes])

    def as_csv(self) -> str:
        """The summary's tables as CSV, with a blank line after each."""
        return "".join(f"{table.as_csv()}\n\n" for table in self.tables)

    __str__ = __repr__ = as_text
    _repr_html_ = as_html
    _repr_latex_ = as_latex


def number(value: SupportsFloat) -> str:
    size = float(value)
    return f"{size:.4f}" if size == 0 or 1e-3 <= abs(size) < 1e4 else f"{size:.2e}"


def bound_labels(alpha: float) -> list[str]:
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]


def _printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)


def _as_html(text: str) -> str:
    # A notebook would set what lies between dollar signs as mathematics.
    return html.escape(text).replace("$", "<span>$</span>")


def _as_latex(text: str) -> str:
    return text.translate(_LATEX)


def _simple(table: Table, width: int) -> TextTable:
    """Stretched to `width` in the column of labels."""
    cells = table.cells
    widths = [max(map(len, column)) + 1 for column in zip(*cells, strict=True)]
    widths[0] += max(0, width - sum(widths) - len(widths) + 1)
    body = cells[1:] if table.header else cells
    aligns = "lrlr" if table.header is None else "l" + "r" * len(widths)
    layout = {"data_fmts": ["%s"], "data_aligns": aligns, "colwidths": widths}
    layout |= {"header_align": "r", "table_dec_below": "="}
    return TextTable(body, cells[0] if table.header else None, txt_fmt=layout)
