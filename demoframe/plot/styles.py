"""A style for each group, which tells it from the others without relying on hue."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, is_color_like, same_color

from demoframe.errors import DataError
from demoframe.frames.columns import listed, suggestion
from demoframe.frames.groups import Groups
from demoframe.plot.canvas import MARKERS, PALETTE, SEQUENTIAL
from demoframe.plot.look import Look

Style = dict[str, Any]

THIN: Style = {"color": "#9A9A9A", "linewidth": 0.6, "alpha": 0.6, "marker": "", "zorder": 1.5}

_MOST_NAMED = 2 * len(PALETTE)
_DASHES = ("-", "--", ":", "-.")
# From dark to light, but for the last yellows, which are faint on white.
_RAMP = ListedColormap(colormaps[SEQUENTIAL](np.linspace(0, 0.85, 256)))


class Styles:
    """`of` each group. Those not `named` in the key are thin, or have their colour on a `scale`."""

    def __init__(self, ax: Axes, groups: Groups, look: Look) -> None:
        self._keys, self._look = [row[1:] for row in groups.keys.rows()], look
        self._order = _order(groups, look)
        self.named: list[int] = []
        self.scale: ScalarMappable | None = None
        key, everyone = groups.keys.to_series(-1), list(range(len(self._keys)))
        is_many_numbers = self._order and key.dtype.is_numeric() and len(key) > len(PALETTE)
        if look.highlight is not None:
            self.named = self._picked("highlight", look.highlight)
        elif isinstance(look.color, Mapping):
            self.named = self._picked("color", list(look.color))
        elif is_many_numbers and look.color is None:
            values = key.cast(pl.Float64).to_numpy()
            self.scale = ScalarMappable(Normalize(values.min(), values.max()), _RAMP)
            self._order = ((values - values.min()) / np.ptp(values)).tolist()
        elif len(everyone) <= _MOST_NAMED:
            self.named = everyone
        self.of = [THIN] * len(everyone) if self.named else self._thin(everyone)
        for group, style in zip(self.named, self._distinct(ax), strict=True):
            self.of[group] = style

    def _thin(self, groups: list[int]) -> list[Style]:
        if self._look.color is not None:
            return [THIN | {"color": colour} for colour in self._chosen(groups)]
        if self._order is None:
            return [THIN] * len(groups)
        return [THIN | {"color": _RAMP(place), "alpha": 1, "linewidth": 1} for place in self._order]

    def _distinct(self, ax: Axes) -> Iterator[Style]:
        """For the named groups. They differ from those of earlier calls on these axes, too."""
        used = [line.get_color() for line in ax.lines if line.get_marker() in MARKERS]
        if self.named and self._look.color is not None:
            colours = self._chosen(self.named)
        elif self._order is not None and len(self.named) > 2:
            ranks = np.argsort([self._order[group] for group in self.named]).argsort()
            colours = [_RAMP(rank / ranks.max()) for rank in ranks]
        else:
            fresh = sorted(PALETTE, key=lambda x: any(same_color(x, each) for each in used))
            colours = list(islice(cycle(fresh), len(self.named)))
        for place, colour in enumerate(colours):
            repeats = sum(same_color(colour, each) for each in [*used, *colours[:place]])
            yield {
                "color": colour,
                "marker": MARKERS[(len(used) + place) % len(MARKERS)],
                "linestyle": _DASHES[repeats % len(_DASHES)],
                "linewidth": 1.1 if len(colours) > len(PALETTE) else 1.6,
            }

    def _picked(self, keyword: str, wanted: Any) -> list[int]:
        """The groups that have one of these values, or for a tuple all of them."""
        picked: list[int] = []
        is_one = isinstance(wanted, str) or not hasattr(wanted, "__iter__") or wanted in self._keys
        for value in [wanted] if is_one else wanted:
            found = [group for group, key in enumerate(self._keys) if _matches(value, key)]
            if not found:
                names = list(dict.fromkeys(str(part) for key in self._keys for part in key))
                cure = f"The groups are {listed(names)}." if names else "Make groups with by=."
                raise DataError(
                    f"{keyword}= names {value!r}, which is no group."
                    f"{suggestion(str(value), names)} {cure}"
                )
            picked += found
        return list(dict.fromkeys(picked))

    def _chosen(self, groups: list[int]) -> list[Any]:
        """The caller's colours for these groups."""
        given: Any = self._look.color
        if isinstance(given, Mapping):
            colours = [
                next((x for value, x in given.items() if _matches(value, self._keys[group])), "k")
                for group in groups
            ]
        elif is_color_like(given) or isinstance(given, str) or not isinstance(given, Sequence):
            colours = [given] * len(groups)
        else:
            colours = list(given[: len(groups)])
        if len(colours) < len(groups) or not all(map(is_color_like, colours)):
            raise ValueError(
                f"color= takes a colour, a list of one for each of the {len(groups)} group(s), or "
                f"a dict from groups to colours, not {given!r}."
            )
        return colours


def _matches(value: object, key: tuple[Any, ...]) -> bool:
    parts = [str(part) for part in key]
    return (
        [*map(str, value)] == parts
        if isinstance(value, tuple)
        else str(value) in parts or value in key
    )


def _order(groups: Groups, look: Look) -> list[float] | None:
    """Each group's place from 0 to 1, if the groups have an order: years, ages, ordered levels."""
    key = groups.keys.to_series(-1)
    if len(groups.by) != 1 or len(key) < 2 or key.has_nulls():
        return None
    is_ranked = isinstance(key.dtype, pl.Enum) and not look.is_unordered(groups.by[0])
    if is_ranked or key.dtype.is_numeric() or key.dtype.is_temporal():
        return [rank / (len(key) - 1) for rank in range(len(key))]
    starts = [re.match(r"\W?(\d+)", str(label)) for label in key]
    if not all(starts):
        return None
    ranks = np.argsort([int(start[1]) for start in starts if start], kind="stable").argsort()
    return [rank / (len(key) - 1) for rank in ranks]
