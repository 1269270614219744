"""The errors and warnings that users can catch."""

import inspect
import os
import warnings
from pathlib import Path

import polars

# A lazy result is computed inside Polars' collect(), which is no line of the user's either.
_NOT_THE_USERS = tuple(f"{Path(file).parent}{os.sep}" for file in (__file__, polars.__file__))


class DataError(ValueError):
    """The data can't give a right answer. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """Something was left out or assumed, or the data says less than the result suggests."""


class ConvergenceWarning(DataWarning):
    """A fit spent its budget, or found no peak, so its numbers can't be trusted yet."""


class IdentificationWarning(DataWarning):
    """The data fits many values of some parameters equally well."""


class WeakDataWarning(DataWarning):
    """So few women lie above the targets that the prior, not the data, decides q and lambda."""


class PoissonLimitWarning(DataWarning):
    """The counts vary no more than Poisson counts, so q may rest on the wrong distribution."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's line, however deep in the package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
