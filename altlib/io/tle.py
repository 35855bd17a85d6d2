"""Files of two-line orbital elements."""

import re
from typing import Any

import numpy as np
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from altlib._core.errors import AltlibError, PathLike, naming
from altlib._core.text import read_text
from altlib.instruments.orbits import Elements, checked_time

LARGEST_AGE = 30  # days; by then a low orbit may be tens of kilometres out


def read_tle(path: PathLike, time: Any) -> Elements:
    """The element set whose epoch is nearest ``time`` (UTC). Title lines are passed over."""
    time = checked_time("time", time)
    with naming(path):
        lines = re.findall(r"(?m)^\s*([12] .*\S)", read_text(path))
        for line in lines:
            if line[68:] != str(compute_checksum(line)):
                raise AltlibError(f"a line is damaged, by its length or checksum: {line!r:.80}")
        if not re.fullmatch("(12)+", "".join(line[0] for line in lines)):
            raise AltlibError("must hold two-line elements, in whole pairs of lines 1 and 2")
        if len(satellites := {line[2:7] for line in lines}) > 1:
            raise AltlibError(f"holds the elements of {len(satellites)} satellites: keep one")
        sets = map(Satrec.twoline2rv, lines[::2], lines[1::2])
        nearest = min(sets, key=lambda candidate: abs(_epoch(candidate) - time))
        if (age := abs(_epoch(nearest) - time) / np.timedelta64(1, "D")) > LARGEST_AGE:
            raise AltlibError(
                f"its nearest elements are {age:.0f} days from {time.astype('M8[D]')}"
            )
        return Elements(
            epoch=_epoch(nearest),
            inclination=np.degrees(nearest.inclo),
            node=np.degrees(nearest.nodeo),
            eccentricity=nearest.ecco,
            perigee=np.degrees(nearest.argpo),
            mean_anomaly=np.degrees(nearest.mo),
            mean_motion=nearest.no_kozai * 1440 / (2 * np.pi),
            drag=nearest.bstar,
        )


def _epoch(satellite: Satrec) -> np.datetime64:
    days = satellite.jdsatepoch - 2440587.5 + satellite.jdsatepochF
    return np.datetime64(round(days * 86_400e6), "us")
