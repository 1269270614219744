"""Evaluating a factor's code on distinct rows, as if every woman had a row of her own.

Code that works row by row needs no care. Whatever looks at a whole column is worked out once, on
the women, and its result is written into the code: the mean in `x - x.mean()` becomes a number, and
`rank(x)` a table. What is left works row by row, on the fitted data and on new data alike.
"""

import ast
import builtins
import copy
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from demoframe.arrays import Array, Integers
from demoframe.errors import DataError
from demoframe.formula import vocabulary
from demoframe.formula.syntax import Factor, names_in
from demoframe.formula.transforms import TRANSFORMS
from demoframe.formula.vocabulary import Categorical
from demoframe.storage import Unavailable, stored

MAX_REPEATED_WOMEN = 20_000_000
_TRIAL_WOMEN = 20_000
_VALUES = (np.ndarray, pd.Series, pd.DataFrame, ExtensionArray, Categorical, list, tuple, dict)


class Scope:
    """The names that a formula may use beside the columns. The caller's come first."""

    def __init__(self, callers: Mapping[str, Any]) -> None:
        self._callers = callers

    def __contains__(self, name: object) -> bool:
        known = (self._callers, vocabulary.NAMES, TRANSFORMS, vars(builtins))
        return any(name in names for names in known)

    def callers(self, tree: ast.AST) -> dict[str, Any]:
        """The caller's objects that the code uses. A variable can't hide a function."""
        calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        called = {function.id for function in calls if isinstance(function, ast.Name)}
        return {
            name: copy.copy(value) if isinstance(value, list | dict | np.ndarray) else value
            for name, value in ((n, self._callers[n]) for n in names_in(tree) if n in self._callers)
            if name not in called or (callable(value) and name not in ("C", "I"))
        }


@stored
@dataclass(frozen=True, eq=False)
class Expression:
    """Code that works row by row, with the values of its names other than the columns."""

    label: str
    code: str
    known: dict[str, Any]

    @property
    def is_a_table(self) -> bool:
        """Whether part of it is known only at the values that were fitted."""
        return "_recall" in names_in(ast.parse(self.code))

    def __call__(self, table: pd.DataFrame, *, strict: bool = True) -> Any:
        """Unless `strict`, what is not known at a row's values is missing there."""
        try:
            return _evaluate(self.code, self.known, table, strict)
        except Exception as problem:
            raise _failure(self.label, problem) from problem


def learn(factor: Factor, scope: Scope, table: pd.DataFrame, women: Array) -> Expression:
    """Settle all that `factor` takes from whole columns. `women` counts each row of `table`."""
    tree = ast.parse(factor.code, mode="eval")
    learner = _Learner(scope.callers(tree), table, women)
    if not learner.columns(tree):
        raise DataError(f"The term {factor.label} uses no column. Add its values to the frame.")
    try:
        body = learner.visit(_ArrayLogic().visit(tree.body))
        if learner.may_see_whole_columns:
            body = learner.settle(body)
    except Exception as problem:
        raise _failure(factor.label, problem) from problem
    known = {name: value for name, value in learner.known.items() if name in names_in(body)}
    return Expression(factor.label, ast.unparse(body), known)


def _failure(label: str, problem: Exception) -> Exception:
    if isinstance(problem, Warning):
        return problem
    if isinstance(problem, MemoryError):
        return DataError(f"The term {label} needs more memory than there is. Make it smaller.")
    return DataError(f"Can't evaluate the term {label}: {str(problem).rstrip('.')}.")


def _evaluate(code: str, known: Mapping[str, Any], table: pd.DataFrame, strict: bool = True) -> Any:
    names = _INTERNAL | {"_recall": partial(_recall, strict=strict)}
    for name in names_in(ast.parse(code)):
        if name in table:
            names[name] = table[name].copy()
        elif name in known:
            if isinstance(known[name], Unavailable):
                raise ValueError(f"{name!r} {known[name].reason}")
            names[name] = known[name]
        elif name in vocabulary.NAMES:
            names[name] = vocabulary.look_up(name)
    with np.errstate(all="ignore"):
        # Under this file's name, so that a warning points past it to the user's line.
        return eval(compile(code, f"{__file__} <term>", "eval"), names)


def _transform(name: str, state: dict[str, Any], x: Any) -> Any:
    values = TRANSFORMS[name][1](np.asarray(x, dtype=float), **state)
    return pd.Series(values) if values.ndim == 1 else values


