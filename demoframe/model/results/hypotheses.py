"""Tests of linear restrictions on the parameters, as statsmodels takes and reports them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from patsy import DesignInfo, PatsyError
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from demoframe.arrays import Array
from demoframe.errors import warn
from demoframe.frames.columns import listed
from demoframe.model.results.rendering import TextTable


class Contrasts(ContrastResults):  # type: ignore[misc]
    """statsmodels' results, whose table keeps its labels as text."""

    def summary(self, xname: Any = None, alpha: float = 0.05, title: str | None = None) -> Any:
        table = super().summary(xname, alpha, title)
        if isinstance(table, str):
            return table
        (_, *header), *rows = table.data
        stubs, cells = [row[0] for row in rows], [row[1:] for row in rows]
        return TextTable(cells, header, stubs, table.title, txt_fmt=table.output_formats["txt"])


@dataclass(frozen=True)
class Estimates:
    """`freedom` is that of t, and of F's denominator. The last `sds` parameters can't be tested."""

    names: list[str]
    params: Array
    covariance: Array
    freedom: float
    sds: int = 0

    def t_test(self, hypotheses: Any, cov_p: Any, use_t: bool | None) -> Contrasts:
        matrix, values = _restrictions(self.names, hypotheses)
        effect, sd = matrix @ self.params, np.sqrt(self._spread(matrix, cov_p).diagonal())
        z = (effect - values) / sd
        if use_t:
            return Contrasts(effect=effect, sd=sd, t=z, df_denom=self.freedom)
        return Contrasts(effect=effect, sd=sd, statistic=z, distribution="norm")

    def wald_test(
        self,
        hypotheses: Any,
        cov_p: Any,
        invcov: Any,
        use_f: bool | None,
        df_constraints: int | None,
        scalar: bool | None,
    ) -> Contrasts:
        matrix, values = _restrictions(self.names, hypotheses)
        count = _rank(matrix)
        if _rank(np.column_stack([matrix, values / (np.abs(values).max() or 1)])) > count:
            raise ValueError("The restrictions contradict each other, so they can't all hold.")
        if invcov is None:
            invcov, count = _inverse(self._spread(matrix, cov_p), count)
        gap = matrix @ self.params - values
        chi2 = float(gap @ np.atleast_2d(invcov) @ gap)
        statistic = np.array([[chi2]]) if scalar is False else chi2
        count = count if df_constraints is None else df_constraints
        if use_f:
            return Contrasts(F=statistic / count, df_num=count, df_denom=self.freedom)
        return Contrasts(
            statistic=statistic, df_denom=count, distribution="chi2", dist_args=(count,)
        )

    def wald_test_terms(
        self,
        terms: Mapping[str, Sequence[int]],
        skip_single: bool,
        extra_constraints: Sequence[tuple[str, Any]],
        combine_terms: Sequence[str],
    ) -> WaldTestResults:
        """`terms` has the positions of each term's parameters."""
        chosen = [(name, x) for name, x in terms.items() if len(x) > 1 or not skip_single]
        for text in combine_terms:
            if not (positions := [n for name, x in terms.items() if text in name for n in x]):
                raise ValueError(
                    f"No term has {text!r} in its name. Choose combine_terms= from "
                    f"{listed(list(terms))}."
                )
            chosen.append((text, positions))
        identity = np.eye(len(self.names))
        hypotheses = [*((name, identity[list(x)]) for name, x in chosen), *extra_constraints]
        tests = (self.wald_test(x, None, None, False, None, True) for _, x in hypotheses)
        table = pd.DataFrame(
            [(float(test.statistic), float(test.pvalue), int(test.df_denom)) for test in tests],
            index=[name for name, _ in hypotheses],
            columns=["statistic", "pvalue", "df_constraint"],
        )
        return WaldTestResults(None, "chi2", None, table=table)

    def _spread(self, matrix: Array, cov_p: Any) -> Array:
        """The covariance of the restricted combinations."""
        covariance = self.covariance if cov_p is None else np.asarray(cov_p, dtype=float)
        if covariance.shape != self.covariance.shape:
            raise ValueError(f"cov_p= must have the shape {self.covariance.shape}.")
        if matrix[:, len(self.names) - self.sds :].any():
            raise ValueError(
                "The sd of random intercepts can't be negative, so a normal test of it misleads. "
                "Read conf_int(), or compare() the models with and without the term."
            )
        # A parameter with no standard error must not spoil the tests of the others.
        used = matrix.any(axis=0)
        spread: Array = matrix[:, used] @ covariance[np.ix_(used, used)] @ matrix[:, used].T
        return spread


