"""The Princeton indices: births as a share of those that Hutterite women would have had."""

from collections.abc import Collection

import polars as pl

from demoframe.measures.schedule import ratio
from demoframe.measures.standardization import expected

# Marital rates at ages 15-19 to 45-49. Published indices use Coale's; the Berlin example that
# follows Wachter's textbook has 0.407 at ages 30-34.
STANDARDS = {
    "coale": (0.300, 0.550, 0.502, 0.447, 0.406, 0.222, 0.061),
    "wachter": (0.300, 0.550, 0.502, 0.407, 0.406, 0.222, 0.061),
}

women, married = pl.col("women"), pl.col("married_women")
births, marital_births = pl.col("births").first(), pl.col("marital_births").first()

_INDICES = {
    "If": ratio(births, expected(women)),
    "Ig": ratio(marital_births, expected(married)),
    "Im": ratio(expected(married), expected(women)),
    "Ih": ratio(births - marital_births, expected(women - married)),
}


def indices(columns: Collection[str]) -> dict[str, pl.Expr]:
    """Those of the indices that these columns allow; the births are each group's totals."""
    available = {*columns, "rate"}
    return {
        name: index for name, index in _INDICES.items() if available >= set(index.meta.root_names())
    }
