"""The papers, as data/<paper>/paper.toml describes them, and their notebooks' parameters."""

import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError, check_choice, checked_number, checked_whole, naming
from altlib._core.resources import DATA, FIGURES, NOTEBOOKS
from altlib.io.files import readable

MANIFEST = "run.json"  # in which a notebook lists its figures, tables and claims for the report
FORMAT = 1  # of the manifest
# The environment variables by which a notebook's kernel is told how to draw.
NO_PICTURES = "ALTLIB_NO_PICTURES"  # for the runs over many seeds, which need only the checks
VECTOR_FORMAT = "ALTLIB_FIGURES"  # "pdf" or "svg", to write beside each PNG
DESCRIPTION = "paper.toml"
_LARGEST = 2**53  # of the whole numbers that a float holds exactly
_TYPES = ("int", "float", "bool", "text", "file", "path")
_KEYS = ("title", "citation", "notebook", "parameters", "interactive", "samples", "seeds")
_COMMON = {"out": {"type": "path"}, "seed": {"type": "int", "default": 0, "range": [0, _LARGEST]}}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Paper:
    """One notebook and what it reproduces. docs/adding_a_paper.md explains ``parameters``."""

    name: str
    folder: Path
    title: str
    citation: str
    notebook: str
    parameters: Mapping[str, Mapping[str, Any]]
    interactive: bool = False  # such a notebook has no claims, and `altlib reproduce` leaves it out
    samples: bool = False  # whether the whole notebook needs the measured samples
    seeds: int = 5  # how many seeds `make figures` records for the simulated checks

    @property
    def bundled(self) -> bool:
        """Whether it is one of altlib's papers, and not a user's own."""
        return self.folder.parent == DATA

    @property
    def recorded(self) -> Path:
        """The folder of the results that `make figures` has recorded."""
        return FIGURES / self.name if self.bundled else self.folder / "recorded"

    @property
    def notebook_path(self) -> Path:
        """A user's notebook is in the paper's folder, beside it, or where altlib's would be."""
        if self.bundled:
            return NOTEBOOKS / self.notebook
        folders = (self.folder, self.folder.parent, self.folder.parent.parent / "notebooks")
        paths = [folder / self.notebook for folder in folders]
        return next(filter(Path.is_file, paths), paths[0])

    @property
    def defaults(self) -> dict[str, Any]:
        """The values for which the verdicts are recorded."""
        return {
            name: self.convert(name, rule.get("default")) for name, rule in self.parameters.items()
        }

    def is_file(self, name: str, value: Any) -> bool:
        """Whether this value of a parameter is the path of an input file."""
        rule = self.parameters[name]
        return rule["type"] == "file" and bool(value) and value not in rule.get("choices", [])

    def changes(self, values: Mapping[str, Any]) -> str:
        """Those of the values that are not the defaults, in words: "swh to 4 and seed to 1"."""
        defaults = self.defaults
        return " and ".join(
            f"{name} to {worded(Path(value).name if self.is_file(name, value) else value)}"
            for name, value in values.items()
            if value != defaults[name]
        )

    def convert(self, name: str, value: Any) -> Any:
        """A parameter's value in its own type, whether it comes as that or as text."""
        check_choice("parameter", name, self.parameters)
        rule = self.parameters[name]
        kind, text = rule["type"], str(value)
        if "default" not in rule and (value is None or text.lower() in ("", "none", "null")):
            return None
        if kind in ("int", "float"):
            for number in (int, float):
                with suppress(ValueError):
                    value = number(value) if isinstance(value, str) else value
            check = checked_whole if kind == "int" else checked_number
            return check(name, value, *rule.get("range", (-_LARGEST, _LARGEST)))
        if kind == "bool":
            check_choice(f"value of {name}", text.lower(), _BOOLEANS)
            return _BOOLEANS[text.lower()]
        choices = rule.get("choices", [])
        if text.lower() in choices:
            return text.lower()
        if kind in ("path", "file"):
            if not isinstance(value, str | os.PathLike):  # papermill's -p reads 007 as 7
                raise AltlibError(f"{name} must be a path, not {value!r}; write ./ before a number")
            text = os.path.expanduser(text)  # noqa: PTH111
        if kind == "path" or (kind == "file" and os.path.isfile(text)):  # noqa: PTH113
            return str(Path(text).absolute())
        if kind == "file" and (Path(text).suffix or not choices):
            raise AltlibError(f"{Path(text).absolute()}: no such file, for the parameter {name}")
        if choices:
            check_choice(name, text, choices)
        return text


def worded(value: Any) -> str:
    """A parameter's value as it stands in a sentence."""
    return f"{value:.12g}" if isinstance(value, float) else readable(str(value))


def read_json(path: Path) -> dict[str, Any]:
    """What a run has stored in this file, or nothing if there was no such run."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def read_toml(path: Path) -> dict[str, Any]:
    """One of a paper's TOML files, or nothing if the paper has none."""
    if not path.is_file():
        return {}
    with naming(path):
        try:
            return tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise AltlibError(f"this is not valid TOML: {error}") from error


def listed_files(manifest: Mapping[str, Any]) -> set[str]:
    """The names of the files that the run with this manifest wrote. Older ones do not list them."""
    if not manifest:
        return set()
    names = [f"{name}.png" for name in manifest.get("figures", [])]
    names += [f"{name}.csv" for name in (*manifest.get("tables", []), "claims", "findings")]
    return {Path(name).name for name in manifest.get("files", names)} | {MANIFEST}


