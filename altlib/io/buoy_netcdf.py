"""Buoys in netCDF. What the file declares comes first, and its variables' names second."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, NotUnderstoodError, check_choice, warn
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._parsing import declarations, flag_words, positions, wave_names, zones
from altlib._parsing.decoding import all_variables, attribute, decode, decode_dates, is_text
from altlib._parsing.headers import LONGEST
from altlib._parsing.statements import Statement, decide, spaced
from altlib._parsing.text import MISSING
from altlib._parsing.units import in_our_units, length_stated, wave_unit_in_title
from altlib.io import fixes, observations
from altlib.io.observations import Choices, Observations
from altlib.io.text.columns import strength

_STANDARD_NAMES = (
    "sea_surface_wave_significant_height",
    "significant_height_of_wind_and_swell_waves",
)
_SUBJECTS = {  # of a flag that no variable declares as its own
    "swh": re.compile("(?i)|waves?"),
    "time": re.compile("(?i)time"),
    "position": re.compile("(?i)pos|position|gps|location"),
}
_STATION_ATTRIBUTE = re.compile(r"(?i)(station|stn|buoy|platform|site|wmo)\w*|站[号名点]")
_STATION_DIMENSION = re.compile(r"(?i)n?_?(station|site|buoy|platform|traj\w*|drifter|location)s?")
_KIND_OF_PLATFORM = re.compile(  # which is no name, since other buoys are of that kind too
    r"(?i)((moored|drifting|surface|wave|directional)[ _])*(buoy|mooring|drifter)s?|unknown|"
)
_FLAG_REMEDY = "give the variable the attributes flag_values and flag_meanings"

Variables = Mapping[str, Any]
Attributes = Mapping[str, str]  # by their names in lower case


def netcdf_observations(file: Any, choices: Choices) -> Observations:
    """The wave heights of an open file, with their times, positions, stations and flags."""
    variables, about = all_variables(file, text=True), _attributes(file)
    wave = _wave_variable({key: v for key, v in variables.items() if not is_text(v)}, choices)
    check_size("values", math.prod(wave.shape), MAX_ECHOES)
    if (clock := _time_variable(wave, variables)) is None:
        raise AltlibError(f"has no time for {wave.name}, with units like 'days since 1950-01-01'")
    metres, unit = observations.chosen_unit(_units_of(wave, about), choices)
    reading = {"swh": f"the variable {wave.name!r}", "unit": unit}
    reading["time"] = _time_in_words(clock, about, choices)
    time = _spread(_dates(clock, choices), _dimensions(clock), wave)
    rows = Observations(time, observations.in_metres(decode(wave), metres), reading)
    for quantity, variable in (("swh", wave), ("time", clock)):
        for flag, bad in _bad_marks(variable, quantity).items():
            observations.blank(rows, quantity, flag, _spread(bad, _dimensions(variable), wave))
    rows.station = _identities(wave)
    try:
        _place(rows, wave, clock, variables, about, choices)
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


def _is_declared_otherwise(variable: Any) -> bool:
    """Whether a variable's attributes say that it is something else, such as the swell's height."""
    standard, described = (attribute(variable, key) for key in ("standard_name", "long_name"))
    if re.fullmatch(r"[a-z]+(_[a-z]+){2,}", standard) and wave_names.kind_of(standard) is None:
        return True
    return wave_names.describes_another_height(described)


def _units_of(wave: Any, about: Attributes) -> Iterator[Statement[float] | None]:
    """What may state the wave height's unit, the surest first."""
    own = _attributes(wave)
    yield from (length_stated(own[key]) for key in ("units", "unit") if key in own)
    yield observations.unit_in_name(wave.name)
    described = [own[key] for key in ("long_name", "comment", "description") if key in own]
    yield wave_unit_in_title("\n".join(f"Hs, {text[:LONGEST]}" for text in described))
    remarks = {key: text for key, text in about.items() if "geospatial" not in key}
    yield wave_unit_in_title("\n".join(f"{key}: {text[:LONGEST]}" for key, text in remarks.items()))


def _attributes(owner: Any) -> dict[str, str]:
    return {name.lower(): attribute(owner, name) for name in owner.ncattrs()}


def _dimensions(variable: Any) -> tuple[str, ...]:
    """The dimensions of a variable's values. The characters of a string are one value."""
    return variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions


