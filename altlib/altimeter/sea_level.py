"""From range to sea level: the sum of the terms that a reader has carried along."""

from typing import Any

import numpy as np
import xarray as xr

from altlib._core.coast import distance_to_coast
from altlib._core.errors import AltlibError, warn
from altlib.altimeter.agreement import compared_anomaly
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import (
    INSTRUMENT_TERMS,
    SEA_LEVEL,
    TERMS,
    Array,
    Mask,
    Term,
    blank_flagged,
    column,
    height_of,
    ours_among,
    restored,
    total_of,
    with_added,
)
from altlib.altimeter.wind import with_wind

DEFAULT_BIAS = -0.035  # of the wave height; the agencies' models for the Ku band give 3 to 4 %
CORRUPT_SHARE = 0.2  # of a small term's values; with more beyond the limits, none is trusted
FEWEST_ALTITUDES = 0.1  # of the ranges; a fast-delivery product may hold a few stray ones
_SURFACE = "mean_sea_surface"  # the one term that is not in ssh
_COMPARISONS = ("sla_minus_agency", "height_minus_agency_1s")


def sea_level(values: xr.Dataset) -> xr.Dataset:
    """Add the sea surface height ``ssh``, and the sea level anomaly ``sla``, in metres.

    ``ssh`` is the altitude less the range, the delays in the air, the sea state bias, the tides and
    the sea's response to the atmosphere. ``sla`` is ``ssh`` less the mean sea surface, where there
    is one. This is the sum that the Jason products give for their own anomaly. Where a product has
    no sea state bias, it is taken as -3.5 % of the wave height.

    Each term is a variable ``<term>_term``, which you may replace. Beyond its limits, or with no
    value, a small term is left out. For any other the height is NaN, with the flag
    ``bad_correction``. Every height has that flag if the file has no terms, if it lacks a large
    one that its product should have, or if the agency's own anomaly in the file contradicts ours.

    ==================== ============= ===== ====================================================
    Term                 Limits (m)    Small Is
    ==================== ============= ===== ====================================================
    ``range_offset``     -10 to 10           What HY-2B's 20 Hz range has over its 1 s range
    ``doppler``          -0.3 to 0.3   yes   The Doppler shift, where the range lacks it
    ``dry_troposphere``  -2.6 to -1.9        The delay in dry air
    ``wet_troposphere``  -0.8 to 0.1         The delay by water vapour and cloud
    ``ionosphere``       -0.6 to 0.2         The delay by free electrons
    ``sea_state_bias``   -1.2 to 0.3         Troughs reflect more than crests
    ``solid_earth_tide`` -0.6 to 0.6         The tide of the Earth itself
    ``ocean_tide``       -10 to 10           In most products it includes the next two
    ``load_tide``        -0.2 to 0.2   yes   The sea floor sinks under the ocean tide
    ``long_period_tide`` -0.1 to 0.1   yes   Tides of a week or longer
    ``internal_tide``    -0.2 to 0.2   yes   The surface trace of tides inside the ocean
    ``pole_tide``        -0.05 to 0.05 yes   The response to the wobble of the Earth's axis
    ``atmosphere``       -2 to 2             The inverse barometer, or the whole dynamic response
    ``fast_atmosphere``  -1.5 to 1.5   yes   The rest of that response, where it is kept apart
    ``mean_sea_surface`` -150 to 150         It affects ``sla`` only
    ==================== ============= ===== ====================================================

    Parameters
    ----------
    values
        A Dataset from `retrack`, `open_track` or `average`, with ``altitude`` and ``range``.

    Returns
    -------
    A copy with the heights. Its attributes ``corrections_applied``, ``corrections_missing``,
    ``sea_state_bias_note`` and ``ellipsoid`` say what they are. It also gains ``wind_speed`` (m/s)
    and ``distance_to_coast`` (m) where they can be had. An agency's track gains ``sla_1s``, the
    same sum on the agency's values for each whole second, to compare with its ``agency_sla``.

    Examples
    --------
    >>> columns = {"altitude": 971e3, "range": 970_982.3, "swh": 2.0, "dry_troposphere_term": -2.3}
    >>> track = xr.Dataset({name: ("time", [value]) for name, value in columns.items()})
    >>> level = altlib.sea_level(track)  # and a warning, since most terms are missing
    >>> round(level.ssh.item(), 3), level.corrections_applied
    (20.07, 'dry_troposphere; sea_state_bias = -3.5 % of swh, by default')
    """
    values = _checked(values)
    values = values.drop_vars(ours_among(values, [*SEA_LEVEL, "wind_speed"]))
    for name in _COMPARISONS:
        values.attrs.pop(name, None)
    terms, about, lacking = _gathered(values)
    surface = terms.get(_SURFACE, np.nan)
    total = total_of({name: terms[name] for name in terms if name != _SURFACE})
    added = {}
    for end in ("", "_adjusted") if "range_adjusted" in values else ("",):
        added[f"ssh{end}"] = ssh = height_of(values, f"range{end}") - total
        if np.isfinite(surface).any():
            added[f"sla{end}"] = ssh - surface

    bad = np.isnan(total) | lacking | TERMS[_SURFACE].breaks(column(values, f"{_SURFACE}_term"))
    if "sla" in added and ("agency_range_1s" in values or "agency_sla" in values):
        comparison, whole_seconds = compared_anomaly(values, terms, added["sla"])
        added |= whole_seconds
        about |= comparison.differences
        bad |= comparison.contradicted
    bad = bad & np.isfinite(column(values, "range"))
    others = column(values, "flag", 0) & ~Flag.BAD_CORRECTION.value
    added["flag"] = (others | bad * Flag.BAD_CORRECTION.value).astype(np.int32)
    values.attrs |= about
    return blank_flagged(_with_distance(with_wind(with_added(values, added))))


