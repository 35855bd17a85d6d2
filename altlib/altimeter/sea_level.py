"""From range to sea level: the sum of the terms that a reader has carried along."""

from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, warn
from altlib.altimeter.flags import Flag
from altlib.altimeter.shore import distance_variable
from altlib.altimeter.variables import (
    INSTRUMENT_TERMS,
    TERMS,
    column,
    described,
    making_room,
    ours_among,
    restored,
    total_of,
)
from altlib.altimeter.whole_seconds import WholeSeconds
from altlib.altimeter.wind import wind_variable

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# A height that lacks one of these is named as incomplete, whatever its mission lists.
NEEDED = (
    "dry_troposphere", "wet_troposphere", "ionosphere", "sea_state_bias", "solid_earth_tide",
    "ocean_tide", "pole_tide", "atmosphere",
)  # fmt: skip
CORRUPT_SHARE = 0.2  # of a small term's values; with more beyond the limits, none is trusted
STRAY_SHARE = 0.01  # a sound pass may have this many outliers in a measured term, which are flagged
_ADDED = ("ssh", "sla", "ssh_adjusted", "sla_adjusted", "sla_1s", "wind_speed")
_ADDED_ATTRIBUTES = ("sla_minus_agency", "height_minus_agency_1s", "distance_to_coast_note")


@attrs.define
class _Sum:
    """The terms of one Dataset, with NaN where they cannot be applied, and what is said of them."""

    terms: dict[str, Array] = attrs.field(factory=dict)
    applied: list[str] = attrs.field(factory=list)
    missing: list[str] = attrs.field(factory=list)

    @property
    def has_mean_surface(self) -> bool:
        return bool(np.isfinite(self.terms.get("mean_sea_surface", np.nan)).any())


def sea_level(values: xr.Dataset) -> xr.Dataset:
    """Add the sea surface height ``ssh``, and the sea level anomaly ``sla``, in metres.

    ``ssh`` is the altitude less the range, the delays in the air, the sea state bias, the tides and
    the sea's response to the atmosphere. ``sla`` is ``ssh`` less the mean sea surface, where the
    file has one. This is the sum that the Jason products give for their own anomaly.
    docs/sea_level.md lists the terms and their limits.

    A small term beyond its limits, such as a corrupt pole tide, is left out with a warning. Where a
    large term is beyond its limits or has no value, the height is NaN and the flag is
    ``bad_correction``. Where the product should have a large term and the file lacks it, every
    height has that flag. So has a second of an agency's track that lies over 1.5 m from the sea
    around it. Where the file holds the agency's own anomaly, ours is compared with it:
    ``sla_minus_agency`` is the median difference, and a warning says when the sum seems wrong.

    Parameters
    ----------
    values
        A Dataset from `retrack`, `open_track` or `average`, with ``altitude`` and ``range``.

    Returns
    -------
    A copy with the heights. Its attributes ``corrections_applied``, ``corrections_missing`` and
    ``ellipsoid`` say what they are. It also gains ``wind_speed`` (m/s) and ``distance_to_coast``
    (m) where they can be had. An agency's track gains ``sla_1s``, the same sum on the agency's
    values for each whole second. That is the one to compare with its own ``agency_sla``.

    Examples
    --------
    >>> columns = {"altitude": 971e3, "range": 970_982.3, "swh": 2.0, "dry_troposphere_term": -2.3}
    >>> track = xr.Dataset({name: ("time", [value]) for name, value in columns.items()})
    >>> level = altlib.sea_level(track)  # and a warning, since most terms are missing
    >>> round(level.ssh.item(), 3), level.corrections_applied
    (20.0, 'dry_troposphere')
    """
    values = _without_earlier_results(_checked(values))
    found = _gathered(values)
    total = total_of({n: term for n, term in found.terms.items() if n != "mean_sea_surface"})
    added: dict[str, Any] = {"flag": _flag(values, total)}
    for end in ("", "_adjusted") if "range_adjusted" in values else ("",):
        added[f"ssh{end}"] = column(values, "altitude") - column(values, f"range{end}") - total
        if found.has_mean_surface:
            added[f"sla{end}"] = added[f"ssh{end}"] - found.terms["mean_sea_surface"]
    about = {
        "corrections_applied": "; ".join(found.applied) or "none",
        "corrections_missing": "; ".join(found.missing) or "none",
        "ellipsoid": values.attrs.get(
            "ellipsoid", "that of the input's altitude, which it does not name"
        ),
        "sea_state_bias_note": _about_bias(values),
    }
    if found.has_mean_surface and {"agency_range_1s", "agency_sla"} & values.variables.keys():
        seconds = WholeSeconds(values, found.terms, found.missing)
        if {"agency_altitude_1s", "agency_range_1s"} <= values.variables.keys():
            spikes = seconds.spikes(added["sla"])
            added["flag"][spikes] |= Flag.BAD_CORRECTION.value
            added["sla_1s"] = np.where(spikes, np.nan, seconds.anomaly_of_whole_seconds())
        seconds.check_anomaly(added["sla"], added.get("sla_1s"))
        about |= {name: x for name, x in seconds.differences.items() if np.isfinite(x)}
    distance, note = distance_variable(values)
    variables = described(values.variables["swh"].dims[0], added) | wind_variable(values) | distance
    result = making_room(values, variables).assign(variables)
    result.attrs |= about | note
    return result


