"""What every reader of wave heights in time gives, and the choices that they all make."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, NotUnderstoodError, warn
from altlib._parsing import positions, wave_names, zones
from altlib._parsing.clocks import NAT
from altlib._parsing.statements import Statement, agreed, decide, plain
from altlib._parsing.units import length_in_label, metres_in

FILLS = (99, 99.9, 99.99, 999, 999.9, 9999, -9.99, -99, -99.9, -99.99, -999, -9999)  # for no height
MAX_SWH = 40.0  # m; twice the highest that a buoy has measured
_SAME_HEIGHTS = 0.02  # two columns that differ by a smaller share are one, rounded in two units
_STATION_KEY = re.compile(
    r"(?i)^\W*(?:(?:station|buoy|site|platform)(?:[ _](?:id|name|code|number|no\.?))?"
    r"|(?:测?站点?|浮标)(?:编?号|名称?)?)"
    r"\"? *[:=,;\t][ \"]*([^,;\t\"(]+?)(?= *(?:$|[,;\t\"(]| [^\W\d]+ ?[:=]))"
)


@dataclass(frozen=True)
class Choices:
    """The user's word on how to read a file, and how the user can give it."""

    swh: str | None = None
    units: str | None = None
    timezone: Any = None
    station: str | None = None
    swh_remedy: str = "name the wave height with swh= (--swh)"
    units_remedy: str = "give it with units= (--units), as 'm', 'cm' or 'ft'"
    zone_remedy: str = "give it with timezone= (--timezone), as 'UTC+8' or 'Asia/Shanghai'"
    position_remedy: str = "give the place with positions= of match_buoys (--position)"

    def __post_init__(self) -> None:
        if self.swh is not None and not isinstance(self.swh, str):
            raise AltlibError(f"swh must be the name of a column or variable, not {self.swh!r}")
        if self.units is not None and not metres_in(str(self.units)):
            raise AltlibError(f"units must be a length such as 'm' or 'ft', not {self.units!r}")
        self.clock()

    def clock(self) -> str:
        """The clock that the user gave; "" if none."""
        return "" if self.timezone is None else zones.clock_given(self.timezone)


@dataclass
class Observations:
    """A file's rows, of one station or several, and the phrases that say how they were read.

    A position is a single value, or one for each row. If ``fix_time`` is given, it has one value
    for each of those times instead, and ``fix_station`` says whose each is.
    """

    time: NDArray[np.datetime64]  # UTC
    swh: NDArray[np.float64]  # m; NaN where it is missing or flagged
    reading: dict[str, str]  # for "swh", "unit", "time", "position" and "flags"
    latitude: Any = None
    longitude: Any = None
    fix_time: Any = None
    fix_station: Any = None
    station: Any = None  # as text, for each row
    names: list[str] = field(default_factory=list)  # of the one station that the whole file is of
    columns: dict[str, Any] = field(default_factory=dict)  # of a table, by label


def chosen_wave_height(
    labels: Collection[str], metres: Callable[[str], NDArray[Any]], choices: Choices
) -> str:
    """The label of the significant wave height. ``metres`` gives the values under a label."""
    if not (found := wave_names.candidates(labels)):
        raise AltlibError(
            f"has no wave height, such as Hs or VHM0, among {', '.join(list(labels)[:20])}; "
            f"{choices.swh_remedy}"
        )
    label = found[0].label
    others = [rival for rival in wave_names.rivals(found) if _differ(metres(label), metres(rival))]
    if others:
        warn(
            f"{label} was taken for the wave height, not {' or '.join(others)}; "
            f"{choices.swh_remedy}"
        )
    elif found[0].doubtful and not choices.units:
        words = " ".join(wave_names.unknown_words(label))
        warn(
            f"{words} in {label!r} is not understood, but that was taken for the wave height; "
            f"{choices.swh_remedy}"
        )
    return label


def doubt_wave_height(label: str, words: str, choices: Choices) -> None:
    """Warn that some ``words`` of the file speak against the wave height that was taken."""
    warn(
        f"{label} was taken for the significant wave height, but {words!r} speaks of another "
        f"height; {choices.swh_remedy}"
    )


