"""An agency's own wave heights, ranges and sigma0, from a file that needs no waveforms."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, warn
from altlib._core.limits import HIGHEST_SEA, check_echoes
from altlib._parsing.containers import opened
from altlib._parsing.decoding import attribute
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import described, is_dated
from altlib.altimeter.wind import with_wind
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import as_altimeter
from altlib.io.files import PathLike
from altlib.io.layouts import LAYOUTS, layout_changes
from altlib.io.netcdf import load_product
from altlib.io.products import Product
from altlib.io.rates import seconds_first
from altlib.io.recognition import Contents
from altlib.io.waveforms import check_kept, tidied

SWH_LIMITS = (-5.0, 30.0)  # m; noise makes some of a calm sea's values negative
_OWN = {"swh": "length", "range": "length", "sigma0": ""}  # the agency's values, and their kinds
_NEEDED = {"agency_swh", "time", "latitude", "longitude"}


def open_track(
    path: PathLike, *, layout: PathLike | None = None, keep: Iterable[str] = ()
) -> xr.Dataset:
    """Read an agency's own values along a track, or a file of retracked values from `save`.

    Parameters
    ----------
    path
        A netCDF file: a product that ``altlib missions`` lists, or any track with a wave height
        that follows the CF conventions. It needs no waveforms.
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
    the ocean where the agency's quality flags say good.

    Examples
    --------
    >>> time = np.array(["2020-06-26T08:00:00", "2020-06-26T08:00:01"], "M8[ns]")
    >>> columns = {"lat": [10.0, 10.06], "lon": [330.0, 330.02], "hs": [2.1, np.nan]}
    >>> xr.Dataset({k: ("time", v) for k, v in columns.items()}, {"time": time}).to_netcdf("a.nc")
    >>> track = altlib.open_track("a.nc")
    >>> track.swh.values.tolist(), track.flag.values.tolist(), track.longitude.values[0].item()
    ([2.1, nan], [0, 256], -30.0)
    """
    changes, names = layout_changes(layout), [keep] if isinstance(keep, str) else list(keep)
    with opened(path) as file:
        if not changes and attribute(file, "product") == "retracked":
            return check_kept(load_product(file, "retracked"), names)
        return with_wind(_flagged(tidied(_read(Contents(file), changes, names))))


def _product(contents: Contents, changes: Mapping[str, Any]) -> Product:
    """The layout for the file's highest rate that has a wave height."""
    base = contents.recognise(changes)
    # Level 2 files share the names of their times and places with layouts that know only echoes.
    unfit = not (base.amended(changes).agency_swh or contents.find(base.waveform) is not None)
    if (unfit or contents.other_product("other")) and "base" not in changes:
        base = LAYOUTS["plain"]
    # An agency's own range and sigma0 include these two, unless the layout's track says otherwise.
    base = base.amended({"corrections": {"doppler": "", "attenuation": ""}})
    tables = base.amended(changes)
    fast = base.amended(tables.track).amended(changes)
    slow = fast.amended({"record": "", **tables.one_hz}).amended(changes)
    found = contents.locate(fast)
    if tables.one_hz and contents.find(slow.agency_swh) is not None:
        seconds = getattr(contents.find(slow.time), "shape", None)
        if _NEEDED - found.keys() or found["agency_swh"].shape == seconds != found["time"].shape:
            fast = attrs.evolve(slow, corrections=base.corrections).amended(changes)
    return Product(contents, fast, changes)


