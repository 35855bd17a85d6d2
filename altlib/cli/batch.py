"""One piece of work on many files. A bad file stops no other, and a rerun finishes what is missing.

Each file's outputs are written as drafts, here or by a worker. This process then names and
publishes them in the order of the inputs, so the names do not depend on the number of workers.
"""

import hashlib
import json
import os
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from altlib._core.errors import AltlibError, collecting_warnings, naming
from altlib.cli.common import FAILED, WRONG_CALL, complain, exiting, progress
from altlib.cli.inputs import find_inputs, is_output
from altlib.cli.outputs import locked, names_for, seal
from altlib.cli.workers import started
from altlib.io.files import checksum, drafting, publish, readable, writing_to
from altlib.io.netcdf import write_product
from altlib.io.writing import description_of

PACKAGE = Path(__file__).parents[1]
_NO_SETTINGS = ("files", "out", "format", "plot", "jobs", "scheduler")  # these change no value
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, but a file uses every core already


class Draft(NamedTuple):
    """One input's output before it has a name, with the ``record`` of its making."""

    path: Path
    record: dict[str, str]
    counts: dict[str, int]
    warnings: list[Any]


@dataclass
class Batch:
    """``work(source, options)`` gives a Dataset of ``rows``, and a function that draws it."""

    work: Callable[[Path, Any], Any]
    options: SimpleNamespace
    rows: str
    suffix: str = ".nc"

    def run(self) -> None:
        """Make every output, print a summary, and exit with 1 if any file failed."""
        options = self.options
        with exiting(WRONG_CALL):
            if options.scheduler and options.jobs > 1:
                raise AltlibError("give --jobs or --scheduler, not both")
            settings = {
                key: value for key, value in vars(options).items() if key not in _NO_SETTINGS
            }
            making = {
                "settings": json.dumps(settings, sort_keys=True, default=_content),
                "altlib_code": _code_id(),
            }
        statuses = {"done": 0, "up to date": 0, "failed": 0}
        totals: Counter[str] = Counter()
        with exiting(FAILED), progress() as bar, ExitStack() as stack:
            sources = find_inputs(options.files, is_output)
            drafts = stack.enter_context(drafting(Path(options.out, "*")))
            work = partial(self._draft, drafts.absolute(), making)
            results = started(stack, work, sources, options.jobs, options.scheduler)
            for source, result in zip(bar.track(sources), results, strict=True):
                try:
                    status, target = "up to date", result()
                    if isinstance(draft := target, Draft):
                        status, target = "done", self._publish(draft)
                        totals.update(draft.counts)
                        for warning in draft.warnings:
                            complain(f"{source}: {warning}", "warning")
                    print(f"{status}: {Path(options.out, target.name)}", flush=True)
                except Exception as error:  # also a fault of ours, a dead worker, or no memory
                    complain(error if isinstance(error, AltlibError) else f"{source}: {error!r}")
                    status = "failed"
                statuses[status] += 1
        print("Files:", ", ".join(f"{count} {status}" for status, count in statuses.items()))
        for name, count in totals.items():
            if count or name == "good":
                print(f"  {name:<16}{count:>10}")
        if statuses["failed"]:
            raise SystemExit(FAILED)

    def _draft(self, drafts: Path, making: dict[str, str], source: Path) -> Draft | Path:
        """Do the work on one input; or only name its output, if that is up to date."""
        with _ONE_AT_A_TIME, naming(source), collecting_warnings() as warnings:
            if source.is_dir():
                raise AltlibError("is a folder with no files to read, earlier outputs aside")
            record = making | {
                "input_name": readable(source.name),
                "input_sha256": checksum(source),
                # This tells namesakes apart, and reveals no path.
                "input_id": hashlib.sha256(os.fsencode(source.resolve())).hexdigest()[:12],
            }
            target, picture, is_current = names_for(record, drafts.parent, self.suffix)
            if is_current and (picture.exists() or not self.options.plot):
                return target
            result, draw = self.work(source, self.options)
            draft = drafts / record["input_id"] / f"draft{self.suffix}"
            with writing_to(target):
                draft.parent.mkdir(exist_ok=True)
                write_product(result.assign_attrs(record), draft, compact=True)
                if self.options.plot or picture.exists():  # it must not show the old values
                    from altlib.app.style import rendered

                    draft.with_suffix(".png").write_bytes(rendered(draw, "png"))
                seal(draft.parent)
        return Draft(draft, record, self._counts(result.flag), warnings)

    def _counts(self, flag: Any) -> dict[str, int]:
        """The rows, and how many are good or carry each flag."""
        bits = zip(flag.flag_meanings.split(), flag.flag_masks, strict=True)
        flagged = {name: (flag.values & bit != 0).sum() for name, bit in bits}
        return {self.rows: flag.size, "good": (flag.values == 0).sum()} | flagged

    def _publish(self, draft: Draft) -> Path:
        """Give a draft and its companions their names, which another run may have changed."""
        out = Path(self.options.out)
        with locked(out), writing_to(out / draft.record["input_name"]):
            target, picture, _ = names_for(draft.record, out, self.suffix)
            drafts = {description_of(target): description_of(draft.path), target: draft.path}
            if draft.path.with_suffix(".png").exists():
                drafts[picture] = draft.path.with_suffix(".png")
            publish(drafts)
        return target


def _content(setting: Any) -> Any:
    """A setting as JSON can hold it. A file stands for its content."""
    if isinstance(setting, Path):
        with naming(setting):
            return f"sha256:{checksum(setting)}"
    return str(setting)


def _code_id() -> str:
    """A digest of our code and product descriptions, since one version spans many commits."""
    files = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".toml"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16]
