"""The difference and the ratio between groups or periods, allowing for their covariance."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Integers
from demoframe.errors import DataError
from demoframe.frames.columns import listed
from demoframe.frames.groups import key_names
from demoframe.frames.source import Schema
from demoframe.survey.estimates.statistic import DETAILS, Result, Statistic
from demoframe.survey.variance import MIN_CLUSTERS_IN_A_LEVEL, Details

_COLUMNS = ("difference", "se", "lower", "upper", "pvalue", "ratio", "ratio_lower", "ratio_upper")


@dataclass(frozen=True)
class Comparison:
    """Each level of `across`, a key of the `statistic`, against the `reference` or the first."""

    statistic: Statistic
    across: str
    reference: object

    @property
    def schema(self) -> Schema:
        """The result's columns after the statistic's `by`."""
        details = DETAILS if self.statistic.request.details else {}
        return {**self.statistic.period, **dict.fromkeys(_COLUMNS, pl.Float64), **details}

    def table(self, level: float) -> pl.DataFrame:
        result = self.statistic.compute()
        estimates, groups = result.estimates, result.groups
        is_sound = np.isin(groups.keys["group"], groups.sound(groups.keys)["group"])
        estimates = replace(estimates, values=np.where(is_sound[:, None], estimates.values, np.nan))
        self._warn_of_few_clusters(result)
        # Every group is paired, the references with themselves, so that the numbering stays.
        own, other = np.arange(groups.keys.height), self._references(result)
        differences = estimates.between(np.subtract, own, other)
        logs = estimates.between(lambda x, y: np.log(x / y), own, other)

        if details := estimates.details:
            # The same women are in two periods, so their errors in a random sample don't add up.
            random = details.random_variances + details.random_variances[other]
            details = Details(
                details.cases + details.cases[other],
                np.minimum(details.fewest, details.fewest[other]),
                np.minimum(details.average, details.average[other]),
                random * np.nan if self.across in self.statistic.period else random,
            )
        is_truncated = result.is_truncated
        contrast = replace(
            result,
            estimates=replace(differences, details=details),
            limits=(-np.inf, np.inf),
            is_truncated=None if is_truncated is None else is_truncated | is_truncated[other],
        )
        columns = contrast.columns("difference", level)
        of_logs = replace(contrast, estimates=logs).columns("ratio", level)
        with np.errstate(all="ignore"):
            z = np.where(columns["se"] > 0, columns["difference"] / columns["se"], np.nan)
            ratios = estimates.values / estimates.values[other]
        columns |= {
            "pvalue": np.vectorize(math.erfc)(np.abs(z) / math.sqrt(2)),
            "ratio": np.where(np.isfinite(ratios), ratios, np.nan),
            "ratio_lower": np.exp(of_logs["lower"]),
            "ratio_upper": np.exp(of_logs["upper"]),
        }
        return contrast.table(columns)

    def _warn_of_few_clusters(self, result: Result) -> None:
        request, draws = self.statistic.request, result.estimates.draws
        if request.design and request.layout.cluster:
            clusters = pl.Series("clusters", np.bincount(draws.group, minlength=draws.groups))
            result.groups.caution(
                result.groups.keys.select("group", clusters),
                # With one, there is no error at all.
                pl.col("clusters").is_between(2, MIN_CLUSTERS_IN_A_LEVEL - 1),
                lambda row: (
                    f"Only {row['clusters']} clusters measure the sampling error{row['where']}, so "
                    "the errors and tests can be far too small. Use larger groups."
                ),
            )

    def _references(self, result: Result) -> Integers:
        """For each group, its like at the reference level. Those are left out of the result."""
        groups = result.groups
        names = {column: name for name, column in key_names(groups.by).items()}
        key = names.pop(self.across)
        keys = groups.shown
        is_in_order = self.across in self.statistic.period and keys[key].dtype == pl.String
        levels = keys[key].drop_nulls().unique(maintain_order=True)
        levels = levels if is_in_order else levels.sort()
        if len(levels) < 2:
            groups.report()
            raise DataError(
                f"{self.across!r} has {f'only {levels[0]!r}' if len(levels) else 'no value'}, so "
                "there is nothing to compare. Name another column with across=."
            )
        # The levels of `pd.cut` are text by now, and its intervals are not.
        given = [self.reference, str(self.reference)]
        matches = [n for n, level in enumerate(levels) if self.reference is None or level in given]
        if not matches:
            raise DataError(
                f"reference={self.reference!r} is no level of {self.across!r}, whose levels are "
                f"{listed(levels.to_list())}."
            )
        position = matches[0]
        references = keys.filter(pl.col(key).is_in(levels[position : position + 1].implode()))
        groups.leave_out(references)
        within = [*names.values(), "any"]
        paired = groups.keys.with_columns(any=0).join(
            references.select(*names.values(), any=0, reference="group"),
            on=within,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        groups.check(
            groups.sound(paired),
            pl.col("reference").is_null(),
            lambda row: (
                f"There is no {self.across}={levels[position]!r} to compare with{row['where']}. "
                + groups.cure(row, "Choose another reference=")
            ),
        )
        return paired["reference"].fill_null(paired["group"]).to_numpy().astype(np.intp)