def _read(contents: Contents, changes: Mapping[str, Any], keep: Iterable[str]) -> xr.Dataset:
    product = _product(contents, changes)
    variables, layout = product.variables, product.layout
    if "agency_swh" not in variables.keys() | changes.keys() and "waveform" in variables:
        raise AltlibError("holds no wave height, but echoes, which altlib.open_waveforms reads")
    if not layout.agency_swh:
        raise AltlibError(f"holds no wave height: the {layout.name} layout names no agency_swh")
    product.require(_NEEDED)
    swh = variables["agency_swh"]
    along = max(swh, variables["time"], key=lambda v: math.prod(v.shape) * (v.dtype != "S1"))
    check_echoes(count := math.prod(along.shape), 1, 8)
    if not along.ndim:
        raise AltlibError("holds one value, not a track")
    # What is larger than the wave height has a higher rate, unless it was left whole in a cut.
    optional = variables.keys() - {"time", *changes}
    larger = {n: variables.pop(n) for n in optional if math.prod(variables[n].shape) > count}
    echoes = product.place(seconds_first(along.get_dims())[0], count)
    variables |= {n: v for n, v in larger.items() if n.startswith("surface") and echoes.reaches(v)}

    values = product.values()
    values.pop("sigma0_offset", None)
    slow = contents.locate(layout.amended(layout.one_hz)) if layout.one_hz else {}
    for name, quantity in _OWN.items():
        if f"agency_{name}" in values:
            values[name] = values.pop(f"agency_{name}")
        if f"agency_{name}" in slow:
            values[f"agency_{name}_1s"] = product.read(slow[f"agency_{name}"], quantity)
    if "altitude" in slow and "agency_range" in slow:
        values["agency_altitude_1s"] = product.read(slow["altitude"], "length")
    values["bad_record"] = values.get("bad_record", 0) | _marked_bad(product, swh)
    radar = to_attributes(as_altimeter(layout.instrument)) if layout.instrument else {}
    attributes = {"product": "retracked", "method": "agency"} | radar
    track = xr.Dataset(described("time", values), attrs=attributes)
    for name in _OWN.keys() & values.keys():
        track[name].attrs["source"] = variables[f"agency_{name}"].name
    if "sigma0" in track:
        track.sigma0.attrs["long_name"] = "the source's own backscatter coefficient"
    if "record" not in track and is_dated(track):
        steps = np.abs(np.diff(track.time.values[~np.isnat(track.time.values)]))
        if not steps.size or np.median(steps) > np.timedelta64(500, "ms"):  # each is a second
            track = track.assign(described("time", {"record": np.arange(count, dtype=np.int32)}))
    return product.completed(track, keep)


def _marked_bad(product: Product, swh: Any) -> NDArray[np.int8]:
    """Where one of the wave height's own CF flag variables says anything but good."""
    bad = np.zeros(product.echoes.count, np.int8)
    names = attribute(swh, "ancillary_variables").split() + attribute(swh, "quality_flag").split()
    usual = [f"{swh.name}_{end}" for end in ("quality_control", "quality_level", "quality", "qc")]
    for name in {*names, *usual, "flag", "quality_flag"}:
        flags = product.contents.find([f"{swh.group().path}/{name}".lstrip("/")])
        if flags is None or flags.shape != swh.shape or flags.name in product.layout.good:
            continue
        meanings = attribute(flags, "flag_meanings").lower().split()
        codes = np.ravel(getattr(flags, "flag_values", range(len(meanings))))
        good = [
            code
            for code, meaning in zip(codes, meanings, strict=False)
            if re.match("(probably_|very_)?good|acceptable|valid|ok", meaning)
        ]
        if (
            (good and codes.dtype.kind in "fiu")
            or "flag_masks" in flags.ncattrs()
            or "flag" in name
        ):
            bad |= ~np.isin(product.read(flags), good or [0])
        elif name in usual:
            warn(
                f"{flags.name} does not say which of its codes are good, and was not applied; a "
                f"layout file can, as good = {{ {flags.name} = [1, 2] }}"
            )
    return bad


def _flagged(track: xr.Dataset) -> xr.Dataset:
    """The track with our ``flag`` in place of the source's marks."""
    swh, ocean = track.swh.values, np.asarray(track.get("surface_type", 0)) == 0
    height = np.asarray(track.get("altitude", np.nan)) - np.asarray(track.get("range", np.nan))
    reasons = {
        Flag.NOT_OCEAN: ~ocean,
        Flag.BAD_RECORD: (track.bad_record.values != 0) | np.isnan(swh),
        Flag.OUT_OF_RANGE: (swh < SWH_LIMITS[0]) | (swh > SWH_LIMITS[1]),
        Flag.IMPLAUSIBLE: ocean & (np.abs(height) > HIGHEST_SEA),
    }
    flag = np.asarray(track.get("flag", 0)) | sum(bit.value * on for bit, on in reasons.items())
    return track.drop_vars("bad_record").assign(described("time", {"flag": flag.astype(np.int32)}))
