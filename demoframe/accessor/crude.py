"""Crude rates, and the TFR that they suggest."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, accepted, shared_keywords
from demoframe.frames.columns import By, Column
from demoframe.frames.groups import Errors
from demoframe.inputs.by_age.ages import Ages
from demoframe.inputs.by_age.options import WomenOptions, checked_per
from demoframe.inputs.crude import CrudeInput, PublishedRateInput, PyramidInput, PyramidMethod
from demoframe.measures import crude


class CrudeMethods(Methods[FrameT]):
    def cbr(
        self,
        *,
        by: By = None,
        age: Column | None = None,
        births: Column | None = None,
        population: Column | None = None,
        total_births: Column | float | None = None,
        total_population: Column | float | None = None,
        years: Column | float | None = None,
        weight: Column | None = None,
        per: float = 1000,
        errors: Errors = "raise",
    ) -> FrameT:
        """The crude birth rate `cbr`: births a year for every 1,000 people.

        Parameters
        ----------
        births, population
            Columns whose rows add up. With a column of ages, the population must cover them all.
        total_births, total_population
            Instead: a number, or a column that repeats the group's total on each row.
        by, age, years, weight, per, errors
            As in `gfr`.

        Examples
        --------
        >>> pl.DataFrame({"births": [1500], "population": [60_000]}).fert.cbr().item()
        25.0
        """
        data = CrudeInput(
            self._source, "cbr", by=by, age=age, births=births, population=population,
            total_births=total_births, total_population=total_population, years=years,
            weight=weight, errors=errors,
        )  # fmt: skip
        return self._summarize(data, cbr=crude.crude_rate(checked_per(per)))

    @shared_keywords
    def gfr(
        self,
        *,
        births: Column | None = None,
        total_births: Column | float | None = None,
        per: float = 1000,
        **options: Unpack[WomenOptions],
    ) -> FrameT:
        """The general fertility rate `gfr`: all births a year for every 1,000 women aged 15-49.

        ``ages=(15, 44)`` narrows the women, not the births. Without a column of ages, `women`
        is taken to count the women of childbearing age.

        Parameters
        ----------
        births
            Column of births, whose rows add up.
        total_births
            Instead: a number, or a column that repeats the group's total on each row.
        per
            The number of women that the rate is for.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.gfr().item(), 1)
        99.7
        """
        data = CrudeInput(self._source, "gfr", births=births, total_births=total_births, **options)
        return self._summarize(data, gfr=crude.crude_rate(checked_per(per)))

    def cwr(
        self,
        *,
        by: By = None,
        age: Column | None = None,
        children: Column | None = None,
        population: Column | None = None,
        women: Column | float | None = None,
        weight: Column | None = None,
        ages: Ages | None = None,
        open_width: float | None = None,
        per: float = 1000,
        errors: Errors = "raise",
    ) -> FrameT:
        """The child-woman ratio `cwr`: children under 5 for every 1,000 women aged 15-49.

        Parameters
        ----------
        children
            Column of children under 5, whose rows add up.
        population
            Instead: a column of people of both sexes by age, from which ages 0-4 are taken.
        by, age, women, weight, ages, open_width, per, errors
            As in `gfr`.

        Examples
        --------
        >>> pl.DataFrame({"children": [900], "women": [2000]}).fert.cwr().item()
        450.0
        """
        data = CrudeInput(
            self._source, "cwr", by=by, age=age, children=children, population=population,
            women=women, weight=weight, ages=ages, open_width=open_width, errors=errors,
        )  # fmt: skip
        return self._summarize(data, cwr=crude.crude_rate(checked_per(per)))

    def pyramid_tfr(
        self,
        *,
        method: PyramidMethod = "xtfr",
        q5: Column | float | None = None,
        by: By = None,
        age: Column | None = None,
        children: Column | None = None,
        population: Column | None = None,
        women: Column | float | None = None,
        weight: Column | None = None,
        open_width: float | None = None,
        errors: Errors = "raise",
    ) -> FrameT:
        """The mean `tfr` of the past five years, from children under 5 and women aged 15-49.

        It is Hauer and Schmertmann's (2020). Children whom the census missed lower it in
        proportion, and so do those who died, unless `q5` is given.

        Parameters
        ----------
        method
            "xtfr" allows for the share of the women who are aged 25-34; "itfr" needs no ages.
        q5
            The probability of dying before age 5 (not before age 1): a number or a column.
        by, age, children, population, women, weight, open_width, errors
            As in `cwr`.

        Examples
        --------
        >>> counts = pl.DataFrame({"children": [900], "women": [2000]})
        >>> round(counts.fert.pyramid_tfr(method="itfr", q5=0.08).item(), 2)
        3.35
        """
        data = PyramidInput(
            self._source, method, q5, by=by, age=age, children=children, population=population,
            women=women, weight=weight, open_width=open_width, errors=errors,
        )  # fmt: skip
        ratio, dying = crude.crude_rate(1), pl.first("q5")
        if method == "itfr":
            return self._summarize(data, tfr=crude.implied_tfr(ratio, dying))
        return self._summarize(data, tfr=crude.extended_tfr(ratio, dying, pl.first("share")))

    def approximate_tfr(
        self,
        *,
        by: By = None,
        gfr: Column | None = None,
        cbr: Column | None = None,
        per: float = 1000,
        errors: Errors = "raise",
    ) -> FrameT:
        """A rough `tfr` where no schedule exists: 30 × GFR, or else 4.5 × 30 × CBR.

        Without either column, the rate is first computed as `gfr` or `cbr` would by default.

        Parameters
        ----------
        gfr, cbr
            Column of general fertility rates, or of crude birth rates.
        per
            The unit of that column.
        by, errors
            As in `gfr`.

        Examples
        --------
        >>> round(pl.DataFrame({"cbr": [20.0]}).fert.approximate_tfr().item(), 2)
        2.7
        """
        source = self._source
        columns = source.columns
        if gfr is not None:
            accepted({"cbr": cbr}, "beside gfr=")
        general = None if cbr is not None else columns.find("gfr", gfr)
        column = general or columns.find("cbr", cbr)
        data: PublishedRateInput | CrudeInput
        if column:
            data = PublishedRateInput(source, column, per=per, by=by, errors=errors)
        elif columns.match("births") or columns.match("total_births"):
            general = columns.match("women") or columns.match("exposure")
            data = CrudeInput(source, "gfr" if general else "cbr", by=by, errors=errors)
        else:
            raise columns.absent("gfr", "Name a column of rates with gfr= or cbr=.")
        rule = crude.tfr_from_gfr if general else crude.tfr_from_cbr
        return self._summarize(data, tfr=rule(crude.crude_rate(1)))
