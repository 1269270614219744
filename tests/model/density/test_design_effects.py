import numpy as np
from numpy.testing import assert_allclose

from demoframe.model.density.cells import Cells
from demoframe.model.density.design_effects import DesignLikelihood
from demoframe.model.density.likelihood import Likelihood

RNG = np.random.default_rng(0)
# More cells than one block holds.
X = np.column_stack([np.ones(3000), RNG.normal(size=3000)])
CELLS = Cells(RNG.poisson(3, 3000), RNG.uniform(0.5, 1.5, 3000), X, X, X, top=7)
CENTRE = np.r_[1.1, 0, -1, 0, -3, 0, 2, np.zeros(4)]
POINTS = CENTRE + RNG.normal(0, 0.2, (5, len(CENTRE)))


def adjusted(effects):
    def covariance(values):
        return (values.T * CELLS.count * effects) @ values

    return DesignLikelihood(Likelihood(CELLS), covariance, CENTRE, CENTRE)


def test_one_effect_in_all_directions_divides_the_likelihood():
    plain = Likelihood(CELLS)
    assert_allclose(adjusted(3.0)(POINTS), (plain(POINTS) - plain(CENTRE[None])) / 3)


def test_the_gradient_is_that_of_finite_differences():
    likelihood, steps = adjusted(0.5 + CELLS.parity), 1e-5 * np.eye(len(CENTRE))
    values, gradients = likelihood.with_gradient(POINTS)
    expected = [(likelihood(x + steps) - likelihood(x - steps)) / 2e-5 for x in POINTS]
    assert_allclose(values, likelihood(POINTS))
    assert_allclose(gradients, expected, rtol=1e-5, atol=1e-4)
