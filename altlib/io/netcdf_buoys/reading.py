"""From an open file to rows of wave height, time, position and station."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, NotUnderstoodError, check_choice, warn
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._parsing import declarations, wave_names, zones
from altlib._parsing.decoding import all_variables, attribute, attributes_of, decode, is_text
from altlib._parsing.headers import LONGEST
from altlib._parsing.statements import Statement
from altlib._parsing.units import length_stated, wave_unit_in_title
from altlib.io import observations
from altlib.io.netcdf_buoys.axes import (
    Attributes,
    Variables,
    dates_in,
    dimensions_of,
    spread,
    stations_along,
    time_variable,
)
from altlib.io.netcdf_buoys.flags import bad_marks
from altlib.io.netcdf_buoys.places import place
from altlib.io.observations import Choices, Observations

_STANDARD_NAMES = (
    "sea_surface_wave_significant_height",
    "significant_height_of_wind_and_swell_waves",
)
_STATION_ATTRIBUTE = re.compile(r"(?i)(station|stn|buoy|platform|site|wmo)\w*|站[号名点]")
_KIND_OF_PLATFORM = re.compile(  # which is no name, since other buoys are of that kind too
    r"(?i)((moored|drifting|surface|wave|directional)[ _])*(buoy|mooring|drifter)s?|unknown|"
)


def netcdf_observations(file: Any, choices: Choices) -> Observations:
    """The wave heights of an open file, with their times, positions, stations and flags."""
    variables, about = all_variables(file, text=True), attributes_of(file)
    wave = _wave_variable({key: v for key, v in variables.items() if not is_text(v)}, choices)
    check_size("values", math.prod(wave.shape), MAX_ECHOES)
    if choices.swh is None:
        _check_descriptions(wave, choices)
    if (clock := time_variable(wave, variables)) is None:
        raise AltlibError(f"has no time for {wave.name}, with units like 'days since 1950-01-01'")
    metres, unit = observations.chosen_unit(_units_of(wave, about), choices)
    reading = {"swh": f"the variable {wave.name!r}", "unit": unit}
    reading["time"] = _time_in_words(clock, about, choices)
    time = spread(dates_in(clock, choices), dimensions_of(clock), wave)
    rows = Observations(time, observations.in_metres(decode(wave), metres), reading)
    for quantity, variable in (("swh", wave), ("time", clock)):
        for flag, bad in bad_marks(variable, quantity).items():
            observations.blank(rows, quantity, flag, spread(bad, dimensions_of(variable), wave))
    rows.station = stations_along(wave)
    try:
        place(rows, wave, clock, variables, about, choices)
    except NotUnderstoodError as error:
        observations.do_without_position(rows, error)
    _flatten(rows, wave, clock)
    _name(rows, declarations.platform_of(file), about)
    return rows


def _wave_variable(variables: Variables, choices: Choices) -> Any:
    """The user's choice; or the best of those with the standard name, or else of the others."""
    if choices.swh is not None:
        named = {v.name.lower(): v for v in variables.values()} | dict(variables)
        if choices.swh not in named and choices.swh.lower() not in named:
            check_choice("variable for swh", choices.swh, variables)
        return named.get(choices.swh, named.get(choices.swh.lower()))
    pool = {k: v for k, v in variables.items() if attribute(v, "standard_name") in _STANDARD_NAMES}
    if len(pool) == 1:
        return next(iter(pool.values()))
    declared = bool(pool)
    pool = pool or {k: v for k, v in variables.items() if not _is_declared_otherwise(v)}
    if not wave_names.candidates(pool):  # then their descriptions may tell
        usual = "significant wave height" if declared else ""
        described = {f"{attribute(v, 'long_name') or usual} ({k})": v for k, v in pool.items()}
        pool = described if wave_names.candidates(described) else pool

    def metres(key: str) -> NDArray[np.float64]:
        check_size("values", math.prod(pool[key].shape), MAX_ECHOES)
        unit = length_stated(attribute(pool[key], "units"))
        return decode(pool[key]) * ((unit and unit.value) or 1.0)

    return pool[observations.chosen_wave_height(pool, metres, choices)]


def _check_descriptions(wave: Any, choices: Choices) -> None:
    """Warn if a variable's own words say that it is not the height of the whole sea at a time."""
    names = (wave.name, attribute(wave, "long_name"))
    doubts = [name for name in names if wave_names.describes_another_height(name)]
    doubts += re.findall(r"\w+: (?:maximum|minimum)", attribute(wave, "cell_methods"))
    if doubts:
        observations.doubt_wave_height(wave.name, doubts[0], choices)


