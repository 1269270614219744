"""`frame.fert.plot`. Matplotlib is imported when something is drawn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import polars as pl

from demoframe.accessor.base import accepted, shared_keywords
from demoframe.errors import DataError
from demoframe.frames.columns import By, Column
from demoframe.frames.computed import label_of
from demoframe.frames.groups import Groups
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import CHILDBEARING
from demoframe.inputs.by_age.basis import at_birth
from demoframe.inputs.census.parities import AgeParityOptions, find_parities
from demoframe.inputs.parity import TallyOptions
from demoframe.inputs.plot import bounds_of, find_time, keys_apart, keys_of, read_result
from demoframe.inputs.schedule import RatesInput, ScheduleOptions
from demoframe.inputs.trends import LexisInput
from demoframe.keywords import reached_by
from demoframe.measures.census.parities import el_badry
from demoframe.measures.stopping import where_stoppers_stop
from demoframe.plot.look import Look, LookOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from demoframe.accessor import FertilityAccessor


class _OfSchedule(ScheduleOptions, LookOptions): ...


class _OfTally(TallyOptions, LookOptions): ...


class _OfParities(AgeParityOptions, LookOptions): ...


@reached_by("frame.fert", "plot")
class Plots:
    """Plots of a frame. Each draws on `ax`, or on new axes, and returns the axes.

    The frame is the input of the method of the same name, or its result, whose groups are then
    drawn apart. Intervals are drawn if it has `lower` and `upper`. Every plot takes `title=`,
    `color=`, `label=` and `highlight=`.
    """

    def __init__(self, fert: "FertilityAccessor[Any]") -> None:
        self._fert = fert

    @shared_keywords
    def asfr(self, *, ax: "Axes | None" = None, **options: Unpack[_OfSchedule]) -> "Axes":
        """Age-specific fertility rates, a line for each group.

        Examples
        --------
        >>> demoframe.datasets.india_2000().fert.plot.asfr().get_ylabel()
        'Births per woman a year'
        """
        from demoframe.plot import measures

        look, others = self._look(ax, options)
        data = RatesInput(self._fert._source, **others)
        if data.asfr:
            data.shared, data.unchecked = bounds_of(data.source, data.asfr), ["lower"]
            if others.get("by") is None:
                data.by = keys_apart(data.source, data.asfr, data.age)
        groups, rates = data.read()
        groups.report()
        return measures.asfr(look, groups, at_birth(rates), data.per)

    @shared_keywords
    def ppr(self, *, ax: "Axes | None" = None, **options: Unpack[_OfTally]) -> "Axes":
        """Parity progression ratios, a line for each group.

        Examples
        --------
        >>> demoframe.datasets.netherlands_2009().fert.plot.ppr().get_xlabel()
        'Parity reached (children)'
        """
        from demoframe.plot import measures

        look, source, by = self._result("ppr", "ppr", ax, options)
        numbers = _required(source, "parity", "ppr")
        numbers |= bounds_of(source, numbers["ppr"])
        by = keys_apart(source, numbers["ppr"], numbers["parity"]) if by is None else by
        return measures.ppr(look, *read_result(source, by, numbers, along="parity"))

    @shared_keywords
    def lexis(
        self,
        *,
        year: Column | None = None,
        ax: "Axes | None" = None,
        **options: Unpack[_OfSchedule],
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

        look, others = self._look(ax, options)
        data = LexisInput(self._fert._source, year=year, **others)
        groups, rates = data.read()
        if groups.keys.height > 1 or not rates["asfr"].count():
            raise DataError(
                f"A Lexis diagram shows the rates of one population, and {groups.keys.height} "
                f"group(s) have {rates['asfr'].count():,} rates. Filter the frame to one that "
                "has some."
            )
        return measures.lexis(look, rates, data.schedule.per)

    def trend(
        self,
        column: Column,
        *,
        year: Column | None = None,
        by: By = None,
        ax: "Axes | None" = None,
        **options: Any,
    ) -> "Axes":
        """Any measure through time, a line for each group, with periods at their middle.

        Parameters
        ----------
        column
            The measure's column; or the name of a method such as "tfr", which then gets the other
            keywords.
        year
            The column of years or periods; by default `year`, `period`, `cohort` or a survey's
            `window`.
        by
            Columns whose values get their own line. By default, those that the result was grouped
            by.

        Examples
        --------
        >>> demoframe.datasets.us_cohorts().fert.plot.trend("nrr").get_xlabel()
        'Cohort (year of birth)'
        """
        from demoframe.plot import trends

        source = self._fert._source
        time = find_time(source, year)
        is_method = isinstance(column, str) and callable(getattr(type(self._fert), column, None))
        if is_method and not source.columns.match(str(column)):
            keys = source.columns.by(by, without=[time])
            look, source, _ = self._result(
                str(column), str(column), ax, options | {"by": [*keys, time]}
            )
            by, time = [*map(label_of, keys)], label_of(time)
        else:
            look, others = self._look(ax, options)
            accepted(others, "on a finished column")
        value = source.columns.named("column", column)
        by = keys_apart(source, value, time) if by is None else by
        numbers = {"y": value} | bounds_of(source, value)
        groups, table = read_result(source, by, numbers, year=time, along="time")
        return trends.estimates(look, groups, table, time, value)

    def tempo(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The TFR and the tempo-adjusted TFR through time. Other keywords go to `fert.tempo`.

        Examples
        --------
        >>> demoframe.datasets.france_tempo().fert.plot.tempo(method="interval").get_ylabel()
        'Births per woman'
        """
        from demoframe.plot import measures

        look, source, by = self._result("tempo", "tfr_adjusted", ax, {"by": by, **options})
        numbers = _required(source, "tfr", "tfr_adjusted")
        numbers |= bounds_of(source, numbers["tfr_adjusted"])
        by = keys_of(source, "tfr") if by is None else by
        year = source.columns.require("year")
        return measures.tempo(look, *read_result(source, by, numbers, year=year, along="time"))

    def princeton(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Ig against Im, over contours of If. Other keywords go to `fert.princeton`.

        Examples
        --------
        >>> demoframe.datasets.berlin_1900().fert.plot.princeton().get_xlabel()
        'Im: marriage (1 = all women married)'
        """
        from demoframe.plot import measures

        look, source, by = self._result("princeton", "Im", ax, {"by": by, **options})
        cure = "The plot needs women, married women and marital births."
        numbers = _required(source, "Im", "Ig", cure=cure)
        by = keys_of(source, "If", "Ig", "Im") if by is None else by
        return measures.princeton(look, *read_result(source, by, numbers))

    @shared_keywords
    def el_badry(self, *, ax: "Axes | None" = None, **options: Unpack[_OfParities]) -> "Axes":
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

        look, others = self._look(ax, {**options, "unknown": "el-badry"})
        groups, counts = find_parities(self._fert._source, CHILDBEARING, others).read()
        shares = el_badry(groups, counts)
        groups.report()
        return census.el_badry(look, groups, shares)

    def pf_ratio(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """P/F ratios by age, a line for each group. Other keywords go to `fert.pf_ratio`.

        Examples
        --------
        >>> demoframe.datasets.malawi_2008().fert.plot.pf_ratio(age_basis="census").get_xlabel()
        'Age of women (years)'
        """
        from demoframe.plot import census

        look, source, by = self._result("pf_ratio", "pf", ax, {"by": by, **options})
        return census.pf_ratio(
            look, *_by_age(source, by, _required(source, "pf", "reported", "asfr"))
        )

    def gompertz(self, *, by: By = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Every point of the Gompertz model, and its line. Other keywords go to `fert.gompertz`.

        Examples
        --------
        >>> demoframe.datasets.malawi_2008().fert.plot.gompertz(age_basis="census").get_xlabel()
        'Standard schedule (gompit g)'
        """
        from demoframe.plot import census

        details = {} if self._fert._source.columns.match("rmse") else {"details": True}
        look, source, by = self._result("gompertz", "rmse", ax, {"by": by, **options, **details})
        series = "fp" if source.columns.match("p_x") else "f"
        points = (f"{name}_{part}" for name in series for part in ("x", "y", "used"))
        numbers = _required(source, "beta", *points, cure="Pass details=True to gompertz().")
        return census.gompertz(look, *_by_age(source, by, numbers))

    @shared_keywords
    def stopping(
        self,
        *,
        x: Column | None = None,
        y: Column = "q",
        by: By = None,
        ax: "Axes | None" = None,
        **options: Unpack[LookOptions],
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
        from demoframe.plot import samples, trends

        (look, _), source = self._look(ax, options), self._fert._source
        columns, cure = source.columns, "Fit first: frame.fert.stopping(by=…).fert.plot.stopping()."
        if isinstance(y, str) and y == "targets":
            targets = [name for name in columns.names if name.removeprefix("target_").isdigit()]
            numbers = _required(source, "q0", "q", *(targets or ["target_1"]), cure=cure)
            groups, table = read_result(source, by, numbers)
            return samples.targets(look, groups, where_stoppers_stop(table, targets))
        y = columns.require(y, cure=cure) if isinstance(y, str) else columns.named("y", y)
        year = columns.match("year")
        x = (
            year or columns.require("mean_parity", cure=cure)
            if x is None
            else columns.named("x", x)
        )
        numbers = {"y": y} | bounds_of(source, y) | ({} if x == year else {"x": x})
        by = keys_of(source, "n", "mean_parity", "q0", "q") if by is None else by
        by = columns.by(by, without=[year, x])
        groups, table = read_result(source, by, numbers, year=year if x == year else None)
        return trends.estimates(look, groups, table, x, y)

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

        look, source, by = self._result("decompose", "stopping_share", ax, {"by": by, **options})
        numbers = _required(source, "stopping_share", "independent_share")
        by = keys_of(source, "start", "stopping_share") if by is None else source.columns.by(by)
        return samples.decomposition(look, *read_result(source, by, numbers))

    def _look(self, ax: "Axes | None", options: Mapping[str, Any]) -> tuple[Look, dict[str, Any]]:
        """The look that was asked for, and the other keywords."""
        others = dict(options)
        return Look.taken_from(others, ax=ax, is_unordered=self._fert._source.is_unordered), others

    def _result(
        self, method: str, column: str, ax: "Axes | None", options: Mapping[str, Any]
    ) -> tuple[Look, Source, By]:
        """The frame if it is already a result with `column`, and otherwise that result."""
        source, (look, others) = self._fert._source, self._look(ax, options)
        if source.columns.match(column):
            accepted(others, f"on a finished result of {method}()", "by")
            return look, source, others.get("by")
        result = Source(getattr(self._fert, method)(**others))
        keys = map(label_of, source.columns.by(others.get("by")))
        return look, result, [name for name in keys if name in result.columns.names]


def _required(source: Source, *names: str, cure: str = "") -> dict[str, str]:
    return {name: source.columns.require(name, cure=cure) for name in names}


def _by_age(source: Source, by: By, numbers: dict[str, str]) -> tuple[Groups, pl.DataFrame]:
    """A result by age group. Its labels read as periods do, so `time` is each one's first age."""
    by = keys_of(source, "age") if by is None else by
    age = source.columns.require("age")
    groups, table = read_result(source, by, numbers, year=age, along="time")
    return groups, table.with_columns(time="start")
