"""Period fertility by age and parity."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, floats, per_group, shared_keywords
from demoframe.frames.columns import Column
from demoframe.frames.groups import Groups
from demoframe.inputs.fertility_table import FertilityTableInput, TableOptions
from demoframe.inputs.trends import ColumnPerOrder
from demoframe.measures import fertility_table


class FertilityTableMethods(Methods[FrameT]):
    @shared_keywords
    def fertility_table(
        self,
        *,
        births: ColumnPerOrder = None,
        exposure: ColumnPerOrder = None,
        m: ColumnPerOrder = None,
        parity: Column | None = None,
        top: int | None = None,
        **options: Unpack[TableOptions],
    ) -> FrameT:
        """The period fertility table of 10,000 women: `age`, `order`, `m`, `q`, `l`, `L` and `b`.

        In the row of an order, `l` women begin the age at the parity before it, live `L` years
        there, and have `b` births, at the rate `m` and the probability `q`. The last order is open.
        A rate above 1, or from 5 woman-years or fewer, is null and counts as 0; weighted counts
        have no such least size. Ages are single years, completed or reached.

        Parameters
        ----------
        births, exposure
            Lists of columns: the births of order 1, 2, … and the years lived at parity 0, 1, …
            The last of each includes all that are higher. Or one column each, beside `parity`.
        m
            Instead: the rates, as a list or a column. Each must divide by the women of one parity,
            not by all women. Used only when named.
        parity
            Column of each woman's parity before the birth.
        top
            Parity that stands for 'this many or more'. By default it is the column's open class,
            for which a LazyFrame's labels are read at once, or else 4.

        Examples
        --------
        >>> rates = pl.DataFrame({"age": range(15, 50), "m1": 0.1, "m2p": 0.05})
        >>> table = rates.fert.fertility_table(m=["m1", "m2p"])
        >>> table.select("age", "order", pl.col("l", "b").round()).head(3).rows()
        [(15, 1, 10000.0, 952.0), (15, 2, 0.0, 24.0), (16, 1, 9048.0, 862.0)]
        """
        data = FertilityTableInput(
            self._source, births=births, exposure=exposure, m=m, parity=parity, top=top, **options
        )
        return self._run_in_groups(
            data,
            lambda groups, rates: _table(data, groups, rates),
            {"age": data.age, "order": pl.Int64, **floats("m", "q", "l", "L", "b")},
        )

    @shared_keywords
    def patfr(
        self,
        *,
        births: ColumnPerOrder = None,
        exposure: ColumnPerOrder = None,
        m: ColumnPerOrder = None,
        parity: Column | None = None,
        top: int | None = None,
        **options: Unpack[TableOptions],
    ) -> FrameT:
        """The parity- and age-adjusted TFR `patfr`, its `mean_age`, `patfr_1`, … and `ppr_0`, …

        These sum up `fertility_table`. The last `patfr_` is that of the open order, which gives no
        progression ratio.

        Parameters
        ----------
        births, exposure, m, parity, top
            As in `fertility_table`.

        Examples
        --------
        >>> rates = pl.DataFrame({"age": range(15, 50), "m1": 0.1, "m2p": 0.05})
        >>> rates.fert.patfr(m=["m1", "m2p"]).select(pl.all().round(2)).to_dicts()
        [{'patfr': 2.23, 'mean_age': 30.64, 'patfr_1': 0.97, 'patfr_2': 1.27, 'ppr_0': 0.97}]
        """
        data = FertilityTableInput(
            self._source, births=births, exposure=exposure, m=m, parity=parity, top=top, **options
        )
        formulas = fertility_table.summaries(data.top + 1)
        return self._run_in_groups(
            data,
            lambda groups, rates: per_group(_table(data, groups, rates), formulas),
            floats(*formulas),
        )


def _table(data: FertilityTableInput, groups: Groups, rates: pl.DataFrame) -> pl.DataFrame:
    table = fertility_table.followed(rates, data.top + 1)
    data.caution_about_empty_cells(groups, table, fertility_table.RADIX)
    return table
