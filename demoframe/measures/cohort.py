"""Period rates rearranged along the diagonals of the Lexis diagram."""

import polars as pl

from demoframe.measures.period import asfr, start, width

time, years, cohort = pl.col("time"), pl.col("years"), pl.col("cohort")


def along_diagonals(rates: pl.DataFrame) -> pl.DataFrame:
    """Each cohort's rate at every age; null at the ages where it was not observed throughout.

    The cohort born around the start of year c lives the ages x to x + n in the years c + x to
    c + x + n, and its rate there is the mean of those years' rates.
    """
    rates = rates.cast({"start": pl.Int64, "width": pl.Int64})
    ages = rates.sort("age").group_by("group", "start").agg(pl.col("age").first())
    observed = (
        rates.with_columns(first=time.min().over("group"), step=years.min().over("group"))
        .with_columns(calendar=pl.int_ranges(time, time + years))
        .explode("calendar")
        .with_columns(into=pl.int_ranges(0, width))
        .explode("into")
        .with_columns(cohort=pl.col("calendar") - start - pl.col("into"))
        .group_by("group", "cohort", "start")
        .agg(
            pl.col("first", "step").first(),
            asfr=pl.when(asfr.count() == width.first()).then(asfr.mean()),
        )
    )
    # Five-year periods hold one cohort every five years; those between would be mere blends.
    cohorts = observed.filter(
        asfr.is_not_null(), (cohort + start - pl.col("first")) % pl.col("step") == 0
    )
    return (
        cohorts.select("group", "cohort")
        .unique()
        .join(ages, on="group")
        .join(observed, on=["group", "cohort", "start"], how="left")
        .sort("group", "cohort", "start")
    )
