"""A buoy's wave heights from NDBC's text, from netCDF or from a plain table."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError, naming, warn
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._parsing.containers import holds_netcdf, opened
from altlib._parsing.sheets import read_sheet
from altlib._parsing.text import bare, leave_out, read_text
from altlib._parsing.times import decode_time
from altlib._parsing.units import in_our_units
from altlib.altimeter.matching import buoy_dataset
from altlib.io import ndbc
from altlib.io.decoding import all_variables, attribute, decode, decode_dates, is_text
from altlib.io.files import PathLike
from altlib.io.text import columns as labels
from altlib.io.text.columns import Columns

_STANDARD_NAME = "sea_surface_wave_significant_height"
_NAMES = (  # of the significant wave height, the surest first
    f"swh|vhm0|hm0|wssh|{_STANDARD_NAME}",
    r"(buoy_?|wave_?)?(hs|hsig|swh|hm[0o]|wvht|vavh|whth|h1/?3)(_?(buoy|obs|m|cm|ft))?"
    r"|sig\w*wave\w*(height|ht)(_\w{1,3})?|有效[波浪]高",
    r"wave_?(height|ht)(_\w{1,2})?|[波浪]高",
)
_BAD_CODES = (3, 4, 9)  # of quality, in the schemes of IODE, Copernicus and QARTOD
_STATION = re.compile("station(_?(id|name))?|stn|buoy(_?id)?|(platform|site)_code|站[号名点]")
_ONE_BUOY = "give each buoy a file of its own"


def read_buoy(path: PathLike) -> xr.Dataset:
    """Read a buoy's significant wave heights from NDBC text, netCDF or a table with a header.

    docs/buoys.md lists the names that are recognised. A value that the file's quality flag marks
    as bad is NaN.

    Returns
    -------
    ``swh`` (m) over ``time`` (UTC), ascending. If the file has a position, ``latitude`` and
    ``longitude`` (degrees, -180 to 180) are coordinates: single values, or one for each time if
    the buoy moves. The attribute ``station`` comes from the file, or else from its name.

    Examples
    --------
    >>> with open("bilbao.csv", "w") as file:
    ...     print("time,lat,lon,Hs (cm)", "2009-01-24 08:00,43.64,-3.05,1370", sep="\\n", file=file)
    >>> buoy = altlib.read_buoy("bilbao.csv")
    >>> buoy.station, round(buoy.swh.item(), 2), buoy.latitude.item()
    ('bilbao', 13.7, 43.64)
    """
    with naming(path):
        if holds_netcdf(path):
            with opened(path) as file:
                values, about = _from_netcdf(file)
        elif (header := ndbc.HEADER.search(text := read_text(path))) and not re.search(
            r"(?i)\blat|\(", text[header.start() : header.end() + 200].partition("\n")[0]
        ):
            buoy, about = ndbc.read_ndbc(path), _stated_in(text[: header.start()])
            values = {"time": buoy.time.values, "swh": buoy.swh.values}
        else:
            values, about = _from_table(path)
        if not (dated := ~np.isnat(values["time"])).any():
            raise AltlibError("has no observation with a valid time")
        swh = values["swh"][dated]
        wrong = (swh < 0) | (swh > ndbc.MAX_SWH)
        leave_out([f"{value:g} is not a wave height in metres" for value in swh[wrong]], swh.size)
        time = values["time"][dated].astype("M8[ns]")
        known = {
            name: np.broadcast_to(v, dated.shape)[dated] for name, v in (about | values).items()
        }
        station = str(about.get("station") or ndbc.station_of(path))
        return buoy_dataset(time, np.where(wrong, np.nan, swh), station, **_position(known, time))


def _wave_height_among(names: Mapping[str, str]) -> str:
    """The key whose name is most surely that of the significant wave height."""
    for form in _NAMES:
        found = [key for key, name in names.items() if re.fullmatch(form, _plain(name))]
        if len({_plain(names[key]) for key in found}) < len(found) or len(found) > 2:
            raise AltlibError(f"has several wave heights: {', '.join(found)}; keep one")
        if found:
            return found[0]
    raise AltlibError(
        f"has no wave height, such as Hs or VHM0, among {', '.join(list(names)[:20])}"
    )


def _plain(label: str) -> str:
    return re.sub(r"[\s.]+|/(?=\D)", "_", bare(label))


def _from_table(path: PathLike) -> tuple[Columns, dict[str, Any]]:
    header, numbers, texts, title = read_sheet(path)
    if header is None:
        raise AltlibError("has no header: name its columns, as in time,swh")
    places = range(len(header))
    columns = labels.labelled(header, places, (texts.get(i, numbers[:, i]) for i in places))
    columns = {name: labels.without_fills(column, title) for name, column in columns.items()}
    label = _wave_height_among({name: name for name in columns})
    values = labels.known_values(columns, {"altitude": "", "surface_type": ""}, title)
    if "source_time" in values and re.search(
        "(?i)stamp|epoch", clock := labels.label_for("time", columns, {})
    ):
        warn(f"{clock} was read as Unix time, in seconds since 1970")
        values["time"] = decode_time(values["source_time"], "seconds since 1970-01-01")
    if "time" not in values:
        raise AltlibError("has no dates; label numbers as 'time (excel)' or 'days since 1950-1-1'")
    time = pd.DatetimeIndex(values["time"])
    if (time == time.normalize()).all() and time.duplicated().mean() > 0.5:
        raise AltlibError("has several rows a day, but no column that is named hour or time")
    values["swh"], about = _metres(labels.numbers_in(label, columns), label), _stated_in(title)
    for name, column in columns.items():
        if _is_quality_of(label, name):
            values["swh"][pd.Series(column).isin(_BAD_CODES)] = np.nan
        elif _STATION.fullmatch(_plain(name)):
            ids = {str(cell).removesuffix(".0") for cell in pd.unique(np.array(column))}
            ids -= {"", "nan"}
            if len(ids) > 1:
                raise AltlibError(f"holds {len(ids)} stations; give each a file of its own")
            about["station"] = min(ids, default="")
    return values, about


def _stated_in(title: str) -> dict[str, Any]:
    """A position in the lines over a table: "43.64 N 3.05 W", or "latitude: 43.64" and so on."""
    about = {}
    for name, word in (("latitude", "lat(?:itude)?|纬度"), ("longitude", "lon(?:g|gitude)?|经度")):
        number = r"-?\d+(?:[.,]\d+)?(?:°[\d.'\" ]*)?(?: ?(?:deg\w* ?)?[NSEW]\b)?"
        if match := re.search(
            rf"(?i)(?<![a-z])(?:{word})((?:\s*\(.*?\))?)[^\w\n-]*({number})", title
        ):
            degrees = labels.to_degrees(re.sub(r"(?i)deg\w*", "", match[2]))
            about[name] = in_our_units(np.array(degrees), match[1], name)
    if len(about) < 2 and (pair := ndbc.POSITION.search(title)):
        return {"latitude": labels.to_degrees(pair[1]), "longitude": labels.to_degrees(pair[2])}
    return about


def _from_netcdf(file: Any) -> tuple[Columns, dict[str, Any]]:
    variables = all_variables(file)
    names = {key: variable.name for key, variable in variables.items()}
    standard = {key: attribute(variables[key], "standard_name") for key in variables}
    # The standard name outranks other names. Among those that share it, the name decides.
    found = {key: name for key, name in names.items() if standard[key] == _STANDARD_NAME}
    wave = variables[min(found) if len(found) == 1 else _wave_height_among(found or names)]
    check_size("values", math.prod(wave.shape), MAX_ECHOES)
    time, axis = _times_along(wave, all_variables(file, text=True).values())
    swh = _metres(decode(wave), attribute(wave, "units"))
    for flag in variables.values():
        if _is_quality_of(wave.name, flag.name) and flag.shape == wave.shape:
            words = attribute(flag, "flag_meanings").lower().split()
            codes = zip(np.ravel(getattr(flag, "flag_values", [])), words, strict=False)
            bad = [code for code, word in codes if re.search("bad|fail|miss|susp|question", word)]
            swh[np.isin(decode(flag), bad or _BAD_CODES)] = np.nan
    swh = np.moveaxis(swh, axis, 0).reshape(time.size, swh.size // max(time.size, 1))
    if (np.isfinite(swh).sum(axis=1) > 1).any():  # Copernicus has one value among several depths
        raise AltlibError(f"has several values of {wave.name} at a time; {_ONE_BUOY}")
    values = {"time": time, "swh": np.fmax.reduce(swh, axis=1, initial=np.nan)}
    texts = {name.lower(): attribute(file, name) for name in file.ncattrs()}
    stations = (text for key, text in texts.items() if _STATION.fullmatch(key))
    about: dict[str, Any] = {"station": next(stations, "")}
    for name in ("latitude", "longitude"):
        ends = [
            text
            for key, text in texts.items()
            if labels.strength(key, name) and not re.search("unit|resol", key)
        ]
        if ends:  # one position, or the least and the greatest
            about[name] = np.median([labels.to_degrees(text) for text in ends])
        for key, variable in reversed(variables.items()):
            named = standard[key] == name or re.search(f"(?i){name}$|^{name[:3]}$", names[key])
            if named and math.prod(variable.shape) in (1, time.size):
                about[name] = in_our_units(
                    decode(variable).ravel(), attribute(variable, "units"), name
                )
    return values, about


def _times_along(wave: Any, variables: Iterable[Any]) -> tuple[Any, int]:
    """The times of a variable's values, and the axis that they run along."""
    lines = [
        v
        for v in variables
        if v.ndim == 1 + (v.dtype == "S1") and v.dimensions[0] in wave.dimensions
    ]
    for clock in sorted(lines, key=lambda v: (-v.shape[0], v.name not in wave.dimensions)):
        dated = not is_text(clock) or re.search("(?i)time|date", clock.name)
        if dated and (time := decode_dates(clock)) is not None:
            return time, wave.dimensions.index(clock.dimensions[0])
    raise AltlibError(f"has no time for {wave.name}, with units like 'days since 1950-01-01'")


