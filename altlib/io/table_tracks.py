"""A track's table as a CF Dataset, which then takes the road of a netCDF file."""

import re
from collections.abc import Mapping
from typing import Any

import xarray as xr

from altlib._core.errors import AltlibError
from altlib._core.labels import BRACKETS, remarks_in
from altlib.altimeter.variables import described
from altlib.io import columns
from altlib.io.arrays import times_and_places
from altlib.io.quality import flags_of

_SUBJECTS = (*columns.WAVE_SUBJECTS, *columns.AXES, "time", "position", "lat", "lon")


def track_table(source: Any, changes: Mapping[str, Any]) -> xr.Dataset:
    """``time``, ``latitude``, ``longitude`` and ``swh``, and the other columns as they are."""
    dataset = columns.as_dataset(columns.table_of(source), changes.get("fills"))
    name = columns.wave_height(dataset, columns.name_given(changes, "agency_swh"))
    found = times_and_places(dataset, changes) | {"swh": columns.heights_in(dataset, name)}
    if lacking := {"time", *columns.AXES} - found.keys():
        raise AltlibError(
            f"has no {' and no '.join(sorted(lacking))} for each row, so it is no track; a layout "
            'file can name the columns, as latitude = "...", and times that are numbers need an '
            "epoch, as in 'time (days since 1950-01-01)'. altlib.read_buoy reads a buoy"
        )
    variables, keys = described("time", {key: found[key].values for key in found}), {}
    for label in map(str, dataset.drop_vars(name)):
        key = re.sub(r"\W+", "_", BRACKETS.sub("", label)).strip("_")
        while not key or key in variables:
            key = f"input_{key}"
        about = {"long_name": label, "units": " ".join(remarks_in(label))} | dataset[label].attrs
        variables[key], keys[label] = ("time", columns.kept(dataset, label), about), key
    reading = f"The wave height is {found['swh'].read_as}; the time is {found['time'].read_as}."
    track = xr.Dataset(variables, attrs={"platform": columns.declared(dataset, "mission")})
    flags = flags_of(dataset, name, _SUBJECTS)
    track.swh.attrs["ancillary_variables"] = " ".join(keys[flag] for flag in flags)
    return track.assign_attrs(read_as=reading)
