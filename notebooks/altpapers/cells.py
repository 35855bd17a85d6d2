"""A paper's method is written once, in its notebook's cells. This lends it to other code."""

import json
from types import ModuleType

from altlib._core.errors import AltlibError
from altpapers.reproduce.papers import find_paper


def method_of(paper: str, tag: str = "method") -> ModuleType:
    """What a paper's saved notebook defines in its cells with this ``tag``, as a module.

    Those cells are run in order, and no others. So they may use only what they import or define.
    """
    path = find_paper(paper).notebook_path
    cells = json.loads(path.read_bytes())["cells"]
    cells = ["".join(cell["source"]) for cell in cells if tag in cell["metadata"].get("tags", [])]
    if not cells:
        raise AltlibError(f"{path.name}: no cell has the tag {tag!r}")
    module = ModuleType(path.stem)
    for number, source in enumerate(cells, start=1):
        exec(compile(source, f"<{tag} cell {number} of {path.name}>", "exec"), vars(module))
    return module
