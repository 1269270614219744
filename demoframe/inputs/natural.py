"""Rates in the five-year groups that the models of natural fertility are tabulated for."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, check_choice
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import CHILDBEARING, end, refuse_missing, start, width
from demoframe.inputs.schedule import ScheduleInput, asfr, births, exposure, is_weighted

Method = Literal["poisson", "ols"]

_OF_RATES = ("asfr", "births", "exposure", "women")
_MARITAL = {"births": "marital_births", "women": "married_women"}
_SHORTEST_POSTPARTUM = 1.5  # months, without breastfeeding
_HIGHEST = {
    "postpartum": (40, "the months of postpartum insusceptibility"),
    "abortion_rate": (10, "the abortions in a woman's lifetime, not a rate per 1,000"),
}


class _TabulatedInput(ScheduleInput):
    """A whole schedule by completed age at the birth, which is what the models' constants mean."""

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.read_rates()
        if self.lag is not None:
            table = groups.check(
                table,
                pl.col("lag") > 0,
                lambda row: (
                    f"The model is for completed ages at the birth, but {self.age!r} holds ages "
                    f"reached in the year or at a census{row['where']}, which are half a year "
                    "older. Tabulate by the age at the birth."
                ),
            )
        table = self.completed(groups, table)
        return groups, groups.check(
            table,
            (asfr == 0).all().over("group"),
            lambda row: (
                f"There are no births at ages {self.ages}{row['where']}. Drop that group, or pass "
                "errors='coerce' for a null result."
            ),
        )


class MaritalInput(_TabulatedInput):
    """The same five-year groups for all: `start`, `asfr`, and any `births` and `exposure`."""

    def __init__(self, source: Source, method: Method | None, options: Mapping[str, Any]) -> None:
        columns, given = source.columns, {k: v for k, v in options.items() if v is not None}
        if not given.keys() & _OF_RATES:
            given |= _unnamed_counts(columns)
        super().__init__(source, **given)
        self.method = method or ("ols" if self.asfr else "poisson")
        check_choice("method", self.method, ("poisson", "ols"))
        if self.method == "poisson" and self.asfr:
            raise DataError(
                f"method='poisson' needs counts, but {self.asfr!r} holds rates. Name births= and "
                "exposure=, or pass method='ols'."
            )
        first, last = self.ages = self.ages or (20, 49 if self.method == "poisson" else 44)
        if first % 5 or last % 5 != 4 or not 20 <= first <= last - 14 <= 35:
            raise ValueError(
                f"ages= must span three or more of the groups 20-24 to 45-49, not {self.ages}."
            )
        self.is_weighted = not self.asfr and is_weighted(self)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = super().read()
        table = groups.check(
            table,
            end > start // 5 * 5 + 5,
            lambda row: (
                f"Age {row['age']} in {self.age!r}{row['where']} is not within one of the model's "
                "groups 20-24 to 45-49. Give those, or single years."
            ),
        )
        pooled = (
            [(asfr * width).sum() / 5]
            if self.asfr
            else [births.sum(), exposure.sum(), (births.sum() / exposure.sum()).alias("asfr")]
        )
        table = table.group_by("group", start // 5 * 5, maintain_order=True).agg(pooled)
        if self.method == "ols":
            return groups, groups.check(
                table,
                asfr == 0,
                lambda row: (
                    f"The rate at ages {row['start']:g}-{row['start'] + 4:g} is 0{row['where']}, "
                    "and least squares takes its log. Leave it out with ages=, or give counts and "
                    "method='poisson'."
                ),
            )
        is_outermost = (start == start.min()) | (start == start.max())
        return groups, groups.check(
            table,
            is_outermost & (births == births.sum().over("group")),
            lambda row: (
                f"All the births{row['where']} are at ages {row['start']:g}-{row['start'] + 4:g}, "
                "so m is infinite. Merge small groups, or pass errors='coerce' for a null result."
            ),
        )


def _unnamed_counts(columns: Columns) -> dict[str, Any]:
    """Those of the married come before those of all women, and counts before rates."""
    marital = {keyword: columns.match(name) for keyword, name in _MARITAL.items()}
    if all(marital.values()):
        return marital
    if lone := columns.first_of(*_MARITAL.values()):
        raise DataError(
            f"The model is for marital rates, but of their two columns there is only {lone!r}. "
            "Name the births in marriage with births=, and the married with women= or exposure=."
        )
    counted = columns.first_of("exposure", "women") and columns.match("births")
    return {"births": counted} if counted else {}


class ProximateInput(_TabulatedInput):
    """The seven groups, with `asfr`, `exposed`, `protected`, `postpartum` and `abortion_rate`."""

    def __init__(
        self, source: Source, given: Mapping[str, Any], options: Mapping[str, Any]
    ) -> None:
        super().__init__(source, **options)
        columns, self.ages = source.columns, CHILDBEARING
        self.shared = {
            name: columns.require(name, given[name]) for name in ("exposed", "protected")
        }
        self.of_span = (*self.of_span, *self.shared)
        self.totals = {name: columns.number_or_column(name, given[name]) for name in _HIGHEST}
        for name, value in self.totals.items():
            if value is None:
                raise columns.absent(name, f"Give {name}= {_HIGHEST[name][1]}.")
            if isinstance(value, float) and not 0 <= value < math.inf:
                raise ValueError(f"{name}= must be 0 or more, not {value:g}.")

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = super().read()
        table = groups.check(
            table,
            width != 5,
            lambda row: (
                f"The model is for the groups 15-19 to 45-49, but {self.age!r} has age {row['age']}"
                f"{row['where']}. Regroup the table."
            ),
        )
        for name, column in self.shared.items():
            table = groups.check(
                refuse_missing(groups, table, name, column),
                pl.col(name) > 1,
                lambda row: (
                    f"Column {column!r} is {row[name]:g} at age {row['age']}{row['where']}. Give a "
                    "share from 0 to 1, not a percentage or a count."
                ),
            )
        table = groups.check(
            table,
            asfr > pl.col("exposed"),
            lambda row: (
                f"At age {row['age']}{row['where']} there are more births a year than women "
                f"exposed in {self.shared['exposed']!r}. Count all who are sexually active, "
                "pregnant or postpartum, in a union or not."
            ),
        )
        for name, (highest, meaning) in _HIGHEST.items():
            table = groups.check(
                table,
                pl.col(name) > highest,
                lambda row: f"{name}= is {row[name]:g}{row['where']}. Give {meaning}.",
            )
        groups.caution(
            table,
            pl.col("postpartum") < _SHORTEST_POSTPARTUM,
            lambda row: (
                f"postpartum= is {row['postpartum']:g}{row['where']}, under the 1.5 months that "
                "pass without any breastfeeding, so Ci is above 1. Give it in months."
            ),
        )
        return groups, table
