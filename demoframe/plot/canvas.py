"""What all the plots share: the axes, and telling groups apart without relying on hue."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import polars as pl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from demoframe.frames.groups import Groups

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PALETTE = (BLUE, VERMILION, GREEN, "#CC79A7", ORANGE, "#56B4E9", "#000000")
GREY = "#666666"
SEQUENTIAL = "viridis"

_MARKERS = ("o", "s", "^", "D", "v", "P")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
_LEGEND_ROWS = 20
_WIDTH, _HEIGHT = 7.2, 4.4
_OURS = "demoframe"


def axes(ax: Axes | None, height: float = _HEIGHT) -> Axes:
    """The user's axes, or new ones."""
    if ax is None:
        _, ax = plt.subplots(figsize=(_WIDTH, height), layout="constrained")
        ax.set_gid(_OURS)
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: object) -> str:
    """Users' text as it is: matplotlib would read what lies between dollar signs as maths."""
    return str(text).replace("$", r"\$")


def names(groups: Groups) -> list[str]:
    """A label for each group."""
    keys = (
        ["missing" if key is None else str(key) for key in row[1:]] for row in groups.keys.rows()
    )
    return [plain(", ".join(words)) for words in keys]


def tick_years(ax: Axes) -> None:
    """Round years along the bottom."""
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


class Chart:
    """Axes with a style for each group, and the key to them.

    Up to seven groups differ in colour and marker. More than that also differ in dashes, or take
    a colour scale if they are numbers such as years.
    """

    def __init__(self, ax: Axes | None, groups: Groups, height: float = _HEIGHT) -> None:
        self.ax = axes(ax, height)
        self.title = plain(", ".join(groups.by))
        self.names = names(groups)
        self.is_crowded = len(self.names) > len(PALETTE)
        self._scale: ScalarMappable | None = None
        self._entries: list[tuple[Any, str]] = []
        dashes = (dash for dash in cycle(_DASHES) for _ in PALETTE)
        self.styles: list[dict[str, Any]] = [
            {"color": colour, "marker": marker, "linestyle": dash}
            for _, colour, marker, dash in zip(self.names, cycle(PALETTE), cycle(_MARKERS), dashes)
        ]
        key = groups.keys.to_series(-1)
        is_number = len(groups.by) == 1 and key.dtype.is_numeric() and not key.has_nulls()
        if self.is_crowded and is_number:
            values = key.cast(pl.Float64).to_numpy()
            self._scale = ScalarMappable(Normalize(values.min(), values.max()), SEQUENTIAL)
            self.styles = [
                {"color": tuple(colour), "marker": "o"} for colour in self._scale.to_rgba(values)
            ]

    def parts(self, table: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
        """Each group's number and rows."""
        for rows in table.sort("group", maintain_order=True).partition_by("group"):
            yield rows["group"][0], rows

    def line(self, group: int, x: pl.Series, y: pl.Series, **changes: Any) -> None:
        """Draw a group's line; nulls leave a gap."""
        style = {
            "markersize": 3 if self.is_crowded else 4.5,
            "linewidth": 1.1 if self.is_crowded else 1.6,
            "markevery": max(1, len(x) // 12) if not y.has_nulls() else 1,
            **self.styles[group],
            **changes,
        }
        (line,) = self.ax.plot(x.to_numpy(), y.to_numpy(), **{"label": self.names[group], **style})
        if "label" not in changes and self.title:
            self._entries.append((line, self.names[group]))

    def add(self, handle: Any, label: str) -> None:
        """A further entry, after those of the groups."""
        self._entries.append((handle, label))

    def show(self, **settings: Any) -> Axes:
        """Set the axes, and draw the key: inside them if it is short, and beside them if not."""
        ax, entries = self.ax, self._entries
        ax.set(**settings)
        if self._scale is not None:
            ax.figure.colorbar(self._scale, ax=ax, label=self.title)
            entries = [entry for entry in entries if entry[1] not in self.names]
        if not entries:
            return ax
        handles, labels = zip(*entries, strict=True)
        title = None if self._scale is not None else self.title or None
        if len(entries) <= len(PALETTE):
            ax.legend(handles, labels, title=title, frameon=False)
            return ax
        key = ax.legend(
            handles, labels, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1),
            ncols=-(-len(entries) // _LEGEND_ROWS), fontsize="x-small", handlelength=3,
        )  # fmt: skip
        if ax.get_gid() == _OURS and isinstance(ax.figure, Figure):
            ax.figure.set_figwidth(_WIDTH + key.get_window_extent().width / ax.figure.dpi)
        return ax
