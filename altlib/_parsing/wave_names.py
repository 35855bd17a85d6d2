"""Which of a file's columns or variables is the significant wave height, going by its name."""

import re
from collections.abc import Collection
from typing import NamedTuple

from altlib._parsing.declarations import verdict_of
from altlib._parsing.flag_words import FLAG
from altlib._parsing.statements import other_words, outside_brackets, spaced, whole_words
from altlib._parsing.units import LENGTH, REMARKS

_HEIGHT = "(?:height|hgt|ht)s?"
_KINDS = [  # An altimeter measures the spectral height, so that comes first.
    whole_words(names)
    for names in (
        "v?h ?m[0o]|wssh|wvht|vcar",
        rf"(?:sea surface )?(?:wave )?sig\w*\.? ?(?:wave ?)?{_HEIGHT}(?: of (?:\w+ ){{2,4}}swell"
        r"(?: waves)?)?|swh|(?:wave|buoy)?h ?s(?:ig\w*|buoy|obs)?|有效[波浪]高",
        r"vavh|whth|h ?1[/ ]?3|(?:1/3|三分之一)大?波高",
        rf"(?:sea surface )?wave ?{_HEIGHT}|[波浪]高",
    )
]
SPECTRAL, SIGNIFICANT, HIGHEST_THIRD, UNSPECIFIED = range(4)
NAME = re.compile("|".join([*(kind.pattern for kind in _KINDS), "waves?|sea state"]), re.IGNORECASE)
UNIT_WORDS = whole_words("units?|uom|单位")
_PART_OF_THE_SEA = whole_words(
    r"swell\w*|wind\w*|sea(?! state| surface)|ww|sw|part\w*|primary|secondary|ig|infra\w+|涌|风"
)
_WHOLE_SEA = whole_words(r"total|combined|(sea|wind)\w*( sea| waves)? ?(and|&|\+) ?swell")
_OTHER_QUANTITY = whole_words(
    r"h?max\w*|minimum|(?<!\d )(?<!\d)min|peak|highest(?! (one.)?third| 1/3)|tenth|1/10|model\w*"
    r"|forecast|hindcast|predicted|era|ww3|swan|ecmwf|std\w*|rms\w*|err\w*|uncertainty|bias"
    r"|diff\w*|anom\w*|ratio|period|dir\w*|count|num\w*|最大|十分之一|周期"
)
_MEAN = whole_words(r"mean|avg|average\w*|平均")
_NDBC_SPECTRAL = {"wvht", "swp", "wwh", "swd"}  # beside these, SwH is the height of the swell


class Candidate(NamedTuple):
    """A name that may be that of the significant wave height. The likeliest sorts first."""

    doubtful: bool  # it has words that are not understood
    not_of_a_buoy: bool
    kind: int
    place: int
    label: str


def kind_of(label: str) -> int | None:
    """Which kind of wave height a label names; None if it names none, or only a part of the sea."""
    text = spaced(label)
    kind = next((kind for kind, names in enumerate(_KINDS) if names.search(text)), None)
    if kind is None or re.match(r"SwH(?![A-Za-z])", label):
        return None
    if _names_another_quantity(text) or (kind == UNSPECIFIED and _MEAN.search(text)):
        return None
    name = outside_brackets(text)
    about_it = FLAG.search(name) or UNIT_WORDS.search(name) or verdict_of(name) == "bad"
    return None if about_it else kind


def _names_another_quantity(text: str) -> bool:
    """Whether words speak of a part of the sea, of its highest wave, of a model or the like."""
    rest = _KINDS[SIGNIFICANT].sub(" ", spaced(text))
    part = _PART_OF_THE_SEA.search(rest) and not _WHOLE_SEA.search(rest)
    return bool(part or _OTHER_QUANTITY.search(rest))


def describes_another_height(description: str) -> bool:
    """Whether a variable's description is that of the swell, the wind sea or the highest wave."""
    other = re.search(
        r"(?i)swell(?! dir| period)|wind.?(sea|wave)|\bmax(imum)?\.? (\w+ )?(wave|height)",
        description,
    )
    return bool(other and not _WHOLE_SEA.search(spaced(description)))


def unknown_words(label: str) -> list[str]:
    """The words of a wave height's name that are neither the name, a unit nor a remark."""
    return other_words(outside_brackets(spaced(label)), _WHOLE_SEA, NAME, LENGTH, REMARKS)


def candidates(labels: Collection[str]) -> list[Candidate]:
    """The labels that may be the significant wave height's, the likeliest first."""
    names = {label: outside_brackets(label).lower() for label in labels}
    swell = "swh" if _NDBC_SPECTRAL.intersection(names.values()) else None
    kinds = {label: kind_of(label) for label in labels if names[label] != swell}
    return sorted(
        Candidate(bool(unknown_words(label)), "buoy" not in label.lower(), kind, place, label)
        for place, (label, kind) in enumerate(kinds.items())
        if kind is not None
    )


def rivals(found: list[Candidate]) -> list[str]:
    """The candidates after the first that have as good a claim as it has."""
    lowest = max(found[0].kind, SIGNIFICANT)
    return [other.label for other in found[1:] if other.kind <= lowest]
