"""Plots of one fit of the stopping model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from demoframe.frames.groups import Groups
from demoframe.plot.canvas import (
    GREY,
    MARKERS,
    PALETTE,
    axes,
    from_zero,
    key,
    key_above,
    plain,
    two_colours,
)
from demoframe.plot.chart import Chart, names
from demoframe.plot.look import Look

_EFFECTS = {
    "mean": "mean parity (children)",
    "lambda": "λ (children)",
    "q": "q (share who stop)",
    "q0": "q0 (share childless beyond chance)",
}
_MOST_TRACED_DRAWS = 400
_MOST_NAMED_GROUPS = 60
_POINTS = "_effects"


def fit(look: Look, shares: pd.DataFrame, process: str) -> Axes:
    """The `observed` share at each parity, over bars of `stoppers` and the `others`."""
    ax, at, (first, second) = axes(look), np.arange(len(shares)), two_colours(look)
    counted = shares["others"].to_numpy()
    ax.bar(at, counted, color=first, alpha=0.55, label=f"Fitted: {process}")
    if shares["stoppers"].any():
        ax.bar(
            at, shares["stoppers"], bottom=counted, color=second, hatch="///", edgecolor="white",
            linewidth=0, label="Fitted: stoppers and the childless",
        )  # fmt: skip
    ax.plot(
        at, shares["observed"], "o-", color="black", linewidth=1, markersize=4, label="Observed"
    )
    ax.legend(frameon=False)
    return _over_parities(ax, list(shares.index))


def fit_by_group(look: Look, groups: Groups, shares: Sequence[pd.DataFrame]) -> Axes:
    """The same as points and a line for each group, which leaves room for several."""
    chart = Chart(look, groups)
    at = pl.Series(range(len(shares[0])))
    for group, own in enumerate(shares):
        fitted = pl.Series(own["stoppers"] + own["others"])
        chart.line(group, at, fitted, marker="", label="_fitted")
        chart.line(group, at, pl.Series(own["observed"]), linestyle="none", markevery=1)
    points, line = Line2D([], [], color=GREY, marker="o", ls=""), Line2D([], [], color=GREY)
    key_above(chart.ax, [(points, "Observed"), (line, "Fitted")])
    return _over_parities(chart.show(), list(shares[0].index))


def fit_in_panels(
    look: Look, panels: Sequence[Axes], groups: Groups, shares: Sequence[pd.DataFrame], process: str
) -> Axes:
    """Each group's own split, on one scale and with one key."""
    look.refuse("panels, which are titled by their levels", "title", "label", "highlight")
    for ax, name, own in zip(panels, names(groups), shares, strict=True):
        fit(replace(look, ax=ax), own, process).set_title(name)
    top = 1.25 * max(ax.dataLim.ymax for ax in panels)  # with room for the key
    for ax in panels:
        ax.set_ylim(0, top)
        if ax is not panels[0] and (legend := ax.get_legend()):
            legend.remove()
    return panels[0]


def _over_parities(ax: Axes, labels: list[str]) -> Axes:
    last, step = len(labels) - 1, 1 + len(labels) // 17
    shown = [*range(0, last - step + 1, step), last]
    ax.set_xticks(shown, [labels[parity] for parity in shown])
    ax.set(xlabel="Completed parity (children)", ylabel="Share of women")
    from_zero(ax)
    return ax


def effects(
    look: Look, labels: Sequence[str], table: pd.DataFrame, which: str, alpha: float
) -> Axes:
    """Each `effect`, with a line from `lower` to `upper`. A later call joins the rows it shares."""
    ax = axes(look, height=max(2.4, 1 + 0.28 * len(table)))
    earlier = sum(line.get_label() == _POINTS for line in ax.lines)
    shown = [text.get_text() for text in ax.get_yticklabels()] if earlier else []
    rows = list(dict.fromkeys([*shown, *map(plain, labels)]))
    at = np.array([rows.index(plain(label)) for label in labels]) + 0.15 * (earlier % 4)
    colour: Any = look.color or PALETTE[earlier % len(PALETTE)]
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(at, table["lower"], table["upper"], color=colour)
    marker = MARKERS[earlier % len(MARKERS)]
    (points,) = ax.plot(table["effect"], at, marker, color=colour, label=_POINTS)
    key(ax, [] if look.label is None else [(points, plain(look.label))])
    ax.set_yticks(range(len(rows)), rows)
    ax.set_ylim(len(rows) - 0.4, -0.5)
    ax.set_xlabel(f"Average effect on {_EFFECTS[which]}, with {100 * (1 - alpha):g}% interval")
    ax.set_ylabel("Covariate")
    return ax


def caterpillar(look: Look, table: pd.DataFrame, part: str, column: str, alpha: float) -> Axes:
    """Each `group`'s `effect`, the highest on top. Of very many groups, only some are named."""
    table, every = table.sort_values("effect"), -(-len(table) // _MOST_NAMED_GROUPS)
    ax = axes(look, height=max(2.4, 1 + 0.16 * min(len(table), _MOST_NAMED_GROUPS)))
    at, (colour, _) = np.arange(len(table)), two_colours(look)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(at, table["lower"], table["upper"], color=colour, linewidth=1.4 / every**0.5)
    ax.plot(table["effect"], at, "o", color=colour, markersize=4 / every**0.5)
    named = np.linspace(0, len(table) - 1, -(-len(table) // every)).round().astype(int)
    ax.set_yticks(named, [plain(group) for group in table["group"].iloc[named]], fontsize="small")
    ax.set_ylim(-0.7 * every, len(table) - 1 + 0.7 * every)
    scale = "log λ" if part == "lambda" else "logit q"
    ax.set_xlabel(f"Random intercept on {scale}, with {100 * (1 - alpha):g}% interval")
    ax.set_ylabel(plain(column) + f" ({len(named)} of {len(table)} named)" * (every > 1))
    return ax


def trace(look: Look, draws: Mapping[str, NDArray[np.float64]]) -> Axes:
    """A band for each quantity, in which each ensemble's draws make a line."""
    ax = axes(look, height=max(2.4, 1 + 0.45 * len(draws)))
    for band, values in enumerate(draws.values()):
        low, high = values.min(), values.max()
        scaled = (values - (low + high) / 2) / ((high - low) or 1)
        kept = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_TRACED_DRAWS))
        for ensemble, line in enumerate(scaled):
            colour = PALETTE[ensemble % len(PALETTE)]
            ax.plot(kept, 0.9 * line[kept] - band, color=colour, linewidth=0.5, alpha=0.7)
    ticks = [
        f"{plain(name)}\n{values.min():.3g} to {values.max():.3g}" for name, values in draws.items()
    ]
    ax.set_yticks(-np.arange(len(draws)), ticks, fontsize="small")
    ax.set(xlabel="Kept draw", ylabel="Quantity and range")
    ax.margins(0.01)
    ensembles = range(len(next(iter(draws.values()))))
    lines = (Line2D([], [], color=PALETTE[n % len(PALETTE)]) for n in ensembles)
    key_above(ax, [(line, f"Ensemble {n + 1}") for n, line in enumerate(lines)])
    return ax
