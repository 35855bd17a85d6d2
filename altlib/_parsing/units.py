"""Units of length and angle, in an attribute, a column's label or a title."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from altlib._parsing import positions
from altlib._parsing.statements import (
    Statement,
    agreed,
    decide,
    in_brackets,
    other_words,
    outside_brackets,
    plain,
    spaced,
    whole_words,
)

_METRE = "(?:m[eè]t(?:er|re|ro)s?)"
_LENGTHS = {  # The usual spellings, in metres. UDUNITS is asked for any other.
    f"m|mtr?s?|{_METRE}|米": 1.0,
    f"kms?|kilo{_METRE}|千米|公里": 1e3,
    f"dm|d[eé]ci{_METRE}|分米": 0.1,
    f"cms?|cent[ií]{_METRE}|厘米": 0.01,
    f"mm|milli{_METRE}|毫米": 1e-3,
    "ft|feet|foot|英尺": 0.3048,
    "inch(?:es)?|yards?|fathoms?": None,
}
LENGTH = whole_words("|".join(_LENGTHS))
_SCALED = re.compile(r"(?:[x×*] ?)?(\d*[.,]?\d+(?:e[+-]?\d+)?|10\^-?\d)[ *]*(\D+)")
_SCALE = re.compile(r"(?i)(?:(?<![a-z])x|[×*/]) ?10+\b|\b10+ ?[x×*]|\b0\.0*1\b|10\^|\de-\d|th?s of")
_NO_UNIT = re.compile(r"[-–?/ ]*|n/?a|none|unknown", re.IGNORECASE)
#: Words beside a quantity's name that say how it was measured, and nothing of its unit.
REMARKS = whole_words(
    "buoys?|obs|observed|observations?|measured|in ?situ|total|combined|overall|spectral|spectrum"
    "|estimated?|zero|(?:up|down)?.?crossing|time|frequency|domain|hourly|min|significant|mean|avg|averaged?|raw"
    "|value|data|sensor|waverider|float|double|ku|hz|sat|satellite|altimeter|wgs|ellipsoid|above"
    "|of|the|from|in|units?|实测|观测|浮标|单位"
)

# In a title, a unit belongs to the quantity that is named before it.
_WAVES = whole_words(r"wave ?heights?|waves|hs|hsig|swh|v?hm0|wvht|vavh|[波浪]高")
_OTHER_QUANTITIES = whole_words(
    r"depths?|elevations?|altitudes?|tides?|levels?|winds?|currents?|speeds?|distances?|periods?"
    r"|pressures?|temp\w*|visibility|rain\w*|precip\w*|directions?|\w*lengths?|diameter|radius"
    r"|anemometer|barometer|sensor|h?max\w*|swell|positions?|times?|dates?"
    r"|lat\w*|lon\w*|水深|潮位|风速|周期|高程|[测报送作供位属]单位"
)
_OF_THE_SENSOR = whole_words(r"accuracy|resolution|precision|uncertainty|errors?|threshold|精度")
_NOT_A_UNIT = re.compile(  # a measure such as "55 ft", a speed, or a part of a date's format
    rf"(?i:(?<![\d.])(?!0\.0*1 ?[a-z米])[\d.]+[ -]?{LENGTH.pattern}|{LENGTH.pattern} ?(/ ?s|s-1)\w*"
    r"|(yy|dd|hh)\W?mm|mm\W?(dd|yy|ss))|\bMM\b|\bFt\.? [A-Z]|\b[A-Z]\. ?[A-Z]|'m\b"
)
_UNIT_IN_TITLE = re.compile(rf"(?i)(?:0\.0*1 ?)?{LENGTH.pattern}")
_UNITS_KEY = re.compile(
    r"(?i)(?:(?<![a-z])(?:units?|uom)\b|单位)[^:=,\t]{0,25}?(?:[:=,\t]| are )(.+)"
)
_GIVEN_IN = re.compile(
    r"(?i:\b(?:are|is|given|expressed|reported) in )(?!the |situ|\w+ order)"
    r"([^\W\d]+(?: of \w+| \w+)?) *(?:$|[.,;)])"
    r"|\bin (?!situ|\w+er\b|spring|autumn)([a-zß-ÿ]+(?: of \w+)?) *(?:$|[.,;)]| (?:at|for|from) )"
)
_HEADING = re.compile(
    r"(?i)\W*(?:(?:variable|parameter|column|field)[^:=]*[:=] *([^,;]+)|([\w ]+):)"
)
_SCALED_BY = re.compile(r"(?i)(?:(?:multipl|divid|scal)\w+ by|scal\w+ factor)\W+?(\d*\.?\d+)")
_SYSTEM = re.compile(r"(?i)\b(english|imperial|customary|us) units\b")
_ANY_VALUES = whole_words("heights?|values|measurements|lengths|all|units?|单位")


@lru_cache(256)
def metres_in(unit: str) -> float | None:
    """The metres in a unit such as "ft" or "0.1 mm"; None if the words are no unit of length."""
    unit = plain(unit).lower().replace("(s)", "").strip("()[]. ")
    if scaled := _SCALED.fullmatch(unit):
        metres = metres_in(scaled[2])
        return (metres and float(scaled[1].replace("10^", "1e").replace(",", ".")) * metres) or None
    for spelling, metres in _LENGTHS.items():
        if metres and re.fullmatch(spelling, unit):
            return metres
    return _from_udunits(unit) if re.fullmatch("[a-z_]{2,30}", unit) else None


def _from_udunits(unit: str) -> float | None:
    import cf_units  # few files need it

    with suppress(ValueError), cf_units.suppress_errors():
        metres = float(cf_units.Unit(unit).convert(1.0, "m"))
        # Many short words are some prefix and unit: "am" is an attometre.
        return metres if 1e-3 <= metres <= 2e3 else None
    return None


def length_stated(unit: str, source: str = "") -> Statement[float] | None:
    """What a place that is meant for a unit says, such as an attribute or a cell."""
    if _NO_UNIT.fullmatch(unit):
        return None
    metres = metres_in(unit)
    if metres is None and not _SCALE.search(unit):
        units = LENGTH.findall(unit)  # as in "meters (m)"
        if not other_words(unit, LENGTH, REMARKS) and not re.search(r"\d", unit):
            return agreed(length_stated(word, source or unit) for word in units)
    return Statement(unit, source or unit, metres)


def length_in_label(label: str, name: re.Pattern[str]) -> Statement[float] | None:
    """The unit in a label such as "Hs (ft)" or "alt_km". ``name`` matches the quantity's names."""
    text = spaced(label)
    phrases = [phrase for phrase in in_brackets(text) if not _NO_UNIT.fullmatch(phrase)]
    rest = name.sub(" ", outside_brackets(text))
    remarks = [phrase for phrase in phrases if not other_words(phrase, name, REMARKS)]
    units = [phrase for phrase in phrases if phrase == "in" or phrase not in remarks]
    units = [unit for unit in units if metres_in(unit)] or _units_ending(rest)

    unexplained = " ".join([rest, *phrases])
    for unit in units:
        unexplained = unexplained.replace(unit, " ")
    if scale := _SCALE.search(unexplained):
        return Statement(scale[0], label)
    if units:
        return agreed(Statement(unit, label, metres_in(unit)) for unit in units)
    if unknown := other_words(unexplained, name, REMARKS):
        return Statement(" ".join(unknown), label, certain=False)
    return None