def _rank(matrix: Array) -> int:
    return int(np.linalg.matrix_rank(matrix / np.linalg.norm(matrix, axis=1, keepdims=True)))


def _inverse(covariance: Array, independent: int) -> tuple[Array, int]:
    """A generalized inverse and its rank, which doesn't depend on the covariates' units."""
    sd = np.sqrt(covariance.diagonal())
    if not (np.isfinite(covariance).all() and (sd > 0).all()):
        raise ValueError("A restriction has no standard error, so it can't be tested. See bse.")
    sizes, axes = np.linalg.eigh(covariance / np.outer(sd, sd))
    rank = min(independent, int((sizes > 1e-13 * sizes[-1]).sum()))
    if rank < independent:
        warn(
            f"The covariance has room for only {rank} of the {independent} restrictions, as with "
            "too few clusters, so the test is unreliable. Test fewer at a time."
        )
        # Here the choice of inverse matters, and this is statsmodels'.
        (sizes, axes), sd = np.linalg.eigh(covariance), np.ones(len(sd))
    axes = axes[:, -rank:] / sd[:, None]
    return (axes / sizes[-rank:]) @ axes.T, rank


def _restrictions(names: list[str], hypotheses: Any) -> tuple[Array, Array]:
    """R and r of R · params = r, from text, {name: value}, a matrix R, or the pair."""
    if hasattr(hypotheses, "coefs"):  # patsy's LinearConstraint
        hypotheses = (hypotheses.coefs, hypotheses.constants)
    if isinstance(hypotheses, Mapping):
        hypotheses = [
            f"{names[int(key)] if isinstance(key, Integral) else key} = {float(value)}"
            for key, value in hypotheses.items()
        ]
    texts = [hypotheses] if isinstance(hypotheses, str) else hypotheses
    if isinstance(texts, pd.Index | pd.Series | np.ndarray):
        texts = texts.tolist()
    if isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
        matrix, values = _parsed(names, ", ".join(texts))
    else:
        is_pair = isinstance(hypotheses, tuple) and len(hypotheses) == 2 and np.ndim(hypotheses[0])
        given, right = hypotheses if is_pair else (hypotheses, 0)
        matrix, values = np.atleast_2d(np.asarray(given, float)), np.ravel(right).astype(float)
    if matrix.shape[1:] != (len(names),) or not matrix.any(axis=1).all() or not len(matrix):
        raise ValueError(
            f"Each restriction needs one weight for each of the {len(names)} parameters, and not "
            "all of them zero."
        )
    if len(values) not in (1, len(matrix)):
        raise ValueError(f"There are {len(matrix)} restrictions, and {len(values)} values.")
    if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
        raise ValueError("The weights and values of the restrictions must be finite.")
    return matrix, np.broadcast_to(values, len(matrix))


def _parsed(names: list[str], text: str) -> tuple[Array, Array]:
    """By patsy, as in statsmodels. A name may be in backticks, and a number may end in a point."""
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    plain = re.sub(
        rf"`?(?<!\w)({longest_first})(?!\w)`?", lambda match: f" p{names.index(match[1])}_ ", text
    )
    plain = re.sub(r"(?<=\d)\.(?!\d)", ".0", plain)
    try:
        with np.errstate(all="ignore"):
            found = DesignInfo([f"p{n}_" for n in range(len(names))]).linear_constraint(plain)
    except (IndexError, PatsyError, ValueError):
        raise ValueError(
            f"Can't read the hypothesis {text!r}. Write it as 'a = b, 2 * c = 1', with the names "
            f"{listed(names)}."
        ) from None
    return found.coefs, found.constants.ravel()
