"""Single Arrow columns into Polars, with what Polars would lose or refuse."""

import re
from typing import Any

import numpy as np
import polars as pl


def from_arrow(table: Any) -> pl.Series:
    """A pyarrow Table's one column. Ordered levels, and pandas' categories, become an Enum."""
    import pyarrow as pa

    kind = table.schema.types[0]
    if pa.types.is_timestamp(kind) and kind.tz:
        # Under a null, pandas leaves a time so early that Polars can't move it to a zone.
        ticks = table.column(0).cast(pa.int64())
        times = ticks.fill_null(0).to_numpy().astype(f"datetime64[{kind.unit}]")
        if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", kind.tz):
            # Polars has no zone for an offset such as +05:30, and it is the local date that counts.
            minutes = int(offset[1] + offset[2]) * 60 + int(offset[1] + offset[3])
            times, kind = times + np.timedelta64(minutes, "m"), pa.timestamp(kind.unit)
        table = pa.table({"times": pa.array(times, mask=ticks.is_null().to_numpy()).cast(kind)})
    elif pa.types.is_dictionary(kind):
        levels = table.column(0).combine_chunks().dictionary.drop_null().to_pylist()
        if not all(isinstance(level, str) for level in levels):
            return from_arrow(pa.table({"plain": table.column(0).cast(kind.value_type)}))
        described = (table.schema.pandas_metadata or {}).get("columns", [])
        declared = [
            column["name"] for column in described if column["pandas_type"] == "categorical"
        ]
        if kind.ordered or table.column_names[0] in declared:
            labels = pl.Series(table.column(0).cast(pa.large_string()))
            return labels.cast(pl.Enum(list(dict.fromkeys(levels))))
    return pl.DataFrame(table).to_series()
