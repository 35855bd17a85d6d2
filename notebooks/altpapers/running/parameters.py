"""A notebook's parameters, which live among its variables and may change at any time."""

import ast
from collections.abc import Iterable
from typing import Any

from altlib._core.errors import AltlibError, check_choice
from altlib.reproduce.papers import Paper
from altpapers.running.cells import Cell, names_in


class NotebookError(AltlibError):
    """A fault in a notebook's parameters or verdicts, to which a traceback would add nothing."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"AltlibError: {self}"]


class Parameters:
    """Reads a paper's parameters from ``namespace``, and converts them there."""

    def __init__(self, paper: Paper, namespace: dict[str, Any]) -> None:
        self.paper, self._namespace = paper, namespace
        self.borrowed: set[str] = set()  # the names that the reader's own variables have taken
        self._values: dict[str, Any] = {}
        self._set_aside: dict[str, Any] = {}

    def values(self) -> dict[str, Any]:
        """Every parameter as it is now. One that the notebook lacks is at its default."""
        return {name: self._value(name) for name in self.paper.parameters}

    def settings(self) -> dict[str, Any]:
        """The parameters on which results depend, with any wrong one as text."""
        settings = {}
        for name in self.paper.parameters:
            try:
                settings[name] = self._value(name)
            except NotebookError:
                settings[name] = str(self._namespace[name])
        del settings["out"]
        return settings

    def refuse_unknown(self, cells: Iterable[str]) -> None:
        """Refuse a name that papermill has set by mistake, since papermill only warns of it."""
        for cell in cells:
            for line in ast.parse(cell).body if cell.startswith("# Parameters\n") else ():
                if isinstance(line, ast.Assign):
                    check_choice("parameter", ast.unparse(line.targets[0]), self.paper.parameters)

    def set_by(self, statement: ast.stmt, data: set[str]) -> set[str]:
        """The parameters that a statement sets. A value made from ``data`` is not a parameter."""
        if not isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
            return set()
        names = list(names_in(statement))
        if any(name in data for name, is_set in names if not is_set):
            return set()
        return {name for name, is_set in names if is_set and name in self.paper.parameters}

    def note_borrowing(self, cell: Cell, data: set[str]) -> list[str]:
        """Note which parameters a cell sets. Returns the names that it newly borrows instead."""
        given = set().union(*(self.set_by(statement, data) for statement in cell.statements))
        taken = (cell.sets & self.paper.parameters.keys()) - given - self.borrowed
        self.borrowed = (self.borrowed | taken) - given
        return sorted(taken)

    def restore(self) -> None:
        """Put the parameters back under their borrowed names, until `lend` is called."""
        for name in self.borrowed:
            self._set_aside[name] = self._namespace.get(name)
            self._namespace[name] = self._values[name]

    def lend(self) -> None:
        """Give the reader's variables their names again."""
        self._namespace.update(self._set_aside)
        self._set_aside = {}

    def _value(self, name: str) -> Any:
        value = self._namespace.get(name, self.paper.parameters[name].get("default"))
        if name in self._values and (name in self.borrowed or value is self._values[name]):
            return self._values[name]
        try:
            self._values[name] = self.paper.convert(name, value)
        except AltlibError as error:
            raise NotebookError(str(error)) from None
        if name in self._namespace:
            self._namespace[name] = self._values[name]
        return self._values[name]
