"""Settings that the tests and the doctests share."""

import pytest


@pytest.fixture(autouse=True)
def _doctests_write_elsewhere(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
