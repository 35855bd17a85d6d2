"""``altlib reproduce``."""

from collections import Counter
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from altlib._core.errors import AltlibError
from altlib.app.cli.common import FAILED, WRONG_CALL, complain, exiting, progress


class PairedOptions(TyperCommand):
    """Lets -p take two words and be repeated, which Typer has no type for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, joined = iter(args), []
        for word in words:
            joined.append(word)
            if word in ("-p", "--parameter"):
                joined.append("\0".join(islice(words, 2)))
        return super().parse_args(ctx, joined)


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...", help="sz4, hy2_swh, lut, scat, measured; default all."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the outputs.")] = Path(
        "out"
    ),
    parameter: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-p", metavar="NAME VALUE", help="Set a notebook parameter."),
    ] = None,
) -> None:
    """Run the notebooks, and write their figures, tables, claims.csv and report.html."""
    from altlib.reproduce.papers import choose
    from altlib.reproduce.report import write_report
    from altlib.reproduce.runner import execute

    with exiting(WRONG_CALL):
        pairs = [pair.partition("\0") for pair in parameter or []]
        if not all(pair[1] for pair in pairs):
            raise AltlibError("-p takes a name and a value")
        chosen = choose(papers or [], [(name, value) for name, _, value in pairs])
    results = []
    with exiting(FAILED), progress() as bar:
        for paper, given in chosen:
            task = bar.add_task(paper.name, total=None)
            result = execute(paper, given, out, partial(bar.update, task))
            results.append(result)
            if result.error:
                complain(f"{paper.name}: {result.error}")
            else:
                verdicts = Counter(row["verdict"] for row in result.claims)
                summary = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
                print(f"{paper.name}: {len(result.figures)} figures; claims: {summary}", flush=True)
        print(f"Report: {write_report(results, out)}")
    if any(result.error for result in results):
        raise typer.Exit(FAILED)
