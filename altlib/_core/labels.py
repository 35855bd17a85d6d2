"""What the labels and the title of a table say. The words are in ``vocabulary.toml``."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError

WORDS = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
BRACKETS = re.compile(r"\(([^)]*)\)|\[([^\]]*)\]")
_LONGEST_QUOTE = 80  # characters
_KEY_AND_VALUE = re.compile(r"[^\w(]*([^:=,;\t]+?)\s*[:=,;\t]+\s*(.*?)[\s,;]*")


@cache
def pattern(words: str) -> re.Pattern[str]:
    """A pattern of the vocabulary, which matches only whole words."""
    words = re.sub(r"\s*\n\s*", "", words.strip())
    return re.compile(rf"(?:(?<![a-z])|(?![a-z]))(?:{words})(?:(?![a-z])|(?<![a-z]))")


def matches(key: str, text: str) -> bool:
    """Whether the whole text is one of the words under a key of the vocabulary."""
    return bool(pattern(WORDS[key]).fullmatch(text))


def quoted(text: Any) -> str:
    """The start of a text in quotes, for a message."""
    return repr(str(text)[:_LONGEST_QUOTE])


def plain(text: Any) -> str:
    """Text in lower case, with spaces between its words, also where "_" or a capital parts them."""
    text = unicodedata.normalize("NFKC", str(text)).replace("dB", "db").replace("−", "-")
    return " ".join(re.sub(r"[_#\"]|(?<=[a-z])(?=[A-Z])", " ", text).lower().split())


def look_up(text: str, table: Mapping[str, str]) -> str | None:
    """The first key of a table of the vocabulary whose pattern matches the whole text."""
    return next((key for key, words in table.items() if pattern(words).fullmatch(text)), None)


def bare(label: str) -> str:
    """A label's words, without those in brackets."""
    return BRACKETS.sub("", plain(label)).strip(" .:")


@cache
def role_of(label: str) -> str:
    """What a label names, such as "latitude"; "" if that is not known."""
    name = bare(label)
    return next((role for role, words in WORDS["roles"].items() if pattern(words).search(name)), "")


def remarks_in(label: str, *, outside: bool = False) -> list[str]:
    """The words in each of a label's brackets, less its name; or else those ``outside`` them."""
    names = pattern(WORDS["roles"].get(role_of(label), "$"))
    parts = [bare(label)] if outside else map("".join, BRACKETS.findall(plain(label)))
    remarks = (pattern(WORDS["fillers"]).sub("", names.sub("", part)) for part in parts)
    distinct = dict.fromkeys(" ".join(remark.split()).strip(" /,.:") for remark in remarks)
    return [*filter(None, distinct)]


def declarations(title: str) -> dict[str, str]:
    """The options that a title's lines ``key: value`` set. Its other lines are its "title"."""
    found: dict[str, list[str]] = {"title": []}
    for line in re.split(r"\n|[,;] *(?=[^\W\d][\w ()]*:)", unicodedata.normalize("NFKC", title)):
        match = _KEY_AND_VALUE.fullmatch(line.replace('"', ""))
        if match and (key := look_up(bare(match[1]), WORDS["keys"])):
            units = map("".join, BRACKETS.findall(match[1]))  # as in "Lon (W): 3.05"
            found.setdefault(key, []).append(" ".join([match[2], *units]))
        else:
            found["title"].append(line)
    return {key: "\n".join(dict.fromkeys(values)) for key, values in found.items()}


def check_title(
    about: Mapping[Any, Any], subject: str, remedy: str, keys: tuple[str, ...] = ("title",)
) -> None:
    """Refuse to assume a convention on a ``subject`` that the prose under ``keys`` may deny."""
    for line in "\n".join(str(about.get(key)) for key in keys).splitlines():
        capitals = re.findall(r"\b[A-Z]{2,4}[TZ]\b", line) if subject == "timezone" else []
        zones = {look_up(word.lower(), WORDS["zones"]) for word in capitals} - {None, "utc"}
        if zones or pattern(WORDS["doubts"][subject]).search(plain(line)):
            said = quoted(line.strip("# \t,;"))
            raise AltlibError(f"its title says {said}, which is not interpreted; {remedy}")


def says_decibels(label: str, declared: Mapping[str, Any]) -> bool:
    """Whether power is in dB, by its label or else by a line "Units: dB" over the header."""
    stated = label if BRACKETS.search(label) else f"{label} {declared.get('units', '')}"
    in_decibels = bool(pattern(WORDS["units"]["dB"]).search(plain(stated)))
    if not (in_decibels or BRACKETS.search(label) or "units" in declared):
        check_title(declared, "decibels", "add a line 'Units: dB' or 'Units: linear'")
    return in_decibels
