"""Watching a kernel's cells: whose run it is, and which cells must wait."""

import ast
import os
import re
from collections.abc import Callable
from types import ModuleType
from typing import Any

from IPython.core.getipython import get_ipython

from altlib.reproduce.papers import Paper
from altpapers.running.ages import Ages, Execution
from altpapers.running.cells import Cell, amended_by, read_cell
from altpapers.running.editions import Edition, editions_of
from altpapers.running.order import Order
from altpapers.running.parameters import OF_EVERY_NOTEBOOK, NotebookError, Parameters

_METHODS = re.compile(r"(altpapers|altlib)\b(?!\._core)")  # the modules that hold the methods
START_FOLDER = "ALTLIB_START_FOLDER"  # set by `make lab`: where relative paths start


class Session:
    """What is known of a notebook's cells. It outlasts a `Run` whose cell is run again."""

    def __init__(self, paper: Paper, namespace: dict[str, Any]) -> None:
        self.paper, self.namespace = paper, namespace
        self.parameters, self.ages = Parameters(paper, namespace), Ages()
        self.order = Order(editions_of(paper))
        self.running: Execution | None = None
        self.withheld = ""  # why the present cell is not run, if it is not
        self._lacking: set[str] = set()  # the variables that a missing sample leaves unset
        self._altered = ""  # how the reader has changed a module, which lasts until a restart
        self._own_keys: set[str] = set()  # of the notebook's cells, even if edited since
        self._explained: set[str] = set()  # the borrowed names that the reader has been told of
        self._on_show: list[tuple[Execution, Callable[[str], None]]] = []

    @property
    def edition(self) -> Edition:
        """The edition of the notebook that the cells come from."""
        return self.order.editions[0]

    @property
    def departure(self) -> str:
        """Why this run is the reader's, or nothing if it is the notebook's own."""
        if not (self.paper.bundled or self.edition.cells):
            return ""  # the user is the author, and there is no saved notebook to compare with
        if not self.order.begun:
            return "its cells did not run in a Jupyter kernel"
        return self._altered or self.order.departure

    @property
    def in_released_cell(self) -> bool:
        """Whether the present cell is an unedited one of a released notebook."""
        mark = self.running.cell.fingerprint if self.running else ""
        return any(one.release and mark in one.cells for one in self.order.editions)

    def restart(self, cell: Cell, earlier: list[str]) -> None:
        """Begin a run in the middle of this cell, after the ``earlier`` ones."""
        self.order, self._lacking = Order(editions_of(self.paper)), set()
        for source in earlier:
            self._note_altered_modules(read_cell(source))
        self.order.begin(cell)
        self.running = self.ages.plan(cell, self.parameters.settings())

    def begin(self, cell: Cell) -> None:
        """Decide whether a cell may run, and what it means for the verdicts."""
        self.running, self.withheld = None, ""
        if self.parameters.prepare_for(cell, self._data_variables()):
            return
        if self.order.is_own(cell):
            self._own_keys.add(cell.key)
        if cell.key in self._own_keys:
            self.parameters.restore()
        self.running = self.ages.plan(cell, self._parameters_seen_by(cell))
        if not cell.sets >= OF_EVERY_NOTEBOOK:
            self.withheld = self.complaint(self.running)
        if not self.withheld:
            self.order.begin(cell)
            self._skip_if_samples_lack(cell)
        if self.withheld:
            print(self.withheld)

    def end(self, succeeded: bool) -> None:
        """Note what the cell has made, and withdraw what has grown old."""
        if self.running and not self.withheld:
            self._note_altered_modules(self.running.cell)
            if succeeded:
                self._record(self.running)
            else:
                self.ages.record_failure(self.running)
        self.running, self.withheld = None, ""
        self.parameters.lend()
        if succeeded:
            self._comment_on_parameters()
        for execution, withdraw in list(self._on_show):
            if line := self.complaint(execution):
                self._on_show.remove((execution, withdraw))
                withdraw(line)

    def complaint(self, execution: Execution | None) -> str:
        """One line if this rests on data that are older than the parameters, and else nothing."""
        return self.ages.complaint(execution, self.parameters.settings()) if execution else ""

    def when_old(self, withdraw: Callable[[str], None]) -> None:
        """Call ``withdraw``, with the line to show, as soon as this cell's data are old."""
        if self.running:
            self._on_show.append((self.running, withdraw))

    def lacks_samples(self) -> None:
        """Skip every later cell that needs what the present cell sets."""
        if not self.running:
            raise NotebookError("the samples are missing: `altlib samples` downloads them")
        self._lacking |= self.running.cell.sets

    def _parameters_seen_by(self, cell: Cell) -> dict[str, Any]:
        settings = self.parameters.settings()
        hidden = set() if cell.key in self._own_keys else self.parameters.borrowed
        return {name: value for name, value in settings.items() if name not in hidden}

    def _skip_if_samples_lack(self, cell: Cell) -> None:
        if cell.uses & self._lacking:
            self._lacking |= cell.sets
            self.order.succeeded(cell)
            self.withheld = "Skipped: this cell needs the samples."
        else:
            self._lacking -= cell.sets

    def _record(self, execution: Execution) -> None:
        for name, value in self._parameters_seen_by(execution.cell).items():
            if name in execution.cell.sets:  # it has used the value that it gave
                execution.parameters[name] = value
        if line := self.complaint(execution):
            print(line)
        self.ages.record(execution)
        self.order.succeeded(execution.cell)

    def _comment_on_parameters(self) -> None:
        try:
            self.parameters.values()
        except NotebookError as error:
            print(f"Wrong parameter: {error}")
        for name in sorted(self.parameters.borrowed - self._explained):
            print(
                f"{name} is also a parameter of this notebook. Your own cells now get your "
                "variable, and the notebook's cells still get the parameter."
            )
        self._explained = set(self.parameters.borrowed)

    def _data_variables(self) -> set[str]:
        """The variables that cells have computed, as opposed to parameters and imported names."""
        made = self.ages.made_variables() - self.parameters.paper.parameters.keys()
        values = {name: self.namespace.get(name) for name in made | self.parameters.borrowed}
        return {
            name
            for name, value in values.items()
            if not (isinstance(value, ModuleType) or callable(value))
        }

    def _note_altered_modules(self, cell: Cell) -> None:
        if self.order.is_own(cell):
            return
        for node in (node for statement in cell.statements for node in ast.walk(statement)):
            module = self.namespace.get(amended_by(node))
            if isinstance(module, ModuleType) and _METHODS.match(module.__name__):
                self._altered = f"{cell.label} changed {module.__name__}"


