"""A notebook's parameters, which live among its variables and may change at any time."""

import ast
from collections.abc import Iterable
from datetime import date
from numbers import Number
from os import PathLike
from types import NoneType
from typing import Any

from altlib._core.errors import AltlibError, check_choice
from altlib.reproduce.papers import Paper
from altpapers.running.cells import Cell, names_in

OF_EVERY_NOTEBOOK = {"out", "seed"}
_PLAIN = (NoneType, str, Number, PathLike, date, tuple)  # what a parameter may be given as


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

    def prepare_for(self, cell: Cell, data: set[str]) -> bool:
        """Note which parameters a cell sets, and which names it borrows for other things.

        A value that is computed from the ``data`` variables is no parameter. Returns whether the
        cell does nothing but set parameters.
        """
        if cell.uses & data:
            data = data | (cell.sets - self.paper.parameters.keys())
        if cell.sets >= OF_EVERY_NOTEBOOK:
            data = set()  # it is the cell of parameters, wherever their values come from
        given = [self._set_by(statement, data) for statement in cell.statements]
        self.borrowed |= cell.sets & self.paper.parameters.keys()
        self.borrowed -= set().union(*given)
        # Plain values at the top are set now, so that the cell's data can be judged against them.
        for statement, names in zip(cell.statements, given, strict=True):
            if not (isinstance(statement, ast.Assign) and _is_constant(statement) and names):
                break
            self._namespace.update(dict.fromkeys(names, ast.literal_eval(statement.value)))
        return all(given)

    def restore(self) -> None:
        """Put the parameters back under their borrowed names, until `lend` is called."""
        for name in self.borrowed:
            self._set_aside[name] = self._namespace.get(name)
            self._namespace[name] = self._values[name]

    def lend(self) -> None:
        """Give the reader's variables their names again."""
        self._namespace.update(self._set_aside)
        self._set_aside = {}

    def _set_by(self, statement: ast.stmt, data: set[str]) -> set[str]:
        if not isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
            return set()
        used = {name for name, is_set in names_in(statement) if not is_set}
        targets = {name for name, is_set in names_in(statement) if is_set}
        return targets if targets <= self.paper.parameters.keys() and not used & data else set()

    def _value(self, name: str) -> Any:
        value = self._namespace.get(name, self.paper.parameters[name].get("default"))
        if name in self._values and not isinstance(value, _PLAIN):
            self.borrowed.add(name)
        if name in self._values and (name in self.borrowed or value is self._values[name]):
            return self._values[name]
        try:
            self._values[name] = self.paper.convert(name, value)
        except AltlibError as error:
            raise NotebookError(str(error)) from None
        if name in self._namespace:
            self._namespace[name] = self._values[name]
        return self._values[name]


def _is_constant(assignment: ast.Assign) -> bool:
    is_simple = all(isinstance(target, ast.Name) for target in assignment.targets)
    return is_simple and isinstance(assignment.value, ast.Constant)
