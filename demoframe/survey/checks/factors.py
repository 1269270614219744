"""Whether an ever-married sample has the all-women factor that its groups need."""

import polars as pl

from demoframe.errors import warn
from demoframe.frames.columns import listed
from demoframe.frames.groups import Groups
from demoframe.survey.histories.request import Request


def check_factor(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells of the groups whose factor is complete, after warning of a doubtful choice."""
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
    if request.overall_factor and cells.filter(~has_factor, pl.col("overall_factor") > 100).height:
        warn(
            f"The all-women factor in {factor!r} is empty or zero where {request.overall_factor!r} "
            "is not, so none is used and fertility is overstated. Fill it in, or pass "
            f"all_women_factor={request.overall_factor!r}."
        )
        return cells
    if layout.sample_type:
        ever_married = list(filter(_is_ever_married, cells["sample_type"].unique().to_list()))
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
