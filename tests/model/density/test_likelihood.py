import tracemalloc
from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose

from demoframe.model.density.cells import Cells
from demoframe.model.density.distribution import components
from demoframe.model.density.likelihood import Likelihood, log_likelihood, scores
from demoframe.model.sampler.climbing import curvature
from tests.model.references import differences, row_by_row, tally

SHAPES = [
    {},
    {"top": 7},
    {"top": 5},
    {"targets": ()},
    {"targets": (2,)},
    {"targets": (4, 2, 9)},
    {"childless": False},
    {"targets": (), "childless": False, "top": 1},
    {"process": "gamma"},
    {"process": "gamma", "top": 5, "offset": True},
    {"offset": True},
]


def random_model(rows=60, offset=False, **options):
    rng = np.random.default_rng(0)
    ones, x, group = np.ones(rows), rng.normal(size=rows), rng.integers(2, size=rows)
    designs = np.c_[ones, x, group], np.c_[group, 1 - group], np.c_[ones, x]
    options["offset"] = np.sin(5 * x) / 2 if offset else None
    cells = Cells(rng.integers(13, size=rows), rng.uniform(0.5, 3, rows), *designs, **options)
    params = rng.normal(0, 0.5, (3, cells.layout.size))
    params[:, 0] += 1.2
    return cells, params


@pytest.mark.parametrize("options", SHAPES, ids=str)
class TestEveryShape:
    def test_equals_scipy_row_by_row(self, options):
        cells, params = random_model(**options)
        expected = np.array([row_by_row(cells, one) for one in params])
        assert_allclose(log_likelihood(cells, params), expected, rtol=1e-10)
        assert_allclose(Likelihood(cells)(params), expected @ cells.count, rtol=1e-10)

    def test_pmf_equals_scipy_and_sums_to_one(self, options):
        cells, params = random_model(**options)
        pmf = components(cells.layout, params, *cells.matrices).pmf(cells.top or 15)
        assert_allclose(pmf.sum(axis=2), 1)
        assert_allclose(np.log(pmf[1, np.arange(60), cells.parity]), row_by_row(cells, params[1]))

    def test_scores_and_gradient_equal_differences(self, options):
        cells, params = random_model(rows=15, **options)
        expected = differences(lambda point: row_by_row(cells, point), params[2]).T
        assert_allclose(scores(cells, params[2]), expected, atol=1e-6)
        gradient = Likelihood(cells).with_gradient(params)[1][2]
        assert_allclose(gradient, cells.count @ expected, atol=1e-5)

    def test_hessian_equals_second_differences(self, options):
        cells, params = random_model(**options)

        def gradient(point):
            return differences(lambda x: log_likelihood(cells, x)[0] @ cells.count, point, 1e-3)

        expected = differences(gradient, params[0], 1e-3)
        assert_allclose(
            -curvature(Likelihood(cells).with_gradient, params[:1])[0],
            expected,
            rtol=1e-4,
            atol=1e-3,
        )


def test_means_are_those_of_the_pmf():
    cells, params = random_model()
    parts, parity = components(cells.layout, params, *cells.matrices), np.arange(3001)
    assert_allclose(parts.mean, parts.pmf(3000) @ parity)
    stoppers = parts.stopper_pmf(3000)
    assert_allclose(parts.stopper_mean, stoppers @ parity / stoppers.sum(axis=2))


def exact_log_probabilities(lam, log_theta, top):
    """Parities below `top` and the tail, in arithmetic with 1,000 digits."""
    with localcontext(prec=1000):
        lam, theta = Decimal(lam), Decimal(log_theta).exp()
        chances = [(theta * (theta / (theta + lam)).ln()).exp()]
        for y in range(1, top):
            chances.append(chances[-1] * (theta + y - 1) / y * lam / (theta + lam))
        chances.append(1 - sum(chances))
    return [float(chance.ln()) for chance in chances]


@pytest.mark.parametrize("log_theta", [-900, -60, -12, 0, 12, 36, 300])
@pytest.mark.parametrize("lam", [1e-40, 0.05, 3.0, 40.0])
def test_counts_and_tail_are_accurate_at_extremes(lam, log_theta):
    cells = tally([1] * 13, targets=(), childless=False, top=12)
    found = log_likelihood(cells, np.array([np.log(lam), log_theta]))[0]
    assert_allclose(found, exact_log_probabilities(lam, log_theta, 12), rtol=1e-10, atol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", SHAPES, ids=str)
def test_wild_parameters_give_finite_numbers(options):
    cells, params = random_model(**options)
    rng = np.random.default_rng(1)
    wild = rng.normal(size=(400, params.shape[1])) * 10 ** rng.uniform(0, 4, (400, 1))
    values, gradient = Likelihood(cells).with_gradient(wild)
    assert np.isfinite(gradient).all()
    assert (values <= 1e-9).all()
    assert_allclose(components(cells.layout, wild, *cells.matrices).pmf(8).sum(axis=2), 1)


def test_many_cells_are_taken_in_pieces():
    cells, params = random_model(rows=10_000)
    likelihood, draws = Likelihood(cells), np.repeat(params, 300, axis=0)
    tracemalloc.start()
    totals = likelihood(draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(draws) * 10_000 / 10
    pmf = components(cells.layout, params, *cells.matrices).pmf(13)
    assert_allclose(totals[::300], np.log(pmf[:, np.arange(10_000), cells.parity]) @ cells.count)
