"""Births and exposure from birth histories.

A *spell* is a run of one woman's months, from `start` up to but not including `end`. She begins
with one, the part of her life inside the window. It is cut at her births and at each new year if
those splits are wanted, and last where she enters a new age group. A birth belongs to the piece
that holds its month, so births and exposure always agree on where a month goes.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import narwhals.stable.v2 as nw

from demoframe.frames.source import Query
from demoframe.labels.dates import month_code, year_of
from demoframe.survey.histories.counting import NEVER, deliveries, latest, with_births_before
from demoframe.survey.histories.women import Women
from demoframe.survey.window import AgeGroups, Window


def in_windows(women: Women, windows: Sequence[Window]) -> Women:
    """Each woman's one spell in each window. If there are several, the key `window` numbers them.

    Its months count `stands_for` times as much as its births.
    """
    ex = women.ex

    def spell(window: Window) -> Query:
        first, after = window.bounds(ex.col("interview"), women.offset)
        if women.request.marital:
            first = ex.max_horizontal(first, ex.coalesce("marriage", "interview"))
            if women.request.layout.marriage_end:
                after = ex.min_horizontal(after, "marriage_end")
        return women.query.with_columns(start=first, end=after, stands_for=1 + women.added)

    if len(windows) == 1:
        return replace(women, query=spell(windows[0]))
    parts = [
        spell(window).with_columns(
            window=ex.lit(number, ex.Int32), is_first=ex.lit(int(number == 0), ex.Int8)
        )
        for number, window in enumerate(windows)
    ]
    return replace(women, query=ex.concat(parts), keys=[*women.keys, "window"], is_split=True)


def within_ages(spells: Women, ages: AgeGroups) -> Women:
    """The part of each spell that is at these ages."""
    ex, born = spells.ex, spells.ex.col("born")
    start = ex.max_horizontal("start", born + 12 * ages.first)
    end = ex.min_horizontal("end", born + 12 * (ages.last + 1))
    return replace(spells, query=spells.query.with_columns(start=start, end=end))


def with_all_births(spells: Women) -> Women:
    """Add `all_births`, the births in each spell as it is now."""
    query = with_births_before(spells.query, spells.dates, {"sooner": "start", "by_then": "end"})
    by_then, sooner = spells.columns("by_then", "sooner")
    return replace(spells, query=query.with_columns(all_births=(by_then - sooner).clip(0)))


def cut_at_births(spells: Women) -> Women:
    """She is at her old parity through the month of a birth, and at the new one from the next.

    `opened` is the month in which she reached her `parity`: that of a birth, or of her own.
    """
    ex = spells.ex
    start, end, birth = spells.columns("start", "end", "birth")
    shared = [name for name in spells.query.collect_schema() if name not in spells.dates]
    none, no_date = ex.lit(0, ex.Int8), ex.lit(NEVER, ex.Int32)

    def part(query: Query, **changes: nw.Expr) -> Query:
        columns = {name: ex.col(name) for name in shared} | {
            "stands_for": ex.lit(1.0, ex.Float64),
            "parity": none,
            "litter": none,
            "birth": no_date,
            "opened": ex.col("born"),
            "is_first": none,
            "is_observed": ex.lit(1, ex.Int8),
        }
        return query.select(**columns | changes)

    last_birth = latest(ex, spells.dates, before=ex.col("interview") + 1)
    parts = [
        part(
            spells.query,
            start=ex.max_horizontal(start, last_birth + 1),
            parity=ex.col("children"),
            opened=ex.coalesce(last_birth, "born"),
            is_first=ex.col("is_first") if spells.is_split else ex.lit(1, ex.Int8),
        ),
        part(
            deliveries(spells.query, spells.dates).filter(birth >= start),
            start=ex.max_horizontal(start, ex.col("previous") + 1),
            end=ex.min_horizontal(end, birth + 1),
            parity=ex.col("parity"),
            litter=ex.col("litter"),
            birth=birth,
            opened=ex.coalesce("previous", "born"),
        ),
    ]
    if spells.request.factor:
        # The never-married women whom the factor adds are childless throughout.
        parts.append(part(spells.query, stands_for=spells.added, is_observed=none))
    keys = [*spells.keys, "parity", "litter"]
    return replace(spells, query=ex.concat(parts), dates=["birth"], keys=keys, is_split=True)


def cut_at_new_year(spells: Women, longest: int) -> Women:
    """A spell of at most `longest` months gets a row for each `year` that it is in."""
    ex, query = spells.ex, spells.query
    start, end, year = spells.columns("start", "end", "year")
    if not spells.is_split:
        query = query.with_columns(is_first=ex.lit(1, ex.Int8))
    first_year = year_of(start + spells.offset)
    years = {f"year_{step}": first_year + step for step in range((longest + 10) // 12 + 1)}
    january = month_code(year, 1) - spells.offset
    query = (
        query.with_columns(**years)
        .unpivot(
            list(years),
            index=query.collect_schema().names(),
            variable_name="step",
            value_name="year",
        )
        .with_columns(
            start=ex.max_horizontal(start, january),
            end=ex.min_horizontal(end, january + 12),
            is_first=ex.col("is_first") * (ex.col("step") == "year_0").cast(ex.Int8),
        )
        # Every woman keeps a row, even an empty one, so that the checks see her.
        .filter((start < end) | (ex.col("is_first") == 1))
    )
    return replace(spells, query=query, keys=[*spells.keys, "year"], is_split=True)


def cut_at_birthdays(
    spells: Women, ages: AgeGroups, pieces: int
) -> tuple[Women, dict[str, nw.Expr]]:
    """The spells, and each piece's births and months, unweighted.

    The pieces go side by side in one row, which is far quicker than a row for each.
    """
    ex, length = spells.ex, 12 * ages.width
    start, end, born = spells.columns("start", "end", "born")
    entry = born + 12 * ages.first
    first_age = (start - entry) // length
    last = ex.max_horizontal(start, end)
    inner = {
        f"cut_{piece}": ex.min_horizontal(last, entry + (first_age + piece) * length)
        for piece in range(1, pieces)
    }
    query = spells.query.with_columns(
        **inner,
        end=last,
        first_age=first_age.cast(ex.Int32),
        longest=last - start,
    )
    cuts = ["start", *inner, "end"]
    query = with_births_before(query, spells.dates, {f"before_{cut}": cut for cut in cuts})
    values = {}
    for piece, (opens, closes) in enumerate(pairwise(cuts)):
        values[f"births_{piece}"] = ex.col(f"before_{closes}") - ex.col(f"before_{opens}")
        values[f"months_{piece}"] = ex.col(closes) - ex.col(opens)
    return replace(spells, query=query, keys=[*spells.keys, "first_age"]), values
