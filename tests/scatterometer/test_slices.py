"""The choice of slices."""

import numpy as np
import pytest

from altlib.instruments.pencil_beam import as_scatterometer
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.slices import choose_slices, echo_frequency, summed_ranges
from altlib.simulate.telemetry import simulate_telemetry

HY2A, DATE = as_scatterometer("hy2a_scat"), "2011-10-20"


def test_chosen_slices_hold_the_most_power():
    """Without noise, on a uniform scene, no other three do noticeably better."""
    telemetry = simulate_telemetry(DATE, 6300, scene=0, noise=False, thin=211)
    first = sigma0(telemetry).first_slice.values
    sums = np.lib.stride_tricks.sliding_window_view(telemetry.slice_power, 3, axis=1).sum(axis=2)
    assert set(first) == set(range(6))
    assert (sums[np.arange(first.size), first] / sums.max(axis=1)).min() > 0.99


def test_range_and_frequency_by_hand():
    assert echo_frequency(HY2A, 0, 1254e3) == pytest.approx(-2 * 4.54e9 * 10e3 / 299_792_458)
    first = choose_slices(HY2A, np.array([440e3, -60e3, 5e6]), np.array([-190e3, -690e3, 4e6]))
    assert first.tolist() == [3, 1, 5]
    assert echo_frequency(HY2A, 1, np.array(summed_ranges(HY2A, 1, 3))) == pytest.approx(
        [5e5, -2.5e5]
    )
