"""From covariates to the design matrices of lambda, q and q0, the same way for any data."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from demoframe.arrays import Array
from demoframe.errors import DataError
from demoframe.formula import expressions
from demoframe.formula.covariates import Covariate, as_frame
from demoframe.formula.encoding import Encoding, learn_encoding
from demoframe.formula.intercepts import Intercepts, learn_intercepts
from demoframe.formula.limits import blocks, check_entries, check_size
from demoframe.formula.syntax import PARTS, Formula, Term
from demoframe.frames.columns import listed
from demoframe.storage import stored

_FEWER_COLUMNS = "Merge levels, or drop interactions."

Matrices = tuple[Array, Array, Array]
# The factors whose columns are multiplied, each with whether it leaves out its reference level.
Product = list[tuple[int, bool]]


@stored
@dataclass(frozen=True, eq=False)
class Design:
    """The sum of the factors at `offsets`, if any, is a last and nameless column of lambda's.

    A part that has `intercepts`, by its position, has one more after all: each row's group.
    """

    covariates: list[Covariate]
    factors: list[Encoding]
    products: list[list[Product]]
    names: list[list[str]]
    offsets: list[int]
    intercepts: dict[int, Intercepts] = field(default_factory=dict)

    def matrices(self, arrays: dict[str, Any], rows: int, *, strict: bool = True) -> Matrices:
        """The three designs. Unless `strict`, a row that can't be encoded holds NaN."""
        table = as_frame(self.covariates, arrays, rows)
        widths = np.add([len(names) for names in self.names], [bool(self.offsets), 0, 0])
        widths[list(self.intercepts)] += 1
        lam, q, q0 = whole = [np.empty((rows, width)) for width in widths]
        for block in blocks(rows):
            some = table[block].reset_index(drop=True)
            pieces = self.multiplied(self.encoded(some, strict=strict), some)
            for matrix, piece in zip(whole, pieces, strict=True):
                matrix[block] = piece
        return lam, q, q0

    def encoded(self, table: pd.DataFrame, *, strict: bool = True) -> list[Array]:
        """The full columns of each factor."""
        if not len(table):
            return [np.empty((0, len(factor.full_names))) for factor in self.factors]
        return [factor.encode(table, strict=strict) for factor in self.factors]

    def multiplied(self, encoded: list[Array], table: pd.DataFrame) -> Matrices:
        """The designs from the factors' columns, with the groups that `table` has."""

        def columns(product: Product) -> Array:
            result = np.ones((len(table), 1))
            for position, reduced in product:
                factor = encoded[position]
                factor = factor @ self.factors[position].contrasts if reduced else factor
                result = np.hstack([result * column[:, None] for column in factor.T])
            return result

        lam, q, q0 = (np.hstack([columns(each) for each in part]) for part in self.products)
        if self.offsets:
            lam = np.column_stack([lam, np.sum([encoded[n] for n in self.offsets], axis=0)])
        lam, q = (
            np.column_stack([x, self.intercepts[n].numbers(table)]) if n in self.intercepts else x
            for n, x in enumerate((lam, q))
        )
        return lam, q, q0


def learn_design(
    formula: Formula,
    scope: expressions.Scope,
    covariates: list[Covariate],
    arrays: dict[str, Any],
    women: Array,
) -> Design:
    """Fix the levels, knots and columns, from distinct rows and the women in each."""
    table = as_frame(covariates, arrays, len(women))
    factors = [
        learn_encoding(expressions.learn(factor, scope, table, women), table)
        for factor in formula.factors
    ]
    offsets = [position for position, factor in enumerate(formula.factors) if factor.is_offset]
    for offset in (factors[position] for position in offsets):
        if len(offset.full_names) > 1:
            raise DataError(f"{offset.expression.label} must give one number for each woman.")
    for terms in formula.parts:
        _check_least_size(terms, factors)
    products = [_products(terms, factors) for terms in formula.parts]
    size = sum(
        math.prod(len(factors[position].names(reduced)) for position, reduced in product)
        for product in itertools.chain(*products)
    )
    check_size(size, f"The formula gives {size:,} columns", _FEWER_COLUMNS)
    check_entries(len(women), size)
    names = [[name for each in part for name in _names(each, factors)] for part in products]
    by_alias = {each.alias: each for each in covariates}
    intercepts = {n: learn_intercepts(by_alias[x], table) for n, x in formula.groupings.items()}
    return Design(covariates, factors, products, names, offsets, intercepts)


