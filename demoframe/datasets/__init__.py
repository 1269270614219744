"""Textbook tables with known answers, and a simulated survey.

Each function returns a new Polars frame, or a pandas one with ``kind="pandas"``.
"""

from demoframe.datasets.census import bangladesh_1974, malawi_2008
from demoframe.datasets.simulated import SIMULATED_FORMULA, SIMULATED_PARAMETERS, simulated_survey
from demoframe.datasets.textbook import (
    berlin_1900,
    france_rates,
    france_tempo,
    india_2000,
    malawi_2004,
    netherlands_2009,
    nigeria_1990,
    stopping_estimates,
    us_1934,
    us_1934_parity,
    us_cohorts,
    world_standard,
)

__all__ = [
    "SIMULATED_FORMULA",
    "SIMULATED_PARAMETERS",
    "bangladesh_1974",
    "berlin_1900",
    "france_rates",
    "france_tempo",
    "india_2000",
    "malawi_2004",
    "malawi_2008",
    "netherlands_2009",
    "nigeria_1990",
    "simulated_survey",
    "stopping_estimates",
    "us_1934",
    "us_1934_parity",
    "us_cohorts",
    "world_standard",
]
