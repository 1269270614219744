"""Tests of linear restrictions on the parameters, as statsmodels reports them."""

import re
from typing import Any

import numpy as np
from formulaic.errors import FormulaicError
from formulaic.utils.constraints import LinearConstraints
from statsmodels.stats.contrast import ContrastResults

from demoframe.model.core.cells import Array
from demoframe.model.fitting import Fit
from demoframe.tables.columns import listed


def t_test(fit: Fit, names: list[str], hypotheses: Any) -> Any:
    matrix, values = _restrictions(names, hypotheses)
    effect, sd = matrix @ fit.params, np.sqrt((matrix @ fit.covariance @ matrix.T).diagonal())
    return ContrastResults(
        effect=effect, sd=sd, statistic=(effect - values) / sd, distribution="norm"
    )


def wald_test(fit: Fit, names: list[str], hypotheses: Any) -> Any:
    matrix, values = _restrictions(names, hypotheses)
    covariance = matrix @ fit.covariance @ matrix.T
    sd = np.sqrt(covariance.diagonal())
    correlation, z = covariance / np.outer(sd, sd), (matrix @ fit.params - values) / sd
    freedom = int(np.linalg.matrix_rank(correlation, rtol=1e-10, hermitian=True))
    statistic = float(z @ np.linalg.pinv(correlation, rtol=1e-10, hermitian=True) @ z)
    return ContrastResults(
        statistic=statistic, df_denom=freedom, distribution="chi2", dist_args=(freedom,)
    )


def _restrictions(names: list[str], hypotheses: Any) -> tuple[Array, Array]:
    """R and r of R · params = r, from text, a matrix R, or the pair."""
    is_list = isinstance(hypotheses, list | tuple) and all(isinstance(x, str) for x in hypotheses)
    if is_list or isinstance(hypotheses, str):
        matrix, values = _parsed(names, ", ".join(hypotheses) if is_list else hypotheses)
    else:
        is_pair = isinstance(hypotheses, tuple) and len(hypotheses) == 2 and np.ndim(hypotheses[0])
        given, right = hypotheses if is_pair else (hypotheses, 0)
        matrix = np.atleast_2d(np.asarray(given, dtype=float))
        values = np.broadcast_to(np.ravel(right).astype(float), len(matrix))
    if matrix.shape[1:] != (len(names),) or not matrix.any(axis=1).all():
        raise ValueError(
            f"Each restriction needs one weight for each of the {len(names)} parameters, and not "
            "all of them zero."
        )
    return matrix, values


def _parsed(names: list[str], text: str) -> tuple[Array, Array]:
    # Names hold brackets, commas and signs, which the parser would take for arithmetic.
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    plain = re.sub(
        rf"`?(?<!\w)({longest_first})(?!\w)`?", lambda match: f" p{names.index(match[1])}_ ", text
    )
    try:
        found = LinearConstraints.from_spec(plain, [f"p{n}_" for n in range(len(names))])
    except (FormulaicError, KeyError, RuntimeError, SyntaxError, ValueError):
        raise ValueError(
            f"Can't read the hypothesis {text!r}. Write it as 'a = b, 2 * c = 1', with the names "
            f"{listed(names)}."
        ) from None
    return np.asarray(found.constraint_matrix, float), np.asarray(found.constraint_values, float)
