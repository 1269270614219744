"""The keywords of public methods: spelled out for `help()`, and refused with their right place."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, get_args

from demoframe.frames.columns import nearest, suggestion

ClassT = TypeVar("ClassT", bound=type)
Method = Callable[..., Any]
#: The steps by which a user reaches a method, as in ("frame.fert", "survey()", "tfr()").
Chain = tuple[str, ...]

_CHAINS: dict[Method, Chain] = {}
_ALIKE = 0.85
_FROM_OTHER_PACKAGES = {
    "freq_weights": "women",
    "group_by": "by",
    "groupby": "by",
    "ids": "cluster",
    "psu": "cluster",
    "random_seed": "seed",
    "random_state": "seed",
    "srb": "sex_ratio",
}


def shared_hints(method: Method) -> dict[str, Any]:
    """The keywords in a method's `**options: Unpack[…]`, with their types."""
    *_, options = inspect.signature(method).parameters.values()
    return dict(get_args(options.annotation)[0].__annotations__)


def spell_out(method: Method, shared: Mapping[str, tuple[Any, str]], **changes: Any) -> None:
    """Put `**options` in a method's signature and docstring, from {keyword: (default, words)}."""
    signature, hints = inspect.signature(method), shared_hints(method)
    names = [name for name in shared if name in hints]
    *own, _ = signature.parameters.values()
    own += [
        inspect.Parameter(
            x, inspect.Parameter.KEYWORD_ONLY, default=shared[x][0], annotation=hints[x]
        )
        for x in names
    ]
    vars(method)["__signature__"] = signature.replace(parameters=own, **changes)
    section = "".join(f"{x}\n{textwrap.indent(shared[x][1], '    ')}\n" for x in names)
    method.__doc__ = inspect.cleandoc(method.__doc__ or "").replace(
        "Examples\n", f"Other Parameters\n----------------\n{section}\nExamples\n", 1
    )


def reached_by(*steps: str) -> Callable[[ClassT], ClassT]:
    """Let a class's methods, which follow these `steps`, say where a stray keyword belongs."""

    def decorate(cls: ClassT) -> ClassT:
        for name, found in inspect.getmembers_static(cls):
            is_maker = isinstance(found, classmethod)
            method = found.__func__ if is_maker else found
            if inspect.isfunction(method) and not name.startswith("_"):
                _CHAINS[method] = (cls.__name__, f"{name}()") if is_maker else (*steps, f"{name}()")
                checked = _checked(method)
                setattr(cls, name, classmethod(checked) if is_maker else checked)
        return cls

    return decorate


def _checked(method: Method) -> Method:
    @functools.wraps(method)
    def checked(*args: Any, **keywords: Any) -> Any:
        check_keywords(method, keywords)
        return method(*args, **keywords)

    return checked


def check_keywords(method: Method, keywords: Iterable[str]) -> None:
    """Refuse a keyword that a public method lacks."""
    allowed, takes_any = _keywords(method)
    for keyword in keywords:
        if keyword not in allowed and not takes_any:
            cure = _cure(_CHAINS[method], allowed, _FROM_OTHER_PACKAGES.get(keyword, keyword))
            raise TypeError(f"{method.__name__}() has no keyword {keyword!r}.{cure}")


@functools.cache
def _keywords(method: Method) -> tuple[list[str], bool]:
    _, *parameters = inspect.signature(method).parameters.values()
    names = [x.name for x in parameters if x.kind is not x.VAR_KEYWORD]
    return names, len(names) < len(parameters)


def _cure(own: Chain, allowed: list[str], keyword: str) -> str:
    """The keyword's right spelling, or else the nearest calls that take it."""
    related = {chain: _keywords(x)[0] for x, chain in _CHAINS.items() if chain[0] == own[0]}
    known = [name for names in related.values() for name in names]
    meant = nearest(keyword, allowed, _ALIKE) or nearest(keyword, known, _ALIKE)
    if meant is None or meant in allowed:
        return suggestion(keyword, allowed)
    distances = {x: _distance(own, x) for x, names in related.items() if meant in names}
    closest = [x for x, distance in distances.items() if distance == min(distances.values())]
    calls = sorted((f"{'.'.join(chain)[:-1]}{meant}=…)" for chain in closest), key=len)
    places = " or ".join(calls) if len(calls) < 3 else f"methods such as {calls[0]}"
    is_on_the_way = not all(min(distances.values())[:-1])
    return f" It belongs in {places}." if is_on_the_way else f" It is a keyword of {places}."


def _distance(own: Chain, other: Chain) -> tuple[bool, ...]:
    """An earlier step comes first, then a namesake, a next step, and a method beside this one."""
    is_near = own[: len(other)] == other, own[-1] == other[-1], own == other[:-1]
    return tuple(not x for x in (*is_near, own[:-1] == other[:-1]))
