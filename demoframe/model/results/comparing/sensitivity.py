"""The same women fitted again under other assumptions, to see how far q rests on them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from demoframe.errors import warn
from demoframe.model.data.specification import Specification
from demoframe.model.density.cells import PROCESSES
from demoframe.model.density.priors import Priors
from demoframe.model.inference import fitting
from demoframe.model.progress import progress_bar
from demoframe.model.results.checks.goodness import elpd_of_each
from demoframe.model.results.derived.quantities import sample_averages
from demoframe.model.results.derived.uncertainty import range_of, uncertainty
from demoframe.model.results.parameters import Parameters


def sensitivity(
    results: Parameters, alpha: float, seed: int, budget: int | None, progress: bool | None
) -> pd.DataFrame:
    data, method = results._spec.data, results._fit.method
    variants = dict(_variants(results._spec, has_priors=method != "mle"))
    fits = {"as fitted": results}
    with progress_bar(progress, total=len(variants), desc="Refitting", unit="variant") as bar:
        for name, spec in variants.items():
            fits[name] = Parameters(spec, fitting.fit(spec.data, spec.priors, method, seed, budget))
            bar.update()
    _warn_of_new_cautions(fits)
    table = pd.DataFrame([{"variant": name, **_estimates(x, alpha)} for name, x in fits.items()])
    table["elpd_diff"] = table["se_diff"] = np.nan
    if method == "emcee":
        elpd = elpd_of_each({name: (x._spec.data, x._fit) for name, x in fits.items()})
        values = np.column_stack(list(elpd.values()))
        gaps = values - values[:, :1]
        table["elpd_diff"], table["se_diff"] = data.cells.count @ gaps, data.errors_of_totals(gaps)
    return table.assign(converged=[each.converged for each in fits.values()])


def _variants(spec: Specification, *, has_priors: bool) -> Iterator[tuple[str, Specification]]:
    """Each changes one thing, and keeps the cells in their order."""

    def with_cells(**changes: Any) -> Specification:
        return replace(spec, data=replace(spec.data, cells=replace(cells, **changes)))

    cells, balanced = spec.data.cells, Priors.balanced()
    if has_priors:
        is_balanced = spec.priors.target == balanced.target
        name, other = ("default", Priors()) if is_balanced else ("balanced", balanced)
        priors = replace(spec.priors, target=other.target, theta=other.theta)
        yield f"{name} priors", replace(spec, priors=priors)
    for process in PROCESSES:
        if process != cells.process:
            yield f"{process} count", with_cells(process=process)
    if fewer := cells.targets[:-1]:
        yield f"without target {cells.targets[-1]}", with_cells(targets=fewer)


def _estimates(results: Parameters, alpha: float) -> dict[str, float]:
    data = results._spec.data
    row: dict[str, float] = {}
    spread = uncertainty(data, results._fit, alpha)
    averages = sample_averages(data, spread.params)
    for name in ("q", "lambda"):
        estimate, _, lower, upper = spread.summarize(averages[name], range_of(name))
        row |= {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
    return row


def _warn_of_new_cautions(fits: dict[str, Parameters]) -> None:
    """The table itself answers the caution on the Poisson limit."""
    (_, fitted), *variants = fits.items()
    known = {"poisson", *(caution.topic for caution in fitted._cautions)}
    for name, results in variants:
        for caution in results._cautions:
            if caution.topic not in known:
                warn(f"For the variant {name!r}: {caution.message}", caution.category)
