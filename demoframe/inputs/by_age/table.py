"""Any frame by age to one checked row for each group and age."""

from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import Column, Columns, listed
from demoframe.frames.computed import label_of
from demoframe.frames.duplicates import cure_for_duplicates
from demoframe.frames.groups import Errors, Groups, Row
from demoframe.frames.long import hint_of_headings
from demoframe.frames.meanings import KIND, apart, checked_labels, with_meanings
from demoframe.frames.reduce import reduce
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import overlaps, refuse_age_codes, with_widths
from demoframe.inputs.by_age.basis import lag_of
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.individuals import (
    refuse_codes_as_births,
    refuse_wrong_sexes,
    sex_to_check,
)
from demoframe.inputs.by_age.options import checked_per, checked_span, checked_width
from demoframe.inputs.by_age.repeats import check_repeated_women
from demoframe.inputs.by_age.totals import refuse_total_as_open_class, without_total_ages
from demoframe.labels.intervals import parse_age

Values = Mapping[str, str | float | None]

_CELL = ["group", "slot"]
_INTERVAL = ["age", "kind", "start", "end"]


def find_age(source: Source, age: Column | None) -> str:
    """The column of ages, or an error that recognises the layouts that have none."""
    columns = source.columns
    column = columns.find("age", age) or columns.match("ARDY")
    if column is not None:
        return column
    refuse_birth_histories(columns)
    cure = hint_of_headings(source).strip() or "Name the column of ages with age=."
    if parity := columns.match("parity"):
        cure += f" For tfr(), grr() or nrr() from completed parities, pass parity={parity!r}."
    raise columns.absent("age", cure)


def refuse_birth_histories(columns: Columns) -> None:
    """Point those who call a schedule's method on a raw DHS file to the survey."""
    if columns.match("v008") and columns.match("v011"):
        raise DataError(
            "This looks like a DHS file of women, which holds birth dates and not rates. Go "
            "through .survey(), as in frame.fert.survey().tfr() or .survey().exposure()."
        )


