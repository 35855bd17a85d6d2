"""Noticing that a cell uses data which were made before a parameter changed.

Before a cell runs, we read from its code which variables each statement uses and which it sets.
So every variable knows the parameter values that went into it, directly or through other variables.
"""

import ast
import dis
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from textwrap import shorten
from types import CodeType, FunctionType, ModuleType
from typing import Any

from IPython.core.getipython import get_ipython

# For each parameter and value that went into a variable, the variables that carried it there.
Uses = dict[tuple[str, Any], tuple[str, ...]]
_NOW = object()  # stands for the value that a parameter has while the present cell runs


@dataclass(frozen=True)
class Cell:
    """A cell that has run. Its ``key`` stays the same when it runs again."""

    key: str
    label: str = field(compare=False)


class Freshness:
    """Watches the cells of one kernel. ``current`` gives the parameters as they are now."""

    def __init__(self, namespace: dict[str, Any], current: Callable[[], dict[str, Any]]) -> None:
        self.namespace, self.current = namespace, current
        self._shown: list[tuple[Uses, Callable[[str], None]]] = []
        self._made: dict[str, dict[Cell, Uses]] = {}  # several cells may add to one variable
        self._cell = Cell("", "")
        self._uses: Uses = {}
        self._plan: dict[str, dict[Cell, Uses]] = {}
        self._before: dict[str, int] = {}
        self._warned = False

    def watch(self, shell: Any) -> None:
        """Follow every later cell of an IPython shell."""

        def before(info: Any) -> None:
            code = shell.transform_cell(re.sub(r"(?m)^%%?time\b *", "", info.raw_cell))
            count = len(shell.history_manager.input_hist_raw)  # the number that the cell will get
            self.begin(code, count, getattr(info, "cell_id", None))

        shell.events.register("pre_run_cell", before)
        shell.events.register("post_run_cell", lambda result: self.end(result.success))

    def begin(self, code: str, count: int, key: str | None = None) -> None:
        """Work out what a cell uses and sets, and warn if it uses old data."""
        start = next((line.strip() for line in code.splitlines() if line.strip()), "")
        start = shorten(start, 45, placeholder=" ...")
        self._cell = Cell(key or code, f"cell [{count}], which starts `{start}`")
        self._uses, self._plan, self._warned = {}, {}, False
        with suppress(SyntaxError):  # the cell itself reports it
            parameters = self.current()
            statements = [_effects(statement) for statement in ast.parse(code).body]
            for name in set().union(*(changed for _, _, changed in statements)):
                parts = self._made.get(name, {})
                self._plan[name] = {cell: parts[cell] for cell in parts if cell != self._cell}
            for effects in statements:
                self._follow(parameters, *effects)
            if not parameters.keys() & self._plan.keys():
                self.warn()
        self._before = {name: id(self.namespace.get(name)) for name in self._plan}

    def end(self, succeeded: bool) -> None:
        """Note what the cell has set. If it failed, a variable may still hold its old data."""
        parameters = self.current()
        self.warn()
        for name, parts in self._plan.items():
            value = self.namespace.get(name)
            if name in parameters or isinstance(value, ModuleType) or _is_run(value):
                continue
            if succeeded or id(value) != self._before[name]:
                self._made[name] = {cell: self._settled(uses) for cell, uses in parts.items()}
        shown, self._shown = self._shown, []
        for uses, withdraw in shown:
            if line := self._describe(uses):
                withdraw(line)
            else:
                self._shown.append((uses, withdraw))

    def when_old(self, withdraw: Callable[[str], None]) -> None:
        """Call ``withdraw`` as soon as this cell's data are old, with what is left to say."""
        if self.warn():
            withdraw("")
        else:
            self._shown.append((self._settled(self._uses), withdraw))

    def keep(self, name: str) -> None:
        """Give a result of the present cell a name, by which `complaint` can be asked later."""
        self._made[name] = {self._cell: self._settled(self._uses)}

    def warn(self) -> str:
        """Print one line, once a cell, if the present cell uses old data. Returns that line."""
        line = self._describe(self._uses)
        if line and not self._warned:
            print(line)
            self._warned = True
        return line

    def complaint(self, name: str) -> str:
        """One line if this variable or result is older than the parameters, and else nothing."""
        return self._describe(self._uses_of(name))

    def _follow(
        self, parameters: Collection[str], read: list[str], bound: set[str], changed: set[str]
    ) -> None:
        uses: Uses = {}
        for name in read:
            function = self.namespace.get(name)
            if isinstance(function, FunctionType) and function.__globals__ is self.namespace:
                read.extend(set(_global_reads(function.__code__)) - set(read))
            uses = ({(name, _NOW): ()} if name in parameters else self._uses_of(name, True)) | uses
        self._uses = uses | self._uses
        for name in changed:
            self._plan[name][self._cell] = self._plan[name].get(self._cell, {}) | uses
        for name in bound - changed:
            self._plan[name] = {self._cell: uses}

    def _uses_of(self, name: str, planned: bool = False) -> Uses:
        parts = self._plan[name] if planned and name in self._plan else self._made.get(name, {})
        return {
            use: chain if name in chain else (*chain, name)
            for uses in parts.values()
            for use, chain in uses.items()
        }

    def _settled(self, uses: Uses) -> Uses:
        now = self.current()
        return {
            (name, now[name] if value is _NOW else value): chain
            for (name, value), chain in uses.items()
        }

    def _describe(self, uses: Uses) -> str:
        now = self.current()
        for (parameter, value), chain in uses.items():
            if value is _NOW or value == now.get(parameter, value):
                continue
            # The first link of the chain that still holds the old value is the one to run.
            parts = (part for name in chain for part in self._made.get(name, {}).items())
            cell = next((cell for cell, old in parts if (parameter, value) in old), self._cell)
            return (
                f"Out of date: this uses data made with {parameter} = {value!r}, but {parameter} "
                f"is now {now[parameter]!r}. Run again from {cell.label}."
            )
        return ""


def watching() -> Freshness | None:
    """What watches this kernel's cells, once a `Run` has been made in it."""
    return getattr(getattr(get_ipython(), "altpapers_run", None), "freshness", None)


def _is_run(value: Any) -> bool:
    return isinstance(getattr(value, "__dict__", {}).get("freshness"), Freshness)


def _effects(statement: ast.stmt) -> tuple[list[str], set[str], set[str]]:
    """The variables that a statement reads, those that it binds, and those that it amends."""
    if isinstance(statement, ast.FunctionDef):  # its body reads nothing until it is called
        return [], {statement.name}, set()
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    code = compile(ast.Module([statement], []), "<cell>", "exec", flags)
    read, bound = [], set()
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME":
            bound.add(step.argval)
        elif step.opname == "LOAD_NAME" and step.argval not in bound:
            read.append(step.argval)
        elif isinstance(step.argval, CodeType):
            read += [name for name in _global_reads(step.argval) if name not in bound]
    amended = bound.intersection(read)
    for node in ast.walk(statement):
        target: Any = None
        if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store):
            target = node
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            method = getattr(node.value.func, "attr", "")
            target = node.value.func if method in ("append", "extend", "update") else None
        while isinstance(target, ast.Subscript | ast.Attribute):
            target = target.value
        if isinstance(target, ast.Name) and target.id in read:
            amended.add(target.id)
    return read, bound, amended


def _global_reads(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _global_reads(step.argval)