def _check_least_size(terms: list[Term], factors: list[Encoding]) -> None:
    """Count the columns without formulaic, whose time doubles many times with each factor.

    A term spans the products of its reduced factors, with or without each that spans the intercept.
    """
    widths = [len(factor.names(factor.spans_intercept)) for factor in factors]
    spanned: dict[frozenset[int], int] = {}
    for term in terms:
        size = math.prod(widths[position] + factors[position].spans_intercept for position in term)
        label = ":".join(factors[position].expression.label for position in term)
        check_size(size, f"The term {label} gives {size:,} columns", _FEWER_COLUMNS)
        choices = [[(n,), ()] if factors[n].spans_intercept else [(n,)] for n in term]
        for chosen in itertools.product(*choices):
            present = frozenset(itertools.chain(*chosen))
            spanned[present] = math.prod(widths[position] for position in present)
    size = sum(spanned.values())
    check_size(size, f"The formula gives at least {size:,} columns", _FEWER_COLUMNS)


def _products(terms: list[Term], factors: list[Encoding]) -> list[Product]:
    """Let formulaic choose where a reference level is left out, on a frame of two rows."""
    if not any(factors[position].spans_intercept for term in terms for position in term):
        return [[(position, False) for position in term] for term in terms]
    from formulaic import Formula as Algebra

    stand_ins = {
        f"f{position}": pd.Categorical(["a", "b"]) if factor.spans_intercept else [0.0, 1.0]
        for position, factor in enumerate(factors)
    }
    algebra = Algebra([":".join(f"f{position}" for position in term) or "1" for term in terms])
    columns = algebra.get_model_matrix(pd.DataFrame(stand_ins), context={}).columns
    # A full factor has the columns f0[a] and f0[b], and a reduced one only f0[T.b].
    return [
        [(int(position), bool(reduced)) for position, reduced in re.findall(r"f(\d+)(\[T)?", name)]
        for name in columns
        if "[a]" not in name
    ]


def _names(product: Product, factors: list[Encoding]) -> list[str]:
    """The first factor varies fastest, as in R."""
    choices = [factors[position].names(reduced) for position, reduced in reversed(product)]
    return [":".join(reversed(names)) or "Intercept" for names in itertools.product(*choices)]


def check_rank(
    matrices: Sequence[Array], names: list[list[str]], titles: Sequence[str] = PARTS
) -> None:
    """Refuse a design whose coefficients can't be told apart, naming its columns."""
    for part, whole, columns in zip(titles, matrices, names, strict=True):
        matrix = whole[:, : len(columns)]  # without an offset or the groups
        if repeated := [name for name in columns if columns.count(name) > 1]:
            raise DataError(f"Two columns for {part} are both named {repeated[0]!r}. Rename one.")
        sizes = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
        if not np.isfinite(sizes).all():
            raise DataError(f"The design for {part} overflows. Put its columns in smaller units.")
        if not sizes.all():
            empty = [name for name, size in zip(columns, sizes, strict=True) if not size]
            raise DataError(
                f"The design for {part} is zero for every woman in {listed(empty)}. Drop the term, "
                "or merge levels if it is an interaction that no woman has."
            )
        triangle: Any = np.zeros((len(columns), len(columns)))
        for block in blocks(len(matrix)):
            triangle = np.linalg.qr(np.vstack([matrix[block] / sizes, triangle]), mode="r")
        dependent = np.flatnonzero(np.abs(triangle.diagonal()) < 1e-10)
        if len(dependent):
            last = dependent[0]
            shares = np.abs(np.linalg.solve(triangle[:last, :last], triangle[:last, last]))
            others = [columns[position] for position in np.flatnonzero(shares > 1e-6)]
            raise DataError(
                f"The design for {part} is collinear: {columns[last]!r} is a combination of "
                f"{listed(others)}, so their effects can't be told apart. Drop one of those terms."
            )
