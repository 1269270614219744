"""Fertility from a census: mean parities, and rates adjusted to agree with them."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, floats, shared_keywords
from demoframe.errors import warn
from demoframe.frames.groups import Groups
from demoframe.frames.source import Schema
from demoframe.inputs.by_age.ages import CHILDBEARING, Ages
from demoframe.inputs.by_age.basis import AgeBasis
from demoframe.inputs.census.age_groups import LABEL, whole_groups
from demoframe.inputs.census.parities import AgeParityOptions, find_parities
from demoframe.inputs.census.rates import CensusInput, CensusOptions
from demoframe.measures.census.gompertz import gompertz
from demoframe.measures.census.parities import mean_parities
from demoframe.measures.census.pf_ratio import pf_ratio

_AGE: Schema = {"age": pl.String}
_POINTS: Ages = (15, 44)


class CensusMethods(Methods[FrameT]):
    @shared_keywords
    def mean_parity(
        self,
        *,
        ages: Ages = CHILDBEARING,
        details: bool = False,
        **options: Unpack[AgeParityOptions],
    ) -> FrameT:
        """Children ever born, by five-year `age` group.

        The columns are `age`, `women`, `childless`, `not_stated` and `mean_parity`, which is the
        children over `women` less `not_stated`. Give a row a woman, a tally by age and parity, or
        all the `children` and the `women` of each age. Count the never married too.

        Parameters
        ----------
        ages
            First and last age, at the ends of five-year groups.
        details
            Add `edited`, the women whom editing made not stated, and for El-Badry's correction
            its line: `intercept` (the share truly not stated), `slope` and `r_squared`.

        Examples
        --------
        >>> women = pl.DataFrame({"age": [20, 22, 24, 24], "parity": [0, 1, 2, 99]})
        >>> women.fert.mean_parity(missing=99, unknown="childless", women=1).rows()
        [('20-24', 4.0, 2.0, 0.0, 0.75)]
        """
        unknown = options.get("unknown")
        if unknown == "el-badry" and tuple(ages) != CHILDBEARING:
            raise ValueError("El-Badry's line is fitted to ages 15-49. Leave ages= out.")
        data = find_parities(self._source, whole_groups("ages", ages, (10, 129)), options)
        names = ["women", "childless", "not_stated", "mean_parity"]
        if details:
            line = ["intercept", "slope", "r_squared"] if unknown == "el-badry" else []
            names += ["edited", *line]

        def measure(groups: Groups, counts: pl.DataFrame) -> pl.DataFrame:
            table = mean_parities(groups, counts, unknown)
            return table.with_columns(age=LABEL, **{x: None for x in names if x not in table})

        return self._run_in_groups(data, measure, {**_AGE, **floats(*names)})

    @shared_keywords
    def pf_ratio(
        self,
        *,
        age_basis: AgeBasis,
        match_ages: Ages = (20, 34),
        details: bool = False,
        **options: Unpack[CensusOptions],
    ) -> FrameT:
        """Brass's P/F method: recent rates, scaled to agree with the children ever born.

        The columns are `age`, `mean_parity`, `F` (the parity that the rates imply), their ratio
        `pf`, the `reported` rates, and the adjusted `asfr` by age at the birth, so that `tfr`
        chains. It assumes constant fertility: a decline looks like missing births, and makes the
        result too high. Ratios that rise with age get a warning.

        Parameters
        ----------
        age_basis
            "census" if the births of the last 12 months are by the mother's age at the census,
            and "completed" if they are by her age at the birth.
        match_ages
            The ages whose mean ratio scales the rates.
        details
            Add that mean, `K`.

        Examples
        --------
        >>> adjusted = demoframe.datasets.malawi_2008().fert.pf_ratio(age_basis="census")
        >>> round(adjusted.fert.tfr().item(), 2)
        6.07
        """
        ages = whole_groups("match_ages", match_ages, CHILDBEARING)
        data = CensusInput(self._source, age_basis, options)
        if not data.has_parities:
            raise data.source.columns.absent(
                "mean_parity",
                "Name the children ever born with mean_parity=, children= or parity=.",
            )
        if data.lag not in (0, 0.5):
            raise ValueError(
                "By age at a census, the P/F coefficients suit only the births of the last 12 "
                "months. For other years=, use gompertz()."
            )

        def measure(groups: Groups, census: pl.DataFrame) -> pl.DataFrame:
            census = mean_parities(groups, census, options.get("unknown"))
            return _in_units(pf_ratio(groups, census, data.lag, ages), data.per, "reported", "asfr")

        names = ["mean_parity", "F", "pf", "reported", "asfr", *(["K"] if details else [])]
        return self._run_in_groups(data, measure, {**_AGE, **floats(*names)})

    @shared_keywords
    def gompertz(
        self,
        *,
        age_basis: AgeBasis,
        f_ages: Ages = (15, 39),
        p_ages: Ages | None = (15, 34),
        details: bool = False,
        **options: Unpack[CensusOptions],
    ) -> FrameT:
        """The relational Gompertz model: smooth rates, at the level of the children ever born.

        The columns are `age` at the birth (10-14 to 45-49), `asfr`, and the fit's `alpha`, `beta`
        and `rmse`. The choice of points is a judgement, so look at `plot.gompertz`. As in
        `pf_ratio`, falling fertility makes the result too high.

        Parameters
        ----------
        age_basis
            As in `pf_ratio`. With "census", the births may be those of up to 2 `years`.
        f_ages, p_ages
            The ages whose points are fitted, of the recent births and of the parities. With
            ``p_ages=None`` the shape is smoothed, and the level is left as it was reported.
        details
            Add every point: `f_x`, `f_y` and `f_used`, and with parities the same for `p`.

        Examples
        --------
        >>> fitted = demoframe.datasets.malawi_2008().fert.gompertz(age_basis="census")
        >>> round(fitted.fert.tfr().item(), 2)
        5.96
        """
        data = CensusInput(self._source, age_basis, options, wanted=p_ages is not None)
        ages = {"f": whole_groups("f_ages", f_ages, _POINTS)}
        if p_ages is not None and data.has_parities:
            ages["p"] = whole_groups("p_ages", p_ages, _POINTS)
        elif p_ages is not None:
            warn(
                "The frame has no parities, so the level of the rates is not corrected. Name them "
                "with mean_parity=, children= or parity=, or pass p_ages=None."
            )
        if sum(last + 1 - first for first, last in ages.values()) < 15:
            raise ValueError("The fit needs three points or more. Widen f_ages= or p_ages=.")
        if data.lag > 1:
            raise ValueError("By age at a census, the births must be those of 2 years= at most.")

        def measure(groups: Groups, census: pl.DataFrame) -> pl.DataFrame:
            census = mean_parities(groups, census, options.get("unknown"))
            return _in_units(gompertz(groups, census, data.lag, ages, details), data.per, "asfr")

        schema = {**_AGE, **floats("asfr", "alpha", "beta", "rmse")}
        for name in ages if details else ():
            schema |= {**floats(f"{name}_x", f"{name}_y"), f"{name}_used": pl.Boolean}
        return self._run_in_groups(data, measure, schema)


def _in_units(table: pl.DataFrame, per: float, *rates: str) -> pl.DataFrame:
    return table if per == 1 else table.with_columns(pl.col(rates) * per)
