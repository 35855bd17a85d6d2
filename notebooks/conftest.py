"""nbval compares 05_measured as run with the samples. Without them it is skipped, visibly."""

import os

import pytest

from altlib.io.samples import catalogue, sample_folder


def pytest_collection_modifyitems(items):
    present = all((sample_folder() / entry["name"]).is_file() for entry in catalogue())
    if not present and not os.environ.get("ALTLIB_SAMPLES"):
        for item in items:
            if item.path.name == "05_measured.ipynb":
                item.add_marker(pytest.mark.skip("needs the samples: run `altlib samples`"))
