"""An agency's own wave heights, ranges and sigma0, from a file that needs no waveforms."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.coast import is_land
from altlib._core.errors import AltlibError, PathLike
from altlib._core.limits import HIGHEST_SEA, check_echoes
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.editing import edit_track
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import (
    blank_flagged,
    column,
    described,
    is_dated,
    with_added,
)
from altlib.altimeter.wind import with_wind
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import as_altimeter
from altlib.io.files import checksum
from altlib.io.layouts import LAYOUTS, Layout, layout_changes
from altlib.io.opening import is_table, named, text_of
from altlib.io.products import NO_HEIGHT, Product, opened, own_product, tidied
from altlib.io.quality import meanings_of
from altlib.io.recognition import Contents, usual_name
from altlib.io.table_products import track_table
from altlib.io.terms import terms_for

SWH_LIMITS = (-5.0, 30.0)  # m; noise makes some of a calm sea's values negative
_OWN = ("swh", "range", "sigma0")  # the agency's values, which take the names of ours
_NEEDED = {"agency_swh", "time", "latitude", "longitude"}
_WHOLE_SEA = "@sea_surface_wave_significant_height"
_PARTIAL_SEA = re.compile("swell|wind_wave|maximum|mean_height|highest")
_ARC_A_SECOND = 0.06  # degrees that a satellite flies
_OVERFULL = 1.5  # seconds of flight; a record that is longer is no second
_LEAST_FOR_SCATTER = 5  # good heights in a second


def open_track(
    path: PathLike | xr.Dataset | pd.DataFrame,
    *,
    layout: PathLike | None = None,
    keep: Iterable[str] = (),
    edit: bool = True,
) -> xr.Dataset:
    """Read an agency's own values along a track, or a file of retracked values from `save`.

    Parameters
    ----------
    path
        A netCDF file: a product that ``altlib missions`` lists, or any track with a wave height
        that follows the CF conventions. It needs no waveforms. Or else a table with a header and
        columns of time, latitude, longitude and wave height. A Dataset or a DataFrame serves too.
    layout
        A built-in layout's name, or a TOML file that amends the recognised layout.
    keep
        Further variables of the file, to carry along with one value a measurement.
    edit
        Whether flagged values are NaN. A file from `save` opens as it was stored.

    Returns
    -------
    What `retrack` returns, as far as the file has it and at the file's highest rate: ``swh``
    (m), ``range`` (m), ``sigma0`` (dB), ``flag``, ``record``, times and positions. So `average`,
    `sea_level`, `match_buoys` and `save` take it. ``agency_swh_1s``, ``agency_range_1s``,
    ``agency_sigma0_1s`` and ``agency_altitude_1s`` are the agency's values for each measurement's
    second. ``flag`` is 0 over the ocean where the file's quality flags say good, and the
    neighbours along the track agree. ``range_error`` (m) follows from the scatter of each second's
    ranges. ``mission``, ``cycle_number`` and ``pass_number`` are given as far as the file has them.

    Examples
    --------
    >>> time = np.array(["2020-06-26T08:00:00", "2020-06-26T08:00:01"], "M8[ns]")
    >>> columns = {"lat": [10.0, 10.06], "lon": [330.0, 330.02], "hs": [2.1, np.nan]}
    >>> xr.Dataset({k: ("time", v) for k, v in columns.items()}, {"time": time}).to_netcdf("a.nc")
    >>> track = altlib.open_track("a.nc")
    >>> track.swh.values.tolist(), track.flag.values.tolist(), track.longitude.values[0].item()
    ([2.1, nan], [0, 256], -30.0)
    """
    changes, keep = layout_changes(layout), [keep] if isinstance(keep, str) else list(keep)
    with named(path, "open_track"):
        source = path if changes else _own_table(path) or path
        if is_table(source):
            track = _read(_product(*track_table(source, changes)), keep)
        else:
            with opened(source) as contents:
                if not changes and contents.attributes.get("product") == "retracked":
                    check_echoes(max(stored.size for stored in contents.variables.values()), 1, 1)
                    return own_product(source, "retracked", keep)
                track = _read(_product(contents, changes), keep)
        track = _with_seconds(tidied(track), from_source="record" in track)
        track = edit_track(_with_range_error(_flagged(track)))
        return blank_flagged(with_wind(track), edit=edit)


def _own_table(source: Any) -> xr.Dataset | None:
    """Retracked values from our CSV and the description beside it, if nobody has changed them."""
    try:
        about = json.loads(Path(f"{os.fspath(source)}.json").read_bytes())
        if (about["product"], about.pop("table_sha256")) != ("retracked", checksum(source)):
            return None
    except (OSError, TypeError, ValueError, KeyError):
        return None
    table, columns = pd.read_csv(source), about.pop("columns")
    if "time" in table:
        table["time"] = pd.to_datetime(table.time).dt.tz_localize(None)
    variables = {name: ("time", table[name].to_numpy(), columns.get(name)) for name in table}
    ours = xr.Dataset(variables, attrs=about)
    if "mission" in table and table.mission.nunique() == 1:
        ours["mission"] = ours.variables["mission"][0]
    return ours.set_coords(ours.keys() & {"latitude", "longitude", "mission"})


def _base_layout(contents: Contents, changes: Mapping[str, Any]) -> Layout:
    """The built-in layout that reads this file as a track."""
    if "base" in changes:
        return contents.recognise(changes)
    for layout in LAYOUTS.values():
        if layout.track_when and contents.matches(layout.track_when):
            track = layout.amended(layout.track)
            if contents.find(track.agency_swh + track.at_one_hz.agency_swh):
                return contents.particular(layout, changes)
    base = contents.recognise(changes)
    # Level 2 files share the names of their times and places with layouts that know only echoes.
    unfit = not (base.amended(changes).agency_swh or contents.find(base.waveform))
    return LAYOUTS["plain"] if unfit or contents.other_product("other") else base


def _product(contents: Contents, changes: Mapping[str, Any]) -> Product:
    """The file, read through the layout of its highest rate that has a wave height."""
    base = _base_layout(contents, changes)
    # An agency's own range and sigma0 include these two, unless the layout's track says otherwise.
    base = base.amended({"corrections": {"doppler": "", "attenuation": ""}})
    tables, plain = base.amended(changes), base.name == "plain"
    layout = base.amended(tables.track).amended(changes)
    if plain and "agency_swh" not in changes:
        layout = _of_the_whole_sea(contents, layout)
    slow = layout.amended({"record": "", **tables.one_hz}).amended(changes)
    if tables.one_hz and (slow_swh := contents.find(slow.agency_swh)):
        found = contents.locate(layout)
        only_slow = found.get("agency_swh") == slow_swh
        if _NEEDED - found.keys() or (only_slow and contents.find(slow.time)):
            layout = attrs.evolve(slow, corrections=base.corrections).amended(changes)
    return Product(contents, layout, changes, "agency_swh", plain=plain)


def _of_the_whole_sea(contents: Contents, layout: Layout) -> Layout:
    """A variable that only has the name of the wave height gives way to one that is declared so."""
    name = contents.find(layout.agency_swh)
    stated = name and text_of(contents.variables[name], "standard_name")
    if stated not in ("", _WHOLE_SEA[1:]) and contents.find([_WHOLE_SEA]):
        return layout.amended({"agency_swh": _WHOLE_SEA})
    if _PARTIAL_SEA.search(stated):
        raise AltlibError(
            f"{name} is not the whole sea's wave height: its standard name is {stated}. "
            f'A layout file can name the variable to read, as agency_swh = "{name}"'
        )
    return layout


def _read(product: Product, keep: Iterable[str]) -> xr.Dataset:
    found, layout = product.found, product.layout
    if not layout.agency_swh:
        raise AltlibError(NO_HEIGHT)
    product.require(_NEEDED)
    _place(product)
    values = product.values()
    values.pop("sigma0_offset", None)
    own = [name for name in _OWN if f"agency_{name}" in values]
    values |= {name: values.pop(f"agency_{name}") for name in own}
    values |= _whole_seconds(product)
    about = {"product": "retracked", "method": "agency"}
    missions = _missions(product)
    first, *others = np.unique(missions)
    if others:
        values["mission"] = missions
    elif first and not (first.isdecimal() and product.contents.satellite(layout)):
        about["mission"] = str(first)
    if layout.instrument:
        about |= to_attributes(as_altimeter(layout.instrument))
    track = xr.Dataset(described("time", values), attrs=about)
    for name in own:
        track.variables[name].attrs["source"] = found[f"agency_{name}"].rpartition("/")[2]
    if "sigma0" in track:
        track.variables["sigma0"].attrs["long_name"] = "the source's own backscatter coefficient"
    return product.completed(track, terms_for(track, product), keep)


def _place(product: Product) -> None:
    """Say where the measurements lie, and forget the optional variables that do not reach them."""
    found = product.found
    swh, time = product.contents[found["agency_swh"]], product.contents[found["time"]]
    along = time if time.size > swh.size and time.dtype.kind != "S" else swh
    check_echoes(along.size, 1, 8)
    if along.ndim not in (1, 2):
        raise AltlibError("holds one value or a grid, not a track")
    product.place(along.sizes)
    for field in found.keys() - {*_NEEDED, "mission", *product.changes}:
        is_faster = product.contents[found[field]].size > along.size
        if is_faster and not product.echoes.reaches(found[field]):
            del found[field]


def _whole_seconds(product: Product) -> dict[str, Any]:
    """The agency's values for each measurement's second, and the error of a 1 Hz range."""
    found, slow = product.found, product.slow
    fields = [f"agency_{name}" for name in _OWN if f"agency_{name}" in slow]
    values = {f"{field}_1s": product.field(field, slow[field]) for field in fields}
    if "altitude" in slow and "agency_range" in slow:
        values["agency_altitude_1s"] = product.read(slow["altitude"], "m")
    if {"agency_range", "range_rms", "range_count"} <= found.keys():
        count, scatter = product.read(found["range_count"]), product.read(found["range_rms"], "m")
        values["range_error"] = scatter / np.sqrt(np.where(count > 1, count, np.nan))
    return values


def _missions(product: Product) -> Any:
    """The satellite of each measurement if a variable says, or else one empty name."""
    if "mission" not in product.found:
        return [""]
    stored = product.echoes.stored(product.found["mission"])
    index, ids = pd.factorize(product.echoes.spread(stored))
    codes = [str(code).strip().removesuffix(".0") for code in ids]
    names = [usual_name(meanings_of(stored).get(code, code)) for code in codes]
    return np.array([*names, ""])[index]  # a missing one has the index -1


def _with_seconds(track: xr.Dataset, *, from_source: bool) -> xr.Dataset:
    """The track with a ``record`` that never holds two satellites, or over a second's flight.

    A row of the file may hold a whole pass, and times in single precision have steps of minutes.
    """
    if not is_dated(track):
        return track
    seconds = Seconds(track, track.sizes["time"])
    order = np.argsort(seconds.index, kind="stable")
    north, east = track.latitude.values[order], track.longitude.values[order]
    arcs = np.hypot(np.diff(north), np.diff(east) * np.cos(np.radians(north[1:])))
    arcs = arcs[(np.diff(seconds.index[order]) == 0) & np.isfinite(arcs)]
    arc = np.median(arcs) if arcs.size else 0  # from one measurement to the next
    count = np.median(np.bincount(seconds.index))  # of measurements in a record
    if count <= 1 and not from_source:
        record = np.arange(order.size)
    elif count > 1 and arc * count > _OVERFULL * _ARC_A_SECOND:
        record = np.argsort(order) // max(round(_ARC_A_SECOND / arc), 1)
    elif np.unique(seconds.records).size < seconds.records.size:
        record = seconds.index
    else:
        return track
    return with_added(track, {"record": record.astype(np.int32)})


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
        Flag.NOT_OCEAN: ~ocean | is_land(column(track, "latitude"), column(track, "longitude")),
        Flag.BAD_RECORD: (column(track, "bad_record") != 0) | np.isnan(swh),
        Flag.OUT_OF_RANGE: (swh < SWH_LIMITS[0]) | (swh > SWH_LIMITS[1]),
        Flag.IMPLAUSIBLE: ocean & (np.abs(height) > HIGHEST_SEA),
    }
    flag: Any = sum(bit.value * on for bit, on in reasons.items())
    return with_added(track.drop_vars("bad_record"), {"flag": flag.astype(np.int32)})