def _without_earlier_results(values: xr.Dataset) -> xr.Dataset:
    """The values without what an earlier call added, which the present terms may not give."""
    values = values.drop_vars(ours_among(values, _ADDED))
    values.attrs = {key: x for key, x in values.attrs.items() if key not in _ADDED_ATTRIBUTES}
    return values


def _gathered(values: xr.Dataset) -> _Sum:
    """The terms that the values carry, with a warning for those that they should and do not."""
    ocean = (column(values, "surface_type", 0) == 0) & np.isfinite(column(values, "range"))
    wanted = {*NEEDED, "mean_sea_surface", *values.attrs.get("terms_not_in_file", "").split()}
    found = _Sum()
    for name in (name for name in TERMS if name != "attenuation"):
        if (variable := values.variables.get(f"{name}_term")) is None:
            if name in wanted:
                found.missing.append(name)
            continue
        found.terms[name], remark = _usable(name, _along(values, variable.values), ocean)
        label = f"{name} = {variable.attrs['source']}" if variable.attrs.get("source") else name
        (found.applied if np.isfinite(found.terms[name]).any() else found.missing).append(
            f"{label} ({remark})" if remark else label
        )
    # Some products have no sea state bias, and sea_state_bias_note says so.
    expected = {*INSTRUMENT_TERMS, *NEEDED} - {"sea_state_bias"} | {*_lacking(values)}
    if absent := [name for name in found.missing if name in expected]:
        outcome = "; every height is flagged as bad_correction" if _lacking(values) else ""
        warn(f"the sea level lacks these terms, which were not found: {', '.join(absent)}{outcome}")
    return found


def _along(values: xr.Dataset, term: Any) -> Array:
    """A term with one value an echo. A user may give a single value."""
    return np.broadcast_to(np.asarray(term, float), values.variables["swh"].shape)


def _lacking(values: xr.Dataset) -> list[str]:
    """The large terms of ``ssh`` that the product should have, and that nobody has supplied."""
    names = values.attrs.get("terms_lacking", "").split()
    large = (name for name in names if name in TERMS and not TERMS[name].small)
    return [n for n in large if n != "mean_sea_surface" and f"{n}_term" not in values.variables]


def _flag(values: xr.Dataset, total: Any) -> NDArray[np.int32]:
    """The flag, with ``bad_correction`` set anew."""
    bad = (np.isnan(total) | bool(_lacking(values))) & np.isfinite(column(values, "range"))
    bad |= TERMS["mean_sea_surface"].breaks(column(values, "mean_sea_surface_term"))
    others = column(values, "flag", 0) & ~Flag.BAD_CORRECTION.value
    return (others | bad * Flag.BAD_CORRECTION.value).astype(np.int32)


def _checked(values: Any) -> xr.Dataset:
    if not isinstance(values, xr.Dataset) or "swh" not in values:
        raise AltlibError("sea_level takes a Dataset from retrack, open_track or average")
    values = restored(values)
    if values.variables["swh"].ndim != 1:
        raise AltlibError("sea_level takes a series of echoes; choose one as a list of one")
    if "range" not in values:
        raise AltlibError(f"there is no range, so no sea level can be had; {_range_remedy(values)}")
    # A fast-delivery product may hold a few stray altitudes.
    placed = np.isfinite(column(values, "altitude")).sum()
    if "altitude" not in values or placed < 0.1 * np.isfinite(column(values, "range")).sum():
        raise AltlibError("there is no orbit: the altitude is missing, so no sea level can be had")
    return values


def _range_remedy(values: xr.Dataset) -> str:
    if "agency_range_1s" in values:
        return 'to use the 1 Hz range, a layout file can name the 1 Hz agency_swh = "..."'
    if values.attrs.get("method") == "agency":
        return 'a layout file can name the range, as agency_range = "..."'
    return 'for echoes, a layout file can name the tracker\'s range, as tracker_range = "..."'


def _usable(name: str, values: Any, ocean: Mask) -> tuple[Any, str]:
    """A term with NaN where it cannot be applied, and a remark on how often that is."""
    term = TERMS[name]
    broken, known = term.breaks(values), np.isfinite(values)
    usable = np.where(broken, np.nan, values)
    if not known.any():
        if name in NEEDED and ocean.any():
            warn(f"the term {name} has no values, so every height is NaN and flagged")
        return usable, "it has no values"
    # Over land the air is thinner and the radiometer is blind, which deserves no warning.
    if not (at_sea := broken & ocean).any():
        gaps = np.sum(~known & ocean)
        return usable, f"not at {gaps} echoes, where it has no value" if gaps else ""
    if term.small and at_sea.sum() > CORRUPT_SHARE * np.sum(known & ocean):
        usable[:], outcome = np.nan, "it is left out"
    else:
        outcome = "it is left out there" if term.small else "the height is NaN and flagged there"
    remark = f"outside {term.low:g} to {term.high:g} m at {at_sea.sum()} echoes, so {outcome}"
    if term.small or at_sea.sum() > STRAY_SHARE * ocean.sum():
        warn(f"the term {name} ({term.long_name}) is {remark}")
    return usable, remark


def _about_bias(values: xr.Dataset) -> str:
    if "sea_state_bias_term" not in values:
        return "The input has no sea state bias, so the heights are low by some 3 % of the SWH."
    if values.attrs.get("method") == "agency":
        return "The sea state bias is the agency's, and belongs to these ranges of its retracker."
    return (
        "The sea state bias is the agency's, and belongs to the agency's retracker. With these "
        "ranges, an error of the order of 1 % of the SWH may remain."
    )
