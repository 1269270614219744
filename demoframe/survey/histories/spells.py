"""Births and exposure from birth histories.

A *spell* is a run of one woman's months, from `start` up to but not including `end`. She begins
with one, the part of her life inside the window. It is cut at her births and at each new year if
those splits are wanted, and last where she enters a new age group. A birth belongs to the piece
that holds its month, so births and exposure always agree on where a month goes.
"""

from dataclasses import replace
from itertools import pairwise

import narwhals.stable.v2 as nw

from demoframe.frames.source import Query
from demoframe.labels.dates import month_code, year_of
from demoframe.survey.histories.counting import NEVER, deliveries, latest, with_births_before
from demoframe.survey.histories.women import Women
from demoframe.survey.window import AgeGroups, Window


def in_window(women: Women, window: Window, ages: AgeGroups, *, any_age: bool) -> Women:
    """Each woman's one spell. Her months count `stands_for` each, and her births `weight`."""
    ex = women.ex
    born, interview, weight = women.columns("born", "interview", "weight")
    first, after = window.bounds(interview, women.offset)
    starts, ends = [first], [after]
    if women.request.marital:
        starts.append(ex.coalesce("marriage", interview))
        ends += [ex.col("marriage_end")] if women.request.layout.marriage_end else []
    columns = {
        "start": ex.max_horizontal(*starts, born + 12 * ages.first),
        "end": ex.min_horizontal(*ends, born + 12 * (ages.last + 1)),
        "stands_for": women.stands_for,
    }
    query = women.query.with_columns(**columns)
    if any_age:
        opens, closes = ex.max_horizontal(*starts, born), ex.min_horizontal(*ends, interview)
        query = query.with_columns(opens=opens, closes=closes)
        query = with_births_before(query, women.dates, {"sooner": "opens", "by_then": "closes"})
        births = (ex.col("by_then") - ex.col("sooner")).clip(lower_bound=0)
        query = query.with_columns(all_births=births * weight)
    return replace(women, query=query)


def cut_at_births(spells: Women) -> Women:
    """She is at her old parity through the month of a birth, and at the new one from the next."""
    ex = spells.ex
    start, end, birth, weight = spells.columns("start", "end", "birth", "weight")
    shared = [name for name in spells.query.collect_schema() if name not in spells.dates]
    none, no_date = ex.lit(0, ex.Int8), ex.lit(NEVER, ex.Int32)

    def part(query: Query, **changes: nw.Expr) -> Query:
        columns = {name: ex.col(name) for name in shared} | {
            "stands_for": weight,
            "parity": none,
            "litter": none,
            "birth": no_date,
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
            is_first=ex.lit(1, ex.Int8),
        ),
        part(
            deliveries(spells.query, spells.dates).filter(birth >= start),
            start=ex.max_horizontal(start, ex.col("previous") + 1),
            end=ex.min_horizontal(end, birth + 1),
            parity=ex.col("parity"),
            litter=ex.col("litter"),
            birth=birth,
        ),
    ]
    if spells.request.factor:
        # The never-married women whom the factor adds are childless throughout.
        added = ex.col("stands_for") - weight
        parts.append(part(spells.query, stands_for=added, is_observed=none))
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
    spells: Women, ages: AgeGroups, pieces: int, *, unweighted: bool
) -> tuple[Women, list[str]]:
    """The pieces go side by side in one row, which is far quicker than a row for each."""
    ex, length = spells.ex, 12 * ages.width
    start, end, born, weight = spells.columns("start", "end", "born", "weight")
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
    sums = {}
    for piece, (opens, closes) in enumerate(pairwise(cuts)):
        births = ex.col(f"before_{closes}") - ex.col(f"before_{opens}")
        months = ex.col(closes) - ex.col(opens)
        sums[f"births_{piece}"] = births * weight
        sums[f"months_{piece}"] = months * ex.col("stands_for")
        if unweighted:
            observed = months * ex.col("is_observed") if "parity" in spells.keys else months
            sums[f"unweighted_births_{piece}"] = births.cast(ex.Float64)
            sums[f"unweighted_months_{piece}"] = observed.cast(ex.Float64)
    keys = [*spells.keys, "first_age"]
    return replace(spells, query=query.with_columns(**sums), keys=keys), list(sums)
