"""Average marginal effects: change one covariate for every woman, and average what follows."""

import ast
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from demoframe.arrays import Array, distinct_rows
from demoframe.errors import DataError, warn
from demoframe.formula.covariates import Covariate, as_frame
from demoframe.formula.limits import MAX_COEFFICIENTS
from demoframe.formula.matrices import Matrices
from demoframe.formula.syntax import names_in
from demoframe.formula.vocabulary import level_label
from demoframe.model.data.specification import Specification
from demoframe.model.inference.fitting import Fit
from demoframe.model.results.derived.quantities import SCALARS, averaged, most_draws, relevant
from demoframe.model.results.derived.uncertainty import range_of, uncertainty

# {position of a factor: its full columns}
Changes = dict[int, Array]


def marginal_effects(spec: Specification, fit: Fit, which: str, alpha: float) -> pd.DataFrame:
    spread = uncertainty(spec.data, fit, alpha, most_draws(spec.data))
    scenario, effects = Scenario(spec, spread.params, which), {}
    for covariate in spec.design.covariates:
        try:
            for name, contrast, values in scenario.effects(covariate):
                effects[name] = (*spread.summarize(values, "real"), contrast)
        except DataError as problem:
            warn(f"Left out the effect of {covariate.column!r}. {problem}")
    columns = ["effect", "se", "lower", "upper", "contrast"]
    return pd.DataFrame(list(effects.values()), index=list(effects), columns=columns)


def margins(spec: Specification, fit: Fit, factor: str, which: str, alpha: float) -> pd.DataFrame:
    covariate = spec.covariate(factor)
    spread = uncertainty(spec.data, fit, alpha, most_draws(spec.data))
    scenario = Scenario(spec, spread.params, which)
    averages = scenario.averages(scenario.levels_of(covariate), covariate.alias)
    rows = [(level, *spread.summarize(x, range_of(which))) for level, x in averages.items()]
    return pd.DataFrame(rows, columns=[covariate.column, which, "se", "lower", "upper"])


