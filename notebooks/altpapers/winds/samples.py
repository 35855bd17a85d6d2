"""Readers of the measured samples, which give the variables that `altlib.winds` takes.

BUFR and HDF4 need the optional extra: pip install "altlib[winds]".
"""

import gzip
import json
import tempfile
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pyproj import Proj

from altlib.io.grids import read_sigma0_grid
from altlib.scatterometer.wind.fields import to_components
from altlib.scatterometer.wind.variables import AMBIGUITIES, CELLS, VIEWS
from altpapers import Run

# WMO's BUFR descriptors, from Table B.
_LATITUDE, _LONGITUDE, _CELL = 5001, 6001, 6034
_INCIDENCE, _AZIMUTH, _BACKSCATTER, _KP = 2111, 2134, 21062, 21063
_MODEL_SPEED, _MODEL_DIRECTION, _SPEED, _DIRECTION, _CHOICE = 11082, 11081, 11012, 11011, 21102
_ASCAT_FREQUENCY = 5.255e9  # Hz
_ASCAT_BEAMS = 3  # later values of backscatter belong to the soil moisture


def can_read(run: Run, package: str, *checks: str) -> bool:
    """Whether the package that reads a sample is installed. If not, the checks are skipped."""
    if not (found := find_spec(package)):
        run.skip(f'Reading the sample needs {package}: pip install "altlib[winds]".', *checks)
    return bool(found)


def read_ascat(path: Path) -> xr.Dataset:
    """One message of ASCAT: its views, and any wind of KNMI's and of a forecast."""
    fields = _bufr_fields(path)
    decibels = fields[_BACKSCATTER][..., :_ASCAT_BEAMS]
    sigma0 = 10 ** (decibels / 10)
    views = {
        "sigma0": sigma0,
        "sigma0_error": sigma0 * fields[_KP] / 100,
        "incidence": fields[_INCIDENCE],
        "look_azimuth": (fields[_AZIMUTH] + 180) % 360,  # the file's points toward the satellite
        "polarisation": np.ones(sigma0.shape, np.int8),
    }
    choice = fields[_CHOICE][..., 0]
    cells = {
        "latitude": fields[_LATITUDE][..., 0],
        "longitude": fields[_LONGITUDE][..., 0],
        "agency_speed": _chosen(fields[_SPEED], choice),
        "agency_direction": _chosen(fields[_DIRECTION], choice),
    }
    cells |= _background(fields[_MODEL_SPEED][..., 0], fields[_MODEL_DIRECTION][..., 0])
    attributes = {"source": "measured", "frequency": _ASCAT_FREQUENCY}
    return xr.Dataset(_on(VIEWS, views) | _on(CELLS, cells), attrs=attributes)


def _bufr_fields(path: Path) -> dict[int, Any]:
    """Each descriptor's values, as an array of row, cell and repetition."""
    from pybufrkit.decoder import Decoder

    message = Decoder().process(path.read_bytes(), wire_template_data=False).template_data.value
    values = np.array(message.decoded_values_all_subsets, float)
    columns = defaultdict(list)
    for index, descriptor in enumerate(message.decoded_descriptors_all_subsets[0]):
        columns[descriptor.id].append(index)
    cells = int(values[:, columns[_CELL]].max())
    return {key: values[:, own].reshape(-1, cells, len(own)) for key, own in columns.items()}


def read_quikscat(path: Path) -> xr.Dataset:
    """An orbit of QuikSCAT level 2B: its ambiguities, JPL's choice, and the forecast's wind."""
    fields = _hdf4_fields(path)
    absent = np.arange(fields["wind_speed"].shape[-1]) >= fields["num_ambigs"][..., None]
    speed = np.where(absent, np.nan, fields["wind_speed"])
    direction = np.where(absent, np.nan, (fields["wind_dir"] + 180) % 360)  # JPL's are towards
    seen = fields["num_ambigs"] > 0
    cells = {
        "latitude": np.where(seen, fields["wvc_lat"], np.nan),
        "longitude": np.where(seen, fields["wvc_lon"], np.nan),
        "agency_speed": _chosen(speed, fields["wvc_selection"]),
        "agency_direction": _chosen(direction, fields["wvc_selection"]),
    }
    cells |= _background(fields["model_speed"], fields["model_dir"] + 180)
    ambiguities = {"ambiguity_speed": speed, "ambiguity_direction": direction}
    variables = _on(AMBIGUITIES, ambiguities) | _on(CELLS, cells)
    return xr.Dataset(variables, attrs={"source": "measured"})


def _hdf4_fields(path: Path) -> dict[str, Any]:
    """The scaled arrays of a gzipped HDF4 file. Its library reads only files on disk."""
    from pyhdf.SD import SD

    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "orbit.hdf")
        plain.write_bytes(gzip.decompress(path.read_bytes()))
        file = SD(str(plain))
        try:
            arrays = {name: file.select(name) for name in file.datasets()}
            return {name: array[:] * array.scale_factor for name, array in arrays.items()}
        finally:
            file.end()


def read_arctic(hh: Path, vv: Path) -> xr.Dataset:
    """QuikSCAT's daily means (dB) in HH and VV, on the cells of BYU's polar image of VV.

    That is a header of 512 bytes and 388 x 388 integers, of 22.25 km from -4,300 km in x and y.
    """
    raw = np.frombuffer(gzip.decompress(vv.read_bytes()), ">i2", 388**2, 512).reshape(388, 388)
    axis = 22.25e3 * (np.arange(388) + 0.5) - 4300e3
    polar = Proj(proj="stere", lat_0=90, lat_ts=70, ellps="WGS84")
    longitude, latitude = polar(*np.meshgrid(axis, axis), inverse=True)
    places = xr.Dataset(_on(CELLS, {"latitude": latitude, "longitude": longitude}))
    linear = read_sigma0_grid(hh).sigma0.sel(dict(places), method="nearest").values
    images = {
        "hh": 10 * np.log10(linear),
        "vv": np.where(raw == -32767, np.nan, raw / 500 + 32.534),
    }
    return places.assign(_on(CELLS, images)).assign_attrs(source="measured")


def read_gfs(path: Path) -> xr.Dataset:
    """The GFS wind at 10 m, from two GRIB records that were turned into JSON."""
    eastward, northward = json.loads(path.read_bytes())
    header = eastward["header"]
    axes = {
        "latitude": np.linspace(header["la1"], header["la2"], header["ny"]),
        "longitude": np.linspace(header["lo1"], header["lo2"], header["nx"]),
    }
    shape = header["ny"], header["nx"]
    components = {
        "eastward_wind": np.reshape(eastward["data"], shape),
        "northward_wind": np.reshape(northward["data"], shape),
    }
    return xr.Dataset(_on(tuple(axes), components), axes)


def _chosen(ambiguities: Any, choice: Any) -> Any:
    """The ambiguity of each cell that an agency chose. Its choices count from 1."""
    index = np.nan_to_num(choice).astype(int)[..., None] - 1
    return np.where(choice >= 1, np.take_along_axis(ambiguities, index, -1)[..., 0], np.nan)


def _background(speed: Any, from_direction: Any) -> dict[str, Any]:
    eastward, northward = to_components(speed, from_direction)
    return {"eastward_wind": eastward, "northward_wind": northward}


def _on(dimensions: tuple[str, ...], arrays: dict[str, Any]) -> dict[str, Any]:
    return {name: (dimensions, values) for name, values in arrays.items()}
