"""One run of a notebook, seen from inside: its parameters, figures, tables and checks."""

import ast
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from altlib._core.errors import AltlibError, check_choice
from altlib._core.resources import DATA
from altlib.app import style
from altlib.app.style import origin_of as origin_of
from altlib.io.files import checksum, csv_text, readable, replacing
from altlib.io.samples import find_sample
from altlib.reproduce import claims, findings
from altlib.reproduce.papers import MANIFEST, all_papers
from altpapers.freshness import Freshness

NO_PICTURES = "ALTLIB_NO_PICTURES"  # set for the runs over many seeds, which need only the checks
START_FOLDER = "ALTLIB_START_FOLDER"  # set by `make lab`: where relative paths start


class Run:
    """Validates a notebook's parameters, converts them in ``namespace``, and keeps its results.

    The parameters are read again whenever they are needed, so a run follows later changes to
    them. Nothing is written unless the parameter ``out`` names a folder.
    """

    def __init__(self, paper: str, namespace: dict[str, Any]) -> None:
        self.paper = all_papers()[paper]
        self._namespace = namespace
        self._recorded = {} if self.paper.interactive else claims.recorded_claims(paper)
        self._converted: dict[str, Any] = {}
        # Each result by its kind and name. They outlast this object if its cell is run again.
        self._results: dict[tuple[str, str], dict[str, Any]] = {}
        self._inputs: dict[str, str] = {}
        self._written: dict[Path, bytes] = {}
        self.freshness = Freshness(namespace, self._settings)
        self._join_kernel()
        for name in _injected_names(namespace.get("In", [])):
            check_choice("parameter", name, self.paper.parameters)
        self._parameters()
        style.use()

    @property
    def folder(self) -> Path | None:
        """Where the results go, if anywhere."""
        out = self._parameters()["out"]
        return Path(out, self.paper.name) if out else None

    @property
    def varied(self) -> bool:
        """Whether a parameter is not at its default, so that no verdict can be given."""
        return bool(self.paper.changes(self._settings()))

    def reads(self, path: str | Path) -> Path:
        """Note the checksum of an input file, for the report."""
        self._inputs[Path(path).name] = checksum(path)
        return Path(path)

    def sample(self, pattern: str, *names: str) -> Path | None:
        """A measured sample. If it is missing, the checks with these ``names`` are not run."""
        self._results.pop(("missing", pattern), None)
        try:
            return self.reads(find_sample(pattern))
        except AltlibError:
            self._keep("missing", pattern)
            self._leave("not run", "The sample is missing: `altlib samples` downloads it.", names)
            return None

    def printed(self, name: str, paper: str | None = None, **options: Any) -> pd.DataFrame:
        """A table that the paper prints, from data/<paper>/<name>.csv."""
        return pd.read_csv(DATA / (paper or self.paper.name) / f"{name}.csv", **options)

    @staticmethod
    def label(data: Any, name: str | Path) -> Any:
        """A Dataset that carries its own origin: whether it is simulated, and this file or text."""
        name = readable(Path(name).name) if os.path.isfile(name) else str(name)  # noqa: PTH113
        return data.assign_attrs(origin=origin_of(data, name))

    def figure(self, figure: Figure, name: str, origin: Any, caption: str) -> None:
        """Show and save a figure. ``origin`` is labelled data, or text for `style.stamp`."""
        picture = self._show(figure, origin, f"{name}: {caption}")
        self._keep("figures", name, caption=caption, file=f"{name}.png", content=picture)
        _show_caption(caption)

    @contextmanager
    def sketch(
        self, origin: Any, xlabel: str = "", ylabel: str = "", **options: Any
    ) -> Iterator[Any]:
        """Axes for a small plot, which is shown but not saved. ``options`` go to `subplots`."""
        width = 3.2 + 2.6 * options.get("ncols", 1)
        figure = Figure(figsize=options.pop("figsize", (min(width, style.WIDTH), 2.3)))
        axes = figure.subplots(**options)
        for panel in figure.axes:
            panel.set(xlabel=xlabel, ylabel=ylabel)
        yield axes
        for panel in figure.axes:
            if panel.get_legend_handles_labels()[0] and not (panel.get_legend() or figure.legends):
                panel.legend()
        self._show(figure, origin, "A small plot.")

    def table(
        self, table: pd.DataFrame, name: str, caption: str, headers: Mapping[str, str] | None = None
    ) -> None:
        """Show and save a table whose numbers are rounded already. A named index is a column.

        ``headers`` gives words for the column names, which the CSV file keeps as they are.
        """
        table = table.reset_index(drop=not any(table.index.names))
        words = [(headers or {}).get(column, str(column).replace("_", " ")) for column in table]
        words = [
            word[0].upper() + word[1:] if word[:1].isascii() and word else word for word in words
        ]
        self._keep("tables", name, caption=caption, headers=words, file=f"{name}.csv",
                   content=csv_text(table).encode())  # fmt: skip
        _show_caption(caption)
        shown = show(table.set_axis(words, axis="columns"), withdrawable=self.paper.interactive)
        if shown:
            self.freshness.when_old(lambda line: shown.update({"text/plain": line}, raw=True))

    def claim(self, name: str, ours: Any, note: str = "", *, data: Any = None) -> None:
        """Give our value for one check. If it comes from ``data``, they decide its evidence."""
        check_choice("claim", name, self._recorded)
        evidence = self._recorded[name]["evidence"]
        if data is not None:
            evidence = "simulated" if origin_text(data).startswith("Simulated") else "measured"
        self._keep("claims", name, value=float(ours), note=note, evidence=evidence)

    def skip(self, reason: str, *names: str) -> None:
        """Say why a section does not run, and leave its checks without a value."""
        self._leave("varied" if self.varied else "not run", reason, names)

    def finish(self) -> None:
        """Show and save the findings and the checks.

        With the default parameters, a verdict that is not the recorded one is an error.
        """
        self._parameters()
        complaints = {key: self.freshness.complaint(" ".join(key)) for key in self._results}
        fresh = {key: self._results[key] for key, line in complaints.items() if not line}
        missing = [name for name in self._recorded if ("claims", name) not in self._results]
        old = [line for (kind, _), line in complaints.items() if line and kind == "claims"]
        if old and not self.freshness.warn():
            print(old[0])
        if missing:
            print(f"No cell has given a value for the checks {', '.join(missing)}.")
        rows = [self._row(name, fresh.get(("claims", name))) for name in self._recorded]
        changes = self.paper.changes(self._settings())
        found = findings.judge(rows, [self.paper.name], {self.paper.name: changes})
        if changes:
            print(f"This run changed {changes}, so it gives values but no verdicts.")
        if not old:
            _show_findings(found)
        _show_checks(rows)
        self._save(fresh, rows, found, missing)
        changed = [
            f"{row['id']} is now {row['verdict']!r} at {row['ours'] or 'NaN'}, not {was!r}"
            for row in rows
            if row["verdict"] not in ("not run", was := self._recorded[row["id"]]["verdict"])
            and self._is_held_to(row["id"])
        ]
        if changed and not changes:
            raise AltlibError(f"verdicts changed from those recorded: {'; '.join(changed)}")

    def _is_held_to(self, name: str) -> bool:
        return True

    def _join_kernel(self) -> None:
        """Watch the kernel's cells, or take over from the run that is watching them."""
        shell: Any = get_ipython()
        if shell is None or shell.user_ns is not self._namespace:
            return
        # IPython shows what this method returns in place of a traceback.
        AltlibError._render_traceback_ = lambda error: [f"AltlibError: {error}"]  # type: ignore[attr-defined]
        if start := os.environ.pop(START_FOLDER, None):
            os.chdir(start)
        if (earlier := getattr(shell, "altpapers_run", None)) is None:
            self.freshness.watch(shell)
            shell.events.register("post_run_cell", lambda end: shell.altpapers_run._after_cell(end))
        else:
            self.freshness = earlier.freshness
            self.freshness.current = self._settings
            if earlier.paper.name == self.paper.name:
                self._results, self._inputs = earlier._results, earlier._inputs
        shell.altpapers_run = self

    def _after_cell(self, result: Any) -> None:
        try:
            self._parameters()
        except AltlibError as error:
            if result.success:
                print(f"Wrong parameter: {error}")

    def _value(self, name: str) -> Any:
        """A parameter as it is now. One that the notebook lacks is at its default."""
        value = self._namespace.get(name, self.paper.parameters[name].get("default"))
        if name not in self._converted or value is not self._converted[name]:
            self._converted[name] = self.paper.convert(name, value)
            if name in self._namespace:
                self._namespace[name] = self._converted[name]
        return self._converted[name]

    def _parameters(self) -> dict[str, Any]:
        return {name: self._value(name) for name in self.paper.parameters}

    def _settings(self) -> dict[str, Any]:
        """The parameters on which results depend, with any wrong one as text."""
        settings = {}
        for name in (name for name in self.paper.parameters if name != "out"):
            try:
                settings[name] = self._value(name)
            except AltlibError:
                settings[name] = str(self._namespace[name])
        return settings

    def _show(self, figure: Figure, origin: Any, text: str) -> bytes:
        style.stamp(figure, origin_text(origin))
        if self.freshness.warn():
            mark = "Out of date: made with earlier parameters"
            figure.text(0, 1, mark, va="bottom", color=style.RED, weight="bold")
        picture = b"" if os.environ.get(NO_PICTURES) else style.png(figure)
        plt.close(figure)
        shown = {"width": int(figure.get_figwidth() * 96)}
        display({"image/png": picture, "text/plain": f"{text} ({origin_text(origin)})"}, raw=True,
                metadata={"image/png": shown})  # fmt: skip
        return picture

    def _keep(self, kind: str, name: str, **result: Any) -> None:
        """Remember a result, and write its file unless it comes from old data."""
        self._results[kind, name] = result
        self.freshness.keep(f"{kind} {name}")
        if not self.freshness.warn() and "file" in result:
            self._write(result["file"], result["content"])

    def _write(self, name: str, content: bytes) -> None:
        if self.folder:
            path = self.folder / name
            if self._written.get(path) != content or not path.is_file():
                with replacing(path) as draft:
                    draft.write_bytes(content)
                self._written[path] = content

    def _leave(self, verdict: str, reason: str, names: tuple[str, ...]) -> None:
        print(f"Skipped: {reason}")
        for name in names:
            check_choice("claim", name, self._recorded)
            self._keep("claims", name, value=math.nan, note=reason, verdict=verdict)

    def _row(self, name: str, given: dict[str, Any] | None) -> dict[str, str]:
        """A row of claims.csv. It keeps the recorded note only where that is still true."""
        claim, paper, settings = self._recorded[name], self.paper.name, self._settings()
        reason = "No cell has given it a value with the present parameters."
        given = given or {"value": math.nan, "note": reason, "verdict": "not run"}
        evidence = given.get("evidence", claim["evidence"])
        ours, notes = claims.rounded(claim, given["value"]), [given["note"]]
        if changes := self.paper.changes(settings):
            verdict = "varied"
            notes.append(f"This run changed {changes}.")
            recorded = claims.recorded_rows(paper).get(name, {})
            if (recorded.get("ours"), claim["evidence"]) == (ours, evidence):
                notes.append(claim["note"])
        else:
            verdict = claims.verdict(claim | {"evidence": evidence}, given["value"])
            notes.append(claim["note"])
            spread = claims.over_seeds(claim, paper)
            if spread["seeds"] and claim["verdict"] != "assumed":
                notes.append(
                    "It is {range} over {seeds} seeds, and passes with {passes}.".format(**spread)
                )
        if claim.get("weak"):
            notes.append(f"It supports no finding. {claim['weak']}")
        outcome = {"ours": ours, "evidence": evidence, "verdict": given.get("verdict", verdict)}
        return claims.filled(claim, paper, settings, note=" ".join(filter(None, notes)), **outcome)

    def _save(
        self,
        results: dict[tuple[str, str], dict[str, Any]],
        rows: list[dict[str, str]],
        found: list[dict[str, Any]],
        missing: list[str],
    ) -> None:
        if not self.folder:
            return

        def each(kind: str, key: str) -> dict[str, Any]:
            return {name: one.get(key) for (its, name), one in results.items() if its == kind}

        for result in results.values():  # `out` may have changed since they were made
            if "file" in result:
                self._write(result["file"], result["content"])
        self._write("claims.csv", csv_text(pd.DataFrame(rows)).encode())
        self._write("findings.csv", findings.as_csv(found).encode())
        settings, inputs = self._settings(), dict(self._inputs)
        for name, value in settings.items():
            if self.paper.is_file(name, value):
                settings[name] = Path(value).name
                inputs[Path(value).name] = checksum(value)
        manifest = {
            "parameters": settings,
            "changes": self.paper.changes(self._settings()),
            "inputs": inputs,
            "missing_samples": list(each("missing", "")),
            "missing_checks": missing,
            "figures": each("figures", "caption"),
            "tables": each("tables", "caption"),
            "headers": each("tables", "headers"),
            "values": {name: float(f"{x:.7g}") for name, x in each("claims", "value").items()},
            "claims": rows,
        }
        self._write(MANIFEST, json.dumps(manifest, indent=1).encode())


