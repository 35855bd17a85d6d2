"""What the commands share: options, exit statuses, messages and progress."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from typer import Argument, Option

from altlib._core.errors import AltlibError, collecting_warnings

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def option(metavar: str, help: str, default: Any = None, *names: str, **more: Any) -> Any:
    """An option that takes a value. With the default ``...``, it must be given."""
    return Option(default, *names, metavar=metavar, help=help, **more)


def file_option(help: str) -> Any:
    """An option that names a file. Its path becomes absolute, since a worker may be elsewhere."""
    return option("FILE", help, resolve_path=True)


INPUTS = Argument(metavar="FILES", help="Files, folders or globs.")
OUT = option("DIR", "The folder for the outputs.", ..., file_okay=False)
LAYOUT = option("NAME|FILE.toml", "Where a product keeps its variables.")
PULSE = option("NAME|FILE", "The pulse: sinc2, gaussian, or delay and power.")
PLOT = Option(False, "--plot", help="Draw a quick look at each file.")
JOBS = option("N", "Files at a time, each in a process of its own.", 1, min=1)
SCHEDULER = option("ADDRESS", "In place of --jobs, a Dask cluster that sees the files.")


def complain(message: object, kind: str = "error") -> None:
    """Print one line on stderr."""
    print(f"{kind}:", *str(message).splitlines(), file=sys.stderr, flush=True)


@contextmanager
def exiting(status: int) -> Iterator[None]:
    """Give each warning one line on stderr. Bad input gets one line too, and this exit status."""
    try:
        with collecting_warnings() as warnings:
            yield
    except AltlibError as error:
        complain(error)
        raise SystemExit(status) from None
    except KeyboardInterrupt:
        complain("interrupted; run the same command again to finish")
        raise SystemExit(INTERRUPTED) from None
    for warning in warnings:
        complain(warning, "warning")


def progress() -> Any:
    """A progress bar on stderr, which shows in a terminal only."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    return Progress(
        *Progress.get_default_columns(),
        TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, soft_wrap=True),
        transient=True,
        disable=not sys.stderr.isatty(),
        redirect_stdout=sys.stdout.isatty(),
    )