def _is_declared_otherwise(variable: Any) -> bool:
    """Whether a variable's attributes say that it is something else, such as the swell's height."""
    standard, described = (attribute(variable, key) for key in ("standard_name", "long_name"))
    if re.fullmatch(r"[a-z]+(_[a-z]+){2,}", standard) and wave_names.kind_of(standard) is None:
        return True
    return wave_names.describes_another_height(described)


def _units_of(wave: Any, about: Attributes) -> Iterator[Statement[float] | None]:
    """What may state the wave height's unit, the surest first."""
    own = attributes_of(wave)
    yield from (length_stated(own[key]) for key in ("units", "unit") if key in own)
    yield observations.unit_in_name(wave.name)
    described = [own[key] for key in ("long_name", "comment", "description") if key in own]
    yield wave_unit_in_title("\n".join(f"Hs, {text[:LONGEST]}" for text in described))
    remarks = {key: text for key, text in about.items() if "geospatial" not in key}
    yield wave_unit_in_title("\n".join(f"{key}: {text[:LONGEST]}" for key, text in remarks.items()))


def _time_in_words(clock: Any, about: Attributes, choices: Choices) -> str:
    stated = zones.clock_in_attributes(attributes_of(clock), about)
    understood = next((s for s in stated if s and s.value), None)
    if choices.clock():
        zone = f"{zones.clock_name(choices.clock())}, as given"
    elif understood and understood.value:
        zone = f"{zones.clock_name(understood.value)}, from {understood.source!r}"
    else:
        zone = "UTC, unless it names a zone" if is_text(clock) else "UTC, which is assumed"
        named = zones.clock_in_label(clock.name)  # as in "local_time"
        if named and named.certain and named.value != "utc" and not is_text(clock):
            warn(f"{named} may state the time zone, but UTC is assumed; {choices.zone_remedy}")
    middle = ", at the middle of its bounds" if attribute(clock, "bounds") else ""
    return f"{clock.name!r} in {zone}{middle}"


def _flatten(rows: Observations, wave: Any, clock: Any) -> None:
    """Make a row of each time and station. Copernicus has its one value among several depths."""
    per_row = {"time": rows.time, "station": rows.station}
    if rows.fix_time is None:
        per_row |= {"latitude": rows.latitude, "longitude": rows.longitude}
    per_row = {name: values for name, values in per_row.items() if np.ndim(values)}
    spare = tuple(
        axis
        for axis, name in enumerate(wave.dimensions)
        if name not in clock.dimensions and not any(_varies(v, axis) for v in per_row.values())
    )
    if (np.isfinite(rows.swh).sum(axis=spare) > 1).any():
        along = " and ".join(wave.dimensions[axis] for axis in spare)
        raise AltlibError(
            f"has several values of {wave.name} at a time, along {along}; if they are of several "
            "buoys, name those in a variable with the attribute cf_role = 'timeseries_id'"
        )
    rows.swh = np.fmax.reduce(rows.swh, axis=spare, initial=np.nan).ravel()
    first = tuple(slice(1) if axis in spare else slice(None) for axis in range(wave.ndim))
    for name, values in per_row.items():
        setattr(rows, name, values[first].ravel())


def _varies(values: NDArray[Any], axis: int) -> bool:
    """Whether values that were spread over the wave height differ along one of its axes."""
    if values.shape[axis] < 2:
        return False
    first = np.broadcast_to(values.take([0], axis), values.shape)
    return not np.array_equal(values, first, equal_nan=values.dtype.kind in "fM")


def _name(rows: Observations, platform: str, stated: Attributes) -> None:
    """Name a file's one station. Its ids outrank its attributes, but the user may give either."""
    names = [platform, stated.get("stn", "")]
    names += [text for key, text in stated.items() if re.fullmatch("buoy|站[号名点]", key)]
    if rows.station is not None and (rows.station == rows.station[:1]).all():
        names, rows.station, rows.fix_station = [*rows.station[:1].tolist(), *names], None, None
    if any(names):
        names += [text for key, text in stated.items() if _STATION_ATTRIBUTE.fullmatch(key)]
    rows.names = [name for name in names if not _KIND_OF_PLATFORM.fullmatch(name)]
