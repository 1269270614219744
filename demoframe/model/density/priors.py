"""The priors that users can replace."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol, Self, runtime_checkable


@runtime_checkable
class Distribution(Protocol):
    """A frozen continuous distribution of `scipy.stats`."""

    def logpdf(self, x: Any, /) -> Any: ...

    def support(self) -> tuple[Any, Any]: ...


@dataclass(frozen=True, kw_only=True)
class Priors:
    """The priors of `ParityInflatedNB`.

    Give each as the numbers below, or as a frozen continuous distribution of `scipy.stats` that
    covers the quantity's whole range. "At the means" is at the column means of the design, weighted
    by the women in each row. Slopes are per unit of a 0/1 column, and per two standard deviations
    of any other. A design that can't express a constant has slopes only.

    Parameters
    ----------
    lam : (shape, rate), default (3, 0.5)
        Gamma prior of lambda at the means or, for ``count="gamma"``, of the rate r.
    theta : (shape, rate), default (0.001, 0.001)
        Gamma prior of theta.
    q : (a, b), default (1, 2)
        Beta prior of q at the means.
    q0 : (a, b), default (1, 1)
        Beta prior of q0 / (1 − q) at the means.
    target : float, default 1
        Scale of the logistic prior of each entry of b, where the target shares are softmax(b).
    lam_slopes : float, default 1
        Standard deviation of the normal prior of each slope of log lambda.
    q_slopes, q0_slopes : float, default 2.5
        The same for the slopes of logit q and of logit(q0 / (1 − q)).
    shape : float, default 1
        For ``count="gamma"``, in the place of `theta`: the standard deviation of the normal prior
        of the log of the shape. A SciPy distribution is that of the shape itself.

    Examples
    --------
    >>> from scipy import stats
    >>> priors = Priors(q=(2, 2), theta=stats.lognorm(1, scale=20), q_slopes=1)
    >>> priors.q, priors.lam
    ((2.0, 2.0), (3.0, 0.5))
    """

    lam: tuple[float, float] | Distribution = (3.0, 0.5)
    theta: tuple[float, float] | Distribution = (0.001, 0.001)
    q: tuple[float, float] | Distribution = (1.0, 2.0)
    q0: tuple[float, float] | Distribution = (1.0, 1.0)
    target: float | Distribution = 1.0
    lam_slopes: float | Distribution = 1.0
    q_slopes: float | Distribution = 2.5
    q0_slopes: float | Distribution = 2.5
    shape: float | Distribution = 1.0

    @classmethod
    def balanced(cls) -> Self:
        """Priors that don't pull q down, as the paper's do by about 0.03.

        They expect the targets' shares to be more even, and put an Exponential(3) on 1 / √theta.

        Examples
        --------
        >>> Priors.balanced().target
        0.65
        """
        from scipy import stats

        return cls(target=0.65, theta=stats.invweibull(0.5, scale=9))

    def __post_init__(self) -> None:
        for name, (meaning, low, high) in _FORMS.items():
            value = getattr(self, name)
            is_pair = _FORMS[name] in (_GAMMA, _BETA)
            if isinstance(value, Distribution):
                _check_support(name, value, low, high)
            elif is_pair and _is_positive_pair(value):
                object.__setattr__(self, name, (float(value[0]), float(value[1])))
            elif not is_pair and _is_positive(value):
                object.__setattr__(self, name, float(value))
            else:
                raise ValueError(
                    f"The prior {name}={value!r} must be {meaning}, "
                    "or a frozen continuous distribution of scipy.stats."
                )


_GAMMA = ("a gamma distribution's positive (shape, rate)", 0.0, math.inf)
_BETA = ("a beta distribution's positive (a, b)", 0.0, 1.0)
_NORMAL = ("a positive standard deviation", -math.inf, math.inf)
_FORMS = {
    "lam": _GAMMA,
    "theta": _GAMMA,
    "q": _BETA,
    "q0": _BETA,
    "target": ("a positive scale", -math.inf, math.inf),
    "lam_slopes": _NORMAL,
    "q_slopes": _NORMAL,
    "q0_slopes": _NORMAL,
    "shape": ("the positive standard deviation of its log", 0.0, math.inf),
}


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _is_positive_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2 and all(map(_is_positive, value))


def _check_support(name: str, distribution: Distribution, low: float, high: float) -> None:
    try:
        start, end = map(float, distribution.support())
    except TypeError:
        raise ValueError(
            f"The prior of {name} must be one distribution with its parameters given, "
            "such as scipy.stats.gamma(3, scale=2)."
        ) from None
    if not (start <= low and end >= high):
        raise ValueError(
            f"The prior of {name} covers {start:g} to {end:g}, but {name} ranges from {low:g} to "
            f"{high:g}: choose a distribution that rules no value out."
        )
