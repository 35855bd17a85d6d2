"""Where the notebooks and data are: inside an installed wheel, or beside the package."""

import tomllib
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

DATA = _ROOT / "data"
NOTEBOOKS = _ROOT / "notebooks"
FIGURES = _ROOT / "figures"  # the results that `make figures` has recorded
MISSIONS = _PACKAGE / "io" / "missions"


def packaged(name: str) -> dict[str, Any]:
    """The content of one of the package's own TOML files."""
    return tomllib.loads((_PACKAGE / name).read_text("utf-8"))
