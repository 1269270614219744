"""Single pandas and Arrow columns into Polars, and results back with the dtypes they came with."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from pandas.api import types

from demoframe.frames.computed import Computed

_PLAIN_OBJECTS = ("integer", "floating", "mixed-integer-float", "boolean")


def _has_polars_twin(values: "pd.Series[Any]") -> bool:
    dtype = values.dtype
    if types.is_object_dtype(dtype) or isinstance(dtype, pd.CategoricalDtype | pd.SparseDtype):
        return False
    return dtype.kind in "biufmM" or types.is_string_dtype(dtype)


def _through_arrow(values: "pd.Series[Any]") -> pl.Series:
    import pyarrow as pa

    return from_arrow(pa.table({"values": pa.array(values, from_pandas=True)}))


class PandasBridge:
    """A pandas frame's columns and named index levels, converted only when asked for."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._columns = [str(name) for name in frame.columns]
        self._levels = {
            str(name): level
            for level, name in enumerate(frame.index.names)
            if name is not None and str(name) not in self._columns
        }
        self._originals: dict[str, dict[str, Any]] = {}
        self.names = [*self._levels, *self._columns]

    def _values(self, name: str) -> "pd.Series[Any]":
        if isinstance(name, Computed):
            return pd.Series(name.values)
        if name in self._levels:
            return pd.Series(self._frame.index.get_level_values(self._levels[name]))
        return self._frame.iloc[:, self._columns.index(name)]

    def is_text(self, name: str) -> bool:
        """Whether a column holds text or Python objects, which `to_polars` may make an Enum."""
        return types.is_string_dtype(self._values(name).dtype)

    def is_ordered(self, name: str) -> bool:
        return bool(getattr(self._values(name).dtype, "ordered", False))

    def to_polars(self, name: str) -> pl.Series:
        """The column, with NaN as null. Categories and Python objects become an Enum."""
        values = self._values(name)
        if isinstance(values.dtype, pd.SparseDtype):
            values = pd.Series(values.to_numpy())
        objects = types.infer_dtype(values) if types.is_object_dtype(values.dtype) else None
        if objects in _PLAIN_OBJECTS:
            values = values.convert_dtypes()
        is_arrows = isinstance(values.dtype, pd.ArrowDtype | pd.DatetimeTZDtype)
        if is_arrows or objects in ("decimal", "date"):
            # What Arrow or Polars has no type for is left to be labels.
            with suppress(ValueError, TypeError, pl.exceptions.PolarsError):
                return _through_arrow(values)
        if _has_polars_twin(values):
            return pl.from_pandas(values)
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes, levels = values.cat.codes.to_numpy(), list(values.cat.categories)
        else:
            codes, levels = _factorized(values)
        labels = [str(level) for level in levels]
        self._originals[name] = dict(zip(labels, levels, strict=True))
        lookup = pl.Series([*labels, None], dtype=pl.Enum(list(dict.fromkeys(labels))))
        return lookup.gather(pl.Series(codes).cast(pl.Int64))  # code -1 is the null at the end

    def from_polars(self, result: pl.DataFrame, echoes: Mapping[str, str]) -> pd.DataFrame:
        """`result` in pandas; `echoes` maps its columns to the input columns that they repeat."""
        frame = result.to_pandas()
        for column, name in echoes.items():
            dtype, values = self._values(name).dtype, result[column]
            if name in self._originals:
                originals = self._originals[name]
                frame[column] = pd.Series([originals.get(v) for v in values], dtype=dtype)
            elif frame[column].dtype != dtype:
                holds_null = types.is_extension_array_dtype(dtype) or dtype.kind not in "biu"
                if holds_null or not values.has_nulls():
                    frame[column] = _as_given(values, dtype)
        return frame


def _as_given(values: pl.Series, dtype: Any) -> "pd.Series[Any]":
    zone = getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)
    if zone and isinstance(values.dtype, pl.Datetime) and not values.dtype.time_zone:
        return pd.Series(values.to_pandas().dt.tz_localize(zone), dtype=dtype)
    if hasattr(getattr(dtype, "pyarrow_dtype", None), "index_type"):
        # Older pyarrow builds only some kinds of dictionary from a list.
        import pyarrow as pa

        plain = pa.array(values.to_list(), dtype.pyarrow_dtype.value_type)
        return pd.Series(plain.dictionary_encode().cast(dtype.pyarrow_dtype), dtype=dtype)
    return pd.Series(values.to_list(), dtype=dtype)


def _factorized(values: "pd.Series[Any]") -> tuple[Any, list[Any]]:
    try:
        codes, levels = pd.factorize(values, sort=True)
    except TypeError:  # values of kinds that have no common order
        codes, levels = pd.factorize(values.map(str, na_action="ignore"), sort=True)
    return codes, list(levels)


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
