"""Where to look for peaks.

A mixture has several because the same women can be told as stoppers, as childless or as bearing
few: all of them, those of one level of a factor, or those at one end of a covariate. So starts are
laid out by what they say of a few *landmark* rows, as unlike each other as the design allows.
That doesn't depend on the coordinates in which a model is written.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, qr
from scipy.special import logit

from demoframe.arrays import Array, Integers
from demoframe.model.density.likelihood import scores
from demoframe.model.density.posterior import Posterior

# Other stories of one group of women: changes in log lambda, logit q and logit q0.
KICKS = ((-2.0, 1.0, -1.0), (1.0, -1.0, 1.0), (1.0, 4.0, 0.0), (-0.5, -6.0, 0.0))
# Beyond this a logit has no gradient to speak of.
FLAT_LOGIT = 6.0


class Starts:
    """`reach @ point` is a point with each part's values at its landmarks for its coefficients."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, layout = posterior, posterior.layout
        self._parts = layout.lam, layout.q, layout.q0
        designs = posterior.cells.designs
        self._landmarks = [_landmarks(design) for design in designs]
        at_landmarks = (x[rows] for x, rows in zip(designs, self._landmarks, strict=True))
        self.reach: Array = block_diag(*at_landmarks, np.eye(layout.size - layout.log_theta))
        self._from_values = np.linalg.inv(self.reach).T
        self._rng = np.random.default_rng(0)
        is_mixture = bool(layout.targets or layout.childless)
        # Whether some women can be told one way while the rest are told another.
        self.has_rivals = is_mixture and layout.log_theta > len(posterior.levels)

    def stories(self) -> Array:
        """Few or many stoppers, beside counts that are low or high, and tight or spread out."""
        cells, layout = self.posterior.cells, self.posterior.layout
        share = cells.count / cells.count.sum()
        mean = max(share @ cells.parity, 0.1)
        above = max(layout.targets, default=0) + 1.0
        at_zero = np.clip(share[cells.parity == 0].sum(), 0.01, 0.9)
        at_targets = np.log([share[cells.parity == t].sum() + 0.01 for t in layout.targets])
        ordinary, tight, spread_out = layout.process.start_shapes
        stories = [
            # q, lambda, shape
            (0.05, mean, ordinary),
            (0.4, mean, tight),
            (0.8, max(mean, above), tight),
            (0.7, mean / 2, spread_out),
        ]
        points = np.zeros((len(stories), layout.size))
        for point, (q, lam, shape) in zip(points, stories, strict=True):
            levels = {"lam": np.log(lam), "q": logit(q), "q0": logit(at_zero / 2)}
            for name, position in self.posterior.levels.items():
                point[position] = levels[name]
            point[layout.log_theta] = np.log(shape)
            if layout.targets:
                point[layout.target] = (at_targets - at_targets.mean())[:-1]
        return points

    @cached_property
    def covariance(self) -> Array:
        """Roughly that of a peak, from the scores of the stories."""
        cells, stories = self.posterior.cells, self.stories()[:2]
        slopes = (scores(cells, story) for story in stories)
        information = sum((each.T * cells.count) @ each for each in slopes) / len(stories)
        return np.asarray(np.linalg.inv(information + self.reach.T @ self.reach / 10), dtype=float)

    def scattered(self, count: int) -> Array:
        """The stories in turn, with random values at the landmarks, from mild to extreme."""
        layout = self.posterior.layout
        noise = self._rng.standard_normal((count, layout.size))
        noise[:, layout.lam] /= 3
        for part in (layout.q, layout.q0):
            noise[:, part] *= np.exp(self._rng.uniform(0.5, 2.5, (count, 1)))
        stories = np.resize(self.stories(), noise.shape)
        return np.asarray(stories + noise @ self._from_values)

    def kicked(self, point: Array) -> Array:
        """The point, with one group of women told in another way."""
        values = self.reach @ point
        awake = values.clip(-FLAT_LOGIT, FLAT_LOGIT)
        is_kept = self._kicks == 0
        is_kept[:, self.posterior.layout.log_theta :] = False
        return np.asarray(np.where(is_kept, values, awake + self._kicks) @ self._from_values)

    @cached_property
    def _kicks(self) -> Array:
        """Changes in the values at the landmarks, for each group and each of KICKS."""
        union, rows = np.hstack(self.posterior.cells.designs), np.concatenate(self._landmarks)
        # Each is 1 at its own landmark and 0 at the others: for one factor, the mark of a level.
        bumps = union[rows] @ np.linalg.pinv(union[_landmarks(union)], rcond=1e-9)
        is_high, is_low = union == union.max(axis=0), union == union.min(axis=0)
        dummies = is_high[rows][:, (is_high ^ is_low).all(axis=0)]
        groups = np.unique(np.hstack([bumps, dummies]).round(6) + 0.0, axis=1).T
        sizes = np.repeat(KICKS, [len(each) for each in self._landmarks], axis=1)
        changes = (groups[:, None] * sizes).reshape(-1, len(rows))
        changes = np.unique(changes[changes.any(axis=1)], axis=0)
        return np.pad(changes, [(0, 0), (0, len(self.reach) - len(rows))])

    def shaken(self, point: Array, count: int) -> Array:
        """The point, with q or q0 begun anew."""
        starts, fresh = np.tile(point, (count, 1)), self.scattered(count)
        layout = self.posterior.layout
        starts[:, layout.log_theta] = min(point[layout.log_theta], 4)
        parts = [part for part in self._parts[1:] if part.stop > part.start]
        for k, part in enumerate(parts):
            starts[k :: len(parts), part] = fresh[k :: len(parts), part]
        starts[:, layout.target] = starts[:, layout.target].clip(-3, 3)
        return starts


def _landmarks(design: Array) -> Integers:
    """As many rows as the design's rank, each the farthest from the span of those before it."""
    if not design.size:
        return np.empty(0, dtype=np.intp)
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, sizes > 1e-9 * sizes[0]]
    return np.asarray(qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]], dtype=np.intp)
