"""Reading a formula: its response, its three lists of terms, and the code of each factor.

Formulaic does the algebra of terms, on placeholders. What the placeholders stand for is read here,
because R's `^`, `&` and dotted names are not Python's, and because a column's name must never
become code: the code knows the columns only as `_v0`, `_v1`, ….
"""

import ast
import math
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from demoframe.errors import DataError
from demoframe.formula.limits import MAX_COEFFICIENTS, check_size
from demoframe.frames.columns import Columns, listed, suggestion

PARTS = ("lambda", "q", "q0")

_TOKEN = re.compile(
    r"""r?"(?:\\.|[^"\\])*"|r?'(?:\\.|[^'\\])*'|`[^`]*`"""
    r"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d][\w.]*"
    r"|%in%|%%|%/%|[=!<>]=|&&|\|\||\*\*|//|\S",
)
# Q("a name") is how statsmodels' users write `a name`.
_QUOTED_NAME = re.compile(r"""\bQ\(\s*(["'])([^`]*?)\1\s*\)""")
_PYTHON_FOR_R = {
    "^": "**",
    "%%": "%",
    "%/%": "//",
    "%in%": "in",
    "TRUE": "True",
    "FALSE": "False",
    # R's & and | bind less tightly than comparisons, as Python's words do and its signs don't.
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
    "!": "not",
    "as.factor": "factor",
    "as.numeric": "as_numeric",
    "as.integer": "as_integer",
}
_RANDOM_FORM = "Add it to the terms of lambda or q, as in 'children ~ education + (1 | country)'."
# Terms that the algebra may write out, before it drops those that repeat.
_MOST_EXPANDED = 20_000
_OPENERS, _CLOSERS = set("([{"), set(")]}")

# The positions of a term's factors. The intercept has none.
Term = tuple[int, ...]


@dataclass(frozen=True)
class Factor:
    """A column or an expression: its label as the user wrote it, and its Python code."""

    label: str
    code: str
    is_offset: bool = False
    is_grouping: bool = False


@dataclass(frozen=True)
class Formula:
    factors: list[Factor]
    # {name in the code: the user's column}, for the columns that the terms use.
    columns: dict[str, str]
    parts: list[list[Term]]
    # {position of a part: the name in the code of the column that groups its intercepts}
    groupings: dict[int, str] = field(default_factory=dict)


def split_response(formula: str) -> tuple[str, str]:
    """The name on the left of `~`, and the text on its right."""
    if not isinstance(formula, str):
        raise TypeError(f"The formula must be text, not {type(formula).__name__}.")
    match = re.fullmatch(r"\s*(?:`([^`]+)`|([\w.]+))\s*~(.*)", formula, re.DOTALL)
    if match is None:
        raise ValueError(
            f"The formula {formula!r} must start with the column of parities and a tilde, as in "
            "'children ~ education'. Put a name that has spaces or signs in backticks, and make "
            "a computed parity a column first."
        )
    return match[1] or match[2], match[3]


def operators(text: str) -> set[str]:
    """The signs and names that are outside the brackets of any call."""
    tokens, found = _TOKEN.findall(text), set()
    are_calls: list[bool] = []
    for before, token in zip(["", *tokens], tokens, strict=False):
        if token in _OPENERS:
            are_calls.append(token != "(" or _is_name(before))
        elif token in _CLOSERS:
            del are_calls[-1:]
        elif not any(are_calls):
            found.add(token)
    return found


def parse(
    text: str,
    columns: Columns,
    reserved: Sequence[str],
    scope: Container[str],
    titles: Sequence[str] = PARTS,
) -> Formula:
    """Read the right side of a formula.

    A dot stands for every column but the `reserved` ones. `scope` has the names that an expression
    may use beside the columns. Messages call the parts by their `titles`.
    """
    parser = _Parser(_QUOTED_NAME.sub(r"`\2`", text), columns, reserved, scope)
    pieces = parser.with_placeholders().split("|")
    if "~" in "".join(pieces):
        raise ValueError(f"The formula has a second tilde, in {text.strip()!r}. Part it with |.")
    if len(pieces) > len(PARTS) or any(p.count("(") != p.count(")") for p in pieces):
        raise ValueError(
            f"The formula's right side {text.strip()!r} must be 'lambda terms | q terms | q0 "
            "terms', with brackets closed within each part."
        )
    pieces += [""] * (len(PARTS) - len(pieces))
    parts = [_terms(piece, part, text) for piece, part in zip(pieces, titles, strict=True)]
    parts, groupings = _without_groupings(parts, parser.factors)
    offsets = [n for n, factor in enumerate(parser.factors) if factor.is_offset]
    parts = _without_offsets(parts, {n: parser.factors[n].label for n in offsets})
    used = sorted({position for terms in parts for term in terms for position in term} | {*offsets})
    factors = [parser.factors[position] for position in used]
    names = {name for factor in factors for name in names_in(ast.parse(factor.code))}
    names |= {*groupings.values()}
    return Formula(
        factors,
        {alias: column for column, alias in parser.aliases.items() if alias in names},
        [[tuple(map(used.index, term)) for term in terms] for terms in parts],
        groupings,
    )


