"""``altlib reproduce``."""

from collections import Counter
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from altlib._core.errors import AltlibError
from altlib._core.limits import usable_cores
from altlib.app.cli.common import (
    FAILED,
    INTERRUPTED,
    WRONG_CALL,
    OutFolder,
    complain,
    exiting,
    progress,
)


class PairedOptions(TyperCommand):
    """Lets -p and --sweep take two words and be repeated, which Typer has no type for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, joined = iter(args), []
        for word in words:
            joined.append(word)
            if word in ("-p", "--parameter", "--sweep"):
                joined.append("\0".join(islice(words, 2)))
        return super().parse_args(ctx, joined)


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...", help="sz4, hy2_swh, lut, scat, measured, hy2b; default all."
        ),
    ] = None,
    out: OutFolder = Path("out"),
    parameter: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-p", metavar="NAME VALUE", help="Set a notebook parameter."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME A,B,...",
            help="Run each value in a folder of its own, and gather the checks in sweep.csv.",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Notebooks at a time; default one a core, up to 4."),
    ] = None,
) -> None:
    """Run the notebooks, and write their figures, tables, findings, checks and report.html."""
    from altlib.reproduce.papers import plan
    from altlib.reproduce.report import write_report, write_sweep
    from altlib.reproduce.runner import Job, execute_all

    with exiting(WRONG_CALL):
        runs = plan(papers or [], _pairs("-p", parameter), _pairs("--sweep", sweep))
    done = []
    with exiting(FAILED), progress() as bar:
        queue: list[Job] = [
            (paper, given, out / folder, partial(bar.update, bar.add_task(paper.name, total=None)))
            for folder, chosen in runs.items()
            for paper, given in chosen
        ]
        try:
            with closing(execute_all(queue, jobs or min(usable_cores(), 4))) as results:
                for folder, chosen in runs.items():
                    these = [_announced(result, folder) for result in islice(results, len(chosen))]
                    print(f"Report: {write_report(these, out / folder)}", flush=True)
                    done += these
        except KeyboardInterrupt:
            complain("interrupted")
            raise typer.Exit(INTERRUPTED) from None
        if sweep:
            names = [pair.partition("\0")[0] for pair in (*sweep, *(parameter or []))]
            print(f"Sweep: {write_sweep(done, names, out)}")
    if any(result.error for result in done):
        raise typer.Exit(FAILED)


def _pairs(option: str, joined: list[str] | None) -> list[tuple[str, str]]:
    parts = [pair.partition("\0") for pair in joined or []]
    if not all(part[1] for part in parts):
        raise AltlibError(f"{option} takes a name and a value")
    return [(name, value) for name, _, value in parts]


def _announced(result: Any, folder: str) -> Any:
    name = Path(folder, result.paper.name)
    if result.error:
        complain(f"{name}: {result.error}")
    else:
        verdicts = Counter(row["verdict"] for row in result.claims)
        notes = [", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())]
        notes += [f"changed {result.changes}"] * bool(result.changes)
        notes += ["`altlib samples` downloads the missing files"] * bool(result.missing_samples)
        print(f"{name}: {len(result.figures)} figures; claims: {'; '.join(notes)}", flush=True)
    return result
