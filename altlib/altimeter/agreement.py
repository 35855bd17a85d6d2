"""A product checks its own reading: our values beside the agency's, from the same file.

A layout that names a wrong variable, gate or sign gives numbers that look plausible. The agency's
own wave height, range and anomaly show such a fault, and its shape often shows the cause.
The anomaly is compared as the agency makes it: from its values for each whole second.
"""

import numpy as np
import xarray as xr

from altlib._core.errors import warn
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.variables import (
    INSTRUMENT_TERMS,
    TERMS,
    Array,
    Mask,
    column,
    height_of,
    total_of,
    with_added,
)
from altlib.instruments.pulse_limited import altimeter_of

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
# A second's own height is corrupt if it is this far (m) from that of its 20 Hz values. In sound
# seconds the two differ by under 0.1 m, and in some of HY-2B's by metres.
CORRUPT_SECOND = 0.2
OTHER_MODELS = 0.1  # m; two sound models of a tide or a delay typically differ by less
RETRACKER_BIAS = 0.15  # m between the ranges of two retrackers
ROUNDING = 0.003  # m; a product stores each term of its sum to a millimetre or better
_WRONG_TERM = "a term is absent, or comes from the wrong variable"


class Comparison:
    """Checks on the echoes in ``use``.

    They gather the median ``differences`` (m), by the names of their attributes, and whether our
    values are ``contradicted``. The first that fails says why, in one line.
    """

    def __init__(self, values: xr.Dataset, use: Mask) -> None:
        self.seconds, self.use = Seconds(values, use.size), use
        self.differences: dict[str, float] = {}
        self.contradicted = False

    def typical(self, values: Array) -> float:
        """The median of the seconds' means."""
        return _median(self.seconds.mean(values, self.use))

    def check(
        self, name: str, excess: Array, allowance: float, cause: str, **terms: Array
    ) -> Array:
        """Judge our value's ``excess`` (m) over the agency's, and return that of each second.

        The ``allowance`` is what sound methods may differ by. It does not cover an excess that is
        explained by a mistake in one of the ``terms``, which our value has had taken off. That
        mistake then replaces the likely ``cause``.
        """
        excess = self.seconds.mean(excess, self.use)
        size = _median(np.abs(excess))
        if np.isfinite(size):
            self.differences[name] = _median(excess)
        # A fault varies slowly, so what changes from second to second is noise.
        if self.contradicted or not size > np.fmax(ACCURACY, 2 * _median(np.abs(np.diff(excess)))):
            return excess
        for suspect, term in terms.items():
            for mistake, multiple in _MISTAKES.items():
                if (
                    _median(np.abs(excess + multiple * self.seconds.mean(term, self.use)))
                    < size / 3
                ):
                    cause, allowance = f"{suspect} {mistake}", ACCURACY
        if size > allowance:
            self.contradicted = True
            warn(
                f"our values are typically {size:.2f} m from the agency's in the same file "
                f"({name}), so they are flagged; the likely cause is that {cause}. Check the "
                "layout and the instrument"
            )
        return excess


def compared_with_agency(fit: xr.Dataset) -> xr.Dataset:
    """Retracked values, with the attributes ``swh_minus_agency`` and ``range_minus_agency``.

    Each is a median difference in metres. If two retrackers cannot explain one of them, every echo
    gets the flag ``contradicted``.
    """
    if "agency_swh" not in fit and "agency_range" not in fit:
        return fit
    flag, swh, radar = column(fit, "flag"), column(fit, "swh"), altimeter_of(fit.attrs)
    use, doubtful = well_measured(flag), flag & ~_SYMPTOMS.value == 0
    if use.sum() < _FEW_GOOD * doubtful.sum():
        use = doubtful
    # Where land has narrowed our fit, the agency's fit of the whole echo is the wrong one.
    gates = column(fit, "gates_used", 0)
    comparison = Comparison(fit, use & (gates == np.nanmax(gates, initial=0)))
    factor = 1.0 if fit.attrs.get("method") in UNBIASED_METHODS else BIASED_METHOD_FACTOR
    sea = abs(comparison.typical(swh))
    swh_limit, range_limit = factor * np.array([SWH_ALLOWANCE, RANGE_ALLOWANCE]) @ [1, sea]

    cause = f"the gate spacing ({radar.gate_duration * 1e9:.4g} ns) or the pulse is wrong"
    comparison.check("swh_minus_agency", swh - column(fit, "agency_swh"), swh_limit, cause)
    excess, doppler = _range_minus_agency(fit), column(fit, "doppler_term")
    shift = comparison.typical(excess) / radar.gate_length
    cause = f"tracker_gate should move by {shift:+.1f}"
    comparison.check("range_minus_agency", excess, range_limit, cause, doppler=-doppler)
    if comparison.contradicted:
        fit = with_added(fit, {"flag": flag | Flag.CONTRADICTED.value})
    return fit.assign_attrs(comparison.differences)