def _without_groupings(
    parts: list[list[Term]], factors: list[Factor]
) -> tuple[list[list[Term]], dict[int, str]]:
    """The fixed terms, and `Formula.groupings`."""
    fixed, groupings = [], {}
    for part, terms in enumerate(parts):
        random = [term for term in terms if any(factors[n].is_grouping for n in term)]
        fixed.append([term for term in terms if term not in random])
        if not random:
            continue
        first, *others = found = [factors[n] for term in random for n in term]
        if len(found) > len(random):
            raise ValueError(f"A random intercept can't be in an interaction. {_RANDOM_FORM}")
        if others or PARTS[part] == "q0":
            raise ValueError(
                f"The terms for {PARTS[part]} have {' and '.join(x.label for x in found)}, but "
                "lambda and q can each have one random intercept, and q0 none. Crossed and nested "
                "groups are not supported: make the one with fewer levels an ordinary factor."
            )
        if not fixed[-1]:
            raise ValueError(
                f"{first.label} varies around an intercept. Keep that of {PARTS[part]}."
            )
        groupings[part] = first.code
    return fixed, groupings


def _without_offsets(parts: list[list[Term]], offsets: dict[int, str]) -> list[list[Term]]:
    """`offsets` is {position: label}."""
    lam, q, q0 = parts
    for position, label in offsets.items():
        uses = [term for term in (*lam, *q, *q0) if position in term]
        if uses != [(position,)] or (position,) not in lam:
            raise ValueError(
                f"{label} must be added to the terms of lambda, on its own, as in "
                "'children ~ education + offset(log(years))'. For its opposite, write offset(-…)."
            )
    lam = [term for term in lam if not offsets.keys() & term]
    if not lam:
        raise ValueError("The formula leaves lambda with only an offset. Keep the intercept.")
    return [lam, q, q0]


def names_in(node: ast.AST) -> set[str]:
    return {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}


def _terms(piece: str, part: str, text: str) -> list[Term]:
    if piece.strip() in ("", "1"):
        return [()]
    from formulaic import Formula as Algebra
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    count = len(set(re.findall(r"f\d+", piece)))
    check_size(count, f"The terms for {part} name {count:,} covariates", "Name fewer.")
    try:
        tree = DefaultFormulaParser().get_ast(piece)
        if _expanded(tree.flatten(str_args=True)) > _MOST_EXPANDED:
            raise DataError(
                f"The formula multiplies out to too many terms for {part}: a model can have at "
                f"most {MAX_COEFFICIENTS} coefficients. Lower its powers, or cross fewer "
                "covariates."
            )
        terms = [[str(factor.expr) for factor in term.factors] for term in Algebra(piece)]
    except (AttributeError, FormulaicError, StopIteration, TypeError):
        terms = [["?"]]
    if any(term != ["1"] and not all(name[0] == "f" for name in term) for term in terms):
        raise ValueError(
            f"Can't read the terms for {part} in {text.strip()!r}. Join terms with + - * : / or ^, "
            "wrap arithmetic in I(), and put a name that has spaces or signs in backticks."
        )
    if not terms:
        raise ValueError(
            f"The formula leaves {part} with no terms. Write 1 for an intercept alone."
        )
    check_size(len(terms), f"The formula has {len(terms):,} terms for {part}", "Use fewer.")
    return [tuple(int(name[1:]) for name in term if name != "1") for term in terms]


def _expanded(node: Any) -> int:
    """No fewer than the terms that a tree of [operator, operands…] gives at any step."""
    if isinstance(node, str):
        return 1
    operator, *operands = node
    sizes = [_expanded(operand) for operand in operands]
    if operator in ("^", "**"):
        power = re.search(r"\d+", str(operands[1]))
        # Even one term is multiplied out as often as the power says.
        times = min(int(power[0]) if power else 1, 20)
        return min(math.prod([max(sizes[0], 2)] * times), _MOST_EXPANDED + 1)
    return {":": math.prod(sizes), "*": math.prod(sizes) + sum(sizes)}.get(operator, sum(sizes))


