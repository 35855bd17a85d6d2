"""A product checks its own reading: our values beside the agency's, from the same file.

A layout that names a wrong variable, gate or sign gives numbers that look plausible. The agency's
own wave height, range and anomaly show such a fault, and its shape often shows the cause.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibWarning, warn
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.variables import column
from altlib.instruments.pulse_limited import altimeter_of

Array = NDArray[np.float64]

LEAST_VALUES = 5  # with fewer, a median says nothing
# What two sound retrackers may differ by: so many metres, plus this share of the wave height. The
# range's allowance stays under half of a gate, which is a common slip in the tracker's gate.
SWH_ALLOWANCE = (0.15, 0.04)
RANGE_ALLOWANCE = (0.08, 0.015)
# The other methods have biases of their own, until a correction table takes them out.
UNBIASED_METHODS = ("exact", "coastal")
BIASED_METHOD_FACTOR = 1.8
ROUNDING = 0.003  # m; a product stores each term of its sum to a millimetre or better
OTHER_MODELS = 0.03  # m; two sound models of a tide or a delay differ by less
# Our term, less the agency's, as a multiple of ours.
_MISTAKES = {
    "has the wrong sign": 2.0,
    "is counted twice, or does not belong in this product's sum": 1.0,
    "is twice as large as it should be": 0.5,
}
_CHECK_THE_LAYOUT = "Check the layout and the instrument before you use these values"
# A wrong layout may itself raise these flags, on every echo.
_SYMPTOMS = Flag.MISFIT | Flag.IMPLAUSIBLE | Flag.INCONSISTENT | Flag.BAD_CORRECTION
_FEW_GOOD = 0.2  # of the echoes that have no other flag


class DisagreementWarning(AltlibWarning):
    """Our values differ from the agency's by more than the two methods explain."""


def compared_with_agency(fit: xr.Dataset) -> xr.Dataset:
    """Retracked values, with the attributes ``swh_minus_agency`` and ``range_minus_agency``.

    Each is a median difference in metres. One that two retrackers cannot explain gives a warning.
    """
    if not {"agency_swh", "agency_range"} & fit.variables.keys():
        return fit
    use = _echoes_to_compare(column(fit, "flag"))
    factor = 1.0 if fit.attrs.get("method") in UNBIASED_METHODS else BIASED_METHOD_FACTOR
    sea = _median(np.abs(column(fit, "swh")[use]))
    swh = np.where(use, column(fit, "swh") - column(fit, "agency_swh"), np.nan)
    range_ = np.where(use, range_minus_agency(fit), np.nan)

    faults = []
    swh_is_off = _is_beyond(swh, factor * (SWH_ALLOWANCE[0] + SWH_ALLOWANCE[1] * sea))
    if swh_is_off:
        faults.append(_about_wave_height(_median(swh), sea, fit))
    if _is_beyond(range_, factor * (RANGE_ALLOWANCE[0] + RANGE_ALLOWANCE[1] * sea)):
        faults.append(_about_range(range_, fit))
    elif cause := _mistaken_doppler(range_, fit):
        faults.append(f"the range differs from the agency's: {cause}")
    if faults:
        warn("; and ".join(faults) + f". {_CHECK_THE_LAYOUT}", DisagreementWarning)
    medians = {"swh_minus_agency": _median(swh), "range_minus_agency": _median(range_)}
    return fit.assign_attrs({name: x for name, x in medians.items() if np.isfinite(x)})


def range_minus_agency(fit: xr.Dataset) -> Array:
    """Our range less the agency's, which includes the Doppler term; NaN if either is missing."""
    doppler = np.nan_to_num(column(fit, "doppler_term"))
    return column(fit, "range") + doppler - column(fit, "agency_range")


def check_sum(
    what: str, difference: Array, terms: Mapping[str, Array], missing: Sequence[str], noise: float
) -> float:
    """The median of a ``difference`` of heights, with a warning if the sum seems to be at fault.

    The difference and the applied ``terms`` have one value a second. ``missing`` names the terms
    that were not applied, and ``noise`` is what the two ranges alone may differ by (m).
    """
    size = _median(np.abs(difference))
    if not size > ROUNDING:
        return _median(difference)
    # A fault in a term varies slowly, so what changes from second to second is noise too.
    noise += np.nan_to_num(_median(np.abs(np.diff(difference[np.isfinite(difference)]))))
    cause = _mistaken_term(-difference, terms)
    if missing and size > ROUNDING + noise:
        lack = f"that ours lacks {' or '.join(missing)}"
        cause = f"{cause}, or {lack}" if cause else f"the likely cause is {lack}"
    if not cause and size > OTHER_MODELS + noise:
        cause = "no single term explains it, so one may be absent or come from the wrong variable"
    if cause:
        message = f"{what} by {size:.3f} m, typically: {cause}. {_CHECK_THE_LAYOUT}"
        warn(message, DisagreementWarning)
    return _median(difference)


def _echoes_to_compare(flag: NDArray[Any]) -> NDArray[np.bool_]:
    good, doubtful = well_measured(flag), flag & ~_SYMPTOMS.value == 0
    return good if good.sum() >= _FEW_GOOD * doubtful.sum() else doubtful


def _about_wave_height(bias: float, sea: float, fit: xr.Dataset) -> str:
    gate = altimeter_of(fit.attrs).gate_duration * 1e9
    return (
        f"the wave height is {bias:+.2f} m from the agency's, on a sea of {sea - bias:.1f} m: the "
        f"likely cause is a wrong gate spacing (gate_duration is {gate:.4g} ns) or pulse width"
    )


def _about_range(difference: Array, fit: xr.Dataset) -> str:
    bias = _median(difference)
    gates = bias / altimeter_of(fit.attrs).gate_length
    cause = _mistaken_doppler(difference, fit) or (
        f"the likely cause is a wrong reference gate (tracker_gate would be {gates:+.1f} from its "
        "present value), a wrong gate spacing, or an instrument term that the tracker's range lacks"
    )
    return f"the range is {bias:+.2f} m from the agency's: {cause}"


def _mistaken_doppler(difference: Array, fit: xr.Dataset) -> str:
    """The Doppler term changes its sign along a pass, so its faults leave no bias."""
    if "doppler_term" not in fit or not np.isfinite(difference).any():
        return ""
    seconds, use = Seconds(fit, difference.size), np.isfinite(difference)
    excess, doppler = (seconds.mean(x, use) for x in (difference, column(fit, "doppler_term")))
    if not _median(np.abs(excess - _median(excess))) > OTHER_MODELS:
        return ""
    return _mistaken_term(excess - _median(excess), {"doppler": doppler - _median(doppler)})


def _mistaken_term(excess: Array, terms: Mapping[str, Array]) -> str:
    """The mistake in one term that accounts for most of an ``excess`` in our sum; "" if none."""
    left = {
        f"the likely cause is that {name} {mistake}": _median(np.abs(excess - multiple * term))
        for name, term in terms.items()
        for mistake, multiple in _MISTAKES.items()
    }
    enough = _median(np.abs(excess)) / 3
    return min((cause for cause in left if left[cause] < enough), key=left.__getitem__, default="")


def _is_beyond(difference: Array, allowance: float) -> bool:
    """Whether a median is beyond the allowance by more than three of its standard errors."""
    median, count = _median(difference), max(np.isfinite(difference).sum(), 1)
    error = 1.86 * _median(np.abs(difference - median)) / np.sqrt(count)  # for Gaussian noise
    return bool(abs(median) > allowance + 3 * error)


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size >= LEAST_VALUES else np.nan
