"""Any frame of parities to a checked tally: women by group and parity."""

from collections.abc import Collection, Sequence
from functools import partial
from numbers import Real
from typing import Any, TypedDict, Unpack

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import By, Column
from demoframe.frames.groups import Errors, Groups
from demoframe.frames.meanings import read_labels
from demoframe.frames.reduce import Names, reduce
from demoframe.frames.source import Source, collect
from demoframe.labels.intervals import MAX_PARITY, Among, Label, parse_age, parse_parity

Missing = Sequence[float | str] | float | str | None

_NAMES_OF_COUNTS = ("n", "count", "counts", "len", "freq", "_freq", "frequency", "n_women")

_AGE_COLUMNS = ("age", "v012", "v013")
_MOSTLY_FINISHED = 35
_YOUNGEST_WOMAN = 10  # lower numbers are codes of age groups
_MOST_AGES = 1000


class TallyOptions(TypedDict, total=False):
    """The keywords of every method that reads parities."""

    by: By
    parity: Column | None
    women: Column | float | None
    weight: Column | None
    missing: Missing
    top: int | None
    errors: Errors


class TallyInput:
    """Parities, in a tally or in a row for each woman."""

    def __init__(self, source: Source, **options: Unpack[TallyOptions]) -> None:
        columns, women, top = source.columns, options.get("women"), options.get("top")
        self.source, self.errors = source, options.get("errors", "raise")
        self.parity = columns.require("parity", options.get("parity"))
        self.by = columns.by(options.get("by"))
        self.women = columns.number_or_column("women", women)
        self.weight = columns.if_named("weight", options.get("weight"))
        if women is None and self.women in (self.weight, self.parity):
            self.women = None
        if isinstance(self.women, str) and self.women.strip().lower() == "v005":
            raise DataError(
                f"women= counts identical women, but {self.women!r} is the DHS sample weight. Pass "
                f"weight={self.women!r}."
            )
        codes: Any = [] if options.get("missing") is None else options["missing"]
        self.missing = [codes] if isinstance(codes, str | Real) else list(codes)
        if top is not None and not (isinstance(top, Real) and top in range(1, MAX_PARITY + 1)):
            raise ValueError(f"top= must be a whole number from 1 to {MAX_PARITY}, not {top!r}.")
        self.top = None if top is None else int(top)
        if isinstance(self.women, float) and not 0 < self.women < float("inf"):
            raise ValueError(f"women= must be a column or a positive number, not {women!r}.")
        if self.parity in self.by:
            raise DataError(f"by= names {self.parity!r}, the column of parities. Leave it out.")

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """The tally: `group`, `parity` (0 to the highest, in order), `women` and `open`."""
        groups, cells = self.cells()
        return groups, filled(cells)

    def cells(
        self,
        labels: Names | None = None,
        numbers: Names | None = None,
        *,
        squares: bool = False,
        of_survivors: bool = True,
    ) -> tuple[Groups, pl.DataFrame]:
        """Checked sums by group, parity and any further `labels` and `numbers`; keys may repeat.

        The columns are `group`, those keys, `parity`, `open` (it means "or more"), `rows`, `women`
        (weighted) and `n` (not weighted). Women without a parity or a weight are gone. With
        `squares` and a weight, the column `squares` sums the women's squared weights. Unless
        `of_survivors`, young women are expected: they are those who died.
        """
        # The result of ppr() marks an open last parity by its null ratio.
        is_progression = {"at_least", "ppr"} <= set(self.source.columns.names)
        groups, table = reduce(
            self.source,
            by=self.by,
            labels={"label": self.parity, **(labels or {})},
            numbers={"ppr": "ppr" if is_progression else None, **(numbers or {})},
            counts={"women": self.women if isinstance(self.women, str) else None},
            weight=self.weight,
            squares=squares,
            errors=self.errors,
        )
        parse = partial(parse_unless_missing, self.missing)
        table = read_labels(groups, table, "label", self.parity, parse)
        is_open = pl.col("kind") == "above"
        if is_progression:
            is_open |= pl.col("ppr").is_null() & (pl.col("women") > 0)
        if self.women is None and self.weight is None:
            self._refuse_unnamed_counts(table, used=[*self.by, *(labels or {}).values()])
        table = self._with_women(table).with_columns(parity="start", open=is_open)
        table = self._check_parities(groups, self._without_missing(groups, table))
        groups.check_present(
            table.filter(pl.col("women") > 0),
            lambda row: (
                f"No woman{row['where']} has a known parity in {self.parity!r} and a positive "
                "count. Drop that group, or pass errors='coerce'."
            ),
        )
        if of_survivors:
            _warn_of_young_women(self.source, [*self.by, *(labels or {}).values()])
        keys = [name for name, column in {**(labels or {}), **(numbers or {})}.items() if column]
        if squares and self.weight:
            each = self.women if isinstance(self.women, float) else 1.0
            table, keys = table.with_columns(pl.col("squares") * each), [*keys, "squares"]
        return groups, groups.sound(table).select(
            "group", *keys, "parity", "open", "rows", "women", "n"
        )

    def parity_of(self, value: object, among: Among) -> Label:
        """What one value of the parity column means, for work that goes row by row."""
        label = parse_unless_missing(self.missing, value, among)
        if (label.start or 0) > MAX_PARITY:
            raise DataError(
                f"Column {self.parity!r} has parity {label.start}, which is above {MAX_PARITY}. "
                "Make it null if it is a code for missing."
            )
        return label

    def _with_women(self, table: pl.DataFrame) -> pl.DataFrame:
        if isinstance(self.women, str):
            return table.with_columns(n="women_unweighted" if self.weight else "women")
        each = self.women or 1.0
        return table.with_columns(
            n=pl.col("rows") * each, women=pl.col("weight" if self.weight else "rows") * each
        )

    def _refuse_unnamed_counts(self, table: pl.DataFrame, used: list[str | None]) -> None:
        sizes = (
            table.drop_nulls("start").group_by("group", "start", "kind").agg(pl.col("rows").sum())
        )
        parities = sizes.height / max(1, sizes["group"].n_unique())
        rows = sizes["rows"][0] if sizes["rows"].n_unique() == 1 and parities >= 2 else None
        cure = (
            "Name the column of counts with women=, or pass women=1 if each row is really one "
            "woman."
        )
        if rows == 1:
            raise DataError(
                f"Column {self.parity!r} has exactly one row for each parity, so this looks like "
                f"a tally whose counts were not named. {cure}"
            )
        unused = [name for name in self.source.columns.names if name not in (*used, self.parity)]
        if counts := [name for name in unused if name.strip().lower() in _NAMES_OF_COUNTS]:
            warn(
                f"Each row is counted as one woman, though there is a column {counts[0]!r}. {cure}"
            )
        elif rows and parities >= 5:
            warn(
                f"Column {self.parity!r} has exactly {rows} rows for each parity, as a tally "
                f"would, and each row is counted as one woman. {cure}"
            )

    def _without_missing(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        has_parity = pl.col("parity").is_not_null()
        if isinstance(self.women, str):
            uncounted = pl.col("women").is_null()
            if self.weight:
                uncounted &= pl.col("weight").is_not_null()
            groups.check(
                table.filter(has_parity).with_columns(uncounted=uncounted),
                pl.col("uncounted").all().over("group", "parity"),
                lambda row: (
                    f"Column {self.women!r} is missing at parity {row['parity']}{row['where']}. "
                    "Fill it in, with 0 if nobody has that parity."
                ),
            )
            if rows := groups.sound(table).filter(has_parity & uncounted)["rows"].sum():
                warn(f"Dropped {rows:,} row(s) with a missing value in {self.women!r}.")
        complete = has_parity & pl.col("women").is_not_null()
        table = groups.sound(table)
        if dropped := table.filter(~complete)["n"].sum():
            columns = " or ".join(repr(name) for name in (self.parity, self.weight) if name)
            warn(
                f"Dropped {dropped:,.0f} of {table['n'].sum():,.0f} women with a missing value in "
                f"{columns}."
            )
        return table.filter(complete)

    def _check_parities(self, groups: Groups, table: pl.DataFrame, *keys: str) -> pl.DataFrame:
        """Each value of the further `keys` may have its own open class."""
        parity, is_open = pl.col("parity"), pl.col("open")
        table = groups.check(
            table.sort("parity"),
            parity > MAX_PARITY,
            lambda row: (
                f"Column {self.parity!r} has parity {row['parity']}{row['where']}. A parity above "
                f"{MAX_PARITY} is most likely a code for missing: declare it with "
                f"missing=[{row['parity']}]."
            ),
        )
        if self.top is not None:
            table = groups.check(
                table,
                is_open & (parity < self.top),
                lambda row: (
                    f"top={self.top} is above the open class {row['label']!r} of {self.parity!r}"
                    f"{row['where']}. Pass top={row['parity']} or less."
                ),
            )
            return table.with_columns(parity.clip(upper_bound=self.top), open=parity >= self.top)
        if not table["open"].any():
            return table
        lowest_open = parity.filter(is_open).min().over("group", *keys)
        return groups.check(
            table.with_columns(lowest_open=lowest_open),
            (parity > lowest_open) | ((parity == lowest_open) & ~is_open),
            lambda row: (
                f"Parity {row['label']!r} overlaps the open class {row['lowest_open']}+ in "
                f"{self.parity!r}{row['where']}. Drop the rows that count women twice"
                + ("." if keys else f", or pass top={row['lowest_open']} to fold them together.")
            ),
        )


def parse_unless_missing(missing: Sequence[object], value: object, among: Among) -> Label:
    """No method, or the cache of meanings would hold on to the frame."""
    is_missing = _as_code(value) in map(_as_code, missing)
    return Label("unknown") if is_missing else parse_parity(value, among)


def _as_code(value: object) -> float | str:
    try:
        return float(str(value))
    except ValueError:
        return str(value).strip().casefold()


def filled(cells: pl.DataFrame) -> pl.DataFrame:
    """One row for each parity from 0 to a group's highest, with 0 women where nobody has it."""
    sums = cells.group_by("group", "parity").agg(pl.col("women").sum(), pl.col("open").any())
    grid = (
        sums.group_by("group")
        .agg(pl.col("parity").max())
        .with_columns(parity=pl.int_ranges(0, pl.col("parity") + 1))
        .explode("parity")
    )
    return (
        grid.join(sums, on=["group", "parity"], how="left")
        .with_columns(pl.col("women").fill_null(0.0), pl.col("open").fill_null(False))
        .sort("group", "parity")
        .set_sorted("group")
    )


def _warn_of_young_women(source: Source, used: Collection[str | None]) -> None:
    """Say nothing if a column of ages is among those `used`: the user has allowed for age."""
    columns = [name for name in source.columns.names if name.strip().lower() in _AGE_COLUMNS]
    if not columns or any(column in used for column in columns):
        return
    query, age = source.select({"age": columns[0]}), nw.col("age")
    if query.collect_schema()["age"].is_numeric():
        youngest = nw.when(age.is_between(_YOUNGEST_WOMAN, _MOSTLY_FINISHED)).then(age).min()
        query = query.select(age=youngest.floor().cast(nw.Int64))
    ages = collect(query.unique().head(_MOST_AGES), is_small=source.is_small)["age"]
    among = Among(ages)
    if young := sorted(str(age) for age in ages if _is_young(age, among)):
        warn(
            f"Column {columns[0]!r} has women aged {young[0]}, who have not finished childbearing, "
            "so these are their parities so far. For completed fertility, filter the frame to "
            "older women."
        )


def _is_young(age: object, among: Among) -> bool:
    try:
        label = parse_age(age, among)
    except DataError:
        return False
    return _YOUNGEST_WOMAN <= (label.start or label.end or 0) < _MOSTLY_FINISHED
