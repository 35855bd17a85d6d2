"""One run of a notebook, seen from inside: its parameters, figures, tables and checks."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from altlib._core.errors import AltlibError, check_choice, naming
from altlib.app import style
from altlib.app.style import origin_of as origin_of
from altlib.io.files import checksum, csv_text
from altlib.io.netcdf import save
from altlib.io.samples import find_sample
from altlib.reproduce.papers import NO_PICTURES, VECTOR_FORMAT, find_paper
from altpapers.running import origins, showing
from altpapers.running.checks import Value
from altpapers.running.closing import close
from altpapers.running.origins import origin_text as origin_text
from altpapers.running.results import Output, Results
from altpapers.running.session import enter_start_folder, join
from altpapers.running.showing import show as show
from altpapers.running.words import Words, words_for

_NO_SAMPLE = "The sample is missing: `altlib samples` downloads it."


class Run:
    """Checks a notebook's parameters, converts them in ``namespace``, and keeps its results.

    ``paper`` is the name of one of altlib's papers, or the folder that holds your own
    ``paper.toml``. Verdicts and conclusions are given only when the notebook's own cells have run
    unedited and in order. Nothing is written unless the parameter ``out`` names a folder.
    """

    def __init__(self, paper: str | Path, namespace: dict[str, Any]) -> None:
        enter_start_folder()
        self.paper = find_paper(paper)
        self._session = join(self.paper, namespace)
        self._results = Results(self._session)
        self._announced: Any = None
        self._session.parameters.values()
        style.use()

    @property
    def folder(self) -> Path | None:
        """Where the results go, if anywhere."""
        return self._results.folder

    @property
    def varied(self) -> bool:
        """Whether a parameter or a cell has changed, so that no conclusion can be drawn."""
        return self._results.varied

    def reads(self, path: str | Path) -> Path:
        """Note the checksum of an input file, for the report."""
        self._results.inputs[Path(path).name] = checksum(path)
        return Path(path)

    def sample(self, pattern: str, *names: str) -> Path | None:
        """A measured sample. If it is missing, the checks with these ``names`` are not run."""
        if not (path := self._find_sample(pattern)):
            self._leave("not run", _NO_SAMPLE, names)
        return path

    def samples(self, *patterns: str) -> list[Any]:
        """The samples that a whole notebook needs. Without them, the cells that use them skip."""
        paths = [self._find_sample(pattern) for pattern in patterns]
        if not all(paths):
            self._leave("not run", _NO_SAMPLE, tuple(self._session.edition.checks))
            self._session.lacks_samples()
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
        if self._session.in_released_cell and not origins.is_file(name):
            name = f"{origins.MEASURED}{name}"  # there, a description vouches for a sample
        return origins.labelled(data, name)

    def figure(
        self, figure: Figure, name: str, origin: Any, caption: str | None = None, **values: Any
    ) -> None:
        """Show and save a figure. ``origin`` is labelled data, or the text of its stamp.

        The caption comes from ``captions.toml``, where ``values`` and the parameters fill it in.
        """
        words = self._words("figures", name, caption, values)
        text = words.text(concluding=not self.varied)
        files = {f"{name}.png": self._show(figure, origin, f"{name}: {text}", words.caption)}
        if suffix := os.environ.get(VECTOR_FORMAT):
            files[f"{name}.{suffix}"] = style.vector(figure, suffix)
        showing.show_caption(text)
        self._keep("figures", name, Output(words, files))

    @contextmanager
    def sketch(
        self, origin: Any, xlabel: str = "", ylabel: str = "", **options: Any
    ) -> Iterator[Any]:
        """Axes for a small plot, which is shown but not saved. ``options`` go to ``subplots``."""
        width = 3.2 + 2.6 * options.get("ncols", 1)
        figure = Figure(figsize=options.pop("figsize", (min(width, style.WIDTH), 2.3)))
        axes = figure.subplots(**options)
        for panel in figure.axes:
            panel.set(xlabel=xlabel, ylabel=ylabel)
        yield axes
        for panel in figure.axes:
            if panel.get_legend_handles_labels()[0] and not (panel.get_legend() or figure.legends):
                panel.legend()
        self._show(figure, origin, "A small plot.", style.described(figure))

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
        from ``captions.toml``. The CSV file keeps the names as they are.
        """
        words = self._words("tables", name, caption, values)
        words = replace(words, headers={**words.headers, **(headers or {})})
        if data is not None:
            words = replace(words, caption=f"{words.caption} {origin_text(data)}.".strip())
        table = words.rounded(table.reset_index(drop=not any(table.index.names)))
        titles = [words.header(column) for column in table]
        self._announce()
        showing.show_caption(words.text(concluding=not self.varied))
        if shown := show(table.set_axis(titles, axis="columns"), self.paper.interactive):
            self._session.when_old(lambda line: shown.update({"text/plain": line}, raw=True))
        self._keep("tables", name, Output(words, {f"{name}.csv": csv_text(table).encode()}, titles))

    def dataset(self, data: xr.Dataset, name: str) -> None:
        """Save a Dataset as ``<name>.nc``, if the parameter ``out`` is set."""
        if self.folder:
            with TemporaryDirectory() as scratch:
                save(data, path := Path(scratch, f"{name}.nc"))
                self._keep("data", name, Output(Words(), {path.name: path.read_bytes()}))

    def claim(self, name: str, ours: Any, note: str = "", *, data: Any = None) -> None:
        """Give our value for one check. If it comes from ``data``, they decide its evidence."""
        evidence = "" if data is None else origins.evidence_of(data)
        self._give(name, Value(float(ours), note, evidence))

    def claims(self, *, data: Any = None, **values: Any) -> None:
        """Give our values for several checks, by their ids."""
        for name, ours in values.items():
            self.claim(name, ours, data=data)

    def skip(self, reason: str, *names: str) -> None:
        """Say why a section does not run, and leave its checks without a value."""
        self._leave("varied" if self.varied else "not run", reason, names)

    def finish(self) -> None:
        """Show and save the findings and the checks.

        In the default run, a verdict that is not the recorded one is an error.
        """
        close(self._session, self._results)

    def _find_sample(self, pattern: str) -> Path | None:
        missing = self._results.missing_samples
        missing[:] = [other for other in missing if other != pattern]
        try:
            return self.reads(find_sample(pattern))
        except AltlibError:
            missing.append(pattern)
            return None

    def _words(self, kind: str, name: str, caption: str | None, values: dict[str, Any]) -> Words:
        if name != Path(name).name or f"{name}.csv" in ("claims.csv", "findings.csv"):
            raise AltlibError(f"{name!r} cannot be the name of one of the {kind}")
        settings = self._session.parameters.settings()
        return words_for(self.paper, kind, name, caption, settings | values)

    def _announce(self) -> None:
        """Say once in each cell that its output is the reader's."""
        session = self._session
        if session.departure and session.running is not self._announced:
            self._announced = session.running
            if not self.paper.interactive:
                print("This is your own run, so it gives values but no conclusions.")

    def _show(self, figure: Figure, origin: Any, text: str, alt: str) -> bytes:
        self._announce()
        stamp = origin_text(origin)
        style.stamp(figure, stamp)
        picture = b"" if os.environ.get(NO_PICTURES) else style.png(figure)
        plt.close(figure)
        alt = f"{alt or style.described(figure)} ({stamp})"
        showing.show_picture(picture, figure.get_figwidth(), f"{text} ({stamp})", alt)
        return picture

    def _keep(self, kind: str, name: str, output: Output) -> None:
        self._results.keep(kind, name, output)
        self._results.save()

    def _give(self, name: str, value: Value) -> None:
        editions = self._session.order.editions
        check_choice("claim", name, {key for edition in editions for key in edition.checks})
        self._results.keep("values", name, value)

    def _leave(self, verdict: str, reason: str, names: tuple[str, ...]) -> None:
        print(f"Skipped: {reason}")
        for name in names:
            self._give(name, Value(note=reason, verdict=verdict))
