"""One fit a group, in parallel, with numbers that depend on nothing but the group and the seed."""

import datetime
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import joblib
import numpy as np
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.formula.vocabulary import level_label
from demoframe.frames.columns import By, Column
from demoframe.frames.groups import Groups, the_same_for
from demoframe.inputs.parity import TallyInput
from demoframe.model.data.from_frames import survey_columns
from demoframe.model.data.observations import (
    DEFAULT_TARGETS,
    Observations,
    checked_mixture,
    complete_rows,
    observe,
    open_parity,
)
from demoframe.model.density.cells import PROCESSES
from demoframe.model.density.priors import Priors
from demoframe.model.inference import fitting
from demoframe.model.inference.fitting import Fit, Seed
from demoframe.model.progress import check_progress, progress_bar
from demoframe.model.results.checks.cautions import Caution, cautions
from demoframe.model.results.checks.goodness import goodness_of_fit
from demoframe.model.results.derived.quantities import (
    SCALARS,
    averaged,
    fitted_shares,
    sample_averages,
)
from demoframe.model.results.derived.uncertainty import check_alpha, interval

# Fewer groups are done before the workers would have started.
_GROUPS_WORTH_WORKERS = 12
_MOST_NAMED = 10

Row = dict[str, Any]
# A group's row and cautions, or why it has none.
Outcome = tuple[Row, list[Caution]] | str


@dataclass(frozen=True)
class _Task:
    """What a worker needs beside a group's women and seed."""

    priors: Priors
    budget: int | None
    alpha: float


class GroupedFits:
    """Checks its options when it is made, and reads and fits when it is asked."""

    def __init__(
        self,
        tally: TallyInput,
        *,
        cluster: Column | None,
        strata: By,
        survey_id: By,
        targets: Iterable[int] | None,
        childless: bool,
        count: str,
        priors: Priors | None,
        alpha: float,
        seed: Seed,
        budget: int | None,
        n_jobs: int | None,
        progress: bool | None,
    ) -> None:
        check_alpha(alpha)
        check_progress(progress)
        if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
            raise ValueError(f"n_jobs= must be a number of workers, or -1 for all, not {n_jobs!r}.")
        self.source, self.by, self._tally = tally.source, tally.by, tally
        self._survey = survey_columns(tally.source.columns, cluster, strata, survey_id)
        self._mixture = checked_mixture(targets, childless, count)
        self._task = _Task(fitting.checked_priors(priors), fitting.checked_budget(budget), alpha)
        self._seed, self._progress = fitting.checked_seed(seed), progress
        # Read now, since a LazyFrame is collected on a thread that can't see joblib's settings.
        self._backend, configured = joblib.parallel.get_active_backend()
        self._n_jobs = n_jobs or configured

    @property
    def schema(self) -> dict[str, type[pl.DataType]]:
        targets = DEFAULT_TARGETS if self._mixture.targets is None else self._mixture.targets
        estimates = [
            "q0",
            "q",
            "lambda",
            PROCESSES[self._mixture.process].shape_name,
            "stopper_mean",
            *(f"target_{t}" for t in targets),
        ]
        bounds = [f"{name}_{end}" for name in estimates for end in ("lower", "upper")]
        numbers = ["n", "mean_parity", *estimates, *bounds, "gof_p", "gof_p_holm", "nb_gof_p"]
        return {**dict.fromkeys(numbers, pl.Float64), "converged": pl.Boolean}

    def read(self) -> tuple[Groups, pl.DataFrame]:
        from statsmodels.stats.multitest import multipletests

        groups, samples = self._samples()
        keys = groups.keys.drop("group")
        seeds = [
            _seed_of(self._seed, keys.row(group)) if self.by else self._seed for group in samples
        ]
        outcomes = dict(zip(samples, self._run(list(samples.values()), seeds), strict=True))
        _check(groups, {group: x for group, x in outcomes.items() if isinstance(x, str)})
        fits = {group: x for group, x in outcomes.items() if not isinstance(x, str)}
        _warn(groups, {group: found for group, (_, found) in fits.items()})
        rows = [row | {"group": group} for group, (row, _) in fits.items()]
        table = pl.DataFrame(rows, schema={"group": pl.UInt32, **self.schema})
        holm = multipletests(table["gof_p"].to_numpy(), method="holm")[1] if rows else []
        return groups, table.with_columns(gof_p_holm=pl.Series(holm, dtype=pl.Float64))

    def _samples(self) -> tuple[Groups, dict[int, Observations]]:
        groups, table = self._tally.cells(labels=self._survey, squares=True)
        table = complete_rows(table, self._survey).with_columns(profile=0)
        groups.check_present(
            table.filter(pl.col("women") > 0),
            lambda row: f"No woman{row['where']} has a cluster and a stratum. Drop that group.",
        )
        samples, problems, one = {}, {}, np.ones((1, 1))
        for (group,), cells in sorted(
            groups.sound(table).partition_by("group", as_dict=True).items()
        ):
            try:
                samples[group] = observe(
                    cells.filter(pl.col("women") > 0),
                    (one, one, one),
                    self._mixture,
                    top=self._tally.top or open_parity(cells),
                )
            except DataError as problem:
                problems[group] = str(problem)
        _check(groups, problems)
        return groups, samples

    def _run(self, samples: list[Observations], seeds: list[int]) -> list[Outcome]:
        is_local = isinstance(self._backend, joblib.parallel.LokyBackend)
        n_jobs = self._n_jobs or (1 if is_local and len(samples) < _GROUPS_WORTH_WORKERS else -1)
        streams = getattr(self._backend, "supports_return_generator", False)
        parallel = joblib.Parallel(
            n_jobs, backend=self._backend, return_as="generator" if streams else "list"
        )
        calls = (
            joblib.delayed(_fit)(x, s, self._task) for x, s in zip(samples, seeds, strict=True)
        )
        bar = progress_bar(self._progress, total=len(samples), desc="Fitting", unit="group")
        fits = []
        # Also held here, since workers that are threads would lift the limit for one another.
        with bar, fitting.one_thread():
            for fit in parallel(calls):
                fits.append(fit)
                bar.update()
        return fits


