"""What all the plots share: the axes, their words and their key."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator

from demoframe.plot.look import Look

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PALETTE = (BLUE, VERMILION, GREEN, "#CC79A7", ORANGE, "#56B4E9", "#000000")
GREY = "#666666"
SEQUENTIAL = "viridis"
MARKERS = ("o", "s", "^", "D", "v", "P")

Entry = tuple[Any, str]

_LEGEND_ROWS = 20
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "fontsize": "small"}
_WIDTH, _HEIGHT = 7.2, 4.4
_OURS = "demoframe"


def axes(look: Look, height: float = _HEIGHT) -> Axes:
    """The user's axes or new ones, with the title."""
    ax = look.ax
    if ax is None:
        _, ax = plt.subplots(figsize=(_WIDTH, height), layout="constrained")
        ax.set_gid(_OURS)
        ax.spines[["top", "right"]].set_visible(False)
    if look.title is not None:
        ax.set_title(plain(look.title))
    return ax


def plain(text: object) -> str:
    """Users' text as it is: matplotlib would read what lies between dollar signs as maths."""
    return str(text).replace("$", r"\$")


def two_colours(look: Look) -> tuple[Any, Any]:
    """For a plot of two kinds of bar, which also differ in hatching."""
    chosen: Any = look.color or (BLUE, ORANGE)
    pair = [chosen, chosen] if is_color_like(chosen) else list(chosen)
    if len(pair) != 2 or not all(map(is_color_like, pair)):
        raise ValueError(f"color= takes one colour or a list of two, not {chosen!r}.")
    return pair[0], pair[1]


def tick_years(ax: Axes) -> None:
    """Round years along the bottom."""
    if ax.dataLim.width == 0:  # matplotlib would pad a single year by a century
        ax.set_xlim(ax.dataLim.x0 - 1, ax.dataLim.x0 + 1, auto=None)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def from_zero(ax: Axes) -> None:
    """Let the y axis start at 0, and end above all that is drawn, by earlier calls too."""
    if ax.dataLim.ymax > 0:
        ax.set_ylim(min(0, ax.dataLim.ymin), 1.05 * ax.dataLim.ymax, auto=None)


def note(ax: Axes, words: str, lift: float = 4) -> None:
    """Small words between the axes and the title, on how to read the plot."""
    if all(text.get_text() != words for text in ax.texts):
        ax.annotate(
            words, (0, 1), xycoords="axes fraction", xytext=(0, lift), textcoords="offset points",
            va="bottom", fontsize="small", color=GREY,
        )  # fmt: skip
    _lift_title(ax, lift + 16)


def key_above(ax: Axes, entries: list[Entry]) -> None:
    """A key in one row between the axes and the title, for the kinds of mark."""
    for earlier in [artist for artist in ax.artists if isinstance(artist, Legend)]:
        earlier.remove()
    handles, labels = zip(*entries, strict=True)
    key = Legend(
        ax, handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(entries),
        frameon=False, fontsize="small", borderaxespad=0.1,
    )  # fmt: skip
    ax.add_artist(key).set_clip_on(False)
    _lift_title(ax, 24)


def _lift_title(ax: Axes, points: float) -> None:
    ax.set_title(ax.get_title(), pad=points)


def key(ax: Axes, entries: list[Entry], title: str = "") -> None:
    """Add to the axes' key: inside them if it is short and hides nothing, or else beside them."""
    earlier = ax.get_legend()
    if earlier is not None:
        labels = [text.get_text() for text in earlier.get_texts()]
        new = [entry for entry in entries if not _is_among(entry, earlier.legend_handles, labels)]
        entries = [*zip(earlier.legend_handles, labels, strict=True), *new]
        title = title if title == earlier.get_title().get_text() else ""
    if not entries:
        return
    if len(entries) <= len(PALETTE) and not _hides_a_line(ax, _legend(ax, entries, title)):
        return
    legend = _legend(ax, entries, title, **_BESIDE, ncols=-(-len(entries) // _LEGEND_ROWS))
    if ax.get_gid() == _OURS and isinstance(ax.figure, Figure):
        ax.figure.set_figwidth(_WIDTH + legend.get_window_extent().width / ax.figure.dpi)


def _legend(ax: Axes, entries: list[Entry], title: str, **place: Any) -> Legend:
    handles, labels = map(list, zip(*entries, strict=True))
    # The words go in afterwards, since matplotlib drops a label that starts with "_".
    legend = ax.legend(handles, ["-"] * len(labels), title=title or None, edgecolor="none", **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend


def _hides_a_line(ax: Axes, legend: Legend) -> bool:
    """Of the groups' lines, not the rules and curves behind them."""
    ax.get_xlim()  # brings the limits up to date
    box = legend.get_window_extent()
    lines = (line for line in ax.lines if line.get_marker() in (*MARKERS, "."))
    paths = ((x, x.get_path().transformed(x.get_transform())) for x in lines)
    return any(
        box.count_contains(path.vertices)
        or (line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False))
        for line, path in paths
    )


def _is_among(entry: Entry, handles: list[Any], labels: list[str]) -> bool:
    def colour(handle: Any) -> str:
        return str(handle.get_color()) if hasattr(handle, "get_color") else ""

    return (colour(entry[0]), entry[1]) in zip(map(colour, handles), labels, strict=True)
