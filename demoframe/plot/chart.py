"""Lines or points for each group, with their intervals and their key."""

from collections.abc import Iterator
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from demoframe.frames.computed import label_of
from demoframe.frames.groups import Groups
from demoframe.plot.canvas import Entry, axes, from_zero, key, plain
from demoframe.plot.look import Look
from demoframe.plot.styles import Styles

_MOST_BANDS = 7


def names(groups: Groups) -> list[str]:
    """A label for each group."""
    keys = (
        ["missing" if key is None else str(key) for key in row[1:]] for row in groups.keys.rows()
    )
    return [plain(", ".join(words)) for words in keys]


def heading(groups: Groups) -> str:
    """What the groups are of."""
    return plain(", ".join(map(label_of, groups.by)))


class Chart:
    """Axes with a style for each group."""

    def __init__(self, look: Look, groups: Groups, **size: float) -> None:
        self.ax = axes(look, **size)
        self._styles = Styles(self.ax, groups, look)
        self._heading = heading(groups)
        self._own = [] if look.label is None else [plain(look.label)]
        self.names = [", ".join(filter(None, [*self._own, name])) for name in names(groups)]
        self._entries: dict[int, Entry] = {}

    def colour(self, group: int) -> Any:
        return self._styles.of[group]["color"]

    def is_named(self, group: int) -> bool:
        """Whether the group stands out, and is no thin line among many."""
        return group in self._styles.named

    def parts(self, table: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
        """Each group's number and rows."""
        for rows in table.sort("group", maintain_order=True).partition_by("group"):
            yield rows["group"][0], rows

    def line(self, group: int, x: pl.Series, y: pl.Series, **changes: Any) -> None:
        """Draw a group's line; nulls leave a gap. One with a `label` stays out of the key."""
        style = {
            "markersize": 4.5,
            "markevery": max(1, len(x) // 12) if not y.has_nulls() else 1,
            **self._styles.of[group],
            **changes,
        }
        if not self.is_named(group) and "marker" not in changes:
            is_joined = y.is_not_null() & (y.shift().is_not_null() | y.shift(-1).is_not_null())
            is_alone = ~is_joined.to_numpy() | (style.get("linestyle") == "none")
            style |= {"marker": ".", "markevery": is_alone.tolist()}
        (line,) = self.ax.plot(x.to_numpy(), y.to_numpy(), **{"label": self.names[group], **style})
        if "label" not in changes and self.names[group]:
            self._entries[group] = (line, self.names[group])

    def estimates(self, group: int, rows: pl.DataFrame, x: str, y: str, **changes: Any) -> None:
        """The same from columns, with any `lower` and `upper`: as a band, or else as bars."""
        self.line(group, rows[x], rows[y], **changes)
        if "lower" not in rows.columns:
            return
        is_named, is_known = self.is_named(group), pl.col("lower").is_not_null()
        is_alone = ~(is_known.shift().fill_null(False) | is_known.shift(-1).fill_null(False))
        if changes.get("linestyle") == "none" or len(self._styles.named) > _MOST_BANDS:
            bars = rows.filter(is_known)
        else:
            bars = rows.filter(is_known & is_alone)
            alpha = min(0.18, 0.5 / len(self._styles.named)) if is_named else 0.05
            at, lower, upper = rows.select(x, "lower", "upper").to_numpy().T
            self.ax.fill_between(at, lower, upper, color=self.colour(group), alpha=alpha, lw=0)
        if bars.height:
            at, lower, upper = bars.select(x, "lower", "upper").to_numpy().T
            alpha = 0.6 if is_named else 0.3
            self.ax.vlines(at, lower, upper, color=self.colour(group), alpha=alpha, linewidth=1)

    def show(self, *, starts_at_zero: bool = False, **settings: Any) -> Axes:
        """Set the axes, and draw the key."""
        ax, styles = self.ax, self._styles
        ax.set(**settings)
        if starts_at_zero:
            from_zero(ax)
        entries = [self._entries[group] for group in styles.named if group in self._entries]
        thin = [group for group in self._entries if group not in styles.named]
        if styles.scale is not None:
            words = ", ".join([*self._own, self._heading])
            ticks = MaxNLocator(integer=True, steps=[1, 2, 5, 10])
            ax.figure.colorbar(styles.scale, ax=ax, label=words, ticks=ticks)
        elif thin and (entries or self._own):
            words = ", ".join([*self._own, f"{len(thin):,} other" + "s" * (len(thin) > 1)])
            handle = Line2D([], [], color=self.colour(thin[0]), linewidth=0.8)
            entries.append((handle, words if entries else self._own[0]))
        key(ax, entries, self._heading if styles.named else "")
        return ax
