"""A table's lines: ages, each variable's levels in turn, and the total, from one set of sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from demoframe.arrays import Integers
from demoframe.errors import DataError
from demoframe.frames.groups import Explanation
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.layout import Layout
from demoframe.survey.totals.design import Totals, a_row_of_each, codes_of
from demoframe.survey.totals.schedule import Schedule
from demoframe.survey.window import Span

AGE, TOTAL = "age_group", "total"
_MOST_LEVELS = 500


class Lines(SurveyGroups):
    """Groups that overlap. A level with too few women is a gap in the table, and no error."""

    def where(self, group: int) -> str:
        return ""

    def check(self, table: pl.DataFrame, bad: pl.Expr, explain: Explanation) -> pl.DataFrame:
        total = self.keys.filter(key_0=TOTAL)["group"].to_list()
        super().check(table.filter(pl.col("group").is_in(total)), bad, explain)
        self.skip(table.filter(bad))
        return table

    def caution(self, table: pl.DataFrame, doubtful: pl.Expr, explain: Explanation) -> None:
        """The table's own marks say it."""


@dataclass(frozen=True)
class Breakdown:
    """The `variables` that one pass over the women serves, and whether it is of the whole."""

    variables: Sequence[str]
    is_whole: bool

    @classmethod
    def of(
        cls, layout: Layout, variables: Sequence[str], of_age: Sequence[str] = ()
    ) -> list["Breakdown"]:
        """One will do, unless a variable has its own factor or ages, or tells surveys apart."""
        for name in {AGE, TOTAL}.intersection(variables):
            raise DataError(f"by= names {name!r}, as a report does its own lines. Rename it first.")
        apart = [x for x in variables if layout.factors() or x in (*layout.survey_id, *of_age)]
        together = [x for x in variables if x not in apart]
        return [cls(together, is_whole=True), *(cls([x], is_whole=False) for x in apart)]

    @property
    def by(self) -> list[str]:
        return [] if self.is_whole else list(self.variables)

    @property
    def labels(self) -> dict[str, str]:
        """For the request, so that the sums are taken within each variable."""
        return {f"variable_{number}": name for number, name in enumerate(self.variables)}

    def stacked(
        self, cells: pl.DataFrame, ages: Sequence[Span] = (), among: pl.Expr | None = None
    ) -> tuple[Lines, pl.DataFrame]:
        """The cells, once for each line that they are in. `ages` are spans of their `years`.

        A level keeps its line even if none of its cells is `among` those that count.
        """
        keys: list[tuple[str, str | None]] = []
        rows: list[Integers] = []
        numbers: list[Integers] = []
        counts = np.ones(cells.height, bool)
        if among is not None:
            counts = cells.select(among.fill_null(False)).to_series().to_numpy()

        def add(variable: str, levels: Sequence[str | None], level: Integers) -> None:
            rows.append(np.flatnonzero(counts & (level >= 0)))
            numbers.append(len(keys) + level[rows[-1]])
            keys.extend((variable, name) for name in levels)

        for span in ages if self.is_whole else ():
            is_inside = cells["years"].is_between(*span).to_numpy()
            add(AGE, [span_label(span)], np.where(is_inside, 0, -1))
        for name, variable in self.labels.items():
            level = codes_of(cells[name])
            levels = cells[name].gather(a_row_of_each(level))
            if len(levels) > _MOST_LEVELS:
                raise DataError(
                    f"{variable!r} has {len(levels):,} values, and each would be a line of "
                    "every table. Group them into classes first."
                )
            order = levels.arg_sort(nulls_last=True).to_numpy()
            add(variable, list(map(_text, levels.gather(order))), order.argsort()[level])
        if self.is_whole:
            add(TOTAL, [TOTAL], np.zeros(cells.height, np.intp))
        table = pl.DataFrame(keys, {"key_0": pl.String, "key_1": pl.String}, orient="row")
        lines = Lines(table.with_row_index("group"), ["variable", "level"], "raise")
        group = pl.Series("group", np.concatenate(numbers), pl.UInt32)
        return lines, cells.drop(self.labels)[np.concatenate(rows)].with_columns(group)

    def regrouped(self, schedule: Schedule) -> Schedule:
        """The same for rates, where every variable has all the cells."""
        lines, cells = self.stacked(schedule.cells)
        size, copies = schedule.cells.height, len(self.variables) + self.is_whole

        def repeated(totals: Totals) -> Totals:
            cell = (size * np.arange(copies)[:, None] + totals.cell).ravel()
            column, value = np.tile(totals.column, copies), np.tile(totals.value, copies)
            return replace(totals, cell=cell, column=column, value=value)

        former = np.zeros(lines.keys.height, np.intp)
        former[cells["group"].to_numpy()] = np.tile(schedule.cells["group"].to_numpy(), copies)
        exposure, is_same = repeated(schedule.exposure), schedule.years_seen is schedule.exposure
        return replace(
            schedule,
            groups=lines,
            cells=cells,
            births=repeated(schedule.births),
            exposure=exposure,
            years_seen=exposure if is_same else repeated(schedule.years_seen),
            shares=None if schedule.shares is None else schedule.shares[former],
        )


def checked_labels(labels: dict[str, str]) -> dict[str, str]:
    """The value of `by=` as {column: its name in the report}."""
    names = [*labels.values(), AGE, TOTAL]
    if not all(isinstance(name, str) and names.count(name) == 1 for name in names):
        raise ValueError(
            f"In a dict, by= takes a text of its own for each column, other than {AGE!r} and "
            f"{TOTAL!r}, as in {{'v025': 'Place'}}, not {labels!r}."
        )
    return labels


def span_label(span: Span) -> str:
    first, last = span
    return str(first) if first == last else f"{first}-{last}"


def _text(level: object) -> str | None:
    if isinstance(level, float) and level.is_integer():
        level = int(level)
    return None if level is None else str(level)