def compared_anomaly(
    values: xr.Dataset, terms: dict[str, Array], sla: Array
) -> tuple[Comparison, dict[str, Array]]:
    """Our ``sla``, checked against the agency's; and ``sla_1s``, where the file allows it.

    The check uses the agency's own range if it can, so that only the ``terms`` are under test.
    """
    good = well_measured(column(values, "flag", 0)) & np.isfinite(column(values, "range"))
    comparison, added = Comparison(values, good), {}
    allowance = OTHER_MODELS
    swapped = [name for name in terms if _is_swapped(values, name, comparison.seconds)]
    if "agency_altitude_1s" in values and "agency_range_1s" in values:
        sla = added["sla_1s"] = _whole_seconds(values, terms, swapped, comparison)
    elif np.isfinite(shift := _range_minus_agency(values)).any():
        sla = sla + shift
    else:
        allowance += RETRACKER_BIAS
    # The agency's range holds the instrument's terms, so ours of those play no part here.
    suspects = {name: terms[name] for name in terms if name not in INSTRUMENT_TERMS}
    # A user who swaps a term, or leaves one out, means to differ.
    if swapped:
        suspects = {}
    if swapped or any(term.needed and name not in terms for name, term in TERMS.items()):
        allowance = np.inf
    excess = sla - column(values, "agency_sla")
    comparison.check("sla_minus_agency", excess, allowance, _WRONG_TERM, **suspects)
    return comparison, added


def _whole_seconds(
    values: xr.Dataset, terms: dict[str, Array], swapped: list[str], comparison: Comparison
) -> Array:
    """The anomaly from the agency's 1 s values; NaN where its own 20 Hz values contradict them."""
    seconds, own, slow = comparison.seconds, {}, {}
    for name, term in terms.items():
        if name in INSTRUMENT_TERMS:
            own[name] = term
        elif name in swapped:
            slow[name] = seconds.mean(term, np.isfinite(term))[seconds.index]
        else:
            stored = column(values, f"{name}_term_1s", term).astype(float)
            slow[name] = np.where(np.isnan(term) | TERMS[name].breaks(stored), np.nan, stored)
    height = column(values, "agency_altitude_1s") - column(values, "agency_range_1s")
    # The sea's slope is taken out, since a second may be dated at its start.
    slope = terms["mean_sea_surface"] - slow["mean_sea_surface"]
    excess = height_of(values) - total_of(own) - slope - height
    excess = comparison.check("height_minus_agency_1s", excess, OTHER_MODELS, _WRONG_TERM, **own)
    corrupt = np.abs(excess - np.nan_to_num(_median(excess))) > CORRUPT_SECOND
    corrupt = corrupt[seconds.index] & np.isnan(column(values, "agency_sla"))
    return np.where(corrupt, np.nan, height - total_of(slow))


def _is_swapped(values: xr.Dataset, name: str, seconds: Seconds) -> bool:
    """Whether a term is not the reader's, or is further from it than interpolation explains."""
    variable = values.variables.get(f"{name}_term")
    if variable is None or "source" not in variable.attrs:
        return True
    if f"{name}_term_1s" not in values:
        return False
    stored = column(values, f"{name}_term_1s")
    apart, steps = (variable.values - stored)[seconds.first], np.diff(stored[seconds.first])
    return _median(np.abs(apart)) > _median(np.abs(steps)) + ROUNDING


def _range_minus_agency(fit: xr.Dataset) -> Array:
    """Our range less the agency's, which includes the Doppler term; NaN if either is missing."""
    doppler = np.nan_to_num(column(fit, "doppler_term"))
    return column(fit, "range") + doppler - column(fit, "agency_range")


def _median(values: Array) -> float:
    """The median of the seconds that have a value; NaN if they are too few."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size >= FEWEST_SECONDS else np.nan
