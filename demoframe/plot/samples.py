"""Plots that compare the stopping model's estimates across samples."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from scipy.stats import t as student

from demoframe.frames.groups import Groups
from demoframe.plot.canvas import BLUE, GREY, ORANGE, Chart, axes, names, plain, tick_years

_LABELS = {
    "q": "Share who stop at a target parity, q",
    "q0": "Share childless beyond chance, q0",
    "lambda": "Mean parity of those who don't stop, λ (children)",
    "mean_parity": "Mean completed parity (children)",
    "stopper_mean": "Mean parity of those who stop (children)",
    "year": "Year",
}


def estimates(
    ax: Axes | None, groups: Groups, table: pl.DataFrame, x: str, y: str, in_time: bool
) -> Axes:
    """`y` against `x`, with any `lower` and `upper`: a band through time, and bars otherwise."""
    chart = Chart(ax, groups)
    for group, rows in chart.parts(table.sort("x")):
        joined = {} if in_time else {"linestyle": "none"}
        chart.line(group, rows["x"], rows["y"], markevery=1, **joined)
        if "lower" not in rows.columns:
            continue
        at, lower, upper = (rows[name].to_numpy() for name in ("x", "lower", "upper"))
        colour = chart.styles[group]["color"]
        if in_time and not chart.is_crowded and rows.height > 1:
            chart.ax.fill_between(at, lower, upper, color=colour, alpha=0.15, linewidth=0)
        else:
            chart.ax.vlines(at, lower, upper, color=colour, alpha=0.3, linewidth=0.8)
    if y in ("q", "q0"):
        chart.ax.set_ylim(0, None)
    if in_time:
        tick_years(chart.ax)
    xlabel, ylabel = (_LABELS.get(name.lower(), plain(name)) for name in (x, y))
    return chart.show(xlabel=xlabel, ylabel=ylabel)


def _mean_and_margin(values: pl.Series) -> tuple[float, float]:
    """The mean over samples, and half of its 95% interval (NaN for a single sample)."""
    known = values.drop_nulls().to_numpy()
    if len(known) < 2:
        return (float(known[0]) if len(known) else np.nan), np.nan
    error = known.std(ddof=1) / np.sqrt(len(known))
    return known.mean(), student.ppf(0.975, len(known) - 1) * error


def targets(ax: Axes | None, groups: Groups, shares: pl.DataFrame) -> Axes:
    """Where stoppers stop: each parity's `share`, as the mean over a group's samples."""
    chart = Chart(ax, groups)
    offsets = np.linspace(-0.3, 0.3, len(chart.names) + 2)[1:-1]
    for group, rows in chart.parts(shares):
        parities = rows["parity"].unique().sort()
        parts = [rows.filter(parity=parity)["share"] for parity in parities]
        means, margins = np.array([_mean_and_margin(part) for part in parts]).T
        at, colour = parities + offsets[group], chart.styles[group]["color"]
        size = 4 if chart.is_crowded else 6
        chart.line(group, at, pl.Series(means), linestyle="none", markersize=size)
        chart.ax.vlines(at.to_numpy(), means - margins, means + margins, color=colour, alpha=0.5)
    chart.ax.set_xticks(shares["parity"].unique().sort().to_list())
    return chart.show(
        xlabel="Parity stopped at (children)", ylabel="Share of those who stop", ylim=(0, None)
    )


def decomposition(ax: Axes | None, groups: Groups, shares: pl.DataFrame) -> Axes:
    """Each path's share of the change; for a group of several rows, their mean and its interval."""
    labels = names(groups)
    ax = axes(ax, height=max(2.8, 1.3 + 0.3 * len(labels)))
    parts = [shares.filter(group=group) for group in range(len(labels))]
    paths = (
        ("stopping_share", "Stopping alone", BLUE, "", -0.19),
        ("independent_share", "Parity-independent alone", ORANGE, "///", 0.19),
    )
    for column, label, colour, hatch, offset in paths:
        means, margins = np.array([_mean_and_margin(part[column]) for part in parts]).T
        at = np.arange(len(labels)) + offset
        ax.barh(
            at, means, 0.36, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label=label
        )
        ax.hlines(at, means - margins, means + margins, color="black", linewidth=1)
    if any(part.height > 1 for part in parts):
        labels = [f"{label} ({part.height})" for label, part in zip(labels, parts, strict=True)]
    ax.set_yticks(range(len(labels)), labels)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set(
        xlabel="Share of the change in mean parity (1 = all of it)",
        ylabel=plain(", ".join(groups.by)),
    )
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return ax
