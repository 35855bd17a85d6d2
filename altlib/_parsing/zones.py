"""Which clock a label, a title or an attribute names.

A clock is given as `altlib._parsing.clocks.to_utc` takes it: "utc", a scale such as "tai", an
offset such as "+08:00", or a zone of the tz database such as "Asia/Shanghai".
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

from altlib._core.errors import AltlibError
from altlib._parsing.statements import (
    Statement,
    agreed,
    decide,
    in_brackets,
    other_words,
    plain,
    spaced,
    whole_words,
)
from altlib._parsing.zone_names import (
    AMBIGUOUS,
    NAMES,
    SCALES,
    abbreviated,
    at_place,
    offset,
    zones_by_name,
)

HOW_TO_NAME = "give its offset, as in UTC+8, or its place, as in Asia/Shanghai"
_LIKE_A_ZONE = re.compile(r"[A-Z]{1,3}[SD]T\b")
_LONGEST = 999  # characters of an attribute or a cell that are looked at
_SEASON = whole_words("standard|daylight(?: savings?)?|summer|winter")
_SHIFTED = whole_words("plus|minus|ahead|behind|not|add|subtract|before|after|east|west|offset")
_HOURS = whole_words("hours?|hrs?|h")
_OFFSET = re.compile(
    r"(?i)(?:(?<![a-z])(?:utc|gmt|ut)[ (]*|[(\[] *|^ *|(?<=time) ?)([+-]) ?([01]?\d)"
    r"(?::?([0-5]\d)|([.,](?:0|5|25|75)0?))?(?::00)?(?![\d.:-]) ?(?:h(?:ou)?rs?\b|h\b)?"
)
_ZONE_NAME = re.compile(r"[A-Za-z]{2,}(?:/[A-Za-z][\w+-]{2,})+")
#: Words that say which moment a time is, or how it is written, and nothing of its clock.
_REMARKS = whole_words(
    r"(?:date|time|stamp|zone)+s?|tz|t|dt|ts|t?[ymdhs]+(?:t[hms]+)?|f+|yr|mo|mon|dy|hrs?|mi|mn|ms|[nuµμ]s"
    r"|years?|months?|days?|hours?|min(?:ute)?s?|(?:milli|micro|nano|m|u)?sec(?:ond)?s?|doy|[jy]day"
    r"|sod|am|pm|iso|rfc|format|string|str|text|unix|posix|epoch|m?jd|julian|datenum|excel|matlab"
    r"|serial|decimal|number|since|obs|observ\w+|meas\w*|sampl\w+|record\w*|report\w*|valid|acq\w*"
    r"|collect\w+|reading|phenomenon|result|burst|start\w*|begin\w*|end\w*|mid\w*|cent(?:er|re)"
    r"|interval|period|averag\w+|waves?|buoy|data|echo|frame|packet|tag|index|unnamed|sat|ku|hz|l"
    r"|all|are|is|in|of|the|and|at|to|or|as|an?|each|given|expressed|refers?|fecha|hora|datum|zeit"
    r"|uhrzeit|heure|ora|tijd|tid|dato|观测|测量|采样|采集|记录|数据|日期|时间|时刻|时区|[均为年月日时分秒]"
    r"|毫|微|小|份|钟|采用"
)

_ZONE_KEY = re.compile(
    r"(?i)(?:time[ _-]?(?:zone|system|scale|reference|basis|standard)|(?-i:\bTZ\b|\btz\b)"
    r"|(?:utc|gmt)[ _]offset[a-z_]*|时区|时制)(?: ?\(\w+\))?(?: is\b)?(.*)"
)
_ZONE_ATTRIBUTE = re.compile(r"(?i)time_?(zone|scale|system)|tz|(utc|gmt)_offset")
_UNITS_ENDING = re.compile(r"(?:\d ?(?=[A-SU-Za-z])|:\d\d(?:\.\d*)? ?(?=[+-]))([^\d ].*)$")
_TIMES_ARE = re.compile(
    r"(?i)(?:\ball (?:dates and )?times\b|\b(?:time|date)(?: ?stamp)?s? (?:are|is|in|given)\b"
    r"|(?:^|[#%;,/])\W*(?:(?:date.?)?time(?:stamp)?s?|clock|zone) ?(?=[:=(\[])"
    r"|^\W*(?:horas?|heures?|(?:uhr)?zeit|ora|tijd)\b|时间(?=[:(为均采]))(.*)"
)
_OF_THE_FILE = whole_words(
    r"creat\w+|generated|download\w*|export\w*|updated?|retrieved|printed|accessed|modified|saved"
    r"|issued|processed|written|produced|extracted|requested|生成|下载|导出|制表"
)
_NO_ZONES = ("SST", "NIST", "POST", "LAST", "EAST", "WEST", "TEST", "LIST", "GUST")
_NO_PLACES = whole_words("real|near|good|due|delayed|response|any|some|that|this|same")
_A_MOMENT = re.compile(r"(?<![+\-\d:])\d\d?:\d\d|\b(19|20)\d\d(?!\d)")
_BEFORE_TIME = re.compile(r"(?i)((?:[^\W\d]+ ){1,4})time\b(?![ -]?series)")
_NAMED_ANYWHERE = re.compile(
    r"(?i:(?<![a-z])(?:utc|gmt)(?![a-z])(?:[ (]*[+-] ?\d\d?(?:[:.]?\d\d?)?(?![\d-])| plus| minus)?)"
    r"|北京时|东[八8]区|世界时|[当本]地时|地方时"
    r"|\b(?:[A-Z]{1,3}[SD]T|BJT|HKT|SGT|CET|EET|MEZ|MESZ|BRT|MSK|WIB)\b(?!\.? \d{4})"
    r"|(?<=\()(?!FFT|MET|LAT|XBT|NRT)[A-Z]{2}T(?=\))"
)


def clock_name(clock: str) -> str:
    """A clock as a sentence names it."""
    return f"UTC{clock}" if clock[0] in "+-" else clock if "/" in clock else clock.upper()


def clock_given(timezone: object) -> str:
    """The clock that a user names: by text, by its hours ahead of UTC, or as a ``tzinfo``."""
    text = f"{timezone:+g}" if isinstance(timezone, Real) else str(timezone)
    statement = clock_stated(text)
    if not statement or not statement.value:
        raise AltlibError(f"the time zone {timezone!r} is not understood; {HOW_TO_NAME}")
    return statement.value


def clock_stated(text: str, source: str = "") -> Statement[str] | None:
    """What a place that is meant for a time zone says, such as an attribute or a cell."""
    words = plain(text[:_LONGEST]).strip(" \t:=,;\"'")
    source = source or words
    if hours := re.fullmatch(r"(?i)([+-]?\d[\d:.]*) ?(h|hours?|hrs?)?", words):
        signed = _OFFSET.fullmatch(hours[1] if hours[1][0] in "+-" else f"+{hours[1]}")
        return Statement(words, source, signed and _offset_of(signed))
    statement = clock_in_label(f"({words})")
    return statement and replace(statement, source=source, certain=True)


def clock_in_label(label: str) -> Statement[str] | None:
    """The clock in a label such as "time (UTC+8)". Any word that is not known may name one."""
    text = plain(label)
    for name in _ZONE_NAME.findall(text):
        if zone := zones_by_name().get(name.lower()):
            return Statement(name, label, zone)
    text = spaced(text)
    if offsets := list(_OFFSET.finditer(text)):  # an offset explains any name beside it
        return agreed(
            Statement(match[0].strip("([ "), label, _offset_of(match)) for match in offsets
        )
    unknown = other_words(text, *NAMES, _SEASON, _REMARKS)
    clocks = [Statement(word, label, abbreviated(word)) for word in unknown if abbreviated(word)]
    clocks += [Statement(m[0], label, offset(NAMES[n])) for n in NAMES if (m := n.search(text))]
    # Beside another clock, GPS names the receiver, and Z belongs to the format.
    clocks = [c for c in clocks if c.words.lower() not in ("gps", "z")] or clocks
    unknown = [word for word in unknown if not abbreviated(word)]
    if place := _place_in(text, unknown):
        return agreed([replace(place, source=label), *clocks])
    return _judged(agreed(clocks), unknown, text, label)


def _judged(
    clock: Statement[str] | None, unknown: list[str], text: str, label: str
) -> Statement[str] | None:
    """The ``clock`` that was found in a text, unless its ``unknown`` words put that in doubt."""
    zonal = [word for word in unknown if AMBIGUOUS.search(word) or _LIKE_A_ZONE.match(word)]
    if clock and clock.value != "utc":
        return clock
    if zonal:
        return Statement(" ".join(zonal), label)
    if clock and (_SHIFTED.search(text) or re.search(r"(?i)(utc|gmt)[ +-]*[1-9]\d?\b(?!:)", text)):
        return Statement(text.strip("()"), label)
    if clock:
        return clock
    if season := _SEASON.search(text):
        return Statement(" ".join([*unknown, season[0]]), label)
    return Statement(" ".join(unknown), label, certain=False) if unknown else None


def _offset_of(match: re.Match[str]) -> str | None:
    sign, hours, minutes, fraction = match.groups()
    size = int(hours) + int(minutes or 0) / 60 + float((fraction or "0").replace(",", "."))
    return offset(-size if sign == "-" else size) if size <= 14 else None


def _place_in(text: str, unknown: list[str]) -> Statement[str] | None:
    """The clock of a place, as in "Pacific Standard Time" or "time (Tokyo)"."""
    name = " ".join(word for word in unknown if word.lower() != "local")
    before_time = re.search(rf"(?i){name} (\w+ ){{0,2}}time", text)
    if not name or not (before_time or name in in_brackets(text)):
        return None
    season = _SEASON.search(text)
    clock = at_place(name, season[0] if season else "")
    return Statement(name, text, clock) if clock else None


def clock_in_title(title: str) -> Statement[str] | None:
    """The clock that a title gives to the times under it."""
    lines = [plain(line) for line in title.splitlines()]
    said = [agreed(map(_said_of_the_times, lines)), agreed(map(_after_a_zone_key, lines))]
    mentioned = agreed(statement for line in lines for statement in _mentioned(line))
    stated = list(filter(None, said))
    for statement in stated:
        if statement.value:
            return statement
    # "Times are local" may be explained elsewhere, but not by a mere mention of UTC.
    if mentioned and (not stated or mentioned.value not in (None, "utc")):
        return mentioned
    return agreed(stated)


def _after_a_zone_key(line: str) -> Statement[str] | None:
    """What follows "Time zone:", up to the line's next key."""
    key = _ZONE_KEY.search(line)
    if not key or re.match(r"(?i).*(zero|period|周期)", key[1]):
        return None
    return clock_stated(re.split(r"[,;| ] *[^\W\d]+ ?[:=]", key[1])[0], line)


