"""Any frame of rates, or of births and women, to a checked fertility schedule."""

from typing import Unpack

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import Column, listed
from demoframe.frames.groups import Groups, Row, highest
from demoframe.frames.source import Schema, Source
from demoframe.inputs.by_age.ages import (
    CHILDBEARING,
    EVER_FERTILE,
    covering,
    cure_for_missing_ages,
    overlaps,
    start,
    width,
    within,
    without_gaps,
)
from demoframe.inputs.by_age.basis import (
    AgeBasis,
    at_birth,
    census_lag,
    find_lag,
    is_adjusted,
    regrouped_at_birth,
)
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.end_classes import caution_about_wide_ends, cut_to_childbearing
from demoframe.inputs.by_age.options import SpanOptions
from demoframe.inputs.by_age.table import AgeInput, find_age, refuse_birth_histories
from demoframe.inputs.by_age.totals import refuse_repeated_total

_AGE_OF_CODES = 90
_FEWEST_BIRTHS = 0.00025  # a thousandth of the highest birth rate of women on record

asfr, births, exposure = pl.col("asfr"), pl.col("births"), pl.col("exposure")


class BasisOptions(SpanOptions, total=False):
    """The keywords of rates by age, and what a mother's age means."""

    age_basis: AgeBasis | None


class ScheduleOptions(BasisOptions, total=False):
    """The keywords of every method that reads a fertility schedule."""

    asfr: Column | None
    births: Column | None


def is_weighted(data: AgeInput) -> bool:
    """Whether counts come from a sample: through `weight=`, or from a survey's `exposure()`."""
    return bool(data.counts.weight or data.source.columns.match("births_unweighted"))


def caution_about_units(groups: Groups, table: pl.DataFrame, events: object, lived: object) -> None:
    """Far fewer `births` for the `exposure` than any population has had. Those name the columns."""
    groups.caution(
        table.select(pl.min("group"), overall=births.sum() / exposure.sum()),
        pl.col("overall").is_between(0, _FEWEST_BIRTHS, closed="none"),
        lambda row: (
            f"The frame has only {1000 * row['overall']:.2g} {events!r} a year for every "
            f"1,000 of {lived!r}. Check that one of them isn't in thousands."
        ),
    )


