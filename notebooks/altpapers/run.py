"""One run of a notebook, seen from inside: its parameters, figures, tables and claims."""

import ast
import json
import math
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from altlib._core.errors import AltlibError, check_choice
from altlib._core.resources import DATA
from altlib.app import style
from altlib.app.style import origin_of as origin_of
from altlib.io.files import checksum, replacing, write_csv
from altlib.io.samples import find_sample
from altlib.reproduce import claims
from altlib.reproduce.papers import MANIFEST, all_papers


class Run:
    """Validates a notebook's parameters, converts them in ``namespace``, and keeps its results.

    Nothing is written unless the parameter ``out`` names a folder.
    """

    def __init__(self, paper: str, namespace: dict[str, Any]) -> None:
        self.paper = all_papers()[paper]
        for name in _injected_names(namespace.get("In", [])):
            check_choice("parameter", name, self.paper.parameters)
        values = {name: self.paper.convert(name, namespace[name]) for name in self.paper.parameters}
        namespace.update(values)
        out = values.pop("out")
        self.folder = Path(out, paper) if out else None
        self.varied = any(value != self.paper.defaults[name] for name, value in values.items())
        self._recorded = {} if self.paper.interactive else claims.recorded_claims(paper)
        self._claims: dict[str, dict[str, Any]] = {}
        self._kept: dict[str, Any] = {
            "parameters": values,
            "inputs": {},
            "figures": {},
            "tables": {},
        }
        for name, value in values.items():
            rule = self.paper.parameters[name]
            if rule["type"] == "file" and value and value not in rule.get("choices", []):
                values[name] = self.reads(value).name
        style.use()

    def reads(self, path: str | Path) -> Path:
        """Note the checksum of an input file, for the report."""
        self._kept["inputs"][Path(path).name] = checksum(path)
        return Path(path)

    def sample(self, pattern: str, *names: str) -> Path | None:
        """A measured sample. If it is missing, the claims with these ``names`` are not run."""
        try:
            return self.reads(find_sample(pattern))
        except AltlibError:
            self.skip("The sample is missing: `altlib samples` downloads it.", *names)
            return None

    def printed(self, name: str, paper: str | None = None, **options: Any) -> pd.DataFrame:
        """A table that the paper prints, from data/<paper>/<name>.csv."""
        return pd.read_csv(DATA / (paper or self.paper.name) / f"{name}.csv", **options)

    def figure(self, figure: Figure, name: str, origin: str, caption: str) -> None:
        """Show a figure, stamped with the ``origin`` of its data (see `style.stamp`)."""
        style.stamp(figure, origin)
        picture = style.png(figure)
        plt.close(figure)
        if self.folder:
            with replacing(self.folder / f"{name}.png") as draft:
                draft.write_bytes(picture)
        self._kept["figures"][name] = caption
        display({"image/png": picture, "text/plain": f"{name}: {caption}"}, raw=True,
                metadata={"image/png": {"width": int(figure.get_figwidth() * 96)}})  # fmt: skip

    def table(self, table: pd.DataFrame, name: str, caption: str) -> None:
        """Show a table whose numbers are rounded already. An index with a name is a column."""
        table = table.reset_index(drop=not any(table.index.names))
        if self.folder:
            write_csv(table, self.folder / f"{name}.csv")
        self._kept["tables"][name] = caption
        show(table)

    def claim(self, name: str, ours: Any, note: str = "") -> None:
        """Give our value for one row of the paper's claims."""
        check_choice("claim", name, self._recorded)
        recorded = self._recorded[name]
        outcome = "varied" if self.varied else claims.verdict(recorded, float(ours))
        if source := self._kept["parameters"].get("input"):
            note = f"Run with the input {source}. {note}".strip()
        self._claims[name] = claims.filled(recorded, self.paper.name, float(ours), outcome, note)

    def skip(self, reason: str, *names: str) -> None:
        """Say why a section does not run, and leave its claims without a value."""
        print(f"Skipped: {reason}")
        for name in names:
            recorded = self._recorded[name]
            outcome = "not run" if recorded["evidence"] == "measured" else "varied"
            self._claims[name] = claims.filled(recorded, self.paper.name, math.nan, outcome, reason)

    def finish(self) -> None:
        """Show and save the claims. A verdict that is not the recorded one fails a default run."""
        if missing := [name for name in self._recorded if name not in self._claims]:
            raise AltlibError(f"the notebook gave no value for the claims {', '.join(missing)}")
        rows = [self._claims[name] for name in self._recorded]
        table = pd.DataFrame(rows)
        show(table.drop(columns=["id", "paper", "note"]))
        if self.folder:
            write_csv(table, self.folder / "claims.csv")
            with replacing(self.folder / MANIFEST) as draft:
                draft.write_text(json.dumps(self._kept | {"claims": rows}, indent=1), "utf-8")
        changed = [
            f"{row['id']} is now {row['verdict']!r} at {row['ours'] or 'NaN'}, not {was!r}"
            for row in rows
            if row["verdict"] not in ("not run", was := self._recorded[row["id"]]["verdict"])
        ]
        if changed and not self.varied:
            raise AltlibError(f"verdicts changed from those recorded: {'; '.join(changed)}")


def show(table: pd.DataFrame) -> None:
    """Display a whole table, as text that nbval can compare and as HTML."""
    text = table.to_csv(index=False, sep="|", lineterminator="\n")
    html = table.astype(object).where(table.notna(), "").astype(str).to_html(index=False, border=0)
    html = re.sub("<(t[dh])>", r'<\1 style="text-align: left">', html)
    display({"text/plain": text, "text/html": html}, raw=True)


def _injected_names(cells: list[str]) -> list[str]:
    """The names that papermill has set, since it only warns of those that it does not know."""
    injected = [ast.parse(cell).body for cell in cells if cell.startswith("# Parameters\n")]
    assignments = [line for body in injected for line in body if isinstance(line, ast.Assign)]
    return [ast.unparse(line.targets[0]) for line in assignments]
