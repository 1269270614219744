"""The one pass over the women, and the checks that ride along with it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError
from demoframe.frames.source import collect
from demoframe.survey.checks import calendars, factors, faults, rows
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.replicates import check_replicates
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women, read_women
from demoframe.survey.totals.design import number_design, warn_of_merged_surveys

#: What a statistic makes of the women, and the aggregates that it wants within their keys.
Sums = tuple[Women, Sequence[nw.Expr]]


def weighted(women: Women, values: Mapping[str, nw.Expr], *others: nw.Expr) -> Sums:
    """Sum each of the women's `values` times her weight, in the way that the errors need.

    The cells have `weight`, each of the `values` and any `others`. A value is either the weighted
    sum, or else is shared by the cell's women; `Design` adds up both alike.
    """
    ex, request, weight = women.ex, women.request, women.ex.col("weight")
    if request.keeps_values:
        query = women.query.with_columns(**values, cases=(weight > 0).cast(ex.Float64))
        keys, sums = [*women.keys, *values], ["cases", *request.replicate_columns]
    else:
        query = women.query.with_columns(**{name: x * weight for name, x in values.items()})
        keys, sums = women.keys, list(values)
    return replace(women, query=query, keys=keys), [ex.col("weight", *sums).sum(), *others]


def checked_sums(
    request: Request, plan: Callable[[Women], Sums], *, in_years: bool = False
) -> tuple[SurveyGroups, pl.DataFrame]:
    """The sums that `plan` makes of the women, once bad records have been reported.

    The cells also have `group`, `women` (not weighted), the numbering of `number_design` and,
    given dates, `first_interview` and `last_interview` in the user's calendar, and the ages in
    months of the `youngest` and `oldest` at the interview. `in_years` says that the call speaks of
    calendar years.
    """
    request = replace(request)  # with a new `date_input`, as a lazy result may be collected twice
    cells = _cells(request, plan)
    if request.dates and faults.may_be_other_numbers(cells):
        request = replace(request, doubts_numbers=True)
        cells = _cells(request, plan)
        faults.refuse_years_of_interview(request, cells)

    request.date_input.warn_of_unsettled_months(in_years=in_years)
    rows.refuse_births_file(request, cells)
    rows.check_repeats(request, cells)
    groups, cells = SurveyGroups.number(cells, request.by, request.errors)
    is_clean = cells["fault"].null_count() == cells.height
    if not is_clean:
        cells = faults.without_missing(request, groups, cells)
    cells = number_design(request, groups, cells)
    if not is_clean:
        cells = faults.check_faults(request, groups, cells)
    if request.replicates:
        cells = check_replicates(request, groups, cells)
    if request.all_women and not request.layout.declines_factor:
        cells = factors.check_factor(request, groups, cells)
    if request.design and request.dates and cells.height:
        warn_of_merged_surveys(request, cells)
    if in_years:
        calendars.warn_of_other_calendars(request, cells)
    return groups, cells


def _cells(request: Request, plan: Callable[[Women], Sums]) -> pl.DataFrame:
    layout = request.layout
    women, aggregates = plan(read_women(request, ids=() if request.histories else layout.id))
    ex = women.ex
    born, interview, weight, is_first = women.columns("born", "interview", "weight", "is_first")
    count = is_first.sum() if women.is_split else ex.len()
    checks = {"women": count.cast(ex.Int64), "rows": ex.len()}
    columns: dict[str, nw.Expr] = {}
    if request.histories:
        checks["fewest_children"] = ex.col("children").min()
    if request.dates or request.age:
        columns["age"] = ex.when(weight > 0).then(interview - born)
        checks |= {"youngest": ex.col("age").min(), "oldest": ex.col("age").max()}
    if request.dates:
        if layout.offset:
            columns["interview"] = interview + women.offset
        checks |= {"first_interview": interview.min(), "last_interview": interview.max()}
    if request.factor:
        checks |= {"factor": ex.col("factor").max(), "factors": ex.col("factor").count()}
    if request.overall_factor:
        checks["overall_factor"] = ex.col("overall_factor").max()
    if women.is_marked:
        if women.is_split:
            columns["mark"] = ex.when(is_first == 1).then("mark")
        checks |= {"marked": ex.col("mark").count(), "marks": ex.col("mark").n_unique()}
    query = women.query.with_columns(**columns) if columns else women.query
    query = query.group_by(women.keys).agg(*aggregates, **checks)
    cells = collect(nw.from_native(query), is_small=layout.source.is_small)
    if cells.is_empty():
        raise DataError("The frame has no rows. Check the filter that made it.")
    return cells
