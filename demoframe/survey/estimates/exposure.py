"""The table of births and exposure that schedule methods read."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from demoframe.frames.groups import check_choice
from demoframe.frames.source import Schema
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.checks.coverage import Coverage
from demoframe.survey.histories.request import Request
from demoframe.survey.totals.by_age import tabulate
from demoframe.survey.window import AgeGroups, Window, is_whole

_SPLITS = ("year", "order", "parity")
_BIRTHS = ("births", "births_unweighted")
_EXPOSURE = ("exposure", "exposure_unweighted")
_LOWEST = {"order": 1, "parity": 0}

parity, litter = pl.col("parity"), pl.col("litter")


def checked_split(split: str | Sequence[str] | None) -> list[str]:
    """The value of `split=`, in the order of the result's columns."""
    names = [] if split is None else [split] if isinstance(split, str) else list(split)
    for name in names:
        check_choice("split", name, _SPLITS)
    return [name for name in _SPLITS if name in names]


def checked_top(top: int | None) -> int | None:
    """The value of `top=`."""
    if not (top is None or (is_whole(top) and 1 <= top <= MAX_PARITY)):
        raise ValueError(f"top= must be a whole number from 1 to {MAX_PARITY}, not {top!r}.")
    return None if top is None else int(top)


@dataclass(frozen=True)
class Exposure:
    """Births and woman-years on a full grid of ages, orders and parities."""

    request: Request
    window: Window
    ages: AgeGroups
    split: list[str]
    top: int | None

    def __post_init__(self) -> None:
        if self.top is not None and not self._counted:
            raise ValueError("top= closes birth orders and parities: add one of them to split=.")

    @property
    def schema(self) -> Schema:
        """The result's columns after `by`."""
        keys: dict[str, pl.DataType | type[pl.DataType]] = dict.fromkeys(self.split, pl.Int64)
        if self.top is not None:
            keys |= {name: pl.Enum(self._labels(name, self.top)) for name in self._counted}
        return {
            **keys,
            "age": pl.Series(self.ages.labels).dtype,
            "births": pl.Float64,
            "exposure": pl.Float64,
            "births_unweighted": pl.Int64,
            "exposure_unweighted": pl.Float64,
        }

    def table(self) -> pl.DataFrame:
        """Read the women, and lay the sums out."""
        request, split = self.request, self.split
        cuts = [*split, "parity"] if self._counted else split
        sums = tabulate(request, [self.window], self.ages, split=cuts, unweighted=True)
        coverage = Coverage(request, sums.groups, sums.cells, self.window, self.ages)
        coverage.warn_of_partial_ages()
        pieces = self._one_row_a_piece(coverage.cells.filter(pl.col("longest") > 0), sums.pieces)
        births = self._births(pieces)
        pieces, births = self._closed(pieces), self._closed(births)

        keys = ["group", *split, "age"]
        at_risk = [key for key in keys if key != "order"]
        table = (
            self._grid(pieces, births)
            .join(births.group_by(keys).agg(pl.col(_BIRTHS).sum()), on=keys, how="left")
            .join(pieces.group_by(at_risk).agg(pl.col(_EXPOSURE).sum()), on=at_risk, how="left")
            .fill_null(0)
            .sort(keys)
        )
        labels = [pl.Series("age", self.ages.labels).gather(table["age"])]
        if self.top is not None:
            labels += [
                pl.Series(name, self._labels(name, self.top)).gather(table[name] - _LOWEST[name])
                for name in self._counted
            ]
        return sums.groups.attach(table.with_columns(labels))

    @property
    def _counted(self) -> list[str]:
        return [name for name in self.split if name in _LOWEST]

    @staticmethod
    def _labels(name: str, top: int) -> list[str]:
        return [*(str(count) for count in range(_LOWEST[name], int(top))), f"{int(top)}+"]

    def _one_row_a_piece(self, cells: pl.DataFrame, pieces: int) -> pl.DataFrame:
        keys = [
            pl.col(name).cast(pl.Int64) for name in ("year", "parity", "litter") if name in cells
        ]
        parts = [
            cells.select(
                "group",
                *keys,
                age=pl.col("first_age").cast(pl.Int64) + piece,
                births=f"births_{piece}",
                births_unweighted=f"unweighted_births_{piece}",
                exposure=pl.col(f"months_{piece}") / 12,
                exposure_unweighted=pl.col(f"unweighted_months_{piece}") / 12,
            )
            for piece in range(pieces)
        ]
        return pl.concat(parts)

    def _births(self, pieces: pl.DataFrame) -> pl.DataFrame:
        """Twins born at parity p are two births at that parity, of orders p + 1 and p + 2."""
        births = pieces.filter(pl.col("births_unweighted") > 0)
        if not self._counted:
            return births
        return births.with_columns(order=pl.int_ranges(parity + 1, parity + litter + 1)).explode(
            "order"
        )

    def _closed(self, table: pl.DataFrame) -> pl.DataFrame:
        if self.top is None:
            return table
        counted = [name for name in self._counted if name in table]
        return table.with_columns(pl.col(name).clip(upper_bound=int(self.top)) for name in counted)

    def _grid(self, pieces: pl.DataFrame, births: pl.DataFrame) -> pl.DataFrame:
        """Every age in every year that a group has, up to its highest order and parity."""
        grid = pieces.select("group", *(name for name in self.split if name == "year")).unique()
        for name in self._counted:
            highest = (births if name == "order" else pieces).group_by("group").agg(pl.max(name))
            last = pl.col(name).fill_null(_LOWEST[name])
            grid = (
                grid.join(highest, on="group", how="left")
                .with_columns(pl.int_ranges(_LOWEST[name], last + 1).alias(name))
                .explode(name)
            )
        return grid.join(pl.DataFrame({"age": range(len(self.ages.spans))}), how="cross")
