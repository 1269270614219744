"""The completed fertility of a cohort: a tally of parities, or plain totals."""

import polars as pl

from demoframe.frames.columns import By
from demoframe.frames.groups import Errors, Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age import ages as intervals
from demoframe.inputs.by_age.counts import Counts, positive
from demoframe.inputs.by_age.table import AgeTable
from demoframe.inputs.parity import TallyInput
from demoframe.inputs.reproduction import Daughters


class CompletedParityInput:
    """Women by their number of `children`, which for an open class is its mean."""

    def __init__(
        self,
        tally: TallyInput,
        open_mean: str | float | None,
        daughters: Daughters | None = None,
        *,
        of_survivors: bool = True,
    ) -> None:
        self.of_survivors = of_survivors
        self.source, self.by = tally.source, tally.by
        self.tally, self.daughters = tally, daughters
        self.open_mean = positive(
            "open_mean", self.source.columns.number_or_column("open_mean", open_mean)
        )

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


class CohortTotalsInput:
    """A cohort's `births` (in all, or by age), `cohort_size` and `female`, one row a group."""

    def __init__(
        self,
        source: Source,
        daughters: Daughters,
        *,
        by: By = None,
        age: str | None = None,
        births: str | None = None,
        cohort_size: str | float | None = None,
        errors: Errors = "raise",
    ) -> None:
        columns = source.columns
        self.source, self.by, self.daughters = source, columns.by(by), daughters
        self.age = columns.find("age", age)
        self.births = columns.require("births", births)
        self.size = positive("cohort_size", columns.number_or_column("cohort_size", cohort_size))
        # Beside births by age the size is repeated; beside totals it adds up, as they do.
        adds_up = self.age is None and isinstance(self.size, str)
        sizes = {"cohort_size": self.size}
        self.table = AgeTable(
            source,
            self.by,
            self.age,
            Counts({"births": self.births} | ({"cohort_size": str(self.size)} if adds_up else {})),
            shared={"female": daughters.value},
            totals={} if adds_up else sizes,
            errors=errors,
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.table.read()
        if self.age:
            table = intervals.with_widths(groups, table, of_mothers=True)
            table = intervals.spanning(groups, table, self.age, None)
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
