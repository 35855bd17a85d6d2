"""A buoy's wave heights from NDBC's text, from netCDF or from a plain table."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError, naming
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._core.sheets import read_sheet
from altlib._core.text import bare, leave_out, read_text
from altlib.altimeter.buoys import buoy_dataset
from altlib.io import columns as labels
from altlib.io import ndbc, times
from altlib.io.columns import Columns
from altlib.io.decoding import all_variables, decode
from altlib.io.files import PathLike
from altlib.io.netcdf import is_netcdf, opened
from altlib.io.units import in_our_units

_STANDARD_NAME = "sea_surface_wave_significant_height"
_NAMES = (  # of the significant wave height, the surest first
    f"swh|vhm0|hm0|wssh|{_STANDARD_NAME}",
    r"(buoy_?|wave_?)?(hs|hsig|swh|hm[0o]|wvht|vavh|whth|h1/?3)(_?(buoy|obs|m|cm|ft))?"
    r"|sig\w*wave\w*(height|ht)(_\w{1,3})?|有效[波浪]高",
    r"wave_?(height|ht)(_\w{1,2})?|[波浪]高",
)
_QUALITY = r"{0}_?(qc|flag|quality)\w*|(qc|flag)_{0}|qc(_flag)?|waveflagprimary"
_STATION = "station(_?(id|name))?|stn|buoy(_?id)?|platform_code|site_code|wmo_id|站[号名点]"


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
        elif header := ndbc.HEADER.search(text := read_text(path)):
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


def holds_netcdf(path: PathLike) -> bool:
    """Whether a file is netCDF."""
    with open(path, "rb") as file:  # noqa: PTH123
        return is_netcdf(file.read(512))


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
    if "time" not in values:
        raise AltlibError(
            "has no dates; a time in numbers needs a label like 'days since 1950-1-1'"
        )
    swh, about = labels.numbers_in(label, columns), _stated_in(title)
    # In centimetres, 99 is a wave height.
    fills = [
        fill for fill in ndbc.FILLS if fill != 99 or in_our_units(np.ones(1), label, "length") > 0.1
    ]
    values["swh"] = in_our_units(np.where(np.isin(swh, fills), np.nan, swh), label, "length")
    for name, column in columns.items():
        if re.fullmatch(_QUALITY.format(re.escape(_plain(label))), _plain(name)):
            values["swh"][pd.Series(column).isin([3, 4, 9])] = np.nan
        elif re.fullmatch(_STATION, _plain(name)):
            ids = {re.sub(r"\.0$", "", str(cell)) for cell in pd.unique(np.array(column))} - {
                "",
                "nan",
            }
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
    texts = {key: {k: str(v) for k, v in vars(one).items()} for key, one in variables.items()}
    standard = {key: texts[key].get("standard_name", "").strip() for key in variables}
    names = {key: one.name for key, one in variables.items()}
    # The standard name outranks other names; among those who share it, the name decides.
    found = {key: name for key, name in names.items() if standard[key] == _STANDARD_NAME}
    key = next(iter(found)) if len(found) == 1 else _wave_height_among(found or names)
    wave = variables[key]
    check_size("values", math.prod(wave.shape), MAX_ECHOES)
    clocks = [
        k for k, v in variables.items() if times.SINCE.fullmatch(texts[k].get("units", "").strip())
    ]
    clocks = [
        k
        for k in clocks
        if {*variables[k].dimensions} <= {*wave.dimensions} and variables[k].ndim == 1
    ]
    if not clocks:
        raise AltlibError(f"has no time for {key}, with units like 'days since 1950-01-01'")
    clock = max(clocks, key=lambda k: (variables[k].size, names[k] in wave.dimensions))
    time = times.decode_time(
        decode(variables[clock]), texts[clock]["units"], calendar=texts[clock].get("calendar", "")
    )
    swh = in_our_units(decode(wave), texts[key].get("units", ""), "length")
    swh[np.isin(swh.round(2), ndbc.FILLS) | (swh <= -999)] = np.nan
    for other, flag in variables.items():
        named = re.fullmatch(_QUALITY.format(re.escape(wave.name.lower())), flag.name.lower())
        if named and flag.shape == wave.shape:
            meanings = zip(
                np.ravel(getattr(flag, "flag_values", [])),
                texts[other].get("flag_meanings", "").split(),
                strict=False,
            )
            bad = [
                code
                for code, word in meanings
                if re.search("bad|fail|missing|suspect|question", word.lower())
            ]
            swh[np.isin(decode(flag), bad or [3, 4, 9])] = np.nan
    swh = np.moveaxis(swh, wave.dimensions.index(variables[clock].dimensions[0]), 0).reshape(
        time.size, -1 if time.size else 1
    )
    if (np.isfinite(swh).sum(axis=1) > 1).any():  # Copernicus has one value among several depths
        raise AltlibError(
            f"has several values of {key} at a time; give each buoy a file of its own"
        )
    values, about = {"time": time, "swh": np.fmax.reduce(swh, axis=1, initial=np.nan)}, {}
    attributes = {name.lower(): str(value).strip() for name, value in vars(file).items()}
    for name in ("latitude", "longitude"):
        keys = [k for k in variables if standard[k] == name or labels.strength(names[k], name) > 1]
        keys = [k for k in keys if variables[k].size in (1, time.size)]
        stated = [
            text
            for k, text in attributes.items()
            if labels.strength(k, name) and not re.search("unit|resol", k)
        ]
        if keys:
            values[name] = in_our_units(
                decode(variables[keys[0]]).ravel(), texts[keys[0]].get("units", ""), name
            )
        elif stated:
            about[name] = np.mean([labels.to_degrees(text) for text in stated])
    about["station"] = next(
        (text for k, text in attributes.items() if text and re.fullmatch(_STATION, k)), ""
    )
    return values, about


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
        raise AltlibError("has several positions at a time; give each buoy a file of its own")
    return {name: column.to_numpy() for name, column in place.ffill().bfill().items()}
