"""A style for each group, which tells it from the others without relying on hue."""

import re
from collections.abc import Mapping, Sequence
from itertools import cycle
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
        self._keys = [row[1:] for row in groups.keys.rows()]
        everyone = range(len(self._keys))
        order = _order(groups, look)
        self.of: list[Style] = [THIN] * len(everyone)
        self.scale: ScalarMappable | None = None
        if look.highlight is not None:
            self.named = self._picked("highlight", look.highlight)
        elif isinstance(look.color, Mapping):
            self.named = self._picked("color", list(look.color))
        else:
            self.named = list(everyone) if len(everyone) <= _MOST_NAMED else []

        numbers = groups.keys.to_series(-1)
        is_scaled = order is not None and numbers.dtype.is_numeric() and len(numbers) > len(PALETTE)
        if is_scaled and look.color is None and look.highlight is None:
            self.named = []
            self.scale = ScalarMappable(Normalize(*np.sort(numbers.cast(float))[[0, -1]]), _RAMP)
            colours = self.scale.to_rgba(numbers.cast(float).to_numpy())
            self.of = [THIN | {"color": tuple(x), "alpha": 1, "linewidth": 1} for x in colours]
        elif not self.named and look.color is not None:
            self.of = [THIN | {"color": x} for x in self._chosen(look, list(everyone))]
        elif not self.named and order is not None:
            self.of = [THIN | {"color": _RAMP(x), "alpha": 1} for x in order]

        used = [line.get_color() for line in ax.lines if line.get_marker() in MARKERS]
        if look.color is not None:
            colours = self._chosen(look, self.named) if self.named else []
        elif order is not None and len(self.named) > 2:
            colours = [_RAMP(order[group]) for group in self.named]
        else:
            # Those that an earlier call on these axes has not taken come first.
            fresh = sorted(PALETTE, key=lambda x: any(same_color(x, each) for each in used))
            colours = [colour for colour, _ in zip(cycle(fresh), self.named)]
        taken = len({str(colour) for colour in used})
        for place, (group, colour) in enumerate(zip(self.named, colours, strict=True)):
            repeats = sum(same_color(colour, each) for each in colours[:place])
            repeats += any(same_color(colour, each) for each in used)
            self.of[group] = {
                "color": colour,
                "marker": MARKERS[(taken + place) % len(MARKERS)],
                "linestyle": _DASHES[repeats % len(_DASHES)],
                "linewidth": 1.1 if len(self.named) > len(PALETTE) else 1.6,
            }

    def _picked(self, keyword: str, wanted: Any) -> list[int]:
        """The groups that have one of these values, or for a tuple all of them."""
        picked: list[int] = []
        is_one = isinstance(wanted, str) or not hasattr(wanted, "__iter__") or wanted in self._keys
        for value in [wanted] if is_one else wanted:
            found = [group for group, key in enumerate(self._keys) if _matches(value, key)]
            if not found:
                names = list(dict.fromkeys(str(part) for key in self._keys for part in key))
                raise DataError(
                    f"{keyword}= names {value!r}, which is no group.{suggestion(str(value), names)} "
                    + (f"The groups are {listed(names)}." if names else "Make groups with by=.")
                )
            picked += found
        return list(dict.fromkeys(picked))

    def _chosen(self, look: Look, groups: list[int]) -> list[Any]:
        """The caller's colours for these groups."""
        given: Any = look.color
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
        return np.linspace(0, 1, len(key)).tolist()
    starts = [re.match(r"\W?(\d+)", str(label)) for label in key]
    if not all(starts):
        return None
    ranks = np.argsort([int(start[1]) for start in starts if start], kind="stable").argsort()
    return [rank / (len(key) - 1) for rank in ranks]
