"""Files of two-line orbital elements."""

from typing import Any

import numpy as np
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from altlib._core.errors import AltlibError, naming
from altlib._core.text import read_text
from altlib.instruments.orbits import Elements, checked_time
from altlib.io.files import PathLike

LARGEST_AGE = 30  # days; by then a low orbit may be tens of kilometres out


def read_tle(path: PathLike, time: Any) -> Elements:
    """The element set whose epoch is nearest ``time`` (UTC). Title lines are passed over."""
    time = checked_time("time", time)
    with naming(path):
        lines = [(n, line.strip()) for n, line in enumerate(read_text(path).split("\n"), 1)]
        lines = [(n, line) for n, line in lines if line[:2] in ("1 ", "2 ")]
        if not lines:
            raise AltlibError("holds no two-line elements")
        for index, (number, line) in enumerate(lines):
            if len(line) != 69 or line[68] != str(compute_checksum(line)):
                raise AltlibError(f"line {number} is damaged: its length or checksum is wrong")
            if line[0] != "12"[index % 2] or (index % 2 == 0 and index == len(lines) - 1):
                raise AltlibError(f"line {number} lacks the other line of its pair")
        if len(satellites := {line[2:7] for _, line in lines}) > 1:
            raise AltlibError(f"holds the elements of {len(satellites)} satellites: keep one")
        pairs = zip(lines[::2], lines[1::2], strict=True)
        sets = [Satrec.twoline2rv(first, second) for (_, first), (_, second) in pairs]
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
