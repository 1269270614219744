"""Any ages to the five-year groups that the census methods are made for."""

from collections.abc import Sequence

import polars as pl

from demoframe.frames.groups import Groups, following, previous
from demoframe.frames.meanings import KIND
from demoframe.inputs.by_age.ages import Ages, end, kind, overlaps, start, width, within
from demoframe.inputs.by_age.options import checked_span
from demoframe.inputs.by_age.patterns import once_per_pattern

_first_of_group = start // 5 * 5
LABEL = pl.format("{}-{}", start.cast(pl.Int64), start.cast(pl.Int64) + 4)


def whole_groups(keyword: str, ages: Ages, limits: Ages) -> Ages:
    """The value of a keyword that picks five-year groups."""
    try:
        span = checked_span(ages)
    except ValueError:
        span = None
    if not span or span[0] % 5 or span[1] % 5 != 4 or span[0] < limits[0] or span[1] > limits[1]:
        raise ValueError(
            f"{keyword}= takes the first and the last age of five-year groups from {limits[0]} to "
            f"{limits[1]}, as in (20, 34), not {ages!r}."
        )
    return span


@once_per_pattern
def nested(groups: Groups, table: pl.DataFrame, column: str, ages: Ages) -> pl.DataFrame:
    """The intervals of `ages`, each of which must lie in one five-year group."""
    table = groups.check(
        table.filter(overlaps(ages)),
        (end > _first_of_group + 5) | width.is_null(),
        lambda row: (
            f"Age {row['age']} in {column!r}{row['where']} doesn't lie within one of the groups "
            "15-19, 20-24 and so on. Use those groups or single years, with none left out."
        ),
    )
    groups.caution(
        table,
        kind.is_in(["below", "above"]),
        lambda row: (
            f"The open class {row['age']} of {column!r}{row['where']} is taken to hold only women "
            f"aged {row['start'] // 5 * 5:g}-{row['start'] // 5 * 5 + 4:g}. If so, label it with "
            "its ages; if not, split it."
        ),
    )
    return within(groups, table, column, None)


@once_per_pattern
def filling(groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
    """Those intervals must fill the groups that they lie in."""
    table = groups.check(
        table,
        (kind == "start") & width.is_between(2, 4),  # a bare age runs on to the next one
        lambda row: (
            f"Column {column!r} jumps from {row['age']} to {row['end']:g}{row['where']}. Add the "
            "ages between, or label the row with its range if it covers them."
        ),
    )
    after_gap = (start % 5 != 0) & start.ne_missing(previous(end))
    before_gap = (end % 5 != 0) & end.ne_missing(following(start))
    return groups.check(
        table,
        after_gap | before_gap,
        lambda row: (
            f"Column {column!r} has {row['age']}{row['where']}, but not all the other ages of its "
            "five-year group. Add them, or add up the counts by five-year group."
        ),
    )


def pooled(table: pl.DataFrame, sums: Sequence[str], means: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each five-year group, in order, with its `start` and the values."""
    values = [pl.col(name).sum() for name in sums]
    values += [(pl.col(name) * width).sum() / width.sum() for name in means]
    return (
        table.group_by("group", _first_of_group)
        .agg(
            pl.when(~pl.col(name).has_nulls()).then(value).alias(name)
            for name, value in zip([*sums, *means], values, strict=True)
        )
        .sort("group", "start")
    )


def in_five_years(
    groups: Groups, table: pl.DataFrame, column: str, ages: Ages, names: Sequence[str]
) -> pl.DataFrame:
    """A table of intervals by five-year group. Of the `names`, rates are averaged."""
    table = filling(groups, nested(groups, table, column, ages), column)
    check_some(groups, table, column, ages)
    if (table["width"] == 5).all():
        return table
    rates = [name for name in names if name in ("asfr", "mean_parity")]
    return pooled(table, [name for name in names if name not in rates], rates).with_columns(
        age=LABEL,
        slot=(start // 5).cast(pl.UInt32),
        kind=pl.lit("span", KIND),
        end=start + 5,
        width=5.0,
    )


def check_some(groups: Groups, table: pl.DataFrame, column: str, ages: Ages) -> None:
    """Every group must have a row at `ages`."""
    groups.check_present(
        table,
        lambda row: (
            f"Column {column!r} has no woman aged {ages[0]}-{ages[1]}{row['where']}. Check the "
            "filter that made the frame, or pass errors='coerce'."
        ),
    )


def all_seven(groups: Groups, table: pl.DataFrame, name: str, what: str) -> pl.DataFrame:
    """A pooled table of ages 15-49 must have `name` in each of the seven age groups."""
    table = groups.sound(table)
    if table[name].count() == 7 * groups.sound(groups.keys).height:
        return table
    ages = pl.DataFrame({"start": range(15, 50, 5)}, schema={"start": pl.Float64})
    grid = groups.sound(groups.keys).select("group").join(ages, how="cross")
    groups.check(
        grid.join(table, on=["group", "start"], how="left").sort("start").with_columns(age=LABEL),
        pl.col(name).is_null(),
        lambda row: (
            f"There is no {what} at age {row['age']}{row['where']}, and the method needs all ages "
            "from 15 to 49. Add it, merge small groups, or pass errors='coerce'."
        ),
    )
    return groups.sound(table)
