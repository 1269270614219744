"""The model's likelihood and default priors, written from their definition without the package.

A point holds, for each of lambda, q and q0, the level at the column means and then the slopes per
unit of a 0/1 column or per two standard deviations; then log theta, and all but the last b.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, softmax


class Density:
    """`designs` have no intercept. With `prior`, it is the log-posterior up to a constant."""

    def __init__(
        self,
        parity: np.ndarray,
        women: np.ndarray,
        designs: list[np.ndarray],
        targets: tuple[int, ...] = (1, 2, 3, 4, 5),
        *,
        prior: bool,
    ) -> None:
        self.parity, self.women, self.targets, self.prior = parity, women, targets, prior
        self.columns, self._to_point = zip(*(self._standard(x) for x in designs), strict=True)
        sizes = [x.shape[1] for x in self.columns]
        sizes[1] *= bool(targets)
        self.cuts = np.cumsum([*sizes, 1])
        self.size = self.cuts[-1] + max(len(targets) - 1, 0)
        self.is_target = 1.0 * (parity[:, None] == np.array(targets))

    def _standard(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = np.average(design, axis=0, weights=self.women)
        sd = np.sqrt(np.average((design - mean) ** 2, axis=0, weights=self.women))
        unit = np.where(np.isin(design, [0, 1]).all(axis=0), 1, 2 * sd)
        to_point = np.diag(np.r_[1, unit])
        to_point[0, 1:] = mean
        return np.c_[np.ones(len(design)), (design - mean) / unit], to_point

    def from_reported(self, params: np.ndarray) -> np.ndarray:
        """Rows of coefficients for the columns as given, as points."""
        parts = np.split(np.atleast_2d(params), self.cuts, axis=1)
        for k, matrix in enumerate(self._to_point):
            parts[k] = parts[k] @ matrix.T if parts[k].size else parts[k]
        return np.hstack(parts)

    def __call__(self, points: np.ndarray, *, gradient: bool = False) -> tuple[np.ndarray, ...]:
        lam, q, q0, log_theta, free = np.split(np.atleast_2d(points), self.cuts, axis=1)
        x, z, w = self.columns
        y, b = self.parity, np.c_[free, -free.sum(axis=1)]
        mean, theta = np.exp((lam @ x.T).clip(-50, 50)), np.exp(log_theta.clip(-50, 50))
        logit_q = q @ z.T if self.targets else np.full_like(mean, -np.inf)
        stop, go_on, logit_q0 = expit(logit_q), expit(-logit_q), q0 @ w.T
        shares = softmax(b, axis=1)[:, : len(self.targets)]

        j, spread = np.arange(y.max()), np.log1p(mean / theta)
        rising = _sums_below(np.log1p(j / theta) - np.log1p(j))[:, y]
        counted = (
            go_on * expit(-logit_q0) * np.exp(rising + y * np.log(mean) - (y + theta) * spread)
        )
        childless = go_on * expit(logit_q0) * (y == 0)
        stopped = stop * (shares @ self.is_target.T)
        chance = counted + childless + stopped + 1e-300
        prior, pull = self._log_prior(lam, q, q0, log_theta, b)
        value = np.log(chance) @ self.women + self.prior * prior
        if not gradient:
            return (value,)

        counted, childless, stopped = (v / chance for v in (counted, childless, stopped))
        excess = (y + theta) * mean / (mean + theta)
        by_theta = excess - theta * spread - _sums_below(j / (j + theta))[:, y]
        by_b = (stopped * self.women) @ self.is_target - shares * (stopped @ self.women)[:, None]
        slopes = [
            (counted * (y - excess) * self.women) @ x,
            (((stopped - stop) * self.women) @ z)[:, : q.shape[1]],
            ((childless - (1 - stopped) * expit(logit_q0)) * self.women) @ w,
            ((counted * by_theta) @ self.women)[:, None],
            by_b[:, :-1] - by_b[:, -1:],
        ]
        return value, np.hstack(slopes) + self.prior * pull

    def _log_prior(self, *parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lam, q, q0, log_theta, b = parts
        pieces = [
            _log_of_gamma(lam[:, :1], 3, 0.5),
            _normal(lam[:, 1:], 1),
            _logit_of_beta(q[:, :1], 1, 2),
            _normal(q[:, 1:], 2.5),
            _logit_of_beta(q0[:, :1], 1, 1),
            _normal(q0[:, 1:], 2.5),
            _log_of_gamma(log_theta, 0.001, 0.001),
        ]
        of_b, by_b = _logit_of_beta(b, 1, 1)
        values, slopes = zip(*pieces, (of_b, by_b[:, :-1] - by_b[:, -1:]), strict=True)
        return np.hstack(values).sum(axis=1), np.hstack(slopes)

    def random_starts(self, rng: np.random.Generator, count: int) -> np.ndarray:
        starts = rng.normal(0, 2, (count, self.size))
        starts[:, : self.cuts[0]] /= 4
        starts[:, 0] += np.log(np.average(self.parity, weights=self.women))
        starts[:, self.cuts[2]] += 2
        starts[:, self.cuts[3] :] /= 2
        return starts

    def climb(self, start: np.ndarray) -> tuple[float, np.ndarray]:
        """The height and place of the peak that SciPy's L-BFGS reaches."""

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = self(point, gradient=True)
            return -value[0], -slope[0]

        options = {"maxcor": 30, "maxiter": 500, "ftol": 1e-11}
        end = minimize(cost, start, jac=True, method="L-BFGS-B", options=options)
        return -end.fun, end.x


def _sums_below(steps: np.ndarray) -> np.ndarray:
    return np.c_[np.zeros(len(steps)), steps.cumsum(axis=1)]


def _normal(x: np.ndarray, sd: float) -> tuple[np.ndarray, np.ndarray]:
    return -((x / sd) ** 2) / 2, -x / sd**2


def _log_of_gamma(x: np.ndarray, shape: float, rate: float) -> tuple[np.ndarray, np.ndarray]:
    decay = rate * np.exp(x.clip(max=50))
    return shape * x - decay, shape - decay


def _logit_of_beta(x: np.ndarray, a: float, b: float) -> tuple[np.ndarray, np.ndarray]:
    return a * x - (a + b) * np.logaddexp(0, x), a - (a + b) * expit(x)
