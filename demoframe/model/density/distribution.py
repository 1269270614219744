"""From parameters and covariates to the distribution of parity.

P(y) = (1 − q − q0) · count(y) + q0 · [y = 0] + q · target_y · [y in targets]
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from demoframe.arrays import LOG_LIMIT, Array, clipped_exp
from demoframe.model.density.cells import Layout
from demoframe.model.density.count_process import CountProcess


@dataclass(frozen=True, eq=False)
class Components:
    """The model's quantities for each draw (first axis) and row (second axis)."""

    rate: Array
    q: Array
    q0: Array
    rest: Array
    log_theta: Array
    shares: Array
    targets: tuple[int, ...]
    process: type[CountProcess]

    @cached_property
    def lam(self) -> Array:
        return self.process.mean(self.rate, self.log_theta)

    @property
    def shape(self) -> Array:
        return np.exp(np.minimum(self.log_theta, LOG_LIMIT))

    @property
    def mean(self) -> Array:
        """Mean parity, with no top-coding."""
        return self.rest * self.lam + self._stoppers_children

    @property
    def stopper_mean(self) -> Array:
        """The mean parity of the q0 + q women; 0 in a model that has none."""
        return self._stoppers_children / np.maximum(self.q + self.q0, np.finfo(float).tiny)

    @property
    def _stoppers_children(self) -> Array:
        children: Array = self.q * (self.shares @ np.array(self.targets, dtype=float))[:, None]
        return children

    def pmf(self, last: int) -> Array:
        """P(0), …, P(last − 1) and P(last or more), with shape (draws, rows, last + 1)."""
        return self.count_pmf(last) + self.stopper_pmf(last)

    def count_pmf(self, last: int) -> Array:
        """The part of `pmf` that comes from the women who don't stop."""
        counts = self.process(np.log(self.rate.T), self.log_theta)
        rows = np.arange(self.rate.shape[1])
        below = counts.log_pmf(np.repeat(np.arange(last), len(rows)), np.tile(rows, last))
        tail = counts.log_tail(last, rows) if last else np.zeros_like(self.rate.T)
        logs = np.concatenate([below.reshape(last, *tail.shape), tail[None]])
        pmf: Array = self.rest[..., None] * np.exp(logs.T)
        return pmf

    def stopper_pmf(self, last: int) -> Array:
        """The part of `pmf` that comes from the q0 + q women."""
        result = np.zeros((*self.q.shape, last + 1))
        result[..., 0] = self.q0
        for parity, share in zip(self.targets, self.shares.T, strict=True):
            result[..., min(parity, last)] += self.q * share[:, None]
        return result


def components(
    layout: Layout, params: Array, exog: Array, exog_q: Array, exog_q0: Array
) -> Components:
    """Evaluate each draw of `params` at each row of the designs, as `Cells.matrices` has them."""
    params = np.atleast_2d(params)
    rate = clipped_exp(layout.predictor(0, exog, params).T)
    never = np.full_like(rate, -np.inf)
    logit_q = layout.predictor(1, exog_q, params).T if layout.targets else never
    logit_q0 = layout.predictor(2, exog_q0, params).T if layout.childless else never
    others = expit(-logit_q)
    return Components(
        rate=rate,
        q=expit(logit_q),
        q0=others * expit(logit_q0),
        rest=others * expit(-logit_q0),
        log_theta=params[:, layout.log_theta],
        shares=target_shares(layout, params).T,
        targets=layout.targets,
        process=layout.process,
    )


def target_shares(layout: Layout, params: Array) -> Array:
    """softmax(b), with shape (targets, draws)."""
    logits = np.ascontiguousarray(layout.target_logits(params).T)
    weights = clipped_exp(logits - logits.max(axis=0, initial=0))
    shares: Array = weights / weights.sum(axis=0)
    return shares
