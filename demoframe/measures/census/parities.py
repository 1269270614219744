"""Mean parities by age, and what becomes of the women who stated none."""

import numpy as np
import polars as pl

from demoframe.frames.groups import Groups
from demoframe.inputs.census.age_groups import LABEL, all_seven
from demoframe.inputs.census.parities import Unknown
from demoframe.measures.census.grids import by_group, fit_line, seven
from demoframe.measures.schedule import ratio

_FEW_BLANKS = 0.02
_NEARLY_HALF = 0.4
_ROUNDING = 1e-9

women, childless, not_stated = pl.col("women"), pl.col("childless"), pl.col("not_stated")
intercept, slope = pl.col("intercept"), pl.col("slope")


def mean_parities(groups: Groups, counts: pl.DataFrame, unknown: Unknown | None) -> pl.DataFrame:
    """Add `mean_parity`: the children of each woman whose parity is known, or is taken as 0."""
    if "children" not in counts.columns:
        return counts
    if unknown == "el-badry":
        counts = _with_blanks(_checked(groups, el_badry(groups, counts)), intercept * women)
    elif unknown == "childless":
        _caution_about_others(groups, counts)
        counts = _with_blanks(counts, pl.lit(0.0))
    elif unknown is None:
        _caution_about_blanks(groups, counts)
    return counts.with_columns(mean_parity=ratio(pl.col("children"), women - not_stated))


def _with_blanks(counts: pl.DataFrame, truly_unknown: pl.Expr) -> pl.DataFrame:
    """The rest of the women who stated no parity are childless. A fitted line may overshoot."""
    return counts.with_columns(
        childless=(childless + not_stated - truly_unknown).clip(0), not_stated=truly_unknown
    )


def el_badry(groups: Groups, counts: pl.DataFrame) -> pl.DataFrame:
    """Add the shares `Z` childless and `U` not stated, and the line U = intercept + slope × Z."""
    counts = counts.with_columns(Z=ratio(childless, women), U=ratio(not_stated, women))
    counts = all_seven(groups, counts, "Z", "woman")
    blank = seven(counts, "U")
    with np.errstate(all="ignore"):
        level, rise, error = fit_line(seven(counts, "Z"), blank)
        fit = 1 - error / blank.var(axis=1)
    lines = by_group(counts, intercept=level, slope=rise, r_squared=fit, most=blank.max(axis=1))
    return counts.join(lines.fill_nan(None), on="group", maintain_order="left")


def _checked(groups: Groups, counts: pl.DataFrame) -> pl.DataFrame:
    cure = "Look at plot.el_badry(), and pass unknown='exclude' or 'childless', or errors='coerce'."
    counts = groups.check(
        counts,
        pl.col("most") == 0,
        lambda row: (
            f"Every woman has a parity{row['where']}, so El-Badry's correction has nothing to work "
            "on; it can't undo blanks that were imputed. Declare any codes with missing=, or "
            "leave unknown= out."
        ),
    )
    groups.caution(
        counts,
        pl.col("most") < _FEW_BLANKS,
        lambda row: (
            f"Under 2% of the women of each age stated no parity{row['where']}, so El-Badry's "
            "correction has next to nothing to correct. Pass unknown='exclude'."
        ),
    )
    counts = groups.check(
        counts,
        slope.fill_null(0) <= _ROUNDING,
        lambda row: (
            f"The share who stated no parity doesn't rise with the share childless{row['where']}, "
            f"so El-Badry's correction doesn't apply. {cure}"
        ),
    )
    counts = groups.check(
        counts,
        intercept < -_ROUNDING,
        lambda row: (
            f"El-Badry's line puts the share truly not stated at {row['intercept']:.2%}"
            f"{row['where']}, below zero, so it doesn't apply. {cure}"
        ),
    )
    return counts.with_columns(intercept.clip(0))


def _caution_about_blanks(groups: Groups, counts: pl.DataFrame) -> None:
    groups.caution(
        counts.with_columns(age=LABEL),
        not_stated > _FEW_BLANKS * women,
        lambda row: (
            f"At age {row['age']}{row['where']}, {row['not_stated'] / row['women']:.1%} of the "
            "women have no parity and were left out. If the childless were left blank, the mean "
            "is too high: pass unknown='el-badry' or 'childless', or 'exclude' to keep it so."
        ),
    )


def _caution_about_others(groups: Groups, counts: pl.DataFrame) -> None:
    older = counts.filter(pl.col("start") >= 35).group_by("group")
    groups.caution(
        older.agg(share=ratio(not_stated.sum(), women.sum())),
        pl.col("share") > _NEARLY_HALF,
        lambda row: (
            f"Of the women aged 35 or more{row['where']}, {row['share']:.0%} have no parity and "
            "were counted as childless. Check that those rows aren't men, totals, or women who "
            "weren't asked."
        ),
    )
