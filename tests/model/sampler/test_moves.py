"""The moves and the proposal, on targets whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from demoframe.model.density.posterior import Posterior
from demoframe.model.density.priors import Priors
from demoframe.model.inference.charts import charts_for
from demoframe.model.sampler.component import Component
from demoframe.model.sampler.moves import (
    Corrected,
    HamiltonianMove,
    IndependenceMove,
    InTurn,
    Walkers,
)
from demoframe.model.sampler.pooled.moves import HopMove
from demoframe.model.sampler.proposal import Mixture, Plain
from tests.model.references import collapsed, differences, simulated

SHAPES = np.array([0.7, 2.0, 9.0])
MIXING = np.array([[1, 0, 0], [0.8, 1, 0], [-0.5, 0.3, 1]])


def log_gammas(points):
    """The density and gradient of points that MIXING turns into independent log-gammas."""
    x = points @ MIXING.T
    return (SHAPES * x - np.exp(x)).sum(axis=1), (SHAPES - np.exp(x)) @ MIXING


def log_target(points):
    with np.errstate(over="ignore"):
        return log_gammas(points)[0]


def rough_proposal():
    """Off centre, too wide, and skewed so that some draws fall outside."""
    first = Component.normal(0, np.array([[-2.0], [1], [1]]), np.diag([6.0, 3, 3]))
    second = Component.normal(0, np.array([[0.5], [0], [2]]), np.eye(3))
    skewed = replace(second, power=np.array([[0.5], [-0.4], [0.2]]))
    return Mixture([Plain()], [first, skewed], np.array([0.4, 0.6]))


def jump(rng):
    return IndependenceMove(log_target, rough_proposal(), rng, tries=8)


def leap(rng):
    move = HamiltonianMove(log_gammas, np.linalg.inv(MIXING) / np.sqrt(SHAPES), rng, max_leaps=9)
    move.step = 0.8
    return move


def tilted(points):
    """A poor stand-in, whose means are off by up to half a standard deviation."""
    with np.errstate(over="ignore"):
        value, gradient = log_gammas(points)
    return value + 0.5 * points[:, 0], gradient + np.array([0.5, 0, 0])


def rough_target(points):
    return tilted(points)[0]


def corrected_jump(rng):
    move = IndependenceMove(rough_target, rough_proposal(), rng, tries=8)
    return Corrected(move, rough_target, log_target, rng)


def corrected_leap(rng):
    move = leap(rng)
    move.with_gradient = tilted
    return Corrected(move, rough_target, log_target, rng)


def leap_and_hop(rng):
    return InTurn([leap(rng), HopMove(log_target, np.ones(3), np.array([-1.5, 1, -1]), rng)])


@pytest.mark.parametrize(
    "make",
    [
        jump,
        leap,
        lambda rng: InTurn([leap(rng), jump(rng)]),
        corrected_jump,
        corrected_leap,
        leap_and_hop,
    ],
)
def test_moves_reach_a_known_target(make):
    rng = np.random.default_rng(0)
    walkers = Walkers(log_target, rng.normal(size=(3000, 3)) / 4 + [0, 1, 1.5], rng)
    ends = walkers.run(make(rng), 1, thin=30)[0]
    assert_allclose(walkers.state.log_prob, log_target(ends))
    for values, shape in zip((ends @ MIXING.T).T, SHAPES, strict=True):
        assert stats.kstest(values, stats.loggamma(shape).cdf).pvalue > 0.001


def test_proposal_draws_follow_its_density():
    # Importance sampling recovers a normal's total mass of 1 only if the two agree.
    proposal, normal = rough_proposal(), stats.multivariate_normal([0, 0.5, 2])
    points = proposal.draw(np.random.default_rng(0), 200_000)
    assert len(points) < 199_000
    mass = np.exp(normal.logpdf(points) - proposal.log_density(points)).sum() / 200_000
    assert mass == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "options", [{}, {"top": 5}, {"targets": ()}, {"targets": (2,), "childless": False}], ids=str
)
def test_charts_invert_and_report_their_jacobians(options):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 2))
    cells = collapsed(simulated(rng, 200, q=0.3, lam=4), x, x, **options)
    cells = replace(cells, exog_q0=cells.exog)
    points = rng.normal(size=(cells.layout.size, 4))
    for chart in charts_for(Posterior(cells, Priors())):
        coordinates, log_jacobian = chart.forward(points)
        assert_allclose(chart.inverse(coordinates), points, atol=1e-9)
        jacobian = differences(lambda p, c=chart: c.forward(p[:, None])[0][:, 0], points[:, 0])
        assert log_jacobian[0] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-6)
