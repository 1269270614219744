"""One invented schedule, whose TFR is 1.5, for laying out as the agencies do."""

import polars as pl

STARTS = list(range(15, 50, 5))
GROUPS = [f"{age}-{age + 4}" for age in STARTS]
PER_1000 = [20, 60, 100, 80, 30, 8, 2]
WOMEN = [11000, 10500, 10000, 9500, 9000, 8500, 8000]

RATES = pl.DataFrame({"age": GROUPS, "asfr": [rate / 1000 for rate in PER_1000]})
COUNTS = RATES.select("age", births=pl.col("asfr") * pl.Series(WOMEN), women=pl.Series(WOMEN))

# Rates that rise to 0.1 at 30 and fall again.
SINGLE_YEARS = pl.DataFrame(
    {"age": range(15, 50), "asfr": [0.1 - 0.005 * abs(age - 30) for age in range(15, 50)]}
)
SINGLE_TFR = 35 * 0.1 - 0.005 * (120 + 190)


def plus(frame, *rows):
    return pl.concat([frame, *(pl.DataFrame([row]) for row in rows)], how="diagonal_relaxed")


def stacked(frame, column, levels):
    return pl.concat(frame.with_columns(pl.lit(level).alias(column)) for level in levels)
