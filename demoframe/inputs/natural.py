"""Rates in the five-year groups that the models of natural fertility are tabulated for."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Literal

import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, check_choice
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import CHILDBEARING, end, refuse_missing, start, width
from demoframe.inputs.schedule import ScheduleInput, asfr, births, exposure, is_weighted

Method = Literal["poisson", "ols"]

_MARITAL = {"births": "marital_births", "women": "married_women"}
_OF_MARRIAGE = re.compile("marital|married", re.IGNORECASE)
_SHORTEST_POSTPARTUM = 1.5  # months, without breastfeeding
_HIGHEST = {
    "postpartum": (40, "the months of postpartum insusceptibility"),
    "abortion_rate": (10, "the abortions in a woman's lifetime, not a rate per 1,000"),
}


class _TabulatedInput(ScheduleInput, ABC):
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
        table = self.completed(groups, self._in_groups(groups, table))
        return groups, groups.check(
            table,
            (asfr == 0).all().over("group"),
            lambda row: (
                f"There are no births at ages {self.ages}{row['where']}. Drop that group, or pass "
                "errors='coerce' for a null result."
            ),
        )

    @abstractmethod
    def _in_groups(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """The rows, if their ages suit the model."""


class MaritalInput(_TabulatedInput):
    """The same five-year groups for all: `start`, `asfr`, and any `births` and `exposure`."""

    def __init__(self, source: Source, method: Method | None, options: Mapping[str, Any]) -> None:
        columns, given = source.columns, {k: v for k, v in options.items() if v is not None}
        is_named = bool(given.keys() & {"asfr", "births"})
        if "asfr" not in given:
            given |= _unnamed_counts(columns, given)
        super().__init__(source, **given)
        used = self.asfr or self.births
        unused = [name for name in columns.names if name not in self.by]
        hint = next(filter(_OF_MARRIAGE.search, unused), None)
        if hint and not is_named and not _OF_MARRIAGE.search(str(used)):
            warn(
                f"The model is for marital rates, and takes {used!r} to be of married women, "
                f"though the frame also has {hint!r}. Keep only the married, and name their "
                "column with asfr= or births=."
            )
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

    def _in_groups(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        return groups.check(
            table,
            end > start // 5 * 5 + 5,
            lambda row: (
                f"Age {row['age']} in {self.age!r}{row['where']} is not within one of the model's "
                "groups 20-24 to 45-49. Give those, or single years."
            ),
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = super().read()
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
        groups.caution(
            table,
            ((births - births.round()).abs() > 1e-6) & pl.lit(not self.is_weighted),
            lambda row: (
                f"Column {self.births!r} is not in whole births{row['where']}. If it is weighted "
                "or in thousands, M and m hold, but their errors and the deviance don't."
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


def _unnamed_counts(columns: Columns, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the married come before those of all women, and counts before rates."""
    named = {"births": given.get("births"), "women": given.get("women", given.get("exposure"))}
    found = {key: columns.match(name) for key, name in _MARITAL.items() if named[key] is None}
    if lone := next(filter(None, found.values()), None):
        if all(_OF_MARRIAGE.search(str(name)) for name in (named | found).values()):
            return found
        raise DataError(
            f"The model is for marital rates, but of their two columns only {lone!r} is known to "
            "be. Name the births in marriage with births=, and the married with women= or "
            "exposure=."
        )
    counted = columns.first_of("exposure", "women") and found.keys() == named.keys()
    return {"births": columns.match("births")} if counted else {}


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

    def _in_groups(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        return groups.check(
            table,
            (width != 5) | (asfr.count().over("group") != 7),
            lambda row: (
                f"The model needs a rate for each of the seven groups 15-19 to 45-49 in "
                f"{self.age!r}{row['where']}. Regroup the table, or add those that it lacks."
            ),
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = super().read()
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
