"""The captions, conclusions and headers that data/<paper>/captions.toml gives a notebook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from altlib._core.errors import check_choice, naming
from altpapers.reproduce.papers import Paper, read_toml, worded

DEFAULT_DIGITS = 4  # after the point, in a table that declares none
_CONCLUDING = "With the default settings and steps:"  # so a conclusion is true in any run
_FIELD = re.compile(r"\{(\w+)(?::([^{}]+))?\}")


@dataclass(frozen=True)
class Words:
    """What is said about one figure or table."""

    title: str = ""
    caption: str = ""
    conclusion: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)
    digits: int | Mapping[str, int] = DEFAULT_DIGITS

    @property
    def text(self) -> str:
        """The whole caption."""
        if not self.conclusion:
            return self.caption
        return f"{self.caption} {_CONCLUDING} {self.conclusion}".strip()

    def header(self, column: Any) -> str:
        """The words above a column."""
        words = self.headers.get(column, str(column).replace("_", " "))
        return words[:1].upper() + words[1:] if words[:1].isascii() else words

    def as_shown(self, table: pd.DataFrame) -> list[list[str]]:
        """The headers and the rows as text, with the declared digits and no negative zero."""
        digits = {"default": self.digits} if isinstance(self.digits, int) else self.digits
        table = table.copy()
        for column in table.select_dtypes("float"):
            places = digits.get(column, digits.get("default", DEFAULT_DIGITS))
            table[column] = table[column].round(places) + 0
        cells = table.astype(object).where(table.notna(), "").astype(str)
        return [[self.header(column) for column in table], *cells.to_numpy().tolist()]


def words_for(
    paper: Paper, kind: str, name: str, caption: str | None, values: Mapping[str, Any]
) -> Words:
    """The words for one of the "figures" or "tables". A ``caption`` replaces the declared one."""
    path = paper.folder / "captions.toml"
    declared = read_toml(path)
    entry = declared.get(kind, {}).get(name, {})
    if caption is not None:
        return Words(entry.get("title", ""), caption, headers=declared.get("headers", {}))
    with naming(path):
        for key in entry:
            check_choice(f"key of {kind}.{name}", key, Words.__dataclass_fields__)
        texts = {key: _filled(entry.get(key, ""), values) for key in ("caption", "conclusion")}
    headers = declared.get("headers", {}) | entry.get("headers", {})
    return Words(**entry | texts | {"headers": headers})


def _filled(text: str, values: Mapping[str, Any]) -> str:
    def value(match: re.Match[str]) -> str:
        check_choice("value", match[1], values)
        return format(values[match[1]], match[2]) if match[2] else worded(values[match[1]])

    return _FIELD.sub(value, " ".join(text.split()))
