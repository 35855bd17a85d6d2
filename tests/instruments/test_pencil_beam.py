"""The checks on a scatterometer's definition."""

import pytest
from attrs import evolve

from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import as_scatterometer

HY2A = as_scatterometer("hy2a_scat")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frequency": 13.25}, "frequency .* Hz"),
        ({"look_angles": 34.8}, "must be a list"),
        ({"peak_gains": [43]}, "peak_gains has 1 values, for 2 beams"),
        ({"polarisations": ["H", "V"]}, "polarisation 'H'"),
        ({"reference_ranges": [1244, 1379]}, "metres"),
        ({"summed_slices": 9}, "summed_slices"),
    ],
)
def test_bad_instruments_are_refused(change, message):
    with pytest.raises(AltlibError, match=message):
        evolve(HY2A, **change)
