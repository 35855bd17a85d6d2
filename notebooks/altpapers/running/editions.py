"""A notebook's own cells and checks: as they are now, and as each release had them."""

import json
from dataclasses import dataclass
from pathlib import Path

from altlib._core.errors import AltlibError
from altlib._core.resources import DATA
from altlib.reproduce import claims
from altlib.reproduce.papers import Paper, read_json
from altpapers.running.cells import fingerprint

CELLS = "cells.json"  # beside the recorded figures; `make figures` writes it
RELEASED = DATA / "released"  # <release>.json holds its notebooks' cells and checks


@dataclass(frozen=True)
class Edition:
    """The fingerprints of a notebook's cells, from the one that makes its `Run`, and its checks."""

    cells: list[str]
    checks: dict[str, dict[str, str]]
    release: str = ""  # empty for the present notebook


def editions_of(paper: Paper) -> list[Edition]:
    """The present edition, and then the released ones.

    The present cells are the recorded ones, so that an experiment which was saved over the
    notebook is not taken for the paper's method. Until there is a record, they are the saved ones.
    """
    cells = read_json(paper.recorded / CELLS).get("cells") or own_cells(paper.notebook_path)
    editions = [Edition(cells, claims.recorded_claims(paper))]
    for path in sorted(RELEASED.glob("*.json"), reverse=True) if paper.bundled else ():
        if released := read_json(path).get(paper.name):
            checks = {name: claims.OPTIONAL | row for name, row in released["checks"].items()}
            editions.append(Edition(released["cells"], checks, path.stem))
    return editions


def own_cells(notebook: Path) -> list[str]:
    """The fingerprints of a saved notebook's code, or none if there is no such file."""
    if not notebook.is_file():
        return []
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
    except (ValueError, KeyError, TypeError) as error:
        raise AltlibError(f"{notebook}: this is not a notebook") from error
    sources = [
        "".join(cell["source"])
        for cell in cells
        if cell["cell_type"] == "code"
        and not {"parameters", "injected-parameters"} & set(cell["metadata"].get("tags", []))
    ]
    first = next((index for index, source in enumerate(sources) if "Run(" in source), 0)
    return [mark for mark in map(fingerprint, sources[first:]) if mark != fingerprint("")]
