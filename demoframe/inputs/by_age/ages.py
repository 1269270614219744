"""From age labels to intervals that follow one another: widths, gaps, overlaps and spans."""

from typing import Any

import polars as pl

from demoframe.frames.groups import Groups, Row, following, highest, previous
from demoframe.frames.meanings import KIND
from demoframe.inputs.by_age.patterns import once_per_pattern
from demoframe.labels.intervals import MAX_AGE

Ages = tuple[int, int]

CHILDBEARING: Ages = (15, 49)
EVER_FERTILE: Ages = (10, 54)
_LEAST_SCHEDULE: Ages = (15, 44)
_WIDEST_BARE_INTERVAL = 20

start, end, width, kind = pl.col("start"), pl.col("end"), pl.col("width"), pl.col("kind")
is_first, is_last = previous(pl.col("group")).is_null(), following(pl.col("group")).is_null()


def overlaps(ages: Ages) -> pl.Expr:
    """Whether an interval includes any of these ages."""
    return (end.fill_null(start + 1) > ages[0]) & (start.fill_null(end - 1) <= ages[1])


@once_per_pattern
def with_widths(
    groups: Groups,
    table: pl.DataFrame,
    *,
    open_width: float | None = None,
    of_mothers: bool = False,
) -> pl.DataFrame:
    """Complete `start`, `end` and `width` in a sorted table; a lone open interval's stay null."""
    table = table.cast({"start": pl.Float64, "end": pl.Float64})
    next_start = following(start)
    table = table.with_columns(
        end=pl.when(kind != "start")
        .then(end)
        .when(next_start.is_not_null())
        .then(pl.max_horizontal(next_start, start + 1))
    )
    if of_mothers:
        # Fertility tables write "0-14" for "under 15", with a rate for the last few years only.
        under = (start == 0) & end.is_between(13, 20) & (next_start == end)
        table = table.with_columns(
            kind=pl.when(under).then(pl.lit("below", KIND)).otherwise(kind),
            start=pl.when(under).then(None).otherwise(start),
        )
    closed = end - start
    open_end = pl.when(kind == "below").then(following(closed)).otherwise(previous(closed))
    if open_width is not None:
        has_open_label = kind.is_in(["below", "above"]).any().over("group")
        open_end = pl.when(kind == "start", has_open_label).then(open_end).otherwise(open_width)
    return (
        table.with_columns(width=closed.fill_null(open_end))
        .with_columns(start.fill_null((end - width).clip(0)), end.fill_null(start + width))
        .with_columns(width=end - start)
    )


