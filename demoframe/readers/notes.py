"""What titles and footnotes look like."""

import re

from demoframe.errors import warn

NOTE = re.compile(
    r"#+\s|```|©|(foot)?notes?\s*\d*\s*:|(data )?(source|quelle|fuente|fonte)s?\s*:"
    r"|last (modified|updated?)\b",
    re.IGNORECASE,
)
MARKED_NOTE = re.compile(
    r"[*†‡#¹²³]|\(\w{1,2}\)\s*\w|\[\w{1,2}\]|\w[)/]\s|\d{1,2}\.?\s+[A-Z][a-z]+ \w+ \w"
    r"|(?i:(foot)?notes?|sources?)$"
)
SENTENCE = re.compile(r"\w:\s|\s.*[a-z]{3}\.$")


def is_plainly_a_note(text: str) -> bool:
    """For a line that stands alone. One word, such as "source" or "#N/A", is never enough."""
    is_marked = MARKED_NOTE.match(text) and " " in text
    return bool(NOTE.match(text) or is_marked or SENTENCE.search(text))


def reads_like_a_note(text: str) -> bool:
    return len(text.split()) >= 3


def warn_of_note(position: int, text: str) -> None:
    warn(f"Row {position + 1} ({text!r}) has no numbers and was taken for a note.")