def _is_name(token: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d][\w.]*|`[^`]*`", token))


class _Parser:
    def __init__(
        self, text: str, columns: Columns, reserved: Sequence[str], scope: Container[str]
    ) -> None:
        self.text, self.columns, self.reserved, self.scope = text, columns, reserved, scope
        self.matches = list(_TOKEN.finditer(text))
        self.tokens = [match[0] for match in self.matches]
        self.factors: list[Factor] = []
        self.aliases: dict[str, str] = {}

    def with_placeholders(self) -> str:
        """The text with `f0`, `f1`, … in the place of its factors."""
        words, start = [], 0
        while start < len(self.tokens):
            token, end = self.tokens[start], start + 1
            if token == ".":
                others = [name for name in self.columns.names if name not in self.reserved]
                check_size(len(others), f"The dot stands for {len(others):,} columns", "Name some.")
                words.append(f"({' + '.join(map(self._column_factor, others)) or 1})")
            elif token == "(" and (close := self._end_of_random_term(start)):
                end = close
                words.append(self._grouping(start, end))
            elif _is_name(token) or token == "{":
                end = self._end_of_factor(start)
                words.append(self._factor(start, end))
            else:
                words.append(token)
            start = end
        return " ".join(words)

    def _end_of_random_term(self, start: int) -> int | None:
        """None unless the bracket closes, and has a bar of its own."""
        depth, has_bar = 0, False
        for end, token in enumerate(self.tokens[start:], start + 1):
            depth += (token in _OPENERS) - (token in _CLOSERS)
            has_bar |= depth == 1 and token in ("|", "||")
            if not depth:
                return end if has_bar else None
        return None

    def _grouping(self, start: int, end: int) -> str:
        label = self.text[self.matches[start].start() : self.matches[end - 1].end()]
        match self.tokens[start + 1 : end - 1]:
            case ["1", "|", name] if _is_name(name):
                alias = self._alias(self._column(name.strip("`")))
                return self._placeholder(Factor(label, alias, is_grouping=True))
            case ["1", "|", *_]:
                raise ValueError(
                    f"The random intercept {label} must name one column, as (1 | country) does. "
                    "Nested groups are not supported: make a column that tells the groups apart."
                )
        raise ValueError(
            f"{label} is not supported: the only random effects are intercepts, written "
            "(1 | country). There are no random slopes, and so no ||."
        )

    def _end_of_factor(self, start: int) -> int:
        depth = 0
        for end in range(start + 1, len(self.tokens) + 1):
            token, following = self.tokens[end - 1], self.tokens[end : end + 1]
            depth += (token in _OPENERS) - (token in _CLOSERS)
            if not depth and token != "." and following not in (["("], ["["], ["."]):
                return end
        raise ValueError(f"A bracket is never closed in {self.text.strip()!r}.")

    def _factor(self, start: int, end: int) -> str:
        name = self.tokens[start]
        if end == start + 1:
            is_attribute = "." in name and name.partition(".")[0] in self.columns.names
            if not is_attribute or name in self.columns.names:
                return self._column_factor(self._column(name.strip("`")))
        label = self.text[self.matches[start].start() : self.matches[end - 1].end()]
        label = re.sub(r"\s*\n\s*", " ", label)
        is_offset = self.tokens[start : start + 2] == ["offset", "("]
        inside = range(start + 1, end - 1) if name == "{" else range(start + is_offset, end)
        try:
            code = ast.unparse(ast.parse(" ".join(map(self._python, inside)), mode="eval"))
        except SyntaxError:
            raise ValueError(f"Can't read the term {label}: check its syntax.") from None
        self._check_names(code)
        return self._placeholder(Factor(label, code, is_offset))

    def _python(self, position: int) -> str:
        token = self.tokens[position]
        if token in _PYTHON_FOR_R or not _is_name(token):
            return _PYTHON_FOR_R.get(token, token)
        before, after = self.tokens[position - 1 : position], self.tokens[position + 1 :][:1]
        if token[0] == "`":
            return self._alias(self._column(token.strip("`")))
        if after == ["="]:
            return token.replace(".", "_")
        root, dot, rest = token.partition(".")
        if before == ["."] or (after == ["("] and not dot):
            return token
        for name, attributes in ((token, ""), (root, dot + rest)):
            is_free = name not in self.scope
            if (
                column := name
                if name in self.columns.names
                else is_free and self.columns.match(name)
            ):
                return self._alias(column) + attributes
        return token

    def _check_names(self, code: str) -> None:
        tree = ast.parse(code)
        bound = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
        for node in ast.walk(tree):
            if isinstance(node, ast.comprehension):
                bound |= names_in(node.target)
        for name in sorted(names_in(tree) - bound - set(self.aliases.values())):
            if name not in self.scope:
                raise DataError(
                    f"The formula uses {name!r}, which is no column of the frame, and no variable "
                    f"or function where the formula was given."
                    + suggestion(name, self.columns.names)
                )

    def _column(self, name: str) -> str:
        column = self.columns.match(name)
        if column is None:
            raise DataError(
                f"The frame has no column {name!r}, which the formula names."
                f"{suggestion(name, self.columns.names)} Every covariate must be a column; the "
                f"frame has {listed(self.columns.names)}."
            )
        return column

    def _alias(self, column: str) -> str:
        return self.aliases.setdefault(column, f"_v{len(self.aliases)}")

    def _column_factor(self, column: str) -> str:
        return self._placeholder(Factor(column, self._alias(column)))

    def _placeholder(self, factor: Factor) -> str:
        for position, known in enumerate(self.factors):
            if replace(known, label=factor.label) == factor:
                return f"f{position}"
        self.factors.append(factor)
        return f"f{len(self.factors) - 1}"