def _keys(*columns: Any) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([np.asarray(column) for column in columns])


def _recall(memory: dict[str, Any], *columns: Any, strict: bool) -> Any:
    rows = _keys(*memory["columns"]).get_indexer(_keys(*columns))
    if strict and (rows < 0).any():
        raise ValueError(
            "it depends on a whole column, so it is known only at the values that were fitted. "
            "Compute it as a column before fitting"
        )
    values = memory["values"]
    if values.ndim > 1:
        return pd.DataFrame(values).reindex(rows).to_numpy()
    if memory["levels"] is not None:
        values = pd.Categorical.from_codes(values, memory["levels"])
    return pd.Series(values).reindex(rows).reset_index(drop=True)


# Saved models call these by name.
_INTERNAL: dict[str, Any] = {
    "_all": lambda *conditions: reduce(np.logical_and, conditions),
    "_any": lambda *conditions: reduce(np.logical_or, conditions),
    "_not": np.logical_not,
    "_in": lambda x, values: pd.Series(x).isin([values] if np.isscalar(values) else values),
    "_counted": vocabulary.counted,
    "_transform": _transform,
}


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name), list(arguments), [])


class _ArrayLogic(ast.NodeTransformer):
    """Makes `and`, `or`, `not` and `in` work on columns, and truth values add up as in R."""

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        return _call(
            "_all" if isinstance(node.op, ast.And) else "_any", *map(self.visit, node.values)
        )

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not | ast.Invert):
            return _call("_not", self.visit(node.operand))
        return ast.UnaryOp(node.op, _call("_counted", self.visit(node.operand)))

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        left, right = (_call("_counted", self.visit(side)) for side in (node.left, node.right))
        return ast.BinOp(left, node.op, right)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides, tests = [self.visit(side) for side in (node.left, *node.comparators)], []
        for left, operator, right in zip(sides, node.ops, sides[1:], strict=False):
            test: ast.expr = ast.Compare(left, [operator], [right])
            if isinstance(operator, ast.In | ast.NotIn):
                test = _call("_in", left, right)
            tests.append(_call("_not", test) if isinstance(operator, ast.NotIn) else test)
        return _call("_all", *tests)


