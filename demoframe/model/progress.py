"""The progress bar of a fit, in a terminal or a notebook."""

import warnings
from typing import Any

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_UPDATES = 0.2


def check_progress(progress: bool | None) -> None:
    if progress is not None and not isinstance(progress, bool):
        raise ValueError(f"progress= must be True, False or None, not {progress!r}.")


def progress_bar(progress: bool | None, **options: Any) -> Any:
    """A tqdm bar that shows always, never or, for None, once the work has proved long."""
    with warnings.catch_warnings():
        # A notebook without widgets gets the text bar, which needs no apology.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    delay = QUIET_SECONDS if progress is None else 0
    return tqdm(
        disable=progress is False,
        delay=delay,
        leave=False,
        miniters=0,
        mininterval=SECONDS_BETWEEN_UPDATES,
        **options,
    )
