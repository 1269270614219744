"""One row a woman under working names, each marked with the first thing wrong with her record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import reduce
from operator import or_

import narwhals.stable.v2 as nw
from narwhals.stable.v2.dtypes import DType

from demoframe.frames.groups import key_names
from demoframe.frames.source import Query
from demoframe.survey.histories.counting import NEVER, with_births_before
from demoframe.survey.histories.dialect import Dialect, dialect, in_own_dialect
from demoframe.survey.histories.linking import link_columns, with_births
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.values import UNREADABLE, as_float, as_weights, whole_month
from demoframe.survey.window import Span

RESPONDENT_AGES = (10, 110)
_DHS_WEIGHT_UNIT = 1_000_000
_MALE, _FEMALE = 1, 2


class Fault(IntEnum):
    """What can be wrong with a record, the gravest first."""

    MISSING = 1
    WEIGHT = 2
    AGE = 3
    BIRTH_TOO_EARLY = 4
    BIRTH_TOO_LATE = 5
    MARRIAGE = 6
    FACTOR = 7
    OFFSET = 8
    STATED_AGE = 9
    SEX = 10
    MISCOUNT = 11


DATE_FAULTS = (Fault.AGE, Fault.BIRTH_TOO_EARLY, Fault.BIRTH_TOO_LATE, Fault.MARRIAGE)


@dataclass(frozen=True)
class Women:
    """A query with `weight`, `children`, `fault` and whatever else the request asked for.

    `dates` names the columns of the children's birth dates, in no particular order, with `NEVER`
    for no birth. Every sum is taken within `keys`, so that the checks can be made on its result.
    """

    query: Query
    dates: list[str]
    keys: list[str]
    request: Request
    is_marked: bool = False
    #: Whether a woman may have several rows. `is_first` is then 1 on one of them and 0 on the rest.
    is_split: bool = False

    @property
    def ex(self) -> Dialect:
        """What makes expressions for the query."""
        return dialect(self.query)

    def columns(self, *names: str) -> list[nw.Expr]:
        return [self.ex.col(name) for name in names]

    @property
    def offset(self) -> nw.Expr:
        """The months to add to a date to put it in the user's calendar."""
        ex, offset = self.ex, self.request.layout.offset
        return ex.col("offset") if isinstance(offset, str) else ex.lit(int(offset), ex.Int32)

    @property
    def added(self) -> nw.Expr:
        """How many never-married women an all-women factor adds for her."""
        ex = self.ex
        if not self.request.factor:
            return ex.lit(0.0, ex.Float64)
        return ex.col("factor").fill_null(100.0) / 100 - 1

    def is_aged(self, ages: Span) -> nw.Expr:
        """Whether her age at the interview is from the first to the last of these."""
        born, interview = self.columns("born", "interview")
        return (interview - born).is_between(12 * ages[0], 12 * ages[1] + 11)

    def with_daughters_only(self) -> "Women":
        """With no birth in the place of each son. The request must ask for `birth_sex`."""
        ex = self.ex
        daughters = {
            date: ex.when(ex.col(f"birth_sex_{slot}") == _FEMALE).then(date).otherwise("never")
            for slot, date in enumerate(self.dates)
        }
        return replace(self, query=self.query.with_columns(**daughters))


def read_women(request: Request, *, ids: Sequence[str] = ()) -> Women:
    """The query for the women. `ids` are further columns, which come along as `id_0`, …"""
    layout = request.layout
    keys = key_names(request.by) | request.origins | request.strata | dict(request.labels)
    keys |= request.parts | _present(
        cluster=request.design and layout.cluster,
        sample_type=request.all_women and not layout.declines_factor and layout.sample_type,
    )
    months = _present(
        born=request.dates and layout.born,
        interview=request.dates and layout.interview,
        marriage=request.marital and layout.marriage,
        marriage_end=request.marital and layout.marriage_end,
    )
    offset = _present(offset=request.dates and isinstance(layout.offset, str) and layout.offset)
    numbers = offset | _present(weight=layout.weight, factor=request.factor, stated=layout.parity)
    numbers |= _present(
        overall_factor=request.overall_factor, stated_age=request.age and layout.age
    )
    numbers |= request.numbers
    births = layout.births if request.histories else None
    dates = {}
    if request.histories and births is None:
        dates = {f"date_{slot}": name for slot, name in enumerate(layout.birth_dates)}
    links = link_columns(layout, births) if births else {}
    columns = keys | months | numbers | dates | {link: pair[0] for link, pair in links.items()}
    columns |= request.replicate_columns | layout.others.beside_women(request.others)
    query = layout.source.select(columns | {f"id_{i}": name for i, name in enumerate(ids)})

    schema, ex = query.collect_schema(), dialect(in_own_dialect(query))
    values = _numbers(ex, request, numbers, schema)
    values |= {name: ex.col(name).fill_nan(None) for name in keys if schema[name].is_float()}
    for name in request.labels if request.missing else ():
        code = as_float(ex.col(name), schema[name], request.labels[name])
        is_kept = code.is_null() | ~code.fill_null(0.0).is_in(request.missing)
        values[name] = ex.when(is_kept).then(values.get(name, ex.col(name)))
    date_names = list(dates)
    no_birth = [ex.col(date_names).fill_null(NEVER)] if dates else []
    if request.histories:
        values |= {"next_month": ex.col("interview") + 1, "never": ex.lit(NEVER, ex.Int32)}
    if request.age:
        # Only the time between these is read of a woman without dates.
        values["born"] = whole_month(-12 * values["stated_age"].floor() - 6)
        values["interview"] = ex.lit(0, ex.Int32)
    weights = as_weights(ex, request.replicate_columns, schema)
    query = request.date_input.read(query, schema, months | dates)
    query = query.with_columns(*no_birth, *weights, **values)
    if births:
        carried = [key for key in request.others if key not in columns]
        query, date_names = with_births(query, layout, births, request.date_input, carried)

    key_list = [*keys, "fault"]
    if request.design and layout.cluster is None:
        query = numbered(query, "cluster")
        key_list.append("cluster")
    if date_names:
        counts = {"too_early": "born", "by_interview": "next_month", "children": "never"}
        query = with_births_before(query, date_names, counts)
    else:
        query = query.with_columns(children=ex.col("stated") if layout.parity else ex.lit(0))
    women = Women(query, date_names, key_list, request)
    mark = _mark(women, list(dates), has_id=len(ids) == 1)
    query = query.with_columns(fault=_fault(women, {*months, *numbers}), **mark)
    return replace(women, query=query, is_marked=bool(mark))


