"""Rates of a period: by age, crude and standardized, and the life table."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from demoframe.accessor.base import FrameT, Methods, floats
from demoframe.accessor.keywords import given, shared_keywords
from demoframe.measures import life_table, period, princeton, standardization
from demoframe.tables.ages import Ages
from demoframe.tables.columns import By
from demoframe.tables.counts import positive
from demoframe.tables.crude import CrudeReader, PublishedRateReader
from demoframe.tables.death_rates import DeathOptions, DeathRateReader
from demoframe.tables.groups import Errors, check_choice
from demoframe.tables.marital import MaritalReader, standard_schedule
from demoframe.tables.schedule import (
    AgeOptions,
    RatesReader,
    ScheduleOptions,
    SpanOptions,
    checked_per,
)
from demoframe.tables.standard import Method, StandardReader


class _LifeTableOptions(AgeOptions, DeathOptions, total=False):
    per: float


class _WomenOptions(AgeOptions, total=False):
    ages: Ages | None
    open_width: float | None


class RateMethods(Methods[FrameT]):
    @shared_keywords
    def asfr(self, **options: Unpack[ScheduleOptions]) -> FrameT:
        """Age-specific fertility rates: `age` and `asfr`.

        Marital rates are these with the married women and their births, and parity-specific
        rates these with ``by="parity"``. Any ages will do; one without exposure has a null rate.

        With ``age_basis="census"`` the rates are moved to the age at the birth, so the result
        needs no `age_basis` of its own. With ``"reached"`` they stay as they are, and a column
        `agedef` tells the next method so.

        Examples
        --------
        >>> india = demoframe.datasets.india_2000()
        >>> india.fert.asfr(births="births", per=1000)["asfr"].round(0).to_list()
        [50.0, 218.0, 180.0, 100.0, 51.0, 23.0, 8.0]
        """
        reader = RatesReader(self._source, **options)
        return self._run(
            reader,
            lambda rates: rates.with_columns(reader.as_written(rates)),
            reader.schema,
        )

    def cbr(
        self,
        *,
        by: By = None,
        age: str | None = None,
        births: str | None = None,
        population: str | None = None,
        total_births: str | float | None = None,
        total_population: str | float | None = None,
        years: str | float | None = None,
        weight: str | None = None,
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
        reader = CrudeReader(
            self._source, "cbr", by=by, age=age, births=births, population=population,
            total_births=total_births, total_population=total_population, years=years,
            weight=weight, errors=errors,
        )  # fmt: skip
        return self._summarize(reader, cbr=period.crude_rate(checked_per(per)))

    @shared_keywords
    def gfr(
        self,
        *,
        births: str | None = None,
        total_births: str | float | None = None,
        per: float = 1000,
        **options: Unpack[_WomenOptions],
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
        reader = CrudeReader(
            self._source, "gfr", births=births, total_births=total_births, **options
        )
        return self._summarize(reader, gfr=period.crude_rate(checked_per(per)))

    def cwr(
        self,
        *,
        by: By = None,
        age: str | None = None,
        children: str | None = None,
        population: str | None = None,
        women: str | float | None = None,
        weight: str | None = None,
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
        reader = CrudeReader(
            self._source, "cwr", by=by, age=age, children=children, population=population,
            women=women, weight=weight, ages=ages, open_width=open_width, errors=errors,
        )  # fmt: skip
        return self._summarize(reader, cwr=period.crude_rate(checked_per(per)))

    def approximate_tfr(
        self,
        *,
        by: By = None,
        gfr: str | None = None,
        cbr: str | None = None,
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
            given({"cbr": cbr}, "beside gfr=")
        general = None if cbr is not None else columns.find("gfr", gfr)
        column = general or columns.find("cbr", cbr)
        reader: PublishedRateReader | CrudeReader
        if column:
            reader = PublishedRateReader(source, column, checked_per(per), by=by, errors=errors)
        elif columns.match("births") or columns.match("total_births"):
            general = columns.match("women") or columns.match("exposure")
            reader = CrudeReader(source, "gfr" if general else "cbr", by=by, errors=errors)
        else:
            raise columns.absent("gfr", "Name a column of rates with gfr= or cbr=.")
        rule = period.tfr_from_gfr if general else period.tfr_from_cbr
        return self._summarize(reader, tfr=rule(period.crude_rate(1)))

    @shared_keywords
    def life_table(
        self,
        *,
        radix: float = 100_000,
        sex: life_table.Sex = "female",
        **options: Unpack[_LifeTableOptions],
    ) -> FrameT:
        """A life table: `age`, `mx`, `ax`, `qx`, `lx`, `dx`, `Lx`, `Tx` and `ex`.

        Ages start at 0, single or abridged. The last is open, unless it is labelled as a range:
        then `Tx` and `ex` are null. Where no `ax` is given, it follows Coale and Demeny under
        age 5 and Greville above.

        Parameters
        ----------
        radix
            The number alive at age 0.
        sex
            Whose Coale-Demeny coefficients to use: "female" or "male".

        Examples
        --------
        >>> rates = pl.DataFrame({"age": ["0", "1-4", "5+"], "mx": [0.05, 0.004, 0.016]})
        >>> rates.fert.life_table()["lx"].round(0).to_list()
        [100000.0, 95194.0, 93686.0]
        """
        check_choice("sex", sex, ("female", "male"))
        positive("radix", float(radix))
        reader = DeathRateReader(self._source, **options)
        return self._run(
            reader,
            lambda rates: life_table.life_table(rates, radix=radix, sex=sex).with_columns(
                life_table.mx * reader.per
            ),
            {"age": reader.age, **floats("mx", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex")},
        )

    @shared_keywords
    def standardize(
        self,
        standard: Any,
        *,
        method: Method = "direct",
        rate: str | None = None,
        events: str | None = None,
        total_events: str | float | None = None,
        total_population: str | float | None = None,
        standard_population: str | float | None = None,
        **options: Unpack[SpanOptions],
    ) -> FrameT:
        """Rates freed of the age structure: `crude` and `standardized`; indirect adds `ratio`.

        Births are at risk at ages 15-49 and other events at all ages, unless `ages` says
        otherwise. A figure whose makings aren't in the frames is null.

        Parameters
        ----------
        standard
            A frame by age, matched on the `by` columns that it has. The direct method needs its
            people (`exposure`, `women` or `population`); the indirect one its rates.
        method
            "direct" applies each group's rates to the standard's people. "indirect" applies the
            standard's rates to each group's people; `ratio` is observed over expected events.
        rate, events
            Column of rates (by default `rate`, `asfr` or `mx`), or of events by age (`events`,
            `births`, `deaths` or `marriages`).
        total_events
            For the indirect method: a number, or a column that repeats the group's total.
        total_population, standard_population
            The size of each group, and of the standard, with the people who are not at risk: a
            number or a column that repeats it. By default, the sum of the people listed.

        Examples
        --------
        >>> france = demoframe.datasets.france_rates()
        >>> world = demoframe.datasets.world_standard()
        >>> result = france.fert.standardize(world, standard_population=6057)
        >>> round(result["standardized"].item(), 6)
        0.014675
        """
        reader = StandardReader(
            self._source, standard, method, rate=rate, events=events, total_events=total_events,
            total_population=total_population, standard_population=standard_population, **options,
        )  # fmt: skip
        formulas = standardization.direct if method == "direct" else standardization.indirect
        return self._summarize(reader, **formulas(reader.per))

    @shared_keywords
    def princeton(
        self,
        *,
        married_women: str | None = None,
        births: str | None = None,
        marital_births: str | None = None,
        total_births: str | float | None = None,
        total_marital_births: str | float | None = None,
        standard: str | Sequence[float] | Mapping[Any, float] | Any = "coale",
        **options: Unpack[_WomenOptions],
    ) -> FrameT:
        """The Princeton indices `If`, `Ig`, `Im` and `Ih`, or those that the columns allow.

        Parameters
        ----------
        married_women
            Column of married women by age.
        births, marital_births
            Columns of all births, and of births in marriage, by age.
        total_births, total_marital_births
            Instead: a number, or a column that repeats the group's total on each row.
        standard
            "coale", the Hutterite rates behind published indices; "wachter", which has 0.407 for
            0.447 at ages 30-34, as in a textbook example; or your own: 7 or 35 rates for ages
            15-49, a mapping from age to rate, or a frame with `age` and `asfr`.

        Examples
        --------
        >>> berlin = demoframe.datasets.berlin_1900()
        >>> [round(index, 4) for index in berlin.fert.princeton().row(0)]
        [0.2168, 0.3943, 0.4674, 0.0611]
        """
        if isinstance(standard, str):
            check_choice("standard", standard.lower(), tuple(princeton.STANDARDS))
            standard = princeton.STANDARDS[standard.lower()]
        source = self._source
        reader = MaritalReader(
            source, standard_schedule(standard), married_women=married_women, births=births,
            marital_births=marital_births, total_births=total_births,
            total_marital_births=total_marital_births, **options,
        )  # fmt: skip
        indices = princeton.indices(reader.available)
        if not indices:
            raise source.columns.absent(
                "married_women" if "women" in reader.available else "women",
                "If needs women= and births=, Ig married_women= and marital_births=, and Im both "
                "kinds of women; births may be given as total_births=.",
            )
        return self._summarize(reader, **indices)
