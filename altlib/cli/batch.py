"""One output for each of many files. A rerun finishes what is missing.

Each file's outputs are written as drafts, here or by a worker. This process then names and
publishes them in the order of the inputs, so the names do not depend on the number of workers.
"""

import hashlib
import json
import os
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from altlib._core.errors import naming
from altlib.cli.common import FAILED, WRONG_CALL, exiting
from altlib.cli.inputs import find_inputs, is_output
from altlib.cli.outputs import locked, names_for, record_of, seal
from altlib.cli.workers import on_each
from altlib.io.files import checksum, drafting, publish, readable, writing_to
from altlib.io.netcdf import write_product
from altlib.io.writing import description_of

PACKAGE = Path(__file__).parents[1]
_NO_SETTINGS = ("files", "out", "format", "plot", "jobs", "scheduler")  # these change no value


class Draft(NamedTuple):
    """One input's output before it has a name, with the ``record`` of its making."""

    path: Path
    record: dict[str, str]
    counts: dict[str, int]


def run_batch(work: Any, options: Any, suffix: str = ".nc") -> None:
    """Make every output, print a summary, and exit with 1 if any file failed.

    ``work(source, options)`` gives a Dataset, and a function that draws it under a title.
    """
    with exiting(WRONG_CALL):
        settings = {key: value for key, value in vars(options).items() if key not in _NO_SETTINGS}
        making = {
            "settings": json.dumps(settings, sort_keys=True, default=_content),
            "altlib_code": _code_id(),
        }
    with exiting(FAILED), drafting(options.out / "*") as drafts:
        sources = find_inputs(options.files, is_output)
        draft = partial(_draft, work, options, making, drafts.absolute(), suffix)
        finish = partial(_publish, options.out)
        counts = on_each(draft, sources, finish, options.jobs, options.scheduler).values()
    done, failed = sum(map(bool, counts)), len(sources) - len(counts)
    print(f"Files: {done} done, {len(counts) - done} up to date, {failed} failed")
    for name, count in pd.DataFrame(filter(None, counts)).sum().items():
        if count or name == "good":
            print(f"  {name:<16}{count:>10}")
    if failed:
        raise SystemExit(FAILED)


def _draft(
    work: Any, options: Any, making: dict[str, str], drafts: Path, suffix: str, source: Path
) -> Draft | Path:
    """Do the work on one input; or only name its output, if that is up to date."""
    # This tells namesakes apart, and reveals no path.
    input_id = hashlib.sha256(os.fsencode(source.resolve())).hexdigest()[:12]
    record = making | {
        "input_name": readable(source.name),
        "input_sha256": checksum(source),
        "input_id": input_id,
    }
    target, picture = names_for(record, drafts.parent, suffix)
    is_current = target.exists() and record.items() <= record_of(target).items()
    if is_current and (picture.exists() or not options.plot):
        return target
    result, draw = work(source, options)
    path = drafts / input_id / f"draft{suffix}"
    with writing_to(target):
        path.parent.mkdir(exist_ok=True)
        write_product(result.assign_attrs(record), path, compact=True)
        if options.plot or picture.exists():  # it must not show the old values
            from altlib.plot.style import rendered

            path.with_suffix(".png").write_bytes(
                rendered(partial(draw, record["input_name"]), "png")
            )
        seal(description_of(path), description_of(path))
    return Draft(path, record, _counts(result.flag))


def _counts(flag: Any) -> dict[str, int]:
    """The values, and how many are good or carry each flag."""
    bits = zip(flag.flag_meanings.split(), flag.flag_masks, strict=True)
    flagged = {name: (flag.values & bit != 0).sum() for name, bit in bits}
    return {"values": flag.size, "good": (flag.values == 0).sum()} | flagged


def _publish(out: Path, draft: Draft | Path) -> dict[str, int]:
    """Give a draft and its companions their names, which another run may have changed."""
    if isinstance(draft, Path):
        print(f"up to date: {out / draft.name}", flush=True)
        return {}
    with locked(out), writing_to(out / draft.record["input_name"]):
        target, picture = names_for(draft.record, out, draft.path.suffix)
        drafts = {description_of(target): description_of(draft.path), target: draft.path}
        if (drawn := draft.path.with_suffix(".png")).exists():
            seal(drawn, description_of(target))
            drafts[picture] = drawn
        publish(drafts)
    print(f"done: {target}", flush=True)
    return draft.counts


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
