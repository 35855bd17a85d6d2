"""The retracking methods. All that differs between two of them is in their `Method`."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from altlib._core.errors import AltlibError, checked_number
from altlib.altimeter.retrack import basis, echo_loop, threshold
from altlib.altimeter.retrack.closed_form import ClosedForm
from altlib.altimeter.retrack.workspace import EDGE_MARGINS, FLOOR, TILT, Settings
from altlib.instruments.pulse_limited import Altimeter

NARROWEST_EDGE = 0.2  # gates; the least standard deviation that a closed form's edge may have


@attrs.frozen(kw_only=True)
class Method:
    """One way to retrack an echo.

    Parameters
    ----------
    model
        The echo that is fitted, by its name in `altlib.echo`.
    loop
        The compiled loop, with the arguments of `echo_loop.fit_all`.
    held
        The bits of the parameters that keep their first guess.
    speckle, constant
        A gate's weight is 1 / (speckle x model + constant x amplitude)^2.
    allowance
        The share of the amplitude that the misfit allows for the model's own error.
    tolerance, precision
        A fit has converged when its last step is under ``tolerance`` in weighted residuals, or
        under ``precision`` standard errors. The next step would be a tenth of that.
    rounds
        How often the tilt is read from the trailing edge and the fit is run. The meaning of the
        edge's slope depends on the epoch, so a fit that holds the tilt needs two.
    coastal
        Whether the echoes outside the open sea are fitted again, on their clean gates alone.
    skewness
        Of the sea's height, as the model assumes it.
    depends_on
        The instrument's fields that change this method's results, and not every method's.
    """

    name: str
    model: str
    loop: Callable[..., None] = echo_loop.fit_all
    held: int = 0
    speckle: float = 1.0
    constant: float = 0.0
    allowance: float = 0.0
    tolerance: float = 5e-4
    precision: float = 0.0
    rounds: int = 1
    coastal: bool = False
    skewness: float = 0.0
    depends_on: tuple[str, ...] = ()

    @property
    def convolved(self) -> bool:
        """Whether the model is the full convolution, and not a closed form."""
        return self.model == "exact"

    def compiled_model(self, radar: Altimeter, band: int) -> Any:
        """The model that the loop is handed, for one of `basis.altitude_band`."""
        if self.convolved:
            return basis.exact_basis(_as_it_shapes_echoes(radar), band, self.skewness)
        bessel = float(self.model == "hayne")
        return ClosedForm(bessel, radar.beam_sharpness, radar.pulse_variance, self.skewness)

    def settings(self, radar: Altimeter, looks: float) -> Settings:
        """The numbers that the loop needs."""
        first, gates = radar.fit_window.start, radar.fit_window.stop - radar.fit_window.start
        noise, trailing = (
            (window.start - first, window.stop - first)
            for window in (radar.noise_window, radar.trailing_window)
        )
        least = basis.MIN_VARIANCE if self.convolved else NARROWEST_EDGE**2 - radar.pulse_variance
        epochs = EDGE_MARGINS[0], gates - EDGE_MARGINS[1]
        return Settings(
            held=self.held,
            speckle=self.speckle,
            constant=self.constant,
            allowance=self.allowance,
            tolerance=self.tolerance,
            precision=self.precision,
            rounds=self.rounds,
            slope_delay=float(self.model != "brown"),  # an exponential has one slope at any delay
            quantisation=radar.quantisation,
            sharpness=radar.beam_sharpness,
            pulse_variance=radar.pulse_variance,
            looks=float(looks),
            first=first,
            gates=gates,
            noise_gates=noise,
            trailing_gates=trailing,
            limits=np.column_stack([epochs, (least, basis.max_variance(radar)), basis.TILT_LIMITS]),
        )


@lru_cache(maxsize=8)
def _as_it_shapes_echoes(radar: Altimeter) -> Altimeter:
    """The instrument without its looks and gains, so that one basis serves for all of those."""
    return attrs.evolve(radar, looks=None, gate_gains=None)


_EXACT = Method(
    name="exact", model="exact", tolerance=3e-3, precision=0.5, depends_on=("pulse", "quantisation")
)
_BROWN = Method(
    name="brown", model="brown", held=1 << FLOOR, speckle=0.0, constant=1.0, allowance=0.1
)
METHODS = {
    method.name: method
    for method in (
        _EXACT,
        attrs.evolve(_EXACT, name="coastal", coastal=True),
        # Speckle alone would ask for a constant of 0. The foot of the edge, where a Gaussian pulse
        # is most wrong, would then rule the fit.
        Method(
            name="hayne",
            model="hayne",
            held=1 << TILT | 1 << FLOOR,
            constant=0.5,
            allowance=0.1,
            rounds=2,
            depends_on=("trailing_window",),
        ),
        _BROWN,
        attrs.evolve(
            _BROWN, name="threshold", loop=threshold.read_all, depends_on=("trailing_window",)
        ),
    )
}


def checked_skewness(skewness: Any, method: str) -> Any:
    """A number that this method can use, or ``"estimate"``. The number may come as text."""
    if isinstance(skewness, str) and skewness.lower() == "estimate":
        skewness = "estimate"
    else:
        with suppress(ValueError):
            skewness = float(skewness) if isinstance(skewness, str) else skewness
        skewness = checked_number('skewness, unless it is "estimate",', skewness, -1, 1)
    if skewness and METHODS[method].loop is threshold.read_all:
        raise AltlibError(f"the {method} method fits no model, so it cannot use a skewness")
    return skewness
