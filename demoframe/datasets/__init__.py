"""Textbook tables with known answers, and a simulated survey and census.

Each function returns a new Polars frame, or a pandas one with ``kind="pandas"``.
"""

from demoframe.datasets.census import bangladesh_1974, malawi_2008, simulated_census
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
from demoframe.datasets.vital_statistics import (
    austria_chile,
    brostrom_1985,
    colombia_2010,
    kazakhstan_sweden,
    taiwan_1960_1970,
)

__all__ = [
    "SIMULATED_FORMULA",
    "SIMULATED_PARAMETERS",
    "austria_chile",
    "bangladesh_1974",
    "berlin_1900",
    "brostrom_1985",
    "colombia_2010",
    "france_rates",
    "france_tempo",
    "india_2000",
    "kazakhstan_sweden",
    "malawi_2004",
    "malawi_2008",
    "netherlands_2009",
    "nigeria_1990",
    "simulated_census",
    "simulated_survey",
    "stopping_estimates",
    "taiwan_1960_1970",
    "us_1934",
    "us_1934_parity",
    "us_cohorts",
    "world_standard",
]
