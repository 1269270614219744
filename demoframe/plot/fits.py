"""Plots of one fit of the stopping model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from demoframe.plot.canvas import BLUE, GREY, ORANGE, PALETTE, axes, plain

_EFFECTS = {
    "mean": "mean parity (children)",
    "lambda": "λ (children)",
    "q": "q (share who stop)",
    "q0": "q0 (share childless beyond chance)",
}
_MOST_TRACED_DRAWS = 400


def fit(ax: Axes | None, shares: pd.DataFrame, process: str) -> Axes:
    """The `observed` share at each parity, over bars of `stoppers` and the `others`."""
    ax = axes(ax)
    at = np.arange(len(shares))
    counted = shares["others"].to_numpy()
    ax.bar(at, counted, color=BLUE, alpha=0.55, label=f"Fitted: {process}")
    if shares["stoppers"].any():
        ax.bar(
            at, shares["stoppers"], bottom=counted, color=ORANGE, hatch="///", edgecolor="white",
            linewidth=0, label="Fitted: stoppers and the childless",
        )  # fmt: skip
    ax.plot(
        at, shares["observed"], "o-", color="black", linewidth=1, markersize=4, label="Observed"
    )
    shown = at[:: -1 - len(at) // 21][::-1]
    ax.set_xticks(shown, [str(shares.index[parity]) for parity in shown])
    ax.set(xlabel="Completed parity (children)", ylabel="Share of women")
    ax.set_ylim(0, 1.08 * max(shares["observed"].max(), (counted + shares["stoppers"]).max()))
    ax.legend(frameon=False)
    return ax


def effects(
    ax: Axes | None, labels: Sequence[str], table: pd.DataFrame, which: str, alpha: float
) -> Axes:
    """Each `effect`, with a line from `lower` to `upper`."""
    ax = axes(ax, height=max(2.4, 1 + 0.28 * len(table)))
    at = np.arange(len(table))
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(at, table["lower"], table["upper"], color=BLUE)
    ax.plot(table["effect"], at, "o", color=BLUE)
    ax.set_yticks(at, [plain(label) for label in labels])
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel(f"Average effect on {_EFFECTS[which]}, with {100 * (1 - alpha):g}% interval")
    ax.set_ylabel("Covariate")
    return ax


def trace(ax: Axes | None, draws: Mapping[str, NDArray[np.float64]]) -> Axes:
    """A band for each quantity, in which each ensemble's draws make a line."""
    ax = axes(ax, height=max(2.4, 1 + 0.45 * len(draws)))
    for band, values in enumerate(draws.values()):
        low, high = values.min(), values.max()
        scaled = (values - (low + high) / 2) / ((high - low) or 1)
        kept = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_TRACED_DRAWS))
        for ensemble, line in enumerate(scaled):
            colour = PALETTE[ensemble % len(PALETTE)]
            label = f"Ensemble {ensemble + 1}" if band == 0 else None
            ax.plot(
                kept, 0.9 * line[kept] - band, color=colour, linewidth=0.5, alpha=0.7, label=label
            )
    ticks = [
        f"{plain(name)}\n{values.min():.3g} to {values.max():.3g}" for name, values in draws.items()
    ]
    ax.set_yticks(-np.arange(len(draws)), ticks, fontsize="small")
    ax.set(xlabel="Kept draw", ylabel="Quantity and range")
    ax.margins(0.01)
    key = ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize="small"
    )
    for handle in key.get_lines():
        handle.set_linewidth(2)
    return ax
