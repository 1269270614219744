"""The women that a model is fitted to, as cells in one order whichever frame they came from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from demoframe.arrays import Array, Integers, distinct_rows
from demoframe.errors import DataError, warn
from demoframe.formula.matrices import Matrices
from demoframe.frames.columns import listed
from demoframe.frames.groups import check_choice
from demoframe.labels.intervals import MAX_PARITY
from demoframe.model.data.sampling import Sampling
from demoframe.model.density.cells import PROCESSES, Cells
from demoframe.storage import stored

DEFAULT_TARGETS = (1, 2, 3, 4, 5)
# The working names of the columns that make up the strata start so.
STRATUM = "stratum_"

Count = Literal["negative-binomial", "gamma"]

stored(Cells)


@stored
@dataclass(frozen=True, eq=False)
class Observations:
    """`cells.count` is weighted and `women` is not. Each adds up to `nobs`."""

    cells: Cells
    women: Array
    nobs: float
    sampling: Sampling | None

    @cached_property
    def profiles(self) -> tuple[Matrices, Array]:
        """The distinct rows of the designs, and the share of the women in each."""
        first, which = distinct_rows(np.hstack(self.cells.matrices))
        lam, q, q0 = (design[first] for design in self.cells.matrices)
        return (lam, q, q0), np.bincount(which, self.cells.count) / self.cells.count.sum()

    @property
    def last(self) -> int:
        """The parity that closes a table of probabilities, and means "or more"."""
        cells = self.cells
        return cells.top or max((int(cells.parity.max()), *cells.targets)) + 1

    @property
    def shares(self) -> Array:
        """The observed share of the women at each parity up to `last`."""
        count = self.cells.count
        shares: Array = np.bincount(self.cells.parity, count, self.last + 1) / count.sum()
        return shares

    @property
    def squares(self) -> Array:
        """What each cell's squared deviation counts for in a variance without clusters."""
        return self.sampling.cell_squares if self.sampling else self.cells.count

    def errors_of_totals(self, values: Array) -> Array:
        """The standard error of the women's weighted sum of each column, given a row a cell."""
        if self.sampling:
            variances = self.sampling.covariance(values).diagonal().clip(0)
        else:
            count = self.cells.count
            variances = count @ (values - np.average(values, axis=0, weights=count)) ** 2
        errors: Array = np.sqrt(variances)
        return errors


@dataclass(frozen=True)
class Mixture:
    """The kinds of women that a model has. Without `targets`, the data choose the default ones."""

    targets: tuple[int, ...] | None
    childless: bool
    process: str


def checked_mixture(targets: Iterable[int] | None, childless: bool, count: str) -> Mixture:
    if not isinstance(childless, bool | np.bool_):
        raise ValueError(f"childless= must be True or False, not {childless!r}.")
    check_choice("count", count, tuple(PROCESSES))
    return Mixture(_checked_targets(targets), bool(childless), count)


def _checked_targets(targets: Iterable[int] | None) -> tuple[int, ...] | None:
    if targets is None:
        return None
    given = list(targets) if isinstance(targets, Iterable) else [targets]
    are_parities = all(isinstance(t, Real) and t in range(1, MAX_PARITY + 1) for t in given)
    if not are_parities or len(set(given)) < len(given):
        raise ValueError(
            f"targets= must be distinct parities from 1 to {MAX_PARITY}, not {targets!r}. "
            "Stopping at 0 is childless=True."
        )
    return tuple(sorted(map(int, given)))


def complete_rows(table: pl.DataFrame, columns: dict[str, str]) -> pl.DataFrame:
    """Drop, with a warning, the women who lack one of `columns` ({working name: the user's})."""
    complete = table.drop_nulls(list(columns)) if columns else table
    if complete.height < table.height:
        dropped = float(table["n"].sum()) - float(complete["n"].sum())
        lacking = list(dict.fromkeys(columns[name] for name in columns if table[name].has_nulls()))
        warn(
            f"Dropped {dropped:,.0f} of {table['n'].sum():,.0f} women with a missing value in "
            f"{listed(lacking)}."
        )
    return complete


def open_parity(table: pl.DataFrame) -> int | None:
    """The parity of a tally's open class, such as 12 for "12+"."""
    top = table.filter("open")["parity"].to_numpy()
    if len(top) and top.min() == 0:
        raise DataError("Every woman is in the open class 0+, so there is nothing to fit.")
    return int(top.min()) if len(top) else None