def _said_of_the_times(line: str) -> Statement[str] | None:
    """What follows "Times are" or "Time:", unless that is a moment or a long remark."""
    sentence = _TIMES_ARE.search(line)
    if not sentence or _A_MOMENT.search(sentence[1]):
        return None
    clauses = re.split(r"[,;]|\. |(?<=UTC) (?=\(\D{4})", sentence[1].strip(" :=,"))
    statement = clock_in_label(f"({clauses[0]})")
    if not statement or (not statement.certain and len(statement.words.split()) > 3):
        return None
    return replace(statement, source=line)


def _mentioned(line: str) -> list[Statement[str]]:
    """The clocks that a line names in passing, as in "Bilbao, hourly, UTC+1"."""
    if _OF_THE_FILE.search(line) and _A_MOMENT.search(line):  # it tells when the file was made
        return []
    if shift := _shift_in_words(line):
        return [shift]
    phrases = [match[0] for match in _NAMED_ANYWHERE.finditer(line) if match[0] not in _NO_ZONES]
    phrases += [name for name in _ZONE_NAME.findall(line) if name.lower() in zones_by_name()]
    statements = [clock_in_label(phrase) for phrase in phrases]
    statements += [_named_before_time(match) for match in _BEFORE_TIME.finditer(line)]
    # The clock of one moment may not be that of the rows, and an unknown word may be no clock.
    of_a_moment = re.search(r"(?<![+-]\d)(?<![+-])\d:\d\d(:\d\d)? ?[A-Za-z]", line)
    return [
        replace(statement, source=line)
        if statement.value == "utc" or (statement.value and not of_a_moment)
        else Statement(statement.words, line, certain=False)
        for statement in filter(None, statements)
    ]


