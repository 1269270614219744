"""Fertility measures on Polars and pandas frames, and a model of parity-specific stopping.

Importing the package registers the `.fert` accessor. The names here and in `demoframe.datasets`
are the public ones; every other module is internal and may change.
"""

from demoframe import datasets
from demoframe.accessor import FertilityAccessor, fert
from demoframe.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    IdentificationWarning,
    PoissonLimitWarning,
    WeakDataWarning,
)
from demoframe.readers import read
from demoframe.survey.methods import Survey

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FertilityAccessor",
    "IdentificationWarning",
    "PoissonLimitWarning",
    "Survey",
    "WeakDataWarning",
    "datasets",
    "fert",
    "read",
]