class AgeInput:
    """The options that every input by age has, and the columns to read, which a subclass finds.

    Each column goes under its working name, and a None is left out. Rows that share a group and an
    age add up their `counts`. They must agree on the `shared` values, and with `rates` they may not
    share them at all. `totals` hold for a whole group. Without `age`, each group is a single row.
    The values `of_span` are needed only at `ages`, so they may be anything at the others, and
    those `unchecked` may be negative. `lag` is as `find_lag` gives it.
    """

    def __init__(self, source: Source, age: str | None, options: Mapping[str, Any]) -> None:
        self.source, self.age = source, age
        self.by = source.columns.by(options.get("by"))
        self.per = checked_per(options.get("per", 1))
        self.ages = checked_span(options.get("ages"))
        self.open_width = checked_width(options.get("open_width"))
        self.errors: Errors = options.get("errors", "raise")
        self.counts = Counts()
        self.rates: Values = {}
        self.shared: Values = {}
        self.totals: Values = {}
        self.of_span: Collection[str] = ()
        self.unchecked: Collection[str] = ()
        self.lag: str | float | None = None

    def read_rows(self, adopter: Groups | None = None) -> tuple[Groups, pl.DataFrame]:
        """The groups, and a table of `group`, `age`, `kind`, `start`, `end` and the values.

        It is sorted by group and age. With `adopter`, the rows go to its groups instead, matched
        on the `by` columns that this frame has too.
        """
        matched = [
            name for name in (adopter.by if adopter else []) if self.source.columns.match(name)
        ]
        by = self.source.columns.by(matched) if adopter else self.by
        values = {**self.rates, **self.shared, **self.totals}
        order = self.counts.find_order(self.source.columns, by)
        sex = sex_to_check(self.source.columns, self.counts, by)
        groups, table = reduce(
            self.source,
            by=by,
            labels={"age": self.age, "order": order, "sex": sex, **_columns({"lag": self.lag})},
            numbers=_columns({**values, "years": self.counts.years}),
            counts=_columns(self.counts.named),
            weight=self.counts.weight,
            extremes=bool(self.counts.at_risk),
            distinct=bool(_columns(self.rates)),
            unchecked=self.unchecked,
            unneeded=self._outside_span,
            errors=self.errors,
        )
        if adopter:
            needed = adopter.pairs(groups, matched)["other"]
            table = table.filter(pl.col("group").is_in(needed.implode()))
        table = table.with_columns(
            pl.lit(value, pl.Float64).alias(name)
            for name, value in {**values, "lag": self.lag}.items()
            if isinstance(value, float)
        )
        if isinstance(self.lag, str):
            table = table.with_columns(lag=lag_of(pl.col("lag")))
        if self.age is None:
            table = table.sort("group").with_columns(
                age=pl.lit("all"),
                kind=pl.lit("above", KIND),
                start=0,
                end=pl.lit(None, pl.Int64),
                slot=0,
            )
        else:
            table = self._with_ages(groups, table, self.age)
        if sex:
            refuse_wrong_sexes(groups, table, self.counts, sex, has_ages=bool(self.age))
        span = self.ages if self.age and "births" in self.of_span else None
        table = refuse_codes_as_births(groups, table, self.counts, span)
        table = self.counts.completed(groups, table)
        table, unknown = apart(self._with_totals(groups, table), "unknown", "blank")
        if unknown.height and table.height and not adopter:
            self._skip_null_results(groups, table, unknown)
        self._warn_of_rates_without_age(groups, unknown)
        unmatched = [name for name in adopter.by if name not in matched] if adopter else []
        table = self._merged(groups, table, by, order, unmatched)
        table = self.counts.with_unknown_spread(groups, table, unknown)
        if adopter:
            # Only now, since a frame that lacks a key would give every group all of its rows.
            groups, table = adopter, adopter.adopt(groups, table, matched)
        groups.check_present(
            table,
            lambda row: (
                f"{self.source.columns.frame} has no row with an age{row['where']}, leaving totals "
                "aside. Add its rows, drop that group, or pass errors='coerce'."
            ),
        )
        return groups, groups.sound(table).set_sorted("group")

    def as_intervals(self, groups: Groups, rows: pl.DataFrame, *, of_mothers: bool) -> pl.DataFrame:
        """Those rows with their widths, if their ages are no codes."""
        rows = refuse_age_codes(groups, rows, str(self.age))
        return with_widths(groups, rows, open_width=self.open_width, of_mothers=of_mothers)

    def _outside_span(self, table: pl.DataFrame, name: str) -> pl.Expr:
        if self.age is None or self.ages is None or name not in self.of_span:
            return pl.lit(False)
        ages = with_meanings(table.select("age"), "age", parse_age)
        is_outside = ~overlaps(self.ages) | (pl.col("kind") == "total")
        return pl.lit(ages.select(is_outside.fill_null(False)).to_series())

    def _with_ages(self, groups: Groups, table: pl.DataFrame, age: str) -> pl.DataFrame:
        table = with_meanings(table, "age", parse_age, in_order=True)
        counted = _columns(self.counts.named)
        if counted and not self.counts.weight and len(counted) == len(self.counts.named):
            table = without_total_ages(groups, table, *next(iter(counted.items())))
        if table["problem"].count() and (hint := hint_of_headings(self.source)):
            problem = (
                pl.col("problem").cast(pl.String).str.replace(r"(?s)\. (Write|If it is) .*", ".")
            )
            table = table.with_columns(problem + hint)
        of_births = self.counts.events if self.counts.births_to else {}
        for name in {*of_births, *_columns(self.rates).keys() & {"asfr"}}:
            table = refuse_total_as_open_class(groups, table, name, age)
        return checked_labels(groups, table, "age", age)

    def _with_totals(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        for name, column in _columns(self.totals).items():
            low, high = pl.col(name).min().over("group"), pl.col(name).max().over("group")
            table = groups.check(
                table.with_columns(low.alias(name), highest=high),
                pl.col(name).is_null() | (pl.col(name) != pl.col("highest")),
                lambda row: (
                    f"Column {column!r} must hold one value for the whole group, but "
                    + (
                        f"is missing{row['where']}. Fill it in."
                        if row[name] is None
                        else f"runs from {row[name]:g} to {row['highest']:g}{row['where']}. "
                        "Add the column that tells those rows apart to by=."
                    )
                ),
            ).drop("highest")
        return table

    def _skip_null_results(self, groups: Groups, table: pl.DataFrame, rest: pl.DataFrame) -> None:
        """A group that an earlier method coerced to one row of nulls stays null."""
        if rates := list(_columns(self.rates)):
            is_null = pl.all_horizontal(pl.col("age", *rates).is_null()) & (pl.len() == 1)
            groups.skip(rest.filter(is_null.over("group")).join(table, on="group", how="anti"))

    def _warn_of_rates_without_age(self, groups: Groups, unknown: pl.DataFrame) -> None:
        if unknown.height and (rates := _columns(self.rates)):
            groups.caution(
                unknown,
                pl.any_horizontal(pl.col(list(rates)) > 0),
                lambda row: (
                    f"Left out a value of {next(iter(rates.values()))!r} that has no age in "
                    f"{self.age!r}{row['where']}."
                ),
            )

    def _merged(
        self,
        groups: Groups,
        table: pl.DataFrame,
        by: list[str],
        order: str | None,
        unmatched: list[str],
    ) -> pl.DataFrame:
        values = {**self.rates, **self.shared, **self.totals}
        present = [name for name, value in {**values, "lag": self.lag}.items() if value is not None]
        counts = list(self.counts.named)
        columns = [*_CELL, *_INTERVAL, *present, *counts]
        group, slot = (table[name].to_numpy() for name in _CELL)
        follows = (group[1:] > group[:-1]) | (group[1:] == group[:-1]) & (slot[1:] > slot[:-1])
        if table["rows"].max() == 1 and follows.all():
            return table[columns]

        ages = [self.age] if self.age else []
        used = [*values.values(), *self.counts.named.values(), self.counts.weight]
        known = [*by, *ages, *([order] if order else [])]
        table = check_repeated_women(groups, table, self.counts, self.source, known, used)
        table = self.counts.ready_to_add(groups, table, _CELL)
        shared = _columns({**self.shared, "lag": self.lag})
        table = (
            table.sort("age")
            .group_by(_CELL)
            .agg(
                pl.col(_INTERVAL).first(),
                pl.col("rows").sum(),
                *(pl.col(name).max() for name in present),
                *(
                    (pl.col(name).min() < pl.col(name).max()).alias(f"{name}_varies")
                    for name in shared
                ),
                *(pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum()) for name in counts),
            )
            .sort(_CELL)
        )
        lacking = unmatched and (
            f"It has no column {listed([*map(label_of, unmatched)])} to match the groups of by=. "
            "Give its own column that name, or filter it to the one population that is meant."
        )
        clashes = {column: pl.col(f"{name}_varies") for name, column in shared.items()}
        clashes = dict.fromkeys(_columns(self.rates).values(), pl.col("rows") > 1) | clashes
        for column, clash in clashes.items():

            def explain(row: Row) -> str:
                what = f"age {row['age']} appears" if self.age else "the group appears"
                cure = lacking or cure_for_duplicates(self.source, by, ages, used)
                return (
                    f"In {self.source.columns.frame.lower()}, {what} {row['rows']:,} times"
                    f"{row['where']}, and the duplicate values of {column!r} can't be added up. "
                    f"{cure}"
                )

            table = groups.check(table, clash, explain)
        if lacking and "deaths" in counts:
            groups.caution(
                table,
                pl.col("rows") > 1,
                lambda row: (
                    f"Added up the {row['rows']:,} rows of {self.source.columns.frame.lower()} at "
                    f"age {row['age']}{row['where']}. {lacking}"
                ),
            )
        return table.select(columns)


def _columns(values: Values) -> dict[str, str]:
    return {name: value for name, value in values.items() if isinstance(value, str)}
