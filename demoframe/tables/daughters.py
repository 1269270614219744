"""The fraction of births that are girls, from whichever way the user gave it."""

from typing import TypedDict

import polars as pl

from demoframe.errors import DataError
from demoframe.tables.columns import Columns
from demoframe.tables.groups import Groups

DEFAULT_FRACTION_FEMALE = 0.4886

# Wide enough for a small sample, and narrow enough to tell each from the other and from percent.
_FRACTIONS = (0.25, 0.75)
_RATIOS = (0.6, 2.0)


class DaughterOptions(TypedDict, total=False):
    """The keywords of every method that counts daughters."""

    fraction_female: str | float | None
    sex_ratio: str | float | None
    daughters_only: bool


class Daughters:
    """Read `value` under the working name `female`, then pass the table through `checked`."""

    def __init__(
        self,
        columns: Columns,
        *,
        fraction_female: str | float | None = None,
        sex_ratio: str | float | None = None,
        daughters_only: bool = False,
    ) -> None:
        if fraction_female is not None and sex_ratio is not None:
            raise ValueError("Pass fraction_female= or sex_ratio=, not both.")
        fraction = (
            None
            if sex_ratio is not None
            else columns.number_or_column("fraction_female", fraction_female)
        )
        ratio = None if fraction is not None else columns.number_or_column("sex_ratio", sex_ratio)
        self.is_ratio = ratio is not None
        self.value = next(v for v in (fraction, ratio, DEFAULT_FRACTION_FEMALE) if v is not None)
        self.daughters_only = daughters_only
        if (
            isinstance(self.value, float)
            and not pl.select(self._is_plausible(pl.lit(self.value))).item()
        ):
            raise DataError(self._explain(self.value, ""))

    def checked(self, groups: Groups, table: pl.DataFrame, needed: pl.Expr) -> pl.DataFrame:
        """Make `female` the share of the births read that are girls, and add `of_all_births`.

        The two differ when the births read are daughters only.
        """
        value = pl.col("female")
        table = groups.check(
            table,
            needed & ~self._is_plausible(value).fill_null(False),
            lambda row: self._explain(row["female"], row["where"]),
        )
        share = 1 / (1 + _per_girl(value)) if self.is_ratio else value
        share = pl.when(needed).then(share).otherwise(DEFAULT_FRACTION_FEMALE)
        return table.with_columns(
            female=pl.lit(1.0) if self.daughters_only else share, of_all_births=share
        )

    def _is_plausible(self, value: pl.Expr) -> pl.Expr:
        if self.is_ratio:
            return _per_girl(value).is_between(*_RATIOS)
        return value.is_between(*_FRACTIONS) | (value == 1)

    def _explain(self, value: float | None, where: str) -> str:
        keyword = "sex_ratio" if self.is_ratio else "fraction_female"
        subject = f"Column {self.value!r}" if isinstance(self.value, str) else f"{keyword}="
        found = "missing" if value is None else f"{value:g}"
        return (
            f"{subject} is {found}{where}. fraction_female= takes the girls' share of births, such "
            "as 0.4886, and sex_ratio= the boys for each girl, such as 1.05 or 105."
        )


def _per_girl(ratio: pl.Expr) -> pl.Expr:
    return pl.when(ratio > 10).then(ratio / 100).otherwise(ratio)