class _Learner(ast.NodeTransformer):
    """Rewrites calls from the inside out, so that each sees arguments that work row by row."""

    def __init__(self, known: dict[str, Any], table: pd.DataFrame, women: Array) -> None:
        self.known, self.table, self.women = known, table, women
        self.may_see_whole_columns = False

    def columns(self, node: ast.AST) -> list[str]:
        return sorted(names_in(node) & set(self.table.columns))

    def visit(self, node: ast.AST) -> Any:
        if not isinstance(node, ast.Name | ast.Constant | ast.Call | ast.BinOp | ast.Compare):
            self.may_see_whole_columns |= isinstance(node, ast.expr)
        if isinstance(node, ast.Name) and not np.isscalar(self.known.get(node.id, 0)):
            self.may_see_whole_columns = True
        has_own_names = isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp)
        return node if has_own_names else super().visit(node)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        is_unsettled = self.may_see_whole_columns
        self.generic_visit(node)
        is_ours = isinstance(node.func, ast.Name) and node.func.id not in self.known
        name = ast.unparse(node.func) if is_ours else ""
        if not self.columns(node):
            self.may_see_whole_columns = True  # it may make a column, as np.arange does
            return node
        if name in vocabulary.ROW_BY_ROW or name in _INTERNAL:
            return node
        if name not in TRANSFORMS:
            return self.settle(node)
        # A transform works row by row, so only its one column is tried, and not its many results.
        if self.may_see_whole_columns and node.args:
            node.args[0] = self.settle(node.args[0])
        self.may_see_whole_columns = is_unsettled
        x, *options = (self._value(argument, self.table) for argument in node.args)
        keywords = {str(word.arg): self._value(word.value, self.table) for word in node.keywords}
        if not np.isfinite(x := np.asarray(x, dtype=float)).all():
            raise ValueError(f"{name}() is given values that are not finite")
        state = TRANSFORMS[name][0](self.women, x, *options, **keywords)
        return _call("_transform", ast.Constant(name), self._keep(state), node.args[0])

    def settle(self, node: ast.expr) -> ast.expr:
        """`node` if it works row by row, or else the number or table that it gives the women."""
        table = self.table[self.columns(node)]
        if table.empty:
            return node
        group = table.groupby(list(table.columns), observed=True).ngroup().to_numpy()
        distinct = table.iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)
        women = np.bincount(group, self.women)
        trial = np.ceil(women * min(1, _TRIAL_WOMEN / women.sum())).astype(np.intp)
        if self._works_row_by_row(node, distinct, trial):
            return node
        if (women % 1).any() or women.sum() > MAX_REPEATED_WOMEN:
            raise ValueError(
                "it depends on a whole column, which needs whole numbers of women, and at most "
                f"{MAX_REPEATED_WOMEN:,}. Use scale() or center(), or compute it before fitting"
            )
        rows = np.repeat(np.arange(len(distinct)), women.astype(np.intp))
        result = self._value(node, _taken(distinct, rows))
        if not _is_column(result, len(rows)):
            return self._keep(result.item() if isinstance(result, np.generic) else result)
        memory = _memory(result, np.searchsorted(rows, np.arange(len(distinct))))
        memory["columns"] = [np.asarray(distinct[name]) for name in distinct]
        return _call("_recall", self._keep(memory), *map(ast.Name, distinct.columns))

    def _works_row_by_row(self, node: ast.expr, distinct: pd.DataFrame, women: Integers) -> bool:
        """Try it on the women, on them in another order, and on parts of them."""
        rows = np.repeat(np.arange(len(distinct)), women)
        shuffled = np.random.default_rng(0).permutation(rows)
        whole, again = (self._value(node, _taken(distinct, each)) for each in (rows, shuffled))
        if not (isinstance(whole, _VALUES) or pd.api.types.is_scalar(whole)):
            # Such as a groupby, which the call around it will turn into values.
            self.may_see_whole_columns = True
            return True
        is_column = _is_column(whole, len(rows))
        by_value = _plain(whole)[women.cumsum() - 1] if is_column else _plain(whole)
        if not _same(by_value[shuffled] if is_column else by_value, _plain(again)):
            raise ValueError(
                "it depends on the order of the rows, or on values outside the frame. Make it a "
                "column before fitting"
            )
        if not is_column:
            return False
        every = np.arange(len(distinct))
        for part in (every, every[::2], *every[[0, len(every) // 2, -1], None]):
            try:
                with warnings.catch_warnings(action="ignore"):
                    result = self._value(node, _taken(distinct, part))
            except Exception:  # what fails on a few rows needs the rest
                return False
            if not _same(by_value[part], _plain(result)):
                return False
        return True

    def _value(self, node: ast.expr, table: pd.DataFrame) -> Any:
        return _evaluate(ast.unparse(node), self.known, table)

    def _keep(self, value: object) -> ast.Name:
        name = f"_k{len(self.known)}"
        self.known[name] = value
        return ast.Name(name)


def _taken(table: pd.DataFrame, rows: Integers) -> pd.DataFrame:
    return table.iloc[rows].reset_index(drop=True)


def _plain(result: Any) -> Any:
    values = result.values if isinstance(result, Categorical) else result
    return (
        np.column_stack(list(values.values())) if isinstance(values, dict) else np.asarray(values)
    )


def _is_column(result: Any, rows: int) -> bool:
    return bool(_plain(result).shape[:1] == (rows,))


def _same(first: Any, second: Any) -> bool:
    if first.shape != second.shape:
        return False
    if first.dtype.kind in "biuf" and second.dtype.kind in "biuf":
        first, second = first.astype(float), second.astype(float)
        size = np.abs(first[np.isfinite(first)]).max(initial=0)
        return np.allclose(first, second, rtol=0, atol=1e-10 * size, equal_nan=True)
    return bool(((first == second) | (pd.isna(first) & pd.isna(second))).all())


def _memory(result: Any, rows: Integers) -> dict[str, Any]:
    """Some rows of a result, as plain arrays."""
    if isinstance(result, Categorical):
        raise ValueError("it depends on a whole column. Compute it before fitting")
    if isinstance(getattr(result, "dtype", None), pd.CategoricalDtype):
        values = pd.Categorical(result)
        return {"values": values.codes[rows], "levels": list(map(str, values.categories))}
    return {"values": _plain(result)[rows], "levels": None}
