"""Which package may import which, and what the notebooks may import."""

import ast
import graphlib
import json
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOUNDATIONS = {"_core", "instruments"}
SCIENCE = FOUNDATIONS | {"altimeter", "scatterometer"}


def imports(source):
    """The full name of everything that the source imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def faults(sources):
    """What breaks the layers, given each module's source by its package."""
    graph = defaultdict(set)
    for package, source in sources:
        for parts in (name.split(".") for name in imports(source)):
            if parts[0] == "altpapers":
                if parts[:3] != ["altpapers", "reproduce", "command"]:  # for `altlib reproduce`
                    yield f"{package} imports altpapers"
            elif parts[0] == "altlib" and parts[1:2] not in ([package], ["__version__"]):
                graph[package].add("".join(parts[1:2]))
    for package, used in graph.items():
        if hidden := [
            name
            for name in used
            if not (ROOT / "altlib" / name / "__init__.py").exists() or not name
        ]:
            yield f"{package} imports {hidden} through the top level"
        if package in SCIENCE and used - FOUNDATIONS:
            yield f"{package} imports {sorted(used - FOUNDATIONS)}"
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"a cycle: {sorted(set(error.args[1]))}"


def test_the_packages_form_layers():
    paths = list((ROOT / "altlib").glob("*/**/*.py"))
    sources = [(p.relative_to(ROOT).parts[1], p.read_text(encoding="utf-8")) for p in paths]
    assert len(sources) > 50
    assert list(faults(sources)) == []


@pytest.mark.parametrize(
    ("sources", "fault"),
    [
        (
            {"io": "import altlib.simulate.x", "simulate": "from altlib import io"},
            "a cycle: ['io', 'simulate']",
        ),
        (
            {"scatterometer": "from altlib.altimeter import x"},
            "scatterometer imports ['altimeter']",
        ),
        ({"altimeter": "def f():\n import altlib.io"}, "altimeter imports ['io']"),
        ({"cli": "from altpapers.lut import figures"}, "cli imports altpapers"),
        ({"io": "from altlib import retrack"}, "io imports ['retrack'] through the top level"),
    ],
)
def test_a_break_of_the_layers_is_caught(sources, fault):
    assert list(faults(sources.items())) == [fault]


@pytest.mark.parametrize("notebook", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.name)
def test_a_notebook_imports_only_public_names(notebook):
    cells = json.loads(notebook.read_bytes())["cells"]
    source = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    names = [name for name in imports(source) if name.startswith("altlib.")]
    names += [
        ast.unparse(node) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute)
    ]
    for parts in (
        name.split(".") for name in names if name.startswith("altlib.") and "(" not in name
    ):
        assert parts[1] in import_module("altlib").__all__
        if len(parts) > 2 and (ROOT / "altlib" / parts[1]).is_dir():
            assert parts[2] in import_module(f"altlib.{parts[1]}").__all__
