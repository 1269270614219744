"""The completed fertility of a cohort: a tally of parities, or plain totals."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from demoframe.frames.groups import Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import spanning, with_widths
from demoframe.inputs.by_age.table import AgeInput
from demoframe.inputs.parity import TallyInput
from demoframe.inputs.reproduction import Daughters


class CompletedParityInput:
    """Women by their number of `children`, which for an open class is its mean."""

    def __init__(
        self,
        source: Source,
        options: Mapping[str, Any],
        daughters: Daughters | None,
        *,
        of_survivors: bool,
    ) -> None:
        self.tally = TallyInput(source, **options)
        self.source, self.by = source, self.tally.by
        self.daughters, self.of_survivors = daughters, of_survivors
        self.open_mean = source.columns.positive("open_mean", options.get("open_mean"))

    def read(self) -> tuple[Groups, pl.DataFrame]:
        values = {"open_mean": self.open_mean, "female": self.daughters and self.daughters.value}
        columns = {name: value for name, value in values.items() if isinstance(value, str)}
        groups, table = self.tally.cells(numbers=columns, of_survivors=self.of_survivors)
        table = table.filter(pl.col("women") > 0).with_columns(
            pl.lit(value, pl.Float64).alias(name)
            for name, value in values.items()
            if name not in columns
        )
        table = groups.check(
            table,
            pl.col("open") & ~(pl.col("open_mean") >= pl.col("parity")).fill_null(False),
            lambda row: (
                f"The last class of {self.tally.parity!r}{row['where']} is {row['parity']} or "
                f"more, so the mean parity isn't known. Give that class's mean with open_mean=; "
                f"it can't be below {row['parity']}."
            ),
        )
        if self.daughters:
            table = self.daughters.checked(groups, table, needed=pl.col("parity") > 0)
        return groups, table.with_columns(
            children=pl.when("open").then("open_mean").otherwise("parity")
        )


class CohortTotalsInput(AgeInput):
    """A cohort's `births` (in all, or by age), `cohort_size` and `female`, one row a group."""

    def __init__(self, source: Source, options: Mapping[str, Any]) -> None:
        columns = source.columns
        self.daughters = Daughters(columns, options)
        super().__init__(source, columns.find("age", options.get("age")), options)
        self.births = columns.require("births", options.get("births"))
        self.size = columns.positive("cohort_size", options.get("cohort_size"))
        self.counts.events, self.shared = {"births": self.births}, {"female": self.daughters.value}
        # Beside births by age the size is repeated; beside totals it adds up, as they do.
        if self.age is None and isinstance(self.size, str):
            self.counts.events["cohort_size"] = self.size
        else:
            self.totals = {"cohort_size": self.size}

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_rows()
        if self.age:
            table = with_widths(groups, table, of_mothers=True)
            table = spanning(groups, table, self.age, None)
        births, size = pl.col("births"), pl.col("cohort_size")
        table = groups.check(
            table,
            ~(births.is_not_null() & (size > 0)).fill_null(False),
            lambda row: (
                f"{self.births!r} is missing, or {self.size!r} is missing or 0{row['where']}. "
                "Fill it in, or pass errors='coerce' for a null result."
            ),
        )
        table = groups.check(
            table,
            births.sum().over("group") > 20 * size,
            lambda row: (
                f"Column {self.births!r} has more than 20 births for each woman in {self.size!r}"
                f"{row['where']}. Put both in the same unit; one may be in thousands."
            ),
        )
        return groups, self.daughters.checked(groups, table, needed=births > 0)
