"""From pulses to a swath: square cells along and across the ground track, each with its views.

Places and directions are unit vectors, so that the poles and the date line are no special cases.
"""

from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from altlib._core.compiled import in_threads
from altlib._core.earth import MEAN_RADIUS, ROTATION_RATE, local_axes, to_cartesian, to_geodetic
from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.variables import (
    CELL_SIZE,
    CELLS,
    VIEW_VARIABLES,
    VIEWS,
    described,
    numbers,
    require,
)

HALF_SWATH = 950e3  # m, at least. That gives the 76 cells of QuikSCAT's products
LOOK_AHEAD = 300.0  # s: the longest time between a look at a place and the pass over its row
TRACK_STEP = 30.0  # s between the places that fix the ground track
PULSES_A_PLACE = 20  # that are averaged for one of those places
SHORTEST_PASS = 0.1  # s; a shorter one does not show which way the satellite flies
CHUNK = 65_536  # pulses at a time. No cell of HY-2A is in three chunks, so their order is free
_NEEDED = (*VIEW_VARIABLES, "latitude", "longitude", "slant_range", "beam", "flag")


class Track(NamedTuple):
    """For each row: when the satellite passes it, the place beneath, and the ways from there."""

    seconds: Floats
    nadir: Floats
    forward: Floats
    right: Floats


def swath_views(pulses: xr.Dataset, size: float = CELL_SIZE) -> xr.Dataset:
    """The good pulses, averaged in cells of ``size`` metres for each beam, fore and aft."""
    require(
        pulses, "data that do not lie on row, cell and view are pulses, and", (*_NEEDED, "time")
    )
    if pulses.time.dtype.kind != "M":
        raise AltlibError(f"the pulses' time must hold dates, not {pulses.time.dtype}")
    along = tuple(map(str, pulses.time.dims))
    columns = {name: numbers(pulses, name, along) for name in _NEEDED}
    dates = pulses.time.values
    start = np.fmin.reduce(dates, initial=np.datetime64("NaT", "s"))
    columns["seconds"] = (dates - start) / np.timedelta64(1, "s")

    passes = _passes(columns)
    beams = int(max(columns["beam"][chosen].max() for chosen in passes)) + 1
    reach = max(_reach(columns, chosen) for chosen in passes) + CELL_SIZE / 2  # with a margin
    half = int(np.ceil(max(HALF_SWATH, reach) / size))
    across = (np.arange(-half, half) + 0.5) * size
    swaths = []
    for chosen in passes:
        track = _ground_track(columns, chosen, size)
        sums = _sum_pulses(columns, chosen, track, (2 * half, 2 * beams), size)
        swaths.append(_mean_views(sums, track, across, start))
    swath = xr.concat(swaths, "row").assign_attrs(pulses.attrs)
    return swath.assign_coords(described("cell", {"cross_track_distance": across}))


def _passes(columns: dict[str, Any]) -> list[Any]:
    """The indices of the good pulses in order of time, split where they can share no cell."""
    good = (columns["flag"] == 0) & (columns["beam"] >= 0)
    for values in columns.values():
        good &= np.isfinite(values)
    seconds, order = columns["seconds"], np.flatnonzero(good)
    steps = np.diff(seconds[good])
    if (steps < 0).any():
        order = order[np.argsort(seconds[order], kind="stable")]
        steps = np.diff(seconds[order])
    passes = np.split(order, np.flatnonzero(steps > 2 * LOOK_AHEAD) + 1) if order.size else []
    passes = [part for part in passes if seconds[part[-1]] - seconds[part[0]] >= SHORTEST_PASS]
    if not passes:
        raise AltlibError(f"only {order.size} of {good.size} pulses are good: too few for a swath")
    return passes


def _reach(columns: dict[str, Any], chosen: Any) -> float:
    """How far from the nadir (m) the footprint with the longest range lies."""
    furthest = chosen[columns["slant_range"][chosen].argmax()]
    distance = columns["slant_range"][furthest]
    incidence = np.radians(columns["incidence"][furthest])
    angle = np.arctan2(distance * np.sin(incidence), MEAN_RADIUS + distance * np.cos(incidence))
    return float(MEAN_RADIUS * angle)


def _place_and_look(pulses: dict[str, Any]) -> tuple[Floats, Floats]:
    """Each pulse's footprint, and the level direction in which its beam travels there."""
    east, north, up = local_axes(pulses["latitude"], pulses["longitude"])
    azimuth = np.radians(pulses["look_azimuth"])[:, None]
    return up, east * np.sin(azimuth) + north * np.cos(azimuth)


def _nadirs(pulses: dict[str, Any]) -> Floats:
    """The place beneath the satellite, found by following each beam back from the ground."""
    up, look = _place_and_look(pulses)
    incidence = np.radians(pulses["incidence"])[:, None]
    back = pulses["slant_range"][:, None] * (up * np.cos(incidence) - look * np.sin(incidence))
    satellite = to_cartesian(pulses["latitude"], pulses["longitude"]) + back
    return local_axes(*to_geodetic(satellite)[:2])[2]