def _metres(swh: Any, units: str) -> Any:
    metres = in_our_units(swh, units, "length")
    # In centimetres, 99 is a wave height.
    filled = np.isin(swh.round(2), ndbc.FILLS) & ((metres > 29) | (metres < 0) | (swh > 999))
    return np.where(filled | (swh <= -999), np.nan, metres)


def _is_quality_of(wave: str, label: str) -> bool:
    form = r"{0}_?(qc|flag|quality)\w*|(qc|flag)_{0}|qc(_flag)?|waveflagprimary"
    return bool(re.fullmatch(form.format(re.escape(_plain(wave))), _plain(label)))


def _position(values: Columns, time: Any) -> dict[str, Any]:
    """One position for a moored buoy, which only swings; one for each time for any other."""
    if not {"latitude", "longitude"} <= values.keys():
        return {}
    place = pd.DataFrame({name: values[name] for name in ("latitude", "longitude")})
    if ((place.latitude.abs() > 100) & (place.longitude.abs() <= 90)).all():
        raise AltlibError("its latitudes pass 90 degrees: are they longitudes?")
    place = place.where((place.latitude.abs() <= 90) & (place.longitude.abs() <= 360))
    place["longitude"] -= 360 * (place.longitude > 180)
    if place.dropna().empty:
        return {}
    if ((place.quantile(0.99) - place.quantile(0.01)) < 0.05).all():
        return place.median().to_dict()
    if pd.Series(time).duplicated().mean() > 0.25:
        raise AltlibError(f"has several positions at a time; {_ONE_BUOY}")
    return {name: column.to_numpy() for name, column in place.ffill().bfill().items()}
