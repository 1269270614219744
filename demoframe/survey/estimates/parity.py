"""Parity progression ratios of a survey's older women, with design-based errors."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import polars as pl

from demoframe.frames.groups import Groups
from demoframe.inputs.parity import filled
from demoframe.labels.intervals import MAX_PARITY
from demoframe.measures.parity import progression_ratios
from demoframe.survey.checks.age_limits import keep_groups_of_these_ages
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.women import Women
from demoframe.survey.totals.cells import Sums, checked_sums
from demoframe.survey.variance import Precision
from demoframe.survey.window import Span

parity = pl.col("parity")


def progression(request: Request, ages: Span | None, precision: Precision) -> pl.DataFrame:
    """`parity`, `women`, `at_least` and `ppr` with its error, for women of these ages."""
    groups, cells = _tally_by_cluster(request, ages)
    members = cells.filter(parity.is_not_null(), pl.col("weight") > 0)
    added = members.select("group", parity=pl.lit(0, pl.Int64), weight="never_married")
    tally = pl.concat([members.select(added.columns), added]).rename({"weight": "women"})
    table = progression_ratios(filled(tally.with_columns(open=False)))

    design = precision.design(request, groups, members)
    parities = members["parity"].to_numpy()
    size = parities.max(initial=0) + 2
    women = design.totals(members["weight"].to_numpy(), parities, size)
    women += design.totals(members["never_married"].to_numpy(), np.zeros_like(parities), size)
    at_least = women[:, ::-1].cumsum(axis=1)[:, ::-1]
    _, errors = precision.ratios(design, at_least[:, 1:], at_least[:, :-1])
    se = errors[table["group"].to_numpy(), table["parity"].to_numpy()]
    return groups.attach(
        table.with_columns(precision.columns("ppr", table["ppr"].to_numpy(), se, most=1))
    )


def missing_codes(missing: Sequence[float] | float | None) -> tuple[float, ...]:
    """The value of `missing=`."""
    given = () if missing is None else missing
    codes = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(code, Real) for code in codes):
        raise ValueError(f"missing= takes numeric codes such as [98, 99], not {missing!r}.")
    return tuple(map(float, codes))


def _tally_by_cluster(request: Request, ages: Span | None) -> tuple[Groups, pl.DataFrame]:
    """Women of other ages stay, with a null parity, because their clusters count in the design."""

    def plan(women: Women) -> Sums:
        ex = women.ex
        children = ex.col("children").cast(ex.Float64)
        if ages is not None:
            children = ex.when(women.is_aged(ages)).then(children)
        added = women.stands_for - ex.col("weight")
        query = women.query.with_columns(parity=children, never_married=added)
        if women.is_marked:  # only the women who count need to be checked for repeats
            query = query.with_columns(mark=ex.when(~ex.col("parity").is_null()).then("mark"))
        women = replace(women, query=query, keys=[*women.keys, "parity"])
        return women, [ex.col("weight", "never_married").sum()]

    groups, cells = checked_sums(request, plan)
    if ages is not None:
        keep_groups_of_these_ages(groups, cells, cells.drop_nulls("parity"))
    cells = groups.check(
        cells,
        ~parity.is_between(0, MAX_PARITY) | (parity != parity.floor()),
        lambda row: (
            f"Column {request.layout.parity!r} has a value{row['where']} that is no whole number "
            f"of children from 0 to {MAX_PARITY}. If it is a code for missing, declare it "
            "with missing=, or make it null."
        ),
    )
    aged = f" aged {ages[0]}-{ages[1]}" if ages else ""
    groups.check_present(
        cells.filter(parity.is_not_null(), pl.col("weight") > 0),
        lambda row: (
            f"There is no woman{aged} with a positive weight{row['where']}. Choose other ages "
            "with ages=, or pass errors='coerce' for a null result."
        ),
    )
    return groups, groups.sound(cells).cast({"parity": pl.Int64})
