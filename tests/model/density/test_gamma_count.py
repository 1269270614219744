import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from demoframe.model.density.gamma_count import GammaCount

PARITIES = np.arange(41)


def counts(rate, shape):
    return GammaCount(np.log([[rate]]), np.log([shape]))


@pytest.mark.parametrize(("rate", "shape"), [(6.0, 1.9), (2.5, 0.4), (0.7, 5.0), (90.0, 1.5)])
def test_probabilities_mean_and_draws_are_those_of_simulated_birth_intervals(rate, shape):
    rng, size, last = np.random.default_rng(0), 30_000, int(1.5 * rate) + 30
    intervals = rng.gamma(shape, 1 / (shape * rate), (size, last))
    births = (intervals.cumsum(axis=1) < 1).sum(axis=1)
    expected = size * np.exp(counts(rate, shape).log_pmf(np.arange(last), slice(None))[:, 0])
    for sample in (births, GammaCount.random(np.full(size, rate), shape, rng)):
        observed = np.bincount(sample, minlength=last)
        assert (np.abs(observed - expected) < 4.5 * np.sqrt(expected + 1)).all()
    mean = GammaCount.mean(np.array([[rate]]), np.log([shape])).item()
    assert mean == pytest.approx(births.mean(), abs=4 * stats.sem(births))
    assert mean == pytest.approx(expected @ np.arange(last) / size, rel=1e-7)


@pytest.mark.parametrize("shape", [1, 3, 40, 900])
@pytest.mark.parametrize("rate", [1e-60, 0.01, 5.0, 60.0, 3000.0])
def test_a_whole_shape_counts_every_so_many_events_of_a_poisson_process(rate, shape):
    events = stats.poisson.logpmf(np.arange(41 * shape), shape * rate).reshape(41, shape)
    found = counts(rate, shape).log_pmf(PARITIES, slice(None))[:, 0]
    assert_allclose(found, special.logsumexp(events, axis=1), rtol=1e-10, atol=1e-10)


def beyond(a, x, direction):
    """The log of a gamma tail, and its derivatives in log x and in a, by quadrature over log t."""
    width = 1 / (abs(a - x) + np.sqrt(x))

    def moment(power):
        def integrand(s):
            u = direction * width * s
            return u**power * np.exp(a * u - x * np.expm1(min(u, 50)))

        return width * integrate.quad(integrand, 0, np.inf, epsabs=0, epsrel=1e-12)[0]

    value = a * np.log(x) - x - special.gammaln(a) + np.log(moment(0))
    return value, -direction / moment(0), np.log(x) + moment(1) / moment(0) - special.digamma(a)


@pytest.mark.parametrize(
    ("rate", "shape"), [(1e-40, 1.7), (0.01, 0.3), (0.5, 33.3), (9.0, 2.4), (700, 1.7), (40, 55.5)]
)
def test_far_tails_and_their_slopes_equal_quadrature(rate, shape):
    process, row, x = counts(rate, shape), np.array([0]), rate * shape
    if rate < 12:
        a, direction, value = 12 * shape, -1, process.log_tail(12, row)
        found = value, *process.log_tail_slopes(12, row, value)
    else:
        a, direction = shape, 1
        found = process.log_pmf(row, row), *process.log_pmf_slopes(row, row)
    value, by_x, by_a = beyond(a, x, direction)
    assert_allclose(found[0].item(), value, rtol=1e-10)
    assert_allclose(np.ravel(found[1:]), [by_x, by_x + a * by_a], rtol=1e-7)


@pytest.mark.parametrize("spread", [0.0, 0.2, 1.5])
def test_the_means_of_many_rows_are_the_sums_of_their_tails(spread):
    rng = np.random.default_rng(0)
    rate, shape = rng.lognormal(1, spread / 2, (50, 40)), rng.lognormal(0.5, spread / 2, 50)
    a = shape[:, None, None]
    expected = special.gammainc(a * np.arange(1, 200), a * rate[..., None]).sum(axis=2)
    assert_allclose(GammaCount.mean(rate, np.log(shape)), expected, rtol=1e-9)
