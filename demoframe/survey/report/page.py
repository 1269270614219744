"""A report as HTML. Whatever comes from the data is escaped."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

from demoframe.survey.report.table import Cell, Line, Table

TITLE = "Fertility"
# Colours are left to the notebook, which may be dark.
_STYLE = """
.demoframe-report { font-family: system-ui, Arial, sans-serif; font-size: 14px; }
.demoframe-report h3 { margin: 2em 0 0.2em; }
.demoframe-report p { margin: 0.2em 0; max-width: 60em; }
.demoframe-report .note { font-size: 12px; opacity: 0.8; }
.demoframe-report table { border-collapse: collapse; margin: 0.6em 0; border-top: 2px solid;
  border-bottom: 2px solid; font-size: inherit; font-variant-numeric: tabular-nums; }
.demoframe-report th, .demoframe-report td { padding: 0.15em 0.7em; text-align: right; }
.demoframe-report thead { border-bottom: 1px solid; }
.demoframe-report thead th { max-width: 8em; vertical-align: bottom; }
.demoframe-report thead th.over { max-width: none; text-align: center; border-bottom: 1px solid; }
.demoframe-report tbody th { text-align: left; white-space: nowrap; }
.demoframe-report .level th { font-weight: normal; padding-left: 1.6em; }
.demoframe-report .heading th, .demoframe-report .total > * { padding-top: 0.6em;
  font-weight: bold; }
"""


def fragment(tables: Mapping[str, Table], remarks: Mapping[str, Sequence[str]]) -> str:
    """For a notebook. `remarks` is {heading: paragraphs}, and comes after the tables."""
    parts = [f'<div class="demoframe-report"><style>{_STYLE}</style><h2>{TITLE}</h2>']
    for number, table in enumerate(tables.values(), 1):
        parts += _table(number, table)
    for heading, paragraphs in remarks.items():
        parts += [f"<h3>{heading}</h3>", *(f"<p>{escape(words)}</p>" for words in paragraphs)]
    return "\n".join([*parts, "</div>"])


def document(body: str) -> str:
    head = f'<head><meta charset="utf-8"><title>{TITLE}</title></head>'
    return f'<!DOCTYPE html>\n<html lang="en">{head}<body>\n{body}\n</body></html>\n'


def _table(number: int, table: Table) -> Iterator[str]:
    yield f"<h3>Table {number}. {escape(table.title)}</h3><p>{escape(table.subtitle)}</p>"
    yield "<table><thead>"
    if table.spans:
        spans = (
            f'<th class="{"over" if words else "blank"}" colspan="{size}">{escape(words)}</th>'
            for words, size in table.spans
        )
        yield f"<tr><td></td>{''.join(spans)}</tr>"
    headings = (f'<th scope="col">{escape(column.heading)}</th>' for column in table.columns)
    yield f"<tr><td></td>{''.join(headings)}</tr></thead><tbody>"
    yield from (_line(line, len(table.columns)) for line in table.lines())
    yield "</tbody></table>"
    yield from (f'<p class="note">{escape(note)}</p>' for note in table.notes)


def _line(line: Line, width: int) -> str:
    scope = 'scope="row"' if line.cells else f'colspan="{width + 1}"'
    cells = "".join(map(_cell, line.cells))
    return f'<tr class="{line.kind}"><th {scope}>{escape(line.label)}</th>{cells}</tr>'


def _cell(cell: Cell) -> str:
    if cell.row is None or cell.row["se"] is None:
        return f"<td>{cell}</td>"
    return f'<td title="Standard error {cell.row["se"]:.{cell.decimals + 2}f}">{cell}</td>'
