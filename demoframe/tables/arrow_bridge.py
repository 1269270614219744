"""Single Arrow columns into Polars, with what Polars would lose or refuse."""

import re
from typing import Any

import polars as pl


def from_arrow(table: Any) -> pl.Series:
    """A pyarrow Table's one column. Ordered levels, and pandas' categories, become an Enum."""
    import pyarrow as pa

    kind = table.schema.types[0]
    if pa.types.is_timestamp(kind) and re.match(r"[+-]\d", kind.tz or ""):
        import pyarrow.compute

        # Polars has no zone for an offset such as +05:30, and it is the local date that counts.
        table = pa.table({"local": pyarrow.compute.local_timestamp(table.column(0))})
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
