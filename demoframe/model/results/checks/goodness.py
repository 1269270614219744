"""How well a fit describes the women it saw, and how well it would predict others."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from demoframe.arrays import Array
from demoframe.errors import ConvergenceWarning, warn
from demoframe.model.data.matching import cells_of_rows
from demoframe.model.data.observations import Observations
from demoframe.model.data.specification import Specification
from demoframe.model.density.likelihood import log_likelihood, scores
from demoframe.model.density.priors import Priors
from demoframe.model.inference import fitting
from demoframe.model.inference.fitting import Fit
from demoframe.model.inference.peaks import find_map
from demoframe.model.results.derived.quantities import fitted_shares, most_draws, parity_labels

SAMPLES = 50_000
MAX_SAMPLES = 10_000_000
MAX_PARETO_K = 0.7
_LOO_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """Pearson's test of the fitted parities, and of the plain negative binomial's.

    `table` has the women observed and expected at each parity. Both statistics are divided by
    `design_effect`, which is 1 without a survey design.
    """

    statistic: float
    pvalue: float
    nb_statistic: float
    nb_pvalue: float
    design_effect: float
    table: pd.DataFrame = field(repr=False)


@dataclass(frozen=True)
class LeaveOneOut:
    """The expected log predictive density, its error, and the effective number of parameters."""

    elpd: float
    se: float
    p_loo: float
    max_pareto_k: float

    @cached_property
    def pointwise(self) -> Any:
        """`elpd`, `p_loo` and `pareto_k` of one woman in each row of the fitted frame, unweighted.

        They are NaN where no fitted woman is like her.
        """
        if "_by_row" not in vars(self):
            raise AttributeError(
                "pointwise was not saved with this. Call the results' loo() again."
            )
        return vars(self)["_by_row"]()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_by_row"}


class LeftOut(NamedTuple):
    """For one woman of each cell."""

    elpd: Array
    p_loo: Array
    pareto_k: Array

    def unsure(self, data: Observations) -> float:
        """The number of women for whom these are unreliable."""
        return float(data.women[self.pareto_k > MAX_PARETO_K].sum())


def goodness_of_fit(
    data: Observations, fit: Fit, priors: Priors, seed: int, samples: int = SAMPLES
) -> GoodnessOfFit:
    cells = replace(data.cells, targets=(), childless=False, process="negative-binomial")
    plain = replace(data, cells=cells)
    observed, last = data.shares, data.last
    expected = np.add(*fitted_shares(data, fit.centre(most_draws(data)), last))
    if cells.groups:  # it keeps lambda's random intercepts, and so has no peak
        nb_fit = fitting.fit(plain, priors, "emcee", seed)
        nb_params = nb_fit.centre(most_draws(plain))
        if not nb_fit.converged:
            warn("The plain NB did not converge: don't rely on nb_pvalue.", ConvergenceWarning)
    else:
        nb_params = find_map(cells, priors).params[None]
    nb_expected = np.add(*fitted_shares(plain, nb_params, last))
    effect = _design_effect(data)
    # A stream of its own, since the fit used the same seed.
    rng = np.random.default_rng([seed, 1])
    statistic, pvalue = _pearson_test(observed, expected, data.nobs / effect, samples, rng)
    nb_statistic, nb_pvalue = _pearson_test(observed, nb_expected, data.nobs / effect, samples, rng)
    shares = {"observed": observed, "expected": expected, "nb_expected": nb_expected}
    table = pd.DataFrame(shares, index=pd.Index(parity_labels(last), name="parity")) * data.nobs
    return GoodnessOfFit(statistic, pvalue, nb_statistic, nb_pvalue, effect, table)


def _pearson_test(
    observed: Array, expected: Array, women: float, samples: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Chi-square, and the share of samples from `expected` (and the data) that reach it."""
    expected = expected.clip(1e-200) / expected.sum()

    def distance(shares: Array) -> Array:
        result: Array = (shares - expected) ** 2 @ (1 / expected)
        return result

    statistic, size, reached = float(women * distance(observed)), max(1, round(women)), 1
    # The last class takes what rounding leaves over, so it must not be a tiny one.
    order = np.argsort(expected, kind="stable")
    expected = expected[order]
    for start in range(0, samples, SAMPLES):
        drawn = rng.multinomial(size, expected, min(SAMPLES, samples - start)) / size
        reached += int((size * distance(drawn) >= statistic * (1 - 1e-9)).sum())
    return statistic, reached / (samples + 1)


