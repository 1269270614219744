"""A frame with one row a birth, laid out beside the women as one column a birth."""

from collections.abc import Sequence

import narwhals.stable.v2 as nw

from demoframe.errors import DataError, warn
from demoframe.frames.columns import listed
from demoframe.frames.source import Query, Source, collect
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.histories.counting import NEVER
from demoframe.survey.histories.dates import DateInput
from demoframe.survey.histories.dialect import in_own_dialect
from demoframe.survey.layout import BIRTHS_FILE_CURE, Layout

# As a share of births: ten times that of second twins anywhere. Doubled rows make it a half.
_MOST_TWINS, _TWINS_BY_CHANCE = 0.3, 10


def link_columns(layout: Layout, births: Source) -> dict[str, tuple[str, str]]:
    """{working name: (the women's column, the births' column)} for what the two are joined on."""
    pairs = [(name, births.columns.named("id", name)) for name in layout.id]
    pairs += [(name, twin) for name in layout.survey_id if (twin := births.columns.match(name))]
    return {f"link_{position}": pair for position, pair in enumerate(dict.fromkeys(pairs))}


def with_births(
    women: Query, layout: Layout, source: Source, date_input: DateInput, carry: Sequence[str] = ()
) -> tuple[Query, list[str]]:
    """`women`, who have the link columns, with their children's dates; and the dates' names.

    Each of `carry`, such as `birth_sex`, comes beside `date_0`, … as `birth_sex_0`, …
    """
    women, pairs = nw.from_native(women), link_columns(layout, source)
    links, column = list(pairs), layout.birth_dates[0]
    carried = {key: layout.others.need(key)[0] for key in carry}
    births = source.select({"date": column, **carried} | {x: pair[1] for x, pair in pairs.items()})
    births = _in_engine_of(women, births)
    ours, theirs = women.collect_schema(), births.collect_schema()
    comparable = [
        nw.col(link).cast(nw.Float64)
        if ours[link].is_numeric() and theirs[link].is_numeric()
        else nw.col(link).cast(nw.String).str.strip_chars()
        for link in links
    ]
    women = women.with_columns(comparable)
    births = births.with_columns(*comparable, written="date")
    births = nw.from_native(date_input.read(births, theirs, {"date": column}))

    most = _checked_most_births(women, births, links, layout)
    dates = [f"date_{slot}" for slot in range(most)]
    slots = {f"{key}_{slot}": (key, slot) for key in ("date", *carry) for slot in range(most)}
    wide = (
        births.drop_nulls(["date", *links])
        .with_columns(slot=nw.col("date").rank("ordinal").over(links))
        .with_columns(
            nw.when(nw.col("slot") == slot + 1).then(key).alias(name)
            for name, (key, slot) in slots.items()
        )
        .group_by(links)
        .agg(nw.col(name).max() for name in slots)
    )
    joined = women.join(wide, on=links, how="left").drop(links)
    return in_own_dialect(joined.with_columns(nw.col(dates).fill_null(NEVER))), dates


def _in_engine_of(women: Query, births: Query) -> Query:
    if births.implementation is women.implementation:
        return births
    if women.implementation.is_polars():
        return nw.from_native(collect(births).lazy())
    raise TypeError(
        f"The women are in {women.implementation} and the births in {births.implementation}. "
        "Load both into the same engine."
    )


def _checked_most_births(women: Query, births: Query, links: list[str], layout: Layout) -> int:
    """Check that ids tell women apart and that births find their mothers."""
    has_id = ~nw.any_horizontal(nw.col(links).is_null(), ignore_nulls=True)
    per_woman = women.filter(has_id).group_by(links).agg(copies=nw.len())
    per_mother = births.group_by(links).agg(
        births=nw.len(), dated=nw.col("date").count(), deliveries=nw.col("written").n_unique()
    )
    is_linked = ~nw.col("copies").is_null()
    linked = per_mother.join(per_woman, on=links, how="left").with_columns(
        linked=nw.when(is_linked).then("births"),
        dated=nw.when(is_linked).then("dated"),
        twins=nw.when(is_linked & (nw.col("dated") > nw.col("deliveries"))).then(
            nw.col("dated") - nw.col("deliveries")
        ),
    )
    copies = collect(per_woman.select(nw.col("copies").max())).item()
    sums = nw.col("births", "linked", "dated", "twins").sum()
    counts = collect(linked.select(sums, most=nw.col("dated").max())).row(0)
    total, found, dated, twins, most = (int(count or 0) for count in counts)

    names = listed(layout.id)
    if (copies or 0) > 1:
        raise DataError(
            f"Up to {copies} rows of women share a value of {names}. If surveys are pooled, both "
            "frames need the columns that tell them apart, named in survey_id=. If this is a "
            f"births file: {BIRTHS_FILE_CURE}"
        )
    if copies is not None and not dated:
        raise DataError(
            f"None of the {total:,} row(s) of births has both a date and a woman's {names}. Check "
            "id= and birth_dates=, and that both frames write the id in the same way."
        )
    if most > MAX_PARITY:
        raise DataError(
            f"One woman has {most} rows of births, and {MAX_PARITY} is the most allowed. Drop "
            "repeated rows, or name a column that identifies the mother with id=."
        )
    if twins > _MOST_TWINS * dated + _TWINS_BY_CHANCE:
        warn(
            f"{twins:,} of {dated:,} births have the {names} and the date of another, far more "
            "than twins explain, and each counts. If rows are repeated, keep one a child, by the "
            "mother's id and the birth order."
        )
    if dated < found:
        warn(f"Dropped {found - dated:,} birth(s) with no date in {layout.birth_dates[0]!r}.")
    # Where each woman's parity is checked, births left over only mean that women were filtered.
    if found < total and layout.parity is None:
        warn(
            f"{total - found:,} of {total:,} births match no woman's {names} and are left out. "
            "That is right if the women were filtered; if not, correct the ids."
        )
    return most or 1
