"""From pulses to a swath: square cells along and across the ground track, each with its views.

Places and directions are unit vectors, so that the poles and the date line are no special cases.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from altlib._core.earth import MEAN_RADIUS, ROTATION_RATE, local_axes, to_cartesian, to_geodetic
from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.variables import (
    CELLS,
    VIEW_VARIABLES,
    VIEWS,
    described,
    numbers,
    require,
)

CELL_SIZE = 25e3  # m: the resolution in Table 1 of Zhang and others (2013)
HALF_SWATH = 950e3  # m, at least. That gives the 76 cells of QuikSCAT's products
LOOK_AHEAD = 300.0  # s: the longest time between a look at a place and the pass over its row
TRACK_STEP = 30.0  # s between the places that fix the ground track
PULSES_A_PLACE = 50  # that are averaged for one of those places
SHORTEST_PASS = 0.1  # s; a shorter one does not show which way the satellite flies
CHUNK = 32_768  # pulses at a time, which bounds the memory
_NEEDED = (*VIEW_VARIABLES, "latitude", "longitude", "slant_range", "beam", "flag")


class Track(NamedTuple):
    """For each row: when the satellite passes it, the place beneath, and the ways from there."""

    seconds: Floats
    nadir: Floats
    forward: Floats
    right: Floats


def swath_views(pulses: xr.Dataset, size: float = CELL_SIZE) -> xr.Dataset:
    """The good pulses, averaged in cells of ``size`` metres for each beam, fore and aft."""
    require(pulses, "pulses", (*_NEEDED, "time"))
    if pulses.time.dtype.kind != "M":
        raise AltlibError(f"the pulses' time must hold dates, not {pulses.time.dtype}")
    columns = {name: numbers(pulses, name, ("time",)) for name in _NEEDED}
    start = pulses.time.min().values if pulses.time.size else np.datetime64("NaT")
    columns["seconds"] = (pulses.time.values - start) / np.timedelta64(1, "s")

    passes = _passes(columns)
    beams = int(max(columns["beam"][chosen].max() for chosen in passes)) + 1
    half = int(np.ceil(max(HALF_SWATH, _reach(columns, passes)) / size))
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
    order = order[np.argsort(seconds[order], kind="stable")]
    passes = np.split(order, np.flatnonzero(np.diff(seconds[order]) > 2 * LOOK_AHEAD) + 1)
    passes = [part for part in passes if part.size and np.ptp(seconds[part]) >= SHORTEST_PASS]
    if not passes:
        raise AltlibError(f"only {order.size} of {good.size} pulses are good: too few for a swath")
    return passes


def _reach(columns: dict[str, Any], passes: list[Any]) -> float:
    """About how far from the nadir the furthest footprint lies (m). It errs on the large side."""
    reach = columns["slant_range"] * np.sin(np.radians(columns["incidence"]))
    height = columns["slant_range"] * np.cos(np.radians(columns["incidence"]))
    angle = np.arctan2(reach, MEAN_RADIUS + height)
    return MEAN_RADIUS * max(float(angle[chosen].max()) for chosen in passes)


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
    groups = [period == index for index in np.unique(period)]
    inertial = _turned_east(_nadirs(pulses), pulses["seconds"])
    known_times = np.array([pulses["seconds"][group].mean() for group in groups])
    known_places = _unit(np.array([inertial[group].mean(axis=0) for group in groups]))

    def nadir_at(seconds: Floats) -> Floats:
        return _turned_east(_along_great_circles(known_times, known_places, seconds), -seconds)

    ticks = np.arange(first - LOOK_AHEAD, last + LOOK_AHEAD)
    steps = np.linalg.norm(np.diff(nadir_at(ticks), axis=0), axis=1) * MEAN_RADIUS
    distance = np.concatenate([[0], np.cumsum(steps)])
    seconds = np.interp(np.arange(0, distance[-1], size), distance, ticks)
    nadir = nadir_at(seconds)
    right = _unit(np.cross(nadir_at(seconds + 1), nadir))
    return Track(seconds, *np.array([nadir, np.cross(nadir, right), right], np.float32))


def _along_great_circles(times: Floats, places: Floats, wanted: Floats) -> Floats:
    """Steady motion between places, and on beyond their ends, as an orbit has it in space."""
    before = np.clip(np.searchsorted(times, wanted) - 1, 0, times.size - 2)
    share = ((wanted - times[before]) / (times[before + 1] - times[before]))[:, None]
    start, end = places[before], places[before + 1]
    arc = 2 * np.arcsin(np.linalg.norm(end - start, axis=1, keepdims=True) / 2)
    return _unit(start * np.sin((1 - share) * arc) + end * np.sin(share * arc))


def _sum_pulses(
    columns: dict[str, Any], chosen: Any, track: Track, shape: tuple[int, int], size: float
) -> dict[str, Any]:
    """Sums over the pulses in each row, cell and view. The look is summed as a vector."""
    (cells, views), rows = shape, track.seconds.size
    names = ("count", "sigma0", "variance", "incidence", "polarisation", "x", "y", "z")
    sums = {name: np.zeros(rows * cells * views, np.float32) for name in names}
    for start in range(0, chosen.size, CHUNK):
        pulses = {name: values[chosen[start : start + CHUNK]] for name, values in columns.items()}
        place, look = _place_and_look(pulses)
        row = _nearest_row(track, place, pulses["seconds"], size)
        across = np.arcsin(_dot(place, track.right.take(row, 0))) * MEAN_RADIUS
        cell = np.clip(np.floor(across / size).astype(int) + cells // 2, 0, cells - 1)
        aft = _dot(look, track.forward.take(row, 0)) < 0
        index = (row * cells + cell) * views + 2 * pulses["beam"].astype(int) + aft
        terms = pulses | dict(zip("xyz", look.T, strict=True))
        terms |= {"count": np.ones(row.size), "variance": pulses["sigma0_error"] ** 2}
        for name, total in sums.items():
            np.add.at(total, index, terms[name].astype(np.float32))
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
