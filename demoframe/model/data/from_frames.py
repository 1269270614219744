"""From a frame and a formula to the cells that are fitted, collapsed in the frame's engine."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.errors import DataError
from demoframe.formula.covariates import describe, distinct_profiles
from demoframe.formula.expressions import Scope
from demoframe.formula.matrices import Design, check_rank, learn_design
from demoframe.formula.syntax import Formula
from demoframe.frames.columns import By, Column, Columns
from demoframe.inputs.parity import TallyInput
from demoframe.model.data.observations import (
    STRATUM,
    Mixture,
    Observations,
    complete_rows,
    observe,
    open_parity,
    steady,
)
from demoframe.storage import stored


@stored
@dataclass(frozen=True, eq=False)
class Profiles:
    """The distinct rows of the covariates, and the share of the women in each."""

    arrays: dict[str, Any]
    shares: Array


def survey_columns(
    columns: Columns, cluster: Column | None, strata: By, survey_id: By
) -> dict[str, str]:
    """{working name: the user's column} for those that are named.

    Surveys are drawn apart from one another, so their columns are the outermost strata.
    """
    layers = dict.fromkeys([*columns.each("survey_id", survey_id), *columns.each("strata", strata)])
    named = {f"{STRATUM}{position}": column for position, column in enumerate(layers)}
    return named if cluster is None else {"cluster": columns.named("cluster", cluster), **named}


def read(
    tally: TallyInput,
    formula: Formula,
    scope: Scope,
    survey: dict[str, str],
    mixture: Mixture,
    names: list[list[str]] | None = None,
) -> tuple[Design, Profiles, Observations]:
    """`names` replace those that the formula would give to the columns of the designs."""
    _check_roles(tally, formula, mixture)
    if formula.groupings and (survey or tally.weight):
        raise ValueError(
            "Random intercepts can't be fitted under a survey design (weight=, cluster= or "
            "strata=). Make the groups an ordinary factor, or call ParityInflatedNB.from_formula "
            "without the design; frequency weights go in women=."
        )
    _, table = tally.cells(labels=formula.columns | survey, squares=True)
    top = tally.top or open_parity(table)
    table = table.filter(pl.col("women") > 0)
    covariates = describe(formula, tally.source, table)
    table = table.with_columns(each.conformed(table[each.alias]) for each in covariates)
    for name, column in (formula.columns | survey).items():
        if table[name].is_null().all():
            raise DataError(f"Column {column!r} is missing for every woman. Leave it out.")
    table = complete_rows(table, formula.columns | survey)
    if table.is_empty():
        raise DataError("No woman has a value in all the columns used. Leave some of them out.")

    arrays, size, profile = distinct_profiles(covariates, table)
    women, weight = (np.bincount(profile, table[name].to_numpy()) for name in ("n", "women"))
    design = learn_design(formula, scope, covariates, arrays, steady(women))
    design = replace(design, names=names or design.names)
    matrices = design.matrices(arrays, size)
    check_rank(matrices, design.names)
    for part, intercepts in design.intercepts.items():
        intercepts.check_room(matrices[part], len(design.names[part]))
    table = table.with_columns(profile=profile)
    data = observe(table, matrices, mixture, top, bool(design.offsets), design.intercepts)
    return design, Profiles(arrays, steady(weight / weight.sum())), data


def _check_roles(tally: TallyInput, formula: Formula, mixture: Mixture) -> None:
    if tally.parity in formula.columns.values():
        raise DataError(f"{tally.parity!r} is the parity, so it can't be a covariate too.")
    if tally.women in formula.columns.values():
        raise DataError(
            f"{tally.women!r} is both a covariate and the count of women in each row. Pass women=1 "
            "if each row is one woman, or leave it out of the formula."
        )
    _, q_terms, q0_terms = formula.parts
    if mixture.targets == () and (any(q_terms) or 1 in formula.groupings):
        raise ValueError(
            "With targets=() the model has no q, yet it is given covariates. Those of "
            "childlessness are the third part, as in 'y ~ a | 1 | b', or exog_q0."
        )
    if not mixture.childless and any(q0_terms):
        raise ValueError("With childless=False the model has no q0, yet it is given covariates.")
