"""Where each input's output goes, so that nothing of anyone else's is overwritten."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from altlib._core.errors import AltlibError
from altlib._parsing.containers import holds_netcdf
from altlib.app.batch.inputs import real
from altlib.app.batch.provenance import input_id, picture_digest, provenance_of, sidecar
from altlib.io.files import checksum, readable

HEADER_BYTES = 2**20


def is_output(file: Path) -> bool:
    """Whether an earlier run wrote this file."""
    if file.suffix == ".png":
        return picture_digest(file) is not None
    if file.name.endswith(".csv.json"):
        return bool(provenance_of(file.with_suffix("")))
    if file.suffix == ".nc":
        return _mentions_altlib(file) and bool(provenance_of(file))
    return file.suffix == ".csv" and bool(provenance_of(file))


def _mentions_altlib(file: Path) -> bool:
    """Our netCDF files do so in their header. Looking is much cheaper than opening every input."""
    with suppress(OSError), file.open("rb") as stream:
        return b"altlib" in stream.read(HEADER_BYTES)
    return False


def name_outputs(inputs: list[Path], out: Path, suffix: str) -> dict[Path, Path]:
    """``out/<stem><suffix>`` for each input, or ``<stem>-<input_id>`` where that is taken.

    A name is taken by an input, by another input's output, and by any file that altlib did not
    write. An input keeps the name that it had in an earlier run, even if it has been moved.
    """
    sources = {real(source) for source in inputs}
    names: dict[Path, Path] = {}
    claimed: set[str] = set()

    def claim(source: Path, stem: str, test: Callable[[Path, Path], bool]) -> None:
        target = out / (stem + suffix)
        if source in names or stem.casefold() in claimed or real(target) in sources:
            return
        if test(source, target):
            names[source] = target
            claimed.add(stem.casefold())

    earlier = defaultdict(list)  # the stems with an input_id that are there, by their plain stem
    for path in sorted(out.glob(f"*-{'[0-9a-f]' * 12}*{suffix}")):
        earlier[path.stem.rstrip("_")[:-13]].append(path.stem)
    likeliest_first = sorted(inputs, key=holds_netcdf, reverse=True)  # a product before its header
    for test in (_made_from_here, _made_from_same_content, _is_vacant):
        for source in likeliest_first:
            stems = _stems(source)
            if test is _made_from_same_content:  # the input may have been moved
                stems += earlier[stems[0]]
            for stem in stems:
                claim(source, stem, test)
    for source in inputs:
        if source not in names:
            raise AltlibError(f"{source}: every name for its output is taken in {out}")
    return {source: names[source] for source in inputs}


def _stems(source: Path) -> list[str]:
    stem = readable(Path(source.name.removesuffix(".gz")).stem) or "input"
    return [stem, *(f"{stem}-{input_id(source)}{'_' * count}" for count in range(3))]


def _made_from_here(source: Path, target: Path) -> bool:
    return provenance_of(target).get("input_id") == input_id(source)


def _made_from_same_content(source: Path, target: Path) -> bool:
    stored = provenance_of(target).get("input_sha256")
    with suppress(OSError):
        return bool(stored) and stored == checksum(source)
    return False


def _is_vacant(source: Path, target: Path) -> bool:
    described = target.suffix == ".csv" and os.path.lexists(sidecar(target))
    return not (described or os.path.lexists(target))


def picture_for(source: Path, target: Path) -> Path:
    """Where the quick look goes: beside the output, unless someone's own picture is there."""
    for stem in (target.stem, *_stems(source)[1:]):
        picture = target.with_name(f"{stem}.png")
        if not os.path.lexists(picture) or picture_digest(picture):
            return picture
    raise AltlibError(f"{source}: every name for its quick look is taken in {target.parent}")


@contextmanager
def reserved(source: Path, target: Path) -> Iterator[Path]:
    """The name to write to: ``target``, unless another run has taken it since it was chosen.

    Other runs wait meanwhile, wherever the file system can lock a folder.
    """
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            target.parent.mkdir(parents=True, exist_ok=True)
            folder = os.open(target.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
        tests = (_is_vacant, _made_from_here, _made_from_same_content)
        if not any(test(source, target) for test in tests):
            target = name_outputs([source], target.parent, target.suffix)[source]
        yield target
