"""The quick look at a pass."""

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr

import altlib
from altlib.io.samples import BARENTS
from altlib.plot import style
from altlib.plot.quicklook import distance_along, quicklook


def test_distance_follows_the_equator_over_the_date_line_and_a_missing_position():
    east = np.array([178.0, 179, np.nan, -179, -178])
    columns = {"longitude": east, "latitude": 0 * east, "flag": np.zeros(5, int)}
    values = xr.Dataset({name: ("time", column) for name, column in columns.items()})
    assert distance_along(values) == pytest.approx(np.radians(np.arange(5)) * 6378.137)
    assert distance_along(values.drop_vars("latitude")) is None


def test_the_quick_look_shows_adjusted_values_against_distance_in_any_order(sample):
    echoes = altlib.open_waveforms(sample(BARENTS)).isel(time=slice(400))
    fit = altlib.adjust(altlib.retrack(echoes))
    order = {"time": np.random.default_rng(0).permutation(400)}
    figure = quicklook(fit.isel(order), "pass", echoes.isel(order).waveform.values)
    (dots,) = (
        line for axes in figure.axes for line in axes.lines if line.get_label() == "Adjusted"
    )
    np.testing.assert_array_equal(dots.get_ydata(), fit.swh_adjusted.where(fit.flag == 0))
    seconds = (fit.time[-1] - fit.time[0]) / np.timedelta64(1, "s")
    assert dots.get_xdata()[-1] == pytest.approx(6.75 * seconds.item(), rel=0.02)  # km/s


def test_a_users_matplotlibrc_changes_no_picture():
    echo = altlib.simulate.noisy_echoes("hy2a", 1, swh=2)

    def picture():
        fit = altlib.retrack(echo)
        return style.rendered(lambda: quicklook(fit, "$海", echo.waveform.values), "png")

    with mpl.rc_context({"text.usetex": True, "savefig.transparent": True, "lines.marker": "x"}):
        theirs = picture()
    assert theirs == picture()