def _check(groups: Groups, problems: dict[int, str]) -> None:
    groups.check(
        groups.keys,
        pl.col("group").is_in(list(problems)),
        lambda row: f"Can't fit the model{row['where']}. {problems[row['group']]}",
    )


def _seed_of(seed: int, key: tuple[Any, ...]) -> int:
    """The same for 2014, 2014.0 and '2014', and for a date and its midnight, on any machine."""
    labels = [
        str(value).removesuffix(" 00:00:00")
        if isinstance(value, datetime.date)
        else level_label(value).removesuffix(".0")
        for value in key
    ]
    text = "\x1f".join([str(seed), *sorted(labels)])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())


def _fit(data: Observations, seed: int, task: _Task) -> Outcome:
    with fitting.one_thread():
        try:
            fit = fitting.fit(data, task.priors, "emcee", seed, task.budget)
            test = goodness_of_fit(data, fit, task.priors, seed)
        except (ArithmeticError, ValueError) as problem:
            return f"The fit broke down: {problem}. Drop that group, or pass errors='coerce'."
        row: Row = {"n": data.nobs, "mean_parity": _mean_parity(data, fit)}
        for name, draws in sample_averages(data, fit.draws).items():
            lower, upper = interval(draws, task.alpha).tolist()
            row |= {name: float(draws.mean()), f"{name}_lower": lower, f"{name}_upper": upper}
        row |= {"gof_p": test.pvalue, "nb_gof_p": test.nb_pvalue, "converged": fit.converged}
        return row, cautions(data, fit, data.cells.layout.names(*[["Intercept"]] * 3))


def _mean_parity(data: Observations, fit: Fit) -> float:
    """As observed, with the women of an open class at the mean that the model gives them."""
    parities, top = np.arange(data.last + 1.0), data.cells.top
    if top is not None and data.shares[top]:
        shares = np.add(*fitted_shares(data, fit.draws, top))
        mean = averaged(SCALARS["mean"], data.cells.layout, fit.draws, *data.profiles).mean()
        parities[top] += (mean - shares @ parities) / shares[top]
    return float(data.shares @ parities)


def _warn(groups: Groups, found: dict[int, list[Caution]]) -> None:
    """One warning a topic, worded for its first group and naming the others."""
    topics: dict[str, dict[int, Caution]] = {}
    for group, each in found.items():
        for caution in each:
            topics.setdefault(caution.topic, {})[group] = caution
    for affected in topics.values():
        places = [groups.where(group).removeprefix(" for ") for group in affected]
        first = next(iter(affected.values()))
        message = f"For {places[0]}: {first.message}" if groups.by else first.message
        others = places[1:]
        warn(message + the_same_for(len(others), others[:_MOST_NAMED]), first.category)
