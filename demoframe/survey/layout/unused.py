"""Columns that are named like a part of the design which the survey goes without."""

import re
from collections.abc import Sequence

from demoframe.errors import warn
from demoframe.frames.columns import listed

# Matched against a name in lower case, with one space between its words.
_LIKELY = {
    "weight": re.compile(
        r"weight|wgt|wght|wt\b|^wt|\b(pw|poids|peso|fexp|gewicht)\b|\bpond(er|\b)|expansion"
    ),
    "cluster": re.compile(
        r"cluster|psu\b|sampling unit|enumeration area|conglomerado|grappe"
        r"|^(hh1|wm1|v001|v021|secu( [rp])?|ea( ?id)?|upm|clust)$"
    ),
    "strata": re.compile(r"strat(a|um|e|o|ification)?( ?id)?\b|^(sest|v022|v023)$"),
}
_OF_A_BODY = re.compile(r"birth|body|baby|child|\b(kgs?|lbs?|grams?|gain|bwt)\b|(over|under)weight")
_WITHOUT = {
    "weight": "the rates are unweighted",
    "cluster": "standard errors ignore the clusters",
    "strata": "standard errors ignore the strata",
}


def point_out_design(lacking: Sequence[str], unused: Sequence[str], weight: str | None) -> None:
    """`lacking` are keywords. `weight` is a likely one whose name doesn't show it."""
    words = {name: re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in unused}
    sentences = []
    for key in lacking:
        likely = [name for name in unused if _LIKELY[key].search(words[name])]
        if key == "weight":
            likely = [name for name in likely if not _OF_A_BODY.search(words[name])]
            likely += [weight] if weight else []
        if likely:
            sentences.append(
                f"{listed(likely)} may hold the design's {key}, unused, so {_WITHOUT[key]}. "
                f"Name the right column with {key}=, or pass {key}=None if there is none."
            )
    if sentences:
        warn(" ".join(sentences))