def _ground_track(columns: dict[str, Any], chosen: Any, size: float) -> Track:
    """Rows ``size`` apart, from before the first pulse to after the last."""
    first, last = columns["seconds"][chosen[[0, -1]]]
    places = 2 + int((last - first) / TRACK_STEP)
    sample = chosen[np.linspace(0, chosen.size - 1, PULSES_A_PLACE * places).astype(int)]
    pulses = {name: values[sample].astype(float) for name, values in columns.items()}
    period = np.digitize(pulses["seconds"], np.linspace(first, last, places + 1)[1:-1])
    _, starts, counts = np.unique(period, return_index=True, return_counts=True)
    known_times = np.add.reduceat(pulses["seconds"], starts) / counts
    known_places = _unit(np.add.reduceat(_turned_east(_nadirs(pulses), pulses["seconds"]), starts))

    chords = make_interp_spline(known_times, known_places, k=1)  # they lie in the orbit's plane

    def nadir_at(seconds: Floats) -> Floats:
        return _turned_east(_unit(chords(seconds)), -seconds)

    ticks = np.arange(first - LOOK_AHEAD, last + LOOK_AHEAD, 5.0)
    steps = np.linalg.norm(np.diff(nadir_at(ticks), axis=0), axis=1) * MEAN_RADIUS
    distance = np.concatenate([[0], np.cumsum(steps)])
    seconds = np.interp(np.arange(0, distance[-1], size), distance, ticks)
    nadir = nadir_at(seconds)
    right = _unit(np.cross(nadir_at(seconds + 1), nadir))
    return Track(seconds, *np.array([nadir, np.cross(nadir, right), right], np.float32))


def _sum_pulses(
    columns: dict[str, Any], chosen: Any, track: Track, shape: tuple[int, int], size: float
) -> dict[str, Any]:
    """Sums over the pulses in each row, cell and view. The look is summed as a vector."""
    (cells, views), rows = shape, track.seconds.size
    names = ("count", "sigma0", "variance", "incidence", "polarisation", "x", "y", "z")
    sums = {name: np.zeros(rows * cells * views, np.float32) for name in names}
    one_at_a_time = Lock()

    def work(part: slice) -> None:
        pulses = {name: values[chosen[part]] for name, values in columns.items()}
        place, look = _place_and_look(pulses)
        row = _nearest_row(track, place, pulses["seconds"], size)
        across = np.arcsin(_dot(place, track.right.take(row, 0))) * MEAN_RADIUS
        cell = np.clip(np.floor(across / size).astype(int) + cells // 2, 0, cells - 1)
        aft = _dot(look, track.forward.take(row, 0)) < 0
        index = (row * cells + cell) * views + 2 * pulses["beam"].astype(int) + aft
        terms = pulses | dict(zip("xyz", look.T, strict=True))
        terms |= {"count": None, "variance": pulses["sigma0_error"] ** 2}
        first = index.min()
        for name, total in sums.items():
            share = np.bincount(index - first, terms[name]).astype(np.float32)
            with one_at_a_time:
                total[first : first + share.size] += share

    in_threads(work, chosen.size, CHUNK)
    return {name: total.reshape(rows, cells, views) for name, total in sums.items()}


def _nearest_row(track: Track, place: Floats, seconds: Floats, size: float) -> Any:
    """The row abeam of each place. The search starts beneath the satellite, on its own orbit."""
    last = track.seconds.size - 1
    row = np.searchsorted(track.seconds, seconds)
    for _ in range(2):  # the track bends so little that a second step is exact
        forward, nadir = track.forward.take(row, 0), track.nadir.take(row, 0)
        ahead = np.arctan2(_dot(place, forward), _dot(place, nadir))
        row = np.clip(row + np.rint(ahead * MEAN_RADIUS / size).astype(int), 0, last)
    return row


def _mean_views(sums: dict[str, Any], track: Track, across: Floats, start: Any) -> xr.Dataset:
    """The rows that hold a pulse, and those between them, with the mean of each view."""
    seen = np.flatnonzero(sums["count"].any(axis=(1, 2)))
    rows = slice(seen[0], seen[-1] + 1)
    sums = {name: total[rows] for name, total in sums.items()}
    angle = across[:, None] / MEAN_RADIUS
    centre = track.nadir[rows, None] * np.cos(angle) + track.right[rows, None] * np.sin(angle)
    x, y, z = np.moveaxis(centre.astype(np.float32), -1, 0)
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])

    east, north, _ = local_axes(latitude[..., None], longitude[..., None])
    look = np.stack([sums[axis] for axis in "xyz"], axis=-1)
    azimuth = np.degrees(np.arctan2(_dot(look, east), _dot(look, north))) % 360
    count = np.where(sums["count"] > 0, sums["count"], np.nan)
    views = {
        "sigma0": sums["sigma0"] / count,
        "sigma0_error": np.sqrt(sums["variance"]) / count,
        "incidence": sums["incidence"] / count,
        "look_azimuth": np.where(count > 0, azimuth, np.nan),
        "polarisation": np.nan_to_num(sums["polarisation"] / count, nan=-1).astype(np.int8),
    }
    times = start + np.rint(1e3 * track.seconds[rows]).astype("timedelta64[ms]")
    places = described(CELLS, {"latitude": latitude, "longitude": longitude})
    return xr.Dataset(places | described(VIEWS, views), described("row", {"time": times}))


def _turned_east(vectors: Floats, seconds: Floats) -> Floats:
    """Vectors after the Earth's rotation in so many seconds."""
    level = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * ROTATION_RATE * seconds)
    return np.column_stack([level.real, level.imag, vectors[:, 2]])


def _dot(first: Floats, second: Floats) -> Any:
    products = first * second
    return products[..., 0] + products[..., 1] + products[..., 2]  # faster than a sum of three


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
