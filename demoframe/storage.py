"""The pickled state of a model or its results: lists, dicts and arrays, under a format version.

No class of ours, of pandas or of Polars is in it, so that later releases can still read it. To
change a stored dataclass, raise FORMAT and say in `_ADDED` what the older states meant.
"""

import pickle
import sys
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

FORMAT = 2
# {format: {class: {field that it added: what the formats before it meant}}}
_ADDED: dict[int, dict[str, dict[str, Any]]] = {
    2: {
        "Cells": {"process": "negative-binomial", "offset": None, "groups": {}, "group_sizes": {}},
        "Design": {"offsets": [], "intercepts": {}},
        "Priors": {"shape": 1.0},
        "Rows": {"weight": None},
    },
}

_PYTHON = str(sys.implementation.cache_tag)
_CURE = "build and fit the model again"
_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, type] = {}


def stored(cls: _Class) -> _Class:
    """Let a dataclass be saved, as its name and the fields that it is made from."""
    _CLASSES[cls.__name__] = cls
    return cls


@stored
@dataclass(frozen=True)
class Unavailable:
    """Stands for a user's object that could not be saved or loaded. The rest still opens."""

    reason: str

    # With these it can stand for a prior, which only another fit would use.
    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def logpdf(self, x: Any) -> Any:
        raise ValueError(f"A prior {self.reason}.")


def save(**values: object) -> dict[str, Any]:
    return {"format": FORMAT, **{name: _plain(value) for name, value in values.items()}}


def restore(state: dict[str, Any]) -> dict[str, Any]:
    if state["format"] > FORMAT:
        raise pickle.UnpicklingError(
            "This was saved by a later release of demoframe. Upgrade demoframe to open it."
        )
    values = {name: value for name, value in state.items() if name != "format"}
    for later in range(state["format"] + 1, FORMAT + 1):
        values = _migrated(values, _ADDED[later])
    return {name: _rich(value) for name, value in values.items()}


def _migrated(value: Any, added: dict[str, dict[str, Any]]) -> Any:
    """A plain state in the next format."""
    if isinstance(value, list):
        return [_migrated(item, added) for item in value]
    if isinstance(value, dict):
        return {key: _migrated(item, added) for key, item in value.items()}
    if not isinstance(value, tuple):
        return value
    kind, content = value[0], _migrated(value[1], added)
    return kind, added[kind] | content if kind in added else content


def _plain(value: Any) -> Any:
    """Tuples are kept for tags: (kind, content)."""
    kind = type(value)
    if (
        value is None
        or kind in (bool, int, float, str, np.ndarray)
        or isinstance(value, np.generic)
    ):
        return value
    if isinstance(value, str) and hasattr(value, "as_stored"):
        return value.as_stored()
    if kind is list:
        return [_plain(item) for item in value]
    if kind is dict:
        return {key: _plain(item) for key, item in value.items()}
    if kind is tuple:
        return "tuple", _plain(list(value))
    if _CLASSES.get(kind.__name__) is kind:
        names = [each.name for each in fields(value) if each.init]
        return kind.__name__, {name: _plain(getattr(value, name)) for name in names}
    if name := _name_in_scipy(value):
        return "scipy", _plain([name, value.args, value.kwds])
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(value)
    except Exception as problem:
        return _plain(Unavailable(f"could not be saved ({problem}): {_CURE}"))
    # Bytecode from another version of Python loads, and then crashes or computes something else.
    return "object", [pickled, _PYTHON if b"CodeType" in pickled else None]


def _name_in_scipy(value: Any) -> str | None:
    """The name of a frozen distribution, whose own pickle depends on the version of SciPy."""
    from scipy import stats

    family = getattr(value, "dist", None)
    name = str(getattr(family, "name", ""))
    is_scipys = type(family) is type(getattr(stats, name, None))
    return name if is_scipys and isinstance(family, stats.rv_continuous) else None


def _rich(value: Any) -> Any:
    if isinstance(value, list):
        return [_rich(item) for item in value]
    if isinstance(value, dict):
        return {key: _rich(item) for key, item in value.items()}
    if not isinstance(value, tuple):
        return value
    kind, content = value
    if kind == "tuple":
        return tuple(_rich(content))
    if kind in _CLASSES:
        return _CLASSES[kind](**_rich(content))
    try:
        return (_distribution if kind == "scipy" else _object)(*_rich(content))
    except Exception as problem:
        return Unavailable(f"could not be loaded here ({problem}): {_CURE}")


def _distribution(name: str, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    from scipy import stats

    return getattr(stats, name)(*args, **keywords)


def _object(pickled: bytes, python: str | None) -> Any:
    if python not in (None, _PYTHON):
        raise pickle.UnpicklingError(f"it is code for {python}")
    return pickle.loads(pickled)
