"""Refresh figures/ and the notebooks' stored outputs, for the papers named or for all."""

import shutil
import sys
import tempfile
from pathlib import Path

import nbformat

from altlib._core.resources import NOTEBOOKS
from altlib.reproduce.papers import MANIFEST, all_papers
from altlib.reproduce.runner import execute

WIDGET = "application/vnd.jupyter.widget-view+json"


def store_outputs(executed: Path, notebook: Path) -> None:
    """Keep the outputs, without the cell and the timings that papermill added."""
    stored = nbformat.read(executed, 4)
    stored.cells = [
        cell for cell in stored.cells if "injected-parameters" not in cell.metadata.tags
    ]
    stored.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    count = 0
    for index, cell in enumerate(stored.cells):
        cell.id = f"cell-{index}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.tags else {}
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET, None)  # its picture stands in for it
                if "execution_count" in output:
                    output.execution_count = count
    nbformat.write(nbformat.from_dict(stored), notebook)


def main(names: list[str]) -> None:
    papers = all_papers()
    for paper in [papers[name] for name in names or papers]:
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch)
            result = execute(paper, {}, out, lambda completed, total: None)
            if result.error:
                sys.exit(f"{paper.name}: {result.error}")
            if any(row["verdict"] == "not run" for row in result.claims):
                sys.exit(f"{paper.name}: needs the samples; `altlib samples` downloads them")
            folder = NOTEBOOKS.parent / "figures" / paper.name
            if not paper.interactive:
                shutil.rmtree(folder, ignore_errors=True)
                shutil.copytree(out / paper.name, folder, ignore=shutil.ignore_patterns(MANIFEST))
            store_outputs(out / paper.notebook, NOTEBOOKS / paper.notebook)
            print(f"{paper.name}: {len(result.figures)} figures")


if __name__ == "__main__":
    main(sys.argv[1:])
