"""The altimeter's wind."""

import numpy as np
import pytest

import altlib
from altlib.altimeter.wind import wind_speed


def test_the_formulas_give_their_check_values():
    assert wind_speed([9, 11, 13], "Ku") == pytest.approx([14.105, 7.024, 3.170], abs=6e-4)
    assert wind_speed([9, 11, 13], "Ka") == pytest.approx([11.894, 7.037, 3.557], abs=6e-4)


@pytest.mark.parametrize(("name", "rms"), [("JA1_*", 0.3), ("*0044_0097*", 0.6)])
def test_the_wind_agrees_with_the_agencys(name, rms, sample):
    track = altlib.open_track(sample(name))
    assert track.wind_speed[track.flag != 0].isnull().all()
    means = altlib.average(track)
    error = (means.wind_speed - means.agency_wind_speed)[abs(means.latitude) < 55]
    assert error.count() > 1000 and np.sqrt((error**2).mean()) < rms
