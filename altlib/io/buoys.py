"""A buoy's wave heights from NDBC's text, from netCDF or from a plain table."""

from typing import Any

import xarray as xr

from altlib._core.errors import AltlibError, PathLike, checked_path, naming
from altlib._parsing.containers import holds_netcdf, opened
from altlib._parsing.text import filled_lines, read_text
from altlib.io import ndbc
from altlib.io.buoy_records import listed, record_of, stations_of
from altlib.io.netcdf_buoys.reading import netcdf_observations
from altlib.io.observations import Choices, Observations
from altlib.io.text.waves import wave_table


def read_buoy(
    path: PathLike,
    *,
    swh: str | None = None,
    units: str | None = None,
    timezone: Any = None,
    station: str | None = None,
) -> xr.Dataset:
    """Read a buoy's significant wave heights from NDBC text, netCDF or a table with a header.

    A unit, a time zone or a position that the file states, in words that are not understood, gives
    a warning or an error. That names the option which settles it. A value that the file's quality
    flag marks as bad is NaN. docs/buoys.md has the rules.

    Parameters
    ----------
    swh
        The name of the column or variable that holds the wave height.
    units
        Its unit, such as "m", "cm" or "ft", whatever the file says.
    timezone
        The zone of the file's times, whatever the file says: "UTC", "UTC+8", "Asia/Shanghai", or
        a number of hours ahead of UTC.
    station
        The station to read from a file of several. If the file names none, this becomes its name.

    Returns
    -------
    ``swh`` (m) over ``time`` (UTC), ascending. If the file has a position, ``latitude`` and
    ``longitude`` (degrees, -180 to 180) are coordinates: single values, or one for each time if
    the buoy moves. The attribute ``station`` comes from the file, or else from its name. The
    attribute ``read_as`` says which column, unit, zone, position and flags were used.

    Examples
    --------
    >>> with open("bilbao.csv", "w") as file:
    ...     print("time,lat,lon,Hs (cm)", "2009-01-24 09:00,43.64,-3.05,1370", sep="\\n", file=file)
    >>> buoy = altlib.read_buoy("bilbao.csv", timezone="Europe/Madrid")
    >>> buoy.station, round(buoy.swh.item(), 2), buoy.time.dt.hour.item()
    ('bilbao', 13.7, 8)
    >>> print(buoy.read_as.replace("; ", ";\\n"))
    The wave height is the column 'Hs (cm)', in cm;
    the time is 'time' in Europe/Madrid, as given;
    the position is 43.640 N, 3.050 W, from 'lat' and 'lon';
    there are no quality flags.
    """
    path = checked_path(path, "read_buoy")
    choices = Choices(swh, units, timezone, None if station is None else str(station))
    with naming(path):
        rows = _observations(path, choices)
        stations = stations_of(rows, choices.station)
        if len(stations) > 1:
            raise AltlibError(
                f"holds {len(stations)} stations, {listed(stations)}; a buoy cannot have several "
                "values at a time, so choose one with station= (--station)"
            )
        return record_of(rows, *stations.popitem(), path, choices)


def read_buoys(path: PathLike, choices: Choices) -> list[xr.Dataset]:
    """A Dataset for each station in a file, or for the one that is chosen."""
    with naming(path):
        rows = _observations(path, choices)
        stations = stations_of(rows, choices.station)
        return [record_of(rows, name, own, path, choices) for name, own in stations.items()]


def _observations(path: PathLike, choices: Choices) -> Observations:
    if holds_netcdf(path):
        with opened(path) as file:
            rows = netcdf_observations(file, choices)
    elif ndbc.is_standard(text := read_text(path, choices.station)):
        rows = ndbc.observations_in(text, choices)
    else:
        rows = wave_table(filled_lines(text), choices, {})
    if not rows.time.size:
        raise AltlibError("has no observation with a valid time")
    return rows
