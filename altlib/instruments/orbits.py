"""The mean elements of an orbit, and those of HY-2A."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError
from altlib._core.fields import checked, number


def checked_times(name: str, times: ArrayLike) -> NDArray[np.datetime64]:
    """UTC times, from dates of any common kind."""
    try:
        if np.asarray(times).dtype.kind not in "MUO":
            raise ValueError
        values = np.asarray(times, dtype="datetime64[ns]")
    except (TypeError, ValueError):
        raise AltlibError(f"{name} must be UTC dates, such as '2011-10-20T04:00'") from None
    if np.isnat(values).any():
        raise AltlibError(f"{name} must not be missing (NaT)")
    return values


def checked_time(name: str, time: Any) -> np.datetime64:
    """One UTC time, from a date of any common kind."""
    if np.ndim(time):
        raise AltlibError(f"{name} must be one date, not {np.size(time)}")
    return checked_times(name, time).ravel()[0]


@attrs.frozen(kw_only=True)
class Elements:
    """Mean elements, as a two-line element set holds them.

    Parameters
    ----------
    epoch
        When they hold (UTC).
    inclination, node, perigee, mean_anomaly
        Degrees. ``node`` is the ascending node's right ascension, ``perigee`` its argument.
    eccentricity
        From 0 for a circle.
    mean_motion
        Revolutions a day.
    drag
        SGP4's B*, per Earth radius.
    """

    epoch: np.datetime64 = checked(checked_time)
    inclination: float = number(0, 180, "degrees")
    node: float = number(-360, 360, "degrees")
    eccentricity: float = number(0, 0.99)
    perigee: float = number(-360, 360, "degrees")
    mean_anomaly: float = number(-360, 360, "degrees")
    mean_motion: float = number(0.5, 17, "revolutions a day")
    drag: float = number(-1, 1, default=0.0)

    @property
    def period(self) -> float:
        """One revolution (s)."""
        return 86_400 / self.mean_motion


HY2A_ELEMENTS = Elements(
    epoch=np.datetime64("2011-10-20T04:08:22.086240"),  # day 293.17247785
    inclination=99.3670,
    node=299.4338,
    eccentricity=0.0001379,
    perigee=70.3287,
    mean_anomaly=289.8011,
    mean_motion=13.79290656,
    drag=-7.1774e-5,
)