def _shift_in_words(line: str) -> Statement[str] | None:
    """A clause that names UTC only to set the times apart from it: "add 5 hours to get GMT"."""
    for clause in re.split(r"[,;]|\. ", line):
        if not re.search(r"(?i)\b(utc|gmt)\b", clause) or _OFFSET.search(clause):
            continue
        denied = re.search(r"(?i)\bnot (\w+ ){0,2}(utc|gmt)", clause)
        if denied or (_SHIFTED.search(clause) and _HOURS.search(clause)):
            return Statement(clause.strip("#% "), line, certain=False)
    return None


def _named_before_time(match: re.Match[str]) -> Statement[str] | None:
    """The clock that the last words before "time" name, as in "data in Japan Standard Time"."""
    words = match[1].split()
    for start in range(len(words)):
        statement = clock_in_label(f"{' '.join(words[start:])} time")
        if statement and statement.value and statement.value not in SCALES.values():
            return statement
    zonal = _SEASON.search(" ".join(words[-2:])) or AMBIGUOUS.fullmatch(words[-1])
    # "in ship time" or "(Ship Time)", but not "Deployment time: ..."
    introduced = re.search(r"(?i)\b(in|uses?|on)$", " ".join(words[:-1])) or len(words) == 1
    ends = re.match(r" ?($|[).,;](?!.*\d))", match.string[match.end() :])
    named = introduced and ends and other_words(words[-1], _REMARKS, _NO_PLACES)
    return Statement(f"{words[-1]} time", "") if zonal or named else None


