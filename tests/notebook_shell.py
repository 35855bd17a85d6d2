"""A real IPython shell in this process, to which tests send cells as a front end would."""

import sys
from contextlib import contextmanager

import matplotlib as mpl
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config


class Kernel:
    """Runs cells. A cell is its source, or else its id and its source."""

    def __init__(self, ipython):
        self.ipython, self.variables = ipython, ipython.user_ns

    def run(self, *cells):
        """The text that the last of these cells shows. An error in a cell is raised."""
        for cell in cells:
            cell_id, source = cell if isinstance(cell, tuple) else (None, cell)
            request = {"content": {"code": source}, "metadata": {"cellId": cell_id}}
            self.ipython.parent_header = request
            with capture_output() as shown:
                result = self.ipython.run_cell(source, cell_id=cell_id)
            result.raise_error()
            assert "Error in callback" not in shown.stdout, shown.stdout
        return shown.stdout + "\n".join(one.data.get("text/plain", "") for one in shown.outputs)


@contextmanager
def shell():
    """A new kernel, which leaves nothing behind."""
    main = sys.modules["__main__"]
    ipython = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    try:
        with mpl.rc_context():
            yield Kernel(ipython)
    finally:
        ipython.reset(new_session=False)
        InteractiveShell.clear_instance()
        sys.modules["__main__"] = main
