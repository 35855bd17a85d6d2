"""A table of echoes or of a track, made ready for the road that a plain netCDF file takes.

Each column stays a variable under its label. Those that need a table's rules, such as the time,
are replaced by their values in our units, and a layout's fields are pointed at them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.cells import numbers_in, without_fills
from altlib._core.errors import AltlibError
from altlib._core.labels import BRACKETS, bare, plain, remarks_in, role_of, says_decibels
from altlib.instruments.pulse_limited import Altimeter
from altlib.io import columns
from altlib.io.arrays import read_array
from altlib.io.columns import AXES, name_for, numbers_of
from altlib.io.recognition import Contents
from altlib.io.time_columns import time_in
from altlib.io.units import converted

Fields = Mapping[str, Any]
_LOWEST_ORBIT = 100.0  # m; a "height" that never passes this is the sea's
_HIGHEST_POWER = 1e36  # netCDF's fill is higher, and counts of power may be of any lesser size
_HIGHEST_DECIBELS = 10 * np.log10(_HIGHEST_POWER)
_TIME, _POWER = "UTC (as read)", "waveform (as read)"  # each is made of several columns


def track_table(source: Any, changes: Fields) -> tuple[Contents, Fields]:
    """A track's table, and the layout's ``changes`` that read it."""
    table = columns.as_dataset(columns.table_of(source), changes.get("fills"))
    heights = columns.wave_heights(table, columns.name_given(changes, "agency_swh"))
    found = _times_and_places(table, changes) | {"agency_swh": heights}
    if lacking := {"time", *AXES} - found.keys():
        raise AltlibError(
            f"has no {' and no '.join(sorted(lacking))} for each row, so it is no track; a layout "
            'file can name the columns, as latitude = "...", and times that are numbers need an '
            "epoch, as in 'time (days since 1950-01-01)'. altlib.read_buoy reads a buoy"
        )
    reading = f"The wave height is {heights.read_as}; the time is {found['time'].read_as}."
    return _with_fields(table.assign_attrs(read_as=reading), found, changes)


def echo_table(source: Any, radar: Altimeter | None, changes: Fields) -> tuple[Contents, Fields]:
    """The same for echoes, which may also be in a file of arrays. Their power is linear."""
    power, label, beside = read_array(source, radar, columns.name_given(changes, "waveform"))
    table = columns.as_dataset(beside, changes.get("fills"))
    found = _times_and_places(table, changes)
    found["waveform"] = xr.DataArray(
        _linear(power, label, table), dims=("row", "gate"), name=_POWER
    )
    if name := name_for(table, "surface_type", changes):
        found["surface_type"] = table[name]
    if (altitude := _altitude(table, changes)) is not None:
        found["altitude"] = altitude
    if "time" not in {*found, *changes} and (undated := columns.names_of(table, "time")):
        found["time"] = _seconds_in(table, undated[0])
    return _with_fields(table, found, changes)


def _with_fields(table: xr.Dataset, found: Fields, changes: Fields) -> tuple[Contents, Fields]:
    """The table with the variables that were ``found``, and the changes with their names."""
    variables, fills = dict(table.variables), columns.fills_of(table)
    for label, variable in variables.items():
        variable.attrs["units"] = _unit_in(str(label))
        if variable.dtype.kind in "fi":
            variable.values = without_fills(variable.values, fills)
    variables |= {array.name: array.variable for array in found.values()}
    about = {"platform": columns.declared(table, "mission")}
    about["read_as"] = table.attrs.get("read_as", "")
    names = {field: array.name for field, array in found.items()}
    return Contents(variables, about, bare), {
        **changes,
        **names,
        "base": "plain",
        "time_scale": "utc",
    }


def _unit_in(label: str) -> str:
    """The remarks in a label's brackets. A plain unit, such as "degC", keeps its capitals."""
    unit = " ".join(remarks_in(label))
    return {plain(text): text for text in map("".join, BRACKETS.findall(label))}.get(unit, unit)


def _times_and_places(table: xr.Dataset, changes: Fields) -> dict[str, Any]:
    """Whichever there is of the time, the latitude and the longitude."""
    names = {axis: name_for(table, axis, changes) for axis in AXES}
    found = {axis: columns.degrees_in(table, name, axis) for axis, name in names.items() if name}
    if changes.get("time", True):
        wanted = name_for(table, "time", changes) if "time" in changes else ""
        if (time := time_in(table, wanted, changes.get("time_scale", "").lower())) is not None:
            found["time"] = time.rename(_TIME)
    return found


def _linear(power: Any, label: str, table: xr.Dataset) -> Any:
    """Linear power without its fills. Most arrays can have none, and are spared the search."""
    fills, highest = columns.fills_of(table), np.fmax.reduce(power, None)
    if fills or np.fmin.reduce(power, None) < 0 or highest > _HIGHEST_POWER:
        power = without_fills(power, fills, _HIGHEST_POWER)
    if not says_decibels(label, table.attrs):
        return power
    if (power > _HIGHEST_DECIBELS).any():
        raise AltlibError("its power is too high to be in dB; label the gates as 'g0 (linear)'")
    return 10 ** (power / 10)


def _altitude(table: xr.Dataset, changes: Fields) -> xr.DataArray | None:
    """The altitude in metres. A column "height" serves only if it is no height of the sea."""
    name = name_for(table, "altitude", changes)
    if not name and "altitude" not in changes:
        name = name_for(table, "height", {})
    if not name:
        return None
    numbers = numbers_of(table, name)
    metres = converted(numbers, columns.length_unit(numbers), "m", name)
    return metres if role_of(name) != "height" or (metres > _LOWEST_ORBIT).any() else None


def _seconds_in(table: xr.Dataset, name: str) -> xr.DataArray:
    """Times with no date: numbers as they are, and text such as "05:06:07" in seconds."""
    if ":" not in columns.first_cell(table[name]):
        return numbers_of(table, name)
    parts = columns.texts_of(table[name]).str.replace(",", ".").str.split(":", expand=True)
    return table[name].copy(data=np.polyval(numbers_in(parts.to_numpy().T, name), 60))
