"""An agency's 20 Hz wave heights, in the form that the paper's editing and screening take."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

import altlib
from altlib._core.errors import naming
from altlib.altimeter.averaging import Seconds
from altlib.io.files import PathLike
from altlib.io.products import NoEchoesError
from altpapers.hy2_swh import chain


def agency_values(path: PathLike, keep: Iterable[str] = ()) -> xr.Dataset:
    """`altlib.open_track`, with each second's ``swh_1s``.

    That is the agency's own 1 s value, and then no flag is used, since the paper uses none. If the
    file has no 1 s values, the flagged values become NaN and ``swh_1s`` is the mean of the others.
    """
    track = altlib.open_track(path, keep=keep)
    seconds = Seconds(track, track.swh.size)
    if np.bincount(seconds.index).max(initial=0) < chain.LEAST_ECHOES:
        raise altlib.AltlibError(
            f"{path}: holds under {chain.LEAST_ECHOES} wave heights a second, and the paper's "
            "screening needs the 20 Hz values"
        )
    track = track.assign(record=("time", seconds.records[seconds.index]))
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
