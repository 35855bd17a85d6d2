"""From pulses to a swath: square cells along and across the ground track, each with its views.

Places and directions are unit vectors, so that the poles and the date line are no special cases.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from altlib._core.compiled import in_threads
from altlib._core.earth import (
    MEAN_RADIUS,
    ROTATION_RATE,
    local_axes,
    to_cartesian,
    to_geodetic,
    unit_vectors,
)
from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import require, within
from altlib.scatterometer.wind.variables import (
    CELL_SIZE,
    CELLS,
    VIEW_VARIABLES,
    VIEWS,
    described,
    numbers,
)

HALF_SWATH = 950e3  # m, at least. That gives the 76 cells of QuikSCAT's products
LOOK_AHEAD = 300.0  # s: the longest time between a look at a place and the pass over its row
TRACK_STEP = 30.0  # s between the places that fix the ground track
PULSES_A_PLACE = 20  # that are averaged for one of those places
SHORTEST_PASS = 0.1  # s; a shorter one does not show which way the satellite flies
EPOCH = np.datetime64("2010", "ns")  # any date would do
_NEEDED = (*VIEW_VARIABLES, "latitude", "longitude", "slant_range", "beam", "flag")
_AVERAGED = ("sigma0", "incidence", "polarisation")
_dot = partial(np.einsum, "...i,...i")  # of vectors along the last axis

Columns = dict[str, Any]  # the pulses' variables, and their ``seconds`` since `EPOCH`


class Track(NamedTuple):
    """For each row: when the satellite passes it, the place beneath, and the ways from there."""

    seconds: Floats
    nadir: Floats
    forward: Floats
    right: Floats


def swath_views(pulses: xr.Dataset, size: float = CELL_SIZE) -> xr.Dataset:
    """The good pulses, averaged in cells of ``size`` metres for each beam, fore and aft."""
    what = "data that do not lie on row, cell and view are pulses, and"
    require(pulses, what, (*_NEEDED, "time"))
    if pulses.time.dtype.kind != "M":
        raise AltlibError(f"the pulses' time must hold dates, not {pulses.time.dtype}")
    columns = {name: numbers(pulses, name, pulses.time.dims) for name in _NEEDED}
    columns["seconds"] = (pulses.time.values - EPOCH) / np.timedelta64(1, "s")
    good = (columns["flag"] == 0) & (columns["beam"] >= 0)
    for values in columns.values():
        good &= np.isfinite(values)

    passes = _passes(columns["seconds"], good)
    views = 2 * int(columns["beam"][good].max()) + 2
    half = np.ceil(max(HALF_SWATH, _reach(columns, good)) / size)
    across = (np.arange(-half, half) + 0.5) * size
    swath = xr.concat([_swath_of(columns, one, across, views) for one in passes], "row")
    distances = described("cell", {"cross_track_distance": across})
    return swath.assign_coords(distances).assign_attrs(pulses.attrs)


def _passes(seconds: Floats, good: Any) -> list[Any]:
    """The indices of the good pulses in order of time, split where they can share no cell."""
    order = np.flatnonzero(good)[seconds[good].argsort(kind="stable")]
    parts = np.split(order, np.flatnonzero(np.diff(seconds[order]) > 2 * LOOK_AHEAD) + 1)
    passes = [part for part in parts if part.size and np.ptp(seconds[part]) >= SHORTEST_PASS]
    if not passes:
        raise AltlibError(f"only {order.size} of {good.size} pulses are good: too few for a swath")
    return passes


def _reach(columns: Columns, good: Any) -> float:
    """How far from the nadir (m) the footprint with the longest range lies, with a margin."""
    furthest = np.where(good, columns["slant_range"], 0).argmax()
    incidence = np.radians(columns["incidence"][furthest])
    # Seen from the Earth's centre, with the footprint on the real axis.
    satellite = MEAN_RADIUS + columns["slant_range"][furthest] * np.exp(1j * incidence)
    return MEAN_RADIUS * np.angle(satellite) + CELL_SIZE / 2


def _place_and_look(pulses: Columns) -> tuple[Floats, Floats]:
    """Each pulse's footprint, and the level direction in which its beam travels there."""
    east, north, up = local_axes(pulses["latitude"], pulses["longitude"])
    azimuth = np.radians(pulses["look_azimuth"])[:, None]
    return up, east * np.sin(azimuth) + north * np.cos(azimuth)


def _nadirs(pulses: Columns) -> Floats:
    """The place beneath the satellite, found by following each beam back from the ground."""
    up, look = _place_and_look(pulses)
    incidence = np.radians(pulses["incidence"])[:, None]
    back = pulses["slant_range"][:, None] * (up * np.cos(incidence) - look * np.sin(incidence))
    satellite = to_cartesian(pulses["latitude"], pulses["longitude"]) + back
    return unit_vectors(*to_geodetic(satellite)[:2])