def _units_ending(words: str) -> list[str]:
    """The units among a label's words, where they follow its name, as in "alt/km" or "Hs 0.1m"."""
    if re.search(r"\sin$", words):
        return ["in"]
    return [match[0] for match in _UNIT_IN_TITLE.finditer(_NOT_A_UNIT.sub(" ", words))]


def wave_unit_in_title(title: str) -> Statement[float] | None:
    """The unit that a title gives to wave heights, or else to all lengths."""
    of_waves, of_all = [], []
    for line in _with_headings([plain(line) for line in title.splitlines()]):
        for subject, statement in _units_in_line(line):
            if _OF_THE_SENSOR.search(subject):
                continue
            if _WAVES.search(subject):
                of_waves.append(statement)
            elif _OTHER_QUANTITIES.search(subject):
                continue
            elif _ANY_VALUES.search(subject):
                of_all.append(statement)
            elif statement.value not in (None, 1.0, 1e3) and len(statement.words) > 1:
                of_all.append(Statement(statement.words, line, certain=False))
    return agreed(of_waves) or agreed(of_all)


def scale_in_title(title: str) -> Statement[float] | None:
    """Words such as "multiplied by 10", which may mean that wave heights are not in their unit."""
    for line in map(plain, title.splitlines()):
        scale = _SCALED_BY.search(line.replace("_", " "))
        if not scale or float(scale[1]) == 1:
            continue
        subject = _subject(line[: scale.start()])
        if _WAVES.search(subject) or not _OTHER_QUANTITIES.search(subject):
            return Statement(scale[0], line, certain=False)
    return None


