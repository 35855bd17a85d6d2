"""One simulated pass over the built-in storm."""

import pytest

import altlib


@pytest.fixture(scope="session")
def field():
    return altlib.simulate.wind_field()


@pytest.fixture(scope="session")
def pulses(field):
    start = "2011-10-20T19:59:30"
    return altlib.sigma0(altlib.simulate.simulate_telemetry(start, 300, wind=field))
