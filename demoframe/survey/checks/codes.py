"""Codes: those in the layout's other columns that can't be read, and those among real numbers."""

from collections.abc import Iterable

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import warn
from demoframe.frames.groups import Groups, Row
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.layout.producers import OF_A_BIRTH, OF_A_WOMAN

_HIGHEST = {"ideal_number": 99, "living_children": MAX_PARITY}
#: {a usual code for "don't know" and the like: how far from 0 real values stay if it is one}
SPECIAL_CODES = {
    **dict.fromkeys((8.0, 9.0), 3.0),
    **{float(end - x): end * 2 / 3 for end in (100, 1000, 10_000) for x in range(1, 10)},
    **dict.fromkeys((-77.0, -88.0, -98.0, -99.0), 50.0),
}


def warn_of_special_codes(column: str, values: Iterable[float]) -> None:
    """`values` must have the column's `SPECIAL_CODES`, and the extremes of the rest."""
    distinct = set(values)
    real = max((abs(x) for x in distinct - SPECIAL_CODES.keys()), default=float("inf"))
    codes = [x for x in sorted(distinct & SPECIAL_CODES.keys()) if real <= SPECIAL_CODES[x]]
    if codes:
        warn(
            f"Column {column!r} has values far from all the others, which look like codes for "
            '"missing" or "don\'t know" and were taken as numbers. Add '
            f"{list(map(int, codes))} to missing=, or pass missing=[] if they are real."
        )


def unread(women: Women) -> dict[str, nw.Expr]:
    """The key `unread`: which of the request's `others` has a value that is no code."""
    ex, flags = women.ex, []
    for number, key in enumerate(women.request.others):
        names = [key] if key in OF_A_WOMAN else [f"{key}_{x}" for x in range(len(women.dates))]
        # Spark refuses the least of one column.
        is_unread = (ex.min_horizontal(names) if names[1:] else ex.col(names[0])) < 0
        if key in _HIGHEST:
            is_unread |= ex.col(key) > _HIGHEST[key]
        flags.append(ex.when(is_unread).then(ex.lit(number, ex.Int8)))
    return {"unread": ex.coalesce(flags) if flags else ex.lit(None, ex.Int8)}


def check_unread(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells of the groups that have no such value."""

    def explain(row: Row) -> str:
        key = request.others[row["unread"]]
        return (
            f"There is a code or a label in {named(request, key)}{row['where']} that can't be read "
            f"as {(OF_A_BIRTH | OF_A_WOMAN)[key]}. Load the codes and not the labels, or recode "
            "it, with null for what is missing."
        )

    return groups.check(cells, pl.col("unread").is_not_null(), explain)


def named(request: Request, key: str) -> str:
    """The user's column for one of the `others`, or the first and the last."""
    columns = request.layout.others.need(key)
    return " … ".join(map(repr, dict.fromkeys([columns[0], columns[-1]])))