def _time_variable(variable: Any, variables: Variables) -> Any:
    """The variable that dates another's values; None if there is none."""
    declared = attribute(variable, "coordinates").split()

    def dates_it(other: Any) -> bool:
        own = set(_dimensions(other))
        if is_text(other):
            dated = bool(re.search("(?i)time|date", other.name))
        else:
            dated = bool(re.search(r"(?i)\s(since|after|from|ref)\s|@", attribute(other, "units")))
        return dated and bool(own) and own <= set(variable.dimensions)

    def likelihood(other: Any) -> tuple[Any, ...]:
        for_waves = ("wave" in other.name.lower()) == (not _axis_of(variable))
        plainly = attribute(other, "standard_name") == "time" or other.name.lower() == "time"
        size = math.prod(other.shape[: len(_dimensions(other))])
        return size, other.name in variable.dimensions, other.name in declared, for_waves, plainly

    return max(filter(dates_it, variables.values()), key=likelihood, default=None)


def _dates(clock: Any, choices: Choices) -> NDArray[np.datetime64]:
    time = decode_dates(clock, given=choices.clock(), remedy=choices.zone_remedy)
    if time is None:
        raise AltlibError(f"{clock.name} has no units like 'days since 1950-01-01'")
    return time


def _time_in_words(clock: Any, about: Attributes, choices: Choices) -> str:
    stated = zones.clock_in_attributes(_attributes(clock), about)
    understood = next((s for s in stated if s and s.value), None)
    if choices.clock():
        zone = f"{zones.clock_name(choices.clock())}, as given"
    elif understood and understood.value:
        zone = f"{zones.clock_name(understood.value)}, from {understood.source!r}"
    else:
        zone = "UTC, unless it names a zone" if is_text(clock) else "UTC"
    middle = ", at the middle of its bounds" if attribute(clock, "bounds") else ""
    return f"{clock.name!r} in {zone}{middle}"


def _spread(values: NDArray[Any], dimensions: tuple[str, ...], over: Any) -> NDArray[Any]:
    """Values in the shape of a variable that has all of their ``dimensions``."""
    places = np.array([over.dimensions.index(name) for name in dimensions], int)
    missing = [axis for axis in range(len(_dimensions(over))) if axis not in places]
    expanded = np.expand_dims(values.transpose(places.argsort()), missing)
    return np.broadcast_to(expanded, over.shape[: expanded.ndim])


def _identities(variable: Any) -> Any:
    """Whose each value is: as the file declares, or else by a dimension such as "site"."""
    if (ids := declarations.identities(variable)) is not None:
        return ids
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        if size > 1 and _STATION_DIMENSION.fullmatch(name):
            if (names := variable.group().variables.get(name)) is not None:
                return declarations.ids_along(variable, names)
            return _spread(np.arange(size).astype(str), (name,), variable)
    return None


def _bad_marks(
    variable: Any, quantity: str, known: Collection[str] = ()
) -> dict[str, NDArray[np.bool_]]:
    """For each of a variable's flags that is not ``known``, where it marks a value as bad."""
    shape = variable.shape[: len(_dimensions(variable))]
    flags = declarations.flags_of(variable) or _undeclared_flags(variable, quantity)
    flags = [flag for flag in flags if flag.name not in known]
    if any(map(_judges, flags)):  # then another flag with meanings only gives the reasons
        flags = [flag for flag in flags if _judges(flag) or not attribute(flag, "flag_meanings")]
    found = {}
    for flag in flags:
        marks = declarations.read_marks(flag, shape)
        dimensions = flag.dimensions[: marks.bad.ndim]
        if set(dimensions) <= set(variable.dimensions):
            bad = _judged(flag, marks, variable).reshape(flag.shape[: len(dimensions)])
            found[flag.name] = _spread(bad, dimensions, variable)
        elif marks.bad.size == math.prod(shape):  # Copernicus gives it a dimension of its own
            found[flag.name] = _judged(flag, marks, variable).reshape(shape)
    return found


def _judges(flag: Any) -> bool:
    """Whether a flag's meanings call some values good and others bad."""
    verdicts = map(declarations.verdict_of, attribute(flag, "flag_meanings").split())
    return {"good", "bad"} <= set(verdicts)


