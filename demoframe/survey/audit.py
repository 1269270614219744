"""The one pass over the women, and the checks that ride along with it."""

from collections.abc import Sequence

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.survey.design import number_design
from demoframe.survey.layout import BIRTHS_FILE_CURE
from demoframe.survey.women import RESPONDENT_AGES, Fault, Request, Women, interview, read_women
from demoframe.tables.columns import listed
from demoframe.tables.groups import Groups, Row
from demoframe.tables.source import collect

_DATE_FORMS = "Dates must be century-month codes, real dates, or text such as 2015-06-30"
_LONGEST_FIELDWORK = 30

fault, women_in = pl.col("fault"), pl.col("women")


def audited_sums(
    women: Women, aggregates: Sequence[nw.Expr], *, is_first: nw.Expr | None = None
) -> tuple[Groups, pl.DataFrame]:
    """`aggregates` within the women's keys, once bad records have been reported.

    Where a woman has several rows, `is_first` is 1 on one of them and 0 on the rest. The cells
    also have `group`, `women` (not weighted), the numbering of `number_design` and, given dates,
    `first_interview` and `last_interview` in the user's calendar.
    """
    request, query = women.request, women.query
    checks = [(nw.len() if is_first is None else is_first.sum()).cast(nw.Int64).alias("women")]
    if request.histories:
        checks.append(nw.col("children").min().alias("fewest_children"))
    if request.dates:
        if request.layout.offset:
            query = query.with_columns(interview + women.offset)
        checks += [
            interview.min().alias("first_interview"),
            interview.max().alias("last_interview"),
        ]
    if request.factor:
        checks += [nw.col("factor").max(), nw.col("factor").count().alias("factors")]
        checks.append(nw.len().alias("rows"))
    sums = query.group_by(women.keys).agg(*aggregates, *checks)
    cells = collect(sums, is_small=request.layout.source.is_small)
    if cells.is_empty():
        raise DataError("The frame has no rows. Check the filter that made it.")

    groups, cells = Groups.number(cells, request.by, request.errors)
    is_clean = cells["fault"].null_count() == cells.height
    if not is_clean:
        cells = _without_missing(request, groups, cells)
    cells = number_design(request, groups, cells)
    if not is_clean:
        cells = _check_faults(request, groups, cells)
    if request.all_women and not request.layout.declines_factor:
        cells = _check_factor(request, groups, cells)
    if request.design and request.dates and cells.height:
        _warn_of_merged_surveys(request, cells)
    return groups, cells


def check_for_childless_women(request: Request, cells: pl.DataFrame) -> None:
    """Exposure from mothers alone makes rates far too high."""
    if not cells["fewest_children"].min():
        return
    layout, women = request.layout, cells["women"].sum()
    if layout.births is None and len(layout.birth_dates) == 1 and women >= 20:
        raise DataError(
            f"Every row has exactly one birth, in {layout.birth_dates[0]!r}, so this is a births "
            f"file. {BIRTHS_FILE_CURE}"
        )
    if women >= 200:
        warn(
            f"All {women:,} women are mothers. If childless women were filtered out, their "
            "exposure is missing and these rates are too high."
        )


