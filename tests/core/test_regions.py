"""Boxes of longitude and latitude."""

import pytest

from altlib._core.errors import AltlibError
from altlib._core.regions import as_region


def test_regions_from_text():
    assert as_region("(177, -19, -179, -16)") == (177, -19, 181, -16)
    with pytest.raises(AltlibError, match="west,south,east,north"):
        as_region("Hainan")
    with pytest.raises(AltlibError, match="latitude"):
        as_region("17.5,107.9,20.9,111.7")
