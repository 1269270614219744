"""The one pass over the women, and the checks that ride along with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.source import collect
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.factors import check_factor
from demoframe.survey.checks.faults import check_faults, without_missing
from demoframe.survey.checks.repeats import check_repeats
from demoframe.survey.dates.calendars import warn_of_other_calendars
from demoframe.survey.dates.spellings import YEARS
from demoframe.survey.design import number_design
from demoframe.survey.layout import BIRTHS_FILE_CURE
from demoframe.survey.women import (
    DATE_FAULTS,
    Request,
    Women,
    born,
    interview,
    read_women,
    weight,
)

_LONGEST_FIELDWORK, _OLD = 30, 12 * 55  # in months


@dataclass(frozen=True)
class Sums:
    """The `aggregates` that a measure wants within the keys of `women`.

    Where a woman has several rows, `is_first` is 1 on one of them and 0 on the rest.
    """

    women: Women
    aggregates: Sequence[nw.Expr]
    is_first: nw.Expr | None = None


def audited_sums(
    request: Request, plan: Callable[[Women], Sums], *, in_years: bool = False
) -> tuple[SurveyGroups, pl.DataFrame]:
    """The sums that `plan` makes of the women, once bad records have been reported.

    The cells also have `group`, `women` (not weighted), the numbering of `number_design` and,
    given dates, `first_interview` and `last_interview` in the user's calendar, and the ages in
    months of the `youngest` and `oldest` at the interview. `in_years` says that the call speaks of
    calendar years.
    """
    request = replace(request, doubts_numbers=False)
    cells = _cells(request, plan)
    if request.dates and _may_be_other_numbers(cells):
        request = replace(request, doubts_numbers=True)
        cells = _cells(request, plan)
        _refuse_years_of_interview(request, cells)

    request.reader.warn_of_unsettled_months(in_years=in_years)
    _refuse_births_file(request, cells)
    check_repeats(request, cells)
    numbered, cells = SurveyGroups.number(cells, request.by, request.errors)
    groups = SurveyGroups(numbered.keys, request.by, request.errors)
    is_clean = cells["fault"].null_count() == cells.height
    if not is_clean:
        cells = without_missing(request, groups, cells)
    cells = number_design(request, groups, cells)
    if not is_clean:
        cells = check_faults(request, groups, cells)
    if request.all_women and not request.layout.declines_factor:
        cells = check_factor(request, groups, cells)
    if request.design and request.dates and cells.height:
        _warn_of_merged_surveys(request, cells)
    if in_years:
        warn_of_other_calendars(request, cells)
    return groups, cells


def _cells(request: Request, plan: Callable[[Women], Sums]) -> pl.DataFrame:
    layout = request.layout
    sums = plan(read_women(request, ids=() if request.histories else layout.id))
    women, is_first = sums.women, sums.is_first
    checks = {"women": nw.len() if is_first is None else is_first.sum(), "rows": nw.len()}
    columns: dict[str, nw.Expr] = {}
    if request.histories:
        checks["fewest_children"] = nw.col("children").min()
    if request.dates:
        columns["age"] = nw.when(weight > 0).then(interview - born)
        if layout.offset:
            columns["interview"] = interview + women.offset
        checks |= {"first_interview": interview.min(), "last_interview": interview.max()}
        checks |= {"youngest": nw.col("age").min(), "oldest": nw.col("age").max()}
    if request.factor:
        checks |= {"factor": nw.col("factor").max(), "factors": nw.col("factor").count()}
    if request.overall_factor:
        checks["overall_factor"] = nw.col("overall_factor").max()
    if women.is_marked:
        if is_first is not None:
            columns["mark"] = nw.when(is_first == 1).then("mark")
        checks |= {"marked": nw.col("mark").count(), "marks": nw.col("mark").n_unique()}
    checks["women"] = checks["women"].cast(nw.Int64)
    query = women.query.with_columns(**columns) if columns else women.query
    query = query.group_by(women.keys).agg(*sums.aggregates, **checks)
    cells = collect(query, is_small=layout.source.is_small)
    if cells.is_empty():
        raise DataError("The frame has no rows. Check the filter that made it.")
    return cells


def _may_be_other_numbers(cells: pl.DataFrame) -> bool:
    """Other spellings, when taken for century-month codes, put dates out of order or far ahead."""
    faults = cells["fault"].drop_nulls()
    is_out_of_order = not faults.is_empty() and faults.is_in(list(map(int, DATE_FAULTS))).any()
    return is_out_of_order or (cells["last_interview"] >= YEARS[0]).any()


def _refuse_births_file(request: Request, cells: pl.DataFrame) -> None:
    layout = request.layout
    has_one_date = request.histories and layout.births is None and len(layout.birth_dates) == 1
    if has_one_date and cells["fewest_children"].min() and cells["women"].sum() >= 20:
        raise DataError(
            f"Every row has exactly one birth, in {layout.birth_dates[0]!r}, so this is a births "
            f"file. {BIRTHS_FILE_CURE}"
        )


def _refuse_years_of_interview(request: Request, cells: pl.DataFrame) -> None:
    """A year such as 2015 is also a code, of a month in which all the women would be old."""
    if cells.select(
        pl.min("first_interview").is_between(*YEARS) & (pl.min("youngest") > _OLD)
    ).item():
        raise DataError(
            f"Column {request.layout.interview!r} holds years, and the interview's date needs its "
            "month too. Name a column that has both with interview=."
        )


def check_for_childless_women(cells: pl.DataFrame) -> None:
    """Exposure from mothers alone makes rates far too high."""
    if cells["fewest_children"].min() and (women := cells["women"].sum()) >= 200:
        warn(
            f"All {women:,} women are mothers. If childless women were filtered out, their "
            "exposure is missing and these rates are too high."
        )


def _warn_of_merged_surveys(request: Request, cells: pl.DataFrame) -> None:
    """DHS gives the same `v000` to two surveys of one country and phase."""
    layout = request.layout
    fieldwork = pl.col("last_interview").max() - pl.col("first_interview").min()
    if layout.cluster is None or cells.select(fieldwork).item() <= _LONGEST_FIELDWORK:
        return
    longest = cells.group_by("psu").agg(months=fieldwork).select(pl.max("months")).item()
    if longest > _LONGEST_FIELDWORK and layout.cluster == layout.columns.match("v021"):
        warn(
            f"Interviews in one cluster of {layout.cluster!r} are {longest} months apart, so it is "
            "probably two clusters of different surveys, and standard errors are off. Name the "
            "columns that tell the surveys apart with survey_id=."
        )
