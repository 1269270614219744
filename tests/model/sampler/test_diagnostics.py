import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from demoframe.model.sampler.diagnostics import Diagnostics, diagnose


def test_ess_and_r_hat_equal_arviz():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(5, 4, 1000))
    series = [
        noise[0],
        lfilter([1], [1, -0.9], noise[1]),
        np.exp(lfilter([1], [1, 0.3], noise[2])),
        np.repeat(noise[3, :, :200], 5, axis=1),
        noise[4] * [[1], [1], [1], [2]] + [[0], [0], [0.3], [0]],
    ]
    found, axes = diagnose(np.stack(series, axis=2)), {"chain_axis": 1, "draw_axis": 2}
    series = np.stack(series)
    assert_allclose(found.ess_bulk, array_stats.ess(series, method="bulk", **axes), rtol=1e-3)
    tail = array_stats.ess(series, method="tail", prob=(0.05, 0.95), **axes)
    assert_allclose(found.ess_tail, tail, rtol=1e-3)
    assert_allclose(found.r_hat, array_stats.rhat(series, **axes), rtol=1e-6)


def test_geweke_z_is_standard_normal_for_settled_walkers_and_large_for_drifting_ones():
    noise = np.random.default_rng(0).normal(size=(4, 8, 160, 300))
    settled = lfilter([1], [1, -0.7], noise, axis=2)[:, :, -64:]
    assert diagnose(settled.reshape(4, -1, 300), 8).geweke_z.std() == pytest.approx(1, abs=0.13)
    drifting = settled[..., :3] + 2 * np.exp(-np.arange(64) / 8)[:, None]
    assert not diagnose(drifting.reshape(4, -1, 3), 8).geweke_passed


def test_walkers_that_never_moved_have_not_converged():
    found = diagnose(np.ones((4, 1024, 2)), 8)
    assert not found.converged
    assert np.isfinite([found.ess_bulk, found.ess_tail, found.r_hat, found.geweke_z]).all()


@pytest.mark.parametrize(
    ("bulk", "tail", "r_hat", "expected"),
    [
        (1000, 400, 1.01, True),
        (999, 400, 1, False),
        (1000, 399, 1, False),
        (1e4, 1e4, 1.011, False),
    ],
)
def test_every_parameter_must_meet_the_rule(bulk, tail, r_hat, expected):
    columns = np.array([[4000, bulk], [4000, tail], [1, r_hat], [0, 9]])
    assert Diagnostics(*columns).converged is expected
