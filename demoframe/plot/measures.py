"""Plots of the period and cohort measures."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from demoframe.frames.groups import Groups
from demoframe.measures.schedule import midpoint
from demoframe.plot.canvas import GREY, SEQUENTIAL, Chart, axes, tick_years

_FAINT: dict[str, Any] = {"fontsize": "x-small", "color": GREY}


def _rate_label(per: float) -> str:
    return "Births per woman a year" if per == 1 else f"Births per {per:,g} women a year"


def asfr(ax: Axes | None, groups: Groups, rates: pl.DataFrame, per: float) -> Axes:
    """Each group's rates against the middle of each age group."""
    chart = Chart(ax, groups)
    for group, rows in chart.parts(rates.with_columns(at=midpoint.fill_null(pl.col("start")))):
        chart.line(group, rows["at"], rows["asfr"] * per)
    return chart.show(xlabel="Age of mother (years)", ylabel=_rate_label(per), ylim=(0, None))


def ppr(ax: Axes | None, groups: Groups, ratios: pl.DataFrame) -> Axes:
    """Each group's progression ratios against the parity that women start from."""
    chart = Chart(ax, groups)
    for group, rows in chart.parts(ratios.drop_nulls("ppr")):
        chart.line(group, rows["parity"], rows["ppr"], markevery=1)
    chart.ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return chart.show(
        xlabel="Parity reached (children)", ylabel="Share who have another child", ylim=(0, 1.02)
    )


def lexis(ax: Axes | None, rates: pl.DataFrame, per: float) -> Axes:
    """A rectangle for each period and age, and the diagonals along which cohorts live."""
    ax = axes(ax)
    rates = rates.drop_nulls("asfr").with_columns(until=pl.col("time") + pl.col("years"))
    left, right, low, high = (rates[name].to_numpy() for name in ("time", "until", "start", "end"))
    corners = np.array([(left, low), (right, low), (right, high), (left, high)]).transpose(2, 0, 1)
    cells = PolyCollection(
        list(corners), array=rates["asfr"].to_numpy() * per, cmap=SEQUENTIAL, antialiased=False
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
    ax.set_title(
        "Diagonals: cohorts, by year of birth", fontsize="small", color=GREY, pad=14, loc="left"
    )
    ax.figure.colorbar(cells, ax=ax, label=_rate_label(per))
    return ax


def tempo(ax: Axes | None, groups: Groups, table: pl.DataFrame) -> Axes:
    """The adjusted TFR over a faint line for the TFR itself; neither bridges a missing year."""
    chart = Chart(ax, groups)
    for group, rows in chart.parts(table.sort("time")):
        step = pl.col("time").diff(-1).abs()
        breaks = rows.filter(step > step.median()).select(pl.col("time") + 0.5)
        rows = pl.concat([rows, breaks], how="diagonal_relaxed").sort("time")
        chart.line(
            group, rows["time"], rows["tfr"], alpha=0.4, marker=".", markersize=3, label="_TFR"
        )
        chart.line(group, rows["time"], rows["tfr_adjusted"], markersize=3)
    colour = GREY if groups.by else chart.styles[0]["color"]
    chart.add(Line2D([], [], color=colour, marker="o", markersize=3), "Tempo-adjusted TFR")
    chart.add(Line2D([], [], color=colour, alpha=0.4), "TFR")
    tick_years(chart.ax)
    return chart.show(xlabel="Year", ylabel="Births per woman")


def princeton(ax: Axes | None, groups: Groups, indices: pl.DataFrame) -> Axes:
    """Marital fertility against marriage, over the curves on which their product is constant."""
    chart = Chart(ax, groups, height=5)
    ax = chart.ax
    top = max(1.0, 1.05 * indices.select(pl.col("Ig").max().fill_null(0)).item())
    for level in np.arange(1, 9) / 10:
        married = np.linspace(level / top, 1, 100)
        ax.plot(married, level / married, color=GREY, linewidth=0.6, alpha=0.6, zorder=0)
        ax.text(0.995, level - 0.005, f"If = {level:g}", ha="right", va="top", **_FAINT)
    for group, rows in chart.parts(indices):
        chart.line(group, rows["Im"], rows["Ig"], linestyle="none", markersize=6, markevery=1)
    ax.set_ylabel("Ig: marital fertility (1 = the standard's)")
    ax.set_title(
        "Curves: If, without births outside marriage", fontsize="small", color=GREY, loc="left"
    )
    return chart.show(xlim=(0, 1), ylim=(0, top), xlabel="Im: marriage (1 = all women married)")
