"""`frame.fert.plot`. Matplotlib is imported when something is drawn."""

from typing import TYPE_CHECKING, Any, Unpack

import polars as pl

from demoframe.accessor.base import accepted, shared_keywords
from demoframe.errors import DataError
from demoframe.frames.columns import By
from demoframe.frames.groups import Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import CHILDBEARING
from demoframe.inputs.by_age.basis import at_birth
from demoframe.inputs.census.parities import AgeParityOptions, find_parities
from demoframe.inputs.parity import TallyOptions
from demoframe.inputs.plot import keys_of, read_result
from demoframe.inputs.schedule import RatesInput, ScheduleOptions
from demoframe.inputs.trends import LexisInput
from demoframe.measures.census.parities import el_badry
from demoframe.measures.stopping import where_stoppers_stop

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from demoframe.accessor import FertilityAccessor


class Plots:
    """Plots of a frame. Each draws on `ax`, or on new axes, and returns the axes.

    The frame is the input of the method of the same name, or its result.
    """

    def __init__(self, fert: "FertilityAccessor[Any]") -> None:
        self._fert = fert

    @shared_keywords
    def asfr(self, *, ax: "Axes | None" = None, **options: Unpack[ScheduleOptions]) -> "Axes":
        """Age-specific fertility rates, a line for each group.

        Examples
        --------
        >>> demoframe.datasets.india_2000().fert.plot.asfr().get_ylabel()
        'Births per woman a year'
        """
        from demoframe.plot import measures

        data = RatesInput(self._fert._source, **options)
        groups, rates = data.read()
        groups.report()
        return measures.asfr(ax, groups, at_birth(rates), data.per)

    @shared_keywords
    def ppr(self, *, ax: "Axes | None" = None, **options: Unpack[TallyOptions]) -> "Axes":
        """Parity progression ratios, a line for each group.

        Examples
        --------
        >>> demoframe.datasets.netherlands_2009().fert.plot.ppr().get_xlabel()
        'Parity reached (children)'
        """
        from demoframe.plot import measures

        source, by = self._result("ppr", "ppr", options)
        numbers = _required(source, "parity", "ppr")
        return measures.ppr(ax, *read_result(source, by, numbers, along="parity"))

    @shared_keywords
    def lexis(
        self,
        *,
        year: str | None = None,
        ax: "Axes | None" = None,
        **options: Unpack[ScheduleOptions],
    ) -> "Axes":
        """One population's rates by `year` and age, with the diagonals of its cohorts.

        Examples
        --------
        >>> india = demoframe.datasets.india_2000()
        >>> rates = pl.concat(india.with_columns(year=year) for year in (2000, 2005))
        >>> rates.fert.plot.lexis().get_xlabel()
        'Year'
        """
        from demoframe.plot import measures

        data = LexisInput(self._fert._source, year=year, **options)
        groups, rates = data.read()
        if groups.keys.height > 1 or not rates["asfr"].count():
            raise DataError(
                f"A Lexis diagram shows the rates of one population, and {groups.keys.height} "
                f"group(s) have {rates['asfr'].count():,} rates. Filter the frame to one that "
                "has some."
            )
        return measures.lexis(ax, rates, data.schedule.per)

    def tempo(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The TFR and the tempo-adjusted TFR through time. Other keywords go to `fert.tempo`.

        Examples
        --------
        >>> demoframe.datasets.france_tempo().fert.plot.tempo(method="interval").get_ylabel()
        'Births per woman'
        """
        from demoframe.plot import measures

        source, by = self._result("tempo", "tfr_adjusted", {"by": by, **options})
        numbers = _required(source, "tfr", "tfr_adjusted")
        by = keys_of(source, "tfr") if by is None else by
        year = source.columns.require("year")
        return measures.tempo(ax, *read_result(source, by, numbers, year=year, along="time"))

    def princeton(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Ig against Im, over contours of If. Other keywords go to `fert.princeton`.

        Examples
        --------
        >>> demoframe.datasets.berlin_1900().fert.plot.princeton().get_xlabel()
        'Im: marriage (1 = all women married)'
        """
        from demoframe.plot import measures

        source, by = self._result("princeton", "Im", {"by": by, **options})
        cure = "The plot needs women, married women and marital births."
        numbers = _required(source, "Im", "Ig", cure=cure)
        by = keys_of(source, "If", "Ig", "Im") if by is None else by
        return measures.princeton(ax, *read_result(source, by, numbers))

    @shared_keywords
    def el_badry(self, *, ax: "Axes | None" = None, **options: Unpack[AgeParityOptions]) -> "Axes":
        """Each age's share of women with no parity against its share childless, with their line.

        The frame is the input of `fert.mean_parity`. The line is drawn even where the correction
        would be refused.

        Examples
        --------
        >>> women = pl.DataFrame({"age": range(15, 50), "parity": [None, 0, 0, 1, 2, 3, 1] * 5})
        >>> women.fert.plot.el_badry(women=1).get_xlabel()
        'Childless (% of women)'
        """
        from demoframe.plot import census

        options["unknown"] = "el-badry"
        groups, counts = find_parities(self._fert._source, CHILDBEARING, options).read()
        shares = el_badry(groups, counts)
        groups.report()
        return census.el_badry(ax, groups, shares)

    def pf_ratio(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """P/F ratios by age, a line for each group. Other keywords go to `fert.pf_ratio`.

        Examples
        --------
        >>> demoframe.datasets.malawi_2008().fert.plot.pf_ratio(age_basis="census").get_xlabel()
        'Age of women (years)'
        """
        from demoframe.plot import census

        source, by = self._result("pf_ratio", "pf", {"by": by, **options})
        return census.pf_ratio(
            ax, *_by_age(source, by, _required(source, "pf", "reported", "asfr"))
        )

    def gompertz(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Every point of the Gompertz model, and its line. Other keywords go to `fert.gompertz`.

        Examples
        --------
        >>> demoframe.datasets.malawi_2008().fert.plot.gompertz(age_basis="census").get_xlabel()
        'g: the standard'
        """
        from demoframe.plot import census

        details = {} if self._fert._source.columns.match("rmse") else {"details": True}
        source, by = self._result("gompertz", "rmse", {"by": by, **options, **details})
        series = "fp" if source.columns.match("p_x") else "f"
        points = (f"{name}_{part}" for name in series for part in ("x", "y", "used"))
        numbers = _required(source, "beta", *points, cure="Pass details=True to gompertz().")
        return census.gompertz(ax, *_by_age(source, by, numbers))

    def stopping(
        self, *, x: str | None = None, y: str = "q", by: By = None, ax: "Axes | None" = None
    ) -> "Axes":
        """The estimates in a result of `fert.stopping`, with their intervals.

        Parameters
        ----------
        x
            The column along the bottom: `year` if there is one, and otherwise `mean_parity`.
        y
            The estimate, such as "q" or "lambda"; or "targets" for the parities at which women
            stop, as a mean over the samples.
        by
            Columns whose values get their own line or marker. By default those that the fits were
            grouped by, unless `y` is "targets"; an empty list draws all samples alike.

        Examples
        --------
        >>> demoframe.datasets.stopping_estimates().fert.plot.stopping(y="lambda").get_xlabel()
        'Year'
        """
        from demoframe.plot import samples

        source = self._fert._source
        columns, cure = source.columns, "Fit first: frame.fert.stopping(by=…).fert.plot.stopping()."
        if y == "targets":
            targets = [name for name in columns.names if name.removeprefix("target_").isdigit()]
            numbers = _required(source, "q0", "q", *(targets or ["target_1"]), cure=cure)
            groups, table = read_result(source, by, numbers)
            return samples.targets(ax, groups, where_stoppers_stop(table, targets))
        y = columns.require(y, cure=cure)
        year = columns.match("year")
        x = columns.find("x", x) if x else year or columns.require("mean_parity", cure=cure)
        bounds = {end: columns.match(f"{y}_{end}") for end in ("lower", "upper")}
        known = {end: name for end, name in bounds.items() if name}
        numbers = {"y": y} | (known if known == bounds else {})
        by = keys_of(source, "n", "mean_parity", "q0", "q") if by is None else by
        by = columns.by(by, without=[year, x])
        if x == year:
            groups, table = read_result(source, by, numbers, year=year)
            table = table.with_columns(x=pl.col("time"))
        else:
            groups, table = read_result(source, by, {**numbers, "x": str(x)})
        return samples.estimates(ax, groups, table, str(x), y, in_time=x == year)

    def decomposition(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The shares of a decline that stopping and the parity-independent mean explain.

        In a result of `fert.decompose`, `by` may be coarser than the rows, such as a region: each
        bar is then a mean, with its 95% interval. Other keywords go to `fert.decompose`.

        Examples
        --------
        >>> estimates = demoframe.datasets.stopping_estimates()
        >>> estimates.fert.plot.decomposition(by="country").get_ylabel()
        'country'
        """
        from demoframe.plot import samples

        source, by = self._result("decompose", "stopping_share", {"by": by, **options})
        numbers = _required(source, "stopping_share", "independent_share")
        by = keys_of(source, "start", "stopping_share") if by is None else source.columns.by(by)
        return samples.decomposition(ax, *read_result(source, by, numbers))

    def _result(self, method: str, column: str, options: Any) -> tuple[Source, By]:
        """The frame if it is already a result with `column`, and otherwise that result."""
        source = self._fert._source
        if source.columns.match(column):
            accepted(options, f"on a finished result of {method}()", "by")
            return source, options.get("by")
        result = Source(getattr(self._fert, method)(**options))
        names = result.columns.names
        return result, [name for name in source.columns.by(options.get("by")) if name in names]


def _required(source: Source, *names: str, cure: str = "") -> dict[str, str]:
    return {name: source.columns.require(name, cure=cure) for name in names}


def _by_age(source: Source, by: By, numbers: dict[str, str]) -> tuple[Groups, pl.DataFrame]:
    """A result by age group. Its labels read as periods do, so `time` is each one's first age."""
    by = keys_of(source, "age") if by is None else by
    return read_result(source, by, numbers, year=source.columns.require("age"), along="time")