def _with_headings(lines: list[str]) -> Iterator[str]:
    """The lines, with a variable's name put before the bare "Units:" that stands under it."""
    for above, line in pairwise(["", *lines]):
        heading = _HEADING.fullmatch(above)
        if heading and re.match(r"(?i)\W*units?\b", line):
            yield f"{heading[1] or heading[2]} {line.lstrip('#%! ')}"
        else:
            yield line


def _units_in_line(line: str) -> list[tuple[str, Statement[float]]]:
    """Each unit in a title's line, with the words that say what it is the unit of."""
    text = _NOT_A_UNIT.sub(",", line.replace("_", " "))
    found, start = [], 0
    for unit in _UNIT_IN_TITLE.finditer(text):
        subject = _subject(text[start : unit.start()])
        scaled = _SCALE.search(f"{subject} {text[unit.end() :][:8]}")
        found.append((subject, Statement(unit[0], line, None if scaled else metres_in(unit[0]))))
        start = unit.end()
    for place, words in _places_for_a_unit(text):
        if (
            not LENGTH.search(words)
            and other_words(words, _WAVES, REMARKS)
            and not _is_a_name(words)
        ):
            metres = 1.0 if words.lower() in ("si", "metric", "mks") else metres_in(words)
            found.append((_subject(text[:place]), Statement(words, line, metres, certain=False)))
    return found


def _places_for_a_unit(text: str) -> list[tuple[int, str]]:
    """Where a sentence leads one to expect a unit, and the words that stand there."""
    places = [(key.start(1), key[1].strip(' ,;\t".')) for key in _UNITS_KEY.finditer(text)]
    places += [(match.start(), match[1] or match[2]) for match in _GIVEN_IN.finditer(text)]
    places += [(match.end(), match[1]) for match in _SYSTEM.finditer(text)]
    for name in _WAVES.finditer(text):
        if bracket := re.match(r" ?[(\[]([^\W\d]+)[)\]]", text[name.end() :]):
            places.append((name.end(), bracket[1]))
    return places


def _is_a_name(words: str) -> bool:
    """Whether words name a thing, as those after "Unit:" may name the instrument."""
    return len(re.findall(r"\b[A-Z][a-z]{2,}", words)) > 1


def _subject(before: str) -> str:
    """The last clause that names a quantity, of those before a unit."""
    for clause in reversed(re.split(r"[,;]|\. ", before)):
        if _WAVES.search(clause) or _OTHER_QUANTITIES.search(clause):
            return clause
    return before


def in_our_units(
    values: NDArray[np.float64], units: str, quantity: str, remedy: str = ""
) -> NDArray[np.float64]:
    """Metres, or degrees north or east, from values whose ``units`` attribute is given.

    The ``quantity`` is "length", "latitude" or "longitude". Units that are not understood are
    refused.
    """
    remedy = remedy or "correct the attribute 'units'"
    if quantity != "length":
        stated = positions.angle_stated(units, quantity)
        unit = decide([stated], f"unit of {quantity}", remedy, "Degrees are assumed")
        return positions.in_degrees(values, unit)
    length = decide([length_stated(units)], "unit of length", remedy, "Metres are assumed")
    return values * length.value if length and length.value and length.value != 1 else values
