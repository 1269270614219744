"""Any frame of parity progression ratios to a checked run of them from parity 0."""

from typing import Any

import polars as pl

from demoframe.frames.duplicates import cure_for_duplicates
from demoframe.frames.groups import Groups, following
from demoframe.frames.meanings import read_labels
from demoframe.frames.reduce import reduce
from demoframe.frames.source import Source
from demoframe.labels.intervals import MAX_PARITY, parse_parity

parity, ppr = pl.col("parity"), pl.col("ppr")


class ProgressionInput:
    """Finished ratios by parity, and the `size` of the cohort."""

    def __init__(self, source: Source, **options: Any) -> None:
        columns, get = source.columns, options.get
        self.source, self.by, self.errors = source, columns.by(get("by")), get("errors", "raise")
        self.parity = columns.require("parity", get("parity"))
        self.ppr = columns.require("ppr", get("ppr"))
        self.size = columns.positive("size", get("size")) or columns.match("at_least") or 1.0

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """`group`, `parity`, `ppr` and `size`; a null ratio comes last, and marks an open class."""
        groups, table = reduce(
            self.source,
            by=self.by,
            labels={"label": self.parity},
            numbers={"ppr": self.ppr, "size": self.size if isinstance(self.size, str) else None},
            errors=self.errors,
        )
        table = read_labels(groups, table, "label", self.parity, parse_parity)
        table = table.rename({"start": "parity"}).drop_nulls("parity").sort("group", "parity")
        groups.check_present(
            table, lambda row: f"Column {self.parity!r} has no parity{row['where']}. Fill it in."
        )
        size = (
            pl.col("size").first().over("group")
            if isinstance(self.size, str)
            else pl.lit(self.size)
        )
        table = table.with_columns(size=size, ppr=pl.when(pl.col("kind") != "above").then(ppr))
        return groups, self._checked(groups, table).select("group", "parity", "ppr", "size")

    def _checked(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        table = groups.check(
            table,
            pl.col("rows").sum().over("group", "parity") > 1,
            lambda row: (
                f"Parity {row['parity']} appears more than once{row['where']}, and the duplicate "
                f"values of {self.ppr!r} can't be added up. "
                + cure_for_duplicates(self.source, self.by, [self.parity], [self.ppr, self.size])
            ),
        )
        table = groups.check(
            table.with_columns(due=pl.int_range(pl.len()).over("group")),
            (parity != pl.col("due"))
            | (parity > MAX_PARITY)
            | (ppr.is_null() & following(ppr).is_not_null()),
            lambda row: (
                f"Column {self.ppr!r} has no ratio for parity {row['due']}{row['where']}. Give one "
                f"for each parity from 0 (to {MAX_PARITY} at most), labelled by the parity that "
                "women start from."
            ),
        )
        table = groups.check(
            table,
            ppr > 1,
            lambda row: (
                f"Column {self.ppr!r} is {row['ppr']:g} at parity {row['parity']}{row['where']}, "
                "but a ratio can't exceed 1. Divide percentages by 100."
            ),
        )
        return groups.check(
            table,
            pl.col("size").is_null(),
            lambda row: f"Column {self.size!r} is missing at parity 0{row['where']}. Fill it in.",
        )


class DistributionInput(ProgressionInput):
    """Ratios that account for every woman: those who pass the last one form an open class."""

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = super().read()
        beyond = table.filter(following(parity).is_null(), ppr > 0)
        beyond = beyond.with_columns(parity + 1, ppr=pl.lit(None, pl.Float64))
        table = pl.concat([table, beyond]).sort("group", "parity")
        groups.caution(
            table,
            ppr.is_null() & (ppr.min().over("group") > 0),
            lambda row: (
                f"The last parity{row['where']} stands for {row['parity']} or more. Pass "
                f"top={row['parity']} to any method that reads this result."
            ),
        )
        return groups, table
