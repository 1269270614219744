import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from demoframe.model.density.cells import Cells
from demoframe.model.density.distribution import components
from demoframe.model.density.posterior import Posterior
from demoframe.model.density.priors import Priors
from demoframe.model.inference.bent import BentPosterior
from demoframe.model.inference.peaks import find_map
from demoframe.model.sampler.climbing import curvature
from tests.model.references import differences, simulated

RNG = np.random.default_rng(0)
AGE, URBAN, ONES = RNG.normal(45, 3, 300), RNG.integers(2, size=300), np.ones(300)
DESIGN = np.c_[ONES, AGE, URBAN]
CELLS = Cells(simulated(RNG, 300, q=0.3, lam=5), RNG.uniform(1, 4, 300), DESIGN, DESIGN, DESIGN)

DEFAULTS = Priors(
    lam=stats.gamma(3, scale=2),
    theta=stats.gamma(0.001, scale=1000),
    q=stats.beta(1, 2),
    q0=stats.uniform(),
    target=stats.logistic(),
    lam_slopes=stats.norm(0, 1),
    q_slopes=stats.norm(0, 2.5),
    q0_slopes=stats.norm(0, 2.5),
)
NUMBERS = Priors(
    lam=(9, 2), theta=(2, 0.1), q=(3, 4), q0=(2, 9), target=0.5, lam_slopes=2, q_slopes=1
)
SAME_AS_NUMBERS = Priors(
    lam=stats.gamma(9, scale=0.5),
    theta=stats.gamma(2, scale=10),
    q=stats.beta(3, 4),
    q0=stats.beta(2, 9),
    target=stats.logistic(0, 0.5),
    lam_slopes=stats.norm(0, 2),
    q_slopes=stats.norm(0, 1),
    q0_slopes=stats.norm(0, 2.5),
)
UNUSUAL = replace(DEFAULTS, theta=stats.lognorm(1, scale=20), q_slopes=stats.t(3, 0.5, 2))


def written_out(priors, params):
    """The log prior of the reported parameters of CELLS, up to a constant."""
    means = np.average(DESIGN, axis=0, weights=CELLS.count)
    units = [2 * np.sqrt(np.average((AGE - means[1]) ** 2, weights=CELLS.count)), 1]
    beta, gamma, delta = params[:9].reshape(3, 3)
    lam, theta = np.exp(means @ beta), np.exp(params[9])
    q, q0 = expit(means @ gamma), expit(means @ delta)
    return (
        priors.lam.logpdf(lam)
        + priors.theta.logpdf(theta)
        + priors.q.logpdf(q)
        + priors.q0.logpdf(q0)
        + np.log(lam * theta * q * (1 - q) * q0 * (1 - q0))
        + priors.target.logpdf([*params[10:], -params[10:].sum()]).sum()
        + priors.lam_slopes.logpdf(beta[1:] * units).sum()
        + priors.q_slopes.logpdf(gamma[1:] * units).sum()
        + priors.q0_slopes.logpdf(delta[1:] * units).sum()
    )


@pytest.mark.parametrize(
    ("priors", "meant"), [(Priors(), DEFAULTS), (NUMBERS, SAME_AS_NUMBERS), (UNUSUAL, UNUSUAL)]
)
def test_prior_and_its_derivatives_are_as_documented(priors, meant):
    posterior, rng = Posterior(CELLS, priors), np.random.default_rng(1)
    points = rng.normal(size=(5, 14))
    values, gradients = posterior.log_prior(points)
    expected = [written_out(meant, params) for params in posterior.reported(points)]
    assert_allclose(np.diff(values), np.diff(expected), atol=1e-9)
    slopes = differences(lambda x: written_out(meant, posterior.reported(x)), points[0])
    assert_allclose(gradients[0], slopes, atol=1e-6)

    params, direction = posterior.reported(points[0]), posterior.reported(points[1]) / 1000
    bend = np.diff([written_out(meant, params + k * direction) for k in (-1, 0, 1)], 2)
    assert_allclose(
        points[1] @ curvature(posterior.log_prior, points[:1])[0] @ points[1] / 1e6, -bend, 1e-4
    )


def test_walkers_density_has_the_right_jacobian_and_gradient_below_the_knee():
    target = BentPosterior(Posterior(CELLS, Priors()))
    point = np.where(np.arange(14) == 9, -5.0, 0.1)
    gradient = target.with_gradient(point[None])[1][0]
    assert_allclose(gradient, differences(lambda x: target(x[None])[0], point), rtol=1e-5)
    standard = np.linalg.solve(target.posterior.to_reported, target.reported(point))
    stretch = differences(target.reported, point)[9, 9]
    assert_allclose(target(point[None]), target.posterior(standard[None]) + np.log(stretch))


@pytest.mark.parametrize(
    "design",
    [
        np.c_[ONES, 12 * AGE - 24_000, URBAN],
        np.c_[AGE, 1 - URBAN, URBAN],
        np.c_[URBAN, AGE, 3 * ONES],
    ],
    ids=["origin and unit", "every level and no intercept", "a constant last"],
)
def test_the_way_a_design_is_written_changes_no_prediction(design):
    found = []
    for cells in (CELLS, replace(CELLS, exog=design, exog_q=design, exog_q0=design)):
        params = find_map(cells, Priors()).params
        found.append(components(cells.layout, params, *cells.designs).pmf(8))
    assert_allclose(*found, rtol=1e-3)


def test_a_design_without_a_constant_has_slopes_only():
    cells = replace(CELLS, exog_q=URBAN[:, None])
    precision = curvature(Posterior(cells, Priors()).log_prior, np.zeros((1, cells.layout.size)))[0]
    assert precision[3, 3] == pytest.approx(1 / 2.5**2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lam": 3}, "shape, rate"),
        ({"theta": (1, 0)}, "positive"),
        ({"q": (1, 2, 3)}, r"\(a, b\)"),
        ({"q0": (1, np.nan)}, "positive"),
        ({"q_slopes": (0, 1)}, "standard deviation"),
        ({"target": True}, "scale"),
        ({"lam": stats.poisson(3)}, "continuous"),
        ({"lam": stats.gamma}, "parameters given"),
        ({"lam": stats.uniform(0, 20)}, "rules no value out"),
        ({"q_slopes": stats.expon()}, "rules no value out"),
        ({"q_slopes": stats.norm(0, -1)}, "rules no value out"),
    ],
)
def test_bad_priors_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        Priors(**options)


def test_priors_survive_pickling():
    assert pickle.loads(pickle.dumps(NUMBERS)) == NUMBERS
