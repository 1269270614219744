"""The formula of a regression of rates: a term for each age group, and then the user's."""

import ast
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError
from demoframe.formula import syntax
from demoframe.formula.covariates import Covariate, as_frame, describe, distinct_profiles
from demoframe.formula.expressions import Scope
from demoframe.formula.limits import check_entries
from demoframe.formula.matrices import Design, check_rank, learn_design
from demoframe.frames.columns import Columns
from demoframe.frames.source import Source
from demoframe.model.data.observations import complete_rows

AGE = "age"
_PARTS = ("the rates", *syntax.PARTS[1:])


@dataclass(frozen=True)
class RateFormula:
    """Its first factor is `age`, the age group in which a month was lived, and no column."""

    text: str
    parsed: syntax.Formula
    scope: Scope

    @classmethod
    def of(cls, text: str, columns: Columns, scope: Scope) -> Self:
        if not isinstance(text, str):
            raise TypeError(f"The formula must be text, not {type(text).__name__}.")
        text = " ".join(text.split()).removeprefix("~").strip() or "1"
        names = Columns([AGE, *(name for name in columns.names if name != AGE)], columns.frame)
        if {"~", "|", "||"} & syntax.operators(text):
            raise ValueError(
                f"regress() takes only the covariates, as in 'v106 + v025', not {text!r}. The "
                "births are the response, and there are no further parts or random effects."
            )
        parsed = syntax.parse(f"{AGE} + {text}", names, (), scope, _PARTS)
        terms = [term for term in parsed.parts[0] if term]
        if not terms or parsed.factors[terms[0][0]].label != AGE or terms[0] != (0,):
            raise ValueError("The age groups are part of every regression. Choose them with ages=.")
        for factor in parsed.factors[1:]:
            if parsed.factors[0].code in syntax.names_in(ast.parse(factor.code)):
                raise ValueError(
                    f"In regress(), {AGE!r} is the age group in which a month was lived. It can "
                    f"be crossed, as in 'age * v025', but not used in {factor.label}. Set the "
                    "groups with age_width=, or rename a column of that name."
                )
        return cls(text, replace(parsed, parts=[terms, [()], [()]]), scope)

    @property
    def columns(self) -> dict[str, str]:
        """{working name: the user's name} for the covariates."""
        return {alias: name for alias, name in self.parsed.columns.items() if name != AGE}

    def learn(self, source: Source, cells: pl.DataFrame, ages: list[str]) -> "Terms":
        """Fix the levels, centres and knots, in which each woman counts once."""
        table = cells.select(*self.columns, n="women", is_counted=pl.col("weight") > 0)
        table = table.with_row_index("cell").filter("is_counted")
        covariates = describe(replace(self.parsed, columns=self.columns), source, table)
        table = table.with_columns(each.conformed(table[each.alias]) for each in covariates)
        table = complete_rows(table, self.columns)
        if table.is_empty():
            raise DataError("No woman has a value in all the columns used. Leave some of them out.")
        arrays, size, own = distinct_profiles(covariates, table)
        profile = np.full(cells.height, -1)
        profile[table["cell"].to_numpy()] = own

        formula, levels = self.parsed, ages
        if len(ages) == 1:  # one age group is an intercept, and its unused factor needs two levels
            terms = dict.fromkeys(tuple(n for n in term if n) for term in formula.parts[0])
            formula, levels = replace(formula, parts=[list(terms), [()], [()]]), [*ages, "other"]
        # Rows without women bring in the other ages.
        women = np.bincount(own, table["n"].to_numpy(), size + len(levels)).astype(float)
        age = Covariate(formula.factors[0].code, AGE, "category", levels)
        rows = {name: np.append(x, x[:1].repeat(len(levels))) for name, x in arrays.items()}
        rows[age.alias] = np.array([ages[0]] * size + levels)
        design = learn_design(formula, self.scope, [age, *covariates], rows, women)
        design.names[0][0] = f"{AGE}[{ages[0]}]"
        return Terms(design, formula.parts[0], {age.alias: np.array(ages), **arrays}, profile)


@dataclass(frozen=True)
class Terms:
    """`values` has the age groups, and each covariate at each profile. `profile` is each cell's,
    or −1 for one that is left out."""

    design: Design
    terms: list[syntax.Term]
    values: dict[str, Array]
    profile: Integers

    @property
    def names(self) -> list[str]:
        return self.design.names[0]

    @property
    def of_coefficients(self) -> list[str]:
        """The label of the term that each coefficient belongs to."""
        factors, labels = self.design.factors, []
        for product in self.design.products[0]:
            term = next(term for term in self.terms if {n for n, _ in product} <= set(term))
            size = math.prod(len(factors[n].names(reduced)) for n, reduced in product)
            labels += [":".join(factors[n].expression.label for n in term)] * size
        return labels

    @property
    def numbers(self) -> dict[str, Array]:
        """{column: its distinct values}, for those used as numbers, and not just as levels."""
        numbers = (x for x in self.design.covariates if x.kind == "number")
        distinct = {x.column: np.unique(self.values[x.alias]) for x in numbers}
        levels = [set(factor.levels or ()) for factor in self.design.factors]
        return {name: x for name, x in distinct.items() if set(np.char.mod("%g", x)) not in levels}

    def matrix(self, profile: Integers, age: Integers) -> tuple[Array, Array]:
        """The design of these rows, which must have full rank, and their offsets."""
        check_entries(len(age), len(self.names))
        matrix = self.design.matrices(self._at(profile, age), len(age))[0]
        check_rank([matrix], [self.names], _PARTS[:1])
        return matrix[:, : len(self.names)], matrix[:, len(self.names) :].sum(axis=1)

    def levels(self, profile: Integers, age: Integers) -> dict[str, Array]:
        """{a factor's label: its level in each of these rows}. Two numbers are levels too."""
        table, levels = as_frame(self.design.covariates, self._at(profile, age), len(age)), {}
        for factor, x in zip(self.design.factors, self.design.encoded(table), strict=True):
            if factor.levels:
                levels[factor.expression.label] = np.array(factor.levels)[x.argmax(axis=1)]
            elif x.shape[1] == 1 and len(np.unique(x)) == 2:
                levels[factor.expression.label] = np.char.mod("%g", x[:, 0])
        return levels

    def _at(self, profile: Integers, age: Integers) -> dict[str, Array]:
        first = self.design.covariates[0].alias
        return {name: x[age if name == first else profile] for name, x in self.values.items()}
