"""Period parity progression: what a woman would do at each parity, at a window's monthly rates."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Array, Flags, Integers
from demoframe.errors import warn
from demoframe.frames.groups import Row
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.estimates.statistic import FEWEST_WOMAN_YEARS, Result, Statistic, grid
from demoframe.survey.totals.by_duration import Durations, by_duration
from demoframe.survey.variance import Design, Estimates

# The women at risk are a running sum, so a smaller share of them is rounding.
_NOBODY = 1e-9
# A parity that fewer women reach hardly moves the TFR.
_RARE = 0.01
# Births at other ages hardly move it either.
_FERTILE_AGES = (15, 44)


def progression_ratios(births: Array, entries: Array, starts: Integers) -> Array:
    """One less the Kaplan-Meier share who have no further birth, for each parity."""
    staying = 1 - np.where(births.real != 0, births / entries.cumsum(axis=1), 0)
    staying = np.where(np.abs(staying.real) < _NOBODY, 0, staying)
    ratios: Array = 1 - np.multiply.reduceat(staying, starts, axis=1)
    return ratios


def implied_tfr(ratios: Array) -> Array:
    """The shares who reach each parity, added up. The last ratio holds at all higher parities."""
    reaching, last = ratios[:, :-1].cumprod(axis=1), ratios[:, -1]
    beyond = np.where(reaching[:, -1].real == 0, 0, reaching[:, -1] * last / (1 - last))
    total: Array = reaching.sum(axis=1) + beyond
    return total


@dataclass(frozen=True)
class PeriodProgression:
    """In the windows of `rates`, and at its single ages or at `any_age`, pooled from `top` up."""

    rates: Rates
    top: int
    any_age: bool

    def ppr(self) -> Statistic:
        """At each parity at which some woman was at risk."""

        def compute() -> Result:
            tables, design, rows = self._read()
            self._warn_of_certain_births(tables, rows)
            estimates = design.estimate(
                lambda births, entries, years: np.where(
                    years.real == 0, np.nan, progression_ratios(births, entries, tables.starts)
                ),
                tables.births,
                tables.entries,
                tables.years_seen,
                cases=tables.years_seen,
            )
            rows = rows.filter("is_seen").select("group", "position", "parity")
            return replace(self._result(tables, estimates), rows=rows, limits=(0, 1))

        return self.rates.statistic("ppr", compute, parity=self._parities.dtype)

    def tfr(self) -> Statistic:
        """The children of a woman who goes on from each parity by these ratios."""

        def compute() -> Result:
            tables, design, rows = self._read()
            self._warn_of_narrow_ages()
            reaching = pl.col("ppr").cum_prod().shift(fill_value=1).over("group")
            tables.groups.check(
                tables.groups.sound(rows),
                (pl.col("position") == self.top) & (pl.col("ppr") == 1) & (reaching > 0),
                lambda row: (
                    f"{_all_gave_birth(row)} and the TFR has no limit. "
                    + tables.groups.cure(row, "Choose a lower top= or a longer window")
                ),
            )
            self._warn_of_certain_births(tables, rows.filter(reaching > _RARE))
            estimates = design.estimate(
                lambda births, entries, years: np.where(
                    years[:, 0].real == 0,
                    np.nan,
                    implied_tfr(progression_ratios(births, entries, tables.starts)),
                ),
                tables.births,
                tables.entries,
                tables.years_seen,
                cases=tables.years_seen.pooled(self.top + 1),
            )
            return self._result(tables, estimates)

        return self.rates.statistic("tfr", compute)

    @property
    def _parities(self) -> pl.Series:
        labels = [*map(str, range(self.top)), f"{self.top}+"]
        return pl.Series("parity", labels, dtype=pl.Enum(labels))

    def _read(self) -> tuple[Durations, Design, pl.DataFrame]:
        """With a row for each group and parity: its `ppr`, and whether it `is_seen`."""
        rates = self.rates
        tables = by_duration(
            rates.request,
            rates.windows,
            rates.ages,
            top=self.top,
            period=rates.period,
            any_age=self.any_age,
        )
        groups, design = tables.groups, Design(rates.request, tables.groups, tables.cells)
        with np.errstate(all="ignore"):
            ratios = progression_ratios(
                design.total(tables.births), design.total(tables.entries), tables.starts
            )
        is_seen = design.total(tables.years_seen) > 0
        rows = grid(groups, self._parities).with_columns(
            ppr=ratios.ravel(), is_seen=is_seen.ravel()
        )
        groups.check(
            groups.sound(rows),
            (pl.col("position") == 0) & ~pl.col("is_seen"),
            lambda row: (
                f"No woman{row['where']} was childless in the window, so nothing is known of first "
                "births. " + groups.cure(row, "Keep the childless women and don't group by parity")
            ),
        )
        self._warn_of_unseen_ages(tables)
        return tables, design, rows

    def _warn_of_narrow_ages(self) -> None:
        first, last = self.rates.ages.first, self.rates.ages.last
        if not self.any_age and (first > _FERTILE_AGES[0] or last < _FERTILE_AGES[1]):
            warn(
                f"By progression, this is not the births from age {first} to {last}: it takes the "
                "ratios seen at those ages to hold for life, and can far exceed the TFR of all "
                "ages. Compare it only with its like, or use method='age'."
            )

    def _warn_of_unseen_ages(self, tables: Durations) -> None:
        is_unseen, first = tables.shares == 0, self.rates.ages.first
        groups = tables.groups.keys.select("group").with_columns(
            age=first + is_unseen.argmax(axis=1), is_truncated=_lacks_an_age(tables)[:, 0]
        )
        tables.groups.caution(
            groups,
            pl.col("is_truncated"),
            lambda row: (
                f"The survey sees no woman at age {row['age']} in the window{row['where']}, so the "
                "progression ratios rest on part of the childbearing ages. Choose a span that is "
                "seen in full with ages=, or don't filter or group the women by age."
            ),
        )

    @staticmethod
    def _warn_of_certain_births(tables: Durations, rows: pl.DataFrame) -> None:
        tables.groups.caution(
            rows,
            pl.col("ppr") == 1,
            lambda row: (
                f"{_all_gave_birth(row)} with no error, however few they were. Choose a longer "
                "window, larger groups or a lower top=."
            ),
        )

    @staticmethod
    def _result(tables: Durations, estimates: Estimates) -> Result:
        return Result(
            tables.groups,
            estimates,
            fewest_cases=FEWEST_WOMAN_YEARS,
            is_truncated=_lacks_an_age(tables),
            rests_on="the childless women, or those who stop at the top parity",
        )


def _lacks_an_age(tables: Durations) -> Flags:
    lacks: Flags = np.logical_or.reduce(tables.shares == 0, axis=1, keepdims=True)
    return lacks


def _all_gave_birth(row: Row) -> str:
    return (
        f"All the women at risk at one duration of parity {row['parity']}{row['where']} gave "
        "birth, so that ratio is 1,"
    )
