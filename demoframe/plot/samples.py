"""Plots that compare the stopping model's estimates across samples."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from scipy.stats import t as student

from demoframe.frames.groups import Groups
from demoframe.plot.canvas import GREY, axes, key_above, two_colours
from demoframe.plot.chart import Chart, heading, names
from demoframe.plot.look import Look


def _mean_and_margin(values: pl.Series) -> tuple[float, float]:
    """The mean over samples, and half of its 95% interval (NaN for a single sample)."""
    known = values.drop_nulls().to_numpy()
    if len(known) < 2:
        return (float(known[0]) if len(known) else np.nan), np.nan
    error = known.std(ddof=1) / np.sqrt(len(known))
    return known.mean(), student.ppf(0.975, len(known) - 1) * error


def targets(look: Look, groups: Groups, shares: pl.DataFrame) -> Axes:
    """Where stoppers stop: each parity's `share`, as the mean over a group's samples."""
    chart = Chart(look, groups)
    offsets = np.linspace(-0.3, 0.3, len(chart.names) + 2)[1:-1]
    for group, rows in chart.parts(shares):
        parities = rows["parity"].unique().sort()
        parts = [rows.filter(parity=parity)["share"] for parity in parities]
        means, margins = np.array([_mean_and_margin(part) for part in parts]).T
        points = pl.DataFrame({"at": parities + offsets[group], "share": means}).with_columns(
            lower=means - margins, upper=means + margins
        )
        chart.estimates(group, points.fill_nan(None), "at", "share", linestyle="none")
    chart.ax.set_xticks(shares["parity"].unique().sort().to_list())
    return chart.show(
        xlabel="Parity stopped at (children)", ylabel="Share of those who stop", starts_at_zero=True
    )


def decomposition(look: Look, groups: Groups, shares: pl.DataFrame) -> Axes:
    """Each path's share of the change; for a group of several rows, their mean and its interval."""
    labels = names(groups)
    look.refuse("a decomposition, whose key names the two paths", "label", "highlight")
    ax = axes(look, height=max(2.8, 1.3 + 0.3 * len(labels)))
    first, second = two_colours(look)
    parts = [shares.filter(group=group) for group in range(len(labels))]
    paths = (
        ("stopping_share", "Stopping alone", first, "", -0.19),
        ("independent_share", "Parity-independent alone", second, "///", 0.19),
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
        ylabel=heading(groups),
    )
    ax.set_ylim(len(labels) - 0.4, -0.6)
    key_above(ax, [(bars, path[1]) for bars, path in zip(ax.containers[-2:], paths, strict=True)])
    return ax
