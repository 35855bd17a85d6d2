"""``altlib reproduce``."""

from itertools import islice
from pathlib import Path
from typing import Any

from typer import Argument
from typer.core import TyperCommand

from altlib._core.limits import usable_cores
from altlib._core.resources import DATA
from altlib.cli.common import FAILED, WRONG_CALL, exiting, option, progress

# The notebooks that have checks. Reading more than their names would slow --help.
_NAMES = ", ".join(sorted(path.parent.name for path in DATA.glob("*/claims.csv")))


class PairedOptions(TyperCommand):
    """Lets -p and --sweep take two words and be repeated, which Typer has no type for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, joined = iter(args), []
        for word in words:
            joined.append(word)
            if word in ("-p", "--parameter", "--sweep"):
                if len(pair := list(islice(words, 2))) < 2:
                    ctx.fail(f"{word} takes a name and a value")
                joined.append("\0".join(pair))
        return super().parse_args(ctx, joined)


def reproduce(
    papers: list[str] | None = Argument(
        None, metavar="[PAPER]...", help=f"{_NAMES}, or the folder of your own paper; default all."
    ),
    out: Path = option("DIR", "The folder for the outputs.", "out", file_okay=False),
    parameter: list[str] | None = option(
        "NAME VALUE", "Set a notebook parameter.", None, "--parameter", "-p"
    ),
    sweep: list[str] | None = option(
        "NAME A,B,...", "Run each value in its own folder; the checks go to sweep.csv."
    ),
    jobs: int | None = option("N", "Notebooks at a time; default one a core, up to 4.", min=1),
    figures: str | None = option("pdf|svg", "Also write each figure in this vector format."),
) -> None:
    """Run the papers' notebooks, and report what holds.

    It writes their figures, tables, findings and checks, and report.html.
    """
    from altpapers.reproduce.command import Reproduction

    with exiting(WRONG_CALL):
        planned = Reproduction(papers or [], _pairs(parameter), _pairs(sweep), figures or "")
    with exiting(FAILED), progress() as bar:
        if not planned.run(out, jobs or min(usable_cores(), 4), bar):
            raise SystemExit(FAILED)


def _pairs(joined: list[str] | None) -> list[Any]:
    return [pair.partition("\0")[::2] for pair in joined or []]
