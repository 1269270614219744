"""What a fit can't tell. Cautions are values, so that they cross processes and reach summaries."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from demoframe.errors import (
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
    PoissonLimitWarning,
    WeakDataWarning,
)
from demoframe.frames.columns import listed
from demoframe.model.data.levels import Level
from demoframe.model.data.observations import Observations
from demoframe.model.density.distribution import components
from demoframe.model.density.likelihood import log_likelihood
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.derived.quantities import SCALARS, averaged
from demoframe.model.sampler.diagnostics import MAX_R_HAT, MIN_ESS_BULK, MIN_ESS_TAIL
from demoframe.survey.variance import MIN_CLUSTERS_IN_A_LEVEL

MIN_WOMEN_ABOVE_TARGETS = 50
# A level needs fewer, since it shares theta and the targets with the others.
MIN_WOMEN_IN_A_LEVEL = 20
LEAST_SHARE_OF_ERROR, _CHECK_DRAWS = 0.75, 500
LARGE_THETA = 10.0
# Half the 95% point of chi-square with one degree of freedom.
_SIGNIFICANT_GAIN = 1.92


class Caution(NamedTuple):
    topic: str
    category: type[DataWarning]
    message: str


def cautions(
    data: Observations, fit: Fit, names: list[str], levels: Iterable[Level] = ()
) -> list[Caution]:
    """`names` are the parameters'."""
    levels = list(levels)
    return [
        *_convergence(fit, names),
        *_too_few_classes(data),
        *_boundary(data, fit, names),
        *_too_few_above(data, fit, levels),
        *_poisson_limit(data, fit),
        *_thin_design(data, levels),
        *_lopsided_design(data, fit),
    ]


def _convergence(fit: Fit, names: list[str]) -> Iterator[Caution]:
    if fit.converged:
        return
    message = "The search found no peak. Simplify the formula, or use method='emcee'."
    if (found := fit.diagnostics) and found.converged:
        message = (
            "The posterior has more peaks than the sampler can follow, so the draws may lack some "
            "of it. Give q0 the terms that q has, merge levels, or fit each group on its own."
        )
    elif found:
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
        flat = [name for name in flat if name != names[data.cells.layout.log_theta]]
    if flat:
        yield Caution(
            "boundary",
            IdentificationWarning,
            f"The fit is flat along {listed(flat)}: a share is at zero, or the data can't identify "
            "them. Their values and errors mean nothing, nor does what depends on them. "
            "Use method='emcee', or fewer targets or terms.",
        )


def _too_few_above(data: Observations, fit: Fit, levels: list[Level]) -> Iterator[Caution]:
    cells = data.cells
    highest = max(cells.targets, default=0)
    if not (cells.targets or cells.childless) or highest == cells.top:
        return
    above = data.women * (cells.parity > highest)
    decider = "chance" if fit.method == "mle" else "the prior"
    reason = f"They alone tell stoppers from the rest, so {decider} largely decides q and lambda"
    if above.sum() < MIN_WOMEN_ABOVE_TARGETS:
        yield Caution(
            "few above",
            WeakDataWarning,
            f"Only {above.sum():,.0f} of {data.nobs:,.0f} women lie above parity {highest}. "
            f"{reason}. Pass fewer targets=, or pool samples.",
        )
        return
    weak = [
        f"{label} ({above @ rows:,.0f} of {data.women @ rows:,.0f})"
        for label, rows, is_own in levels
        if above @ rows < MIN_WOMEN_IN_A_LEVEL and is_own[0] and is_own[1 if cells.targets else 2]
    ]
    if weak:
        yield Caution(
            "few above in a level",
            WeakDataWarning,
            f"Few women lie above parity {highest} in {listed(weak)}. {reason} there. Merge "
            "levels, pass fewer targets=, or let the factor act on q or on lambda alone.",
        )


def _is_poisson(data: Observations, fit: Fit) -> bool:
    """Whether theta is large, and fits no better than an infinite one."""
    if not data.cells.layout.process.has_poisson_limit:
        return False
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
            "theta is at the Poisson limit, so its value means only 'large'. The counts may well "
            "vary less than Poisson counts, which the negative binomial can't follow. q and lambda "
            "then rest on the wrong distribution, and their intervals don't allow for that: a more "
            "regular one has doubled q on real surveys. Call sensitivity() on the results "
            "of ParityInflatedNB, or fit with count='gamma', to see how far they move.",
        )


def _thin_design(data: Observations, levels: list[Level]) -> Iterator[Caution]:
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
    if sampling.cluster is None:
        return
    counts = {label: len({*sampling.cluster[rows[sampling.cell]]}) for label, rows, _ in levels}
    if thin := [f"{label} ({n})" for label, n in counts.items() if n < MIN_CLUSTERS_IN_A_LEVEL]:
        yield Caution(
            "few clusters in a level",
            DataWarning,
            f"Too few clusters measure the sampling error of {listed(thin)}, so the errors and "
            "tests of such a level can be far too small. Merge it with another.",
        )
    freedom, size = (units - (units > 1)).sum(), data.cells.layout.size
    if freedom < size:
        yield Caution(
            "few clusters",
            DataWarning,
            f"The design has {freedom:.0f} degrees of freedom (clusters less strata) for {size} "
            "parameters, so intervals are too narrow and joint tests unsound. Pool more clusters.",
        )


def _lopsided_design(data: Observations, fit: Fit) -> Iterator[Caution]:
    """Check the adjusted likelihood on mean parity, whose error is known without it."""
    if data.sampling is None or fit.method != "emcee":
        return
    cells = data.cells
    means = averaged(SCALARS["mean"], cells.layout, fit.thinned(_CHECK_DRAWS), *data.profiles)
    fitted = components(cells.layout, fit.params, *cells.matrices).mean[0]
    residuals = cells.parity - fitted.clip(max=cells.top or np.inf)
    error = np.sqrt(data.sampling.covariance(residuals[:, None]).item()) / data.nobs
    if means.std() < LEAST_SHARE_OF_ERROR * error:
        yield Caution(
            "lopsided",
            DataWarning,
            f"The posterior gives mean parity an error of {means.std():.3g}, and the design one of "
            f"{error:.3g}, so intervals are too narrow. This happens when a few clusters or "
            "weights sway the fit. Use method='map', or trim the weights.",
        )
