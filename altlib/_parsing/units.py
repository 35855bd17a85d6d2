"""From the units in a file to ours. A word changes a value only if it can mean nothing else."""

import re

import numpy as np
from numpy.typing import NDArray

_METRE = "met(?:er|re)s?"
_LENGTHS = {
    f"m|{_METRE}|米": 1, f"kms?|kilo{_METRE}|千米|公里": 1e3, f"dm|deci{_METRE}": 0.1,
    f"cm|centi{_METRE}|厘米": 0.01, f"mm|milli{_METRE}|毫米": 1e-3, "ft|feet|foot": 0.3048,
}  # fmt: skip
_ANGLES = {"deg(?:ree)?s?|°|度": 1, "rad(?:ian)?s?|弧度": 180 / np.pi, "microdeg(?:ree)?s?": 1e-6}
_UNITS = {"length": _LENGTHS, "latitude": _ANGLES, "longitude": _ANGLES, "": _LENGTHS | _ANGLES}
_BACKWARDS = {"length": "$.", "latitude": "s|south", "longitude": "w|west", "": "s|south|w|west"}


def in_our_units(
    values: NDArray[np.float64], units: str, quantity: str = ""
) -> NDArray[np.float64]:
    """Metres, or degrees north or east, from values in ``units``, such as "km" or "0.1 mm".

    With a ``quantity`` (length, latitude or longitude), ``units`` may be a column's whole label.
    Unknown units change nothing.
    """
    units = units.lower().strip()
    bracketed = re.findall(r"[(\[（]\s*(.*?)\s*[)\]）]", units)  # noqa: RUF001
    phrases = [*bracketed, units]
    factors = (factor for phrase in phrases for factor in _factors(phrase, quantity))
    factor = next(factors, 1)
    if factor == 180 / np.pi and (np.abs(values[np.abs(values) <= 360]) > 7).any():
        factor = 1  # too large for radians: "rad" is short for radar or radiometer
    backwards, degrees = f"(?:{_BACKWARDS[quantity]})", r"(?:deg(?:ree)?s?|°)[ _.]*"
    positive = rf"\+ ?{backwards}|positive {backwards}(?:ward)?|{backwards} (?:is )?positive"
    defined = rf"degrees?_{backwards}|(?:{degrees},? ?)?(?:{positive})(?:[ ,/]*- ?[en])?"
    named = rf"(?:\S+[ _/])?{degrees}{backwards}"
    if quantity:  # a bare "_s" may be short for satellite or smoothed
        word, name = _BACKWARDS[quantity].removeprefix("s|"), f"{quantity[:3]}[a-z]*"
        named += rf"|{backwards}|{name}[ _]({word})|({word})[ _]{name}|[西南][经纬].*"
    # "72.5 W" is west, but someone who writes -72.5 under that label has used the sign already.
    sign = any(
        re.fullmatch(defined, phrase) or (re.fullmatch(named, phrase) and not (values < 0).any())
        for phrase in phrases
    )
    return values * (-factor if sign else factor) if sign or factor != 1 else values


def _factors(phrase: str, quantity: str) -> list[float]:
    """The factor of each unit in a phrase. After a number, a unit must be all that there is."""
    found = []
    for name, factor in _UNITS[quantity].items():
        scaled = rf"(\d*\.?\d+(?:e[+-]?\d+)?|10\^-?\d)[ *]*(?:{name})(?:_[a-z]+)?"
        if match := re.fullmatch(scaled, phrase):
            return [float(match[1].replace("10^", "1e")) * factor]
        if match := re.search(rf"(?<![a-z\d千厘毫弧纬经高])(?<!\d )(?:{name})(?![a-z])", phrase):
            found.append((match.start(), factor))
    return [factor for _, factor in sorted(found)]
