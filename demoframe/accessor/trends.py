"""Fertility through time: tempo adjustment, and cohorts from periods."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, floats, given, shared_keywords
from demoframe.frames.groups import Groups, check_choice
from demoframe.inputs.schedule import BasisOptions, ScheduleOptions
from demoframe.inputs.trends import (
    ColumnPerOrder,
    LexisInput,
    OrderScheduleInput,
    OrderSummaryInput,
)
from demoframe.measures import trends


class TrendMethods(Methods[FrameT]):
    @shared_keywords
    def tempo(
        self,
        *,
        method: trends.Method = "bongaarts-feeney",
        year: str | None = None,
        order: str | None = None,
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
        has_summaries = source.columns.match("tfr") and not source.columns.find(
            "age", options.get("age")
        )
        inputs: OrderScheduleInput | OrderSummaryInput
        if tfr is not None or mean_age is not None or has_summaries:
            chosen = given(
                {**options, "asfr": asfr, "births": births},
                "on a TFR and a mean age",
                "by",
                "errors",
            )
            inputs = OrderSummaryInput(
                source, year=year, order=order, tfr=tfr, mean_age=mean_age, **chosen
            )
        else:
            inputs = OrderScheduleInput(
                source, year=year, order=order, asfr=asfr, births=births, **options
            )

        def measure(groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
            orders = trends.by_order(table) if isinstance(inputs, OrderScheduleInput) else table
            orders = trends.with_shift(orders, method)
            _warn_of_no_adjustment(groups, orders)
            return trends.adjusted(orders)

        return self._run_in_groups(
            inputs, measure, {"year": inputs.year, **floats("tfr", "mean_age", "tfr_adjusted")}
        )

    @shared_keywords
    def to_cohort(self, *, year: str | None = None, **options: Unpack[ScheduleOptions]) -> FrameT:
        """Period rates along the Lexis diagonals: `cohort`, `age` and `asfr`.

        A cohort is labelled by year minus age. Every cohort has a row for every age, with a null
        rate where it wasn't observed, so ``tfr(by="cohort")`` refuses an unfinished cohort, or
        gives null for it with ``errors="coerce"``. `age_basis` works as in `asfr`; with ages
        reached, the cohort is the year of birth.

        Parameters
        ----------
        year
            Column of years, or of periods such as "1980-1984".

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
        inputs = LexisInput(self._source, year=year, **options)

        def measure(groups: Groups, rates: pl.DataFrame) -> pl.DataFrame:
            cohorts = trends.along_diagonals(rates)
            groups.check_present(
                cohorts,
                lambda row: (
                    f"No cohort{row['where']} is observed throughout any age group. Give every "
                    f"year, or label {inputs.year!r} as periods such as 1950-1954."
                ),
            )
            return cohorts.with_columns(inputs.schedule.as_written(rates))

        return self._run_in_groups(inputs, measure, {"cohort": pl.Int64, **inputs.schedule.schema})


def _warn_of_no_adjustment(groups: Groups, orders: pl.DataFrame) -> None:
    r = pl.col("r")
    step = pl.col("time").diff(-1).abs().over("group", "order")
    groups.caution(
        orders.with_columns(step=step),
        r.is_not_null() & (pl.col("step") > 2 * pl.col("step").median().over("group")),
        lambda row: (
            f"The change after {row['year']}{row['where']} is taken over {row['step']} years, far "
            "more than the other intervals. If years are missing there, drop that row's result."
        ),
    )
    groups.caution(
        orders,
        (r >= 1) & (pl.col("tfr") > 0),
        lambda row: (
            f"A mean age rises by {row['r']:.2f} years a year in {row['year']}{row['where']}, so "
            "1 − r ≤ 0 and the adjusted TFR is null there. Merge thin birth orders or years; "
            "a survey's exposure() takes top= for that."
        ),
    )
    groups.caution(
        orders,
        r.is_null().all().over("group"),
        lambda row: (
            f"No year{row['where']} has the neighbours that the adjustment needs, so it is null "
            "throughout. For years that are further apart, pass method='interval'."
        ),
    )
