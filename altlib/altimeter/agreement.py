"""A product checks its own reading: our values beside the agency's, from the same file.

A layout that names a wrong variable, gate or sign gives numbers that look plausible. The agency's
own wave height, range and anomaly show such a fault, and its shape often shows the cause.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import warn
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.variables import column, described
from altlib.instruments.pulse_limited import altimeter_of

Array = NDArray[np.float64]

FEWEST_SECONDS = 3  # with fewer, a median says nothing
# What two sound retrackers may differ by: so many metres, plus this share of the wave height. The
# range's allowance stays under half of a gate, which is a common slip in the tracker's gate.
SWH_ALLOWANCE = (0.2, 0.05)
RANGE_ALLOWANCE = (0.08, 0.015)
# The other methods have biases of their own, until a correction table takes them out.
UNBIASED_METHODS = ("exact", "coastal")
BIASED_METHOD_FACTOR = 1.8
ACCURACY = 0.03  # m; a mistake in a term that moves the heights by less does no harm
# Our term, less the agency's, as a multiple of ours.
_MISTAKES = {"has the wrong sign": 2.0, "is counted twice": 1.0, "is twice too large": 0.5}
# A wrong layout may itself raise these flags, on every echo.
_SYMPTOMS = Flag.MISFIT | Flag.IMPLAUSIBLE | Flag.INCONSISTENT | Flag.BAD_CORRECTION
_FEW_GOOD = 0.2  # of the echoes that have no other flag


def compared_with_agency(fit: xr.Dataset) -> xr.Dataset:
    """Retracked values, with the attributes ``swh_minus_agency`` and ``range_minus_agency``.

    Each is a median difference in metres. If two retrackers cannot explain one of them, every echo
    gets the flag ``contradicted``.
    """
    if not {"agency_swh", "agency_range"} & fit.variables.keys():
        return fit
    flag = column(fit, "flag")
    use, doubtful = well_measured(flag), flag & ~_SYMPTOMS.value == 0
    if use.sum() < _FEW_GOOD * doubtful.sum():
        use = doubtful
    # Where land has narrowed our fit, the agency's fit of the whole echo is the wrong one.
    gates = column(fit, "gates_used", 0)
    use &= gates == np.fmax.reduce(gates, axis=None, initial=0)
    seconds, radar = Seconds(fit, flag.size), altimeter_of(fit.attrs)
    swh = seconds.mean(column(fit, "swh") - column(fit, "agency_swh"), use)
    range_ = seconds.mean(range_minus_agency(fit), use)
    doppler = {"doppler": seconds.mean(column(fit, "doppler_term"), use)}

    factor = 1.0 if fit.attrs.get("method") in UNBIASED_METHODS else BIASED_METHOD_FACTOR
    sea = median(seconds.mean(column(fit, "swh"), use))
    swh_limit, range_limit = factor * np.array([SWH_ALLOWANCE, RANGE_ALLOWANCE]) @ [1, abs(sea)]
    spacing = f"the gate spacing ({radar.gate_duration * 1e9:.4g} ns) or the pulse is wrong"
    gate = f"tracker_gate should move by {median(range_) / radar.gate_length:+.1f}"
    if contradicts("wave height", swh, swh_limit, spacing, {}) or contradicts(
        "range", range_, range_limit, gate, doppler
    ):
        flag = flag | Flag.CONTRADICTED.value
        fit = fit.assign(described(fit.variables["flag"].dims[0], {"flag": flag}))
    return fit.assign_attrs(known_medians(swh_minus_agency=swh, range_minus_agency=range_))


def range_minus_agency(fit: xr.Dataset) -> Array:
    """Our range less the agency's, which includes the Doppler term; NaN if either is missing."""
    doppler = np.nan_to_num(column(fit, "doppler_term"))
    return column(fit, "range") + doppler - column(fit, "agency_range")


def contradicts(
    what: str, excess: Array, allowance: float, cause: str, terms: Mapping[str, Array]
) -> bool:
    """Whether our value's ``excess`` (m) in each second is too large. If so, one line says why.

    The ``allowance`` is what sound methods may differ by. It does not cover an excess that a
    mistake in one of the ``terms`` explains, and that mistake then replaces the likely ``cause``.
    """
    size = median(np.abs(excess))
    for name, term in terms.items():
        for mistake, multiple in _MISTAKES.items():
            if median(np.abs(excess - multiple * term)) < size / 3:
                cause, allowance = f"{name} {mistake}", ACCURACY
    # A fault varies slowly, so what changes from second to second is noise.
    noise = np.nan_to_num(median(np.abs(np.diff(excess))))
    if not size > max(allowance, 2 * noise):
        return False
    warn(
        f"the {what} is typically {size:.2f} m from the agency's in the same file, so it is "
        f"flagged; the likely cause is that {cause}. Check the layout and the instrument"
    )
    return True


def known_medians(**differences: Array) -> dict[str, float]:
    """The medians of those differences that have one, as attributes."""
    medians = {name: median(difference) for name, difference in differences.items()}
    return {name: value for name, value in medians.items() if np.isfinite(value)}


def median(values: Array) -> float:
    """The median of the seconds that have a value; NaN if they are too few."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size >= FEWEST_SECONDS else np.nan
