"""Units, against their definitions."""

import numpy as np
import pytest

from altlib import AltlibError
from altlib.io.units import converted

NORTH, EAST = "degrees_north", "degrees_east"


@pytest.mark.parametrize(
    ("value", "units", "to", "truth"),
    [
        (2, "", "m", 2),
        (2, "Meters", "m", 2),
        (2, "MM", "m", 0.002),
        (2, "0.1 mm", "m", 2e-4),
        (2, "FT", "m", 0.6096),
        (2, "千米", "m", 2000),
        (3600, "kts", "m/s", 1852),
        (100, "1", "dB", 20),
        (11, "0.1 lg(re 1)", "dB", 11),
        (2, "degrees", NORTH, 2),
        (2, "degreesN", NORTH, 2),
        (2, "N/S", NORTH, 2),
        (2, "°S", NORTH, -2),
        (2e6, "1e-6 degrees_north", NORTH, 2),
        (2, "+E/-W", EAST, 2),
        (2, "deg W", EAST, -2),
        (-2, "deg W", EAST, -2),
        (-2, "degrees_west", EAST, 2),
        (-2, "positive west", EAST, 2),
        (np.pi, "rad", EAST, 180),
    ],
)
def test_a_known_unit_is_converted(value, units, to, truth):
    assert converted(np.array([value], float), units, to, "x") == pytest.approx([truth])


@pytest.mark.parametrize(
    ("units", "to"),
    [("s", "m"), ("m2", "m"), ("pieds", "m"), ("natural", "dB"), ("oeste", EAST), ("S", EAST)],
)
def test_any_other_is_refused_and_quoted(units, to):
    with pytest.raises(AltlibError, match=f"'{units}' of x is not understood"):
        converted(np.ones(1), units, to, "x")
