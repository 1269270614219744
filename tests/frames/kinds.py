import narwhals as nw
import pandas as pd
import polars as pl
import pyarrow as pa

KINDS = {
    "polars": lambda frame: frame,
    "lazy": lambda frame: frame.lazy(),
    "pandas": lambda frame: frame.to_pandas(),
}


def collected(result):
    """A result of any kind as a Polars DataFrame."""
    if isinstance(result, pd.DataFrame):
        return pl.from_pandas(result)
    return result.lazy().collect()


def _pandas(backend):
    def convert(frame):
        if backend == "pyarrow":
            return _arrow(frame).to_pandas(types_mapper=pd.ArrowDtype)
        plain = frame.to_pandas()
        return plain.convert_dtypes() if backend == "nullable" else plain

    return convert


def _arrow(frame):
    """In two chunks, and as another library would write it: with no notes for Polars."""
    table = pa.Table.from_batches(frame.to_arrow().to_batches(max(1, len(frame) // 2)))
    fields = [
        pa.field(field.name, pa.dictionary(pa.int32(), pa.string(), ordered=True))
        if isinstance(frame.schema[field.name], pl.Enum)
        else field.remove_metadata()
        for field in table.schema
    ]
    return table.cast(pa.schema(fields))


def _duckdb(frame):
    import duckdb

    def quoted(text, sign):
        return sign + text.replace(sign, sign * 2) + sign

    relation = duckdb.from_arrow(frame.to_arrow())
    columns = []
    for name, dtype in zip(relation.columns, frame.dtypes, strict=True):
        column = value = quoted(name, '"')
        if isinstance(dtype, pl.Enum):
            value += f"::ENUM({', '.join(quoted(level, chr(39)) for level in dtype.categories)})"
        columns.append(f"{value} AS {column}")
    return relation.project(", ".join(columns))


def _dask(frame):
    import dask.dataframe

    rows = frame.to_pandas()
    text = [name for name, dtype in frame.schema.items() if dtype == pl.String]
    # Left to itself, Dask turns decimals and dates into text too.
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_pandas(rows.astype(dict.fromkeys(text, "string")), npartitions=3)


def to_spark(session, frame):
    """Spark has no type for levels."""
    levels = [name for name, dtype in frame.schema.items() if dtype in (pl.Enum, pl.Categorical)]
    plain = frame.cast(dict.fromkeys(levels, pl.String))
    return session.createDataFrame(
        plain.to_arrow().rename_columns([f"column_{position}" for position in range(plain.width)])
    ).toDF(*plain.columns)


# Every engine that is supported, beside Polars' own DataFrame. Those of Spark name their fixtures.
ENGINES = {
    "lazy": pl.DataFrame.lazy,
    "pandas": _pandas("numpy"),
    "pandas-nullable": _pandas("nullable"),
    "pandas-arrow": _pandas("pyarrow"),
    "pyarrow": _arrow,
    "narwhals": lambda frame: nw.from_native(frame.to_pandas()),
    "duckdb": _duckdb,
    "dask": _dask,
    "spark": "spark",
    "spark-connect": "spark_connect",
}
