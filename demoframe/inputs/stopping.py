"""A table of the stopping model's estimates, one row a group and date, checked and in order."""

from typing import Any

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.frames.duplicates import cure_for_duplicates
from demoframe.frames.groups import Groups, Row, check_choice
from demoframe.frames.meanings import read_labels
from demoframe.frames.reduce import reduce
from demoframe.frames.source import Source
from demoframe.labels.intervals import parse_period

# Published shares are rounded to two decimals.
_ROUNDING = 0.011


class EstimatesInput:
    """The estimates that a decomposition needs, and their dates."""

    def __init__(self, source: Source, **options: Any) -> None:
        columns, self.source, self.errors = source.columns, source, options["errors"]
        check_choice("errors", self.errors, ("raise", "coerce"))
        self.year = columns.require("year", options["year"])
        self.by = columns.by(options["by"], without=[self.year])
        self.numbers = {
            "q0": columns.require("q0", options["q0"]),
            "q": columns.require("q", options["q"]),
            "lam": columns.find("lam", options["lam"])
            or columns.require("lambda", cure="Name the column that holds it with lam=."),
            "stopper_mean": columns.require("stopper_mean", options["stopper_mean"]),
        }
        if observed := columns.find("mean_parity", options["mean_parity"]):
            self.numbers["mean_parity"] = observed

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """`group`, `year` as the user has it, and the estimates, for two dates or more a group."""
        others = self._other_labels()
        groups, table = reduce(
            self.source,
            by=self.by,
            labels={"year": self.year, **others},
            numbers=self.numbers,
            errors=self.errors,
        )
        table = self._with_dates(groups, table)
        table = self._without_missing(groups, table)
        table = groups.check(
            table,
            pl.col("q0") + pl.col("q") > 1 + _ROUNDING,
            lambda row: (
                f"{self.numbers['q0']!r} and {self.numbers['q']!r} add up to "
                f"{row['q0'] + row['q']:g} in {row['year']}{row['where']}, but they are shares of "
                "the women. Divide percentages by 100."
            ),
        )
        groups.check_present(
            table.filter(pl.len().over("group") > 1),
            lambda row: (
                f"There are estimates for fewer than two dates{row['where']}, so there is no "
                "change to decompose. Drop that group, or pass errors='coerce'."
            ),
        )
        for name, column in others.items():
            self._caution_of_populations(groups, table, name, column)
        return groups, groups.sound(table).sort("group", "date")

    def _other_labels(self) -> dict[str, str]:
        """The columns of words that nothing uses, one of which may be a forgotten `by`."""
        used = [*self.by, self.year, *self.numbers.values()]
        unused = [column for column in self.source.columns.names if column not in used]
        columns = {f"other_{position}": column for position, column in enumerate(unused)}
        schema = self.source.select(columns).collect_schema() if columns else nw.Schema()
        words = (nw.String, nw.Categorical, nw.Enum)
        return {name: column for name, column in columns.items() if schema[name] in words}

    def _caution_of_populations(
        self, groups: Groups, table: pl.DataFrame, name: str, column: str
    ) -> None:
        """Countries surveyed in different years would otherwise pass for one population."""
        values = pl.col(name).n_unique().over("group")
        groups.caution(
            table,
            (values > 1) & (values < pl.len().over("group")),
            lambda row: (
                f"Column {column!r} varies between the dates{row['where']}. If it tells "
                f"populations apart, pass by={[*self.by, column]!r}; if not, drop it."
            ),
        )

    def _with_dates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """Add `date`, which sorts as time does, and may appear once in a group."""
        dtype = table["year"].dtype
        if dtype.is_numeric() or dtype.is_temporal():
            table = table.with_columns(date="year")
        else:
            table = read_labels(groups, table, "year", self.year, parse_period)
            table = table.with_columns(date="start")
        table = groups.check(
            table,
            pl.col("date").is_null(),
            lambda row: f"Column {self.year!r} is missing in a row{row['where']}. Fill it in.",
        )
        return groups.check(
            table.with_columns(pl.col("rows").sum().over("group", "date")).sort("date"),
            pl.col("rows") > 1,
            lambda row: (
                f"{self.year} {row['year']} appears {row['rows']} times{row['where']}. "
                + cure_for_duplicates(self.source, self.by, [self.year], [*self.numbers.values()])
            ),
        )

    def _without_missing(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        def explain(row: Row) -> str:
            column = next(column for name, column in self.numbers.items() if row[name] is None)
            return f"Left out {row['year']}{row['where']}, where {column!r} is missing."

        groups.caution(table, pl.any_horizontal(pl.col(*self.numbers).is_null()), explain)
        return table.drop_nulls(list(self.numbers))
