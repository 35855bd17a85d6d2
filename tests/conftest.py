"""Fixtures for all tests."""

import os

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from altlib._core.errors import AltlibError
from altlib.io.samples import find_sample

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def sample():
    """Find a measured sample. Where ALTLIB_SAMPLES is set, a missing one is a failure."""

    def find(pattern):
        try:
            return find_sample(pattern)
        except AltlibError as error:
            (pytest.fail if os.environ.get("ALTLIB_SAMPLES") else pytest.skip)(str(error))

    return find


@pytest.fixture
def command():
    """Run the altlib command in this process."""
    from altlib.cli import app

    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
