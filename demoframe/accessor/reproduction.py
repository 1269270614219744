"""Births and daughters per woman, and the ages at which they come."""

from collections.abc import Mapping
from typing import Any, Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, accepted, floats, per_group, shared_keywords
from demoframe.frames.columns import Column
from demoframe.frames.source import Source
from demoframe.inputs.by_age.basis import at_birth
from demoframe.inputs.completed import CohortTotalsInput, CompletedParityInput
from demoframe.inputs.parity import Missing, TallyOptions
from demoframe.inputs.reproduction import (
    DaughterOptions,
    Daughters,
    MortalityInput,
    NetSchedule,
    NetScheduleInput,
    SurvivalOptions,
    find_mortality,
    no_mortality,
)
from demoframe.inputs.schedule import ScheduleInput, ScheduleOptions
from demoframe.measures import life_table, reproduction, schedule
from demoframe.measures.parity import mean_parity


class _TfrOptions(ScheduleOptions, total=False):
    parity: Column | None
    missing: Missing
    top: int | None
    open_mean: Column | float | None


class _GrrOptions(_TfrOptions, DaughterOptions, total=False):
    pass


class _NetOptions(ScheduleOptions, DaughterOptions, SurvivalOptions, total=False):
    pass


class _NrrOptions(_GrrOptions, SurvivalOptions, total=False):
    cohort_size: Column | float | None


_CHILDREN = pl.col("children")
_DAUGHTERS_EACH = reproduction.daughters_from_parity(_CHILDREN)
_OF_DAUGHTERS = tuple(DaughterOptions.__annotations__)
_OF_TOTALS = ("by", "age", "births", "cohort_size", "errors", *_OF_DAUGHTERS)


