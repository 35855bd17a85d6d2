"""An agency's own wave heights, ranges and sigma0, from a file that needs no waveforms."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, PathLike, checked_path, naming, warn
from altlib._core.limits import HIGHEST_SEA, MAX_ECHOES, check_echoes, check_size
from altlib._parsing.containers import holds_netcdf, opened
from altlib._parsing.declarations import identities, ids_along
from altlib._parsing.decoding import attribute
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import column, described, is_dated, with_added
from altlib.altimeter.wind import with_wind
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import as_altimeter
from altlib.io.layouts import LAYOUTS, Layout, layout_changes
from altlib.io.netcdf import load_product
from altlib.io.products import Product
from altlib.io.rates import seconds_first
from altlib.io.recognition import Contents, missions_in, usual_name
from altlib.io.table_tracks import read_table_track
from altlib.io.waveforms import check_kept, tidied

SWH_LIMITS = (-5.0, 30.0)  # m; noise makes some of a calm sea's values negative
_OWN = ("swh", "range", "sigma0")  # the agency's values, which take the names of ours
_NEEDED = {"agency_swh", "time", "latitude", "longitude"}
_STANDARD_NAME = "sea_surface_wave_significant_height"
_PARTIAL_SEA = re.compile("swell|wind_wave|maximum|mean_height|highest")
_SLOW_STEP = np.timedelta64(500, "ms")  # values that are further apart are each a second's own
_LEAST_FOR_SCATTER = 5


def open_track(
    path: PathLike, *, layout: PathLike | None = None, keep: Iterable[str] = ()
) -> xr.Dataset:
    """Read an agency's own values along a track, or a file of retracked values from `save`.

    Parameters
    ----------
    path
        A netCDF file: a product that ``altlib missions`` lists, or any track with a wave height
        that follows the CF conventions. It needs no waveforms. Or else a table with a header and
        columns of time, latitude, longitude and wave height.
    layout
        A built-in layout's name, or a TOML file that amends the recognised layout.
    keep
        Further variables of the file, to carry along with one value a measurement.

    Returns
    -------
    What `retrack` returns, as far as the file has it and at the file's highest rate: ``swh``
    (m), ``range`` (m), ``sigma0`` (dB), ``flag``, ``record``, times and positions. So `average`,
    `sea_level`, `match_buoys` and `save` take it. ``agency_swh_1s``, ``agency_range_1s`` and
    ``agency_sigma0_1s`` are the agency's values for each measurement's second. ``flag`` is 0 over
    the ocean where the agency's quality flags say good. ``range_error`` (m) follows from the
    scatter of each second's ranges. The attribute ``mission`` names the satellite; a file of
    several satellites gives a variable of that name instead.

    Examples
    --------
    >>> time = np.array(["2020-06-26T08:00:00", "2020-06-26T08:00:01"], "M8[ns]")
    >>> columns = {"lat": [10.0, 10.06], "lon": [330.0, 330.02], "hs": [2.1, np.nan]}
    >>> xr.Dataset({k: ("time", v) for k, v in columns.items()}, {"time": time}).to_netcdf("a.nc")
    >>> track = altlib.open_track("a.nc")
    >>> track.swh.values.tolist(), track.flag.values.tolist(), track.longitude.values[0].item()
    ([2.1, nan], [0, 256], -30.0)
    """
    names = [keep] if isinstance(keep, str) else list(keep)
    return read_track(checked_path(path, "open_track"), layout_changes(layout), names)


def read_track(path: PathLike, changes: Mapping[str, Any], keep: Sequence[str]) -> xr.Dataset:
    """`open_track`, once its layout file has been read."""
    if not holds_netcdf(path):
        with naming(path):
            return _finished(read_table_track(path, changes, keep))
    with opened(path) as file:
        if not changes and attribute(file, "product") == "retracked":
            check_size("echoes", max(map(len, file.dimensions.values()), default=0), MAX_ECHOES)
            return check_kept(load_product(file, "retracked"), keep)
        return _finished(_read(Contents(file), changes, keep))


def _finished(track: xr.Dataset) -> xr.Dataset:
    track = _with_seconds(tidied(track), from_source="record" in track)
    return with_wind(_with_range_error(_flagged(track)))


def _base_layout(contents: Contents, changes: Mapping[str, Any]) -> Layout:
    """The built-in layout that reads this file as a track."""
    if "base" in changes:
        return contents.recognise(changes)
    for layout in LAYOUTS.values():
        if layout.track_when and contents.matches(layout.track_when):
            track = layout.amended(layout.track)
            if contents.find(track.agency_swh + track.at_one_hz.agency_swh) is not None:
                return contents.particular(layout, changes)
    base = contents.recognise(changes)
    # Level 2 files share the names of their times and places with layouts that know only echoes.
    unfit = not (base.amended(changes).agency_swh or contents.find(base.waveform) is not None)
    return LAYOUTS["plain"] if unfit or contents.other_product("other") else base


def _product(contents: Contents, changes: Mapping[str, Any]) -> Product:
    """The layout for the file's highest rate that has a wave height."""
    base = _base_layout(contents, changes)
    # An agency's own range and sigma0 include these two, unless the layout's track says otherwise.
    base = base.amended({"corrections": {"doppler": "", "attenuation": ""}})
    tables = base.amended(changes)
    fast = base.amended(tables.track).amended(changes)
    if fast.name == "plain" and "agency_swh" not in changes:
        fast = _by_standard_name(contents, fast)
    slow = fast.amended({"record": "", **tables.one_hz}).amended(changes)
    found = contents.locate(fast)
    if tables.one_hz and contents.find(slow.agency_swh) is not None:
        seconds = getattr(contents.find(slow.time), "shape", None)
        if _NEEDED - found.keys() or found["agency_swh"].shape == seconds != found["time"].shape:
            fast = attrs.evolve(slow, corrections=base.corrections).amended(changes)
    return Product(contents, fast, changes)


