"""The parity-inflated model of a survey's women of some ages, under the whole survey's design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from demoframe.arrays import Integers
from demoframe.errors import DataError, warn
from demoframe.formula import syntax
from demoframe.formula.expressions import Scope
from demoframe.frames.groups import highest
from demoframe.frames.source import collect
from demoframe.model.data.sampling import Sampling
from demoframe.model.model import ParityInflatedNB
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women, read_women
from demoframe.survey.layout import Layout
from demoframe.survey.totals.cells import Sums, checked_sums
from demoframe.survey.window import Span

_OF_THE_SURVEY = ("data", "women", "weight", "cluster", "strata", "survey_id")


def stopping_model(
    request: Request,
    formula: str,
    ages: Span | None,
    context: Mapping[str, Any],
    options: Mapping[str, Any],
) -> ParityInflatedNB:
    """`options` are those of `from_formula`."""
    layout = request.layout
    if taken := [name for name in _OF_THE_SURVEY if name in options]:
        raise TypeError(f"model() takes the women and their design from survey(), not {taken[0]}=.")
    if request.replicates:
        raise ValueError(
            "The model's errors come from clusters and strata, and can't come from replicate "
            "weights. Describe the survey with cluster= and strata=, and without replicates=. If "
            "the file has neither, the estimates stay right, but their intervals may be too narrow."
        )
    columns = _columns(formula, layout, Scope(context))
    cells = _checked_design(request, ages)

    women = read_women(replace(request, labels=columns))
    is_counted = women.is_aged(ages) if ages else women.ex.lit(True)
    query = nw.from_native(women.query.with_columns(is_counted=is_counted))
    strata = (request.surveys if cells["survey"].max() else {}) | request.strata
    query = query.filter(nw.col("fault").is_null()).with_columns(strata=_stratum(strata))
    given = {"weight": layout.weight, "cluster": layout.cluster, "strata": strata}
    design = {keyword: f"the survey's {keyword}" for keyword, x in given.items() if x}
    rows = query.filter(nw.col("is_counted")).select(
        nw.col(ours).alias(str(theirs)) for ours, theirs in (columns | design).items()
    )
    data = collect(rows, is_small=True) if layout.source.is_in_memory else rows.to_native()
    keywords: dict[str, Any] = {**design, **options}
    model = ParityInflatedNB.from_formula(formula, data, women=1, context=context, **keywords)

    spec = model._spec
    if sampling := spec.data.sampling:
        units = collect(query.group_by("strata").agg(nw.col("cluster").n_unique()))
        whole = _with_all_units(sampling, dict(units.rows()), spec.data.cells.parity)
        spec.data = replace(spec.data, sampling=whole)
    return model


def _columns(formula: str, layout: Layout, scope: Scope) -> dict[str, str]:
    """{working name: the user's name}, the parity first."""
    response, terms = syntax.split_response(formula)
    parity = layout.columns.match(response)
    if parity is None:
        raise layout.columns.absent(response, "The formula names it as the parity.")
    roles = [x for x in (parity, layout.weight, layout.cluster, *layout.strata) if x]
    covariates = syntax.parse(terms, layout.columns, roles, scope).columns.values()
    names = dict.fromkeys([layout.with_codes(parity), *covariates])
    return {f"column_{n}": name for n, name in enumerate(names) if name}


def _checked_design(request: Request, ages: Span | None) -> pl.DataFrame:
    """The cells of the women of these ages, after the checks that every statistic makes."""

    def plan(women: Women) -> Sums:
        ex = women.ex
        query = women.query.with_columns(is_of_age=women.is_aged(ages) if ages else ex.lit(True))
        return replace(women, query=query, keys=[*women.keys, "is_of_age"]), [
            ex.col("weight").sum()
        ]

    cells = checked_sums(request, plan)[1].filter("is_of_age", pl.col("weight") > 0)
    if cells.is_empty():
        aged = f" aged {ages[0]}-{ages[1]}" if ages else ""
        raise DataError(f"There is no woman{aged} with a positive weight. Choose other ages=.")
    if request.factor and highest(cells["factor"]) > 100:
        warn(
            "Only ever-married women were asked, so the model is theirs, and q0 leaves out those "
            "who never married. Pass survey(all_women_factor=None) to accept that."
        )
    return cells


def _stratum(columns: Mapping[str, str]) -> nw.Expr:
    """One label, such as "v000=KE6, v022=3"."""
    parts = [
        nw.concat_str(nw.lit(f"{theirs}="), nw.col(ours).cast(nw.String).fill_null(""))
        for ours, theirs in columns.items()
    ]
    return nw.concat_str(parts, separator=", ") if parts else nw.lit("")


def _with_all_units(sampling: Sampling, units: Mapping[str, int], parities: Integers) -> Sampling:
    """Add, with no weight, each stratum's clusters or women that have no part in the fit."""
    names = sampling.stratum_names or [""]
    absent = np.array([units[name] for name in names]) - sampling.units.astype(np.intp)
    if sampling.cluster is None:
        stratum, women, cluster = np.arange(len(names)), absent, None
        cell = parities.argmin()  # at one parity in all models, for `compare` to find one design
    else:
        stratum, women = np.repeat(np.arange(len(names)), absent), np.zeros(absent.sum())
        cluster = np.append(sampling.cluster, sampling.cluster.max() + 1 + np.arange(len(stratum)))
        cell = np.bincount(sampling.cell).argmax()  # so that no rare level seems to gain clusters
    return replace(
        sampling,
        cell=np.pad(sampling.cell, (0, len(stratum)), constant_values=cell),
        stratum=np.append(sampling.stratum, stratum),
        cluster=cluster,
        women=np.append(sampling.women, women),
        weight=np.pad(sampling.weight, (0, len(stratum))),
        squares=np.pad(sampling.squares, (0, len(stratum))),
    )
