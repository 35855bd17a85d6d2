"""What the text of a cell says: its fingerprint, and the variables that it uses and sets."""

import ast
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from textwrap import shorten

from IPython.core.inputtransformer2 import TransformerManager

_TIMING = re.compile(r"(?m)^%%?time\b *")  # timing a cell does not change what it does
_AMENDING_METHODS = ("append", "extend", "update")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass
class Cell:
    """A cell's text, read once. Its ``key`` stays the same when it is run again."""

    key: str
    fingerprint: str
    start: str
    statements: list[ast.stmt]
    uses: set[str] = field(default_factory=set)  # the variables that it needs from other cells
    sets: set[str] = field(default_factory=set)  # those that it assigns or amends

    @property
    def label(self) -> str:
        """The words by which a reader finds this cell."""
        return f"the cell that starts `{self.start}`"


def read_cell(source: str, cell_id: str | None = None) -> Cell:
    """Read a cell. Only some front ends, such as JupyterLab, send its id."""
    try:
        python = TransformerManager().transform_cell(_TIMING.sub("", source))
        statements = ast.parse(python).body
    except (SyntaxError, ValueError):  # the cell reports that itself
        statements = []
    start = shorten("".join(_code_lines(source)[:1]), 45, placeholder=" ...")
    cell = Cell(cell_id or fingerprint(source), fingerprint(source), start, statements)
    for statement in statements:
        for name, is_set in names_in(statement):
            if is_set:
                cell.sets.add(name)
            elif name not in cell.sets:
                cell.uses.add(name)
    return cell


def fingerprint(source: str) -> str:
    """A short digest of a cell's code. Blank lines and lines of comment do not count."""
    code = "\n".join(_code_lines(source))
    return hashlib.sha256(code.encode(errors="replace")).hexdigest()[:12]


def names_in(node: ast.AST) -> Iterator[tuple[str, bool]]:
    """Each global variable under a node, in the order of evaluation, and whether it is set."""
    if isinstance(node, ast.Name):
        yield node.id, not isinstance(node.ctx, ast.Load)
    elif isinstance(node, ast.alias):
        yield (node.asname or node.name).partition(".")[0], True
    elif isinstance(node, _FUNCTIONS + _COMPREHENSIONS):
        yield from ((name, False) for name in _free_names(node))
    else:
        if isinstance(node, ast.AugAssign):
            yield _root(node.target), False
        for child in _children(node):
            yield from names_in(child)
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield node.name, True
    if amended := amended_by(node):
        yield amended, True


def amended_by(node: ast.AST) -> str:
    """The variable that a node changes in place, as in ``steps["screen"] = mine``, if any."""
    if isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
        return _root(node)
    if isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call):
        if getattr(call.func, "attr", "") in _AMENDING_METHODS:
            return _root(call.func)
        if getattr(call.func, "id", "") == "setattr" and call.args:
            return _root(call.args[0])
    return ""


def _code_lines(source: str) -> list[str]:
    lines = (line.rstrip() for line in _TIMING.sub("", source).splitlines())
    return [line for line in lines if line and not line.lstrip().startswith("#")]


def _children(node: ast.AST) -> list[ast.AST]:
    if isinstance(node, ast.Assign):
        return [node.value, *node.targets]
    if isinstance(node, ast.For):
        return [node.iter, node.target, *node.body, *node.orelse]
    return list(ast.iter_child_nodes(node))


def _free_names(scope: ast.AST) -> set[str]:
    """The variables that a function or a comprehension takes from outside itself."""
    inside = list(ast.walk(scope))
    names = [node for node in inside if isinstance(node, ast.Name)]
    local = {node.id for node in names if not isinstance(node.ctx, ast.Load)}
    local |= {node.arg for node in inside if isinstance(node, ast.arg)}
    return {node.id for node in names} - local


def _root(node: ast.AST) -> str:
    while isinstance(node, ast.Subscript | ast.Attribute):
        node = node.value
    return getattr(node, "id", "")
