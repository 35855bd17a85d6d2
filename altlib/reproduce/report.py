"""A run's claims.csv and its self-contained report.html."""

import base64
import csv
import platform
from collections import Counter
from importlib.metadata import version
from pathlib import Path

import jinja2
import pandas as pd

from altlib import __version__
from altlib.io.files import replacing, write_csv
from altlib.reproduce.claims import COLUMNS
from altlib.reproduce.runner import Result

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "pandas", "matplotlib", "cartopy", "papermill")


def write_report(results: list[Result], out: Path) -> Path:
    """Gather the notebooks' claims, figures and tables. Returns the report's path."""
    rows = [row for result in results for row in result.claims]
    write_csv(pd.DataFrame(rows, columns=COLUMNS), out / "claims.csv")

    def picture(result: Result, name: str) -> str:
        return base64.b64encode((out / result.paper.name / f"{name}.png").read_bytes()).decode()

    def table(result: Result, name: str) -> list[list[str]]:
        with (out / result.paper.name / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.reader(file))

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(
        Path(__file__).with_name("report.html.j2").read_text("utf-8")
    )
    versions = {"altlib": __version__, "Python": platform.python_version()}
    page = template.render(
        results=results,
        picture=picture,
        table=table,
        tally=lambda result: Counter(row["verdict"] for row in result.claims),
        versions=versions | {name: version(name) for name in _LIBRARIES},
    )
    with replacing(out / "report.html") as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return out / "report.html"
