"""What a fit can't tell. Cautions are values, so that they cross processes and reach summaries."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from demoframe.errors import (
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
    PoissonLimitWarning,
    WeakDataWarning,
)
from demoframe.model.core import log_likelihood
from demoframe.model.core.diagnostics import MAX_R_HAT, MIN_ESS_BULK, MIN_ESS_TAIL
from demoframe.model.fitting import Fit
from demoframe.model.observations import Observations
from demoframe.tables.columns import listed

MIN_WOMEN_ABOVE_TARGETS = 50
LARGE_THETA = 10.0
# Half the 95% point of chi-square with one degree of freedom.
_SIGNIFICANT_GAIN = 1.92


class Caution(NamedTuple):
    topic: str
    category: type[DataWarning]
    message: str


def cautions(data: Observations, fit: Fit, names: list[str]) -> list[Caution]:
    """`names` are the parameters'."""
    return [
        *_convergence(fit, names),
        *_too_few_classes(data),
        *_boundary(data, fit, names),
        *_too_few_above(data, fit),
        *_poisson_limit(data, fit),
        *_thin_design(data),
    ]


def _convergence(fit: Fit, names: list[str]) -> Iterator[Caution]:
    if fit.converged:
        return
    message = "The search found no peak. Simplify the formula, or use method='emcee'."
    if found := fit.diagnostics:
        message = (
            "The sampler spent its budget before it converged: the smallest bulk ESS is "
            f"{found.ess_bulk.min():,.0f}, for {names[found.ess_bulk.argmin()]!r} "
            f"({MIN_ESS_BULK:,} needed), the smallest tail ESS {found.ess_tail.min():,.0f} "
            f"({MIN_ESS_TAIL} needed) and the largest R-hat {found.r_hat.max():.3f} "
            f"({MAX_R_HAT} allowed). Raise budget=, simplify the model, or give firmer priors."
        )
    yield Caution("convergence", ConvergenceWarning, message)


def _too_few_classes(data: Observations) -> Iterator[Caution]:
    cells = data.cells
    unknowns = 2 + len(cells.targets) + cells.childless
    if cells.top is not None and unknowns > cells.top:
        yield Caution(
            "classes",
            IdentificationWarning,
            f"Parities closed at {cells.top}+ can identify {cells.top} parameters, and the "
            f"distribution with targets {cells.targets} has {unknowns}. Many values of q and "
            "lambda fit equally well. Pass fewer targets=, or use data with a higher open class.",
        )


def _boundary(data: Observations, fit: Fit, names: list[str]) -> Iterator[Caution]:
    flat = [names[position] for position in np.flatnonzero(fit.at_boundary)]
    if _is_poisson(data, fit):
        flat = [name for name in flat if name != "log_theta"]
    if flat:
        yield Caution(
            "boundary",
            IdentificationWarning,
            f"The fit is flat along {listed(flat)}: a share is at zero, or the data can't identify "
            "them. Their values and errors mean nothing, and other intervals hold them fixed. "
            "Use method='emcee', or fewer targets or terms.",
        )


def _too_few_above(data: Observations, fit: Fit) -> Iterator[Caution]:
    cells = data.cells
    highest = max(cells.targets, default=0)
    above = data.women[cells.parity > highest].sum()
    if (
        (cells.targets or cells.childless)
        and above < MIN_WOMEN_ABOVE_TARGETS
        and highest != cells.top
    ):
        decider = "chance" if fit.method == "mle" else "the prior"
        yield Caution(
            "few above",
            WeakDataWarning,
            f"Only {above:,.0f} of {data.nobs:,.0f} women lie above parity {highest}, and they "
            f"alone tell stoppers from the rest, so {decider} largely decides q and lambda. Pass "
            "fewer targets=, or pool samples.",
        )


def _is_poisson(data: Observations, fit: Fit) -> bool:
    """Whether theta is large, and fits no better than an infinite one."""
    position = data.cells.layout.log_theta
    params = np.tile(fit.params, (2, 1))
    params[:, position] = np.median(fit.centre()[:, position]), 50.0
    fitted, poisson = log_likelihood(data.cells, params) @ data.cells.count
    return bool(params[0, position] > np.log(LARGE_THETA) and fitted - poisson < _SIGNIFICANT_GAIN)


def _poisson_limit(data: Observations, fit: Fit) -> Iterator[Caution]:
    if _is_poisson(data, fit):
        yield Caution(
            "poisson",
            PoissonLimitWarning,
            "theta is at the Poisson limit: the counts vary no more than Poisson counts, so its "
            "value means only 'large'. The other estimates don't suffer from this.",
        )


def _thin_design(data: Observations) -> Iterator[Caution]:
    sampling = data.sampling
    if sampling is None:
        return
    units, unit = sampling.units, "woman" if sampling.cluster is None else "cluster"
    if sampling.stratum_names and (units <= 1).any():
        lonely = [sampling.stratum_names[code] for code in np.flatnonzero(units <= 1)]
        yield Caution(
            "lonely",
            DataWarning,
            f"Strata with one {unit} have no variance of their own, and are centred on the grand "
            f"mean: {listed(lonely)}. Merge each with a neighbour to avoid this.",
        )
    freedom, size = (units - (units > 1)).sum(), data.cells.layout.size
    if sampling.cluster is not None and freedom < size:
        yield Caution(
            "few clusters",
            DataWarning,
            f"The design has {freedom:.0f} degrees of freedom (clusters less strata) for {size} "
            "parameters, so intervals are too narrow and joint tests unsound. Pool more clusters.",
        )
