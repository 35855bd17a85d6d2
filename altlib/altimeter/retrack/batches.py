"""From an array of echoes to estimates in their own units, with errors and flags."""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.compiled import in_threads
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import attenuation, mispointing_squared_of
from altlib.altimeter.retrack import basis, workspace
from altlib.altimeter.retrack.least_squares import BLOCK
from altlib.altimeter.retrack.methods import METHODS, Method
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    BLOCK_MISFIT,
    EPOCH,
    FLOOR,
    MISFIT,
    PARAMETERS,
    TILT,
    VARIANCE,
    Array,
    Single,
)
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import Altimeter

NOISE_FREE = 1e4  # looks
CHUNK = 4096  # echoes a task; with fewer, the time in Python begins to show
NO_PLANS, NO_SHAPES = np.empty((0, 0)), np.empty((0, 0, 0), np.float32)

Values = dict[str, Any]


@attrs.frozen
class Batch:
    """Echoes, and all that a compiled loop needs to work on them."""

    power: NDArray[Any]
    heights: Array
    radar: Altimeter
    method: Method
    looks: float

    @property
    def gates(self) -> int:
        """The number of the instrument's fitted gates."""
        return self.radar.fit_window.stop - self.radar.fit_window.start

    def some(self, rows: Any) -> "Batch":
        """The batch of these echoes."""
        return attrs.evolve(self, power=self.power[rows], heights=self.heights[rows])

    def exact(self, skewness: float = 0.0) -> "Batch":
        """The batch for the exact method, on a sea of this skewness."""
        return attrs.evolve(self, method=attrs.evolve(METHODS["exact"], skewness=skewness))

    def echoes(self) -> Array:
        """The echoes, without the receiver's gains."""
        return self.radar.filtered(np.asarray(self.power, float), undo=True)

    def fit(
        self, columns: int = workspace.COLUMNS, plans: Array = NO_PLANS, shapes: Single = NO_SHAPES
    ) -> Array:
        """Run the method's loop in threads. The result has a row for each of its ``columns``.

        `echo_loop.fit_all` explains the ``plans``, and the ``shapes`` that it fills.
        """
        radar, count = self.radar, len(self.power)
        results, how = np.empty((columns, count)), self.method.settings(radar, self.looks)
        bands, decays = basis.altitude_band(radar, self.heights), radar.nadir_decay(self.heights)
        models = {band: self.method.compiled_model(radar, int(band)) for band in pd.unique(bands)}

        def fit_part(part: slice) -> None:
            counts = np.require(self.power[part], np.float64, ("C", "A", "W"))
            echoes, work = radar.filtered(counts, undo=True), workspace.scratch(self.gates)
            for band, model in models.items():
                rows = part.start + np.flatnonzero(bands[part] == band)
                self.method.loop(
                    echoes, counts, part.start, rows, decays, plans,
                    how, model, work, results, shapes,
                )  # fmt: skip

        in_threads(fit_part, count, CHUNK)
        return results

    def estimates(self, fit: Array, gates: Any = None) -> Values:
        """A `fit` in physical units, with its ``flag``, given the ``gates`` that it used."""
        gates = self.gates if gates is None else gates
        low, high = self.method.settings(self.radar, self.looks).limits
        epoch = fit[EPOCH] - self.radar.fit_window.start
        # An edge at its narrowest limit is not flagged, because speckle puts calm seas there.
        at_limit = fit[VARIANCE] >= high[VARIANCE]
        at_limit |= (fit[TILT] <= low[TILT]) | (fit[TILT] >= high[TILT])
        at_limit |= (epoch <= low[EPOCH]) | (epoch >= high[EPOCH])
        misfit = fit[MISFIT] > misfit_limit(gates) / np.sqrt(self.looks)
        misfit |= fit[BLOCK_MISFIT] > misfit_limit(gates / BLOCK) / np.sqrt(self.looks)
        flag = fit[workspace.FLAG].astype(np.int32)
        flag[at_limit] |= Flag.OUT_OF_RANGE.value
        flag[misfit] |= Flag.MISFIT.value
        return _physical(fit, self.radar, self.looks) | {"flag": flag}


def spread_over(chosen: NDArray[np.bool_], most: int) -> NDArray[np.intp]:
    """The rows of at most so many of the ``chosen`` echoes, evenly spread along the track."""
    rows = np.flatnonzero(chosen)
    return rows[:: rows.size // most + 1]


def estimated_looks(batch: Batch, sea: NDArray[np.bool_]) -> float:
    """The looks that the exact fit's residuals imply.

    Land and ice would count as speckle. So only the ``sea`` is used, and of it only the echoes
    whose residuals are uncorrelated from gate to gate.
    """
    some = batch.some(spread_over(sea if sea.any() else ~sea, 2000))
    fit = some.exact().fit()
    misfit, gates = fit[MISFIT], batch.gates
    white = fit[BLOCK_MISFIT] < misfit * misfit_limit(gates / BLOCK)
    usable = misfit[white if white.any() else np.isfinite(misfit)]
    if not usable.size:
        return np.nan
    # The median of chi-squared lies 2/3 below its degrees of freedom.
    variance = np.median(usable**2) * gates / (gates - PARAMETERS - 2 / 3)
    return float(f"{1 / np.clip(variance, 1 / NOISE_FREE, 1):.3g}")


def misfit_limit(count: Any) -> Any:
    """The largest RMS of ``count`` unit residuals that speckle is taken to explain.

    That is 1, plus four standard deviations, plus 10 % for an error in the number of looks.
    """
    return 1.1 + 4 / np.sqrt(2 * count)


def _physical(fit: Array, radar: Altimeter, looks: float) -> Values:
    per_variance = (4 * radar.gate_length) ** 2
    root_looks = np.sqrt(radar.edge_looks or looks)
    squared = fit[VARIANCE] * per_variance
    # On a flat sea the Fisher information can be zero (see `echo_loop._iterate`), and the error
    # infinite. It is capped, because an edge twice as wide would still be plain to see.
    width_squared = np.maximum(fit[VARIANCE], 0) + 2 * radar.pulse_variance
    spread = np.minimum(fit[workspace.VARIANCE_ERROR] / root_looks, width_squared) * per_variance
    return {
        "swh": signed_root(squared),
        "swh_squared": squared,
        # Half the width of the error bar after the root: spread / (2 swh), but finite at zero.
        "swh_error": (signed_root(squared + spread) - signed_root(squared - spread)) / 2,
        "epoch": fit[EPOCH].copy(),
        "epoch_error": fit[workspace.EPOCH_ERROR] / root_looks,
        "error_correlation": fit[workspace.CORRELATION].copy(),
        "amplitude": fit[AMPLITUDE] / attenuation(radar, fit[TILT]),
        "mispointing_squared": mispointing_squared_of(radar, fit[TILT]),
        "noise_floor": fit[FLOOR].copy(),
        "misfit": fit[MISFIT] * np.sqrt(looks),
    }
