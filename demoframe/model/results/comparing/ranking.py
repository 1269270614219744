"""Which of several fits predicts best, and how sure that is."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from demoframe.arrays import Array
from demoframe.errors import DataError
from demoframe.model.data.matching import difference_between, pair_cells
from demoframe.model.data.specification import Specification
from demoframe.model.results.checks.goodness import elpd_of_each
from demoframe.model.results.parameters import Parameters


def compare(fits: Mapping[str, Parameters]) -> pd.DataFrame:
    """Rank fits of the same women by how well they predict a woman left out, as `loo()` does.

    Parameters
    ----------
    fits : mapping
        ``{name: results}``, each by ``method="emcee"``, with the same weights, design and `top`.

    Returns
    -------
    pandas.DataFrame
        Best first: `model`, `elpd`, its `elpd_diff` from the best, and that difference's standard
        error `se_diff`, which is design-based if the fits are.

    Examples
    --------
    >>> table = demoframe.datasets.us_1934_parity()
    >>> plain = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table, targets=())
    >>> stopping = demoframe.ParityInflatedNB.from_formula("parity ~ 1", table, targets=[2, 3])
    >>> fits = {"plain": plain.fit(seed=1), "stopping": stopping.fit(seed=1)}
    >>> demoframe.compare(fits)["model"].tolist()
    ['stopping', 'plain']
    """
    _check(fits)
    values = elpd_of_each({name: (x._spec.data, x._fit) for name, x in fits.items()})
    elpd = {name: float(fits[name]._spec.data.cells.count @ x) for name, x in values.items()}
    best, *others = sorted(fits, key=lambda name: -elpd[name])
    rows = [(best, elpd[best], 0.0, 0.0)]
    for name in others:
        variance = _variance_of_gap(fits[name]._spec, values[name], fits[best]._spec, values[best])
        if variance is None:
            raise DataError(
                f"Can't tell which woman of {name!r} is which of {best!r}: they were fitted to "
                "other women, to rows in another order, or saved without their rows. Build both "
                "from one frame in memory."
            )
        rows.append((name, elpd[name], elpd[name] - elpd[best], np.sqrt(max(variance, 0))))
    return pd.DataFrame(rows, columns=["model", "elpd", "elpd_diff", "se_diff"])


def _check(fits: Mapping[str, Parameters]) -> None:
    if not (isinstance(fits, Mapping) and all(isinstance(x, Parameters) for x in fits.values())):
        raise TypeError(
            "compare() takes fitted models by name, as in {'a': a.fit(), 'b': b.fit()}."
        )
    if not fits:
        raise ValueError("compare() was given no fits.")
    first = next(iter(fits))
    for name, results in fits.items():
        results._needs(
            "emcee", f"Comparing {name!r}", "Refit it, or use aic with 'mle'", ValueError
        )
        if difference := difference_between(fits[first]._spec.data, results._spec.data):
            raise DataError(
                f"Can't compare {first!r} with {name!r}: {difference}. Fit both to the same rows, "
                "with the same weights, design and top=, after dropping the women who lack a "
                "column that either uses."
            )


def _variance_of_gap(
    first: Specification, ours: Array, second: Specification, theirs: Array
) -> float | None:
    """Of the difference of two totals over the same women, from each one's values by cell."""
    a, b = first.data, second.data
    ours = ours - np.average(ours, weights=a.cells.count)
    theirs = theirs - np.average(theirs, weights=b.cells.count)
    squares = 0.0
    # Clusters vary by their totals alone, so their women need not be paired.
    if a.sampling is None or a.sampling.cluster is None:
        if (pairs := pair_cells(first, second)) is None:
            return None
        squares = float(pairs.squares @ (ours[pairs.first] - theirs[pairs.second]) ** 2)
    if a.sampling is None or b.sampling is None:
        return squares
    totals = a.sampling.totals(ours[:, None]) - b.sampling.totals(theirs[:, None])
    return squares + float(a.sampling.between(totals).item())
