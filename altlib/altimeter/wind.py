"""Wind speed at 10 m from sigma0, by formulas of one variable."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from altlib.altimeter.variables import TERMS, Array, column, with_added
from altlib.instruments.pulse_limited import altimeter_of

# a, b, c, d and k, as the Radar Altimeter Database System (RADS) has them. Ku is from Abdalla
# (2012), doi:10.1080/01490419.2012.718676, and Ka from Lillibridge et al. (2014),
# doi:10.1175/JTECH-D-13-00167.1. RADS changed Ka's c and k a little, to join the two branches.
BANDS = {"Ku": (46.5, 3.6, 1690.0, 0.5, 10.917), "Ka": (34.2, 2.48, 711.6, 0.42, 11.409)}


def wind_speed(sigma0: ArrayLike, band: str) -> Array:
    """The wind (m/s) for a sigma0 (dB) that is corrected for the atmosphere.

    With u = a - b sigma0 up to k, and c exp(-d sigma0) above, it is
    u + 1.4 u^0.096 exp(-0.32 u^1.096).
    """
    (a, b, c, d, k), s = BANDS[band], np.asarray(sigma0, float)
    u = np.where(s <= k, a - b * s, c * np.exp(-d * np.maximum(s, k)))
    power = u**0.096
    return u + 1.4 * power * np.exp(-0.32 * u * power)


def with_wind(values: xr.Dataset) -> xr.Dataset:
    """The values with ``wind_speed``, if they have a sigma0 whose offset is known."""
    name = "agency_sigma0_1s" if "agency_sigma0_1s" in values else "sigma0"
    if name not in values or "wind_offset" not in values.attrs:
        return values
    offset, sigma0 = float(values.attrs["wind_offset"]), column(values, name)
    if "attenuation_term" in values:
        loss = column(values, "attenuation_term")
        sigma0 = sigma0 + np.where(TERMS["attenuation"].breaks(loss), np.nan, loss)
        name += " + attenuation_term"
    known = "instrument_definition" in values.attrs
    band = "Ka" if known and altimeter_of(values.attrs).frequency > 25e9 else "Ku"
    source = f"the {band} formula on {name} {offset:+g} dB"
    return with_added(values, {"wind_speed": wind_speed(sigma0 + offset, band)}, source=source)