def _by_standard_name(contents: Contents, layout: Layout) -> Layout:
    """A variable that only has the name of the wave height gives way to one that is declared so."""
    named, declared = contents.find(layout.agency_swh), contents.find([f"@{_STANDARD_NAME}"])
    stated = "" if named is None else attribute(named, "standard_name")
    if stated in ("", _STANDARD_NAME):
        return layout
    if declared is not None:
        return layout.amended({"agency_swh": f"@{_STANDARD_NAME}"})
    if _PARTIAL_SEA.search(stated):
        warn(
            f"{named.name} is read as the significant wave height, but its standard name is "
            f'{stated}; a layout file can name the variable, as agency_swh = "..."'
        )
    return layout


def _read(contents: Contents, changes: Mapping[str, Any], keep: Iterable[str]) -> xr.Dataset:
    product = _product(contents, changes)
    variables, layout = product.variables, product.layout
    if "agency_swh" not in variables.keys() | changes.keys() and "waveform" in variables:
        raise AltlibError("holds no wave height, but echoes, which altlib.open_waveforms reads")
    if not layout.agency_swh:
        raise AltlibError(f"holds no wave height: the {layout.name} layout names no agency_swh")
    product.require(_NEEDED)
    _place(product)
    values = product.values()
    about: dict[str, Any] = {"product": "retracked", "method": "agency"}
    about |= product.level_sigma0(values)
    values.pop("sigma0_offset", None)
    own = [name for name in _OWN if f"agency_{name}" in values]
    values |= {name: values.pop(f"agency_{name}") for name in own}
    values |= _whole_seconds(product) | _error_of_whole_seconds(product)
    if (missions := _missions(product)) is not None and np.unique(missions).size > 1:
        values["mission"] = missions
    elif missions is not None and missions[0]:
        about["mission"] = str(missions[0])
    if layout.instrument:
        about |= to_attributes(as_altimeter(layout.instrument))
    track = xr.Dataset(described("time", values), attrs=about)
    for name in own:
        track.variables[name].attrs["source"] = variables[f"agency_{name}"].name
    if "sigma0" in track:
        track.variables["sigma0"].attrs["long_name"] = "the source's own backscatter coefficient"
    return product.completed(track, keep)


def _place(product: Product) -> None:
    """Say where the measurements lie, and forget the variables of a higher rate."""
    variables = product.variables
    candidates = variables["agency_swh"], variables["time"]
    along = max(candidates, key=lambda v: 0 if v.dtype == "S1" else math.prod(v.shape))
    check_echoes(count := math.prod(along.shape), 1, 8)
    if not along.ndim:
        raise AltlibError("holds one value, not a track")
    # What is larger than the wave height has a higher rate, unless it was left whole in a cut.
    optional = variables.keys() - {"time", "mission", *product.changes}
    larger = {n: variables.pop(n) for n in optional if math.prod(variables[n].shape) > count}
    echoes = product.place(seconds_first(along.get_dims())[0], count, of_track=True)
    variables |= {n: v for n, v in larger.items() if n.startswith("surface") and echoes.reaches(v)}