def observe(
    table: pl.DataFrame,
    matrices: Matrices,
    mixture: Mixture,
    top: int | None,
    has_offset: bool = False,
    grouped: Iterable[int] = (),
) -> Observations:
    """Merge the rows of a tally that agree on the designs and the parity.

    `table` is as `TallyInput.cells` gives it, with women in every row, and with each row's
    position in `matrices` as `profile`. The `grouped` parts have random intercepts.
    """
    targets = mixture.targets
    if targets is None:
        targets = tuple(target for target in DEFAULT_TARGETS if target <= (top or target))
    elif top is not None and max(targets, default=0) > top:
        raise DataError(
            f"Target {max(targets)} lies above the open class {top}+, where parities can't be "
            "told apart. Leave it out of targets=."
        )
    profile, parity = table["profile"].to_numpy(), table["parity"].to_numpy()
    design_row = distinct_rows(np.hstack(matrices))[1]
    first, cell = distinct_rows(np.column_stack([design_row[profile], parity]))
    women = steady(np.bincount(cell, table["n"].to_numpy()))
    nobs = float(f"{women.sum():.15g}" if (women % 1 == 0).all() else f"{women.sum():.8g}")
    unit = float(table["women"].sum()) / nobs if "squares" in table.columns else 1.0
    count = steady(np.bincount(cell, table["women"].to_numpy()) / unit)
    designs = [matrix[profile[first]] for matrix in matrices]
    groups = {part: designs[part][:, -1].astype(np.intp) for part in grouped}
    lam, q, q0 = (x[:, :-1] if part in groups else x for part, x in enumerate(designs))
    lam, offset = (lam[:, :-1], lam[:, -1]) if has_offset else (lam, None)
    cells = Cells(
        parity[first], count, lam, q, q0, targets, mixture.childless, top, mixture.process, offset
    )
    sizes = {part: int(numbers.max()) + 1 for part, numbers in groups.items()}
    cells = replace(cells, groups=groups, group_sizes=sizes)
    is_survey = {"squares", "cluster", f"{STRATUM}0"} & set(table.columns)
    return Observations(cells, women, nobs, _sampling(table, cell, unit) if is_survey else None)


def _sampling(table: pl.DataFrame, cell: Integers, unit: float) -> Sampling:
    stratum, stratum_names = _codes(table, STRATUM)
    # Cluster numbers may start anew in each stratum.
    cluster = distinct_rows(np.column_stack([stratum, _codes(table, "cluster")[0]]))[1]
    first, entry = distinct_rows(np.column_stack([cluster, cell]))

    def sums(name: str, scale: float = 1.0) -> Array:
        return steady(np.bincount(entry, table[name].to_numpy()) / scale)

    if "cluster" in table.columns and not cluster.any():
        raise DataError(
            "All the women are in one cluster, which gives no measure of sampling error. Check "
            "cluster=, or leave it out."
        )
    return Sampling(
        cell=cell[first],
        stratum=stratum[first],
        cluster=cluster[first] if "cluster" in table.columns else None,
        women=sums("n"),
        weight=sums("women", unit),
        squares=sums("squares", unit**2) if "squares" in table.columns else sums("n"),
        stratum_names=stratum_names,
    )


def _codes(table: pl.DataFrame, prefix: str) -> tuple[Integers, list[str]]:
    """Number and name the distinct rows of some columns, in an order that no dtype changes."""
    names = [name for name in table.columns if name.startswith(prefix)]
    if not names:
        return np.zeros(table.height, dtype=np.intp), []
    labels = table.select(pl.col(names).cast(pl.String).str.replace(r"^(-?\d+)\.0$", "$1"))
    first, codes = distinct_rows(labels.select(pl.all().rank("dense")).to_numpy().astype(np.intp))
    return codes, [" / ".join(row) for row in labels[first].rows()]


def steady(sums: NDArray[Any]) -> Array:
    """Round away the last bits of sums, which vary with the order in which an engine adds.

    A sampler would turn that difference into other draws. Eight digits are kept, and whole numbers
    stay exact.
    """
    fraction, exponent = np.frexp(sums)
    rounded: Array = np.ldexp(np.round(fraction * 2.0**28), exponent - 28)
    return np.where((sums % 1 == 0) & (sums >= 2**28), sums, rounded)
