"""The rule for verdicts: the notebook's own cells have run, unedited and in order."""

from altpapers.running.cells import Cell
from altpapers.running.editions import Edition


class Order:
    """Follows the cells that run after a `Run` is made, against the notebook's editions."""

    def __init__(self, editions: list[Edition]) -> None:
        self.editions = editions  # those that the cells so far agree with
        self.departure = ""  # why the run is the reader's, once it is
        self.begun = False  # outside a kernel, no cell is ever seen
        self._done: list[Cell] = []  # the own cells that have run, in the notebook's order
        self._next = 0

    def is_own(self, cell: Cell) -> bool:
        """Whether this is an unedited cell of the notebook."""
        return any(cell.fingerprint in edition.cells for edition in self.editions)

    def begin(self, cell: Cell) -> None:
        """Note a cell that is about to run."""
        self.begun = True
        if not self.is_own(cell):
            self.depart(f"{cell.label} is new or edited")
            return
        self.editions = [one for one in self.editions if cell.fingerprint in one.cells]
        if self.departure:
            return
        self._go_back_to(cell)
        in_order = [one for one in self.editions if self._is_next(cell, one)]
        if in_order:
            self.editions = in_order
        else:
            self.depart(f"{cell.label} ran out of order")

    def succeeded(self, cell: Cell) -> None:
        """Note that the cell has run to its end."""
        if not self.departure:
            self._done[self._next : self._next + 1] = [cell]
            self._next += 1

    def depart(self, reason: str) -> None:
        """Make the run the reader's. The first reason is the one that is given."""
        self.departure = self.departure or reason

    def _is_next(self, cell: Cell, edition: Edition) -> bool:
        return edition.cells[self._next : self._next + 1] == [cell.fingerprint]

    def _go_back_to(self, cell: Cell) -> None:
        """Running on from an earlier cell is in order too, if it finds what it found before."""
        if any(self._is_next(cell, edition) for edition in self.editions):
            return
        for place, earlier in enumerate(self._done[: self._next]):
            if earlier.fingerprint == cell.fingerprint and _can_repeat(self._done[place:]):
                self._next = place


def _can_repeat(cells: list[Cell]) -> bool:
    """Whether these cells leave alone every variable that they take from the cells above."""
    taken: set[str] = set()
    changed: set[str] = set()
    for cell in cells:
        taken |= cell.uses - changed
        changed |= cell.sets
    return not taken & changed
