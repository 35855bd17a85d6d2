"""The buoy networks whose tables need more than their labels say. Each is a TOML file here."""

import tomllib
from collections.abc import Collection
from functools import cache
from importlib.resources import files

import attrs

from altlib._parsing.text import bare, split_row


@attrs.frozen(kw_only=True)
class Network:
    """How to recognise a network's table, and what the table leaves unsaid."""

    name: str = ""
    reference: str = ""
    columns: list[str] = attrs.Factory(list)  # that its header always has, in lower case
    first_cell: str = ""  # of its first line
    station_cell: int | None = None  # the place of the station's name in that line, from 0
    swh: list[str] = attrs.Factory(list)  # the names of the wave height, the best first
    variable: str = ""  # in a long table, the column that names each row's quantity
    value: str = ""  # and the column of its values
    date_order: str = ""
    longitude_west: bool = False
    flags: dict[str, str] = attrs.Factory(dict)  # the meaning of each code
    header_words: list[str] = attrs.Factory(list)  # that stand under a label, and are no units

    def fits(self, labels: Collection[str], first_line: str) -> bool:
        """Whether a table with these labels and this first line is the network's."""
        started = first_line.lstrip('"').upper().startswith(self.first_cell)
        return started and set(self.columns) <= set(map(bare, labels))

    def station_in(self, first_line: str) -> str:
        """The station's name, if the network writes it in the first line."""
        if self.station_cell is None:
            return ""
        cells = max((split_row(first_line, separator) for separator in ",;\t"), key=len)
        return cells[self.station_cell] if self.station_cell < len(cells) else ""


@cache
def networks() -> list[Network]:
    """Every network that is described."""
    paths = sorted(files(__name__).iterdir(), key=lambda path: path.name)
    described = (path.read_text("utf-8") for path in paths if path.name.endswith(".toml"))
    return [Network(**tomllib.loads(text)) for text in described]


def network_of(labels: Collection[str], first_line: str) -> Network:
    """The network that a table is from, or one that adds nothing to its labels."""
    return next((network for network in networks() if network.fits(labels, first_line)), Network())