def _without_missing(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    layout = request.layout
    kept = cells.filter(fault.ne_missing(int(Fault.MISSING)))
    if kept.height == cells.height:
        return cells
    needed = [layout.born, layout.interview, layout.offset] if request.dates else []
    needed += [layout.weight] if request.histories else [layout.weight, layout.parity]
    names = " or ".join(repr(name) for name in needed if isinstance(name, str))
    groups.check_present(
        kept,
        lambda row: (
            f"Every woman{row['where']} has a missing value in {names}. Fill it in, or drop that "
            "group."
        ),
    )
    total = int(cells["women"].sum())
    dropped = total - int(kept["women"].sum())
    warn(f"Dropped {dropped:,} of {total:,} women with a missing value in {names}.")
    return kept


def _check_faults(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    def explain(row: Row) -> str:
        kind = Fault(row["fault"])
        problem, cure = _describe(request, kind)
        # Only the engine knows which women they are, and it is asked only when a call fails.
        example = _example(request, kind) if row["women"] == row["in_all_groups"] else ""
        women = "1 woman" if row["women"] == 1 else f"{row['women']:,} women"
        return f"Found {women}{row['where']} {problem}{example}. {cure}"

    faults = cells.drop_nulls("fault").group_by("group", "fault").agg(women_in.sum()).sort("fault")
    faults = faults.with_columns(in_all_groups=women_in.sum().over("fault"))
    groups.check(faults, fault != int(Fault.MISCOUNT), explain)
    groups.caution(faults, fault == int(Fault.MISCOUNT), explain)
    return groups.sound(cells)


def _describe(request: Request, kind: Fault) -> tuple[str, str]:
    layout = request.layout
    born, asked = layout.born, layout.interview
    dates = " … ".join(map(repr, dict.fromkeys(layout.birth_dates[:1] + layout.birth_dates[-1:])))
    mend = f"Correct the dates, or make codes for missing null. {_DATE_FORMS}."
    wedding = listed([name for name in (layout.marriage, layout.marriage_end) if name])
    return {
        Fault.WEIGHT: (
            f"with a weight in {layout.weight!r} that is negative, infinite or no number",
            "Correct it, or make it null if it is missing.",
        ),
        Fault.AGE: (
            f"whom {born!r} and {asked!r} make younger than {RESPONDENT_AGES[0]} or older than "
            f"{RESPONDENT_AGES[1]} at the interview, or with a date that can't be read",
            mend,
        ),
        Fault.BIRTH_TOO_EARLY: (
            f"with a birth in {dates} before the mother's own in {born!r}, or with a date that "
            "can't be read",
            mend,
        ),
        Fault.BIRTH_TOO_LATE: (f"with a birth in {dates} after the interview in {asked!r}", mend),
        Fault.MARRIAGE: (
            f"whose dates in {wedding} don't run in order from birth to marriage to the interview",
            mend,
        ),
        Fault.FACTOR: (
            f"with an all-women factor in {request.factor!r} that is under 100 or no number",
            "The factor is a percentage, as in DHS files: multiply by 100, or pass "
            "all_women_factor=None.",
        ),
        Fault.MISCOUNT: (
            f"whose birth dates in {dates} don't add up to the children in {layout.parity!r}",
            "Births without a date are not counted. Load the whole birth history, or pass "
            "parity=None if that column counts something else.",
        ),
    }[kind]


def _example(request: Request, kind: Fault) -> str:
    ids = request.layout.id
    if not ids:
        return ""
    names = [f"id_{position}" for position in range(len(ids))]
    faulty = read_women(request, ids=ids).query.filter(nw.col("fault") == int(kind))
    values = collect(faulty.select(names).sort(names).head(1)).row(0)
    pairs = ", ".join(f"{name}={value!r}" for name, value in zip(ids, values, strict=True))
    return f" (the first: {pairs})"


def _check_factor(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    layout = request.layout
    factor, made_for = layout.factor(request.by)
    has_factor = pl.col("factors").sum().over("survey") > 0 if factor else pl.lit(False)
    if factor:
        cells = groups.check(
            cells,
            has_factor & (pl.col("factors") < pl.col("rows")),
            lambda row: (
                f"The all-women factor in {factor!r} is missing for some women{row['where']}, "
                "or zero. Fill it in, name another with all_women_factor=, or drop those women."
            ),
        )
    if layout.sample_type:
        ever_married = [kind for kind in cells["sample_type"].unique() if _is_ever_married(kind)]
        if ever_married and cells.filter(~has_factor)["sample_type"].is_in(ever_married).any():
            warn(
                f"Column {layout.sample_type!r} says that only ever-married women were asked, and "
                "there is no all-women factor for this grouping, so fertility is overstated. Name "
                "the factor with all_women_factor=, or pass all_women_factor=None to accept that."
            )
            return cells
    if not layout.chooses_factor:
        return cells
    if factor is None:
        if others := layout.factors():
            warn(
                f"No all-women factor matches this grouping, and none is used. Name one of "
                f"{listed(others)} with all_women_factor=, or pass all_women_factor=None."
            )
    elif _groups_cut_across_factor(request, groups, cells, made_for):
        warn(
            f"No all-women factor matches by={request.by}, so {factor!r} is used, as if all these "
            "groups married alike. Name the one to use with all_women_factor=."
        )
    else:
        _warn_of_filtered_sample(request, cells)
    return cells


def _warn_of_filtered_sample(request: Request, cells: pl.DataFrame) -> None:
    """The overall factor is wrong for, say, the urban women alone."""
    for name, column in request.parts.items():
        inflated = cells.filter(pl.col("factor") > 100, pl.col(name).is_not_null())
        if inflated.select("survey", name).unique()["survey"].is_unique().any():
            own = request.layout.finer_factors(request.by)[column]
            warn(
                f"All the women of a survey have one value of {column!r}, and {request.factor!r} "
                f"is the all-women factor of a whole country. If they were filtered, pass "
                f"by={column!r} or all_women_factor={own!r}."
            )
            return


def _is_ever_married(sample_type: object) -> bool:
    text = str(sample_type).strip().casefold()
    return text in ("1", "1.0", "true") or "ever" in text


def _groups_cut_across_factor(
    request: Request, groups: Groups, cells: pl.DataFrame, made_for: str | None
) -> bool:
    """Whether `by` divides the survey, or the part of one, that a factor was worked out for."""
    if len(request.by) == (made_for is not None):
        return False
    inflated = cells.filter(pl.col("factor") > 100).select("survey", "group").unique()
    parts = ["survey", f"key_{request.by.index(made_for)}"] if made_for else ["survey"]
    return inflated.join(groups.keys, on="group").select(parts).is_duplicated().any()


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
