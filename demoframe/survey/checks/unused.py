"""Columns that are named like a part of the sample design, and that nobody asked for."""

import re
from collections.abc import Collection, Sequence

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


def warn_of_unused_design(
    names: Sequence[str], keywords: Collection[str], *, wfs_weight: str | None
) -> None:
    """Warn of the `names` that look like what one of `keywords`, all left out, is for."""
    words = {name: re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in names}
    sentences = []
    for keyword in keywords:
        likely = [name for name in names if _LIKELY[keyword].search(words[name])]
        if keyword == "weight":
            likely = [name for name in likely if not _OF_A_BODY.search(words[name])]
            likely += [wfs_weight] if wfs_weight else []
        if likely:
            sentences.append(
                f"{listed(likely)} may hold the design's {keyword}, unused, so {_WITHOUT[keyword]}"
                f". Name the right column with {keyword}=, or pass {keyword}=None if there is none."
            )
    if sentences:
        warn(" ".join(sentences))
