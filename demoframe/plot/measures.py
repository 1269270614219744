"""Plots of the period and cohort measures."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, is_color_like
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from demoframe.frames.groups import Groups
from demoframe.measures.schedule import midpoint
from demoframe.plot.canvas import GREY, SEQUENTIAL, axes, key_above, note, tick_years
from demoframe.plot.chart import Chart
from demoframe.plot.look import Look

_FAINT: dict[str, Any] = {"fontsize": "x-small", "color": GREY}


def _rate_label(per: float) -> str:
    return "Births per woman a year" if per == 1 else f"Births per {per:,g} women a year"


def asfr(look: Look, groups: Groups, rates: pl.DataFrame, per: float) -> Axes:
    """Each group's rates against the middle of each age group."""
    chart = Chart(look, groups)
    rates = rates.with_columns(pl.col("asfr") * per, at=midpoint.fill_null(pl.col("start")))
    for group, rows in chart.parts(rates):
        chart.estimates(group, rows, "at", "asfr")
    return chart.show(xlabel="Age of mother (years)", ylabel=_rate_label(per), starts_at_zero=True)


def ppr(look: Look, groups: Groups, ratios: pl.DataFrame) -> Axes:
    """Each group's progression ratios against the parity that women start from."""
    chart = Chart(look, groups)
    for group, rows in chart.parts(ratios.drop_nulls("ppr")):
        chart.estimates(group, rows, "parity", "ppr", markevery=1)
    chart.ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return chart.show(
        xlabel="Parity reached (children)", ylabel="Share who have another child", ylim=(0, 1.02)
    )


def lexis(look: Look, rates: pl.DataFrame, per: float) -> Axes:
    """A rectangle for each period and age, and the diagonals along which cohorts live."""
    look.refuse("a Lexis diagram", "label", "highlight")
    ax = axes(look)
    rates = rates.drop_nulls("asfr").with_columns(until=pl.col("time") + pl.col("years"))
    left, right, low, high = (rates[name].to_numpy() for name in ("time", "until", "start", "end"))
    corners = np.array([(left, low), (right, low), (right, high), (left, high)]).transpose(2, 0, 1)
    cells = PolyCollection(
        list(corners), array=rates["asfr"].to_numpy() * per, cmap=_shades(look), antialiased=False
    )
    cells.set_clim(0, None)
    ax.add_collection(cells)
    first, last, youngest, oldest = left.min(), right.max(), low.min(), high.max()
    ax.set(
        xlim=(first, last), ylim=(youngest, oldest), xlabel="Year", ylabel="Age of mother (years)"
    )
    tick_years(ax)
    step = 10 * int(np.ceil((last - first + oldest - youngest) / 150))
    for cohort in range(int(first - oldest) // step * step + step, int(last - youngest), step):
        ax.plot(
            [cohort + youngest, cohort + oldest], [youngest, oldest], color="white", linewidth=0.7
        )
        if first < cohort + oldest <= last:
            ax.annotate(
                str(cohort), (cohort + oldest, oldest), xytext=(0, 2), textcoords="offset points",
                ha="center", **_FAINT,
            )  # fmt: skip
    note(ax, "Diagonals: cohorts, by year of birth", lift=14)
    ax.figure.colorbar(cells, ax=ax, label=_rate_label(per))
    return ax


def _shades(look: Look) -> Colormap:
    """From white to the caller's colour, or the colour map of that name."""
    chosen: Any = look.color or SEQUENTIAL
    if is_color_like(chosen):
        return LinearSegmentedColormap.from_list("shades", ["white", chosen])
    if not (isinstance(chosen, str) and chosen in colormaps):
        raise ValueError(f"color= takes a colour, or a colour map such as 'magma', not {chosen!r}.")
    return colormaps[chosen]


def tempo(look: Look, groups: Groups, table: pl.DataFrame) -> Axes:
    """The adjusted TFR over a faint line for the TFR itself; neither bridges a missing year."""
    chart = Chart(look, groups)
    for group, rows in chart.parts(table.sort("time")):
        step = pl.col("time").diff(-1).abs()
        breaks = rows.filter(step > step.median()).select(pl.col("time") + 0.5)
        rows = pl.concat([rows, breaks], how="diagonal_relaxed").sort("time")
        chart.line(
            group, rows["time"], rows["tfr"], alpha=0.4, marker=".", markersize=3, label="_TFR"
        )
        chart.estimates(group, rows, "time", "tfr_adjusted", markersize=3)
    colour = GREY if groups.by or look.label else chart.colour(0)
    adjusted = Line2D([], [], color=colour, marker="o", markersize=3)
    faint = Line2D([], [], color=colour, alpha=0.4)
    key_above(chart.ax, [(adjusted, "Tempo-adjusted TFR"), (faint, "TFR")])
    tick_years(chart.ax)
    return chart.show(xlabel="Year", ylabel="Births per woman")


def princeton(look: Look, groups: Groups, indices: pl.DataFrame) -> Axes:
    """Marital fertility against marriage, over the curves on which their product is constant."""
    chart = Chart(look, groups, height=5)
    ax = chart.ax
    top = max(1.0, 1.05 * indices.select(pl.col("Ig").max().fill_null(0)).item())
    has_curves = any(line.get_label() == "_If = 0.1" for line in ax.lines)
    top = max(top, ax.get_ylim()[1]) if has_curves else top
    for level in [] if has_curves else np.arange(1, 9) / 10:
        curve: dict[str, Any] = {
            "color": GREY,
            "linewidth": 0.6,
            "alpha": 0.6,
            "label": f"_If = {level:g}",
        }
        married = np.linspace(level / top, 1, 100)
        ax.plot(married, level / married, zorder=0, **curve)
        ax.text(0.995, level - 0.005, f"If = {level:g}", ha="right", va="top", **_FAINT)
    for group, rows in chart.parts(indices):
        chart.line(group, rows["Im"], rows["Ig"], linestyle="none", markersize=6, markevery=1)
    ax.set_ylabel("Ig: marital fertility (1 = the standard's)")
    note(ax, "Curves: If, without births outside marriage")
    return chart.show(xlim=(0, 1), ylim=(0, top), xlabel="Im: marriage (1 = all women married)")
