"""A short tour: `python -m demoframe`."""

import sys
from io import TextIOWrapper

import polars as pl

from demoframe import ParityInflatedNB, datasets, fert


def _show(title: str, result: object) -> None:
    print(f"\n{title}\n{result}", flush=True)


def main() -> None:
    """Compute measures by group, then fit the stopping model with covariates."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe can't encode every character
    survey = datasets.simulated_survey(seed=1)
    finished = survey.filter(pl.col("age") >= 45)
    with pl.Config(
        float_precision=3,
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    ):
        _show("India in 2000: india.fert.summary()", fert(datasets.india_2000()).summary())
        _show(
            "US cohorts: cohorts.fert.nrr(by='cohort')",
            fert(datasets.us_cohorts()).nrr(by="cohort"),
        )
        _show(
            "Simulated birth histories: survey.fert.survey().tfr(by=['country', 'year'])",
            fert(survey).survey().tfr(by=["country", "year"]),
        )
        ratios = fert(finished).ppr(parity="children", weight="weight", by="education")
        _show(
            "Simulated women aged 45+, from two children to three: "
            "women.fert.ppr(parity='children', weight='weight', by='education')",
            ratios.filter(parity=2),
        )
    formula = "children ~ education + wealth | education"
    results = ParityInflatedNB.from_formula(formula, finished).fit(seed=1)
    _show(
        f"The same women: ParityInflatedNB.from_formula({formula!r}, women).fit()",
        results.summary(),
    )


if __name__ == "__main__":
    main()
