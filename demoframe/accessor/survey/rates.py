"""A survey's fertility rates, and the measures of their schedule."""

from dataclasses import replace
from typing import Any, Literal, Unpack

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import USUAL_AGES, Methods, RateOptions, estimate
from demoframe.inputs.by_age.options import checked_per
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.estimates.reproduction import daughters_share, survival
from demoframe.survey.estimates.statistic import Statistic
from demoframe.survey.histories.women import Women
from demoframe.survey.window import Span

FractionFemale = float | Literal["observed"] | None


class RateMethods(Methods[FrameT]):
    @estimate
    def asfr(
        self,
        *,
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        per: float = 1,
        **options: Unpack[RateOptions],
    ) -> Statistic:
        """Age-specific fertility rates: births over woman-years, with standard errors.

        Parameters
        ----------
        ages, age_width
            As in `tfr`.
        per
            The unit of the rates: 1 for births per woman-year, or 1000 as DHS reports print them.

        Returns
        -------
        The `by` columns, `age`, `asfr`, `se`, `lower` and `upper`. An age that nobody lived
        through in the window has a null rate, with a warning. A group under 15, such as 10-14,
        is weighted for the ages that the survey sees less of, as in DHS reports.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> rates = simulated_survey().fert.survey().asfr(per=1000)
        >>> rates["age"].to_list()
        ['15-19', '20-24', '25-29', '30-34', '35-39', '40-44', '45-49']
        """
        return self._rates(options, ages, age_width).asfr(checked_per(per))

    @estimate
    def tfr(
        self, *, ages: Span = USUAL_AGES, age_width: int = 5, **options: Unpack[RateOptions]
    ) -> Statistic:
        """The total fertility rate, with its standard error and interval.

        Parameters
        ----------
        ages
            The first and last age to count. One that nobody lived through in the window is an
            error, never zero fertility.
        age_width
            The years in each age group.

        Returns
        -------
        The `by` columns, `tfr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> women = simulated_survey().filter(country="Borvia", year=2015)
        >>> urban, rural = women.fert.survey().tfr(by="residence", variance="jackknife")["tfr"]
        >>> urban < rural
        True
        """
        return self._rates(options, ages, age_width).total("tfr")

    @estimate
    def gfr(
        self, *, ages: Span = (15, 44), per: float = 1000, **options: Unpack[RateOptions]
    ) -> Statistic:
        """The general fertility rate as in DHS reports: all births over the exposure at 15-44.

        Parameters
        ----------
        ages
            The ages of the exposure and the births. But 15-44 has the births at every age, and
            any other span that ends at 44 has those to 49.
        per
            The unit of the rate.

        Returns
        -------
        The `by` columns, `gfr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().gfr(by="year").shape
        (3, 5)
        """
        return self._rates(options, ages, 5).gfr(checked_per(per))

    @estimate
    def mean_age(
        self, *, ages: Span = USUAL_AGES, age_width: int = 5, **options: Unpack[RateOptions]
    ) -> Statistic:
        """The mean age at childbearing: the middle of each age group, weighted by its rate.

        Parameters
        ----------
        ages, age_width
            As in `tfr`.

        Returns
        -------
        The `by` columns, `mean_age`, `se`, `lower` and `upper`; null without births.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> 25 < simulated_survey().fert.survey().mean_age()["mean_age"].item() < 30
        True
        """
        return self._rates(options, ages, age_width).mean_age()

    @estimate
    def grr(
        self,
        *,
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        fraction_female: FractionFemale = None,
        sex_ratio: float | None = None,
        **options: Unpack[RateOptions],
    ) -> Statistic:
        """The gross reproduction ratio: daughters per woman, if no woman dies.

        Parameters
        ----------
        ages, age_width
            As in `tfr`.
        fraction_female
            The girls' share of births, 0.4886 by default. ``"observed"`` counts the daughters in
            the histories instead, which has a larger error.
        sex_ratio
            The same share, as boys per girl (1.05) or per 100 girls (105).

        Returns
        -------
        The `by` columns, `grr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> survey = simulated_survey().fert.survey()
        >>> round(survey.grr(sex_ratio=100)["grr"].item() / survey.tfr()["tfr"].item(), 6)
        0.5
        """
        rates, share = self._daughters(options, ages, age_width, fraction_female, sex_ratio)
        return rates.total("grr", share)

    @estimate
    def nrr(
        self,
        *,
        life_table: Any,
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        fraction_female: FractionFemale = None,
        sex_ratio: float | None = None,
        Lx: str | None = None,
        mx: str | None = None,
        deaths: str | None = None,
        radix: str | float | None = None,
        **options: Unpack[RateOptions],
    ) -> Statistic:
        """The net reproduction ratio: daughters per newborn girl, allowing for her death.

        Parameters
        ----------
        life_table
            A frame by age with `Lx`, or with `mx` or `deaths` from age 0, matched on the `by`
            columns that it has. It is taken to have no sampling error.
        Lx, mx, deaths, radix
            Its columns under other names, and its radix, as in ``frame.fert.nrr``.
        ages, age_width, fraction_female, sex_ratio
            As in `grr`.

        Returns
        -------
        The `by` columns, `nrr`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> survey = simulated_survey().fert.survey()
        >>> table = pl.DataFrame({"age": range(15, 50, 5), "Lx": [4.5] * 7})
        >>> round(survey.nrr(life_table=table)["nrr"].item() / survey.grr()["grr"].item(), 6)
        0.9
        """
        rates, share = self._daughters(options, ages, age_width, fraction_female, sex_ratio)
        mortality = {"life_table": life_table, "Lx": Lx, "mx": mx, "deaths": deaths, "radix": radix}
        return rates.total("nrr", share, survival(rates, mortality))

    def _daughters(
        self,
        options: RateOptions,
        ages: Span,
        age_width: int,
        fraction_female: FractionFemale,
        sex_ratio: float | None,
    ) -> tuple[Rates, float]:
        """The rates to read, and the share of their births that are girls."""
        if fraction_female != "observed":
            return self._rates(options, ages, age_width), daughters_share(
                fraction_female, sex_ratio
            )
        if sex_ratio is not None:
            raise ValueError("Pass fraction_female= or sex_ratio=, not both.")
        rates = self._rates(options, ages, age_width, others=("birth_sex",))
        return replace(rates, counted=Women.with_daughters_only), 1