def numbered(query: Query, name: str) -> Query:
    """Number the rows, alike in each branch of a query that reads them more than once."""
    rows = nw.from_native(query)
    # DuckDB and Spark break ties by chance, so there only rows that are the same may tie.
    order = ["weight"] if rows.implementation.is_polars() else rows.collect_schema().names()
    return in_own_dialect(rows.with_row_index(name, order_by=order))


def _numbers(
    ex: Dialect, request: Request, numbers: Mapping[str, str], schema: Mapping[str, DType]
) -> dict[str, nw.Expr]:
    """`numbers`, which is {working name: the user's name}, in their working units."""
    layout = request.layout
    values = {x: as_float(ex.col(x), schema[x], column) for x, column in numbers.items()}
    if layout.weight is None:
        values["weight"] = ex.lit(1.0, ex.Float64)
    elif layout.weight == layout.columns.match("v005"):
        values["weight"] = values["weight"] / _DHS_WEIGHT_UNIT
    if "offset" in values:
        values["offset"] = whole_month(values["offset"])
    if request.factor:
        # Some DHS surveys of all women fill the factor with zeros.
        values["factor"] = ex.when(values["factor"] != 0).then(values["factor"])
    for name in values.keys() & {"stated", *request.numbers} if request.missing else ():
        values[name] = ex.when(~values[name].is_in(request.missing)).then(values[name])
    return values


def _mark(women: Women, dates: list[str], *, has_id: bool) -> dict[str, nw.Expr]:
    """A `mark` that two women of a cluster seldom share, to find repeated rows while summing.

    Ids are often text, and counting the distinct ones would double the time of a rate.
    """
    ex, request = women.ex, women.request
    if request.design and request.layout.cluster is None:
        return {}
    if len(dates) > 1:
        history = ex.col("born").cast(ex.Int64)
        for date in dates[:3]:
            history = 1009 * history + ex.col(date)
        return {"mark": ex.when(ex.col("children") > 1).then(history * (1 + ex.col("weight")))}
    return {"mark": ex.col("id_0")} if has_id else {}


def _present(**columns: str | bool | None) -> dict[str, str]:
    return {name: column for name, column in columns.items() if isinstance(column, str)}


def _fault(women: Women, has: set[str]) -> nw.Expr:
    ex, dates = women.ex, women.dates
    born, interview, weight = women.columns("born", "interview", "weight")
    needed: list[str] = [x for x in ("born", "interview", "offset", "stated_age") if x in has]
    needed += ["weight", "stated"] if women.request.parity else ["weight"]
    tests = {
        Fault.MISSING: reduce(or_, (ex.col(name).is_null() for name in needed)),
        Fault.WEIGHT: (weight < 0) | (weight == float("inf")),
    }
    if "born" in has:
        tests[Fault.AGE] = ~women.is_aged(RESPONDENT_AGES)
    if "offset" in has:
        tests[Fault.OFFSET] = ex.col("offset") == UNREADABLE
    if dates:
        tests[Fault.BIRTH_TOO_EARLY] = ex.col("too_early") > 0
        tests[Fault.BIRTH_TOO_LATE] = ex.col("by_interview") < ex.col("children")
    if "marriage" in has:
        marriage = ex.col("marriage")
        tests[Fault.MARRIAGE] = (marriage < born) | (marriage > interview)
        if "marriage_end" in has:
            ended = ex.col("marriage_end")
            undated = marriage.is_null() & ~ended.is_null()
            tests[Fault.MARRIAGE] |= (ended < marriage) | (ended > interview) | undated
    if "factor" in has:
        tests[Fault.FACTOR] = (ex.col("factor") < 100) | (ex.col("factor") == float("inf"))
    if "stated_age" in has:
        tests[Fault.STATED_AGE] = ~ex.col("stated_age").is_between(0, RESPONDENT_AGES[1])
    if "birth_sex" in women.request.others:
        sexes = (ex.col(f"birth_sex_{slot}").fill_null(0) for slot in range(len(dates)))
        unknown = (
            (ex.col(date) != NEVER) & (sex != _MALE) & (sex != _FEMALE)
            for date, sex in zip(dates, sexes, strict=True)
        )
        tests[Fault.SEX] = reduce(or_, unknown)
    if dates and "stated" in has:
        tests[Fault.MISCOUNT] = ex.col("stated") != ex.col("children")
    return ex.coalesce(
        ex.when(test).then(ex.lit(int(fault), ex.Int8)) for fault, test in tests.items()
    )
