"""Whether the layout's other columns, such as each child's survival, could all be read."""

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.frames.groups import Groups, Row
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.layout.producers import OF_A_BIRTH, OF_A_WOMAN

_HIGHEST = {"ideal_number": 99, "living_children": MAX_PARITY}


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
