"""The estimate, error and interval of any function of the parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from demoframe.arrays import Array
from demoframe.model.data.observations import Observations
from demoframe.model.inference.fitting import Fit
from demoframe.model.inference.peaks import principal_axes

# What values a quantity can take.
Range = Literal["real", "positive", "share"]

# An error of so many times the estimate comes from a flat direction of the peak.
FLAT_ERROR = 10
_STEP = 1e-3


def uncertainty(
    data: Observations, fit: Fit, alpha: float, most: int | None = None
) -> "_Posterior | _Delta":
    """From `most` of the posterior's draws, or by the delta method at a peak.

    Work a function out at each row of its `params`. `summarize` turns those values into the
    estimate, its error, and the lower and upper bound, along the first axis.
    """
    check_alpha(alpha)
    if fit.method == "emcee":
        return _Posterior(fit.thinned(most), alpha)
    axes, spreads = principal_axes(data.cells, fit.covariance)
    params = fit.params + _STEP * np.vstack([np.zeros(len(axes)), axes, -axes])
    return _Delta(params, spreads, alpha)


def interval(draws: Array, alpha: float) -> Array:
    """The equal-tailed interval over the first axis, as (lower, upper)."""
    check_alpha(alpha)
    bounds: Array = np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0)
    return bounds


def check_alpha(alpha: float) -> None:
    if not (isinstance(alpha, float | np.floating) and 0 < alpha < 1):
        raise ValueError(f"alpha= must lie between 0 and 1, as 0.05 does, not {alpha!r}.")


def range_of(quantity: str) -> Range:
    is_share = quantity in ("q", "q0", "prob", "stopper") or quantity.startswith("target_")
    return "share" if is_share else "positive"


@dataclass(frozen=True, eq=False)
class _Posterior:
    params: Array
    alpha: float

    def summarize(self, values: Array, within: Range) -> Array:
        moments = values.mean(axis=0), values.std(axis=0, ddof=1)
        return np.stack([*moments, *interval(values, self.alpha)])


@dataclass(frozen=True, eq=False)
class _Delta:
    """Normal draws would leave a curved ridge, and so blur what the data determine well."""

    params: Array
    spreads: Array
    alpha: float

    def summarize(self, values: Array, within: Range) -> Array:
        estimate, (above, below) = values[0], np.split(values[1:], 2)
        slopes = (above - below) / (2 * _STEP)
        error = np.sqrt(np.tensordot(self.spreads**2, slopes**2, 1))
        margins = np.multiply.outer(ndtri([self.alpha / 2, 1 - self.alpha / 2]), error)
        bounds = estimate + margins
        if within != "real":
            # On the log or logit scale, unless the estimate has run off to the end of that scale.
            top = 1.0 if within == "share" else np.inf
            unit = (estimate * (1 - estimate / top)).clip(1e-280)
            factors = np.exp((margins / unit).clip(-200, 200))
            scaled = estimate * factors / (1 + estimate / top * (factors - 1)).clip(1e-280)
            bounds = np.where(error < FLAT_ERROR * unit, scaled, bounds).clip(0, top)
        return np.stack([estimate, error, *bounds])