class _Hooks(ast.NodeTransformer):
    """Connects an IPython shell to its present session."""

    def __init__(self, shell: Any, session: Session) -> None:
        self.session = session
        shell.events.register("pre_run_cell", self._before)
        shell.events.register("post_run_cell", self._after)
        shell.ast_transformers.append(self)

    def visit_Module(self, node: ast.Module) -> ast.Module:
        """A withheld cell is emptied, so that it can print and save nothing."""
        return ast.Module([], []) if self.session.withheld else node

    def _before(self, info: Any) -> None:
        self.session.begin(read_cell(info.raw_cell, getattr(info, "cell_id", None)))

    def _after(self, result: Any) -> None:
        self.session.end(bool(result and result.success))


def current_session() -> Session | None:
    """The session of this kernel, once a `Run` has been made in it."""
    hooks = _hooks_of(get_ipython())
    return hooks.session if hooks else None


def enter_start_folder() -> None:
    """Make paths relative to the folder in which `make lab` was run."""
    if start := os.environ.pop(START_FOLDER, None):
        os.chdir(start)


def join(paper: Paper, namespace: dict[str, Any]) -> Session:
    """The session for a new `Run`, which watches the kernel if there is one."""
    shell: Any = get_ipython()
    if shell is None or shell.user_ns is not namespace:
        return Session(paper, namespace)
    hooks = _hooks_of(shell) or _Hooks(shell, Session(paper, namespace))
    if hooks.session.paper != paper:
        hooks.session = Session(paper, namespace)
    history = namespace.get("In", [""])
    # The hooks were not there when the first cell began, and nbval keeps no history.
    request = getattr(shell, "parent_header", None) or {"content": {"code": history[-1]}}
    cell = read_cell(request["content"]["code"], request.get("metadata", {}).get("cellId"))
    hooks.session.restart(cell, history)
    hooks.session.parameters.refuse_unknown(history)
    return hooks.session


def _hooks_of(shell: Any) -> _Hooks | None:
    transformers = getattr(shell, "ast_transformers", [])
    return next((one for one in transformers if isinstance(one, _Hooks)), None)
