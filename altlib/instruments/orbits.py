"""The mean elements of an orbit, and those of HY-2A."""

from contextlib import suppress
from numbers import Number
from typing import Any

import attrs
import numpy as np

from altlib._core.errors import AltlibError
from altlib._core.fields import checked, number
from altlib._core.resources import packaged


def checked_time(name: str, time: Any) -> np.datetime64:
    """One UTC time, from a date of any common kind."""
    with suppress(TypeError, ValueError):
        date: Any = np.asarray(time)[()]  # unwraps a DataArray
        date = np.datetime64(date, "ns")
        if not isinstance(time, Number) and not np.isnat(date):
            return date
    raise AltlibError(f"{name} must be one UTC date, such as '2011-10-20T04:00', not {time!r}")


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


HY2A_ELEMENTS = Elements(**packaged("instruments/built_in.toml")["hy2a_orbit"])
