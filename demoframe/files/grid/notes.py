"""What titles and footnotes look like."""

import re

import polars as pl

from demoframe.errors import warn
from demoframe.files.grid.cells import Row
from demoframe.labels.numbers import NO_NUMBER, WORDED_MARKS

NOTE = re.compile(
    r"#+\s|```|©|(foot)?notes?\s*\d*\s*:|(data )?(source|quelle|fuente|fonte)s?\s*:"
    r"|last (modified|updated?)\b",
    re.IGNORECASE,
)
KEYED_NOTE = re.compile(
    r"[*†‡#¹²³]|\(\w{1,2}\)\s*\w|\[\w{1,2}\]|\w[)/]\s|\d{1,2}\.?\s+[A-Z][a-z]+ \w+ \w"
    r"|(?i:(foot)?notes?|sources?)$"
)
SENTENCE = re.compile(r"\w:\s|\s.*[a-z]{3}\.$")
_BLOCK_HEADING = (
    r"(?i)^((foot)?notes?|footnote_?seq_?id|fu(ß|ss)noten|notas?|(symbol )?legend) ?:?$|^[-_]{3,}$"
)
_FLAGGED_NUMBER = r"[-<>~*]?[0-9][0-9 .,]*[^\t ]{0,3}"
_MARK = "|".join(pl.escape_regex(mark) for mark in NO_NUMBER if mark)
_LONGEST_BLOCK = 5000


def without_note_block(grid: pl.DataFrame) -> pl.DataFrame:
    """The grid above a block of numbered notes, which would pass for data."""
    if grid.width < 2:
        return grid
    tail = grid.tail(_LONGEST_BLOCK)
    tail = tail.select(
        first=pl.nth(0).fill_null(""),
        second=pl.nth(1).fill_null(""),
        others=pl.concat_str(pl.lit(""), *tail.columns[2:], separator="\t", ignore_nulls=True),
    ).select(pl.all().str.strip_chars())
    first, second, others = map(pl.col, tail.columns)
    row = pl.int_range(pl.len())
    has_values = second.str.contains(f"^{_FLAGGED_NUMBER}$")
    has_values |= first.str.contains(r"^[0-9]+$") & second.str.contains(f"(?i)^({_MARK})$")
    has_values |= others.str.contains(f"(?i)(^|\t) *({_FLAGGED_NUMBER}|{_MARK}) *(\t|$)")
    is_below = row > row.filter(has_values).max()
    is_apart = ((first == "") & (second == "") & (others == "")).shift() & (first != "")
    is_heading = first.str.contains(_BLOCK_HEADING) & (
        is_apart | (second == "") | second.str.contains(_BLOCK_HEADING)
    )
    is_key = first.str.contains(r"^[0-9]{1,3}$")
    # Without a known heading, the notes must be unlike the table's own rows.
    is_numbered = (is_key & second.str.contains(r"\pL\pL.* .*\pL\pL") & is_below).any()
    is_unlike = ~(is_key & second.str.contains(r"\pL{3}") & has_values).any()
    is_start = is_below & (others == "") & (is_heading | (is_apart & is_numbered & is_unlike))
    starts = tail.with_columns(row=row, is_key=is_key).filter(is_start).drop("others")
    for key, text, start, lacks_heading in starts.head(1).rows():
        height = grid.height - tail.height + start
        if lacks_heading:
            warn_of_note(height, f"{key} {text}")
        return grid.head(height)
    return grid


def explains_a_mark(row: Row) -> bool:
    """Whether the row is a legend's, such as "[x], not available"."""
    cells = [cell.lower() for cell in row if cell]
    is_pair = len(cells) == 2 and cells[0] not in (*WORDED_MARKS, "na")
    return is_pair and cells[0] in NO_NUMBER and cells[1] in WORDED_MARKS


def is_plainly_a_note(text: str) -> bool:
    """For a line that stands alone. One word, such as "source" or "#N/A", is never enough."""
    is_keyed = KEYED_NOTE.match(text) and " " in text
    return bool(NOTE.match(text) or is_keyed or SENTENCE.search(text))


def reads_like_a_note(text: str) -> bool:
    return len(text.split()) >= 3


def warn_of_note(position: int, text: str) -> None:
    warn(f"Row {position + 1} ({text!r}) has no numbers and was taken for a note.")