def _ground_track(columns: Columns, chosen: Any, size: float) -> Track:
    """Rows ``size`` apart, from before the first pulse to after the last."""
    first, last = columns["seconds"][chosen[[0, -1]]]
    places = 2 + int((last - first) / TRACK_STEP)
    sample = chosen[np.linspace(0, chosen.size - 1, PULSES_A_PLACE * places).astype(int)]
    pulses = {name: values[sample].astype(float) for name, values in columns.items()}
    period = np.digitize(pulses["seconds"], np.linspace(first, last, places + 1)[1:-1])
    nadirs = _turned_east(_nadirs(pulses), pulses["seconds"])  # now they lie in the orbit's plane
    means = pd.DataFrame(np.c_[pulses["seconds"], nadirs]).groupby(period).mean().to_numpy()
    chords = make_interp_spline(means[:, 0], _unit(means[:, 1:]), k=1)

    def nadir_at(seconds: Floats) -> Floats:
        return _turned_east(_unit(chords(seconds)), -seconds)

    ticks = np.arange(first - LOOK_AHEAD, last + LOOK_AHEAD, 5.0)
    steps = np.linalg.norm(np.diff(nadir_at(ticks), axis=0), axis=1) * MEAN_RADIUS
    distance = np.append(0, steps.cumsum())
    seconds = np.interp(np.arange(0, distance[-1], size), distance, ticks)
    nadir = nadir_at(seconds)
    right = _unit(np.cross(nadir_at(seconds + 1), nadir))
    return Track(seconds, *np.array([nadir, np.cross(nadir, right), right], np.float32))


def _swath_of(columns: Columns, chosen: Any, across: Floats, views: int) -> xr.Dataset:
    """One pass's views, from the first row that holds a pulse to the last."""
    size = across[1] - across[0]
    track = _ground_track(columns, chosen, size)
    shape = track.seconds.size, across.size, views
    index, looks = np.empty(chosen.size, int), np.empty((chosen.size, 3), np.float32)

    def locate(part: slice) -> None:
        pulses = {name: values[chosen[part]] for name, values in columns.items()}
        place, looks[part] = _place_and_look(pulses)
        row = _nearest_row(track, place, pulses["seconds"], size)
        right = np.arcsin(_dot(place, track.right.take(row, 0))) * MEAN_RADIUS
        cell = np.floor(right / size).astype(int) + across.size // 2
        view = 2 * pulses["beam"].astype(int) + (_dot(looks[part], track.forward.take(row, 0)) < 0)
        index[part] = np.ravel_multi_index((row, cell, view), shape, mode="clip")

    in_threads(locate, chosen.size, 65_536)

    def total(values: Any) -> Any:
        return np.bincount(index, values, np.prod(shape)).reshape(shape).astype(np.float32)

    count = within(total(None), (1, np.inf))  # NaN for an absent view
    latitude, longitude = _centres(track, across)
    east, north, _ = local_axes(latitude[..., None], longitude[..., None])
    look = np.stack([total(part) / count for part in looks.T], axis=-1)
    means = {name: total(columns[name][chosen]) / count for name in _AVERAGED}
    means["sigma0_error"] = np.sqrt(total(columns["sigma0_error"][chosen] ** 2)) / count
    means["look_azimuth"] = np.degrees(np.arctan2(_dot(look, east), _dot(look, north))) % 360
    places = described(CELLS, {"latitude": latitude, "longitude": longitude})
    times = EPOCH + np.rint(1e3 * track.seconds).astype("timedelta64[ms]")
    swath = xr.Dataset(places | described(VIEWS, means), described("row", {"time": times}))
    first, last = np.unravel_index([index.min(), index.max()], shape)[0]
    return swath.isel(row=slice(first, last + 1))


def _nearest_row(track: Track, place: Floats, seconds: Floats, size: float) -> Any:
    """The row abeam of each place. The search starts beneath the satellite, on its own orbit."""
    row = np.searchsorted(track.seconds, seconds)
    for _ in range(2):  # the track bends so little that a second step is exact
        forward, nadir = track.forward.take(row, 0), track.nadir.take(row, 0)
        ahead = np.arctan2(_dot(place, forward), _dot(place, nadir)) * MEAN_RADIUS
        row = np.clip(row + np.rint(ahead / size).astype(int), 0, track.seconds.size - 1)
    return row


def _centres(track: Track, across: Floats) -> Any:
    """The latitude and longitude of the cells that lie so far to the right of each nadir."""
    angle = across / MEAN_RADIUS
    x, y, z = track.nadir.T[..., None] * np.cos(angle) + track.right.T[..., None] * np.sin(angle)
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).astype(np.float32)


def _turned_east(vectors: Floats, seconds: Floats) -> Floats:
    """Vectors after the Earth's rotation in so many seconds."""
    return Rotation.from_rotvec(np.outer(seconds, [0, 0, ROTATION_RATE])).apply(vectors)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