def _checked(values: Any) -> xr.Dataset:
    if not isinstance(values, xr.Dataset) or "swh" not in values:
        raise AltlibError("sea_level takes a Dataset from retrack, open_track or average")
    values = restored(values)
    if values.swh.ndim != 1:
        raise AltlibError("sea_level takes a series of echoes; choose one as a list of one")
    if "range" not in values:
        raise AltlibError(
            "there is no range, so no sea level can be had; a layout file can name it, as "
            "tracker_range for echoes, or as agency_range for a track with agency_swh at its rate"
        )
    placed, ranged = (np.isfinite(column(values, name)).sum() for name in ("altitude", "range"))
    if "altitude" not in values or placed < FEWEST_ALTITUDES * ranged:
        raise AltlibError("there is no orbit: the altitude is missing, so no sea level can be had")
    return values


def _gathered(values: xr.Dataset) -> tuple[dict[str, Array], dict[str, Any], bool]:
    """The terms, the attributes that describe them, and whether a large one is lacking.

    A term is NaN where it cannot be applied. It is lacking if the product should have it.
    """
    ocean = (column(values, "surface_type", 0) == 0) & np.isfinite(column(values, "range"))
    not_in_file = values.attrs.get("terms_not_in_file", "").split()
    expected = values.attrs.get("terms_lacking", "").split()
    left_out = set(not_in_file) - set(expected)  # by the user's layout
    terms, applied, missing = {}, [], []
    note = "The sea state bias is the agency's, and was fitted to the agency's retracker."
    for name, term in TERMS.items():
        if name == "attenuation":  # this one corrects sigma0
            continue
        if (variable := values.variables.get(f"{name}_term")) is not None:
            terms[name] = _usable(term, np.broadcast_to(variable.values, ocean.shape), ocean)
            if np.isnan(terms[name]).all():
                missing.append(name)
            else:
                source = variable.attrs.get("source")
                applied.append(f"{name} = {source}" if source else name)
        elif name == "sea_state_bias" and name not in left_out:
            terms[name] = DEFAULT_BIAS * column(values, "swh")
            applied.append(f"{name} = {100 * DEFAULT_BIAS:g} % of swh, by default")
            note = f"The input has no sea state bias, so {100 * DEFAULT_BIAS:g} % of swh is used."
        elif term.needed or name in (_SURFACE, *not_in_file):
            missing.append(name)
    wanted = {*INSTRUMENT_TERMS, *expected} - {_SURFACE}
    needed = [name for name in missing if TERMS[name].needed or name in wanted]
    lacking = any(name in expected and not TERMS[name].small for name in needed)
    # A file with no terms at all would give heights that are metres out.
    lacking |= "layout" in values.attrs and terms.keys() <= {"sea_state_bias", *INSTRUMENT_TERMS}
    if needed and ocean.any():
        outcome = ", so every height is flagged as bad_correction" if lacking else ""
        warn(f"the sea level lacks these terms: {', '.join(needed)}{outcome}")
    about = {
        "corrections_applied": "; ".join(applied) or "none",
        "corrections_missing": "; ".join(missing) or "none",
        "sea_state_bias_note": note if "sea_state_bias" in terms else "It is left out.",
        "ellipsoid": values.attrs.get("ellipsoid", "that of the altitude, which the input omits"),
    }
    return terms, about, lacking


def _usable(term: Term, values: Array, ocean: Mask) -> Array:
    """A term with NaN beyond its limits. A small term that often breaks them is all NaN."""
    broken = term.breaks(values)
    if term.small and np.sum(broken & ocean) > CORRUPT_SHARE * np.sum(np.isfinite(values) & ocean):
        broken = True
    return np.where(broken, np.nan, values.astype(float))


def _with_distance(values: xr.Dataset) -> xr.Dataset:
    """The values with ``distance_to_coast``: the file's own, or else that to altlib's coast."""
    own = ours_among(values, ["distance_to_coast"])
    placed = "latitude" in values and "longitude" in values
    if not placed or (own and np.isfinite(column(values, "distance_to_coast")).any()):
        return values
    distance = distance_to_coast(column(values, "latitude"), column(values, "longitude"))
    return with_added(values, {"distance_to_coast": distance}, source="GSHHG")
