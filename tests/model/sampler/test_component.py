import numpy as np
import pytest

from demoframe.model.sampler.component import Component
from demoframe.model.sampler.proposal import Mixture, Plain


@pytest.mark.parametrize("power", [-0.5, 0.5])
def test_the_proposal_never_grows_denser_far_out(power):
    zero, one = np.zeros((2, 1)), np.ones((2, 1))
    skewed = Component(0, centre=zero, scale=one, power=power * one, mean=zero, root=np.eye(2))
    distances = np.geomspace(10, 1e5, 40)
    for side in (-1, 1):
        points = np.column_stack([side * distances, 0 * distances])
        heights = Mixture([Plain()], [skewed], np.ones(1)).log_density(points)
        assert (np.diff(heights) <= 0).all()
