"""Set up the sampler for a model with random intercepts."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from demoframe.arrays import Array
from demoframe.model.density.cells import Cells
from demoframe.model.density.pooled import PooledLikelihood
from demoframe.model.density.posterior import Posterior
from demoframe.model.inference.bent import BentPosterior
from demoframe.model.inference.starts import Starts
from demoframe.model.sampler.pooled.hierarchy import Hierarchy
from demoframe.model.sampler.pooled.peaks import find_peaks
from demoframe.model.sampler.pooled.run import PooledRun

# The scales of the half-normal priors of the sds, on log lambda and on logit q.
SD_SCALES = 0.5, 1.0


def pooled_run(
    posterior: Posterior,
    start: Array | None,
    rng: np.random.Generator,
    budget: int,
    progress: Callable[[float], None] | None,
) -> PooledRun:
    """Of `start`, only the common parameters count."""
    given = posterior.standard(None if start is None else start[: posterior.layout.size])
    hierarchy = hierarchy_of(posterior)
    peaks = find_peaks(hierarchy, np.vstack([given, Starts(posterior).stories()]))
    return PooledRun(hierarchy, peaks, rng, budget, progress)


def hierarchy_of(posterior: Posterior) -> Hierarchy:
    """The posterior's priors see only the common parameters, and pass over the effects."""
    cells = posterior.cells
    posterior.likelihood = PooledLikelihood(cells)
    return Hierarchy(
        BentPosterior(posterior),
        common=posterior.layout.size,
        sizes=list(cells.group_sizes.values()),
        scales=np.array([SD_SCALES[part] for part in cells.groups]),
        overlap=_overlap(cells) if len(cells.groups) == 2 else None,
    )


def _overlap(cells: Cells) -> csr_array:
    """Of the women in each of lambda's groups, the share in each of q's."""
    first, second = cells.groups.values()
    return csr_array((cells.count / np.bincount(first, cells.count)[first], (first, second)))
