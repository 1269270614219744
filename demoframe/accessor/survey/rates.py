"""A survey's fertility rates, and the measures of their schedule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.base import USUAL_AGES, Methods, PeriodOptions, RateOptions, estimate
from demoframe.frames.columns import Column
from demoframe.frames.groups import check_choice
from demoframe.inputs.by_age.options import checked_per
from demoframe.survey.estimates.exposure import checked_top
from demoframe.survey.estimates.period_parity import PeriodProgression
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.estimates.reproduction import daughters_share, survival
from demoframe.survey.estimates.statistic import Statistic
from demoframe.survey.histories.women import Women
from demoframe.survey.window import Span, UsualAges

FractionFemale = float | Literal["observed"] | None

# Pooling parities whose ratios differ raises the TFR, so few women should reach this one.
_USUAL_TOP = 10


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
        self,
        *,
        ages: Span = USUAL_AGES,
        age_width: int = 5,
        method: Literal["age", "progression"] = "age",
        top: int | None = None,
        **options: Unpack[RateOptions],
    ) -> Statistic:
        """The total fertility rate, with its standard error and interval.

        Parameters
        ----------
        ages
            The first and last age to count. One that nobody lived through in the window is an
            error, never zero fertility.
        age_width
            The years in each age group.
        method
            ``"age"`` adds up the rates by age. ``"progression"`` gives the children that
            `period_ppr` implies; every age then counts unless `ages` is given.
        top
            For ``"progression"``: the parity from which all share one ratio, 10 by default.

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
        check_choice("method", method, ("age", "progression"))
        if method == "age":
            if top is not None:
                raise ValueError("top= belongs to method='progression'. Leave it out.")
            return self._rates(options, ages, age_width).total("tfr")
        if age_width != 5 or options["marital"]:
            raise ValueError("age_width= and marital= belong to method='age'. Leave them out.")
        return self._progression(options, None if isinstance(ages, UsualAges) else ages, top).tfr()

    @estimate
    def period_ppr(
        self, *, top: int = _USUAL_TOP, ages: Span | None = None, **options: Unpack[PeriodOptions]
    ) -> Statistic:
        """Period parity progression ratios: the share who would go on, at a window's birth rates.

        Each is a life table by month, of first births up to age 50 or of the next birth within ten
        years. Only months inside the window count, and a twin is a progression at once.

        Parameters
        ----------
        top
            The parity from which all are pooled: 6 gives ``"6+"``.
        ages
            Count only the months lived from the first to the last of these ages, as two windows
            need in order to be compared. All count by default.

        Returns
        -------
        The `by` columns, `parity` (as text), `ppr`, `se`, `lower` and `upper`. A parity at which
        nobody was at risk has no row.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> survey = simulated_survey().filter(country="Borvia", year=2015).fert.survey()
        >>> survey.period_ppr(months=60, top=3)["parity"].to_list()
        ['0', '1', '2', '3+']
        """
        return self._progression(options, ages, top).ppr()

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
        Lx: Column | None = None,
        mx: Column | None = None,
        deaths: Column | None = None,
        radix: Column | float | None = None,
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

    def _progression(
        self, options: Mapping[str, Any], ages: Span | None, top: int | None
    ) -> PeriodProgression:
        if self._layout.recent_births:
            raise ValueError(
                "Period progression needs a survey() with birth dates, and without recent_births=."
            )
        rates = self._rates({**options, "marital": False}, USUAL_AGES if ages is None else ages, 1)
        return PeriodProgression(rates, checked_top(top) or _USUAL_TOP, any_age=ages is None)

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