def _judged(flag: Any, mark: declarations.Marks, variable: Any) -> NDArray[np.bool_]:
    """Where a flag marks a value as bad. One that does not explain itself has the usual codes."""
    if mark.explained or attribute(flag, "flag_meanings") or np.isnan(mark.codes).all():
        if mark.unknown_words:
            words = ", ".join(map(repr, mark.unknown_words[:5]))
            warn(
                f"the flags {words} of {flag.name} are not understood, so their values are kept; "
                f"{_FLAG_REMEDY}"
            )
        return mark.bad
    alike = flag.dimensions == variable.dimensions and not is_text(variable)
    present = np.isfinite(decode(variable)) if alike else ~mark.unchecked
    words = mark.unknown & np.isnan(mark.codes)
    cells = np.where(words, "?", mark.codes.astype(object)) if words.any() else mark.codes
    legend = flag_words.legend_in("\n".join(_attributes(flag).values()))
    return flag_words.marked_bad(flag.name, cells, present, legend, _FLAG_REMEDY)


def _undeclared_flags(variable: Any, quantity: str) -> list[Any]:
    """The flags that are named for a quantity, or for none, and that no other variable claims."""
    others = list(variable.group().variables.values())
    subjects = [(other, flag_words.subject_of(other.name)) for other in others]
    return [
        flag
        for flag, subject in subjects
        if subject is not None
        and (_SUBJECTS[quantity].fullmatch(subject) or subject == spaced(variable.name))
        and (subject or not any(flag.name in attribute(v, "ancillary_variables") for v in others))
        and flag.name != variable.name
    ]


def _axis_of(variable: Any) -> str:
    """Whether a variable is a "latitude" or a "longitude"; "" if it is neither."""
    if (standard := attribute(variable, "standard_name")) in positions.AXES:
        return standard
    described = "" if standard else attribute(variable, "long_name")
    for axis in positions.AXES:
        if strength(variable.name, axis) or strength(described, axis) == 3:
            return axis
    # Directions also come in "degrees_north", so the units count only for a coordinate.
    units = attribute(variable, "units") if variable.name.lower() in ("x", "y") else ""
    return {"degrees_north": "latitude", "degrees_east": "longitude"}.get(units, "")


def _place(
    rows: Observations,
    wave: Any,
    clock: Any,
    variables: Variables,
    about: Attributes,
    choices: Choices,
) -> None:
    """Give the rows their positions: from variables, or else from the file's attributes."""
    north, east = _position_variables(wave, variables)
    if north is None or east is None:
        if about.get("featuretype", "").lower() != "trajectory":  # else they are out of date
            _place_by_attributes(rows, about, choices)
        return
    fix_clock = _time_variable(north, variables) if north.size > 1 else None
    own_times = fix_clock is not None and fix_clock.name != clock.name
    if own_times:
        rows.fix_time = _spread(_dates(fix_clock, choices), _dimensions(fix_clock), north).ravel()
        ids = _identities(north)
        rows.fix_station = None if ids is None else ids.ravel()

    def aligned(values: NDArray[Any], owner: Any) -> NDArray[Any]:
        if own_times and owner.shape == north.shape:
            return values.ravel()
        found = None if own_times else _along_waves(values, owner, wave, clock, rows.station)
        if found is None:
            raise NotUnderstoodError(
                f"{owner.name} has no times, and does not lie along {wave.name}; "
                f"{choices.position_remedy}"
            )
        return found

    rows.latitude, rows.longitude = np.broadcast_arrays(
        aligned(_degrees(north, "latitude", choices), north),
        aligned(_degrees(east, "longitude", choices), east),
    )
    rows.reading["position"] = f"from {north.name!r} and {east.name!r}"
    marks: dict[str, Any] = {}
    for owner in (north, east):
        own = _bad_marks(owner, "position", known=marks)
        marks |= {flag: aligned(bad, owner) for flag, bad in own.items()}
    for flag, bad in marks.items():
        observations.blank(rows, "position", flag, bad)


def _degrees(variable: Any, axis: str, choices: Choices) -> NDArray[np.float64]:
    units = attribute(variable, "units")
    degrees = in_our_units(decode(variable), units, axis, choices.position_remedy)
    if re.search("(?i)north|south|east|west|degrees?_?[nsew]$", units.replace("degrees", "degree")):
        return degrees
    described = [f"{axis}: {attribute(variable, key)}" for key in ("long_name", "comment")]
    stated = [positions.direction_in_title("\n".join([variable.name, *described]), axis)]
    assumed = "Degrees north and east are assumed"
    direction = decide(stated, f"direction of {axis}", choices.position_remedy, assumed)
    return positions.in_degrees(degrees, direction)


