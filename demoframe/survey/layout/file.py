"""A survey's file as the statistics see it: the rows that count, in the codes of DHS."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import nan
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import listed
from demoframe.frames.computed import Computed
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
        self._users_frame = native if is_pandas else None
        self._is_checked = False
        self.columns.if_unknown = " If it was added after survey(), call that again."

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_users_frame": None}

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

    def _warn_of_recodes(self, names: Iterable[str]) -> None:
        then, now = self.native, self._users_frame
        # Rows that were sorted or dropped in place can't be compared one by one.
        if now is None or not now.index.equals(then.index):
            return
        own = (x for x in dict.fromkeys(names) if not isinstance(x, Computed))
        if changed := [x for x in own if x in then and x in now and _differ(then[x], now[x])]:
            warn(
                f"The frame was changed in {listed(changed)} after survey() was called, and the "
                "survey still has the old values. To use the new ones, call survey() again."
            )

    def _decoded(self, columns: Mapping[str, str]) -> Query:
        plain = {alias: getattr(name, "column", name) for alias, name in columns.items()}
        self._warn_of_recodes(plain.values())
        query = super().select(plain)
        coded = {alias: name for alias, name in columns.items() if isinstance(name, Coded)}
        if not coded:
            return query
        schema = query.collect_schema()
        quick = {
            alias: x.read
            for alias, x in coded.items()
            if isinstance(x.read, Codes)
            and query.implementation.is_polars()
            and (schema[alias] in TEXT or (schema[alias].is_numeric() and x.read.keeps_numbers))
        }
        query = _in_polars(query, quick) if quick else query
        rest = [x.read(nw.col(n), schema[n]).alias(n) for n, x in coded.items() if n not in quick]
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


def _differ(old: "pd.Series[Any]", new: "pd.Series[Any]") -> bool:
    """In their values, whatever their dtypes."""
    if old.equals(new):
        return False
    first, second = (x.reset_index(drop=True).dropna().astype(object) for x in (old, new))
    return not first.equals(second)


def _in_polars(query: Query, readers: Mapping[str, Codes]) -> Query:
    """Like columns are read in one step, and each distinct label once: that is far quicker."""
    frame: pl.LazyFrame = query.to_native()
    schema, alike = frame.collect_schema(), defaultdict(list)
    for name, read in readers.items():
        alike[id(read), schema[name]].append(name)
    codes = []
    for (_, dtype), names in alike.items():
        read, columns = readers[names[0]], pl.col(names)
        if dtype.is_numeric():
            codes.append(columns.cast(pl.Float64).replace([*map(float, read.missing), nan], None))
            continue
        distinct = frame.select(columns.unique().implode()).collect()
        labels = pl.concat(column[0] for column in distinct).unique()
        table = nw.from_native(labels.cast(pl.String).to_frame("label"))
        new = table.select(code=read(nw.col("label"), nw.String())).to_native()["code"]
        codes.append(columns.replace_strict(labels, new, return_dtype=pl.Float64))
    return nw.from_native(frame.with_columns(codes))
