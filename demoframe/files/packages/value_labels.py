"""What a column's value labels say it is: categories, or numbers with a few special codes."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from demoframe.labels.intervals import MAX_PARITY, NUMERALS

Labels = dict[Any, str]

_MISSING = re.compile(
    r"""\b(
    missing | (do(es)?\s?n.?t|do(es)?\snot)\s(know|remember) | inconsistent | refus\w+
    | unknown | undetermined | unspecified | invalid | flagged | implausible | non-?numeric
    | no\s(answer|response|data|information) | non-?response | out\sof\s(plausible|range)
    | not\s(stated|known|reported|applicable|ascertained|asked|available|specified|answered
        |declared|recorded|in\suniverse|measured|present)
    | inapplicable | n/a
    | manquante?s? | ne\ssait\spas | non\sd[ée]clar[ée]e? | incoh[ée]rente?
    | no\ssabe | n[ãa]o\ssabe | ns/nc | ignorado | sin\s(dato|informaci[óo]n) | inconsistente
    | keine\sangabe | wei(ß|ss)\snicht | unbekannt
    )\b""",
    re.IGNORECASE | re.VERBOSE,
)
# These are also Denmark, Namibia and the end of many a place's name.
_SHORT_FOR_MISSING = re.compile(
    r"(?i)\b(dk|nsp|niu)\b|(^|[/,;:(]|\s-|\bor\b)\s*na\s*($|[/,;:()]|-\s)"
)
_PARTS = re.compile(r"[,;:()\[\]]|\s-\s|(?<=\w{3})\s*/\s*")
_RESERVED_CODE = re.compile(r"-\d+|\d*9\d|(66+|77+|88+)\d?")
_NO_EVENT = re.compile(
    r"""\b(
    no\s(such\s|further\s|more\s|other\s|live\s)?(births?|child(ren)?|date|event|union|marriage)
    | never | not\syet | none | childless | (pas\sde|aucune)\snaissance | sin\s(nacimiento|hijo)s?
    )\b""",
    re.IGNORECASE | re.VERBOSE,
)
_FILLER = re.compile(r"-\d+|(77+|88+|99+)\d")
_WORDS = dict(enumerate(NUMERALS)) | {0: "zero|none|no|childless"}
_UNITS = r"(\s+(live\s+)?(child(ren)?|births?|kids?|sons?|daughters?|years?|months?)\b.*)?"
_OPEN_END = re.compile(r"(?i)\+|\b(or|and) (more|over|above|older)\b")
_SPECIAL_CODE = re.compile(r"-\d+|9\d|99+\d")
_SHOWN = 8


@dataclass
class Findings:
    """What the user should hear about a file's codes, gathered for one warning."""

    nulled: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)

    def message(self) -> str:
        parts = []
        if self.nulled:
            parts.append(
                f"Missing codes became null: {_listed(self.nulled)}. labels=False keeps them."
            )
        if self.kept:
            parts.append(
                "These codes stay numbers, though their labels say they are not exact values: "
                f"{_listed(self.kept)}. Recode them before you compute with them."
            )
        return " ".join(parts)


def apply_labels(
    column: pl.Series, labels: Labels, declared_missing: list[dict[str, Any]], findings: Findings
) -> pl.Series:
    """An ordered Enum, or the numbers without their missing codes."""
    is_text = column.dtype == pl.String
    if not (labels or declared_missing) or not (is_text or column.dtype.is_numeric()):
        return column
    labels = {
        _whole(code): label.strip()
        for code, label in labels.items()
        if isinstance(code, str) == is_text and label.strip()
    }
    seen = set(column.drop_nulls().unique())
    missing = {
        code
        for code in seen | set(labels)
        if any(span["lo"] <= code <= span["hi"] for span in declared_missing)
    }
    said_missing = _said_missing(labels, seen)
    said_missing |= {code for code, label in labels.items() if _is_no_event(code, label, seen)}
    meanings = {code: labels[code] for code in labels.keys() - missing - said_missing}
    is_category = _is_category(meanings, seen - missing - said_missing)
    if not is_category and not is_text:
        missing |= said_missing
        findings.kept += [
            _describe(column, code, labels)
            for code in sorted(seen & meanings.keys())
            if _is_inexact(code, meanings[code]) or _MISSING.search(meanings[code])
        ]
    if seen & missing:
        findings.nulled += [_describe(column, code, labels) for code in sorted(seen & missing)]
        column = column.replace(list(seen & missing), None)
    return _to_enum(column, (seen | set(labels)) - missing, labels) if is_category else column


