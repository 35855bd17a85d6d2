"""``altlib reproduce``."""

from itertools import islice
from pathlib import Path
from typing import Annotated, Any

from typer import Argument
from typer.core import TyperCommand

from altlib._core.errors import AltlibError
from altlib._core.limits import usable_cores
from altlib._core.resources import DATA
from altlib.cli.common import FAILED, WRONG_CALL, OutFolder, Text, exiting, option, progress


class PairedOptions(TyperCommand):
    """Lets -p and --sweep take two words and be repeated, which Typer has no type for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, joined = iter(args), []
        for word in words:
            joined.append(word)
            if word in ("-p", "--parameter", "--sweep"):
                joined.append("\0".join(islice(words, 2)))
        return super().parse_args(ctx, joined)


def _notebook_names() -> str:
    """The notebooks that have checks. Reading more than their names would slow ``--help``."""
    return ", ".join(sorted(path.parent.name for path in DATA.glob("*/claims.csv")))


def reproduce(
    papers: Annotated[
        list[str] | None,
        Argument(
            metavar="[PAPER]...",
            help=f"{_notebook_names()}, or the folder of your own paper; default all.",
        ),
    ] = None,
    out: OutFolder = Path("out"),
    parameter: Annotated[
        list[str] | None, option("NAME VALUE", "Set a notebook parameter.", "--parameter", "-p")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        option("NAME A,B,...", "Run each value in its own folder; the checks go to sweep.csv."),
    ] = None,
    jobs: Annotated[
        int | None, option("N", "Notebooks at a time; default one a core, up to 4.", min=1)
    ] = None,
    figures: Annotated[
        Text, option("pdf|svg", "Also write each figure in this vector format.")
    ] = None,
) -> None:
    """Run the notebooks, and write their figures, tables, findings, checks and report.html."""
    from altpapers.reproduce.command import Reproduction

    with exiting(WRONG_CALL):
        given, swept = _pairs("-p", parameter), _pairs("--sweep", sweep)
        planned = Reproduction(papers or [], given, swept, figures or "")
    with exiting(FAILED), progress() as bar:
        if not planned.run(out, jobs or min(usable_cores(), 4), bar):
            raise SystemExit(FAILED)


def _pairs(flag: str, joined: list[str] | None) -> list[tuple[str, str]]:
    parts = [pair.partition("\0") for pair in joined or []]
    if not all(part[1] for part in parts):
        raise AltlibError(f"{flag} takes a name and a value")
    return [(name, value) for name, _, value in parts]
