"""Fits of many distinct rows, where a sketch of the cells proposes and all of them decide."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, softmax

from demoframe.model.density import sketch
from demoframe.model.density.cells import Cells
from demoframe.model.density.likelihood import Likelihood
from demoframe.model.density.posterior import Posterior
from demoframe.model.density.priors import Priors
from demoframe.model.inference import bent
from demoframe.model.inference.draws import _under_design, sample
from demoframe.model.inference.fitting import MIN_BUDGET
from demoframe.model.inference.peaks import find_map

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def small(monkeypatch):
    """Sketch a few hundred cells, as thousands are sketched."""
    monkeypatch.setattr(sketch, "MIN_CELLS", 40)
    monkeypatch.setattr(sketch, "MAX_CELLS", 40)


def women(size=200, **options):
    """Two continuous covariates, an offset and uneven counts. One target keeps it near normal."""
    rng = np.random.default_rng(0)
    x, z, offset = rng.normal(0, [[1], [1], [0.2]], (3, size))
    counts = rng.poisson(np.exp(1.7 - 0.15 * x + 0.1 * z + offset) * rng.gamma(4, 1 / 4, size))
    parity = np.where(rng.random(size) < expit(-0.7 + 0.5 * x), 2, counts)
    design = np.c_[np.ones(size), x, z]
    shared = {"targets": (2,), "childless": False, "offset": offset}
    return Cells(parity, rng.lognormal(1.5, 0.5, size), design, design, design, **shared, **options)


def clustered(cells):
    """The covariance of totals over 50 clusters of women who are alike in a covariate."""
    members = np.array_split(np.argsort(cells.exog[:, 1] + cells.parity / 10), 50)

    def covariance(values):
        totals = np.array([cells.count[rows] @ values[rows] for rows in members])
        return len(totals) * np.cov(totals.T)

    return covariance


def assert_is_the_posterior(result, cells, design=None):
    """Against importance sampling of the likelihood of all the cells, with no Markov chain."""
    posterior = Posterior(cells, Priors())
    if design:
        posterior.likelihood = _under_design(posterior, design)
    draws = posterior.standard(result.draws)
    wide = stats.multivariate_t(draws.mean(axis=0), 1.1 * np.cov(draws.T), df=12, seed=0)
    points = wide.rvs(3000)
    weights = softmax(posterior(points) - wide.logpdf(points))
    assert result.converged
    assert 1 / (weights @ weights) > 1000
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2)
    assert_allclose((draws.mean(axis=0) - mean) / sd, 0, atol=0.15)
    assert_allclose(draws.std(axis=0), sd, rtol=0.15)


@pytest.mark.parametrize(
    ("options", "design"),
    [({"top": 12}, None), ({"process": "gamma"}, None), ({}, clustered)],
    ids=["top", "gamma", "design"],
)
def test_the_draws_are_of_the_exact_posterior_at_one_evaluation_each(options, design, small):
    cells = women(**options)
    design = design and design(cells)
    result = sample(cells, Priors(), seed=0, design=design)
    assert_is_the_posterior(result, cells, design)
    assert result.evaluations < 6000


def shifted_sketch(monkeypatch, shift):
    """Put in a sketch that is wrong: its women bear more children than they do."""

    def sketched(exact, draw):
        few = sketch.sketched(exact, draw).cells
        return Likelihood(replace(few, offset=few.offset + shift))

    monkeypatch.setattr(bent, "sketched", sketched)


# The sd of lambda's intercept is about 0.02.
@pytest.mark.parametrize("shift", [0.01, 0.3], ids=["corrected", "given up"])
def test_a_wrong_sketch_does_not_change_the_posterior(shift, monkeypatch, small):
    shifted_sketch(monkeypatch, shift)
    assert_is_the_posterior(sample(women(), Priors(), seed=0), women())


def test_the_least_budget_holds(small):
    assert sample(women(), Priors(), seed=0, budget=MIN_BUDGET).evaluations <= MIN_BUDGET


def test_a_sketch_keeps_a_rare_level_and_is_refused_where_it_does_not_fit(monkeypatch):
    cells, rng = women(2000), np.random.default_rng(0)
    # Women away from the target, whose parities are what tells of lambda.
    is_rare = np.isin(np.arange(2000), np.flatnonzero(cells.parity != 2)[:4])
    cells = replace(cells, exog=np.c_[cells.exog, is_rare])
    exact, peak = Likelihood(cells), find_map(cells, Priors())

    def near(count):
        return rng.multivariate_normal(peak.params, peak.covariance, count)

    few, points = sketch.sketched(exact, near), near(200)
    assert len(few.cells.count) <= sketch.MIN_CELLS
    assert few.cells.exog[:, -1].sum() == 4
    assert (few(points) - exact(points)).std() < 0.1

    monkeypatch.setattr(sketch, "MAX_CELLS", cells.layout.size)
    assert sketch.sketched(exact, near) is None
