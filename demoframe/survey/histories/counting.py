"""How many of a woman's children were born before a month. Every count of births is made so."""

from collections.abc import Mapping, Sequence
from typing import cast

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from demoframe.frames.source import Query
from demoframe.survey.histories.dialect import Dialect, dialect

#: Stands for no birth. It is later than any date that `as_month` can give.
NEVER = 2**30


def with_births_before(query: Query, dates: Sequence[str], months: Mapping[str, str]) -> Query:
    """Add a count for each of `months`, which is {the count's name: a column of months}.

    The `dates` have no nulls, but `NEVER` in their place.
    """
    if isinstance(query, pl.LazyFrame):
        return cast(Query, _in_numpy(query, dates, months))
    earlier = {
        name: (nw.col(dates) < nw.col(month)).cast(nw.Int8) for name, month in months.items()
    }
    return query.with_columns(
        nw.sum_horizontal(flags).cast(nw.Int8).alias(name) for name, flags in earlier.items()
    )


def deliveries(query: Query, dates: Sequence[str]) -> Query:
    """One row a delivery: its month `birth`, the `litter` born then, and the mother's `parity`
    and the month of her `previous` delivery before it."""
    col = dialect(query).col
    birth = col("birth")
    births = _one_row_a_date(query, dates).filter(birth.is_between("born", "interview"))
    previous = latest(dialect(query), dates, before=birth)
    births = births.with_columns(previous=previous, after_birth=birth + 1)
    births = with_births_before(births, dates, {"parity": "birth", "reached": "after_birth"})
    return births.with_columns(litter=col("reached") - col("parity"))


def latest(ex: Dialect, dates: Sequence[str], *, before: nw.Expr) -> nw.Expr:
    """The last of the `dates` before a month, or null."""
    return ex.max_horizontal(ex.when(ex.col(name) < before).then(name) for name in dates)


def _one_row_a_date(query: Query, dates: Sequence[str]) -> Query:
    """Each woman once for each distinct date, which is in `birth`. Twins share a date."""
    if isinstance(query, pl.LazyFrame):
        # Unpivoting would copy each woman for her empty slots too: gigabytes for a pooled file.
        distinct = pl.concat_list(dates).list.unique()
        births = distinct.list.eval(pl.element().filter(pl.element() != NEVER))
        return cast(Query, query.with_columns(birth=births).explode("birth"))
    slots = {f"slot_{name}": name for name in dates}
    first_slot = nw.coalesce(
        nw.when(nw.col(name) == nw.col("birth")).then(nw.lit(slot)) for slot, name in slots.items()
    )
    columns = query.collect_schema().names()
    return (
        query.with_columns(nw.col(name).alias(slot) for slot, name in slots.items())
        .unpivot(list(slots), index=columns, variable_name="slot", value_name="birth")
        .filter(nw.col("slot") == first_slot)
    )


def _in_numpy(query: pl.LazyFrame, dates: Sequence[str], months: Mapping[str, str]) -> pl.LazyFrame:
    """Polars would plan a step for each date and month, and take several times as long."""

    def count(batch: pl.DataFrame) -> pl.DataFrame:
        limits = np.stack([batch.get_column(month).to_numpy() for month in months.values()])
        counts = np.zeros(limits.shape, dtype=np.int8)
        for name in dates:
            counts += (batch.get_column(name).to_numpy() < limits).view(np.int8)
        return batch.hstack(
            [pl.Series(name, row) for name, row in zip(months, counts, strict=True)]
        )

    schema = {**query.collect_schema(), **dict.fromkeys(months, pl.Int8())}
    return query.map_batches(
        count, schema=schema, streamable=True, predicate_pushdown=False, projection_pushdown=False
    )
