"""The papers, as data/<paper>/paper.toml describes them, and their notebooks' parameters."""

import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError, check_choice, checked_number, checked_whole, naming
from altlib._core.resources import DATA, FIGURES, NOTEBOOKS
from altlib.io.files import readable

MANIFEST = "run.json"  # in which a notebook lists its figures, tables and claims for the report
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
        return self.given_in({})

    def given_in(self, namespace: Mapping[str, Any]) -> dict[str, Any]:
        """Each parameter among a notebook's variables. One that it lacks is at its default."""
        return {
            name: self.convert(name, namespace.get(name, rule.get("default")))
            for name, rule in self.parameters.items()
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
