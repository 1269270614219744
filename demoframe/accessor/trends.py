"""Fertility through time: tempo adjustment, and cohorts from periods."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, accepted, floats, shared_keywords
from demoframe.frames.columns import Column
from demoframe.frames.groups import Groups, check_choice
from demoframe.inputs.schedule import BasisOptions, ScheduleOptions
from demoframe.inputs.trends import (
    ColumnPerOrder,
    LexisInput,
    OrderScheduleInput,
    OrderSummaryInput,
    caution_about_shifts,
)
from demoframe.measures import trends


class TrendMethods(Methods[FrameT]):
    @shared_keywords
    def tempo(
        self,
        *,
        method: trends.Method = "bongaarts-feeney",
        year: Column | None = None,
        order: Column | None = None,
        asfr: ColumnPerOrder = None,
        births: ColumnPerOrder = None,
        tfr: ColumnPerOrder = None,
        mean_age: ColumnPerOrder = None,
        **options: Unpack[BasisOptions],
    ) -> FrameT:
        """The tempo-adjusted TFR: `year`, `tfr`, `mean_age` and `tfr_adjusted`.

        Each birth order's TFR is divided by 1 − r, where r is the yearly rise in its mean age,
        and the orders are summed. The result is null where r isn't known and, with a warning,
        where 1 − r ≤ 0.

        Parameters
        ----------
        method
            "bongaarts-feeney" takes r as half the change from the year before to the year after,
            as the Human Fertility Database does, so it is null beside a missing year. "interval"
            takes the change from each observed year to the next, over the years between.
        year
            Column of years, or of periods such as "1980-1984".
        order
            Column of birth orders. Without orders, all births are adjusted together.
        asfr, births
            A column, or a list with one column for each birth order.
        tfr, mean_age
            Instead of a schedule: its TFR and mean age, as columns or lists by order.

        Examples
        --------
        >>> france = demoframe.datasets.france_tempo()
        >>> france.fert.tempo(method="interval")["tfr_adjusted"].round(4).to_list()
        [2.1636, None]
        """
        check_choice("method", method, ("bongaarts-feeney", "interval"))
        source = self._source
        columns = source.columns
        has_summaries = columns.match("tfr") and not columns.find("age", options.get("age"))
        data: OrderScheduleInput | OrderSummaryInput
        if tfr is not None or mean_age is not None or has_summaries:
            of_schedule = {**options, "asfr": asfr, "births": births}
            chosen = accepted(of_schedule, "on a TFR and a mean age", "by", "errors")
            data = OrderSummaryInput(source, tfr, mean_age, year=year, order=order, **chosen)
        else:
            data = OrderScheduleInput(source, asfr, births, year=year, order=order, **options)

        def measure(groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
            orders = trends.by_order(table) if isinstance(data, OrderScheduleInput) else table
            orders = trends.with_shift(orders, method)
            caution_about_shifts(groups, orders)
            return trends.adjusted(orders)

        return self._run_in_groups(
            data, measure, {"year": data.year, **floats("tfr", "mean_age", "tfr_adjusted")}
        )

    @shared_keywords
    def to_cohort(
        self,
        *,
        year: Column | None = None,
        complete: trends.Completion | None = None,
        **options: Unpack[ScheduleOptions],
    ) -> FrameT:
        """Period rates along the Lexis diagonals: `cohort`, `age` and `asfr`.

        A cohort is labelled by year minus age. Every cohort has a row for every age, with a null
        rate where it wasn't observed, so ``tfr(by="cohort")`` refuses an unfinished cohort, or
        gives null for it with ``errors="coerce"``. `age_basis` works as in `asfr`; with ages
        reached, the cohort is the year of birth.

        Parameters
        ----------
        year
            Column of years, or of periods such as "1980-1984".
        complete
            Forecast the remaining ages of the cohorts that are 30 or older in the last year, and
            add a column `observed`, which is false for a forecast. "freeze" keeps the last year's
            rates. "trend" continues each rate's change over the last five years for five more,
            and then freezes it. Neither foresees a turn.

        Examples
        --------
        >>> rates = pl.DataFrame({
        ...     "year": [2000, 2000, 2001, 2001],
        ...     "age": [20, 21, 20, 21],
        ...     "asfr": [0.10, 0.12, 0.09, 0.11],
        ... })
        >>> rates.fert.to_cohort().filter(cohort=1980).rows()
        [(1980, 20, 0.1), (1980, 21, 0.11)]
        """
        data = LexisInput(self._source, year=year, **options)
        schema = {"cohort": pl.Int64, **data.schedule.schema}
        if complete is not None:
            check_choice("complete", complete, ("freeze", "trend"))
            schema["observed"] = pl.Boolean

        def measure(groups: Groups, rates: pl.DataFrame) -> pl.DataFrame:
            cohorts = trends.along_diagonals(rates)
            groups.check_present(
                cohorts,
                lambda row: (
                    f"No cohort{row['where']} is observed throughout any age group. Give every "
                    f"year, or label {data.year!r} as periods such as 1950-1954."
                ),
            )
            if complete:
                latest = data.latest(groups, rates, with_trend=complete == "trend")
                cohorts = trends.completed(cohorts, rates, latest)
            return cohorts.with_columns(data.schedule.as_written(rates))

        return self._run_in_groups(data, measure, schema)
