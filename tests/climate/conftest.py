import functools

import pytest

import warpframe as wf


@pytest.fixture(scope="session")
def read_shared(shared_data):
    """Read a real record by its file's name, once for all the tests that need it."""

    @functools.cache
    def read(name, value=None):
        (path,) = shared_data.rglob(name)
        return wf.read_series(path, value=value)

    return read
