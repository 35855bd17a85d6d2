"""One run of a notebook, seen from inside: its parameters, figures, tables and checks."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
import matplotlib.style
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from altlib._core.errors import AltlibError, check_choice, naming
from altlib.io.files import checksum
from altlib.io.netcdf import save
from altlib.io.samples import find_sample
from altlib.plot import style
from altpapers import origins
from altpapers.files import csv_text
from altpapers.reproduce import claims, findings, showing
from altpapers.reproduce.claims import Value
from altpapers.reproduce.papers import all_papers, find_paper
from altpapers.reproduce.results import AFRESH, NO_PICTURES, VECTOR_FORMAT, Result
from altpapers.reproduce.words import Words, words_for
from altpapers.style import ORIGINS, WIDTH, described

START_FOLDER = "ALTLIB_START_FOLDER"  # set by `make lab`: where relative paths start
_NO_SAMPLE = "The sample is missing: `altlib samples` downloads it."


class WrongParameterError(AltlibError):
    """A fault in a notebook's parameters, to which a traceback would add nothing."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"Wrong parameter: {self}"]


class Run:
    """Checks a notebook's parameters, converts them in ``namespace``, and keeps its results.

    ``paper`` is the name of one of altlib's papers, or the folder that holds your own
    ``paper.toml``. A check keeps its recorded verdict if its value is the recorded one, and any
    other reads ``varied``. Nothing is written unless the parameter ``out`` names a folder.
    """

    def __init__(self, paper: str | Path, namespace: dict[str, Any]) -> None:
        if start := os.environ.pop(START_FOLDER, None):
            os.chdir(start)
        self.paper = find_paper(paper)
        self._namespace = namespace
        try:
            self._parameters = self.paper.given_in(namespace)
        except AltlibError as error:
            raise WrongParameterError(str(error)) from None
        namespace.update(self._parameters)
        out = self._parameters.pop("out")
        self.folder = Path(out, self.paper.name) if out else None
        if self.folder and self.folder.resolve() == self.paper.folder.resolve():
            raise AltlibError(f"{out}: the outputs would overwrite the paper's own files")
        self._declared = claims.recorded_claims(self.paper)
        self._result = Result(self.paper, changes=self.paper.changes(self._parameters))
        self._values: dict[str, Value] = {}
        for other in namespace.values():
            if isinstance(other, Run) and other._settings() == self._settings():
                self._result, self._values = other._result, other._values  # its cell ran again
        self._note_parameters()
        matplotlib.style.use(style.STYLE)

    def reads(self, path: str | Path) -> Path:
        """Note the checksum of an input file, for the report."""
        with naming(path):
            self._result.inputs[Path(path).name] = checksum(path)
        return Path(path)

    def sample(self, pattern: str, *names: str) -> Path | None:
        """A measured sample. If it is missing, the checks with these ``names`` are not run."""
        if not (path := self._find_sample(pattern)):
            self.skip(_NO_SAMPLE, *names)
        return path

    def samples(self, *patterns: str) -> list[Any]:
        """The samples that a whole notebook needs. Without them it ends here, with no error."""
        paths = [self._find_sample(pattern) for pattern in patterns]
        if not all(paths):
            self.skip(_NO_SAMPLE, *self._declared)
            self.finish()
            raise SystemExit(0)  # Jupyter stops at this cell, and papermill takes it for success
        return paths

    def printed(self, name: str, paper: str | None = None, **options: Any) -> pd.DataFrame:
        """A table that the paper prints, from ``<name>.csv`` in its folder."""
        path = (find_paper(paper) if paper else self.paper).folder / f"{name}.csv"
        with naming(path):
            return pd.read_csv(path, **options)

    def label(self, data: Any, name: str | Path) -> Any:
        """A Dataset that carries its own origin. ``name`` is its file, or a description.

        It is called measured if it names its mission, or if ``name`` starts with "Measured: ".
        """
        return origins.labelled(data, name)

    def figure(
        self, figure: Figure, name: str, origin: Any, caption: str | None = None, **values: Any
    ) -> None:
        """Show and save a figure. The name ``fig01`` stands for the paper's Fig. 1.

        ``origin`` is labelled data, or text that starts with "Simulated", "Measured", "Derived"
        or "From the paper". Unless a ``caption`` is given, it comes from ``captions.toml``, where
        ``values`` fill it in.
        """
        words = self._words("figures", name, caption, values)
        files = {f"{name}.png": _show(figure, origin, f"{name}: {words.text}", words.caption)}
        if suffix := os.environ.get(VECTOR_FORMAT):
            files[f"{name}.{suffix}"] = style.vector(figure, suffix)
        showing.show_caption(words.text)
        self._result.figures[name] = {"title": words.title, "caption": words.text}
        self._save(files)

    @contextmanager
    def sketch(
        self, origin: Any, xlabel: str = "", ylabel: str = "", **options: Any
    ) -> Iterator[Any]:
        """Axes for a small plot, which is shown but not saved. Use it in a ``with`` statement.

        It gets a legend if its lines have labels. ``options`` go to ``subplots``, so ``ncols=2``
        gives two panels.
        """
        width = 3.2 + 2.6 * options.get("ncols", 1)
        figure = Figure(figsize=options.pop("figsize", (min(width, WIDTH), 2.3)))
        axes = figure.subplots(**options)
        for panel in figure.axes:
            panel.set(xlabel=xlabel, ylabel=ylabel)
        yield axes
        for panel in figure.axes:
            if panel.get_legend_handles_labels()[0] and not (panel.get_legend() or figure.legends):
                panel.legend()
        _show(figure, origin, "A small plot.", described(figure))

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str | None = None,
        headers: Mapping[str, str] | None = None,
        *,
        data: Any = None,
        **values: Any,
    ) -> None:
        """Show and save a table. A named index is a column, and ``data`` give it their origin.

        The caption, the digits and the ``headers``, which are words for the column names, come
        from ``captions.toml``. The CSV file keeps the names as they are, and every digit.
        """
        words = self._words("tables", name, caption, values)
        words = replace(words, headers={**words.headers, **(headers or {})})
        if data is not None:
            words = replace(words, caption=f"{words.caption} {origins.origin_text(data)}.".strip())
        table = table.reset_index(drop=not any(table.index.names))
        rows = words.as_shown(table)
        showing.show_caption(words.text)
        showing.show_table(rows)
        self._result.tables[name] = {"title": words.title, "caption": words.text, "rows": rows}
        self._save({f"{name}.csv": csv_text(table).encode()})

    def dataset(self, data: xr.Dataset, name: str) -> None:
        """Save a Dataset as ``<name>.nc``, if the parameter ``out`` is set."""
        if self.folder:
            with TemporaryDirectory() as scratch:
                save(data, path := Path(scratch, f"{name}.nc"))
                self._save({path.name: path.read_bytes()})

    def claim(self, name: str, ours: Any, note: str = "", *, data: Any = None) -> None:
        """Give our value for one check. If it comes from ``data``, they decide its evidence.

        ``ours`` is a number, or a function that gives one. If that function fails, as it may
        after a reader's change, the check reads ``not run`` and the notebook goes on.
        """
        check_choice("claim", name, self._declared)
        try:
            number = float(ours() if callable(ours) else ours)
        except Exception as error:
            number, note = math.nan, f"It could not be computed ({type(error).__name__}: {error})."
        evidence = "" if data is None else origins.evidence_of(data)
        self._values[name] = Value(number, note, evidence)

    def claims(self, *, data: Any = None, **values: Any) -> None:
        """Give our values for several checks, by their ids."""
        for name, ours in values.items():
            self.claim(name, ours, data=data)

    def skip(self, reason: str, *names: str) -> None:
        """Say why a section does not run, and leave its checks without a value."""
        print(f"Skipped: {reason}")
        for name in names:
            check_choice("claim", name, self._declared)
            self._values[name] = Value(note=reason, skipped=True)

    def finish(self) -> None:
        """Show and save the findings, and the checks beside the paper's and the recorded values."""
        paper, result = self.paper, self._result
        values = {name: self._values.get(name, claims.NOT_GIVEN) for name in self._declared}
        asked = bool(os.environ.get(AFRESH))
        has_record = bool(claims.recorded_rows(paper))
        afresh = (asked or not has_record) and self._has_defaults()
        result.claims = claims.rows_of(paper, values, afresh)
        if asked and afresh:
            result.error = claims.changed_verdicts(paper, values, result.claims)

        papers = all_papers() | {paper.name: paper}
        found = findings.judge(result.claims, [paper.name], papers)
        titles = {name: other.title for name, other in papers.items() if name != paper.name}
        showing.show_findings(found, titles, findings.prose(paper, "rule", result.claims, papers))
        showing.show_checks(result.claims)
        tables = {
            "claims.csv": claims.as_csv(result.claims),
            "findings.csv": findings.as_csv(found),
        }
        self._save({name: text.encode() for name, text in tables.items()})

    def _settings(self) -> tuple[Any, ...]:
        return self.paper, self.folder, self._parameters

    def _has_defaults(self) -> bool:
        """Whether the parameters were the defaults when this run began, and still are."""
        now = {name: str(self._namespace.get(name)) for name in self._parameters}
        then = {name: str(value) for name, value in self._parameters.items()}
        return now == then and not self._result.changes

    def _note_parameters(self) -> None:
        """A file is recorded by its name and its checksum, and not by its path."""
        for name, value in self._parameters.items():
            is_file = self.paper.is_file(name, value)
            self._result.parameters[name] = self.reads(value).name if is_file else value

    def _find_sample(self, pattern: str) -> Path | None:
        missing = self._result.missing_samples
        if pattern in missing:  # it may have been downloaded since
            missing.remove(pattern)
        try:
            return self.reads(find_sample(pattern))
        except AltlibError:
            missing.append(pattern)
            return None

    def _words(self, kind: str, name: str, caption: str | None, values: dict[str, Any]) -> Words:
        if name != Path(name).name or name in ("claims", "findings"):
            raise AltlibError(f"{name!r} cannot be the name of one of the {kind}")
        return words_for(self.paper, kind, name, caption, self._parameters | values)

    def _save(self, files: Mapping[str, bytes]) -> None:
        if self.folder:
            self._result.add_files(self.folder, files, inputs=self._parameters.values())


def _show(figure: Figure, origin: Any, text: str, alt: str) -> bytes:
    """Stamp and display a figure. Returns it as a PNG."""
    stamp = origins.origin_text(origin)
    check_choice("origin", stamp.split(":")[0], ORIGINS)
    style.stamp(figure, stamp)
    picture = b"" if os.environ.get(NO_PICTURES) else style.png(figure)
    plt.close(figure)
    alt = f"{alt or described(figure)} ({stamp})"
    showing.show_picture(picture, figure.get_figwidth(), f"{text} ({stamp})", alt)
    return picture
