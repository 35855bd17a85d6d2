"""``altlib reproduce``."""

from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from altlib._core.errors import AltlibError, check_choice
from altlib._core.limits import usable_cores
from altlib._core.resources import DATA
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


def _notebook_names() -> str:
    """The notebooks that have checks. Reading more than their names would slow ``--help``."""
    return ", ".join(sorted(path.parent.name for path in DATA.glob("*/claims.csv")))


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...",
            help=f"{_notebook_names()}, or the folder of your own paper; default all.",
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
    figures: Annotated[
        str | None,
        typer.Option(metavar="pdf|svg", help="Also write each figure in this vector format."),
    ] = None,
) -> None:
    """Run the notebooks, and write their figures, tables, findings, checks and report.html."""
    from altlib.app.style import VECTOR_FORMATS
    from altlib.reproduce.claims import recorded_claims
    from altlib.reproduce.findings import declared
    from altlib.reproduce.papers import VECTOR_FORMAT, plan
    from altlib.reproduce.report import Report, write_sweep
    from altlib.reproduce.runner import Job, execute_all

    with exiting(WRONG_CALL):
        runs = plan(papers or [], _pairs("-p", parameter), _pairs("--sweep", sweep))
        for paper, _ in (entry for chosen in runs.values() for entry in chosen):
            recorded_claims(paper)  # a fault in a user's own files is found before any run
            declared(paper)
        if figures is not None:
            check_choice("format of figures", figures.lower(), VECTOR_FORMATS)
    variables = {VECTOR_FORMAT: (figures or "").lower()}
    workers, done = jobs or min(usable_cores(), 4), []
    with exiting(FAILED), progress() as bar:
        queue: list[Job] = [
            (paper, given, out / folder, partial(bar.update, bar.add_task(paper.name, total=None)))
            for folder, chosen in runs.items()
            for paper, given in chosen
        ]
        try:
            with closing(execute_all(queue, workers, variables)) as results:
                for folder, chosen in runs.items():
                    these = [_announced(result, folder) for result in islice(results, len(chosen))]
                    report = Report(these, out / folder)
                    path = report.write()
                    if not sweep:
                        print(report.findings_as_text(), end="")
                    print(f"Report: {path}", flush=True)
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
        return result
    counts = {"figure": result.figures, "table": result.tables, "check": result.values}
    if result.missing_samples:
        counts["check"] = [row for row in result.claims if row["verdict"] != "not run"]
    notes = [", ".join(_counted(len(items), word) for word, items in counts.items())]
    if result.readers_run:
        notes.append(f"no verdicts, because {result.readers_run}")
    if result.changes:
        notes.append(f"changed {result.changes}")
    if result.missing_samples:
        notes.append("`altlib samples` downloads the missing files")
    print(f"{name}: {'; '.join(notes)}", flush=True)
    return result


def _counted(count: int, word: str) -> str:
    return f"{count} {word}" if count == 1 else f"{count} {word}s"
