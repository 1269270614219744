"""From covariates to the design matrices of lambda, q and q0, the same way for any data."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from demoframe.errors import DataError
from demoframe.model import expressions
from demoframe.model.core.cells import Array
from demoframe.model.covariates import Covariate, as_frame
from demoframe.model.encoding import Encoding, learn_encoding
from demoframe.model.storage import stored
from demoframe.model.syntax import PARTS, Formula, Term, check_size
from demoframe.tables.columns import listed

MAX_ENTRIES = 100_000_000

Matrices = tuple[Array, Array, Array]
# The factors whose columns are multiplied, each with whether it leaves out its reference level.
Product = list[tuple[int, bool]]


@stored
@dataclass(frozen=True, eq=False)
class Design:
    covariates: list[Covariate]
    factors: list[Encoding]
    products: list[list[Product]]
    names: list[list[str]]

    def matrices(self, arrays: dict[str, Any], rows: int, *, strict: bool = True) -> Matrices:
        """The three designs. Unless `strict`, a row that can't be encoded holds NaN."""
        table = as_frame(self.covariates, arrays, rows)
        return self.multiplied(self.encoded(table, strict=strict), rows)

    def encoded(self, table: pd.DataFrame, *, strict: bool = True) -> list[Array]:
        """The full columns of each factor."""
        if not len(table):
            return [np.empty((0, len(factor.full_names))) for factor in self.factors]
        return [factor.encode(table, strict=strict) for factor in self.factors]

    def multiplied(self, encoded: list[Array], rows: int) -> Matrices:
        def columns(product: Product) -> Array:
            result = np.ones((rows, 1))
            for position, reduced in product:
                factor = encoded[position]
                factor = factor @ self.factors[position].contrasts if reduced else factor
                result = np.hstack([result * column[:, None] for column in factor.T])
            return result

        lam, q, q0 = (np.hstack([columns(each) for each in part]) for part in self.products)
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
    products = [_products(terms, factors) for terms in formula.parts]
    size = sum(
        math.prod(len(factors[position].names(reduced)) for position, reduced in product)
        for product in itertools.chain(*products)
    )
    check_size(size, f"The formula gives {size:,} columns", "Merge levels, or drop interactions.")
    if size * len(women) > MAX_ENTRIES:
        raise DataError(
            f"The design would have {len(women):,} distinct rows of {size} columns, more than the "
            f"limit of {MAX_ENTRIES:,} entries. Round the continuous covariates."
        )
    names = [[name for each in part for name in _names(each, factors)] for part in products]
    return Design(covariates, factors, products, names)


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
    structure = algebra.get_model_matrix(pd.DataFrame(stand_ins), context={}).model_spec.structure
    return [
        [(int(each.factor.expr[1:]), bool(each.reduced)) for each in scoped.factors]
        for term in structure
        for scoped in term.scoped_terms
    ]


def _names(product: Product, factors: list[Encoding]) -> list[str]:
    """The first factor varies fastest, as in R."""
    choices = [factors[position].names(reduced) for position, reduced in reversed(product)]
    return [":".join(reversed(names)) or "Intercept" for names in itertools.product(*choices)]


def check_rank(matrices: Matrices, names: list[list[str]]) -> None:
    """Refuse a design whose coefficients can't be told apart, naming its columns."""
    for part, matrix, columns in zip(PARTS, matrices, names, strict=True):
        if repeated := [name for name in columns if columns.count(name) > 1]:
            raise DataError(f"Two columns for {part} are both named {repeated[0]!r}. Rename one.")
        sizes = np.linalg.norm(matrix, axis=0)
        if not sizes.all():
            empty = [name for name, size in zip(columns, sizes, strict=True) if not size]
            raise DataError(
                f"The design for {part} is zero for every woman in {listed(empty)}. Drop the term, "
                "or merge levels if it is an interaction that no woman has."
            )
        triangle = np.zeros((len(columns), len(columns)))
        triangle[: len(matrix)] = np.linalg.qr(matrix / sizes, mode="r")
        dependent = np.flatnonzero(np.abs(triangle.diagonal()) < 1e-10)
        if len(dependent):
            last = dependent[0]
            shares = np.abs(np.linalg.solve(triangle[:last, :last], triangle[:last, last]))
            others = [columns[position] for position in np.flatnonzero(shares > 1e-6)]
            raise DataError(
                f"The design for {part} is collinear: {columns[last]!r} is a combination of "
                f"{listed(others)}, so their effects can't be told apart. Drop one of those terms."
            )
