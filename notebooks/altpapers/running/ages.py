"""Which parameter values each cell's variables were made with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from altlib.reproduce.papers import worded
from altpapers.running.cells import Cell


@dataclass(eq=False)
class Execution:
    """One run of a cell: the parameters that it read, and the runs whose variables it used."""

    cell: Cell
    parameters: dict[str, Any]
    sources: list["Execution"]

    def lineage(self) -> list["Execution"]:
        """This execution, and every one that it rests on."""
        found = [self]
        for execution in found:
            found += [source for source in execution.sources if source not in found]
        return found

    def rests_on(self, cell: Cell) -> bool:
        """Whether it has used that cell's variables, directly or through others."""
        return any(execution.cell.key == cell.key for execution in self.lineage())

    def changed(self, now: Mapping[str, Any]) -> list[str]:
        """The parameters that have changed since it, or anything that it rests on, read them."""
        read = [item for execution in self.lineage() for item in execution.parameters.items()]
        return [name for name, value in read if now.get(name, value) != value]


class Ages:
    """The latest execution of each cell in a kernel."""

    def __init__(self) -> None:
        self._latest: dict[str, Execution] = {}  # by the cell's key, the most recent last
        self._places: dict[str, int] = {}  # cells first run from the top down

    def plan(self, cell: Cell, parameters: Mapping[str, Any]) -> Execution:
        """What a cell would rest on, if it ran now."""
        self._places.setdefault(cell.key, len(self._places))
        setters = (self._setter(name, cell) for name in sorted(cell.uses - parameters.keys()))
        read = {name: value for name, value in parameters.items() if name in cell.uses}
        return Execution(cell, read, list(dict.fromkeys(filter(None, setters))))

    def record(self, execution: Execution) -> None:
        """Note that a cell has run to its end."""
        self._latest.pop(execution.cell.key, None)
        self._latest[execution.cell.key] = execution

    def record_failure(self, execution: Execution) -> None:
        """A cell that stopped midway leaves some variables new, and others from its last run."""
        if earlier := self._latest.get(execution.cell.key):
            execution.sources.append(earlier)
        self.record(execution)

    def made_variables(self) -> set[str]:
        """The variables that these cells have set."""
        return {name for execution in self._latest.values() for name in execution.cell.sets}

    def is_replaced(self, execution: Execution) -> bool:
        """Whether a cell that it rests on has been edited and run since."""
        return any(
            self._latest.get(one.cell.key, one).cell.fingerprint != one.cell.fingerprint
            for one in execution.lineage()[1:]
        )

    def complaint(self, execution: Execution, now: Mapping[str, Any]) -> str:
        """One line that names the first cell to run, if the data are older than the parameters."""
        if not (changed := execution.changed(now)):
            return ""
        name, lineage = changed[0], execution.lineage()
        read = (one.parameters.get(name, now[name]) for one in lineage)
        then = next(value for value in read if value != now[name])
        # Some of the cells that it rests on may have been run again already.
        cells = [self._latest.get(one.cell.key, one) for one in lineage]
        waiting = [one.cell for one in cells if one.changed(now)] or [execution.cell]
        first = min(waiting, key=lambda cell: self._places[cell.key])
        return (
            f"Out of date: this needs data that were made with {name} = {worded(then)}, but "
            f"{name} is now {worded(now[name])}. Run again from {first.label}."
        )

    def _setter(self, name: str, user: Cell) -> Execution | None:
        """The cell that last set a variable. One above the user counts first, as names recur."""
        setters = [
            execution
            for key, execution in self._latest.items()
            if name in execution.cell.sets and key != user.key
        ]
        above = [one for one in setters if self._places[one.cell.key] < self._places[user.key]]
        # One that itself rests on the user would keep each of the two waiting for the other.
        others = [one for one in setters if not one.rests_on(user)]
        return next(reversed(above or others), None)