def read_paper(folder: Path) -> Paper:
    """The paper that the paper.toml in this folder describes."""
    values: dict[str, Any] = {"title": folder.name, "citation": ""}
    values |= {"notebook": f"{folder.name}.ipynb", "parameters": {}}
    values |= read_toml(folder / DESCRIPTION)
    with naming(folder / DESCRIPTION):
        for key in values:
            check_choice("key", key, _KEYS)
        for name, rule in values["parameters"].items():
            _check_rule(name, rule)
        values["notebook"] = Path(values["notebook"]).name
        values["parameters"] = _COMMON | values["parameters"]
        paper = Paper(folder.name, folder, **values)
        for name, rule in paper.parameters.items():
            paper.convert(name, rule.get("default"))
    return paper


def _check_rule(name: str, rule: Any) -> None:
    if not isinstance(rule, dict) or rule.get("type") not in _TYPES:
        raise AltlibError(f"{name} needs a type, which is one of {', '.join(_TYPES)}")
    for key in rule:
        check_choice(f"key of {name}", key, ("type", "default", "range", "choices"))
    match rule.get("range"):
        case None | [int() | float(), int() | float()]:
            pass
        case other:
            raise AltlibError(f"the range of {name} must be [low, high], not {other!r}")


def all_papers() -> dict[str, Paper]:
    """Each of altlib's papers by name, in the order of the notebooks."""
    papers = [read_paper(path.parent) for path in DATA.glob(f"*/{DESCRIPTION}")]
    return {paper.name: paper for paper in sorted(papers, key=lambda paper: paper.notebook)}


def find_paper(name: str | Path | Paper) -> Paper:
    """One of altlib's papers by its name, or a user's own by its folder.

    A bare name may also be that of the present folder, or of one in ./data or ../data.
    """
    if isinstance(name, Paper):
        return name
    if isinstance(name, str) and name.isidentifier() and (DATA / name / DESCRIPTION).is_file():
        return read_paper(DATA / name)
    folders = [Path(name).expanduser(), Path("..", name), Path("data", name), Path("../data", name)]
    for folder in folders:
        if (folder / DESCRIPTION).is_file():
            return read_paper(folder.resolve())
    raise AltlibError(
        f"unknown paper {str(name)!r}: choose from {', '.join(all_papers())}, or give the folder "
        f"that holds your own {DESCRIPTION}"
    )


def choose(
    names: Iterable[str], parameters: Iterable[tuple[str, str]]
) -> list[tuple[Paper, dict[str, Any]]]:
    """The papers named, or all, each with those of the parameters that it declares."""
    chosen: list[tuple[Paper, dict[str, Any]]] = [(paper, {}) for paper in _runnable(names)]
    declared = dict.fromkeys(
        name for paper, _ in chosen for name in paper.parameters if name != "out"
    )
    for name, value in parameters:
        if name == "out":
            raise AltlibError("set the output folder with --out")
        check_choice("parameter", name, declared)
        if name == "input" and len(chosen) != 1:
            raise AltlibError("the parameter input needs exactly one paper")
        for paper, given in chosen:
            if name in paper.parameters:
                given[name] = paper.convert(name, value)
    return chosen


def _runnable(names: Iterable[str]) -> list[Paper]:
    papers: dict[str, Paper] = {}
    for paper in map(find_paper, names):
        if paper.interactive:
            raise AltlibError(f"{paper.name} is interactive: open {paper.notebook} in JupyterLab")
        with naming(paper.notebook_path):
            _check_notebook(paper.notebook_path)
        if papers.setdefault(paper.name, paper) != paper:
            raise AltlibError(f"two papers are named {paper.name}, so they would share a folder")
    named = sorted(papers.values(), key=lambda paper: paper.notebook)
    return named or [paper for paper in all_papers().values() if not paper.interactive]


def _check_notebook(path: Path) -> None:
    if not path.is_file():
        raise AltlibError("no such notebook")
    if not (cells := read_json(path).get("cells")):
        raise AltlibError("this is not a notebook, or it is empty")
    if not any("parameters" in cell["metadata"].get("tags", []) for cell in cells):
        raise AltlibError('the cell that sets out and seed needs the tag "parameters"')


def plan(
    names: list[str], parameters: list[tuple[str, str]], sweeps: list[tuple[str, str]]
) -> dict[str, list[tuple[Paper, dict[str, Any]]]]:
    """What `choose` gives for each combination of the swept values, by the name of its folder.

    Commas separate a sweep's values. Semicolons do, if the values hold commas themselves.
    """
    swept = [name for name, _ in sweeps]
    for name, text in sweeps:
        if swept.count(name) > 1 or name in dict(parameters):
            raise AltlibError(f"{name} is swept, and so cannot be given a second time")
        if not text.strip(",; "):
            raise AltlibError(f"the sweep of {name} needs values, such as 1,2,3")
    lists = [map(str.strip, text.split(";" if ";" in text else ",")) for _, text in sweeps]
    runs: dict[str, list[tuple[Paper, dict[str, Any]]]] = {}
    for values in product(*(filter(None, values) for values in lists)):
        pairs = list(zip(swept, values, strict=True))
        chosen = choose(names, parameters + pairs)
        # A notebook that takes none of the swept parameters would only repeat itself.
        chosen = [(paper, given) for paper, given in chosen if not swept or given.keys() & swept]
        folder = ",".join(f"{name}={Path(value).name}" for name, value in pairs)
        if chosen not in runs.values():
            runs[f"{folder},{len(runs) + 1}" if folder in runs else folder] = chosen
    return runs
