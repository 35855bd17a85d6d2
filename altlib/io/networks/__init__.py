"""What is known of the tables of buoy networks. Each TOML file in this folder describes one.

``name``, ``reference``
    The network, and the source of the description.
``columns``, ``title``
    The labels, and a regular expression for the start of the title, by which its tables are
    recognised. The expression's named groups are declarations, such as ``station``.
``[units]``
    What to put in brackets after a label that has none, such as the order of a date.
``[declares]``
    Lines ``key: value`` that count unless the table has its own.
``quantities``
    For a table with a row for each value, the wave heights in its column ``variable``, best first.
"""

import re
import tomllib
from pathlib import Path

import pandas as pd

from altlib._core.cells import listed
from altlib._core.errors import AltlibError
from altlib._core.labels import bare, plain

_FILES = sorted(Path(__file__).parent.glob("*.toml"))
NETWORKS = [tomllib.loads(path.read_text("utf-8")) for path in _FILES]


def explained(table: pd.DataFrame) -> pd.DataFrame:
    """A table that states what its network leaves unsaid. Any other table stays as it is."""
    for network in NETWORKS:
        title = re.match(network.get("title", ""), table.attrs.get("title", ""))
        if title and {*network.get("columns", ())} <= {*map(bare, table)}:
            about = network.get("declares", {}) | title.groupdict() | table.attrs
            for name, unit in network.get("units", {}).items():
                table = table.rename(
                    columns={k: f"{k} ({unit})" for k in table if plain(k) == name}
                )
            if "quantities" in network:
                table = _one_quantity(table.rename(columns=str.lower), network["quantities"])
            table.attrs = about
    return table


def _one_quantity(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The rows of the wave height that each station has most of, or else of the best."""
    rank = table.variable.str.upper().map({name: rank for rank, name in enumerate(names)})
    if rank.isna().all():
        raise AltlibError(f"has no wave height among {listed(table.variable.unique())}")
    score = rank.groupby([table.platform_id, rank]).transform("size") - rank / len(names)
    rows = table[score == score.groupby(table.platform_id).transform("max")]
    name = " or ".join(rows.variable.unique())
    return rows.rename(columns={"value": name, "value_qc": f"{name} qc"})