def _differ(first: NDArray[Any], second: NDArray[Any]) -> bool:
    if first.shape != second.shape:
        return True
    both = np.isfinite(first) & np.isfinite(second)
    if not both.any():
        return bool(np.isfinite(second).any())
    return bool(np.median(np.abs(first - second)[both]) > _SAME_HEIGHTS * np.median(first[both]))


def unit_in_name(label: str) -> Statement[float] | None:
    """The unit in a wave height's label. A name that only the user knows is not in doubt."""
    named = wave_names.NAME.search(label.replace("_", " "))
    statement = length_in_label(label, wave_names.NAME)
    unknown_name = (
        statement and not statement.certain and not named and not re.search(r"[(\[]", label)
    )
    return None if unknown_name else statement


def chosen_unit(stated: Iterable[Statement[float] | None], choices: Choices) -> tuple[float, str]:
    """The metres in the wave height's unit, and the words that describe the reading."""
    if choices.units:
        return metres_in(choices.units) or 1.0, f"in {choices.units}, as given"
    unit = decide(stated, "unit of wave height", choices.units_remedy, "Metres are assumed")
    if unit is None or unit.value is None:
        return 1.0, "in metres, which is assumed"
    beside_its_name = unit.words == unit.source or unit.source.endswith(f"({unit.words})")
    source = "" if beside_its_name else f", from {unit.source!r}"
    return unit.value, f"in {unit.words}{source}"


def in_metres(swh: NDArray[np.float64], unit: Any) -> NDArray[np.float64]:
    """Wave heights in metres, with NaN for the usual fills. In centimetres, 99 is a wave height."""
    metres = swh * unit
    impossible = (metres > 29) | (metres < 0) | (swh > 999)
    return np.where((np.isin(swh.round(2), FILLS) & impossible) | (swh <= -999), np.nan, metres)


def place_by_title(rows: Observations, title: str, choices: Choices) -> None:
    """Give the rows the position that their title states, if it states one."""
    try:
        place = decide(
            [positions.position_in_title(title)], "position", choices.position_remedy, ""
        )
    except NotUnderstoodError as error:
        do_without_position(rows, error)
        return
    if place and place.value:
        rows.latitude, rows.longitude = place.value
        rows.reading["position"] = f"from {place.source!r}"


def do_without_position(rows: Observations, error: NotUnderstoodError) -> None:
    """Wave heights are of use without their position, so one that is not understood only warns."""
    warn(f"the file's position is not used: {error}")
    rows.latitude = rows.longitude = None
    rows.reading["position"] = "is understood"


def station_in_title(title: str) -> list[str]:
    """The names after keys such as "Station:". Joined files of two stations are refused."""
    by_key: dict[str, list[Statement[str]]] = {}
    for line in map(plain, title.splitlines()):
        if match := _STATION_KEY.match(line):
            statement = Statement(match[1], line, match[1].casefold())
            by_key.setdefault(line[: match.start(1)].lower(), []).append(statement)
    names = [name for statements in by_key.values() if (name := agreed(statements))]
    for name in names:
        if name.value is None:
            raise AltlibError(f"joins the stations {name.words}; give each a file of its own")
    return [name.words for name in names]


def blank(rows: Observations, quantity: str, flag: str, bad: NDArray[np.bool_]) -> None:
    """Take out the "swh", "time" or "position" of the rows that a flag marks as ``bad``."""
    if quantity == "swh":
        rows.swh = np.where(bad, np.nan, rows.swh)
    elif quantity == "time":
        rows.time = np.where(bad, NAT, rows.time)
    elif rows.latitude is not None:
        rows.latitude = np.where(bad, np.nan, rows.latitude)
        rows.longitude = np.broadcast_to(rows.longitude, rows.latitude.shape)
    noun = "wave height" if quantity == "swh" else quantity
    count = int(np.sum(bad))
    phrase = f"{flag!r} marks {count or 'no'} {noun}{'s' if count > 1 else ''} as bad"
    rows.reading["flags"] = ", ".join(filter(None, [rows.reading.get("flags"), phrase]))
