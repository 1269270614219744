"""Recent fertility beside children ever born, for the methods that compare the two."""

from collections.abc import Mapping
from typing import Any, get_args

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import Column
from demoframe.frames.groups import Groups, check_choice
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import CHILDBEARING
from demoframe.inputs.by_age.basis import AgeBasis, census_lag, is_adjusted
from demoframe.inputs.by_age.options import checked_per
from demoframe.inputs.census.age_groups import all_seven, in_five_years
from demoframe.inputs.census.parities import (
    AgeParityOptions,
    checked_means,
    find_form,
    parities_input,
    refuse_editing,
)
from demoframe.inputs.census.tally import ParityTally, RecentBirths, caution_about_few_births
from demoframe.inputs.parity import Missing
from demoframe.inputs.schedule import ScheduleInput

_OF_RATES = ("by", "age", "asfr", "births", "exposure", "women", "years", "weight", "per", "errors")


class CensusOptions(AgeParityOptions, total=False):
    """The keywords of the methods that compare recent births with children ever born."""

    mean_parity: Column | None
    asfr: Column | None
    births: Column | None
    missing_births: Missing
    exposure: Column | None
    years: float | None
    per: float


class CensusInput:
    """The seven rates of ages 15-49, and the parities if they are there and `wanted`.

    `lag` is the years by which the women's ages run ahead of their ages at the recent births.
    """

    def __init__(
        self, source: Source, age_basis: AgeBasis, options: Mapping[str, Any], wanted: bool = True
    ) -> None:
        check_choice("age_basis", age_basis, get_args(AgeBasis))
        columns = source.columns
        if is_adjusted(columns, columns.find("asfr", options.get("asfr"))):
            raise DataError(
                "The frame is a result, whose 'asfr' is already adjusted. Start from the census."
            )
        years = columns.positive("years", options.get("years")) or 1.0
        if isinstance(years, str):
            raise DataError(
                f"The length of the period must be one number, not the column {years!r}. Pass "
                "years=1 for the births of the last 12 months."
            )
        self.source, self.per = source, checked_per(options.get("per", 1))
        self.lag = {"completed": 0.0, "reached": 0.5, "census": census_lag(years)}[age_basis]
        found = find_form(columns, options, "mean_parity", "parity", "children") if wanted else None
        self.has_parities, self.parities, means = found is not None, None, None
        if found and found[0] == "mean_parity":
            means = found[1]
        elif found:
            self.parities = parities_input(source, *found, CHILDBEARING, options)
        self.rates = self._find_rates(options, years, means)
        self.by = self.rates.by
        if means:
            refuse_editing(options, means)

    def _find_rates(
        self, options: Mapping[str, Any], years: float, means: str | None
    ) -> "RecentBirths | _Rates":
        columns, get = self.source.columns, options.get
        table = {name: options[name] for name in _OF_RATES if name in options}
        is_tally = isinstance(self.parities, ParityTally)
        if get("asfr") is not None and self.parities:
            table.pop("weight", None)  # it is for the parities
        women = columns.number_or_column("women", get("women"))
        has_rates = get("asfr") is not None or (get("births") is None and columns.match("asfr"))
        column = None if has_rates else columns.find("births", get("births"))
        is_counted = isinstance(women, str) or columns.find("exposure", get("exposure"))
        if column is None or means or (is_counted and get("missing_births") is None):
            if get("missing_births") is not None:
                raise ValueError("missing_births= needs a column of each woman's births.")
            return _Rates(self.source, means, table, is_repeated=is_tally)
        return RecentBirths(
            self.source,
            births=column,
            years=years,
            age=get("age"),
            missing=get("missing") if get("missing_births") is None else get("missing_births"),
            **{x: options[x] for x in ("by", "women", "weight", "errors") if x in options},
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """Seven rows a group, in order: `start`, `asfr` and what the parities' input gives."""
        groups, table = self.rates.read()
        if self.parities:
            parities = groups.adopt(*self.parities.read(), self.by)
            table = table.join(parities, on=["group", "start"], how="left", maintain_order="left")
        return groups, all_seven(groups, table, "asfr", "rate of recent births")


class _Rates(ScheduleInput):
    """A table of rates, or of births and women, with a column of mean parities if it has one."""

    def __init__(
        self, source: Source, means: str | None, options: dict[str, Any], *, is_repeated: bool
    ) -> None:
        super().__init__(source, **options, ages=CHILDBEARING, age_basis="completed")
        self.by, self.means = source.columns.by(self.by, without=[self.age]), means
        self.of_span = (*self.of_span, "mean_parity")
        if is_repeated:  # beside each parity of an age
            self.rates, self.shared = {}, self.rates
        self.rates = {**self.rates, "mean_parity": means}

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_intervals()
        means = ["mean_parity"] if self.means else []
        names = [*(["asfr"] if self.asfr else ["births", "exposure"]), *means]
        table = in_five_years(groups, table, self.age, CHILDBEARING, names)
        table = self.with_rates(groups, table)
        if not self.asfr and not self.counts.weight:
            caution_about_few_births(groups, table, pl.col("births"))
        if self.means:
            table = checked_means(groups, table, self.means)
        return groups, table[["group", "start", "asfr", *means]]
