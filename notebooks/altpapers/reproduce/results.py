"""What one run of a notebook leaves behind, and the folder that holds exactly that."""

import json
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from altlib._core.errors import naming
from altpapers.files import replacing
from altpapers.reproduce.papers import MANIFEST, Paper, read_json

FORMAT = 2  # of the manifest
# The environment variables by which the runner instructs a notebook's kernel.
AFRESH = "ALTLIB_JUDGE"  # with the default parameters, compare each check with the paper again
NO_PICTURES = "ALTLIB_NO_PICTURES"  # for the runs over many seeds, which need only the checks
VECTOR_FORMAT = "ALTLIB_FIGURES"  # "pdf" or "svg", to write beside each PNG


@dataclass
class Result:
    """A run of a paper's notebook. All fields but ``paper`` make up its manifest, run.json."""

    paper: Paper
    format: int = FORMAT
    error: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)  # as they were when it began
    changes: str = ""  # those that were not the defaults, in words
    inputs: dict[str, str] = field(default_factory=dict)  # each file's checksum
    missing_samples: list[str] = field(default_factory=list)
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)  # title and caption
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)  # those, and the rows as shown
    claims: list[dict[str, Any]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def add_files(self, folder: Path, files: Mapping[str, bytes], inputs: Collection[Any]) -> None:
        """Write further files of this run, with its manifest."""
        self.files = sorted({*self.files, *files})
        manifest = {name: value for name, value in vars(self).items() if name != "paper"}
        contents = {**files, MANIFEST: json.dumps(manifest, indent=1).encode()}
        write_run(folder, {folder / name: data for name, data in contents.items()}, inputs)


def read_result(paper: Paper, folder: Path) -> Result:
    """The run whose files are in this folder. It is empty if there was none in this format."""
    manifest = read_json(folder / MANIFEST)
    return Result(paper, **manifest) if manifest.get("format", FORMAT) == FORMAT else Result(paper)


def write_run(folder: Path, files: Mapping[Path, bytes], inputs: Collection[Any]) -> None:
    """Write a run's files, and remove those that only an earlier run wrote, unless one is input."""
    earlier = _listed_files(folder)
    write_together(files)
    for path in earlier - _listed_files(folder):
        if str(path.absolute()) not in inputs:
            with naming(path):
                path.unlink(missing_ok=True)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write all of these files, or leave them all as they were."""
    with ExitStack() as stack:
        for path, content in files.items():
            stack.enter_context(replacing(path)).write_bytes(content)


def _listed_files(folder: Path) -> set[Path]:
    return {folder / Path(name).name for name in read_json(folder / MANIFEST).get("files", [])}
