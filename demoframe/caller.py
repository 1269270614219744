"""The user's own line of code, however deep in the package it is asked for."""

import inspect
import os
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from types import FrameType
from typing import Any

import polars

# A lazy result is computed inside Polars' collect(), which is no line of the user's either.
_NOT_THE_USERS = tuple(f"{Path(file).parent}{os.sep}" for file in (__file__, polars.__file__))


def users_frame() -> tuple[FrameType | None, int]:
    """The nearest frame outside the package, and its stack level as seen by the caller."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    return frame, level


def callers_names() -> Mapping[str, Any]:
    """The user's variables, which a formula may use."""
    frame, _ = users_frame()
    return ChainMap(dict(frame.f_locals), frame.f_globals) if frame else {}