class ScheduleInput(AgeInput):
    """A column of rates, or else the births and exposure that make them."""

    age: str

    def __init__(self, source: Source, **options: Unpack[ScheduleOptions]) -> None:
        super().__init__(source, find_age(source, options.get("age")), options)
        columns = source.columns
        given = {keyword for keyword, value in options.items() if value is not None}
        if "asfr" in given and given & {"births", "weight"}:
            raise ValueError(
                "asfr= names finished rates, while births= and weight= are for counts. Pass one "
                "or the other."
            )
        wants_counts = given & {"births", "exposure", "women", "years", "weight"}
        # Women may be named for the sake of deaths, in a frame that has only rates for births.
        can_count = given & {"births", "weight"} or columns.match("births")
        is_counted = "asfr" not in given and wants_counts and can_count
        self.asfr = None if is_counted else columns.find("asfr", options.get("asfr"))
        self.rates, self.of_span = {"asfr": self.asfr}, ("asfr", "births", "exposure")
        self.age_basis = options.get("age_basis")
        self.lag = find_lag(columns, self.age, self.age_basis)
        counts = Counts.of_people(columns, options, "exposure", are_mothers=True)
        if self.age_basis in ("census", "reached") and is_adjusted(columns, self.asfr):
            raise DataError(
                "The frame's 'asfr' is already adjusted, and by the mother's age at the birth. "
                "Leave age_basis= out, or the ages would be shifted twice."
            )
        if self.age_basis == "census":
            years = columns.positive("years", options["years"]) if "years" in given else None
            self.lag = census_lag(years if self.asfr else counts.years)
        if self.asfr:
            return
        self.births = columns.find("births", options.get("births"))
        self.exposure = counts.at_risk.get("exposure")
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
        self.counts, counts.events = counts, {"births": self.births}

    @property
    def schema(self) -> Schema:
        """The columns of a result by age. `agedef` tells the next method of ages reached."""
        has_agedef = self.age_basis == "reached" and "agedef" not in map(str.casefold, self.by)
        agedef: Schema = {"agedef": pl.String} if has_agedef else {}
        return {"age": self.age, "asfr": pl.Float64, **agedef}

    def as_written(self, rates: pl.DataFrame) -> list[pl.Expr]:
        """The values for that schema, in a result made from these `rates`."""
        if self.age_basis is None and self.lag not in (None, *self.by) and rates["lag"].max():
            warn(
                f"Column {self.age!r} holds ages reached in the year, and the result doesn't say "
                "so: a mean age taken from it would be half a year too high. Pass "
                "age_basis='reached', which adds a column 'agedef' for the next method to read."
            )
        return [asfr * self.per, pl.lit("ARDY").alias("agedef")]

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """A whole schedule: `group`, `age`, `start`, `width` and `asfr` per woman, by age.

        `start` is the mother's exact age at the birth.
        """
        groups, table = self.read_rates()
        return groups, at_birth(self.completed(groups, table))

    def read_intervals(self, adopter: Groups | None = None) -> tuple[Groups, pl.DataFrame]:
        """The values as they were given, at every age, with the widths of the intervals."""
        groups, table = self.read_rows(adopter)
        table = self.as_intervals(groups, table, of_mothers=True)
        return groups, cut_to_childbearing(groups, table, self.open_width, of_rates=bool(self.asfr))

    def read_rates(self, adopter: Groups | None = None) -> tuple[Groups, pl.DataFrame]:
        """Rates at whatever ages there are, which need not make a whole schedule."""
        groups, table = self.read_intervals(adopter)
        return groups, self.with_rates(groups, table)

    def read_by_label(self) -> tuple[Groups, pl.DataFrame]:
        """The same, for a result by age: a census's rates are moved to the ages at the birth."""
        if self.age_basis != "census":
            return self.read_rates()
        if self.lag != census_lag(1):
            raise ValueError(
                "Only the births of the last 12 months can be moved from the age at a census to "
                "the age at the birth. For other years=, use gompertz() or mean_age()."
            )
        if self.ages and (self.ages[0] > 15 or self.ages[1] < 44):
            raise ValueError(
                "age_basis='census' moves births between ages, so it needs them all. Leave ages= "
                "out, and filter the result."
            )
        groups, table = self.read_rates()
        return groups, regrouped_at_birth(groups, self.completed(groups, table), self.age)

    def with_rates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """The ages asked for, with `asfr` per woman; a rate that isn't known is null."""
        table = within(groups, table, self.age, self.ages)
        table = (
            self._given_rates(groups, table) if self.asfr else self._counted_rates(groups, table)
        )
        if highest(table["start"]) < _AGE_OF_CODES:
            return table
        return groups.check(
            table,
            (start >= _AGE_OF_CODES) & (asfr > 0),
            lambda row: (
                f"There are births at age {row['age']} in {self.age!r}{row['where']}, which is "
                "most likely a code for missing. Label it 'Unknown', or choose a span with ages=."
            ),
        )

    def completed(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """Insist on a rate at every age of childbearing."""
        table = covering(groups, table, self.age, self.ages)
        table = without_gaps(groups, table, self.age)
        if self.open_width is None:
            caution_about_wide_ends(groups, table, self.age)
        if not self.asfr:
            self._refuse_more_births_than_women(groups, table)
        if not table["asfr"].has_nulls():
            return table
        cause = (
            f"{self.asfr!r} is missing"
            if self.asfr
            else f"{self.births!r} is missing or there is no exposure"
        )
        is_lacking = asfr.is_null() & overlaps(self.ages or CHILDBEARING)

        def explain(row: Row) -> str:
            rows = table.filter(group=row["group"])
            others = rows.filter(is_lacking)["age"].cast(pl.String).to_list()[1:]
            return (
                f"There is no rate at age {row['age']}"
                + (f" (nor at {listed(others)})" if others else "")
                + f"{row['where']}: {cause}. An age that wasn't observed is not zero fertility. "
                + cure_for_missing_ages(rows.filter(asfr.is_not_null()), row["where"])
            )

        table = groups.check(table, is_lacking, explain)
        groups.caution(
            table,
            asfr.is_null() & overlaps(EVER_FERTILE),
            lambda row: (
                f"There is no rate at age {row['age']}{row['where']}, so that age adds nothing. "
                "Pass ages=(15, 49) to use the same span throughout."
            ),
        )
        return table.with_columns(asfr.fill_null(0.0))

    def _given_rates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        if highest(table["asfr"]) > self.per:
            table = groups.check(
                table,
                (asfr == asfr.max().over("group")) & (asfr > self.per),
                lambda row: (
                    f"Column {self.asfr!r} is {row['asfr']:g} at age {row['age']}{row['where']}, "
                    "more than one birth a year for each woman. If the rates are per 1,000 women, "
                    "pass per=1000; if they are counts, name them with births=."
                ),
            )
        if self.per >= 100 and highest(table["asfr"]) < 1:
            table = groups.check(
                table,
                overlaps((20, 34)) & (asfr > 0),
                lambda row: (
                    f"Column {self.asfr!r} is below 1 at every age{row['where']}, so its rates are "
                    f"per woman, not per {self.per:,g}. Leave per= out, or name counts with "
                    "births=."
                ),
            )
        return table if self.per == 1 else table.with_columns(asfr / self.per)

    def _counted_rates(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        table = groups.check(
            table,
            (births > 0) & (exposure.fill_null(0) == 0),
            lambda row: (
                f"Column {self.births!r} has {row['births']:,.6g} at age {row['age']}"
                f"{row['where']}, but there is no exposure in {self.exposure!r}. Fill in the "
                "women, or leave that age out with ages=."
            ),
        )
        table = table.with_columns(asfr=pl.when(exposure > 0).then(births / exposure))
        refuse_repeated_total(
            groups,
            # Flat births from flat numbers of women are a flat schedule, not a slip.
            table.filter(
                (exposure.min() < exposure.max()).over("group"), asfr.max().over("group") > 0.1
            ),
            "births",
            str(self.births),
            "Rates need births by age; princeton(), gfr() and cbr() take a total as total_births=.",
        )
        # One thin cell may have more births than person-years; the frame as a whole can't.
        everyone = table.filter(births.sum() > exposure.sum())
        self._refuse_more_births_than_women(groups, everyone)
        caution_about_units(groups, table, self.births, self.exposure)
        return groups.sound(table)

    def _refuse_more_births_than_women(self, groups: Groups, table: pl.DataFrame) -> None:
        """Over a whole group, more than a birth a year for each woman is a slip of units."""
        groups.check(
            table.group_by("group").agg(births.sum(), exposure.sum()),
            births > exposure,
            lambda row: (
                f"Column {self.births!r} adds up to {row['births']:,.6g}{row['where']}, more than "
                f"one birth a year for each of the {row['exposure']:,.6g} in {self.exposure!r}. "
                "Put both in the same unit (one may be in thousands), or pass years= if the births "
                "span several years."
            ),
        )


class RatesInput(ScheduleInput):
    """The input behind `asfr`, for which any ages will do."""

    def __init__(self, source: Source, **options: Unpack[ScheduleOptions]) -> None:
        super().__init__(source, **options)
        self.by = source.columns.by(self.by, without=[self.age])

    def read(self) -> tuple[Groups, pl.DataFrame]:
        return self.read_by_label()


class FiveYearInput(ScheduleInput):
    """A whole schedule to split. Ages without births beyond 15-49 are not `on_spline`."""

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_by_label()
        if self.age_basis != "census":
            table = self.completed(groups, table)
        fertile = start.filter((asfr > 0) | overlaps(CHILDBEARING))
        on_spline = start.is_between(fertile.min(), fertile.max()).over("group").fill_null(False)
        table = groups.check(
            table.with_columns(on_spline=on_spline),
            pl.col("on_spline") & (width != 5),
            lambda row: (
                f"split_ages() takes five-year groups, but age {row['age']} in {self.age!r}"
                f"{row['where']} spans {row['width']:g}. Regroup it, or leave it out with ages=."
            ),
        )
        return groups, groups.check(
            table,
            pl.col("on_spline").sum().over("group") < 3,
            lambda row: (
                f"Column {self.age!r} has fewer than the three age groups that a spline needs"
                f"{row['where']}. Widen ages=."
            ),
        )
