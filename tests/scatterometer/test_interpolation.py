"""The splines through GPS fixes and attitudes."""

import numpy as np

from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.scatterometer.interpolation import Platform
from altlib.scatterometer.variables import Flag
from altlib.simulate.propagation import state_vectors


def wrapped(degrees):
    return np.abs((np.asarray(degrees) + 180) % 360 - 180)


def orbit_at(seconds):
    return state_vectors(
        HY2A_ELEMENTS, HY2A_ELEMENTS.epoch + np.rint(1e9 * seconds).astype("m8[ns]")
    )


def test_splines_follow_the_real_orbit_to_a_centimetre():
    fixes, pulses = np.arange(6301.0), np.arange(0, 6300, 7 / 181)
    state = Platform(fixes, *orbit_at(fixes), np.zeros((fixes.size, 3))).at(pulses)
    position, velocity = orbit_at(pulses)
    assert np.linalg.norm(state.position - position, axis=1).max() < 0.01
    assert np.linalg.norm(state.velocity - velocity, axis=1).max() < 1e-4
    assert not state.flag.any()


def test_attitude_crosses_the_wrap():
    def attitude(times):
        return np.column_stack([0.1 * np.sin(times / 5), 175 + times, 350 + times])

    fixes, pulses = np.arange(30.0), np.arange(0, 29, 0.13)
    stored = (attitude(fixes) + np.array([0, 180, 0])) % 360 - [0, 180, 0]
    found = Platform(fixes, *orbit_at(fixes), stored).at(pulses).attitude
    assert wrapped(found.T - attitude(pulses)).max() < 1e-3


def test_gaps_are_flagged_and_never_bridged():
    fixes = np.delete(np.arange(100.0), [10, 20, 21, 22, 26])
    (position, velocity), attitude = orbit_at(fixes), np.zeros((fixes.size, 3))
    position[fixes == 40], position[fixes == 50], attitude[fixes == 70] = np.nan, 0, -9999
    position[fixes == 60] += 3000
    pulses = np.arange(-2, 102) + 0.5
    state = Platform(fixes, position, velocity, attitude).at(pulses)
    expected = np.where((pulses < 0) | (pulses > 99), Flag.OUTSIDE_GPS_RECORD, 0)
    for first, last in [(9, 11), (19, 27), (39, 41), (49, 51), (59, 61)]:  # 23-25 are too few
        expected[(pulses > first) & (pulses < last)] = Flag.GPS_GAP
    expected[(pulses > 69) & (pulses < 71)] = Flag.NO_ATTITUDE
    assert (state.flag == expected).all()
    known = np.isin(expected, [0, Flag.NO_ATTITUDE])
    assert np.isnan(state.position[~known]).all()
    assert np.abs(state.position - orbit_at(pulses)[0])[known].max() < 0.01
