"""Handing a dataset over as Polars or as pandas."""

from typing import Any, Literal

import polars as pl

from demoframe.frames.groups import check_choice

Kind = Literal["polars", "pandas"]


def as_kind(frame: pl.DataFrame, kind: Kind) -> Any:
    """`frame` as the kind that was asked for."""
    check_choice("kind", kind, ("polars", "pandas"))
    return frame if kind == "polars" else frame.to_pandas()
