import os
from pathlib import Path

import pytest

from tests.frames import KINDS

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, whose terms keep it out of the repository."""
    if not (SHARED / "data").is_dir():
        reason = "needs the reference data in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(params=KINDS)
def kind(request):
    """Turns a Polars DataFrame into each kind of frame that has the accessor."""
    return KINDS[request.param]
