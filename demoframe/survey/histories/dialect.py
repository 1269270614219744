"""One spelling of an expression for Polars itself and, through narwhals, for DuckDB and Spark.

A rate is some 200 small steps, and narwhals takes longer to translate them than Polars takes to
run them on a whole survey. Narwhals has a part of Polars' own API, so code that keeps to that part,
as the types here make it, runs on either.
"""

from collections.abc import Callable
from typing import Protocol, cast

import narwhals.stable.v2 as nw
import polars as pl
from narwhals.stable.v2.dtypes import DType

from demoframe.frames.source import Query


class Dialect(Protocol):
    """The names that mean the same in the modules `polars` and `narwhals`."""

    col: Callable[..., nw.Expr]
    lit: Callable[..., nw.Expr]
    len: Callable[[], nw.Expr]
    when: Callable[[nw.Expr], nw.When]
    coalesce: Callable[..., nw.Expr]
    min_horizontal: Callable[..., nw.Expr]
    max_horizontal: Callable[..., nw.Expr]
    concat: Callable[[list[Query]], Query]
    Int8: DType
    Int32: DType
    Int64: DType
    Float64: DType
    String: DType


def in_own_dialect(query: Query) -> Query:
    """A Polars query without its wrapper, which `nw.from_native` puts back; any other as it is."""
    return cast(Query, query.to_native()) if query.implementation.is_polars() else query


def dialect(of: object) -> Dialect:
    """The module that a query or an expression belongs to."""
    return cast(Dialect, pl if isinstance(of, pl.LazyFrame | pl.Expr) else nw)
