"""From range to sea level: the sum of the terms that a reader has carried along."""

from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, warn
from altlib.altimeter.flags import Flag
from altlib.altimeter.shore import with_distance_to_coast
from altlib.altimeter.variables import INSTRUMENT_TERMS, TERMS, restored, with_added
from altlib.altimeter.wind import with_wind

# A height that lacks one of these is named as incomplete, whatever its mission lists.
NEEDED = (
    "dry_troposphere", "wet_troposphere", "ionosphere", "sea_state_bias", "solid_earth_tide",
    "ocean_tide", "pole_tide", "atmosphere",
)  # fmt: skip
CORRUPT_SHARE = 0.2  # of a small term's values; with more beyond the limits, none is trusted


def sea_level(values: xr.Dataset) -> xr.Dataset:
    """Add the sea surface height ``ssh``, and the sea level anomaly ``sla``, in metres.

    ``ssh`` is the altitude less the range, the delays in the air, the sea state bias, the tides and
    the sea's response to the atmosphere. ``sla`` is ``ssh`` less the mean sea surface, where the
    file has one. This is the sum that the Jason products give for their own anomaly.
    docs/sea_level.md lists the terms and their limits.

    A small term beyond its limits, such as a corrupt pole tide, is left out with a warning. Where a
    large term is beyond its limits or has no value, the height is NaN and the flag is
    ``bad_correction``.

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
    values = _checked(values)
    total, total_1s = np.zeros((2, values.swh.size))
    bad = np.zeros(values.swh.size, bool)
    ocean = (np.asarray(values.get("surface_type", 0)) == 0) & np.isfinite(values.range.values)
    wanted = {*NEEDED, "mean_sea_surface", *values.attrs.get("terms_not_in_file", "").split()}
    applied: list[str] = []
    missing: list[str] = []
    mean_surface = None
    for name, term in TERMS.items():
        if name == "attenuation" or f"{name}_term" not in values:
            missing += [name] * (name in wanted and name != "attenuation")
            continue
        variable = values[f"{name}_term"]
        usable, remark = _usable(name, variable.values.astype(float), ocean)
        source = variable.attrs.get("source", "")
        label = name + f" = {source}" * bool(source) + f" ({remark})" * bool(remark)
        (applied if np.isfinite(usable).any() else missing).append(label)
        if name == "mean_sea_surface":
            mean_surface = usable if np.isfinite(usable).any() else None
            bad |= term.breaks(variable.values)
        else:
            total += np.nan_to_num(usable) if term.small else usable
        if name not in INSTRUMENT_TERMS and (
            name != "mean_sea_surface" or mean_surface is not None
        ):
            second = np.asarray(values.get(f"{name}_term_1s", usable))
            second = np.where(np.isnan(usable) | term.breaks(second), np.nan, second)
            total_1s += np.nan_to_num(second) if term.small else second
    if absent := [
        n for n in (*INSTRUMENT_TERMS, *NEEDED) if n in missing and n != "sea_state_bias"
    ]:
        warn(f"the sea level lacks these terms, which were not found: {', '.join(absent)}")

    added: dict[str, Any] = {}
    for end in ("", "_adjusted") if "range_adjusted" in values else ("",):
        added[f"ssh{end}"] = values.altitude.values - values[f"range{end}"].values - total
        if mean_surface is not None:
            added[f"sla{end}"] = added[f"ssh{end}"] - mean_surface
    if mean_surface is not None and {"agency_altitude_1s", "agency_range_1s"} <= set(values):
        added["sla_1s"] = (values.agency_altitude_1s - values.agency_range_1s).values - total_1s
    bad |= np.isnan(total) & np.isfinite(values.range.values)
    flag = np.asarray(values.get("flag", 0)) & ~Flag.BAD_CORRECTION.value
    added["flag"] = (flag | bad * Flag.BAD_CORRECTION.value).astype(np.int32)
    result = with_distance_to_coast(with_wind(with_added(values, added)))
    return result.assign_attrs(
        corrections_applied="; ".join(applied) or "none",
        corrections_missing="; ".join(missing) or "none",
        ellipsoid=values.attrs.get(
            "ellipsoid", "that of the input's altitude, which it does not name"
        ),
        sea_state_bias_note=_about_bias(values),
    )


def _checked(values: Any) -> xr.Dataset:
    if not isinstance(values, xr.Dataset) or "swh" not in values:
        raise AltlibError("sea_level takes a Dataset from retrack, open_track or average")
    values = restored(values)
    if values.swh.ndim != 1:
        raise AltlibError("sea_level takes a series of echoes; choose one as a list of one")
    if "range" not in values:
        raise AltlibError(
            "there is no range, so no sea level can be had; for echoes, a layout file can name "
            'the tracker\'s range, as tracker_range = "..."'
        )
    # A fast-delivery product may hold a few stray altitudes.
    placed = np.isfinite(np.asarray(values.get("altitude", np.nan))).sum()
    if "altitude" not in values or placed < 0.1 * np.isfinite(values.range.values).sum():
        raise AltlibError("there is no orbit: the altitude is missing, so no sea level can be had")
    return values


def _usable(name: str, values: Any, ocean: Any) -> tuple[Any, str]:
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
        return usable, f"not at {gaps} echoes, where it has no value" * bool(gaps)
    if term.small and at_sea.sum() > CORRUPT_SHARE * np.sum(known & ocean):
        usable[:], outcome = np.nan, "it is left out"
    else:
        outcome = "it is left out there" if term.small else "the height is NaN and flagged there"
    remark = f"outside {term.low:g} to {term.high:g} m at {at_sea.sum()} echoes, so {outcome}"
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
