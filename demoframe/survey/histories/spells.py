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
from demoframe.survey.histories.counting import NEVER, birth, deliveries, latest, with_births_before
from demoframe.survey.histories.women import Women, born, interview, weight
from demoframe.survey.window import AgeGroups, Window

start, end = nw.col("start"), nw.col("end")


def in_window(women: Women, window: Window, ages: AgeGroups, *, any_age: bool) -> Women:
    """Each woman's one spell. Her months count `stands_for` each, and her births `weight`."""
    first, after = window.bounds(interview, women.offset)
    starts, ends = [first], [after]
    if women.request.marital:
        starts.append(nw.coalesce("marriage", interview))
        ends += [nw.col("marriage_end")] if women.request.layout.marriage_end else []
    columns = {
        "start": nw.max_horizontal(*starts, born + 12 * ages.first),
        "end": nw.min_horizontal(*ends, born + 12 * (ages.last + 1)),
        "stands_for": weight * all_women_factor() if women.request.factor else weight,
    }
    query = women.query.with_columns(**columns)
    if any_age:
        opens, closes = nw.max_horizontal(*starts, born), nw.min_horizontal(*ends, interview)
        query = query.with_columns(opens=opens, closes=closes)
        query = with_births_before(query, women.dates, {"sooner": "opens", "by_then": "closes"})
        births = (nw.col("by_then") - nw.col("sooner")).clip(lower_bound=0)
        query = query.with_columns(all_births=births * weight)
    return replace(women, query=query)


def all_women_factor() -> nw.Expr:
    """How many women of any marital status an ever-married woman stands for."""
    return nw.col("factor").fill_null(100.0) / 100


def cut_at_births(spells: Women) -> Women:
    """She is at her old parity through the month of a birth, and at the new one from the next."""
    shared = [name for name in spells.query.collect_schema() if name not in spells.dates]
    none, no_date = nw.lit(0, nw.Int8), nw.lit(NEVER, nw.Int32)

    def part(query: Query, **changes: nw.Expr) -> Query:
        columns = {name: nw.col(name) for name in shared} | {
            "stands_for": weight,
            "parity": none,
            "litter": none,
            "birth": no_date,
            "is_first": none,
            "is_observed": nw.lit(1, nw.Int8),
        }
        return query.select(**columns | changes)

    parts = [
        part(
            spells.query,
            start=nw.max_horizontal(start, latest(spells.dates, before=interview + 1) + 1),
            parity=nw.col("children"),
            is_first=nw.lit(1, nw.Int8),
        ),
        part(
            deliveries(spells.query, spells.dates).filter(birth >= start),
            start=nw.max_horizontal(start, nw.col("previous") + 1),
            end=nw.min_horizontal(end, birth + 1),
            parity=nw.col("parity"),
            litter=nw.col("litter"),
            birth=birth,
        ),
    ]
    if spells.request.factor:
        # The never-married women whom the factor adds are childless throughout.
        added = nw.col("stands_for") - weight
        parts.append(part(spells.query, stands_for=added, is_observed=none))
    keys = [*spells.keys, "parity", "litter"]
    return replace(spells, query=nw.concat(parts), dates=["birth"], keys=keys)


def cut_at_new_year(spells: Women, longest: int) -> Women:
    query, year = spells.query, nw.col("year")
    if "is_first" not in query.collect_schema():
        query = query.with_columns(is_first=nw.lit(1, nw.Int8))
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
            start=nw.max_horizontal(start, january),
            end=nw.min_horizontal(end, january + 12),
            is_first=nw.col("is_first") * (nw.col("step") == "year_0").cast(nw.Int8),
        )
        # Every woman keeps a row, even an empty one, so that the checks see her.
        .filter((start < end) | (nw.col("is_first") == 1))
    )
    return replace(spells, query=query, keys=[*spells.keys, "year"])


def cut_at_birthdays(
    spells: Women, ages: AgeGroups, pieces: int, *, unweighted: bool
) -> tuple[Women, list[str]]:
    """The pieces go side by side in one row, which is far quicker than a row for each."""
    length = 12 * ages.width
    entry = born + 12 * ages.first
    first_age = (start - entry) // length
    last = nw.max_horizontal(start, end)
    inner = {
        f"cut_{piece}": nw.min_horizontal(last, entry + (first_age + piece) * length)
        for piece in range(1, pieces)
    }
    query = spells.query.with_columns(
        **inner,
        end=last,
        first_age=first_age.cast(nw.Int32),
        longest=last - start,
    )
    cuts = ["start", *inner, "end"]
    query = with_births_before(query, spells.dates, {f"before_{cut}": cut for cut in cuts})
    sums = {}
    for piece, (opens, closes) in enumerate(pairwise(cuts)):
        births = nw.col(f"before_{closes}") - nw.col(f"before_{opens}")
        months = nw.col(closes) - nw.col(opens)
        sums[f"births_{piece}"] = births * weight
        sums[f"months_{piece}"] = months * nw.col("stands_for")
        if unweighted:
            observed = months * nw.col("is_observed") if "parity" in spells.keys else months
            sums[f"unweighted_births_{piece}"] = births.cast(nw.Float64)
            sums[f"unweighted_months_{piece}"] = observed.cast(nw.Float64)
    keys = [*spells.keys, "first_age"]
    return replace(spells, query=query.with_columns(**sums), keys=keys), list(sums)
