"""Age-specific, total and general fertility rates, with design-based errors."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Array, Flags
from demoframe.frames.groups import Groups, Row
from demoframe.survey.checks.coverage import Coverage, has_girls
from demoframe.survey.histories.request import Request
from demoframe.survey.totals.by_age import tabulate
from demoframe.survey.totals.design import Design
from demoframe.survey.variance import Precision
from demoframe.survey.window import AgeGroups, Window

_AGES_OF_DHS_GFR = (15, 44)
_LAST_AGE_OF_GFR_BIRTHS = 49


@dataclass(frozen=True)
class Rates:
    """The rates of one window and one set of age groups."""

    request: Request
    window: Window
    ages: AgeGroups
    precision: Precision

    def asfr(self, per: float) -> pl.DataFrame:
        """Births over exposure at each age; null at an age that nobody lived through."""
        design, births, exposure = self._totals()
        groups, is_seen = design.groups, design.by_group(exposure) > 0
        self._check_observed(groups, is_seen, needed=0, otherwise="Its rate is null.")
        rates, errors = self.precision.ratios(design, per * births, exposure)
        table = self._grid(groups).hstack(self.precision.columns("asfr", rates, errors))
        return groups.attach(table)

    def tfr(self) -> pl.DataFrame:
        """The age-specific rates, each times the width of its age group."""
        design, births, exposure = self._totals()
        widths = np.array(self.ages.widths, dtype=float)
        self._check_observed(design.groups, design.by_group(exposure) > 0, needed=len(widths))
        return self._result("tfr", design, births, exposure, widths)

    def gfr(self, per: float) -> pl.DataFrame:
        """Births over exposure. As in DHS reports, ages 15-44 have the births at every age.

        Another span that ends at 44 has the births to 49.
        """
        rates, ages = self, self.ages
        if ages.last == _AGES_OF_DHS_GFR[1]:
            width = ages.width if ages.widths[-1] == ages.width else 1
            ages = replace(ages, width=width)
            rates = replace(self, ages=replace(ages, last=_LAST_AGE_OF_GFR_BIRTHS))
        any_age = (ages.first, ages.last) == _AGES_OF_DHS_GFR
        design, births, by_age = rates._totals(is_general=True, any_age=any_age)
        exposure = by_age[:, : len(ages.spans)].sum(axis=1, keepdims=True)
        # A group may simply have no women of some age. Its survey must see them all.
        is_seen = design.in_surveys(by_age) & (design.by_group(exposure) > 0)
        left_out = "Any births then are left out."
        rates._check_observed(design.groups, is_seen, needed=len(ages.spans), otherwise=left_out)
        return self._result("gfr", design, per * births.sum(axis=1, keepdims=True), exposure)

    def _totals(
        self, *, is_general: bool = False, any_age: bool = False
    ) -> tuple[Design, Array, Array]:
        """Births and woman-years, as units × age groups. Births at `any_age` are one column.

        A general rate makes no claim for any one age group, and so evens none out.
        """
        request, ages = self.request, self.ages
        is_weighted = has_girls(ages) and not (is_general or request.marital)
        counted = replace(ages, width=1) if is_weighted else ages
        table = tabulate(request, self.window, counted, any_age=any_age)
        # The general rate of, say, the women under 30 is theirs, whichever ages they lived through.
        is_whole = (
            is_general and ages.first <= _AGES_OF_DHS_GFR[0] and ages.last >= _AGES_OF_DHS_GFR[1]
        )
        coverage = Coverage(
            request, table.groups, table.cells, self.window, ages, by_age=not is_whole
        )
        coverage.warn_of_partial_ages(is_weighted=is_weighted)
        cells = coverage.cells
        design = self.precision.design(request, table.groups, cells)
        first_age, size = cells["first_age"].to_numpy(), len(counted.spans)

        def by_age(name: str) -> Array:
            pieces = (
                design.totals(cells[f"{name}_{piece}"].to_numpy(), first_age + piece, size)
                for piece in range(table.pieces)
            )
            return sum(pieces, start=np.zeros(size))

        births, exposure = by_age("births"), by_age("months") / 12
        if any_age:
            births = design.totals(cells["all_births"].to_numpy(), np.zeros_like(first_age), 1)
        if is_weighted:
            starts = [years.start for years in ages.slices]
            births, exposure = (
                np.add.reduceat(totals * weights, starts, axis=1)
                for totals, weights in zip(
                    (births, exposure), coverage.weights(design.a_cell_of_each_unit), strict=True
                )
            )
        return design, births, exposure

    def _check_observed(
        self, groups: Groups, is_seen: Flags, *, needed: int, otherwise: str = ""
    ) -> None:
        """No exposure is an error in the first `needed` age groups, and a warning in the rest."""
        is_empty = ~is_seen.ravel()
        if not is_empty.any():
            return

        def no_exposure(row: Row) -> str:
            return f"There is no exposure at age {row['age']} in {self.window}{row['where']}."

        unobserved = groups.sound(self._grid(groups).filter(is_empty))
        groups.check(
            unobserved,
            pl.col("position") < needed,
            lambda row: (
                f"{no_exposure(row)} An age that wasn't observed is not zero fertility. Choose the "
                "observed span with ages=, or a later window, or pass errors='coerce' for a null "
                "result."
            ),
        )
        groups.caution(
            unobserved, pl.col("position") >= needed, lambda row: f"{no_exposure(row)} {otherwise}"
        )

    def _grid(self, groups: Groups) -> pl.DataFrame:
        group, age = np.indices((groups.keys.height, len(self.ages.spans))).reshape(2, -1)
        labels = pl.Series("age", self.ages.labels).gather(age)
        return pl.DataFrame(
            [pl.Series("group", group, dtype=pl.UInt32), labels, pl.Series("position", age)]
        )

    def _result(self, name: str, design: Design, *totals: Array) -> pl.DataFrame:
        """One number a group, from what `Precision.ratios` takes."""
        groups, (value, se) = design.groups, self.precision.ratios(design, *totals)
        table = pl.DataFrame([groups.keys["group"], *self.precision.columns(name, value, se)])
        if table["se"].has_nulls():
            groups.caution(
                table,
                pl.col("se").is_null(),
                lambda row: (
                    f"One cluster has all the exposure at some age{row['where']}, so the "
                    f"{self.precision.variance} standard error is null. Use larger groups."
                ),
            )
        return groups.attach(table)
