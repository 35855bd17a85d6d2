"""Each echo finds the values of its own second, however the file was cut or joined."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import altlib
from altlib.io.rates import seconds_by_time
from altlib.io.samples import BARENTS, SAHARA

SINCE = {"units": "seconds since 2020-01-01"}


def read(time, keep=(), **more):
    variables = {"waveform": (("time", "gate"), np.ones((len(time), 128))), **more}
    return altlib.open_waveforms(xr.Dataset(variables, {"time": ("time", time, SINCE)}), keep=keep)


@given(st.integers(0, 70), st.integers(0, 2), st.sampled_from([0, 0.4845]), st.booleans())
def test_an_echo_finds_its_second_wherever_the_file_was_cut(first, shift, lag, indexed):
    time, second = np.arange(200) * 0.051, np.arange(200) // 20
    record = second[first:] + shift if indexed else None
    assert (seconds_by_time(time[first:], time[::20] + lag, record) == second[first:]).all()


@pytest.mark.parametrize("name", [BARENTS, SAHARA])
def test_real_seconds_of_uneven_length_are_found(name, sample):
    with xr.open_dataset(sample(name), decode_cf=False) as file:
        names = "time_20_ku", "time_cor_01", "ind_meas_1hz_20_ku"
        time, clock, index = (file[name].values for name in names)
    assert np.diff(clock).max() > 1.25
    for part in (np.s_[:], np.s_[3::7], np.s_[19::20]):
        assert (seconds_by_time(time[part], clock, index[part]) == index[part]).all()
    assert (seconds_by_time(time, clock, None) == index).all()
    inside = index >= 3
    assert (seconds_by_time(time, clock[3:], index) == np.where(inside, index - 3, -1)).all()


def test_a_subset_keeps_each_echo_with_its_own_second(sample):
    with xr.open_dataset(sample(BARENTS), decode_cf=False) as file:
        part = file.isel(time_20_ku=slice(200, 1200), time_cor_01=slice(10, 60))
        whole, cut = (altlib.open_waveforms(d, keep="lat_cor_01") for d in (file, part))
    # The corrections of the last second have no next value to lead to.
    xr.testing.assert_equal(cut.isel(time=slice(980)), whole.isel(time=slice(200, 1180)))
    assert abs(cut.lat_cor_01 - cut.latitude).max() < 0.065  # the way of one second


def test_joined_passes_keep_their_own_seconds_or_are_refused():
    time = np.arange(100) / 20 + 6000 * (np.arange(100) >= 60)
    more = {"record": ("time", np.r_[0:60, 0:40] // 20), "tide": ("second", np.arange(5.0))}
    echoes = read(time, "tide", **more, second=("second", time[::20], SINCE))
    assert echoes.tide.values.tolist() == np.arange(5).repeat(20).tolist()
    with pytest.raises(altlib.AltlibError, match="cut or joined"):
        read(time, "tide", **more)


def test_a_cut_may_leave_as_many_seconds_as_echoes():
    seconds = {"second": ("second", np.arange(5) + 0.475, SINCE), "tide": ("second", np.arange(5))}
    assert read(3.2 + np.arange(5) / 20, "tide", **seconds).tide.values.tolist() == [3] * 5


def test_an_altitude_by_the_second_is_interpolated_but_not_across_a_gap():
    def orbit(time):
        return 9e5 + 15 * time + 300 * (time > 5)

    time = np.arange(120) / 20 + 10 * (np.arange(120) >= 60)
    clock = time.reshape(-1, 20).mean(axis=1)
    echoes = read(time, second=("second", clock, SINCE), alt=("second", orbit(clock)))
    assert echoes.altitude.values == pytest.approx(orbit(time), abs=1e-4)