def refuse_age_codes(groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
    """Mothers aged 1 to 7 are the codes of five-year groups, as in the DHS variable v013."""
    oldest = highest(table["start"])
    if not 0 <= oldest < 10:
        return table
    return groups.check(
        table,
        (kind == "start").all().over("group"),
        lambda row: (
            f"Column {column!r} runs up to {oldest:g}{row['where']}, so it holds codes of age "
            "groups (as v013 does), not ages. Use its labels, or turn the codes 1 to 7 into ages "
            "with 10 + 5 * code."
        ),
    )


@once_per_pattern
def within(groups: Groups, table: pl.DataFrame, column: str, ages: Ages | None) -> pl.DataFrame:
    """The intervals that make up `ages`, or all of them; none may overlap another."""
    if ages is not None:
        table = groups.check(
            table.filter(overlaps(ages)),
            (start < ages[0]) | (end > ages[1] + 1),
            lambda row: (
                f"ages={ages} cuts through age {row['age']} in {column!r}{row['where']}, which is "
                f"{_span(row)}. Give the ends of age groups; both ends are included."
            ),
        )

    def explain(row: Row) -> str:
        return (
            f"Ages {row['earlier']} and {row['age']} overlap in {column!r}{row['where']}, so some "
            f"ages would count twice. {_cure_for_overlap(table.filter(group=row['group']))}"
        )

    table = table.with_columns(earlier=previous(pl.col("age")))
    misplaced_open = ((kind == "below") & ~is_first) | (previous(kind) == "above")
    return groups.check(table, (start < previous(end)) | misplaced_open, explain).drop("earlier")


def _cure_for_overlap(table: pl.DataFrame) -> str:
    """Keep the finest run of classes that covers ages 15-44. The others are subtotals or strays."""
    rows = table.select(
        pl.col("age").cast(pl.String),
        pl.when(kind == "below").then(0).otherwise(start).alias("first"),
        pl.when(kind == "above").then(MAX_AGE).otherwise(end.fill_null(start + 1)),
        kind,
    ).rows()

    def merit(run: list[tuple[Any, ...]]) -> tuple[float, int, float]:
        first, stop = run[0][1], run[-1][2]
        return max(min(stop, 45) - max(first, 15), 0), len(run), stop - first

    runs: dict[float, list[tuple[Any, ...]]] = {}  # by the age that they reach
    for row in sorted(rows, key=lambda row: row[2]):
        run = [*runs.get(row[1], []), row]
        runs[row[2]] = max(runs.get(row[2], run), run, key=merit)
    kept = max(runs.values(), key=merit)
    low, high = kept[0][1], kept[-1][2]
    spare = [row for row in rows if row not in kept and row[1] < high and row[2] > low]
    extra = [
        age for age, first, stop, sort in spare if sort != "span" or low <= first < stop <= high
    ]
    if not extra or len(extra) < len(spare):
        return "Correct those labels: a range includes both its ends."
    bare = [age for age, *_, sort in rows if sort == "start"]
    if 0 < len(bare) <= 2 and bare[0] in extra:
        return (
            f"{bare[0]!r} is a bare number among ranges. If it is a code for an open class, "
            f"write that as <{bare[0]} or {bare[0]}+, or name the column of labels with age=."
        )
    return f"Keep one set of ages: filter out {list(dict.fromkeys(extra))!r}."


@once_per_pattern
def without_gaps(groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
    """Each interval must have a width, and begin where the one before it ends."""
    table = groups.check(
        table,
        width.is_null(),
        lambda row: (
            f"Nothing tells how wide age {row['age']} is in {column!r}{row['where']}. Add the "
            "other ages, label it as a range such as 15-19, or pass open_width=."
        ),
    )
    table = groups.check(
        table.with_columns(reached=previous(end)),
        start > pl.col("reached"),
        lambda row: (
            f"Column {column!r} has a gap{row['where']}: no row for "
            f"{_span({'start': row['reached'], 'end': row['start']})}. Add it (with 0 if nothing "
            "happened at those ages), or choose a span that has none with ages=."
        ),
    ).drop("reached")
    return _without_skipped_starts(groups, table, column)


def _without_skipped_starts(groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
    """Bare ages may be uneven, but 15, 20, 30, 35, 40 has lost a row, and 45, 99 has a code."""
    bare = (kind == "start") & (start >= 5)
    if table.select(width.filter(start >= 5).n_unique() <= 1).item():
        return table
    step, suspect, regularity = pl.col("step"), pl.col("suspect"), pl.col("regularity")
    measured = (start >= 5) & ~is_last  # the last width is only its neighbour's
    table = table.with_columns(measured=measured).with_columns(
        step=width.filter("measured").min().over("group")
    )
    table = table.with_columns(regularity=(width == step).filter("measured").mean().over("group"))
    between_steps = (previous(width) == step) & (following(width) == step)
    # Single years that go on in five-year groups are a common layout, not a gap.
    is_multiple = (width > step) & (width % step == 0) & ((width < 5 * step) | between_steps)
    table = table.with_columns(suspect=bare & pl.col("measured") & is_multiple)
    seen_elsewhere = (start + step).is_in(table["start"].unique().to_list())
    in_childbearing = overlaps(CHILDBEARING)

    def explain(row: Row) -> str:
        return (
            f"Column {column!r} jumps from {row['start']:g} to {row['end']:g}{row['where']}, which "
            "looks like a gap. Add the missing ages (with 0 if nothing happened at them) and make "
            f"any code for missing null; if the row does cover {_span(row)}, label it so. For a "
            "small sample of women, use five-year groups: age // 5 * 5."
        )

    evident = (regularity > 0.6) & (between_steps | seen_elsewhere) | (
        regularity >= 0.8
    ) & in_childbearing
    too_wide = bare & (width > _WIDEST_BARE_INTERVAL) & (start < 55)
    table = groups.check(table, suspect & evident | too_wide, explain)
    groups.caution(
        table, suspect & ((regularity > 0.5) | seen_elsewhere) & in_childbearing, explain
    )
    return table.drop("measured", "step", "suspect", "regularity")


def caution_about_open_ends(
    groups: Groups, table: pl.DataFrame, column: str, ages: Ages, open_width: float | None
) -> None:
    """In a count of people, unlike in a rate, "45+" holds all who are older."""
    if open_width is None:
        groups.caution(
            table,
            kind.is_in(["below", "above"]) & overlaps(ages) & (start > 0) & (width > 0),
            lambda row: (
                f"Everyone in the open class {row['age']} of {column!r}{row['where']} is counted "
                f"as being of {_span(row)}. If that is so, pass open_width={row['width']:g}; if it "
                "holds other ages too, split it or leave it out with ages=."
            ),
        )


def covering(groups: Groups, table: pl.DataFrame, column: str, ages: Ages | None) -> pl.DataFrame:
    """Every group must reach over `ages`, or over 15-44 when no span was asked for."""
    first, last = ages or _LEAST_SCHEDULE
    groups.check_present(
        table,
        lambda row: (
            f"Column {column!r} has no age from {first} to {last}{row['where']}. Check ages= and "
            "the filter that made the frame."
        ),
    )
    return _reaching(groups, table, column, first, last)


@once_per_pattern
def _reaching(
    groups: Groups, table: pl.DataFrame, column: str, first: int, last: int
) -> pl.DataFrame:
    firsts, lasts = table.filter(is_first), table.filter(is_last)

    def explain(row: Row) -> str:
        rows = table.filter(group=row["group"])
        low, high = row["start"] or first, row["end"] or last + 1
        lacking = [(first, min(low, last + 1)), (max(high, first), last + 1)]
        missing = " and ".join(_span({"start": a, "end": b}) for a, b in lacking if a < b)
        held = _span(row) if rows["width"].count() else f"age {rows['age'][0]}"
        return (
            f"Column {column!r} covers only {held}{row['where']}, with no row for {missing}. "
            + cure_for_missing_ages(rows, row["where"])
        )

    reach = firsts.select("group", "start", end=lasts["end"])
    groups.check(reach, (start > first) | (end <= last), explain)
    return groups.sound(table)


def cure_for_missing_ages(observed: pl.DataFrame, where: str) -> str:
    """What to do about a group that has only these rows. A span is offered if it is whole."""
    cures = ["Add the missing ages"]
    runs = observed.drop_nulls("width").with_columns(run=(start != end.shift()).fill_null(False))
    runs = runs.group_by(pl.col("run").cum_sum()).agg(start.min(), end.max())
    for first, stop in runs.filter(overlaps(CHILDBEARING)).sort(start - end, start)[:1, 1:].rows():
        cures.append(f"ask for a span that is whole with ages=({first:g}, {stop - 1:g})")
    cures += ["drop that group"] if where else []
    return f"{', '.join(cures)}, or pass errors='coerce' for a null result."


def spanning(groups: Groups, table: pl.DataFrame, column: str, ages: Ages | None) -> pl.DataFrame:
    """The intervals of `ages` (all, without it): no overlap, no gap, and not too short."""
    table = covering(groups, within(groups, table, column, ages), column, ages)
    return without_gaps(groups, table, column)


def refuse_missing(
    groups: Groups,
    table: pl.DataFrame,
    name: str,
    column: object,
    needed: pl.Expr | bool = True,
    cure: str = "Fill it in",
) -> pl.DataFrame:
    """`name` must have a value at the ages where it is `needed`."""
    return groups.check(
        table,
        pl.col(name).is_null() & needed,
        lambda row: f"Column {column!r} is missing at age {row['age']}{row['where']}. {cure}.",
    )


def _span(row: Row) -> str:
    first, last = row["start"], row["end"] - 1
    return f"age {first:g}" if first >= last else f"ages {first:g}-{last:g}"
