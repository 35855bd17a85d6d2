"""Latitudes and longitudes as people write them, in a cell, a label, an attribute or a title."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib._parsing.statements import (
    Statement,
    agreed,
    in_brackets,
    other_words,
    plain,
    spaced,
    whole_words,
)

AXES = ("latitude", "longitude")
NAMES = {"latitude": "latitude?s?|lats?|纬度", "longitude": "longitude?s?|long?s?|lng|经度"}
_FORWARD = {"latitude": "north|n|北纬?", "longitude": "east|e|东经?"}
_BACKWARD = {"latitude": "south|s|南纬?", "longitude": "west|w|西经?"}
_DEGREE = "deg(?:ree)?s?|°|度"
_ROUNDING = 0.01  # degrees, by which two ways of writing one place may differ
_RADIAN = 180 / np.pi
_ANGLES = {"micro ?deg(?:ree)?s?": 1e-6, _DEGREE: 1.0, "rad(?:ian)?s?|弧度": _RADIAN}
_REMARKS = whole_words(
    "decimal|dec|dd?|dms|ddm|ddd|wgs|w(?=84)|nad|epsg|etrs|itrf|gps|geodetic|geographic|true|arc"
    "|positive|negative|pos|neg|ve|signed|is|are|all|given|as|for|values?|counted|measured|to|in|of|the|and|or|float|double|mean|avg|nominal"
    "|buoy|station|site|sat|satellite|nadir|ku|hz|obs|deploy(?:ment)?|position|units?|precise"
)

_NUMBER = r"\d+(?:[.,]\d+)?"
_SIDE = "|".join([*_FORWARD.values(), *_BACKWARD.values()])
_MARKS = str.maketrans("º˚\u2032\u2019\u2033\u201d", "°°''\"\"")
_ANGLE = (  # as in "-3.05", "3.05 West", "W 3 03.0" or "3°03'00"W"
    rf"(?:(?P<before>{_SIDE})[ :]*)?(?P<sign>[+-]?) ?(?P<degrees>{_NUMBER}|\.\d+)"
    rf"(?:(?: ?(?:{_DEGREE}|d|:|-) ?| )(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?(?:'|min|分|:|-) ?| )(?P<seconds>{_NUMBER}))?)?"
    rf"(?: ?(?:{_DEGREE}|''|'|\"|min|sec|分|秒)\.?)?"
    rf"(?(before)|(?:[ _]*\(?(?P<after>{_SIDE})\)?(?![a-z]))?)"
)
_WHOLE_ANGLE = re.compile(_ANGLE, re.IGNORECASE)
_ANGLE_IN_TEXT = re.compile(rf"(?<![a-z\d.]){_ANGLE}", re.IGNORECASE)
_AXIS_KEYS = {axis: whole_words(names) for axis, names in NAMES.items()}
_DECIMAL = re.compile(r"[+-]?\d+\.\d+")
_LABEL = re.compile(  # the words before an angle, with any brackets whole
    rf"(?i)((?:[^\d(\[:=,;]|[(\[][^)\]]*[)\]])*?)[ .:=,;\"]*(?=[+-]? ?\d|(?<![a-z])(?:{_SIDE}) ?\d)"
)
_POSITION_KEY = whole_words("position|location|coordinates|位置|坐标|经纬度")


class Angle(NamedTuple):
    """A unit of latitude or longitude."""

    degrees: float = 1.0
    backward: bool = False  # the values count to the south or west
    defined: bool = False  # it says so outright, as "positive west" does and "deg W" does not


def hemisphere(word: str, axis: str) -> int:
    """1 for north or east, -1 for south or west, and 0 for a word that is neither on this axis."""
    word = word.strip(" .°").lower()
    return bool(re.fullmatch(_FORWARD[axis], word)) - bool(re.fullmatch(_BACKWARD[axis], word))


def degrees_of(text: str, axis: str) -> float:
    """Degrees north or east from text such as "20.5 S"; NaN unless all of it is understood."""
    try:
        return float(text)
    except ValueError:
        match = _WHOLE_ANGLE.fullmatch(_with_plain_marks(text[:60]))
    return _degrees(match, axis) if match else np.nan


def _with_plain_marks(text: str) -> str:
    return " ".join(plain(text.translate(_MARKS)).split())


def _degrees(angle: re.Match[str], axis: str) -> float:
    texts = [angle[part] for part in ("degrees", "minutes", "seconds") if angle[part]]
    parts = [float(text.replace(",", ".")) for text in texts]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    side = angle["before"] or angle["after"]
    if side and not hemisphere(side, axis):
        return np.nan
    # "-72.5 W" says west twice.
    return -size if angle["sign"] == "-" or (side and hemisphere(side, axis) < 0) else size


def angle_stated(units: str, axis: str) -> Statement[Angle] | None:
    """What an attribute such as "degrees_north" or "1e-6 degrees" says."""
    if not units.strip(" -1"):
        return None
    scaled = re.fullmatch(r"(\d*\.?\d+(?:e[+-]?\d+)?|10\^-?\d)[ *]*(\D+)", units.lower())
    scale, words = (float(scaled[1].replace("10^", "1e")), scaled[2]) if scaled else (1.0, units)
    # Files often give a longitude the units of the latitude beside it.
    words = re.sub(r"(?i)(?<=degree)s?[_ ]?(north|east|n|e)$", "", words)
    statement = angle_in_label(f"({words})", axis)
    unit = statement.value if statement else Angle()
    if unit is None:
        return Statement(units, units)
    defined = unit.defined or "_" in units
    return Statement(units, units, Angle(scale * unit.degrees, unit.backward, defined))


def angle_in_label(label: str, axis: str) -> Statement[Angle] | None:
    """The unit and the direction in a label such as "lon (deg W)" or "lat_rad"."""
    text = re.sub(r"([Dd]eg(?:rees?)?)([NSEW])\b", r"\1 \2", spaced(label)).lower()
    if not in_brackets(text):  # a bare "_s" may be short for satellite or smoothed
        text = re.sub(r"(?<!deg )(?<!°)(?<!° )(?<!degrees )\bs\b", "", text)
    sides = whole_words(f"(?:{_FORWARD[axis]}|{_BACKWARD[axis]})(?:ward)?")
    units = {size: whole_words(spelling) for spelling, size in _ANGLES.items()}
    if unknown := other_words(text, _AXIS_KEYS[axis], *units.values(), _REMARKS, sides):
        return Statement(" ".join(unknown), label, certain=False)
    size = next((size for size, unit in units.items() if unit.search(text)), None)
    backward, defined = _direction(_REMARKS.sub(_kept_if_sign, text), axis)
    if size is None and not sides.search(text):
        return None
    defined = defined or bool(re.search(r"(?i)degrees?_[sw]", label))
    return Statement(label, label, Angle(size or 1.0, backward, defined))


def _kept_if_sign(remark: re.Match[str]) -> str:
    return {"pos": "+", "neg": "-"}.get(remark[0][:3], "") if remark[0] != "position" else ""


def _direction(text: str, axis: str) -> tuple[bool, bool]:
    """Whether a label counts to the south or west, and whether it gives that side a sign."""
    sides = rf"(?<![a-z])(?:{_FORWARD[axis]}|{_BACKWARD[axis]})(?=ward|[^a-z]|$)"
    signed = re.search(rf"([+-])[ =:]*({sides})|({sides})(?:ward)?[ =:]*([+-])(?![a-z\d])", text)
    named = {hemisphere(word, axis) for word in re.findall(sides, text)}
    joined = re.search(rf"{sides}-{sides}", text)  # as in "east-west"
    if signed and not joined:
        side = hemisphere(signed[2] or signed[3], axis)
        return (side > 0) == ((signed[1] or signed[4]) == "-"), True
    return named == {-1}, False


def in_degrees(values: NDArray[np.float64], stated: Statement[Angle] | None) -> NDArray[np.float64]:
    """Degrees north or east, from values in the unit that is ``stated``."""
    factor, backward, defined = (stated and stated.value) or Angle()
    if factor == _RADIAN and (np.abs(values[np.abs(values) <= 360]) > 7).any():
        factor = 1  # too large for radians: "rad" is short for radar or radiometer
    # "72.5 W" is west, but someone who writes -72.5 under that label has used the sign already.
    if backward and (defined or not (values < 0).any()):
        factor = -factor
    return values if factor == 1 else values * factor


def direction_in_title(title: str, axis: str) -> Statement[Angle] | None:
    """What a sentence such as "Longitudes are positive west" says of all values on an axis."""
    backward, statements = whole_words(f"(?:{_BACKWARD[axis]})(?:ward)?s?"), []
    for clause in re.split(r"[\n;]|\. ", plain(title)):
        text = _clause_of(axis, clause)
        if backward.search(text) and not re.search(r"\d", text):
            unit = angle_in_label(f"({re.sub('[][()]', ' ', text)})", axis)
            statements.append(unit and replace(unit, source=clause))
    return agreed(statements)


def _clause_of(axis: str, line: str) -> str:
    """The part of a line from the name of an axis, and any side before it, to the other axis."""
    key = _AXIS_KEYS[axis].search(line := line.replace("_", " "))
    if not key:
        return ""
    side = re.search(r"(?i)\b(north|south|east|west) $", line[: key.start()])
    other = _AXIS_KEYS[AXES[axis == "latitude"]].search(line, key.end())
    own_side = side and hemisphere(side[1], axis)
    return line[
        side.start() if side and own_side else key.start() : other.start() if other else None
    ]


def position_in_title(title: str) -> Statement[tuple[float, float]] | None:
    """The place in a title: "43.64 N 3.05 W", or "Latitude: 43.64" and "Longitude: -3.05"."""
    lines = [_with_plain_marks(line.replace("\t", ", ")) for line in title.splitlines()]
    found = [
        agreed(_keyed(line, axis, direction) for line in lines)
        for axis, direction in ((axis, direction_in_title(title, axis)) for axis in AXES)
    ]
    degrees = [statement.value for statement in found if statement and statement.value is not None]
    words = ", ".join(dict.fromkeys(statement.source for statement in found if statement))
    if len(degrees) == 2:
        return Statement(words, words, (degrees[0], degrees[1]))
    pair = agreed(_sided_pair(line) or _plain_pair(line) for line in lines)
    spread = _sided_pair(", ".join(lines))  # as under keys in another language
    pair = pair or (spread if spread and spread.value else None)
    if pair and (pair.value or not words):
        return pair
    return Statement(words, words) if words else None


def _keyed(line: str, axis: str, direction: Statement[Angle] | None) -> Statement[float] | None:
    """The angle after the name of an axis, as in "Lon (deg W): 3.05"."""
    parts = _LABEL.match(clause := _clause_of(axis, line))
    angle = parts and _ANGLE_IN_TEXT.match(clause[parts.end() :])
    if not parts or not angle:  # then "long" and "latitude" are words of prose, but for a key
        return Statement(line, line) if re.match(r"\w+ ?[:=]\D{0,20}\d+[.,]\d", clause) else None
    if clause.lower().startswith("long") and not _are_known(parts[1]) and clause[4] in " -":
        return None
    after = _words_after(clause[parts.end() + angle.end() :], axis)
    degrees = _degrees(angle, axis)
    if angle["before"] or angle["after"]:  # the angle is whole, whatever follows
        unit = None
    elif after is None:
        return Statement(line, line)
    else:
        unit = angle_in_label(f"({re.sub('[][()]', ' ', parts[1] + ' ' + after)})", axis)
        unit = unit if unit and unit.value != Angle() else direction
    if np.isnan(degrees) or (unit and unit.value is None):
        return Statement(line, line)
    return Statement(line, line, float(in_degrees(np.array(degrees), unit)))


def _words_after(text: str, axis: str) -> str | None:
    """The words that belong to the number before a text; None if that begins a range."""
    if re.match(r" ?(- ?\d|to\b|\d)", text):
        return None
    separated = re.match(r' ?[,;|][ ,;|"]*([^,;|"]*)', text)
    if separated:  # only a cell that names a side is still about the number
        words = separated[1].strip()
        return words if hemisphere(words, axis) or (words.isalpha() and len(words) == 1) else ""
    next_key = re.search(r"(?i)\b(water )?(?!wgs|nad)[^\W\d]+ ?([:=]| \d)", text)
    return re.split("[,;|]", text[: next_key.start() if next_key else None])[0]


def _are_known(words: str) -> bool:
    return not other_words(words, *_AXIS_KEYS.values(), _REMARKS, whole_words(f"{_DEGREE}|{_SIDE}"))


def _sided_pair(line: str) -> Statement[tuple[float, float]] | None:
    """The two angles of a line such as "Bilbao, 43.64 N 3.05 W"."""
    angles = _sided_angles(line)
    latitudes, longitudes = (
        [degrees for angle in angles if np.isfinite(degrees := _degrees(angle, axis))]
        for axis in AXES
    )
    if latitudes and longitudes and max(np.ptp(latitudes), np.ptp(longitudes)) < _ROUNDING:
        return Statement(line, line, (latitudes[0], longitudes[0]))
    exact = any(re.search(r"[.°']", angle[0]) and angle[0][-1] != "s" for angle in angles)
    return Statement(line, line) if exact and len(_DECIMAL.findall(line)) > 1 else None


def _plain_pair(line: str) -> Statement[tuple[float, float]] | None:
    """The two numbers of "lat/lon: 43.64, -3.05". After "Position:", their order is not known."""
    numbers = _DECIMAL.findall(line)
    north, east = (key.search(line) for key in _AXIS_KEYS.values())
    if len(numbers) < 2 or not ((north and east) or _POSITION_KEY.search(line)):
        return None
    if north and east and re.search(r"\d\.\d+°?[ ,;/]+[+-]?\d+\.\d+\W*$", line):
        words = line[min(north.start(), east.start()) :]
        if not other_words(words, *_AXIS_KEYS.values(), _REMARKS, whole_words(_DEGREE)):
            first, second = map(float, numbers[-2:])
            place = (first, second) if north.start() < east.start() else (second, first)
            return Statement(line, line, place)
    return Statement(line, line)


def _sided_angles(line: str) -> list[re.Match[str]]:
    """The angles in a line that name their hemisphere. A number before one is no part of it."""
    angles, start = [], 0
    while angle := _ANGLE_IN_TEXT.search(line, start):
        latitude, longitude = (abs(_degrees(angle, axis)) for axis in AXES)
        if (angle["before"] or angle["after"]) and (latitude <= 90 or longitude <= 360):
            angles.append(angle)
            start = angle.end()
        else:
            start = angle.end("degrees")
    return angles
