"""One row a woman under working names, each marked with the first thing wrong with her record."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import narwhals.stable.v2 as nw

from demoframe.frames.groups import key_names
from demoframe.frames.source import Query
from demoframe.survey.histories.counting import NEVER, with_births_before
from demoframe.survey.histories.linking import link_columns, with_births
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.values import UNREADABLE, as_float, whole_month

RESPONDENT_AGES = (10, 110)
_DHS_WEIGHT_UNIT = 1_000_000

born, interview, weight = nw.col("born"), nw.col("interview"), nw.col("weight")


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
    MISCOUNT = 9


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
    is_marked: bool

    @property
    def offset(self) -> nw.Expr:
        """The months to add to a date to put it in the user's calendar."""
        offset = self.request.layout.offset
        return nw.col("offset") if isinstance(offset, str) else nw.lit(int(offset), nw.Int32)


def read_women(request: Request, *, ids: Sequence[str] = ()) -> Women:
    """The query for the women. `ids` are further columns, which come along as `id_0`, …"""
    layout = request.layout
    keys = key_names(request.by) | request.origins | request.strata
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
    numbers |= _present(overall_factor=request.overall_factor)
    births = layout.births if request.histories else None
    dates = {}
    if request.histories and births is None:
        dates = {f"date_{slot}": name for slot, name in enumerate(layout.birth_dates)}
    links = link_columns(layout, births) if births else {}
    columns = keys | months | numbers | dates | {link: pair[0] for link, pair in links.items()}
    query = layout.source.select(columns | {f"id_{i}": name for i, name in enumerate(ids)})

    schema = query.collect_schema()
    values = {name: as_float(name, schema[name], column) for name, column in numbers.items()}
    if layout.weight is None:
        values["weight"] = nw.lit(1.0, nw.Float64)
    elif layout.weight == layout.columns.match("v005"):
        values["weight"] = values["weight"] / _DHS_WEIGHT_UNIT
    if offset:
        values["offset"] = whole_month(values["offset"])
    if request.factor:
        # Some DHS surveys of all women fill the factor with zeros.
        values["factor"] = nw.when(values["factor"] != 0).then(values["factor"])
    if request.missing and layout.parity:
        values["stated"] = nw.when(~values["stated"].is_in(request.missing)).then(values["stated"])
    values |= {name: nw.col(name).fill_nan(None) for name in keys if schema[name].is_float()}
    date_names = list(dates)
    request.date_input.look(query, schema, months | dates)
    query = query.with_columns(
        *request.date_input.months(query, schema, months),
        *(date.fill_null(NEVER) for date in request.date_input.months(query, schema, dates)),
        **values,
    )
    if births:
        query, date_names = with_births(query, layout, births, request.date_input)

    key_list = [*keys, "fault"]
    if request.design and layout.cluster is None:
        query = query.with_row_index("cluster", order_by="weight")
        key_list.append("cluster")
    if date_names:
        query = query.with_columns(next_month=interview + 1, never=nw.lit(NEVER, nw.Int32))
        counts = {"too_early": "born", "by_interview": "next_month", "children": "never"}
        query = with_births_before(query, date_names, counts)
    else:
        query = query.with_columns(children=nw.col("stated"))
    mark = _mark(request, list(dates), has_id=len(ids) == 1)
    query = query.with_columns(fault=_fault({*months, *numbers}, date_names), **mark)
    return Women(query, date_names, key_list, request, is_marked=bool(mark))


def _mark(request: Request, dates: list[str], *, has_id: bool) -> dict[str, nw.Expr]:
    """A `mark` that two women of a cluster seldom share, to find repeated rows while summing.

    Ids are often text, and counting the distinct ones would double the time of a rate.
    """
    if request.design and request.layout.cluster is None:
        return {}
    if len(dates) > 1:
        history = born.cast(nw.Int64)
        for date in dates[:3]:
            history = 1009 * history + nw.col(date)
        return {"mark": nw.when(nw.col("children") > 1).then(history * (1 + weight))}
    return {"mark": nw.col("id_0")} if has_id else {}


def _present(**columns: str | bool | None) -> dict[str, str]:
    return {name: column for name, column in columns.items() if isinstance(column, str)}


def _fault(has: set[str], dates: list[str]) -> nw.Expr:
    needed: list[str] = [name for name in ("born", "interview", "offset") if name in has]
    needed += ["weight"] if dates else ["weight", "stated"]
    tests = {
        Fault.MISSING: nw.any_horizontal(nw.col(needed).is_null(), ignore_nulls=True),
        Fault.WEIGHT: (weight < 0) | (weight == float("inf")),
    }
    if "born" in has:
        youngest, oldest = RESPONDENT_AGES
        tests[Fault.AGE] = ~(interview - born).is_between(12 * youngest, 12 * oldest + 11)
    if "offset" in has:
        tests[Fault.OFFSET] = nw.col("offset") == UNREADABLE
    if dates:
        tests[Fault.BIRTH_TOO_EARLY] = nw.col("too_early") > 0
        tests[Fault.BIRTH_TOO_LATE] = nw.col("by_interview") < nw.col("children")
    if "marriage" in has:
        marriage = nw.col("marriage")
        tests[Fault.MARRIAGE] = (marriage < born) | (marriage > interview)
        if "marriage_end" in has:
            ended = nw.col("marriage_end")
            undated = marriage.is_null() & ~ended.is_null()
            tests[Fault.MARRIAGE] |= (ended < marriage) | (ended > interview) | undated
    if "factor" in has:
        tests[Fault.FACTOR] = (nw.col("factor") < 100) | (nw.col("factor") == float("inf"))
    if dates and "stated" in has:
        tests[Fault.MISCOUNT] = nw.col("stated") != nw.col("children")
    return nw.coalesce(
        nw.when(test).then(nw.lit(int(fault), nw.Int8)) for fault, test in tests.items()
    )