class Scenario:
    """The fitted women, whose covariates can be changed one at a time."""

    def __init__(self, spec: Specification, params: Array, which: str) -> None:
        self.design, self.data, self.shares = spec.design, spec.data, spec.profiles.shares
        self.table = as_frame(self.design.covariates, spec.profiles.arrays, len(self.shares))
        self.encoded = self.design.encoded(self.table)
        self.params, self.which = params, which

    def effects(self, covariate: Covariate) -> Iterator[tuple[str, str, Array]]:
        """Each effect's name, what it compares, and its value for each draw."""
        alias, values = covariate.alias, self.table[covariate.alias]
        used = self._factors_with(alias)
        if covariate.kind == "group":
            return
        if covariate.kind == "date":
            raise DataError("It holds dates: make it a number first.")
        if covariate.kind == "number" and not self._are_codes(values, used):
            steps = _steps(values.to_numpy())[:, None]
            changes = {n: self._slope(n, alias, steps) * steps for n in used}
            has_slope = [change.any() for change in changes.values()]
            if any(has_slope):
                per_unit = self.shares / (2 * steps[:, 0])
                sides = ({n: self.encoded[n] + sign * changes[n] for n in used} for sign in (1, -1))
                above, below = (self._total(self._designs(x, self.table), per_unit) for x in sides)
                contrast = "per unit" if all(has_slope) else "per unit, between steps"
                yield covariate.column, contrast, above - below
                return
        levels = self._levels(alias, used)
        averages = self.averages(levels, alias)
        reference, *others = levels
        for label in others:
            is_flag = len(others) == 1 and (reference, label) in (("0", "1"), ("False", "True"))
            name = covariate.column if is_flag else f"{covariate.column}[T.{label}]"
            yield name, f"{label} vs {reference}", averages[label] - averages[reference]

    def averages(self, levels: dict[str, int], alias: str) -> dict[str, Array]:
        """For each draw, the mean over the women if they all had each level."""
        return {x: self._total(self.everyone_at(x, levels, alias), self.shares) for x in levels}

    def _are_codes(self, values: "pd.Series[Any]", used: list[int]) -> bool:
        """Whether numbers are 0 and 1, or some term gives each of them a level."""
        alone = [self.design.factors[n] for n in used if self._covariates_of(n) == {values.name}]
        sizes = [len(factor.levels or []) for factor in alone]
        return bool(values.isin([0, 1]).all()) or values.nunique() in sizes

    def levels_of(self, covariate: Covariate) -> dict[str, int]:
        """{label: a row that has the level}, the reference first."""
        alias, name = covariate.alias, covariate.column
        if not (used := self._factors_with(alias)):
            raise DataError(f"{name!r} has only random intercepts. Make it an ordinary factor.")
        try:
            return self._levels(alias, used)
        except DataError:
            raise DataError(
                f"{name!r} has more than {MAX_COEFFICIENTS} values to compare. Fit it in classes, "
                f"as cut({name}, breaks) makes them."
            ) from None

    def everyone_at(self, level: str, levels: dict[str, int], alias: str) -> Matrices:
        """The women keep their own random intercepts, unless the levels are the groups."""
        rows = np.full(len(self.table), levels[level])
        values = self.table[alias].iloc[rows].reset_index(drop=True)
        changes = {
            n: self._encode(n, alias, values, strict=True) for n in self._factors_with(alias)
        }
        are_groups = len(levels) == self.table[alias].nunique()
        return self._designs(changes, self.table.assign(**{alias: values} if are_groups else {}))

    def _factors_with(self, alias: str) -> list[int]:
        return [n for n in range(len(self.encoded)) if alias in self._covariates_of(n)]

    def _covariates_of(self, factor: int) -> set[str]:
        code = self.design.factors[factor].expression.code
        return names_in(ast.parse(code)) & set(self.table.columns)

    def _slope(self, factor: int, alias: str, steps: Array) -> Array:
        """The derivative of a factor's columns. Steps and levels have none."""
        here = self.encoded[factor]
        if self.design.factors[factor].levels is not None:
            return np.zeros_like(here)
        if (expression := self.design.factors[factor].expression).is_a_table:
            raise DataError(f"{expression.label} depends on a whole column, and so has no slope.")
        values = self.table[alias]
        up, down = (
            (self._encode(factor, alias, values + shift[:, 0], strict=False) - here) / shift
            for shift in (steps, -steps)
        )
        is_smooth = np.abs(up - down) <= 1e-2 * np.abs(up + down)
        gentler = np.where(np.isnan(down) | (np.abs(up) < np.abs(down)), up, down)
        return np.nan_to_num(np.where(is_smooth, (up + down) / 2, gentler))

    def _levels(self, alias: str, used: list[int]) -> dict[str, int]:
        """{label: a row that has the level}, the reference first."""
        factors = [self.design.factors[n] for n in used]
        factor = next((each for each in factors if each.levels), factors[0])
        codes, values = pd.factorize(self.table[alias], sort=True)
        rows = np.unique(codes, return_index=True)[1]
        labels = [level_label(value) for value in values]
        kept = np.arange(len(rows))
        if all(self._covariates_of(n) == {alias} for n in used):
            if len(used) == 1 and factor.levels is not None:
                rows, labels = self.encoded[used[0]].argmax(axis=0), factor.levels
                kept = np.arange(len(rows))
            else:
                # Values that no term tells apart are one level, named after the lowest.
                kept = np.sort(distinct_rows(np.hstack([self.encoded[n][rows] for n in used]))[0])
        if len(kept) > MAX_COEFFICIENTS:
            raise DataError(f"It has no slope, and {len(kept):,} values to compare.")
        order = sorted(kept, key=lambda position: labels[position] != factor.reference)
        return {labels[position]: int(rows[position]) for position in order}

    def _encode(self, factor: int, alias: str, values: Any, *, strict: bool) -> Array:
        changed = self.table.assign(**{alias: values})
        return self.design.factors[factor].encode(changed, strict=strict)

    def _designs(self, changes: Changes, groups: pd.DataFrame) -> Matrices:
        encoded = [changes.get(n, columns) for n, columns in enumerate(self.encoded)]
        return self.design.multiplied(encoded, groups)

    def _total(self, matrices: Matrices, weights: Array) -> Array:
        """For each draw, the weighted sum of the quantity over these rows."""
        layout, matrices = self.data.cells.layout, relevant(matrices, self.which)
        return averaged(SCALARS[self.which], layout, self.params, matrices, weights)


def _steps(values: Array) -> Array:
    """For each value, a step too short for log() to bend in, however skewed the values are."""
    sizes = np.abs(values)
    typical = np.median(sizes[sizes > 0])
    lengths = 1e-5 * sizes.clip(1e-3 * typical, np.ptp(values) or typical)
    # As long as floating point makes it.
    steps: Array = (values + lengths) - values
    return steps
