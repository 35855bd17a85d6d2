"""From a file's packed variables to numbers, times and text, by the CF rules."""

import codecs
import re
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib._parsing.clocks import to_utc
from altlib._parsing.times import SINCE, decode_time, parse_times, split_clock
from altlib._parsing.zones import clock_of_variable

_HUGE = 9e36  # netCDF's default fill for floating point lies above this
_FILLS = re.compile("(code)?(fill|missing|nodata|bad|invalid)(value|data)?s?")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
# A unit, and the stray bytes that follow it for good once xarray has saved the file again.
_STRAY = re.compile(
    r"(m/s|km|m|dB|count|degrees(?:_north|_east|\^2)?).*[\0-\x1f\x7f\ufffd@|`].*", re.DOTALL
)


def _to_first_nul(data: Any, errors: str = "") -> tuple[str, int]:
    return bytes(data).partition(b"\0")[0].decode(errors="replace"), len(data)


# netCDF4 drops the NUL that ends a C string, and keeps the stray bytes behind it. Only a codec
# sees the attribute before that happens.
_C_STRING = codecs.CodecInfo(codecs.utf_8_encode, _to_first_nul, name="altlib_c_string")
codecs.register(lambda name: _C_STRING if name == _C_STRING.name else None)


def attribute(owner: Any, name: str) -> str:
    """An attribute of a file or a variable as text; "" if there is none."""
    try:  # listing the names first would take longer than reading
        text = str(owner.getncattr(name, encoding=_C_STRING.name)).strip()
    except AttributeError:
        return ""
    return stray[1] if name == "units" and (stray := _STRAY.fullmatch(text)) else text