def show(table: pd.DataFrame, withdrawable: bool = False) -> Any:
    """Display a whole table, as text that nbval can compare and as HTML."""
    cells = table.astype(object).where(table.notna(), "").astype(str).map(escape)
    html = _html_table([escape(str(column)) for column in table], cells.to_numpy().tolist())
    text = table.to_csv(index=False, sep="|", lineterminator="\n")
    bundle = {"text/plain": text, "text/html": html}
    return display(bundle, raw=True, display_id=withdrawable or None)


def _html_table(headers: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        opening = f'<{tag} style="text-align: left; vertical-align: top">'
        return f"<tr>{''.join(f'{opening}{cell}</{tag}>' for cell in cells)}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    head = line("th", headers)
    return f'<table class="dataframe">\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>'


def _show_caption(caption: str) -> None:
    display({"text/html": f"<p><i>{escape(caption)}</i></p>"}, raw=True)


def _show_findings(found: list[dict[str, Any]]) -> None:
    """The text leaves out the reasons, which may quote numbers from other notebooks."""
    if not found:
        return
    rows = [
        [
            f"{escape(row['claim'])} ({escape(row['paper'])}, {escape(row['place'])})",
            f"<b>{row['finding']}</b>",
            row["evidence"],
            f"{escape(row['reason'])} <i>{row['not_rerun']}</i>",
        ]
        for row in found
    ]
    html = _html_table(["The paper says", "Finding", "Evidence", "Reason"], rows)
    display({"text/plain": "The findings, with their reasons.", "text/html": html}, raw=True)


def _show_checks(rows: list[dict[str, str]]) -> None:
    columns = ["claim", "published", "ours", "unit", "tolerance", "evidence", "verdict"]
    cells = [[escape(row[column]) for column in columns] for row in rows]
    for line, row in zip(cells, rows, strict=True):
        line[0] += f"<br><i>{escape(row['note'])}</i>"
    table = _html_table(["Check, and our reason", *map(str.capitalize, columns[1:])], cells)
    html = f"<details open><summary>The {len(rows)} checks</summary>\n{table}</details>"
    text = "".join("|".join(row[column] for column in columns) + "\n" for row in rows)
    display({"text/plain": text, "text/html": html}, raw=True)


def origin_text(origin: Any) -> str:
    """The text of a stamp, from labelled data or as given."""
    if isinstance(origin, str):
        return origin
    return str(origin.attrs.get("origin") or _unlabelled(origin))


def _unlabelled(data: Any) -> str:
    if not {"source", "layout", "product"} & data.attrs.keys():
        raise AltlibError("these data do not say where they came from: pass them to `run.label`")
    return origin_of(data, data.attrs.get("instrument", "data"))


def _injected_names(cells: list[str]) -> list[str]:
    """The names that papermill has set, since it only warns of those that it does not know."""
    injected = [ast.parse(cell).body for cell in cells if cell.startswith("# Parameters\n")]
    assignments = [line for body in injected for line in body if isinstance(line, ast.Assign)]
    return [ast.unparse(line.targets[0]) for line in assignments]
