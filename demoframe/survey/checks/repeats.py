"""Women who have more than one row, as a join to their births gives them."""

from typing import Literal

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import listed
from demoframe.frames.source import Query, collect
from demoframe.survey.women import Request, born, read_women

copies = nw.col("copies")

# Checking so few rows in full costs nothing.
_FEW_ROWS = 1000
# Fewer like histories than this share of the rows are chance, or too few to move a rate.
_RARE = 1 / 20_000
# A join to births gives each row 0.6 other rows of its woman or more, even at low fertility.
_LEAST_EXCESS = 0.2
# Whole histories are seldom alike by chance.
_LEAST_EXCESS_OF_HISTORIES = 0.02
_ENOUGH_WOMEN = 20

_CURE = (
    "Their exposure would count again for each row. Keep one row a woman, with frame.unique(id) "
    "in Polars or frame.drop_duplicates(id) in pandas. If the rows are her births, pass those "
    "that have a date as births=, with id=."
)


def check_repeats(request: Request, cells: pl.DataFrame) -> None:
    """Refuse repeated women. The rows are read again only if the `cells` leave a doubt."""
    layout = request.layout
    if request.histories and layout.births is not None:
        return  # linking has checked the ids
    rows = int(cells["women"].sum())
    if "marks" in cells.columns and rows > _FEW_ROWS:
        has_null = (pl.col("marked") < pl.col("rows")).cast(pl.Int64)
        alike = cells.select((has_null + pl.col("marked") - pl.col("marks")).sum()).item()
        if alike <= _RARE * rows:
            return
    if not (layout.id or request.dates):
        return
    women = read_women(request, ids=layout.id)
    names = women.query.collect_schema().names()
    traits = [*request.surveys, *request.strata, "weight", "interview"]
    traits += ["cluster"] if layout.cluster else []
    traits = [name for name in traits if name in names]
    history = women.dates if len(women.dates) > 1 else []
    # Copying every woman alike changes neither a rate nor its error between clusters.
    may_all_repeat = bool(history and request.design and layout.cluster)
    if layout.id:
        ids = [f"id_{position}" for position in range(len(layout.id))]
        own = [*traits, "born"] if request.dates else traits
        _check_ids(request, women.query.drop_nulls(ids), ids, own, may_all_repeat)
        if len(women.dates) != 1:  # with one date a row, the ids may be the children's
            return
    mothers = women.query.filter(nw.col("children") > 0)
    traits += history or (["stated"] if layout.parity else [])
    least = _LEAST_EXCESS_OF_HISTORIES if history else _LEAST_EXCESS
    verdict = _are_repeated(mothers, traits, least, may_all_repeat)
    seen = (
        f"Far more rows share {layout.born!r}, {layout.interview!r} and the design than chance "
        f"explains, so women seem to be repeated, as in a join to their births. {_CURE}"
    )
    if layout.id:
        if verdict == "yes":
            warn(f"{seen} Is {listed(layout.id)} the child's id, and not the mother's?")
        return
    seen += " If each row is another woman, name a column that tells them apart with id=."
    if verdict == "yes":
        raise DataError(seen)
    if verdict == "perhaps" and not history:
        warn(seen)


def _check_ids(
    request: Request, women: Query, ids: list[str], traits: list[str], may_all_repeat: bool
) -> None:
    """Rows with one id and different `traits` are different women, whose ids were reused."""
    counts = women.group_by(*ids, *traits).agg(copies=nw.len())
    fewest, most = collect(counts.select(fewest=copies.min(), most=copies.max())).row(0)
    if not most or most == 1 or (may_all_repeat and fewest == most):
        return
    repeated = counts.filter(copies > 1)
    number = collect(repeated.select(nw.len())).item()
    *values, rows = collect(repeated.select(*ids, copies).sort(ids).head(1)).row(0)
    first = ", ".join(f"{x}={value!r}" for x, value in zip(request.layout.id, values, strict=True))
    raise DataError(
        f"{number:,} women are repeated in several rows (the first: {first}, {rows} times). "
        f"{_CURE} If they were resampled, name a column that numbers the rows with id=."
    )


def _are_repeated(
    mothers: Query, traits: list[str], least_excess: float, may_all_repeat: bool
) -> Literal["yes", "perhaps", "no"]:
    """Without ids: different women are born in one month about as often as a month or a year
    apart, so any excess of such pairs, alike in all their `traits`, is of one woman's rows."""
    counts = mothers.drop_nulls("born").group_by(*traits, "born").agg(copies=nw.len())
    counts = counts.with_columns(copies.cast(nw.Float64))
    totals = counts.with_columns(pairs=copies * (copies - 1)).select(
        nw.col("copies", "pairs").sum(), kinds=nw.len(), fewest=copies.min(), most=copies.max()
    )
    rows, pairs, kinds, fewest, most = collect(totals).row(0)
    least = (rows or 0) * least_excess
    if not kinds or pairs <= least or (may_all_repeat and fewest == most):
        return "no"

    def pairs_apart(months: int) -> float:
        later = counts.with_columns(born + months).rename({"copies": "others"})
        both = counts.join(later, on=[*traits, "born"]).with_columns(copies * nw.col("others"))
        return float(collect(both.select(copies.sum())).item() or 0)

    a_month, a_year = pairs_apart(1), pairs_apart(12)
    chance = max(a_month, a_year)
    if pairs - chance <= least + 3 * (6 * chance) ** 0.5:  # three standard errors
        return "no"
    # Dates of birth that heap on one month of the year also make some excess.
    beyond_heaping = chance * (1.1 if a_month > 0.95 * a_year else 2)
    return "yes" if kinds >= _ENOUGH_WOMEN and pairs > beyond_heaping + _ENOUGH_WOMEN else "perhaps"