def _position_variables(wave: Any, variables: Variables) -> list[Any]:
    """The latitude and the longitude, or None. A measured series outranks a nominal value."""

    def likelihood(variable: Any) -> tuple[bool, ...]:
        along = set(variable.dimensions) <= set(wave.dimensions)
        return variable.size > 1, along, attribute(variable, "standard_name") in positions.AXES

    found: dict[str, list[Any]] = {axis: [] for axis in positions.AXES}
    for variable in variables.values():
        bounds = re.search("(?i)bo?u?nds", variable.name)
        if not is_text(variable) and not bounds and (axis := _axis_of(variable)):
            check_size("values", variable.size, MAX_ECHOES)
            found[axis].append(variable)
    return [max(candidates, key=likelihood, default=None) for candidates in found.values()]


def _along_waves(values: NDArray[Any], owner: Any, wave: Any, clock: Any, stations: Any) -> Any:
    """From values along ``owner``, one for all wave heights or one for each; else None."""
    if values.size == 1:
        return values.reshape(())
    if set(owner.dimensions) <= set(wave.dimensions):
        return _spread(values, owner.dimensions, wave)
    ids = _identities(owner)
    if ids is not None and stations is not None and len(set(ids.ravel())) == ids.size:
        by_station = dict(zip(ids.ravel(), values.ravel(), strict=True))  # as in a ragged array
        names, index = np.unique(stations, return_inverse=True)
        return np.array([by_station.get(name, np.nan) for name in names])[index].reshape(wave.shape)
    if values.shape == clock.shape:  # Copernicus gives each coordinate a dimension of its own
        return _spread(values, _dimensions(clock), wave)
    return None


def _place_by_attributes(rows: Observations, stated: Attributes, choices: Choices) -> None:
    """One position, or a box around the positions that is no larger than a mooring's swing."""
    ends = {}
    for axis in positions.AXES:
        named = {
            key: text
            for key, text in stated.items()
            if strength(key, axis) and not MISSING.fullmatch(text)
        }
        units = next((text for key, text in named.items() if "unit" in key), "")
        named = {key: text for key, text in named.items() if not re.search("unit|resol", key)}
        named = {k: text for k, text in named.items() if strength(k, axis) == 3} or named
        degrees = np.array([positions.degrees_of(text, axis) for text in named.values()])
        for (key, text), value in zip(named.items(), degrees, strict=True):
            if np.isnan(value):
                raise NotUnderstoodError(
                    f"{key} = {text!r} is not understood; {choices.position_remedy}"
                )
        ends[axis] = in_our_units(degrees, units, axis, choices.position_remedy)
    if not all(values.size for values in ends.values()):
        lines = [f"{key}: {stated[key]}" for key in ("position", "location") if key in stated]
        observations.place_by_title(rows, "\n".join(lines), choices)
        return
    corners = [corner.ravel() for corner in np.meshgrid(ends["latitude"], ends["longitude"])]
    if place := fixes.mooring(*corners):
        rows.latitude, rows.longitude = place
        rows.reading["position"] = "from the file's attributes"
    else:
        rows.reading["position"] = "but the box that the buoy moved in"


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
    """Whether values that were spread over the wave height have this axis of their own."""
    return values.shape[axis] > 1 and values.strides[axis] != 0


def _name(rows: Observations, platform: str, stated: Attributes) -> None:
    """Name a file's one station. Its ids outrank its attributes, but the user may give either."""
    names = [platform, stated.get("stn", "")]
    names += [text for key, text in stated.items() if re.fullmatch("buoy|站[号名点]", key)]
    if rows.station is not None and (rows.station == rows.station[:1]).all():
        names, rows.station, rows.fix_station = [*rows.station[:1].tolist(), *names], None, None
    if any(names):
        names += [text for key, text in stated.items() if _STATION_ATTRIBUTE.fullmatch(key)]
    rows.names = [name for name in names if not _KIND_OF_PLATFORM.fullmatch(name)]
