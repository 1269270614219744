import pytest

from demoframe import read


@pytest.fixture
def read_saved(tmp_path):
    """Saves text or bytes as a file and reads it."""

    def save_and_read(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return save_and_read
