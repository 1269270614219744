"""What the caller chose of a plot's look. Matplotlib is not needed for it."""

from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypedDict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Colour = str | tuple[float, ...]
Colours = Colour | Sequence[Colour] | Mapping[Any, Colour]


class LookOptions(TypedDict, total=False):
    """The keywords of every plot of a frame."""

    title: str | None
    color: Colours | None
    label: str | None
    highlight: Any


@dataclass(frozen=True)
class Look:
    """`is_unordered` tells of a column whether its levels come in no order that means anything."""

    ax: "Axes | None" = None
    title: str | None = None
    color: Colours | None = None
    label: str | None = None
    highlight: Any = None
    is_unordered: Callable[[str], bool] = lambda _: False

    @classmethod
    def taken_from(cls, options: MutableMapping[str, Any], **others: Any) -> Self:
        """The look in a plot's keywords, which are left with those of its measure."""
        return cls(**{x: options.pop(x, None) for x in LookOptions.__annotations__}, **others)

    def refuse(self, plot: str, *keywords: str) -> None:
        """Raise if the caller chose what this plot can't show."""
        for keyword in keywords:
            if getattr(self, keyword) is not None:
                raise ValueError(f"{keyword}= has no effect on {plot}. Leave it out.")