def clock_in_attributes(
    own: Mapping[str, str], of_file: Mapping[str, str]
) -> list[Statement[str] | None]:
    """What the attributes of a netCDF time, and of its file, say of its clock; the surest first."""

    def keyed(attributes: Mapping[str, str]) -> Statement[str] | None:
        named = {key: text for key, text in attributes.items() if _ZONE_ATTRIBUTE.fullmatch(key)}
        return agreed(clock_stated(text, f"{key} = {text}") for key, text in named.items())

    described, units = own.get("long_name", ""), own.get("units", "")
    scales = re.findall(r"\b(?:TAI|GPS|UTC)\b", described)
    scale = clock_stated(scales[0], described) if scales and "UTC" not in scales else None
    ending = _UNITS_ENDING.search(units)
    if ending and (zone := clock_stated(ending[1], units)):
        # Agencies write UTC in the units of a time that they keep on an atomic scale.
        atomic = [s for s in (keyed(own), scale) if s and s.value in SCALES.values()]
        return [*atomic, zone] if zone.value == "utc" else [zone]
    prose = "\n".join(
        own.get(key, "")[:_LONGEST] for key in ("long_name", "comment", "description")
    )
    remarks = clock_in_title(
        "\n".join(of_file.get(key, "")[:_LONGEST] for key in ("comment", "note"))
    )
    # A remark on the whole file may be about something else.
    doubt = remarks and remarks.value != "utc" and replace(remarks, value=None, certain=False)
    summary = " ".join(of_file.get(key, "")[:_LONGEST] for key in ("summary", "description"))
    said = _said_of_the_times(plain(summary))
    if not doubt and said and said.value != "utc" and said.certain:
        doubt = replace(said, value=None, certain=False)
    return [keyed(own), scale, clock_in_title(prose), keyed(of_file), doubt or None]


def clock_of_variable(own: Mapping[str, str], of_file: Mapping[str, str], remedy: str = "") -> str:
    """The clock that `clock_in_attributes` finds, or "utc". An unknown one is refused."""
    stated = clock_in_attributes(own, of_file)
    decided = decide(stated, "time zone", remedy or HOW_TO_NAME, "UTC is assumed")
    return (decided and decided.value) or "utc"
