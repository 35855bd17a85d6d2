"""What a run has made so far, and the folder that holds exactly that."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from altlib._core.errors import naming
from altlib.io.files import checksum, replacing
from altlib.reproduce.papers import FORMAT, MANIFEST, listed_files, read_json
from altpapers.running.ages import Execution
from altpapers.running.checks import Value
from altpapers.running.parameters import NotebookError
from altpapers.running.session import Session
from altpapers.running.words import Words


@dataclass
class Output:
    """A figure or a table, with the contents of its ``files`` by name."""

    words: Words
    files: dict[str, bytes]
    headers: list[str] = field(default_factory=list)


class Results:
    """A run's "figures", "tables", "data" and "values", each with the cell that made it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._kept: dict[tuple[str, str], tuple[Output | Value, Execution | None]] = {}
        self._checksums: dict[tuple[str, int], str] = {}
        self.inputs: dict[str, str] = {}  # the checksum of each file that was read
        self.missing_samples: list[str] = []

    @property
    def folder(self) -> Path | None:
        """Where the results go, if anywhere."""
        out = self._session.parameters.values()["out"]
        if not out:
            return None
        paper = self._session.paper
        if Path(out, paper.name).resolve() == paper.folder.resolve():
            raise NotebookError(f"{out}: the outputs would overwrite the paper's own files")
        return Path(out, paper.name)

    @property
    def changes(self) -> str:
        """The parameters that are not at their defaults, in words."""
        return self._session.paper.changes(self._session.parameters.settings())

    @property
    def varied(self) -> bool:
        """Whether this is anything but the notebook's own run with its defaults."""
        return bool(self.changes or self._session.departure)

    def keep(self, kind: str, name: str, result: Output | Value) -> None:
        """Remember a result of the present cell."""
        self._kept[kind, name] = result, self._session.running

    def current(self, kind: str) -> dict[str, Any]:
        """The results of one kind that follow from the present parameters and cells."""
        session = self._session
        return {
            name: result
            for (its_kind, name), (result, origin) in self._kept.items()
            if its_kind == kind
            and not (origin and (session.complaint(origin) or session.ages.is_replaced(origin)))
        }

    def complaint(self) -> str:
        """One line about the first result that is older than the parameters, if there is one."""
        lines = (self._session.complaint(origin) for _, origin in self._kept.values())
        return next(filter(None, lines), "")

    def save(self, tables: Mapping[str, bytes] | None = None, **verdicts: Any) -> None:
        """Write this run's files, and remove those of any other run.

        A finished run adds the ``tables`` of checks and findings, and ``verdicts`` to the manifest.
        """
        if not (folder := self.folder):
            return
        files = dict(tables or {})
        for kind in ("figures", "tables", "data"):
            for output in self.current(kind).values():
                files |= output.files
        manifest = self._manifest() | verdicts | {"files": sorted(files)}
        given = self._session.parameters.settings().values()
        for name in listed_files(read_json(folder / MANIFEST)) - files.keys() - {MANIFEST}:
            if str(folder / name) not in given:  # an earlier output may be this run's input
                with naming(folder / name):
                    (folder / name).unlink(missing_ok=True)
        # The manifest goes first, so that it lists whatever an interrupted run leaves.
        for name, content in ({MANIFEST: json.dumps(manifest, indent=1).encode()} | files).items():
            self._write(folder / name, content)

    def _write(self, path: Path, content: bytes) -> None:
        with naming(path):
            if path.is_file() and path.read_bytes() == content:
                return
        with replacing(path) as draft:
            draft.write_bytes(content)

    def _manifest(self) -> dict[str, Any]:
        paper, settings = self._session.paper, self._session.parameters.settings()
        inputs, concluding = dict(self.inputs), not self.varied
        for name, value in settings.items():
            if paper.is_file(name, value):
                settings[name] = Path(value).name
                inputs[Path(value).name] = self._checksum(value)
        figures, tables = self.current("figures"), self.current("tables")
        return {
            "format": FORMAT,
            "parameters": settings,
            "changes": self.changes,
            "readers_run": self._session.departure,
            "inputs": inputs,
            "missing_samples": self.missing_samples,
            "figures": {name: one.words.text(concluding) for name, one in figures.items()},
            "tables": {name: one.words.text(concluding) for name, one in tables.items()},
            "titles": {
                kind: {name: one.words.title for name, one in outputs.items() if one.words.title}
                for kind, outputs in (("figures", figures), ("tables", tables))
            },
            "headers": {name: one.headers for name, one in tables.items()},
        }

    def _checksum(self, path: str) -> str:
        """An input may be large and a run saves often, so each version is read only once."""
        with naming(path):
            version = path, Path(path).stat().st_mtime_ns
        if version not in self._checksums:
            self._checksums[version] = checksum(path)
        return self._checksums[version]