class ReproductionMethods(Methods[FrameT]):
    @shared_keywords
    def tfr(self, **options: Unpack[_TfrOptions]) -> FrameT:
        """The total fertility rate `tfr`: births per woman, if she lives through every age.

        It comes from a schedule: `asfr`, or `births` with `exposure` or `women`. With `parity`
        named, it is the mean parity of women who have finished childbearing.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.tfr().item(), 3)
        3.15
        >>> dutch = demoframe.datasets.netherlands_2009()
        >>> round(dutch.fert.tfr(parity="parity", open_mean=7).item(), 2)
        1.89
        """
        source = self._source
        if options.get("parity") is not None:
            tally = _completed(source, options, of_daughters=False)
            return self._summarize(tally, tfr=mean_parity(_CHILDREN))
        chosen = accepted(options, "without parity=", *ScheduleOptions.__annotations__)
        return self._summarize(ScheduleInput(source, **chosen), tfr=schedule.tfr())

    @shared_keywords
    def grr(self, **options: Unpack[_GrrOptions]) -> FrameT:
        """The gross reproduction ratio `grr`: daughters per woman, if no woman dies.

        It comes from a schedule or, with `parity` named, from the survivors' completed parity.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.grr().item(), 3)
        1.539
        """
        source = self._source
        if options.get("parity") is not None:
            return self._summarize(_completed(source, options), grr=_DAUGHTERS_EACH)
        return self._of_schedule(_net(source, options, None), {"grr": reproduction.grr()})

    @shared_keywords
    def nrr(self, **options: Unpack[_NrrOptions]) -> FrameT:
        """The net reproduction ratio `nrr`: daughters per newborn girl, allowing for her death.

        It comes from any of these:

        - a schedule with `Lx`, or with `mx` or `deaths` from age 0;
        - a schedule and a separate `life_table`;
        - a cohort's totals, `births` and `cohort_size`;
        - with `parity` named, a tally of a whole cohort. It must include the women who died:
          the parities of survivors give a GRR.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.nrr().item(), 4)
        1.3356
        >>> demoframe.datasets.us_cohorts().fert.nrr(by="cohort")["nrr"].round(3).to_list()
        [0.959, 1.237, 1.494, 0.979]
        """
        source = self._source
        if options.get("parity") is not None:
            tally = _completed(source, options, of_survivors=False)
            return self._summarize(tally, nrr=_DAUGHTERS_EACH)
        mortality = find_mortality(source, options)
        if totals := _totals(source, options, mortality):
            return self._summarize(totals, nrr=reproduction.nrr_from_totals())
        data = _net(source, options, mortality)
        if mortality is None:
            raise no_mortality(source)
        return self._of_schedule(data, {"nrr": reproduction.nrr()})

    @shared_keywords
    def mean_age(self, **options: Unpack[ScheduleOptions]) -> FrameT:
        """The mean age at childbearing `mean_age`, weighted by the rates; null without births.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.mean_age().item(), 2)
        27.38
        """
        return self._summarize(ScheduleInput(self._source, **options), mean_age=schedule.mean_age())

    @shared_keywords
    def generation_length(self, **options: Unpack[_NetOptions]) -> FrameT:
        """The `generation_length`: mothers' mean age at their daughters' births, net of mortality.

        Examples
        --------
        >>> round(demoframe.datasets.india_2000().fert.generation_length().item(), 2)
        27.27
        """
        source = self._source
        data = _net(source, options, find_mortality(source, options))
        if data.mortality is None:
            raise no_mortality(source)
        return self._of_schedule(data, {"generation_length": reproduction.generation_length()})

    @shared_keywords
    def summary(self, **options: Unpack[_NrrOptions]) -> FrameT:
        """All that the columns allow of `tfr`, `grr`, `nrr`, `mean_age`, `generation_length`.

        With mortality there is also Lotka's intrinsic `growth_rate`, a year. With `parity` named,
        the women are taken to be survivors.

        Examples
        --------
        >>> demoframe.datasets.india_2000().fert.summary().select(pl.all().round(4)).to_dicts()
        [{'tfr': 3.15, 'grr': 1.5391, 'nrr': 1.3356, 'mean_age': 27.381,
          'generation_length': 27.2661, 'growth_rate': 0.0107}]
        """
        source = self._source
        if options.get("parity") is not None:
            tfr = reproduction.daughters_from_parity(_CHILDREN / pl.col("of_all_births"))
            return self._summarize(_completed(source, options), tfr=tfr, grr=_DAUGHTERS_EACH)
        mortality = find_mortality(source, options)
        match = source.columns.match
        has_rates = options.get("cohort_size") is None and (
            options.get("asfr") is not None
            or match("asfr")
            or (match("age") and (match("women") or match("exposure")))
        )
        if not has_rates and (totals := _totals(source, options, mortality)):
            return self._summarize(totals, nrr=reproduction.nrr_from_totals())
        data = _net(source, options, mortality)
        gross = {"tfr": reproduction.tfr_of_both_sexes(), "grr": reproduction.grr()}
        if mortality is None:
            return self._of_schedule(data, {**gross, "mean_age": schedule.mean_age()})
        net = {
            "nrr": reproduction.nrr(),
            "mean_age": schedule.mean_age(),
            "generation_length": reproduction.generation_length(),
            "growth_rate": pl.col("growth_rate").first(),
        }
        return self._of_schedule(data, gross | net)

    def _of_schedule(self, data: NetScheduleInput, formulas: dict[str, pl.Expr]) -> FrameT:
        def measure(tables: NetSchedule) -> pl.DataFrame:
            table, mortality = tables
            if mortality is not None:
                table = life_table.with_person_years(table, mortality)
            table = at_birth(life_table.with_younger_mothers(table))
            if "growth_rate" in formulas:
                table = reproduction.with_growth_rate(table)
            return per_group(table, formulas)

        return self._run(data, measure, floats(*formulas))


def _completed(
    source: Source,
    options: Mapping[str, Any],
    *,
    of_daughters: bool = True,
    of_survivors: bool = True,
) -> CompletedParityInput:
    daughters = Daughters(source.columns, options) if of_daughters else None
    if options.get("ages") is not None:
        raise ValueError("ages= picks no women with parity=. Filter the frame to those ages first.")
    chosen = accepted(
        options, "with parity=", *TallyOptions.__annotations__, "open_mean", *_OF_DAUGHTERS
    )
    return CompletedParityInput(source, chosen, daughters, of_survivors=of_survivors)


def _totals(
    source: Source, options: Mapping[str, Any], mortality: MortalityInput | None
) -> CohortTotalsInput | None:
    if options.get("cohort_size") is None and (
        mortality or not source.columns.match("cohort_size")
    ):
        return None
    return CohortTotalsInput(source, accepted(options, "with a cohort's totals", *_OF_TOTALS))


def _net(
    source: Source, options: Mapping[str, Any], mortality: MortalityInput | None
) -> NetScheduleInput:
    accepted(options, "without parity=", *_NetOptions.__annotations__)
    return NetScheduleInput(source, mortality, options)
