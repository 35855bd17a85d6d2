"""Sea level from an agency's values for each whole second, and our own checked against it."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from altlib.altimeter import agreement
from altlib.altimeter.agreement import Array
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import well_measured
from altlib.altimeter.variables import INSTRUMENT_TERMS, TERMS, column, total_of

# A second's own height is corrupt if it is this far (m) from that of its 20 Hz values. In sound
# seconds the two differ by under 0.1 m.
CONTRADICTION = 0.5
# The sea's anomaly does not lie this far (m) from its median over so many seconds, some 400 km.
# The strongest eddies reach 1 m. Corrupt seconds come in runs of ten or so, beside sea ice.
HIGHEST_SPIKE, SPIKE_WINDOW = 1.5, 61
RANGE_NOISE = 0.02  # m between an agency's 1 s range and the mean of its 20 Hz ranges
RETRACKER_BIAS = 0.15  # m between the ranges of two retrackers


class WholeSeconds:
    """Our sum beside the agency's values for each whole second, and the ``differences`` (m).

    ``terms`` are those that were applied, and ``missing`` describes those that were not.
    """

    def __init__(self, values: xr.Dataset, terms: dict[str, Array], missing: list[str]) -> None:
        self.values, self.terms, self.missing = values, terms, missing
        self.good = well_measured(
            np.broadcast_to(column(values, "flag", 0), values.variables["swh"].shape)
        )
        self.seconds = Seconds(values, self.good.size)
        self.differences: dict[str, float] = {}
        self.swapped = [name for name in self.terms if self._is_swapped(name)]

    def anomaly_of_whole_seconds(self) -> Array:
        """The sum on the agency's 1 s values; NaN where its own 20 Hz values contradict them."""
        values = self.values
        height = column(values, "agency_altitude_1s") - column(values, "agency_range_1s")
        own = {name: term for name, term in self.terms.items() if name in INSTRUMENT_TERMS}
        fast = column(values, "altitude") - column(values, "range") - total_of(own)
        # The sea's slope is taken out, since a second may be dated at its start.
        slope = self.terms["mean_sea_surface"] - self._whole_second("mean_sea_surface")
        excess = self._mean(fast - slope - height)
        self.differences["height_minus_agency_1s"] = usual = agreement.check_sum(
            "the heights differ from those of the agency's 1 s range",
            excess,
            {name: term[self.seconds.first] for name, term in own.items()},
            [name for name in self.missing if name in INSTRUMENT_TERMS],
            RANGE_NOISE,
        )
        apart = np.abs(excess - np.nan_to_num(usual)) > CONTRADICTION
        in_disarray = self.seconds.scatter(fast, self.good) > CONTRADICTION
        corrupt = self._unless_vouched_for(apart | in_disarray)
        total = total_of({name: self._whole_second(name) for name in self.terms if name not in own})
        return np.where(corrupt, np.nan, height - total)

    def spikes(self, sla: Array) -> NDArray[np.bool_]:
        """The values whose second stands out from those around it as no sea does."""
        means = self._mean(sla)
        known = np.isfinite(means)
        spiked = np.zeros(means.size, bool)
        if known.sum() >= agreement.LEAST_VALUES:
            around = median_filter(means[known], SPIKE_WINDOW, mode="mirror")
            # A track that was thinned out, or is rough throughout, has no close neighbours.
            roughness = np.median(np.abs(np.diff(means[known])))
            limit = max(HIGHEST_SPIKE, roughness * SPIKE_WINDOW / 4)
            spiked[known] = np.abs(means[known] - around) > limit
        return self._unless_vouched_for(spiked)

    def _unless_vouched_for(self, seconds: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The values of these seconds, except where the agency gives an anomaly of its own."""
        return seconds[self.seconds.index] & np.isnan(column(self.values, "agency_sla"))

    def check_anomaly(self, sla: Array, sla_1s: Array | None) -> None:
        """Compare with the agency's anomaly, on the agency's own range if the file has it."""
        if "agency_sla" not in self.values:
            return
        if sla_1s is not None:
            ours, noise = sla_1s, 0.0
        elif np.isfinite(shift := agreement.range_minus_agency(self.values)).any():
            ours, noise = sla + shift, RANGE_NOISE
        else:
            ours, noise = sla, RETRACKER_BIAS
        # The agency's range holds the instrument's terms, so ours of those play no part here.
        suspects = [] if self.swapped else [n for n in self.terms if n not in INSTRUMENT_TERMS]
        self.differences["sla_minus_agency"] = agreement.check_sum(
            "the sea level anomaly differs from the agency's",
            self._mean(ours - column(self.values, "agency_sla")),
            {name: self.terms[name][self.seconds.first] for name in suspects},
            [name.split()[0] for name in self.missing],
            np.inf if self.swapped else noise,  # a user who swaps a term means to differ
        )

    def _mean(self, values: Array) -> Array:
        return self.seconds.mean(values, self.good)

    def _whole_second(self, name: str) -> Array:
        """A term as the file stores it for each second, unless the user has put in another."""
        term = self.terms[name]
        if name in self.swapped:
            return self.seconds.mean(term, np.isfinite(term))[self.seconds.index]
        stored = column(self.values, f"{name}_term_1s", term).astype(float)
        return np.where(np.isnan(term) | TERMS[name].breaks(stored), np.nan, stored)

    def _is_swapped(self, name: str) -> bool:
        """Whether a term is not the reader's, or is further from it than interpolation explains."""
        if "source" not in self.values.variables[f"{name}_term"].attrs:
            return True
        if f"{name}_term_1s" not in self.values.variables:
            return False
        stored = column(self.values, f"{name}_term_1s")[self.seconds.first]
        away = np.abs(self.terms[name][self.seconds.first] - stored)
        step = np.abs(np.diff(stored, prepend=np.nan))
        known = np.isfinite(away + step)
        return bool(known.any() and np.mean(away[known] > step[known] + agreement.ROUNDING) > 0.5)
