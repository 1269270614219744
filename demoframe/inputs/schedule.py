"""Any frame of rates, or of births and women, to a checked fertility schedule."""

from dataclasses import replace
from numbers import Real
from typing import Any, TypedDict

import polars as pl

from demoframe.errors import warn
from demoframe.frames.columns import By, listed
from demoframe.frames.groups import Errors, Groups, Row, highest
from demoframe.frames.source import Schema, Source
from demoframe.inputs.by_age import ages as intervals
from demoframe.inputs.by_age.ages import CHILDBEARING, Ages, overlaps
from demoframe.inputs.by_age.basis import AgeBasis, at_birth, find_lag, regrouped_at_birth
from demoframe.inputs.by_age.counts import Counts, find_exposure, mothers_given
from demoframe.inputs.by_age.end_classes import caution_about_wide_ends, cut_to_childbearing
from demoframe.inputs.by_age.table import AgeTable, Values, find_age, refuse_birth_histories

_EVER_FERTILE: Ages = (10, 54)
_AGE_OF_CODES = 90
_FEWEST_BIRTHS = 0.00025  # a thousandth of the highest birth rate of women on record

rate, events, at_risk = pl.col("asfr"), pl.col("births"), pl.col("exposure")


class AgeOptions(TypedDict, total=False):
    """The keywords of every method that reads counts or rates by age."""

    by: By
    age: str | None
    exposure: str | None
    women: str | float | None
    years: str | float | None
    weight: str | None
    errors: Errors


class WomenOptions(AgeOptions, total=False):
    """Those, and the ones that say which ages count."""

    ages: Ages | None
    open_width: float | None


class SpanOptions(WomenOptions, total=False):
    """Those, and how rates are written."""

    per: float


class BasisOptions(SpanOptions, total=False):
    """Those, and what a mother's age means."""

    age_basis: AgeBasis | None


class ScheduleOptions(BasisOptions, total=False):
    """The keywords of every method that reads a fertility schedule."""

    asfr: str | None
    births: str | None


def checked_per(per: float) -> float:
    """The value of `per=`."""
    if not (isinstance(per, Real) and 0 < per < float("inf")):
        raise ValueError(f"per= takes a positive number such as 1 or 1000, not {per!r}.")
    return float(per)


