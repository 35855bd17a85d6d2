"""What a file says of a unit, a time zone or a position, and which of its statements counts.

A parser has three answers. It returns None if the file states nothing, a `Statement` with a value
if it understands the words, and a `Statement` without a value if it does not. No list of spellings
is complete, so the third answer must never be treated as the first. `decide` sees to that.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from altlib._core.errors import NotUnderstoodError, warn

Value = TypeVar("Value")
_BRACKETS = re.compile(r"[(\[{]([^(\[{]*?)[)\]}]")
_CAMEL_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z][A-Za-z])")


@dataclass(frozen=True)
class Statement(Generic[Value]):
    """Some ``words`` in a ``source``, such as a label or a title's line, and what they mean."""

    words: str
    source: str
    value: Value | None = None  # None if the words are not understood
    certain: bool = True  # False if the words may be about something else

    def __str__(self) -> str:
        if self.words == self.source:
            return repr(self.words)
        return f"{self.words} in {self.source!r}"


def decide(
    statements: Iterable[Statement[Value] | None], what: str, remedy: str, assumed: str
) -> Statement[Value] | None:
    """The first statement that is understood; None if the usual value is to be ``assumed``.

    The ``statements`` come in order of their weight. Words that certainly state the ``what``, and
    are not understood, are refused. Words that only may state it give a warning.
    """
    doubts = []
    for statement in filter(None, statements):
        if statement.value is not None:
            return statement
        if statement.certain:
            raise NotUnderstoodError(f"the {what} {statement} is not understood; {remedy}")
        doubts.append(statement)
    if doubts:
        warn(f"{doubts[0]} may state the {what}, and is not understood. {assumed}; {remedy}")
    return None


def agreed(statements: Iterable[Statement[Value] | None]) -> Statement[Value] | None:
    """One statement for several of equal weight. Those that disagree are not understood."""
    stated = list(filter(None, statements))
    understood = {s.value: s for s in reversed(stated) if s.value is not None}
    if len(understood) > 1:
        words = " or ".join(sorted(s.words for s in understood.values()))
        sources = dict.fromkeys(s.source for s in reversed(understood.values()))
        return Statement(words, "; ".join(sources))
    surest_first = sorted(stated, key=lambda statement: not statement.certain)
    return next(iter([*understood.values(), *surest_first]), None)


def plain(text: str) -> str:
    """Text with the ASCII forms of full-width characters and of the minus sign."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip()


def spaced(label: str) -> str:
    """A label with spaces between its words, whether it had underscores or camelCase."""
    return _CAMEL_JOINT.sub(" ", plain(label)).replace("_", " ")


def whole_words(pattern: str) -> re.Pattern[str]:
    """A pattern that matches in any letter case, but not inside a word of Latin letters."""
    start, end = r"(?:(?<![a-z])|(?![a-z]))", r"(?:(?![a-z])|(?<![a-z]))"
    return re.compile(f"{start}(?:{pattern}){end}", re.IGNORECASE)


def other_words(text: str, *known: re.Pattern[str]) -> list[str]:
    """The words that are left when all that is ``known`` has been taken out of a text."""
    for pattern in known:
        text = pattern.sub(" ", text)
    return re.findall(r"[^\W\d_]+", text)


def in_brackets(label: str) -> list[str]:
    """The phrases that a label has in brackets. A comma parts two phrases."""
    contents = _BRACKETS.findall(label)
    phrases = (part for content in contents for part in re.split(r"[,;](?!\d)", content))
    return [phrase.strip() for phrase in phrases if phrase.strip()]


def outside_brackets(label: str) -> str:
    """A label without what it has in brackets."""
    return _BRACKETS.sub(" ", label).strip()
