"""Store the notebooks' code and checks under a release's name, so that users' copies keep working.

Run it as `python scripts/freeze_release.py NAME`, after `make figures`.
"""

import json
import sys

import nbformat

from altlib._core.resources import NOTEBOOKS
from altlib.reproduce.claims import recorded_claims
from altlib.reproduce.papers import all_papers
from altpapers.running.editions import RELEASED, own_cells


def code_only(notebook):
    """The notebook without its text and outputs."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        cell.outputs, cell.execution_count = [], None
    return nbformat.v4.new_notebook(cells=cells, metadata=notebook.metadata)


def freeze(release: str) -> None:
    copies = NOTEBOOKS.parent / "tests/stored" / f"notebooks_{release}"
    if copies.exists():
        sys.exit(f"{copies}: this release is frozen already")
    copies.mkdir()
    record = {"format": 1}
    for name, paper in all_papers().items():
        nbformat.write(code_only(nbformat.read(paper.notebook_path, 4)), copies / paper.notebook)
        record[name] = {"cells": own_cells(paper.notebook_path), "checks": recorded_claims(paper)}
    (RELEASED / f"{release}.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    freeze(sys.argv[1])