def _whole(code: Any) -> Any:
    return int(code) if isinstance(code, float) and code.is_integer() else code


def _said_missing(labels: Labels, seen: set[Any]) -> set[Any]:
    """A label that only mentions such a word, as "Refuse collector" does, needs a code that
    stands apart from the column's values."""
    mentions = {
        code
        for code, label in labels.items()
        if _MISSING.search(label) or _SHORT_FOR_MISSING.search(label)
    }
    values = seen - mentions

    def stands_apart(code: Any) -> bool:
        if isinstance(code, str) or not values or _RESERVED_CODE.fullmatch(str(code)):
            return True
        gap = max(code - max(values), min(values) - code)
        return bool(gap > (0 if code in (0, 7, 8, 9) else 1))

    return {
        code
        for code in mentions
        if stands_apart(code)
        or any(_MISSING.fullmatch(part.strip(" .")) for part in _PARTS.split(labels[code]))
    }


def _is_no_event(code: Any, label: str, seen: set[Any]) -> bool:
    """Whether a code fills the place of a date, as 8888 does for "No birth". In a count, 0 for
    "No births" is a value, and has small numbers beside it."""
    if isinstance(code, str) or not _NO_EVENT.search(label):
        return False
    if code == 0:
        return "birth" in label.lower() and min(seen - {0}, default=0) > 100
    return _FILLER.fullmatch(str(code)) is not None


def _restates(code: Any, label: str) -> bool:
    """Whether the label only spells out the number, as "2 children" does for 2."""
    if isinstance(code, str) or _OPEN_END.search(label) or label.lower() == "no":
        return False
    spellings = "|".join(filter(None, [f"0*{re.escape(str(code))}", _WORDS.get(code)]))
    return re.fullmatch(f"({spellings}){_UNITS}", label, re.IGNORECASE) is not None


def _is_category(meanings: Labels, seen: set[Any]) -> bool:
    named = {code for code, label in meanings.items() if not _restates(code, label)}
    unlabelled = seen - meanings.keys()
    if not unlabelled and len(meanings) > 2 * len(named) + 1:
        # Spelt-out numbers stay numbers, unless that would close an open parity such as "6+".
        return any(code <= MAX_PARITY and _OPEN_END.search(meanings[code]) for code in named)
    if not unlabelled:
        # Special codes alone mark a count, even where no ordinary value happens to occur.
        is_special = (_SPECIAL_CODE.fullmatch(str(code)) for code in named)
        return bool(named) and (len(meanings) > 2 or not all(is_special))
    ordinary = {code for code in named & seen if not _is_inexact(code, meanings[code])}
    is_scale = len(named) == 2 and all(min(named) < code < max(named) for code in unlabelled)
    return len(ordinary) > len(unlabelled) and not is_scale


def _is_inexact(code: Any, label: str) -> bool:
    is_special = _SPECIAL_CODE.fullmatch(str(code)) and not _restates(code, label)
    return bool(is_special or _OPEN_END.search(label))


def _to_enum(column: pl.Series, codes: set[Any], labels: Labels) -> pl.Series:
    levels = {code: labels.get(code, str(_whole(code))) for code in sorted(codes)}
    # Two strata that share a label are still two strata.
    uses = Counter(levels.values())
    names = [f"{name} ({code})" if uses[name] > 1 else name for code, name in levels.items()]
    dtype = pl.Enum(names)
    if column.dtype == pl.String:
        return column.replace_strict(list(levels), names, return_dtype=pl.String).cast(dtype)
    # A null is NaN here, which sorts last.
    places = np.searchsorted(
        np.array(list(levels), dtype=float), column.cast(pl.Float64).to_numpy()
    )
    return pl.Series(column.name, [*names, None], dtype=dtype).gather(places)


def _describe(column: pl.Series, code: Any, labels: Labels) -> str:
    count = (column == code).sum()
    label = f"{labels[code]!r}, " if code in labels else ""
    return f"{column.name}={_whole(code)} ({label}{count} {'row' if count == 1 else 'rows'})"


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
    return ", ".join(items[:_SHOWN]) + more
