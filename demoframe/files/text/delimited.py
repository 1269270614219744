"""Text files: find the separator, and split the lines into a grid of cells."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

import polars as pl

from demoframe.errors import DataError
from demoframe.files.archives import WORKBOOK_SUFFIXES
from demoframe.files.grid import eurostat
from demoframe.files.grid.cells import SAMPLE_ROWS, is_number, is_word, to_grid
from demoframe.files.grid.decimals import PointRule
from demoframe.files.grid.dtypes import with_dtypes
from demoframe.files.grid.notes import NOTE
from demoframe.files.grid.one_column import is_one_column
from demoframe.files.grid.table import find_table
from demoframe.files.memory import check_memory
from demoframe.files.null_values import without_codes
from demoframe.files.options import Options, marks_by_column
from demoframe.files.text.decoding import to_utf8

_ALIGNED = " "
_UNSPLIT = "\x1f"  # a separator that no text has
# The rarer a character is inside values, the earlier it stands.
_SEPARATORS = ("\t", ";", "|", ",", _ALIGNED)
_SEPARATOR_LINE = re.compile(rb'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_MARKUP = re.compile(
    rb"\s*<(!doctype|html|\?xml|table|head|meta)|\s*(\[\s*)?\{\s*\"", re.IGNORECASE
)
_BLOCK_BYTES = 2_000_000
_TOO_LARGE = (
    "A text file is loaded whole, even with columns=. Open it with polars.scan_csv(path), on "
    "which .fert works without loading it."
)
# Semicolons are what spreadsheets write where the point separates thousands.
_POINT_RULES: dict[str, PointRule] = {",": "decimal", _ALIGNED: "decimal", ";": "doubtful"}


def read_text(file: Path, options: Options) -> pl.DataFrame:
    check_memory(4 * file.stat().st_size, _TOO_LARGE)
    data, separator = to_utf8(file.read_bytes(), options.encoding), options.separator
    if _MARKUP.match(data):
        raise DataError(
            "This is a web page, XML or JSON, such as a login page saved by a failed download. "
            "Download the data again, or open it in a spreadsheet and save it as CSV."
        )
    if declared := _SEPARATOR_LINE.match(data):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    if separator is None:
        is_one_name = options.names is not None and len(options.names) == 1
        separator = _UNSPLIT if is_one_name else _find_separator(data)
        if file.suffix.lower() in WORKBOOK_SUFFIXES:
            _check_is_table(data, separator)
    grid = _grid(data, separator)
    del data
    if (frame := eurostat.long_frame(grid, options)) is not None:
        return frame
    cells = find_table(grid, options, is_aligned=separator == _ALIGNED).cells
    typed = with_dtypes(cells, options, _POINT_RULES.get(separator, "likely decimal"))
    return without_codes(typed, marks_by_column(cells.columns, options.null_values))


def _check_is_table(data: bytes, separator: str) -> None:
    """Offices do give text tables a workbook's suffix. Other text is a server's excuse."""
    lines = data[:50_000].decode(errors="ignore").strip().split("\n")[1:]
    rows = [line.split(None if separator == _ALIGNED else separator) for line in lines]
    with_numbers = sum(any(is_number(cell.strip(' "')) for cell in row) for row in rows)
    needed = {"\t": 0, _ALIGNED: len(rows) // 2 + 1, _UNSPLIT: len(rows) // 2 + 1}.get(separator, 1)
    if not rows or with_numbers < needed:
        raise DataError(
            f"This is no workbook, but text that begins {data[:60].decode(errors='ignore')!r}. "
            "Download it again, or if that is the data, rename it to end in .txt."
        )


def _find_separator(data: bytes) -> str:
    stream = io.BytesIO(data)
    lines = [stream.readline(50_000).decode(errors="ignore") for _ in range(SAMPLE_ROWS)]
    if any(re.search(eurostat.KEY_HEADER + r"\s*\t", line) for line in lines):
        return "\t"
    if is_one_column(lines):
        return _UNSPLIT
    lines = ["" if NOTE.match(line) else line for line in lines]
    # A table has its separator on two lines running, unlike a title and a note that share one.
    pairs = list(pairwise(line for line in lines if line.strip()))
    running = [s for s in _SEPARATORS if any(s in above and s in below for above, below in pairs)]
    regular = {s: _regular_lines(lines, s) for s in running}
    if not any(regular.values()):
        regular = {s: _regular_lines(lines, s) for s in _SEPARATORS if s != _ALIGNED or not pairs}
    most = max(map(len, regular.values()))
    for separator, own in regular.items():
        # A character inside the values of every row still misses the header above them.
        if own and len(own) >= most / 2:
            has_rival = any(own < other and min(own) - 1 in other for other in regular.values())
            if not has_rival:
                return separator
    return _UNSPLIT


def _regular_lines(lines: list[str], separator: str) -> set[int]:
    """The lines that this separator splits into its most usual number of fields."""
    rows = [next(csv.reader([x], delimiter=separator, skipinitialspace=True), []) for x in lines]
    if separator == _ALIGNED:
        rows = [[cell for cell in row if cell] for row in rows]
    widths = Counter(len(row) for row in reversed(rows) if len(row) > 1)
    if not widths:
        return set()
    width = widths.most_common(1)[0][0]
    regular = {line: row for line, row in enumerate(rows) if len(row) == width}
    if separator == _ALIGNED:
        rows_with_numbers = sum(
            any(map(is_number, row)) and not any(cell.endswith((",", ";")) for cell in row)
            for row in regular.values()
        )
        if rows_with_numbers < len(regular) / 2:
            return set()
    return set(regular)


def _grid(data: bytes, separator: str) -> pl.DataFrame:
    """Polars splits regular blocks of lines; titles, notes and odd lines need the csv module."""
    if separator == _ALIGNED:
        return to_grid(_split_aligned(data.decode()))
    if separator == _UNSPLIT:
        return to_grid(_split(data.decode(), separator))
    cuts = _cuts(data)
    # Each cell of text takes 16 bytes, and most take 8 more as a number.
    check_memory(24 * data.count(separator.encode()), _TOO_LARGE)
    grids: list[pl.DataFrame] = []
    start = 0
    for end in cuts[1:]:
        block = data[start:end]
        grid = _regular_grid(block, separator) if start > 0 and end < len(data) else None
        if grid is None:
            try:
                grid = to_grid(_split(block.decode(), separator, sum(map(len, grids))))
            except DataError:
                # After a stray quote, a cut may fall inside a field: try with the next block.
                if end == len(data) or cuts[cuts.index(end) - 1] != start:
                    raise
                continue
        grids.append(grid)
        start = end
    return pl.concat(grids, how="diagonal") if grids else pl.DataFrame()


def _cuts(data: bytes) -> list[int]:
    """Where the blocks meet: at line ends outside quotes, with the top and bottom apart."""

    def after_line(position: int) -> int:
        return data.find(b"\n", position) + 1 or len(data)

    top, bottom = 0, len(data)
    for _ in range(SAMPLE_ROWS):
        top, bottom = after_line(top), max(data.rfind(b"\n", 0, bottom), 0)
    # A block has some thousands of lines, however long they are.
    step = max(_BLOCK_BYTES, 10 * top)
    cuts = [0]
    for wanted in [*range(top - 1, bottom, step), bottom] if top < bottom else []:
        end = after_line(wanted)
        quotes = data.count(b'"', cuts[-1], end)
        for _ in range(SAMPLE_ROWS):
            if quotes % 2:
                quotes += data.count(b'"', end, end := after_line(end))
        if cuts[-1] < end < len(data):
            cuts.append(end)
    return [*cuts, len(data)]


def _regular_grid(data: bytes, separator: str) -> pl.DataFrame | None:
    """The grid of lines that all have as many fields and only proper quotes, or else None."""
    code = f"\\x{ord(separator):02x}"
    proper = f'\\A(?:(?:"(?:[^"]|"")*"|[^"{code}\n]*)[{code}\n])*\\z'
    if b'"' in data and not pl.Series([data.decode()]).str.contains(proper).item():
        return None
    try:
        grid = pl.read_csv(data, has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    grid = grid.fill_null("")
    grid.columns = [f"column_{number + 1}" for number in range(grid.width)]
    separators, expected = data.count(separator.encode()), (grid.width - 1) * grid.height
    if b'"' in data:
        inside = pl.all().str.count_matches(separator, literal=True).sum()
        separators -= sum(grid.select(inside).row(0))
    return grid if separators == expected else None


def _split_aligned(text: str) -> list[list[str]]:
    """Split at runs of spaces, but keep titles and notes in one piece."""
    if '"' in text:
        rows = _split("\n".join(" ".join(line.split()) for line in text.split("\n")), _ALIGNED)
    else:
        rows = [line.split() for line in text.split("\n")]
    widths = Counter(map(len, filter(None, reversed(rows))))
    width = max(widths, key=widths.__getitem__, default=0)

    def is_data(row: list[str]) -> bool:
        return len(row) == width and not all(map(is_word, row))

    first = next((line for line, row in enumerate(rows) if is_data(row)), 0)
    last = next((line for line in reversed(range(len(rows))) if is_data(rows[line])), len(rows))
    for line in (*range(first + 1), *range(last, len(rows))):
        row, sentence = rows[line], " ".join(rows[line])
        is_title = line < first and len(row) != width and sum(map(is_word, row)) > len(row) / 2
        if is_title or NOTE.match(sentence) or (line > last and all(map(is_word, row))):
            rows[line] = [sentence]
    return rows


def _split(text: str, separator: str, rows_above: int = 0) -> list[list[str]]:
    # Leading spaces are kept where possible, for they are part of a DHS caseid.
    skips_spaces = separator == _ALIGNED or f'{separator} "' in text
    reader = partial(csv.reader, delimiter=separator, skipinitialspace=skips_spaces)
    with suppress(csv.Error):
        return list(reader(io.StringIO(text), strict=True))
    # Stray quotes do no harm, as long as none swallows the lines after it.
    rows: list[list[str]] = []
    try:
        for row in reader(io.StringIO(text)):
            if any("\n" in cell for cell in row):
                raise csv.Error
            rows.append(row)
    except csv.Error:
        raise DataError(
            f'Row {rows_above + len(rows) + 1} opens a quote (") that is not closed where its '
            "field ends. Close or remove that quote."
        ) from None
    return rows
