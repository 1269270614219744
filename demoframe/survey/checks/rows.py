"""Whether the rows are all the women, once each: not mothers alone, joined or resampled."""

from typing import Literal

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import listed
from demoframe.frames.groups import key_names
from demoframe.frames.source import Query, collect
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import read_women
from demoframe.survey.layout import BIRTHS_FILE_CURE

born, copies = nw.col("born"), nw.col("copies")

# Checking so few rows in full costs nothing.
_FEW_ROWS = 1000
# Fewer like histories than this share of the rows are chance, or too few to move a rate.
_RARE = 1 / 20_000
# A join to births gives each row 0.6 other rows of its woman or more, even at low fertility.
_LEAST_EXCESS = 0.2
# Whole histories are seldom alike by chance.
_LEAST_EXCESS_OF_HISTORIES = 0.02
_ENOUGH_WOMEN = 20
# Resampling by weight also favours mothers a little.
_LEAST_CORRELATION = 0.2
# The share of women who may have another's id, design and date of birth by chance.
_MOST_NAMESAKES = 0.01

_CURE = (
    "Their exposure counts again for each row. Keep one row a woman, with frame.unique(id) "
    "in Polars or frame.drop_duplicates(id) in pandas. If the rows are her births, pass those "
    "that have a date as births=, with id=."
)


def refuse_births_file(request: Request, cells: pl.DataFrame) -> None:
    """One that its columns' names did not give away."""
    layout = request.layout
    has_one_date = request.histories and layout.births is None and len(layout.birth_dates) == 1
    if has_one_date and cells["fewest_children"].min() and cells["women"].sum() >= 20:
        raise DataError(
            f"Every row has exactly one birth, in {layout.birth_dates[0]!r}, so this is a births "
            f"file. {BIRTHS_FILE_CURE}"
        )


def warn_of_mothers_only(cells: pl.DataFrame) -> None:
    """Exposure from mothers alone makes rates far too high."""
    if cells["fewest_children"].min() and (women := cells["women"].sum()) >= 200:
        warn(
            f"All {women:,} women are mothers. If childless women were filtered out, their "
            "exposure is missing and these rates are too high."
        )


def check_repeats(request: Request, cells: pl.DataFrame) -> None:
    """Refuse a join, and warn of other copies. The rows are read again only in case of doubt."""
    layout = request.layout
    if request.histories and layout.births is not None:
        return  # linking has checked the ids
    rows = int(cells["women"].sum())
    if "marks" in cells.columns and rows > _FEW_ROWS:
        marked, marks, total = (cells[name].to_numpy() for name in ("marked", "marks", "rows"))
        # Null, where a row has no mark, is one of the distinct `marks`.
        alike = (marked + (marked < total) - marks).sum()
        if alike <= _RARE * rows:
            return
    if not (layout.id or request.dates):
        return
    women = read_women(request, ids=layout.id)
    names = women.query.collect_schema().names()
    has_history, has_one_date = len(women.dates) > 1, len(women.dates) == 1
    traits = [*request.surveys, *request.strata, "weight", "interview"]
    traits += ["cluster"] if layout.cluster else []
    traits += [] if has_history else ["stated"]
    # A woman may be in two groups. With one date a row, though, the groups may be her children's.
    traits += [] if has_one_date else key_names(request.by)
    traits = [name for name in traits if name in names]
    # Copying every woman alike changes neither a rate nor its error between clusters.
    may_all_repeat = bool(
        has_history and (request.replicates or (request.design and layout.cluster))
    )
    history = nw.sum_horizontal(nw.col(women.dates or ["children"]).cast(nw.Float64))
    query = nw.from_native(women.query).with_columns(history=history)
    if layout.id:
        # Rows with one id and different traits are different women, whose ids were reused.
        ids = [f"id_{position}" for position in range(len(layout.id))]
        counts = _copies(query.drop_nulls(ids), [*ids, *traits, *["born"] * request.dates])
        # With one date a row, ids that never repeat may be the children's.
        if _report_ids(request, counts, ids, may_all_repeat) or not has_one_date:
            return
    traits += women.dates if has_history else []
    counts = _copies(query.filter(nw.col("children") > 0).drop_nulls("born"), [*traits, "born"])
    least = _LEAST_EXCESS_OF_HISTORIES if has_history else _LEAST_EXCESS
    verdict = _are_repeated(counts, traits, least, may_all_repeat)
    seen = (
        f"Far more rows share {layout.born!r}, {layout.interview!r} and the design than chance "
        f"explains, so women seem to be repeated, as in a join to their births. {_CURE}"
    )
    if layout.id:
        if verdict == "yes":
            warn(f"{seen} Is {listed(layout.id)} the child's id, and not the mother's?")
        return
    seen += " If they are other women, or were resampled, number the rows and name that with id=."
    if verdict == "yes" and _is_a_join(counts):
        raise DataError(seen)
    if verdict == "yes" or (verdict == "perhaps" and not has_history):
        warn(seen)


def _copies(women: Query, traits: list[str]) -> Query:
    """For each woman whom `traits` tell apart: her `copies`, and the `histories` among them."""
    return women.group_by(traits).agg(
        copies=nw.len(), histories=nw.col("history").n_unique(), births=nw.col("children").max()
    )


def _report_ids(request: Request, counts: Query, ids: list[str], may_all_repeat: bool) -> bool:
    """Whether any are repeated."""
    fewest, most = collect(counts.select(fewest=copies.min(), most=copies.max())).row(0)
    if not most or most == 1 or (may_all_repeat and fewest == most):
        return False
    is_a_join = _is_a_join(counts)
    # In pooled surveys, a few women with one id are also born in one month.
    repeated = counts.filter(copies > (1 if is_a_join else nw.col("histories")))
    if not (number := collect(repeated.select(nw.len())).item()):
        return False
    *values, rows = collect(repeated.select(*ids, copies).sort(ids).head(1)).row(0)
    first = ", ".join(f"{x}={value!r}" for x, value in zip(request.layout.id, values, strict=True))
    seen = (
        f"{'1 woman is' if number == 1 else f'{number:,} women are'} repeated in several rows "
        f"(the first: {first}, {rows} times). {_CURE}"
    )
    if is_a_join:
        raise DataError(seen)
    warn(f"{seen} If they were resampled on purpose, number the rows and name that with id=.")
    return True


def _is_a_join(counts: Query) -> bool:
    """A join gives a woman's rows different births, or more rows the more births she has.

    Resampling copies whole rows, whatever her births.
    """
    births = pl.col("births")
    women = collect(counts.select("copies", "histories", "births"))
    women = women.filter(births.is_between(0, MAX_PARITY))
    differ, correlation = women.select(
        (pl.col("histories") > 1).mean().fill_null(0),
        pl.corr("copies", births.clip(lower_bound=1)).fill_nan(0).fill_null(0),
    ).row(0)
    by_chance = 5 / max(women.height, 1) ** 0.5  # five standard errors
    least = min(max(by_chance, _LEAST_CORRELATION), 0.99)
    return bool(differ > _MOST_NAMESAKES or correlation > least)


def _are_repeated(
    counts: Query, traits: list[str], least_excess: float, may_all_repeat: bool
) -> Literal["yes", "perhaps", "no"]:
    """Without ids: different women are born in one month about as often as a month or a year
    apart, so any excess of such pairs, alike in all their `traits`, is of one woman's rows."""
    counts = counts.select(*traits, "born", copies.cast(nw.Float64))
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
