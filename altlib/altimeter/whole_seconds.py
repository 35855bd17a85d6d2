"""Sea level from an agency's values for each whole second, and our own checked against it."""

import numpy as np
import xarray as xr

from altlib.altimeter.agreement import Array, contradicts, median, range_minus_agency
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import well_measured
from altlib.altimeter.variables import INSTRUMENT_TERMS, TERMS, column, total_of

# A second's own height is corrupt if it is this far (m) from that of its 20 Hz values. In sound
# seconds the two differ by under 0.1 m, and in some of HY-2B's by metres.
CORRUPT_SECOND = 0.2
OTHER_MODELS = 0.1  # m; two sound models of a tide or a delay typically differ by less
RETRACKER_BIAS = 0.15  # m between the ranges of two retrackers
ROUNDING = 0.003  # m; a product stores each term of its sum to a millimetre or better
_CAUSE = "a term is absent, or comes from the wrong variable"


class WholeSeconds:
    """Our sum of ``terms`` beside the agency's values for each whole second.

    The checks gather the ``differences`` (m) in each second, and whether ours is ``contradicted``.
    """

    def __init__(self, values: xr.Dataset, terms: dict[str, Array]) -> None:
        self.values, self.terms = values, terms
        self.good = well_measured(column(values, "flag", 0)) & np.isfinite(column(values, "range"))
        self.seconds = Seconds(values, self.good.size)
        self.differences: dict[str, Array] = {}
        self.contradicted = False
        self.swapped = [name for name in terms if self._is_swapped(name)]

    def anomaly(self) -> Array:
        """The sum on the agency's 1 s values; NaN where its own 20 Hz values contradict them."""
        values = self.values
        height = column(values, "agency_altitude_1s") - column(values, "agency_range_1s")
        own = {name: term for name, term in self.terms.items() if name in INSTRUMENT_TERMS}
        others = {name: self._stored(name) for name in self.terms if name not in own}
        # The sea's slope is taken out, since a second may be dated at its start.
        slope = self.terms["mean_sea_surface"] - others["mean_sea_surface"]
        fast = column(values, "altitude") - column(values, "range") - total_of(own) - slope
        excess = self._check("height_minus_agency_1s", "height", fast - height, own, OTHER_MODELS)
        corrupt = np.abs(excess - np.nan_to_num(median(excess))) > CORRUPT_SECOND
        corrupt = corrupt[self.seconds.index] & np.isnan(column(values, "agency_sla"))
        return np.where(corrupt, np.nan, height - total_of(others))

    def check_anomaly(self, sla: Array, sla_1s: Array | None, *, complete: bool) -> None:
        """Compare with the agency's anomaly, on the agency's own range if the file has it."""
        allowance = OTHER_MODELS if complete else np.inf
        if sla_1s is not None:
            sla = sla_1s
        elif np.isfinite(shift := range_minus_agency(self.values)).any():
            sla = sla + shift
        else:
            allowance += RETRACKER_BIAS
        # The agency's range holds the instrument's terms, so ours of those play no part here.
        suspects = {name: x for name, x in self.terms.items() if name not in INSTRUMENT_TERMS}
        if self.swapped:  # a user who swaps a term means to differ
            suspects, allowance = {}, np.inf
        excess = sla - column(self.values, "agency_sla")
        self._check("sla_minus_agency", "sea level anomaly", excess, suspects, allowance)

    def _check(
        self, name: str, what: str, excess: Array, terms: dict[str, Array], allowance: float
    ) -> Array:
        self.differences[name] = excess = self.seconds.mean(excess, self.good)
        suspects = {name: -term[self.seconds.first] for name, term in terms.items()}
        self.contradicted |= contradicts(what, excess, allowance, _CAUSE, suspects)
        return excess

    def _stored(self, name: str) -> Array:
        """A term as the file stores it for each second, unless the user has put in another."""
        term = self.terms[name]
        if name in self.swapped:
            return self.seconds.mean(term, np.isfinite(term))[self.seconds.index]
        stored = column(self.values, f"{name}_term_1s", term)
        return np.where(np.isnan(term) | TERMS[name].breaks(stored), np.nan, stored.astype(float))

    def _is_swapped(self, name: str) -> bool:
        """Whether a term is not the reader's, or is further from it than interpolation explains."""
        variable = self.values.variables.get(f"{name}_term")
        if variable is None or "source" not in variable.attrs:
            return True
        term, first = self.terms[name], self.seconds.first
        stored = column(self.values, f"{name}_term_1s", term)[first]
        return median(np.abs(term[first] - stored)) > median(np.abs(np.diff(stored))) + ROUNDING