class ScheduleInput:
    """Finds the columns at once, and reads rows only when asked."""

    def __init__(
        self,
        source: Source,
        *,
        by: By = None,
        age: str | None = None,
        asfr: str | None = None,
        births: str | None = None,
        exposure: str | None = None,
        women: str | float | None = None,
        years: str | float | None = None,
        weight: str | None = None,
        per: float = 1,
        ages: Ages | None = None,
        open_width: float | None = None,
        age_basis: AgeBasis | None = None,
        errors: Errors = "raise",
    ) -> None:
        columns = source.columns
        self.source = source
        self.age = find_age(source, age)
        self.by = columns.by(by)
        self.per = checked_per(per)
        self.ages = intervals.checked_span(ages)
        self.open_width = intervals.checked_width(open_width)

        if asfr is not None and (births is not None or weight is not None):
            raise ValueError(
                "asfr= names finished rates, while births= and weight= are for counts. Pass one "
                "or the other."
            )
        wants_counts = any(given is not None for given in (births, exposure, women, years, weight))
        # Women may be named for the sake of deaths, in a frame that has only rates for births.
        can_count = births is not None or weight is not None or columns.match("births") is not None
        self.asfr = (
            None if asfr is None and wants_counts and can_count else columns.find("asfr", asfr)
        )
        self.age_basis = age_basis
        self.table = AgeTable(
            source,
            self.by,
            self.age,
            rates={"asfr": self.asfr},
            errors=errors,
            spans=dict.fromkeys(("asfr", "births", "exposure"), self.ages) if self.ages else {},
            lag=find_lag(columns, self.age, age_basis),
        )
        self.exposure, lived = find_exposure(columns, exposure, women, years)
        if self.asfr:
            return
        self.births = columns.find("births", births)
        if self.births is None:
            refuse_birth_histories(columns)
            raise columns.absent(
                "births" if wants_counts or self.exposure else "asfr",
                "Name the rates with asfr=, or the counts with births= and exposure= or women=.",
            )
        if self.exposure is None:
            raise columns.absent(
                "exposure",
                "Name the person-years with exposure= or the head count with women=; pass "
                "women=1 if each row is one woman.",
            )
        weights = None if weight is None else columns.named("weight", weight)
        mothers = mothers_given(columns, exposure, women)
        counts = Counts(
            {"births": self.births}, {"exposure": self.exposure}, lived, weights, mothers
        )
        self.table = replace(self.table, counts=counts)

    @property
    def schema(self) -> Schema:
        """The columns of a result by age. `agedef` tells the next method of ages reached."""
        has_agedef = self.age_basis == "reached" and "agedef" not in map(str.casefold, self.by)
        agedef: Schema = {"agedef": pl.String} if has_agedef else {}
        return {"age": self.age, "asfr": pl.Float64, **agedef}

    def as_written(self, rates: pl.DataFrame) -> list[pl.Expr]:
        """The values for that schema, in a result made from these `rates`."""
        if self.age_basis is None and self.table.lag not in (None, *self.by) and rates["lag"].max():
            warn(
                f"Column {self.age!r} holds ages reached in the year, and the result doesn't say "
                "so: a mean age taken from it would be half a year too high. Pass "
                "age_basis='reached', which adds a column 'agedef' for the next method to read."
            )
        return [rate * self.per, pl.lit("ARDY").alias("agedef")]

    def also_read(self, shared: Values, totals: Values) -> None:
        """Carry further values, which the rows of one age, or of one group, must agree on."""
        self.table = replace(self.table, shared=shared, totals=totals)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """A whole schedule: `group`, `age`, `start`, `width` and `asfr` per woman, by age.

        `start` is the mother's exact age at the birth.
        """
        groups, table = self.read_rates()
        return groups, at_birth(self.completed(groups, table))

    def read_intervals(self, adopter: Groups | None = None) -> tuple[Groups, pl.DataFrame]:
        """The values as they were given, at every age, with the widths of the intervals."""
        groups, table = self.table.read(adopter)
        table = intervals.refuse_age_codes(groups, table, self.age)
        table = intervals.with_widths(groups, table, open_width=self.open_width, of_mothers=True)
        return groups, cut_to_childbearing(groups, table, self.open_width, of_rates=bool(self.asfr))

    def read_rates(self, adopter: Groups | None = None) -> tuple[Groups, pl.DataFrame]:
        """Rates at whatever ages there are, which need not make a whole schedule."""
        groups, table = self.read_intervals(adopter)
        return groups, self.with_rates(groups, table)

    def read_by_label(self) -> tuple[Groups, pl.DataFrame]:
        """The same, for a result by age: a census's rates are moved to the ages at the birth."""
        if self.age_basis != "census":
            return self.read_rates()
        if self.ages and (self.ages[0] > 15 or self.ages[1] < 44):
            raise ValueError(
                "age_basis='census' moves births between ages, so it needs them all. Leave ages= "
                "out, and filter the result."
            )
        groups, table = self.read_rates()
        return groups, regrouped_at_birth(groups, self.completed(groups, table), self.age)

    def with_rates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """The ages asked for, with `asfr` per woman; a rate that isn't known is null."""
        table = intervals.within(groups, table, self.age, self.ages)
        table = (
            self._given_rates(groups, table) if self.asfr else self._counted_rates(groups, table)
        )
        if highest(table["start"]) < _AGE_OF_CODES:
            return table
        return groups.check(
            table,
            (pl.col("start") >= _AGE_OF_CODES) & (rate > 0),
            lambda row: (
                f"There are births at age {row['age']} in {self.age!r}{row['where']}, which is "
                "most likely a code for missing. Label it 'Unknown', or choose a span with ages=."
            ),
        )

    def completed(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """Insist on a rate at every age of childbearing."""
        table = intervals.covering(groups, table, self.age, self.ages)
        table = intervals.without_gaps(groups, table, self.age)
        if self.open_width is None:
            caution_about_wide_ends(groups, table, self.age)
        if not self.asfr:
            refuse_more_births_than_women(groups, table, str(self.births), self.exposure)
        if not table["asfr"].has_nulls():
            return table
        cause = (
            f"{self.asfr!r} is missing"
            if self.asfr
            else f"{self.births!r} is missing or there is no exposure"
        )
        is_lacking = rate.is_null() & overlaps(self.ages or CHILDBEARING)

        def explain(row: Row) -> str:
            rows = table.filter(group=row["group"])
            others = rows.filter(is_lacking)["age"].cast(pl.String).to_list()[1:]
            return (
                f"There is no rate at age {row['age']}"
                + (f" (nor at {listed(others)})" if others else "")
                + f"{row['where']}: {cause}. An age that wasn't observed is not zero fertility. "
                + intervals.cure_for_missing_ages(rows.filter(rate.is_not_null()), row["where"])
            )

        table = groups.check(table, is_lacking, explain)
        groups.caution(
            table,
            rate.is_null() & overlaps(_EVER_FERTILE),
            lambda row: (
                f"There is no rate at age {row['age']}{row['where']}, so that age adds nothing. "
                "Pass ages=(15, 49) to use the same span throughout."
            ),
        )
        return table.with_columns(rate.fill_null(0.0))

    def _given_rates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        if highest(table["asfr"]) > self.per:
            table = groups.check(
                table,
                (rate == rate.max().over("group")) & (rate > self.per),
                lambda row: (
                    f"Column {self.asfr!r} is {row['asfr']:g} at age {row['age']}{row['where']}, "
                    "more than one birth a year for each woman. If the rates are per 1,000 women, "
                    "pass per=1000; if they are counts, name them with births=."
                ),
            )
        if self.per >= 100 and highest(table["asfr"]) < 1:
            table = groups.check(
                table,
                overlaps((20, 34)) & (rate > 0),
                lambda row: (
                    f"Column {self.asfr!r} is below 1 at every age{row['where']}, so its rates are "
                    f"per woman, not per {self.per:,g}. Leave per= out, or name counts with "
                    "births=."
                ),
            )
        return table if self.per == 1 else table.with_columns(rate / self.per)

    def _counted_rates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        table = refuse_births_without_women(groups, table, str(self.births), self.exposure)
        table = table.with_columns(asfr=pl.when(at_risk > 0).then(events / at_risk))
        refuse_repeated_total(
            groups,
            # Flat births from flat numbers of women are a flat schedule, not a slip.
            table.filter(
                (at_risk.min() < at_risk.max()).over("group"), rate.max().over("group") > 0.1
            ),
            "births",
            str(self.births),
            "Rates need births by age; princeton(), gfr() and cbr() take a total as total_births=.",
        )
        # One thin cell may have more births than person-years; the frame as a whole can't.
        everyone = table.filter(events.sum() > at_risk.sum())
        refuse_more_births_than_women(groups, everyone, str(self.births), self.exposure)
        groups.caution(
            table.select(pl.min("group"), overall=events.sum() / at_risk.sum()),
            pl.col("overall").is_between(0, _FEWEST_BIRTHS, closed="none"),
            lambda row: (
                f"The frame has only {1000 * row['overall']:.2g} {self.births!r} a year for every "
                f"1,000 of {self.exposure!r}. Check that one of them isn't in thousands."
            ),
        )
        return groups.sound(table)


class RatesInput(ScheduleInput):
    """The input behind `asfr`, for which any ages will do."""

    def __init__(self, source: Source, *, by: By = None, **options: Any) -> None:
        age = find_age(source, options.get("age"))
        super().__init__(source, by=source.columns.by(by, without=[age]), **options)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        return self.read_by_label()


def refuse_births_without_women(
    groups: Groups, table: pl.DataFrame, births: str, women: object
) -> pl.DataFrame:
    """An age that has births must have somebody to bear them."""
    return groups.check(
        table,
        (events > 0) & (at_risk.fill_null(0) == 0),
        lambda row: (
            f"Column {births!r} has {row['births']:,.6g} at age {row['age']}{row['where']}, but "
            f"there is no exposure in {women!r}. Fill in the women, or leave that age out with "
            "ages=."
        ),
    )


def refuse_more_births_than_women(
    groups: Groups, table: pl.DataFrame, births: str, women: object
) -> None:
    """Over a whole group, more than a birth a year for each woman is a slip of units."""
    groups.check(
        table.group_by("group").agg(events.sum(), at_risk.sum()),
        events > at_risk,
        lambda row: (
            f"Column {births!r} adds up to {row['births']:,.6g}{row['where']}, more than one birth "
            f"a year for each of the {row['exposure']:,.6g} in {women!r}. Put both in the same "
            "unit (one may be in thousands), or pass years= if the births span several years."
        ),
    )


def refuse_repeated_total(
    groups: Groups, table: pl.DataFrame, name: str, column: str, cure: str
) -> None:
    """A count that is the same at every age is a group's total, joined on to each of its rows."""
    count = pl.col(name)
    groups.check(
        table.group_by("group").agg(count.min(), highest=count.max(), ages=count.count()),
        (count == pl.col("highest")) & (count > 10) & (pl.col("ages") >= 4),
        lambda row: (
            f"Column {column!r} is {row[name]:,.10g} at every age{row['where']}, so it looks like "
            f"the group's total repeated on each row. {cure}"
        ),
    )