def _design_effect(data: Observations) -> float:
    """Rao and Scott's mean design effect of the parity shares."""
    seen = np.flatnonzero(data.shares)
    if data.sampling is None or len(seen) < 2:
        return 1.0
    variances = data.sampling.covariance(1.0 * (data.cells.parity[:, None] == seen)).diagonal()
    effect = (variances / data.shares[seen]).sum() / (data.nobs * (len(seen) - 1))
    return float(effect) or 1.0


def leave_one_out(spec: Specification, fit: Fit) -> LeaveOneOut:
    data = spec.data
    values = left_out(data, fit)
    if women := values.unsure(data):
        _warn_of_sway(f"{women:,.0f} women")
    result = LeaveOneOut(
        elpd=float(data.cells.count @ values.elpd),
        se=float(data.errors_of_totals(values.elpd[:, None]).item()),
        p_loo=float(data.cells.count @ values.p_loo),
        max_pareto_k=float(np.nanmax(values.pareto_k)),
    )
    # Not a field, since users unpack those; and only on demand, since it reads every row.
    vars(result)["_by_row"] = partial(_by_row, spec, values)
    return result


def _by_row(spec: Specification, values: LeftOut) -> Any:
    rows = spec.fitted_rows()
    cells = cells_of_rows(spec.data, rows)
    return rows.frame({name: np.append(x, np.nan)[cells] for name, x in values._asdict().items()})


def left_out(data: Observations, fit: Fit) -> LeftOut:
    """By Pareto-smoothed importance sampling, once for the identical women of each cell."""
    from arviz_stats.base import array_stats  # type: ignore[attr-defined]

    psis: Any = array_stats
    cells, draws = data.cells, fit.thinned(_LOO_DRAWS)
    pieces = []
    for rows in np.array_split(np.arange(len(cells.parity)), -(-len(cells.parity) // 500)):
        with np.errstate(all="ignore"):
            pieces.append(psis.loo(log_likelihood(cells.take(rows), draws).T[:, None]))
    elpd, pareto_k, p_loo = map(np.concatenate, zip(*pieces, strict=True))
    return LeftOut(elpd, p_loo, pareto_k)


def elpd_of_each(fits: Mapping[str, tuple[Observations, Fit]]) -> dict[str, Array]:
    """For one woman of each cell, with one warning that names the fits where that is unreliable."""
    values = {name: left_out(*each) for name, each in fits.items()}
    unsure = {name: each.unsure(fits[name][0]) for name, each in values.items()}
    if places := [f"{women:,.0f} women in {name!r}" for name, women in unsure.items() if women]:
        _warn_of_sway(", ".join(places))
    return {name: each.elpd for name, each in values.items()}


def _warn_of_sway(women: str) -> None:
    warn(
        f"The leave-one-out estimate is unreliable for {women} (Pareto k above {MAX_PARETO_K}), "
        "who each sway the fit. Look for outliers and for rare levels."
    )


def effective_parameters(data: Observations, fit: Fit) -> float:
    """The number of parameters, each times its design effect (Lumley and Scott's penalty)."""
    if data.sampling is None:
        return len(fit.params)
    free = ~fit.at_boundary
    slopes = scores(data.cells, fit.params)[:, free]
    information = (slopes.T * data.cells.count) @ slopes
    effects = np.linalg.lstsq(information, data.sampling.covariance(slopes))[0].diagonal()
    return float(effects.sum() + fit.at_boundary.sum())