def all_variables(group: netCDF4.Dataset, *, text: bool = False) -> dict[str, Any]:
    """Every numeric variable in a file by its path, and with ``text`` those of text too."""
    found = {
        name: variable
        for name, variable in group.variables.items()
        if (text and is_text(variable))
        or (isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu")
    }
    for name, child in group.groups.items():
        found |= {f"{name}/{path}": v for path, v in all_variables(child, text=text).items()}
    return found


def named_beside(variable: Any, name: str) -> Any:
    """The variable that an attribute of ``variable`` names, or None.

    As CF says, a bare name is looked for in the variable's own group, and then in those above it.
    """
    *steps, last = name.split("/")
    group = variable.group()
    while group is not None:
        inner = group
        for step in filter(None, steps):
            inner = inner and (inner.parent if step == ".." else inner.groups.get(step))
        if inner is not None and last in inner.variables:
            return inner.variables[last]
        group = group.parent
    return None


def is_text(variable: Any) -> bool:
    """Whether a variable holds strings or characters."""
    return variable.dtype is str or variable.dtype == "S1"


def decode_text(variable: Any) -> NDArray[np.str_]:
    """The strings of a variable. Characters are joined along their last dimension."""
    raw = np.atleast_1d(variable[...])
    if raw.dtype.kind == "S":
        raw = np.char.decode(raw.view(f"S{raw.shape[-1]}")[..., 0], errors="replace")
    return np.char.strip(raw.astype(str))


def decode_dates(
    variable: Any,
    scale: str = "utc",
    fills: Collection[int] = (),
    *,
    given: str = "",
    remedy: str = "",
) -> Any:
    """A variable's times in UTC, or None if its units name no epoch.

    The attributes may name its clock, unless ``scale`` names another than UTC. A clock that the
    user has ``given`` outranks all that the file says, and ``remedy`` says how to give one. Only
    the calendar says whether leap seconds are counted, never ``units_metadata`` (CF 1.12).
    """
    units, calendar = attribute(variable, "units"), attribute(variable, "calendar")
    if not is_text(variable) and "since" not in units.lower() and not SINCE.fullmatch(units):
        return None
    if scale == "utc" and not given:
        scale = clock_of_variable(attributes_of(variable), attributes_of(variable.group()), remedy)
    if is_text(variable):
        texts = decode_text(variable)
        times = parse_times(texts.ravel().tolist(), clock=given or scale, overrule=bool(given))
        return times.reshape(texts.shape)
    numbers = _middles(variable, fills)
    if given:
        return to_utc(decode_time(numbers, split_clock(units)[0], "utc", calendar), given)
    return decode_time(numbers, units, scale, calendar)


def attributes_of(owner: Any) -> dict[str, str]:
    """All attributes of a file or a variable as text, by their names in lower case."""
    return {name.lower(): attribute(owner, name) for name in owner.ncattrs()}


def _middles(time: Any, fills: Collection[int]) -> NDArray[np.float64]:
    """A time variable's numbers. A sample with declared bounds is dated at their middle."""
    stated = decode(time, fills)
    bounds = named_beside(time, attribute(time, "bounds"))
    if bounds is None or is_text(bounds) or bounds.shape != (*time.shape, 2):
        return stated
    middle = decode(bounds, fills).mean(axis=-1)
    # xarray may write the bounds in units of their own, against the advice of CF.
    units, own_units = attribute(time, "units"), attribute(bounds, "units")
    if "since" in own_units and own_units != units:
        dates = netCDF4.num2date(np.ma.masked_invalid(middle), own_units)
        middle = np.ma.filled(np.ma.asarray(netCDF4.date2num(dates, units), float), np.nan)
    return np.where(np.isnan(middle + stated), stated, middle)


def decode(
    variable: Any, fills: Collection[int] = (), rows: Any = Ellipsis, *, counts: bool = False
) -> NDArray[np.float64]:
    """Unpack a variable in double precision, with NaN for what is missing and for ``fills``.

    A value is missing if it is a declared fill or lies outside a declared valid range. A variable
    that declares no fill gets netCDF's default, unless it holds ``counts``, which may use their
    type's whole range.
    """
    if is_text(variable):
        raise AltlibError(f"{variable.name} holds text, not numbers")
    raw, about = np.asarray(variable[rows]), _numeric_attributes(variable)
    scale, offset = _packing(variable.name, about)
    missing = _missing_values(raw, about, fills, counts)
    if raw.dtype.kind == "i" and attribute(variable, "_Unsigned").lower() == "true":
        raw = raw.view(raw.dtype.str.replace("i", "u"))

    absent = ~(np.abs(raw) < _HUGE) if raw.dtype.kind == "f" else np.zeros(raw.shape, bool)
    for value in {stored for fill in missing for stored in _as_stored(fill, raw, scale, offset)}:
        absent |= raw == value
    values = raw.astype(float)
    if scale != 1:
        values *= scale
    if offset:
        values += offset
    low, high = [*about.get("validrange", ()), None, None][:2]
    limits = [[*about.get("validmin", ()), low][0], [*about.get("validmax", ()), high][0]]
    if limits != [None, None]:
        absent = absent | _outside(limits, raw, values, absent, offset)
    if absent.any():
        values[absent] = np.nan
    return values


def _packing(name: str, about: dict[str, list[Any]]) -> tuple[float, float]:
    """The scale and the offset of a packed variable."""
    scale, offset = about.get("scalefactor", [1.0]), about.get("addoffset", [0.0])
    if not (scale and offset and scale[0]):
        raise AltlibError(f"{name} has a scale or offset that is no number")
    # Through text, because the float32 nearest to 1e-4 is a millimetre off at orbital range.
    return float(str(scale[0])), float(str(offset[0]))


def _missing_values(
    raw: NDArray[Any], about: dict[str, list[Any]], fills: Collection[int], counts: bool
) -> list[Any]:
    """The declared fills, or else netCDF's default; and those of ``fills`` that no count can be."""
    missing = [fill for name in about if _FILLS.fullmatch(name) for fill in about[name]]
    if not missing and not counts and raw.itemsize > 1:
        missing.append(netCDF4.default_fillvals[raw.dtype.str[1:]])
    top = np.inf if raw.dtype.kind == "f" else np.iinfo(raw.dtype).max
    return missing + [fill for fill in fills if not counts or fill >= min(top, 2**24)]


def _numeric_attributes(variable: Any) -> dict[str, list[Any]]:
    """The numbers that say how a variable is packed, by their names in plain lower-case letters."""
    about: dict[str, list[Any]] = {}
    for name in variable.ncattrs():
        if key := _packing_key(name):
            values = np.ravel(variable.getncattr(name))
            if values.dtype.kind not in "fiu":  # as in "-9999.9f" or "0, 2e6"
                values = np.array(_NUMBER.findall(attribute(variable, name)), float)
            about.setdefault(key, []).extend(values)
    return about


@lru_cache(maxsize=1024)
def _packing_key(name: str) -> str:
    """An attribute's name in plain lower-case letters if it is about packing, or else ""."""
    key = re.sub("[^a-z]", "", name.lower())
    wanted = key.startswith(("valid", "scalefactor", "addoffset")) or _FILLS.fullmatch(key)
    return key if wanted else ""


def _as_stored(fill: Any, raw: NDArray[Any], scale: float, offset: float) -> list[Any]:
    """The stored values that a fill may stand for, whatever type it was given in."""
    if not abs(float(fill)) < _HUGE:
        return []
    if raw.dtype.kind == "f":
        return [raw.dtype.type(fill), raw.dtype.type(str(fill))]
    span = 256**raw.itemsize
    stored = [int(fill)] if fill == int(fill) else []
    if isinstance(fill, np.floating) and (not stored or abs(fill) > 99):
        stored.append(round((float(fill) - offset) / scale))  # it may be an unpacked value
    stored = [value for value in stored if -span // 2 <= value < span]
    return [np.array(value % span, np.uint64).astype(raw.dtype)[()] for value in stored]


def _outside(limits: list[Any], raw: Any, values: Any, absent: Any, offset: float) -> Any:
    """Where values lie outside a valid range, which CF gives in packed units."""
    low, high = (
        end if limit is None else float(limit)
        for limit, end in zip(limits, (-np.inf, np.inf), strict=True)
    )
    if high < 0 <= low and raw.dtype.kind == "u":  # written with the signed type
        high += 256**raw.itemsize
    if not low < high:
        return False
    if raw.dtype.kind == "f":  # a limit in double precision may lie just inside a single's value
        low, high = low - abs(low) * 1e-7, high + abs(high) * 1e-7
    packed = (raw < low) | (raw > high)
    # Limits in floating point may be unpacked ones. Then most packed values lie outside them.
    unpacked = any(isinstance(limit, np.floating) for limit in limits) and (
        offset or np.sum(packed & ~absent) > np.sum(~absent) / 2
    )
    return (values < low) | (values > high) if unpacked else packed
