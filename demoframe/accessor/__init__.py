"""The `.fert` accessor. Its methods are signatures and docstrings, with no arithmetic."""

from typing import Any, overload

import pandas as pd
import polars as pl

from demoframe.accessor.base import FrameT
from demoframe.accessor.census import CensusMethods
from demoframe.accessor.crude import CrudeMethods
from demoframe.accessor.fertility_table import FertilityTableMethods
from demoframe.accessor.life_table import LifeTableMethods
from demoframe.accessor.natural import NaturalMethods
from demoframe.accessor.parity import ParityMethods
from demoframe.accessor.plot import Plots
from demoframe.accessor.princeton import PrincetonMethods
from demoframe.accessor.reproduction import ReproductionMethods
from demoframe.accessor.schedule import ScheduleMethods
from demoframe.accessor.standardization import StandardizationMethods
from demoframe.accessor.stopping import StoppingMethods
from demoframe.accessor.survey.entry import SurveyMethods
from demoframe.accessor.trends import TrendMethods
from demoframe.frames.source import Source
from demoframe.keywords import reached_by


@reached_by("frame.fert")
class FertilityAccessor(
    ScheduleMethods[FrameT],
    CrudeMethods[FrameT],
    LifeTableMethods[FrameT],
    StandardizationMethods[FrameT],
    PrincetonMethods[FrameT],
    ReproductionMethods[FrameT],
    ParityMethods[FrameT],
    CensusMethods[FrameT],
    TrendMethods[FrameT],
    FertilityTableMethods[FrameT],
    NaturalMethods[FrameT],
    StoppingMethods[FrameT],
    SurveyMethods[FrameT],
):
    """Fertility measures of a frame, by any groups: `frame.fert`, or `demoframe.fert(frame)`.

    Keywords name columns; one that is left out looks for the column of its own name. Results are
    frames of the caller's kind with the `by` columns first, and they chain into other methods.
    """

    @property
    def plot(self) -> Plots:
        """Plots named after the methods, such as `asfr`, `ppr`, `tempo` and `gompertz`.

        Examples
        --------
        >>> ax = demoframe.datasets.india_2000().fert.plot.asfr()
        """
        return Plots(self)


# Without the stubs of pandas its frame is Any to a type checker, so it comes after Polars.
@overload
def fert(frame: pl.DataFrame) -> FertilityAccessor[pl.DataFrame]: ...
@overload
def fert(frame: pl.LazyFrame) -> FertilityAccessor[pl.LazyFrame]: ...  # type: ignore[overload-overlap]
@overload
def fert(frame: pd.DataFrame) -> FertilityAccessor[pd.DataFrame]: ...  # type: ignore[overload-overlap]
@overload
def fert(frame: object) -> FertilityAccessor[pl.DataFrame]: ...
def fert(frame: object) -> FertilityAccessor[Any]:
    """The `.fert` accessor, as a function that type checkers can see.

    It also takes a DuckDB relation or a Spark DataFrame, whose rows are summed in that engine, and
    a pyarrow Table or a Dask DataFrame. The results are then Polars frames.

    Examples
    --------
    >>> round(demoframe.fert(demoframe.datasets.india_2000()).tfr().item(), 2)
    3.15
    """
    Source(frame)  # refuses anything that is no frame
    return FertilityAccessor(frame)


pl.api.register_dataframe_namespace("fert")(FertilityAccessor)
pl.api.register_lazyframe_namespace("fert")(FertilityAccessor)
pd.api.extensions.register_dataframe_accessor("fert")(FertilityAccessor)
