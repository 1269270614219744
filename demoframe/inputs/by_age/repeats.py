"""Tables that split births by sex or the like, and repeat all the women beside each part."""

import re
from collections.abc import Sequence

import polars as pl

from demoframe.frames.duplicates import SAMPLE_ROWS, Sample
from demoframe.frames.groups import Groups, Row
from demoframe.frames.source import Source
from demoframe.inputs.by_age.counts import Counts
from demoframe.labels.intervals import is_total

_SEX = re.compile(r"(?i)(?<![a-z])(sex(?!u)|gender|geschlecht|kj?[öø]nn?\b|(female|girl)s?$)")
# Not sex_of_head, which divides the women, if now and then into equal parts.
_OF_THE_CHILD = re.compile(
    r"(?i)([\W_]|sex[eo]?|gender|geschlecht|kj?[öø]nn?|child|baby|infant|births?|s|of|at|the|code)+"
)
_MOST_PARTS = 15
_A_CROWD = 100

repeats, split, uneven, crowded = map(pl.col, ("repeats", "split", "uneven", "crowded"))


def check_repeated_women(
    groups: Groups,
    table: pl.DataFrame,
    counts: Counts,
    source: Source,
    known: Sequence[str],
    used: Sequence[object],
) -> pl.DataFrame:
    """Refuse where the rows of one age surely share their women, and warn where they may.

    `known` are the columns of groups, ages and orders, and `used` those of values.
    """
    name, women = next(iter(counts.at_risk.items()), ("", None))
    if not (isinstance(women, str) and counts.events):
        return table
    event, births = next(iter(counts.events.items()))
    # Rows without births are dropped and rows without women add none, as where they are men's.
    evidence = _evidence(table.filter(pl.col(event).is_not_null(), pl.col(name) > 0), event, name)
    doubtful = repeats & split & (uneven | crowded)
    if not evidence.select((doubtful | repeats & crowded).any()).item():
        # Sums over several places hide the repeats, so the rows of a modest table are looked at.
        is_pooled = evidence.select((crowded & (pl.col("most") >= 4)).any()).item()
        is_modest = counts.weight is None and table["rows"].sum() <= SAMPLE_ROWS
        if not (is_pooled and is_modest and _repeats_in_rows(source, known, women, used)):
            if counts.births_to and (sex := _mixed_sexes(source, [*known, *used])):
                groups.caution(
                    evidence,
                    crowded & (pl.col("most") > 1),
                    lambda row: (
                        f"Column {women!r} is added up over the levels of {sex!r}{row['where']}. "
                        "If it counts men too, keep only the women's rows."
                    ),
                )
            return table
        evidence = evidence.with_columns(repeats=crowded)

    sample = Sample(source, [*known, women], used)
    parts = _parts(sample, [*known, women])
    levels = [(column, level) for column in parts for level in sample.values[column].unique()]
    sexes = [c for c, level in levels if counts.births_to and _SEX.search(f"{c} {level}")]
    totals = {column: level for column, level in levels if is_total(level)}
    part = next(iter([*sexes, *totals, *parts]), None)
    cure = "add the column that splits them to by=, or name it 'order'"
    if part in totals:
        cure = f"keep only the rows where {part!r} is {totals[part]!r}"
    elif part:
        cure = f"add {part!r} to by=, and add up the rates of its parts, less any total"

    def explain(row: Row) -> str:
        return (
            f"Rows of the same age repeat one value of {women!r}{row['where']}. If they split the "
            f"same women's {births!r}, adding them up counts the women too often: {cure}."
        )

    if any(map(_OF_THE_CHILD.fullmatch, sexes)):
        groups.check(evidence, repeats, explain)
    elif totals:
        groups.check(evidence, repeats & split, explain)
    groups.caution(
        evidence, repeats if sexes else doubtful & (uneven | pl.lit(bool(parts))), explain
    )
    return groups.sound(table)


def _mixed_sexes(source: Source, used: Sequence[object]) -> str | None:
    names = source.columns.names
    sexes = [n for n in names if n not in used and _SEX.search(n) and _OF_THE_CHILD.fullmatch(n)]
    return next((n for n in sexes if Sample(source, [n], names).cells(n) > 1), None)


def _evidence(table: pl.DataFrame, births: str, women: str) -> pl.DataFrame:
    """By group: whether the rows of an age share their women and differ in births; whether the
    women differ by age; and whether a row stands for many."""

    def varies(count: str) -> pl.Expr:
        return pl.col(f"{count}_min").min() < pl.col(f"{count}_max").max()

    cells = table.group_by(name for name in ("group", "slot", "order") if name in table.columns)
    return (
        cells.agg(
            pl.sum("rows"),
            pl.min(f"{women}_min"),
            pl.max(f"{women}_max", f"{births}_max"),
            same=~varies(women),
            split=varies(births),
        )
        .group_by("group")
        .agg(
            split.any(),
            repeats=pl.col("same").all() & ((pl.col("rows") > 1).mean() >= 0.5),
            uneven=varies(women),
            crowded=(pl.max(f"{women}_max") >= _A_CROWD) & (pl.max(f"{births}_max") > 4),
            most=pl.max("rows"),
        )
    )


def _repeats_in_rows(
    source: Source, known: Sequence[str], women: str, used: Sequence[object]
) -> bool:
    """Whether the women differ by place, and come again for each level of other columns."""
    keys = [*known, women]
    # One age clears most sound tables, at a fraction of the cost.
    bare = Sample(source, keys, source.columns.names).one_of(known)
    if bare.cells(*keys) > 0.6 * bare.height:
        return False
    sample = Sample(source, keys, used)
    is_flat = sample.cells(*keys) == sample.cells(*known) * sample.cells(women)
    return (
        sample.cells(*keys) <= 0.6 * sample.height
        and sample.cells(*keys, *_parts(sample, keys)) >= 0.95 * sample.height
        and (is_flat or sample.cells(women) >= 0.5 * sample.cells(*keys))
    )


def _parts(sample: Sample, keys: Sequence[str]) -> list[str]:
    """The columns of a few levels that tell apart many of the rows that agree on `keys`."""
    return [
        column
        for column in sample.candidates
        if sample.values[column].n_unique() <= _MOST_PARTS
        and sample.cells(*keys, column) >= 1.3 * sample.cells(*keys)
    ]