def _whole_seconds(product: Product) -> dict[str, Any]:
    """The agency's values for each measurement's second."""
    layout = product.layout
    slow = product.contents.locate(layout.at_one_hz) if layout.one_hz else {}
    names = [name for name in (f"agency_{own}" for own in _OWN) if name in slow]
    values = {f"{name}_1s": product.field(name, slow[name]) for name in names}
    if "altitude" in slow and "agency_range" in slow:
        values["agency_altitude_1s"] = product.read(slow["altitude"], "length")
    return values


def _error_of_whole_seconds(product: Product) -> dict[str, Any]:
    """The error of a 1 Hz range, from the scatter and the number of the values behind it."""
    variables = product.variables
    if not {"agency_range", "range_rms", "range_count"} <= variables.keys():
        return {}
    count = product.read(variables["range_count"])
    scatter = product.read(variables["range_rms"], "length")
    return {"range_error": scatter / np.sqrt(np.where(count > 1, count, np.nan))}


def _missions(product: Product) -> NDArray[np.str_] | None:
    """The satellite of each measurement, if a variable of the file says."""
    swh, named = product.variables["agency_swh"], product.variables.get("mission")
    ids = identities(swh) if named is None else ids_along(swh, named)
    if ids is None:
        return None
    distinct, index = np.unique(product.echoes.spread(swh, ids), return_inverse=True)
    known = any(missions_in(text, LAYOUTS.values()) for text in distinct)
    of_file = missions_in(product.contents.satellite(product.layout), LAYOUTS.values())
    if len(of_file) == 1 and not known and (named is None or distinct.size == 1):
        return None  # the ids are only codes, or passes, of the one satellite that the file names
    return np.array([usual_name(str(text)) for text in distinct])[index]


def _with_seconds(track: xr.Dataset, *, from_source: bool) -> xr.Dataset:
    """The track with a ``record`` that never holds two satellites, or two values of 1 Hz."""
    if not is_dated(track):
        return track
    seconds = Seconds(track, track.sizes["time"])
    order = np.lexsort((column(track, "time"), seconds.index))
    steps = np.diff(column(track, "time")[order])[np.diff(seconds.index[order]) == 0]
    too_long = steps.size and np.median(steps) > _SLOW_STEP  # as a row that holds a whole pass
    mostly_single = np.median(np.bincount(seconds.index)) <= 1
    if too_long or (mostly_single and not from_source):
        record = np.arange(order.size)
    elif np.unique(seconds.records).size < seconds.records.size:
        record = seconds.index
    else:
        return track
    return track.assign(described("time", {"record": record.astype(np.int32)}))


def _with_range_error(track: xr.Dataset) -> xr.Dataset:
    """At 20 Hz, a range's error is the scatter of the good heights in its second."""
    if "range_error" in track or not {"altitude", "range"} <= track.variables.keys():
        return track
    seconds = Seconds(track, track.sizes["time"])
    height = column(track, "altitude") - column(track, "range")
    good = (column(track, "flag") == 0) & np.isfinite(height)
    enough = seconds.sum(good) >= _LEAST_FOR_SCATTER
    if not enough.any():
        return track
    scatter = np.where(enough, seconds.scatter(height, good), np.nan)[seconds.index]
    error = np.where(np.isfinite(height), scatter, np.nan)
    return with_added(track, {"range_error": error}, source="the scatter within each second")


def _flagged(track: xr.Dataset) -> xr.Dataset:
    """The track with our ``flag`` in place of the source's marks."""
    swh, ocean = column(track, "swh"), column(track, "surface_type", 0) == 0
    height = column(track, "altitude") - column(track, "range")
    reasons = {
        Flag.NOT_OCEAN: ~ocean,
        Flag.BAD_RECORD: (column(track, "bad_record") != 0) | np.isnan(swh),
        Flag.OUT_OF_RANGE: (swh < SWH_LIMITS[0]) | (swh > SWH_LIMITS[1]),
        Flag.IMPLAUSIBLE: ocean & (np.abs(height) > HIGHEST_SEA),
    }
    flag = column(track, "flag", 0) | sum(bit.value * on for bit, on in reasons.items())
    return track.drop_vars("bad_record").assign(described("time", {"flag": flag.astype(np.int32)}))
