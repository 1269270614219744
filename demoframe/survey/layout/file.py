"""A survey's file as the statistics see it: the rows that count, in the codes of DHS."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.reduce import TEXT
from demoframe.frames.source import Query, Source, collect, without_nan
from demoframe.survey.layout.codes import UNREADABLE, Coded, Codes
from demoframe.survey.layout.producers import Producer

_MOST_AT_A_DELIVERY = 6
# Countries add rare results of their own. A common one may be "completed" in another language.
_RARE = 0.05


class SurveyFile(Source):
    """The women, or their births. `native` is still the user's frame, with every row."""

    #: A column that reads 1 on the rows that count.
    keep: str | None = None
    #: A column that reads how many births a row stands for.
    repeat: str | None = None

    def __init__(self, native: Any, name: str = "The frame") -> None:
        # A survey outlives the call that made it, and pandas columns can be moved in place.
        is_pandas = isinstance(native, pd.DataFrame)
        super().__init__(native.copy(deep=False) if is_pandas else native, name)
        self._is_checked = False

    def choose_rows(self, producer: Producer, *, keep: str, repeat: str = "") -> None:
        """Set `keep` and `repeat` to the producer's columns for these keys, if they are here."""

        def find(key: str) -> str | None:
            column = self.columns.first_of(producer.names.get(key))
            return column and Coded.of(column, producer.reader(key))

        self.keep, self.repeat = find(keep), find(repeat)

    def select(self, columns: Mapping[str, str]) -> Query:
        rules = {"row_is_kept": self.keep, "row_copies": self.repeat}
        query = self._decoded({**columns, **{alias: x for alias, x in rules.items() if x}})
        if self.keep:
            self._check_results(self.keep)
            query = query.filter(nw.col("row_is_kept") == 1).drop("row_is_kept")
        if self.repeat:
            more = [query.filter(nw.col("row_copies") > n) for n in range(1, _MOST_AT_A_DELIVERY)]
            query = nw.concat([query, *more]).drop("row_copies")
        return query

    def rows(self, columns: Mapping[str, str]) -> pl.DataFrame:
        return collect(without_nan(self.select(columns)))

    def _decoded(self, columns: Mapping[str, str]) -> Query:
        query = super().select({alias: getattr(x, "column", x) for alias, x in columns.items()})
        coded = {alias: name for alias, name in columns.items() if isinstance(name, Coded)}
        if not coded:
            return query
        schema = query.collect_schema()
        labelled = {
            alias: name.read
            for alias, name in coded.items()
            if isinstance(name.read, Codes)
            and schema[alias] in TEXT
            and query.implementation.is_polars()
        }
        query = _looked_up(query, labelled) if labelled else query
        rest = [
            x.read(nw.col(n), schema[n]).alias(n) for n, x in coded.items() if n not in labelled
        ]
        return query.with_columns(rest) if rest else query

    def _check_results(self, column: str) -> None:
        if self._is_checked:
            return
        both = self._decoded({"written": str(column), "code": column})
        counts = collect(both.group_by("written", "code").agg(rows=nw.len()))
        counts = counts.sort("rows", descending=True)
        unknown = counts.filter(code=UNREADABLE)
        is_common = sum(unknown["rows"]) > _RARE * sum(counts["rows"])
        if is_common or (counts.height and counts.filter(code=1).is_empty()):
            raise DataError(
                f"Column {column!r} should be 1 on the rows that count, and holds "
                f"{(unknown if is_common else counts)['written'][0]!r}. Load its codes and not "
                "its labels, or make it 1 on those rows and 2 on the others."
            )
        self._is_checked = True


def _looked_up(query: Query, labelled: Mapping[str, Codes]) -> Query:
    """In Polars, reading each distinct label once is many times quicker than reading every row."""
    frame: pl.LazyFrame = query.to_native()
    distinct = frame.select(pl.col(list(labelled)).unique().implode()).collect()
    tables: dict[tuple[int, frozenset[str | None]], pl.DataFrame] = {}
    columns = []
    for name, read in labelled.items():
        labels = distinct[name][0].cast(pl.String).alias("label")
        if (key := (id(read), frozenset(labels))) not in tables:
            table = nw.from_native(labels.to_frame())
            tables[key] = table.with_columns(code=read(nw.col("label"), nw.String())).to_native()
        old, new = tables[key].get_columns()
        code = pl.col(name).replace_strict(old.cast(distinct[name][0].dtype), new)
        columns.append((code if len(old) else pl.lit(None, pl.Float64)).alias(name))
    return nw.from_native(frame.with_columns(columns))
