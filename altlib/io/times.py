"""From the times in a file, as numbers or as text, to UTC."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError

# The days on which TAI - UTC grew by a second, from 26 s to 37 s (IERS Bulletin C).
_JANUARIES, _JULIES = (1991, 1996, 1999, 2006, 2009, 2017), (1992, 1993, 1994, 1997, 2012, 2015)
_LEAPS = np.array(sorted([f"{y}-01" for y in _JANUARIES] + [f"{y}-07" for y in _JULIES]), "M8[us]")
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "ms": 1e-3, "s": 1}
_SECONDS |= {"sec": 1, "second": 1, "minute": 60, "min": 60, "hour": 3600, "day": 86400}
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


def decode_time(
    values: NDArray[np.float64], units: str, scale: str = "utc", calendar: str = "standard"
) -> NDArray[Any]:
    """UTC to the microsecond, from units such as "seconds since 2000-01-01". Fills give NaT."""
    match = re.fullmatch(r"\s*(\w+)\s+since\s+(.+?)\s*", units, re.IGNORECASE)
    unit = match[1].lower() if match else ""
    factor = _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))
    epoch = parse_times([match[2]])[0] if match else np.datetime64("NaT", "us")
    if not factor or np.isnat(epoch):
        raise AltlibError(f"the time's units, {units!r}, are not like 'seconds since 2000-01-01'")
    with np.errstate(over="ignore"):
        seconds = values * factor
    usable = np.abs(seconds) < 1e11
    after = np.rint(np.where(usable, seconds, 0) * 1e6).astype(np.int64).astype("m8[us]")
    time = np.where(usable, epoch + after, np.datetime64("NaT", "us"))
    if scale == "tai":
        offsets = np.arange(25, 26 + _LEAPS.size).astype("m8[s]")
        time = time - offsets[np.searchsorted(_LEAPS + offsets[1:], time, side="right")]
    return _in_range(time)


def parse_times(texts: list[str]) -> NDArray[Any]:
    """UTC from dates with the year first, or as MATLAB prints them; NaT for other text."""
    cleaned = pd.Series(texts, dtype=str).str.upper().str.replace(",", ".").str.replace("/", "-")
    cleaned = cleaned.str.replace(r" (UTC|GMT|\+?0?0:00)$", "", regex=True)
    for number, month in enumerate(_MONTHS.split(), 1):
        cleaned = cleaned.str.replace(
            rf"^(\d\d)-{month}-(\d{{4}})", rf"\2-{number:02}-\1", regex=True
        )
    time = pd.to_datetime(cleaned, format="ISO8601", utc=True, errors="coerce")
    return time.dt.tz_localize(None).to_numpy("M8[us]")


def _in_range(time: NDArray[Any]) -> NDArray[Any]:
    plausible = (time > np.datetime64("1950")) & (time < np.datetime64("2200"))
    return np.where(plausible, time, np.datetime64("NaT", "us"))
