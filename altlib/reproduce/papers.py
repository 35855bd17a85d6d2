"""The papers, as data/<paper>/paper.toml describes them, and their notebooks' parameters."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError, check_choice, checked_number, checked_whole
from altlib._core.resources import DATA
from altlib.io.files import readable

MANIFEST = "run.json"  # in which a notebook lists its figures, tables and claims for the report
_COMMON = {"out": {"type": "path"}, "seed": {"type": "int", "default": 0, "range": [0, 2**53]}}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Paper:
    """One notebook and what it reproduces. docs/adding_a_paper.md explains ``parameters``."""

    name: str
    title: str
    citation: str
    notebook: str
    parameters: Mapping[str, Mapping[str, Any]]
    interactive: bool = False  # such a notebook has no claims, and `altlib reproduce` leaves it out
    samples: bool = False  # whether the whole notebook needs the measured samples
    seeds: int = 5  # how many seeds `make figures` records for the simulated checks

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
            return check(name, value, *rule["range"])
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


def all_papers() -> dict[str, Paper]:
    """Every paper by name, in the order of the notebooks."""
    papers = []
    for path in DATA.glob("*/paper.toml"):
        values = tomllib.loads(path.read_text(encoding="utf-8"))
        values["parameters"] = _COMMON | values.get("parameters", {})
        papers.append(Paper(name=path.parent.name, **values))
    return {paper.name: paper for paper in sorted(papers, key=lambda paper: paper.notebook)}


def choose(
    names: Iterable[str], parameters: Iterable[tuple[str, str]]
) -> list[tuple[Paper, dict[str, Any]]]:
    """The papers named, or all, each with those of the parameters that it declares."""
    papers = {name: paper for name, paper in all_papers().items() if not paper.interactive}
    for name in names:
        check_choice("paper", name, papers)
    chosen: list[tuple[Paper, dict[str, Any]]] = [
        (paper, {}) for name, paper in papers.items() if name in names or not names
    ]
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
