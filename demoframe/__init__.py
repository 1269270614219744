"""Fertility measures on Polars and pandas frames, and a model of parity-specific stopping.

Importing the package registers the `.fert` accessor. The names here and in `demoframe.datasets`
are the public ones; every other module is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING

from demoframe import datasets
from demoframe.accessor import FertilityAccessor, fert
from demoframe.accessor.survey import Survey
from demoframe.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    IdentificationWarning,
    PoissonLimitWarning,
    WeakDataWarning,
)
from demoframe.files import read
from demoframe.survey.report import Report

if TYPE_CHECKING:
    from demoframe.model.density.priors import Priors
    from demoframe.model.model import ParityInflatedNB
    from demoframe.model.results import ParityInflatedNBResults
    from demoframe.model.results.comparing.ranking import compare

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FertilityAccessor",
    "IdentificationWarning",
    "ParityInflatedNB",
    "ParityInflatedNBResults",
    "PoissonLimitWarning",
    "Priors",
    "Report",
    "Survey",
    "WeakDataWarning",
    "compare",
    "datasets",
    "fert",
    "read",
]

# The model needs SciPy, which takes longer to import than all the rest.
_LAZY = {
    "ParityInflatedNB": "demoframe.model.model",
    "ParityInflatedNBResults": "demoframe.model.results",
    "Priors": "demoframe.model.density.priors",
    "compare": "demoframe.model.results.comparing.ranking",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'demoframe' has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
