"""Set up the sampler for a model with random intercepts."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from demoframe.arrays import Array, Flags, distinct_rows
from demoframe.model.density.cells import Cells
from demoframe.model.density.pooled import PooledLikelihood
from demoframe.model.density.posterior import Posterior
from demoframe.model.density.priors import Priors
from demoframe.model.inference.bent import BentPosterior
from demoframe.model.inference.starts import KICKS, Starts
from demoframe.model.sampler.adaptation import FEW_MODES
from demoframe.model.sampler.pooled.hierarchy import Hierarchy
from demoframe.model.sampler.pooled.peaks import find_peaks
from demoframe.model.sampler.pooled.run import PooledRun

# The scales of the half-normal priors of the sds, on log lambda and on logit q.
SD_SCALES = 0.5, 1.0
# A group with a smaller share of its women above the targets may be told in two ways.
FEW_ABOVE, MOST_KICKED = 0.05, 32


def pooled_run(
    cells: Cells,
    priors: Priors,
    start: Array | None,
    rng: np.random.Generator,
    budget: int,
    progress: Callable[[float], None] | None,
) -> PooledRun:
    """Of `start`, only the common parameters count."""
    posterior = Posterior(cells, priors)
    given = posterior.standard(None if start is None else start[: posterior.layout.size])
    hierarchy = hierarchy_of(posterior)
    starts = Starts(posterior)
    rivals = _peaks_without_groups(cells, priors) if starts.has_rivals else []
    kicks = np.reshape(list(_kicks(posterior.cells)), (-1, hierarchy.sets[-1].stop))
    peaks = find_peaks(hierarchy, np.vstack([given, starts.stories(), *rivals]), kicks)
    return PooledRun(hierarchy, peaks, rng, budget, progress)


def _peaks_without_groups(cells: Cells, priors: Priors) -> list[Array]:
    """Those that the covariates give rise to, by the wide search that few cells can afford."""
    cells = replace(cells, groups={}, group_sizes={})
    first, merged = distinct_rows(np.column_stack([*cells.matrices, cells.parity]))
    cells = replace(cells.take(first), count=np.bincount(merged, cells.count).astype(float))
    modes = BentPosterior(Posterior(cells, priors)).modes()
    return [mode.point for mode in modes.found[: max(modes.major, FEW_MODES)]]


def _kicks(cells: Cells) -> Iterator[Array]:
    """Changes in a natural point, each of which tells one group's women in another way."""
    layout = cells.layout
    for members in _doubtful_groups(cells):
        units = np.zeros((3, layout.size + sum(cells.group_sizes.values())))
        for part, place in enumerate((layout.lam, layout.q, layout.q0)):
            # Each part singles them out as well as it can: by its terms, and then by its groups.
            design = cells.designs[part]
            weighted = design.T * cells.count
            units[part, place] = np.linalg.solve(weighted @ design, weighted @ members)
            if part in cells.groups:
                left = members - design @ units[part, place]
                units[part, layout.effects[part]] = _means(cells, part, left)
        yield from KICKS @ units


def _doubtful_groups(cells: Cells) -> list[Flags]:
    """The cells of each group whose stoppers can hardly be told from its other women."""
    if not (cells.targets or cells.childless):
        return []
    is_above, found = cells.parity > max(cells.targets, default=0), {}
    for part, groups in cells.groups.items():
        shares = _means(cells, part, is_above.astype(float))
        for group in np.flatnonzero(shares < FEW_ABOVE):
            found[(groups == group).tobytes()] = shares[group]
    return [np.frombuffer(x, bool) for x in sorted(found, key=found.__getitem__)[:MOST_KICKED]]


def _means(cells: Cells, part: int, values: Array) -> Array:
    """Over the women of each of a part's groups."""
    groups = cells.groups[part]
    means: Array = np.bincount(groups, cells.count * values) / np.bincount(groups, cells.count)
    return means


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
