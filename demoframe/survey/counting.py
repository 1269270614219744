"""How many of a woman's children were born before a month. Every count of births is made so."""

from collections.abc import Mapping, Sequence

import narwhals as nw
import numpy as np
import polars as pl

from demoframe.tables.source import Query

#: Stands for no birth. It is later than any date that `as_month` can give.
NEVER = 2**30


def with_births_before(query: Query, dates: Sequence[str], months: Mapping[str, str]) -> Query:
    """Add a count for each of `months`, which is {the count's name: a column of months}.

    The `dates` have no nulls, but `NEVER` in their place.
    """
    native = query.to_native()
    if isinstance(native, pl.LazyFrame):
        return nw.from_native(_in_numpy(native, dates, months))
    earlier = {
        name: (nw.col(dates) < nw.col(month)).cast(nw.Int8) for name, month in months.items()
    }
    return query.with_columns(
        nw.sum_horizontal(flags).cast(nw.Int8).alias(name) for name, flags in earlier.items()
    )


def _in_numpy(query: pl.LazyFrame, dates: Sequence[str], months: Mapping[str, str]) -> pl.LazyFrame:
    """Polars would plan a step for each date and month, and take several times as long."""

    def count(batch: pl.DataFrame) -> pl.DataFrame:
        limits = np.stack([batch[month].to_numpy() for month in months.values()])
        counts = np.zeros(limits.shape, dtype=np.int8)
        for name in dates:
            counts += (batch[name].to_numpy() < limits).view(np.int8)
        return batch.hstack(
            [pl.Series(name, row) for name, row in zip(months, counts, strict=True)]
        )

    schema = {**query.collect_schema(), **dict.fromkeys(months, pl.Int8())}
    return query.map_batches(
        count, schema=schema, streamable=True, predicate_pushdown=False, projection_pushdown=False
    )
