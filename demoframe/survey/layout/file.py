"""A survey's file as the statistics see it: the rows that count, in the codes of DHS."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.source import Query, Source, collect, without_nan
from demoframe.survey.layout.codes import UNREADABLE, Coded

MOST_AT_A_DELIVERY = 6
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

    def select(self, columns: Mapping[str, str]) -> Query:
        rules = {"row_is_kept": self.keep, "row_copies": self.repeat}
        query = self._decoded({**columns, **{alias: x for alias, x in rules.items() if x}})
        if self.keep:
            self._check_results(self.keep)
            query = query.filter(nw.col("row_is_kept") == 1).drop("row_is_kept")
        if self.repeat:
            copies = [query.filter(nw.col("row_copies") > n) for n in range(1, MOST_AT_A_DELIVERY)]
            query = nw.concat([query, *copies]).drop("row_copies")
        return query

    def rows(self, columns: Mapping[str, str]) -> pl.DataFrame:
        return collect(without_nan(self.select(columns)))

    def _decoded(self, columns: Mapping[str, str]) -> Query:
        query = super().select({alias: str(name) for alias, name in columns.items()})
        coded = {alias: name for alias, name in columns.items() if isinstance(name, Coded)}
        if not coded:
            return query
        schema = query.collect_schema()
        return query.with_columns(x.read(nw.col(n), schema[n]).alias(n) for n, x in coded.items())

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
