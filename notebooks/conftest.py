"""What nbval compares, and which notebooks it skips, visibly, without the samples."""

import os

import pytest

from altlib.io.samples import catalogue, sample_folder
from altpapers.reproduce.papers import all_papers


def pytest_collectstart(collector):
    """A warning, such as one about a font, is no result. Each table is compared as plain text."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr", "text/html")


def pytest_collection_modifyitems(items):
    present = all((sample_folder() / entry["name"]).is_file() for entry in catalogue())
    if not present and not os.environ.get("ALTLIB_SAMPLES"):
        measured = {paper.notebook for paper in all_papers().values() if paper.samples}
        for item in items:
            if item.path.name in measured:
                item.add_marker(pytest.mark.skip("needs the samples: run `altlib samples`"))
