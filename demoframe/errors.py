"""The errors and warnings that users can catch."""

import warnings

from demoframe.caller import users_frame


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
    warnings.warn(message, category, stacklevel=users_frame()[1])
