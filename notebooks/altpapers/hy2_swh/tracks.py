"""The inputs of the paper's method: echoes, or an agency's 20 Hz wave heights."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

import altlib
from altlib._core.errors import PathLike, naming
from altlib.altimeter.averaging import Seconds
from altlib.io.products import NoEchoesError
from altpapers.arrays import over_sea, usable_gates

LEAST_RATE = 5  # values a second; the paper's editing drops any second that has fewer


def agency_values(path: PathLike, keep: Iterable[str] = ()) -> xr.Dataset:
    """`altlib.open_track`, with each value's ``second`` and that second's ``swh_1s``.

    That is the agency's own 1 s value, and then no flag is used, since the paper uses none. If the
    file has no 1 s values, the flagged values become NaN and ``swh_1s`` is the mean of the others.
    """
    track = altlib.open_track(path, keep=keep, edit=False)
    seconds = Seconds(track, track.swh.size)
    if np.bincount(seconds.index).max(initial=0) < LEAST_RATE:
        raise altlib.AltlibError(
            f"{path}: holds under {LEAST_RATE} wave heights a second, and the paper's "
            "screening needs the 20 Hz values"
        )
    track = track.assign(second=("time", seconds.index))
    if "agency_swh_1s" in track:
        return track.assign(swh_1s=track.agency_swh_1s)
    good = track.flag.values == 0
    means = seconds.mean(track.swh.values, good)
    return track.assign(swh=track.swh.where(good), swh_1s=("time", means[seconds.index]))


def open_input(
    path: PathLike, instrument: str | None = None
) -> tuple[xr.Dataset | None, xr.Dataset | None]:
    """A file's echoes and None; or, if it holds no echoes, None and its `agency_values`."""
    try:
        waveforms = altlib.open_waveforms(path, instrument=instrument)
    except NoEchoesError:
        return None, agency_values(path)
    with naming(path):
        altlib.instrument(waveforms)  # refuses echoes that name none
    return waveforms, None


def typical_echo(waveforms: xr.Dataset) -> xr.Dataset:
    """The echo that is most like the median one in shape: if possible, one of the sea."""
    some = waveforms.isel(time=slice(None, None, waveforms.sizes["time"] // 500 + 1))
    power, _ = usable_gates(some)
    usable = power.max(axis=1) > 0
    if not usable.any():
        raise altlib.AltlibError("the echoes have missing gates or no power, so none can be shown")
    at_sea = usable & over_sea(some)
    rows = np.flatnonzero(at_sea if at_sea.any() else usable)
    shapes = power[rows] / power[rows].max(axis=1, keepdims=True)
    return some.isel(time=[rows[np.abs(shapes - np.median(shapes, axis=0)).sum(axis=1).argmin()]])
