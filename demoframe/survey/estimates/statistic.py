"""What every estimate shares on its way out: its interval, its details and its columns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import polars as pl

from demoframe.arrays import Array, Flags
from demoframe.frames.source import Schema
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.histories.request import Request
from demoframe.survey.variance import Estimates

#: DHS hides an estimate with fewer unweighted cases than these, and brackets one under twice that.
FEWEST_WOMEN, FEWEST_WOMAN_YEARS = 25, 125
DETAILS: Schema = {"unweighted": pl.Float64, "deft": pl.Float64, "flag": pl.String}


@dataclass(frozen=True)
class Result:
    """A statistic's estimates, and what is needed to present them."""

    groups: SurveyGroups
    estimates: Estimates
    #: Where a group has several estimates: `group`, the `position` among them, and their labels.
    rows: pl.DataFrame | None = None
    #: The least and the most that the value could be.
    limits: tuple[float, float | Array] = (0, np.inf)
    fewest_cases: int = FEWEST_WOMEN
    #: Groups × estimates, where the request has `details`.
    is_truncated: Flags | None = None
    #: For the warning that "one cluster has all …".
    rests_on: str = "the women"

    def columns(self, name: str, level: float) -> dict[str, Array]:
        """Groups × estimates: the value, `se`, and a normal interval within the limits."""
        values, errors = self.estimates.values, self.estimates.errors
        margin = NormalDist().inv_cdf((1 + level) / 2) * errors
        lower, upper = np.clip([values - margin, values + margin], *self.limits)
        columns = {name: values, "se": errors, "lower": lower, "upper": upper}
        if details := self.estimates.details:
            # Sums of twelfths of a year must not fall short of a limit by rounding.
            fewest, random = details.fewest.round(6), details.random_variances
            is_truncated = np.zeros(values.shape, bool) | (
                False if self.is_truncated is None else self.is_truncated
            )
            flags = {
                "": np.isnan(values),
                # As DHS prints a TFR, one age group that is too thin only makes their sum thin.
                "too thin": details.average.round(6) < self.fewest_cases,
                "truncated": is_truncated,
                "thin": fewest < 2 * self.fewest_cases,
            }
            columns |= {
                "unweighted": details.cases,
                "deft": errors / np.sqrt(np.where(random > 0, random, np.nan)),
                "flag": np.select(list(flags.values()), list(flags), ""),
            }
        return columns

    def table(self, columns: dict[str, Array]) -> pl.DataFrame:
        """Such columns as the rows of a result, beside the user's keys."""
        rows = self.groups.keys["group"].to_frame() if self.rows is None else self.rows
        place = rows["group"].to_numpy(), 0 if self.rows is None else rows["position"].to_numpy()
        table = rows.hstack([pl.Series(x, y[place], nan_to_null=True) for x, y in columns.items()])
        if "flag" in columns:
            table = table.with_columns(pl.col("flag").replace("", None))
        if self.rows is None and table["se"].has_nulls():
            method = self.estimates.draws.method
            cause = "One cluster has all"
            if method == "replicate":
                cause = "A replicate lacks, or one woman has all,"
            self.groups.caution(
                table,
                pl.col("se").is_null() & pl.col(next(iter(columns))).is_not_null(),
                lambda row: (
                    f"{cause} {self.rests_on}{row['where']}, so the {method} standard error is "
                    "null. Use larger groups."
                ),
            )
        return self.groups.attach(table)


@dataclass(frozen=True)
class Statistic:
    """A measure of a survey, whose columns are known before `compute` reads any rows."""

    name: str
    request: Request
    compute: Callable[[], Result]
    #: The labels in the result's `rows`. A measure of one number has none.
    labels: Schema = field(default_factory=dict)
    #: `year` or `window`, if the result's groups have that key after those of `by`.
    period: Schema = field(default_factory=dict)
    #: {working name: the user's name} for a label that is one of the user's columns.
    renamed: dict[str, str] = field(default_factory=dict)

    @property
    def schema(self) -> Schema:
        """The result's columns after `by`."""
        estimate = dict.fromkeys((self.name, "se", "lower", "upper"), pl.Float64)
        return {
            **self.period,
            **self.labels,
            **estimate,
            **(DETAILS if self.request.details else {}),
        }

    def table(self, level: float) -> pl.DataFrame:
        result = self.compute()
        table = result.table(result.columns(self.name, level))
        copies = [table[ours].alias(theirs) for ours, theirs in self.renamed.items()]
        return table.with_columns(copies) if copies else table


def grid(groups: SurveyGroups, labels: pl.Series) -> pl.DataFrame:
    """`Result.rows` with each of the `labels` in every group."""
    group, position = np.indices((groups.keys.height, len(labels))).reshape(2, -1)
    numbers = pl.Series("group", group, dtype=pl.UInt32), pl.Series("position", position)
    return pl.DataFrame([*numbers, labels.gather(position)])
