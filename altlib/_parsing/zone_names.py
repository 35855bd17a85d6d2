"""The clock that a name stands for. The tz database decides wherever it can."""

import re
import zoneinfo
from collections import defaultdict
from datetime import datetime, timedelta
from functools import cache
from importlib.resources import files

from altlib._parsing.statements import (
    whole_words,
)

SCALES = {"tai": "tai", "gps": "gps", "gpst": "gps", "tt": "tt"}
# Hours ahead of UTC: the common abbreviations, and some that the tz database lacks.
_ABBREVIATIONS = {
    "utc": 0, "gmt": 0, "ut": 0, "z": 0, "zulu": 0, "bjt": 8, "hkt": 8, "sgt": 8, "jst": 9,
    "kst": 9, "wib": 7, "msk": 3, "cet": 1, "cest": 2, "met": 1, "mest": 2, "mez": 1, "mesz": 2,
    "eet": 2, "eest": 3, "brt": -3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8,
    "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "awst": 8, "acst": 9.5, "aest": 10, "aedt": 11,
    "nzst": 12, "nzdt": 13,
}  # fmt: skip
NAMES = {  # that are not the name of a city or a country in the tz database
    whole_words(r"(coordinated )?universal|greenwich( mean)?|世界时间?|格林[尼威]治"): 0,
    whole_words(r"beijing|china|chinese|北京|东[八8]区|中国标准"): 8,
}
_REGIONS = {
    "eastern": "US/Eastern", "central": "US/Central", "mountain": "US/Mountain",
    "pacific": "US/Pacific", "alaska": "US/Alaska", "hawaii": "US/Hawaii",
    "atlantic": "Canada/Atlantic", "british": "Europe/London", "korea": "Asia/Seoul",
    "indian": "Asia/Kolkata", "new zealand": "Pacific/Auckland", "brasilia": "America/Sao_Paulo",
    "western european": "Europe/Lisbon", "central european": "Europe/Paris",
    "eastern european": "Europe/Athens", "australian eastern": "Australia/Sydney",
    "australian central": "Australia/Adelaide", "australian western": "Australia/Perth",
}  # fmt: skip
AMBIGUOUS = whole_words(r"local|[abcils]st|cdt|l[dm]?t|(?-i:est)|本地|当地|地方")


def offset(hours: float) -> str:
    """The clock that is this many hours ahead of UTC."""
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    return f"{'-' if hours < 0 else '+'}{whole:02}:{minutes:02}" if hours else "utc"


def abbreviated(word: str) -> str | None:
    """The clock of an abbreviation that has one meaning."""
    if AMBIGUOUS.fullmatch(word) or (word.lower() == "met" and word != "MET"):
        return None
    if word.lower() in _ABBREVIATIONS:
        return offset(_ABBREVIATIONS[word.lower()])
    if re.fullmatch("[A-Z]{2,4}T", word) and len(meanings := _abbreviations().get(word, ())) == 1:
        return min(meanings)
    return SCALES.get(word.lower())


def at_place(name: str, season: str) -> str | None:
    """The clock of a city, a country or a region. A ``season`` such as "standard" fixes it."""
    if not (zone := _REGIONS.get(name.lower()) or _places().get(name.lower())):
        return None
    winter, summer = sorted(moment.utcoffset() or timedelta() for moment in _seasons(zone))
    if not season or winter == summer:
        return zone
    ahead = winter if season.lower() in ("standard", "winter") else summer
    return offset(ahead.total_seconds() / 3600)


def _seasons(zone: str) -> list[datetime]:
    """A day of January and one of July in a zone, in a year of today's rules."""
    return [datetime(2024, month, 15, tzinfo=zoneinfo.ZoneInfo(zone)) for month in (1, 7)]


@cache
def zones_by_name() -> dict[str, str]:
    """The zones of the tz database, by their names in lower case."""
    names = files("tzdata").joinpath("zones").read_text("utf-8").split()
    return {name.lower(): name for name in names if "/" in name}


@cache
def _places() -> dict[str, str]:
    """The zone of each city in the tz database, and of each country that has only one."""

    def table(name: str) -> list[list[str]]:
        lines = files("tzdata").joinpath("zoneinfo", name).read_text("utf-8").splitlines()
        return [line.split("\t") for line in lines if not line.startswith("#")]

    by_country = defaultdict(list)
    for country, _, zone, *_ in table("zone.tab"):
        by_country[country].append(zone)
    cities = {zone.split("/")[-1]: zone for zones in by_country.values() for zone in zones}
    countries = {
        name: by_country[code][0]
        for code, name in table("iso3166.tab")
        if len(by_country[code]) == 1
    }
    return {name.lower().replace("_", " "): zone for name, zone in (cities | countries).items()}


@cache
def _abbreviations() -> dict[str, set[str]]:
    """The clocks that each abbreviation stands for in the tz database."""
    meanings = defaultdict(set)
    for zone in set(_places().values()):
        for moment in _seasons(zone):
            ahead = moment.utcoffset() or timedelta()
            meanings[moment.tzname() or ""].add(offset(ahead.total_seconds() / 3600))
    return dict(meanings)
